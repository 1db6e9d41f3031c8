"""A design that leaves too little to go on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample

# These are judgements. With fewer labels or clusters, an interval may not keep its level.
FEW_LABELS = 30
_FEW_CLUSTERS = 10
# A smaller sum of squared weights may have lost its accuracy to underflow.
_MIN_SAFE_SQUARES = 1e-200


class DesignCaution(NamedTuple):
    """A warning's `message`, and a phrase for its `kind` by which several can be summed up."""

    kind: str
    message: str


def about_design(sample: Sample) -> Iterator[DesignCaution]:
    """Warn if one answer rests on few clusters, or on a few heavily weighted labels."""
    design, n = sample.design, len(sample.y)
    if design.sampling is None or (design.finite and not design.unlabelled_fraction):
        return
    weight = np.broadcast_to(design.weight, n)
    if design.sampling.cluster is not None:
        totals = weight if design.cluster_ids is None else np.bincount(design.cluster_ids, weight)
        count, effective = len(totals), _effective_size(totals)
        if count < _FEW_CLUSTERS or effective < _FEW_CLUSTERS / 2:
            unequal = f", so unequal that they count as about {effective:.0f}"
            yield DesignCaution(
                "few labelled clusters, so the interval may miss more often than it says",
                f"There are only {count:,} labelled clusters{unequal * (count >= _FEW_CLUSTERS)}. "
                f"With fewer than {_FEW_CLUSTERS}, the interval may miss more often than it says. "
                "Label rows of more clusters.",
            )
    effective = min(_effective_size(weight), _expected_effective_size(sample))
    if effective < min(FEW_LABELS, n / 2):
        yield DesignCaution(
            "a few weights that dominate, so the interval may miss more often than it says",
            f"A few weights dominate, so the {n:,} labels count as about {max(effective, 1):.0f}, "
            "and the interval may miss more often than it says. A label's weight is the row's "
            "own, divided by its chance of a label. Label more of the rows where that is large.",
        )


def _effective_size(weights: Array) -> float:
    """Return Kish's effective sample size, `(Σw)² / Σw²`."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _expected_effective_size(sample: Sample) -> float:
    """Return the effective sample size that the design leads one to expect, `1 / Σ s²/max(π, s)`.

    Here `s` is a row's share of the table's weight, and `π` its chance of a label. The sum is over
    every row, since the labels cannot show the heavy rows that they missed. From `FEW_LABELS` up,
    the result may be only a quick lower bound.
    """
    assert sample.outcome is not None and sample.design.sampling is not None
    weight, chance, rows = sample.design.sampling.weight, sample.design.chance, len(sample.outcome)
    total, squares = (rows, rows) if weight is None else (weight.sum(), weight @ weight)
    if (weight is None and chance is None) or not total:
        return math.inf
    chances = len(sample.y) / rows if chance is None else chance
    if (
        squares > _MIN_SAFE_SQUARES
        and (bound := total**2 / squares * np.min(chances)) >= FEW_LABELS
    ):
        return float(bound)
    share = np.full(rows, 1 / rows) if weight is None else weight / total
    # A row that is all but never labelled can cost no more than its share.
    return 1 / float(share @ (share / np.maximum(chances, share)))
