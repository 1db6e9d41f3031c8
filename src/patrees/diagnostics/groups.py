"""Groups that may not be the ones that were meant."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from patrees.core.errors import joined, listing
from patrees.core.grouping import Grouping
from patrees.tables.names import fold


def about_groups(groups: Grouping) -> Iterator[str]:
    """Warn of rows without a group, and of groups whose names are nearly the same."""
    if None in groups.levels:
        count = np.count_nonzero(groups.codes == len(groups.levels) - 1)
        yield f"{count:,} rows have no {groups.name}, and form a group of their own."
    is_incomplete = np.array([isinstance(g, tuple) and None in g for g in groups.levels])
    if is_incomplete.any():
        count = np.count_nonzero(is_incomplete[groups.codes])
        yield f"{count:,} rows have no value in one of {groups.name}, and form groups of their own."
    spelling = {g: _spelling(g) for g in groups.levels}
    counts = Counter(spelling.values())
    if alike := [joined(group) for group in spelling if counts[spelling[group]] > 1]:
        yield f"These groups are spelled much alike, but are kept apart: {listing(alike)}."


def _spelling(group: object) -> object:
    """Return a group's name without the differences that are seldom meant."""
    if isinstance(group, tuple):
        return tuple(map(_spelling, group))
    return fold(group).rstrip(".") if isinstance(group, str) else group
