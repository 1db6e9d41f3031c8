"""Values that may not be what was meant: codes for missing, wild numbers, and misspelt groups."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from patrees.core.arrays import Array, blocks, is_constant
from patrees.core.errors import joined, listing
from patrees.core.sample import Grouping, Sample
from patrees.inputs.request import Request
from patrees.inputs.series import is_name
from patrees.intervals.scale import Scale
from patrees.methods.outliers import bulk_of
from patrees.tables.names import fold

# As surveys and instruments write "no value", with either sign: 9, 88, 998, 9999, 999.9.
_CODES = np.sort(
    [
        *(float(digit * length) for digit in "6789" for length in range(1, 11)),
        *(float("9" * length + end) for length in range(1, 10) for end in (*"5678", ".9", ".99")),
    ]
)
# 6, 7 and 8 are more often real counts or scores, so a positive code is at least this.
_MIN_POSITIVE_CODE = 9
_MOST_NAMED = 5
_NO_RANGE = (math.inf, -math.inf)
_SET_ASIDE = "'auto' sets such values aside; most other methods do not."
_DECISIVE = "A covariate defines the coefficients, so no method can set such values aside."


def about_codes(columns: Mapping[str, Array]) -> Iterator[str]:
    """Warn of labels that look like codes for missing, in each column that only some rows have."""
    for name, labels in columns.items():
        if len(codes := _codes_among(labels)):
            values = listing(f"{value:.10g}" for value in np.unique(codes))
            yield (
                f"In {name!r}, {len(codes):,} of the {len(labels):,} labels look like codes for "
                f"missing: {values}. They count as real outcomes. If they are codes, leave them "
                "blank."
            )


def _codes_among(y: Array) -> Array:
    """Return the labels that look like codes for a missing value.

    A suspect is one of `_CODES`, or any negative label if all the other negative ones are whole
    numbers. It is reported if it is wild and lies outside the range of the unsuspected labels.
    Those alone set the scale, so that many codes cannot hide each other.
    """
    size = np.abs(y)
    is_suspect = _CODES.take(_CODES.searchsorted(size), mode="clip") == size
    is_negative = y < 0
    if not (is_negative & ~is_suspect & (y != np.floor(y))).any():
        is_suspect |= is_negative
    if not 0 < np.count_nonzero(is_suspect) <= len(y) / 2:
        return y[:0]
    suspects, ordinary = y[is_suspect], y[~is_suspect]
    count = np.ones(len(suspects))
    bulk = bulk_of(ordinary, suspects, count)
    if not bulk.width:  # the ordinary labels are all equal, so give them a width of 1
        bulk = bulk_of(np.array([ordinary.min(), ordinary.max() + 1]), suspects, count)
    is_outside = (suspects < ordinary.min()) | (suspects > ordinary.max())
    could_be_code = (suspects < 0) | (suspects >= _MIN_POSITIVE_CODE)
    return suspects[bulk.is_wild(suspects) & is_outside & could_be_code]


def about_wild_values(request: Request, table: Sample, scale: Scale) -> Iterator[str]:
    """Yield a warning for the prediction, the features and the terms that hold wild values."""
    labelled, method = table.labelled, request.method
    every = labelled
    if method.uses_predictions and table.unlabelled.size:
        every = table.unlabelled.cells
        given = request.columns.get("prediction")
        name = given if is_name(given) else getattr(given, "name", None) or "prediction"
        # A rare event's predictions lie far from the rest, but where the outcome does too.
        column = str(name), labelled.prediction, every.prediction
        yield from _about_wild("column", [column], _SET_ASIDE, (scale.low, scale.high))
        if labelled.features and every.features and method.uses_features:
            pairs = zip(labelled.features.columns, every.features.columns, strict=True)
            numbers = ((a.name, a.values, b.values) for a, b in pairs if not a.levels)
            yield from _about_wild("feature", numbers, _SET_ASIDE)
    if labelled.covariates is not None and every.covariates is not None:
        terms = zip(table.term_names, labelled.covariates, every.covariates, strict=True)
        yield from _about_wild("term", terms, _DECISIVE)


def _about_wild(
    role: str,
    columns: Iterable[tuple[str, Array, Array]],
    effect: str,
    expected: tuple[float, float] = _NO_RANGE,
) -> Iterator[str]:
    """Yield one warning for all the columns of a role. `effect` says what such values do.

    A column is its name, its values on the labelled rows, and those on every row that is read.
    """
    found = []
    for name, labelled, every in columns:
        if len(wild := _wild(labelled, every, *expected)):
            values = "1 value" if len(wild) == 1 else f"{len(wild):,} values"
            found.append(
                f"The {role} {name!r} has {values} far from the rest, such as {wild[0]:.10g}."
            )
    if len(found) > _MOST_NAMED:
        found[_MOST_NAMED:] = [f"So it is with {len(found) - _MOST_NAMED:,} more."]
    if found:
        yield " ".join([*found, effect, "If they are codes for a failure, correct them."])


def _wild(labelled: Array, every: Array, low: float, high: float) -> Array:
    """Return a column's wild values. None is wild between `low` and `high`."""
    if low < high and len(labelled) and is_constant(labelled):  # the labelled rows give no scale
        labelled = np.array([low, high])
    parts = [every[block] for block in blocks(len(every))]
    ends = np.array([end.reduce(part) for part in parts for end in (np.fmin, np.fmax)])
    # More values only close gaps, so the extremes alone clear most columns, or with a few others.
    for count in (0, len(parts[0]), len(every)):
        values = np.append(every[:count], ends) if count < len(every) else every
        suspects = values[(values < low) | (values > high)]
        if not len(suspects):
            break
        bulk = bulk_of(labelled, values, np.broadcast_to(True, len(values)))
        if not len(suspects := suspects[bulk.is_wild(suspects)]):
            break
    return suspects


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
