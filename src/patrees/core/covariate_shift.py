"""The design under covariate shift: the labels are weighted to resemble the unlabelled rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.density_ratio import Compared, fit_log_odds
from patrees.core.features import Column
from patrees.core.grouping import Grouping
from patrees.core.overlap import Gap, gaps_in
from patrees.core.rows import Rows
from patrees.core.survey import Sampling

# The weights are fitted to at most this many rows of each kind, drawn with a fixed seed.
_MOST_COMPARED = 20_000


class Unreached(NamedTuple):
    """A `gap` in the labels of the table, or of one `group`, and how many `rows` lie in it."""

    gap: Gap
    rows: int
    group: int | None


class Reweighted(NamedTuple):
    sampling: Sampling
    unreached: tuple[Unreached, ...]


def columns_of(rows: Rows, term_names: Sequence[str]) -> list[Column]:
    """Return the columns on which the labelling may have depended. The prediction has no name."""
    columns = list(rows.features.columns) if rows.features else []
    if rows.covariates is not None:
        columns += map(Column, rows.covariates, term_names or ["a term"] * len(rows.covariates))
    if rows.offset is not None:
        columns.append(Column(rows.offset, "the offset"))
    if rows.auxiliary is not None:
        columns += [Column(values, "a column of the question") for values in rows.auxiliary]
    columns.append(Column(rows.prediction))
    return [column for column in columns if (column.values != column.values[0]).any()]


def reweighted(
    sampling: Sampling, columns: Sequence[Column], is_labelled: Array, groups: Grouping | None
) -> Reweighted:
    """Return the sampling with each label's `odds`, and each other row's `unreached`.

    A group's labels must resemble its own unlabelled rows. So each group refits the odds, starting
    from the table's, and has gaps of its own beside the table's.
    """
    rows = np.arange(len(is_labelled))
    odds, unreached, found = np.zeros(len(rows)), np.zeros(len(rows)), []

    def compare(members: Array, group: int | None) -> Compared:
        labels, others = members[is_labelled[members]], members[~is_labelled[members]]
        compared = _compared(labels, others, sampling.weight)
        for gap in gaps_in(columns, labels, compared):
            inside = others[gap.holds(others)]
            unreached[inside] = np.maximum(unreached[inside], gap.excess / gap.share)
            found.append(Unreached(gap, len(inside), group))
        return compared

    compared, labels = compare(rows, None), rows[is_labelled]
    of_groups = [] if groups is None else [Column(groups.codes, "", tuple(map(str, groups.levels)))]
    odds[labels] = 1.0
    if not columns:
        return Reweighted(sampling._replace(odds=odds, unreached=unreached), ())
    model = fit_log_odds([*columns, *of_groups], compared, np.zeros(len(compared.rows)))
    odds[labels] = _odds(model.at(labels))
    for group, members in enumerate([] if groups is None else groups.members()):
        labels = members[is_labelled[members]]
        if 2 <= len(labels) < len(members):
            compared = compare(members, group)
            change = fit_log_odds(columns, compared, model.at(compared.rows))
            odds[labels] = _odds(model.at(labels) + change.at(labels))
    return Reweighted(sampling._replace(odds=odds, unreached=unreached), tuple(found))


def _odds(log_odds: Array) -> Array:
    """Return odds that average 1."""
    odds = np.exp(log_odds - log_odds.max())
    return np.asarray(odds / odds.mean())


def _compared(labels: Array, others: Array, weight: Array | None) -> Compared:
    kinds = [
        np.random.default_rng(0).choice(rows, _MOST_COMPARED, replace=False)
        if len(rows) > _MOST_COMPARED
        else rows
        for rows in (labels, others)
    ]
    weights = [np.ones(len(rows)) if weight is None else weight[rows] for rows in kinds]
    is_unlabelled = np.repeat([False, True], list(map(len, kinds)))
    scaled = np.concatenate([each / each.mean() for each in weights])
    return Compared(np.concatenate(kinds), is_unlabelled, scaled)
