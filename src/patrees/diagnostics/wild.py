"""Values far from the rest of a column that the method reads."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.sample import Sample
from patrees.inputs.request import Request
from patrees.inputs.series import is_name
from patrees.intervals.scale import Scale
from patrees.methods.outliers import Bulk, bulk_of

_MOST_NAMED = 5
_NO_RANGE = (math.inf, -math.inf)
_SET_ASIDE = "'auto' sets such values aside; most other methods do not."
_DECISIVE = "A covariate defines the coefficients, so no method can set such values aside."


class _Column(NamedTuple):
    """A column's name, its values on the labelled rows, and those on every row that is read."""

    name: str
    labelled: Array
    every: Array


def about_wild_values(request: Request, table: Sample, scale: Scale) -> Iterator[str]:
    """Yield a warning for the prediction, the features and the terms that hold wild values."""
    labelled, method = table.labelled, request.method
    uses_labels_alone = not method.uses_predictions or not table.unlabelled.size
    every = labelled if uses_labels_alone else table.unlabelled.cells
    if not uses_labels_alone:
        given = request.columns.get("prediction")
        name = given if is_name(given) else getattr(given, "name", None) or "prediction"
        # A rare event's predictions lie far from the rest, but where the outcome does too.
        column = _Column(str(name), labelled.prediction, every.prediction)
        yield from _about("column", [column], _SET_ASIDE, (scale.low, scale.high))
        if labelled.features and every.features and method.uses_features:
            pairs = zip(labelled.features.columns, every.features.columns, strict=True)
            numbers = (_Column(a.name, a.values, b.values) for a, b in pairs if not a.levels)
            yield from _about("feature", numbers, _SET_ASIDE)
    if labelled.covariates is not None and every.covariates is not None:
        terms = map(_Column, table.term_names, labelled.covariates, every.covariates)
        yield from _about("term", terms, _DECISIVE)


def _about(
    role: str,
    columns: Iterable[_Column],
    effect: str,
    expected: tuple[float, float] = _NO_RANGE,
) -> Iterator[str]:
    """Yield one warning for all the columns of a role. `effect` says what such values do."""
    found = []
    for name, labelled, every in columns:
        count, example = _wild(labelled, every, expected)
        if count:
            values = "1 value" if count == 1 else f"{count:,} values"
            found.append(
                f"The {role} {name!r} has {values} far from the rest, such as {example:.10g}."
            )
    if len(found) > _MOST_NAMED:
        found[_MOST_NAMED:] = [f"So it is with {len(found) - _MOST_NAMED:,} more."]
    if found:
        yield " ".join([*found, effect, "If they are codes for a failure, correct them."])


def _wild(labelled: Array, every: Array, expected: tuple[float, float]) -> tuple[int, float]:
    """Return how many wild values a column has, and one of them. None is wild within `expected`."""
    if (
        len(np.unique(labelled)) == 1 and expected[0] < expected[1]
    ):  # the labelled rows give no scale
        labelled = np.array(expected)

    def bulk_among(values: Array) -> Bulk:
        bulk = bulk_of(labelled, values, np.broadcast_to(True, len(values)))
        return bulk._replace(low=min(bulk.low, expected[0]), high=max(bulk.high, expected[1]))

    # More values only close gaps, so a few, with the extremes, clear most columns in one pass.
    parts = [every[block] for block in blocks(len(every))]
    ends = [end.reduce(part) for part in parts for end in (np.fmin, np.fmax)]
    outline = np.concatenate([parts[0], ends])
    if not bulk_among(outline).is_wild(outline).any():
        return 0, math.nan
    bulk = bulk_among(every)
    wild = np.concatenate([part[bulk.is_wild(part)] for part in parts])
    return len(wild), float(wild[0]) if len(wild) else math.nan
