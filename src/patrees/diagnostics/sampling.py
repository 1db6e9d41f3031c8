"""A design that leaves too little to go on, or that does not fit the labels."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample
from patrees.design.survey_design import SurveyDesign

# These are judgements. With fewer labels or clusters, an interval may not keep its level.
FEW_LABELS = 30
_FEW_CLUSTERS = 10
# A count of labels this many standard errors from its expectation is not put down to chance.
_IMPLAUSIBLE_ERRORS = 4
# A smaller sum of squared weights may have lost its accuracy to underflow.
_MIN_SAFE_SQUARES = 1e-200


class ClusterDraw(NamedTuple):
    """How labels that came by cluster were drawn. The defaults stand for single rows.

    `labelled_share` is the share of the drawn clusters' rows that have a label. `design_effect` is
    the most by which drawing clusters, not rows, can multiply the variance of a count of labels.
    """

    labelled_share: float = 1.0
    design_effect: float = 1.0


class DesignCaution(NamedTuple):
    """A warning's `message`, and a phrase for its `kind` by which several can be summed up."""

    kind: str
    message: str


def cluster_draw(sample: Sample) -> ClusterDraw | None:
    """Measure the draw of clusters. Return None if rows were labelled singly, in clusters or not.

    The design effect is the number of labels in a typical label's cluster. It is the larger of the
    observed `Σm²/Σm`, for clusters of `m` labels, and of what all the clusters' sizes imply.
    """
    design = sample.design
    if not isinstance(design, SurveyDesign) or design.sampling.cluster is None or not len(sample.y):
        return None

    def measure(cluster: Array = design.sampling.cluster) -> ClusterDraw:
        drawn, labels = np.unique(cluster[design.labelled_places], return_counts=True)
        sizes = design.survey.cluster_sizes if sample.place is None else np.bincount(cluster)
        labelled_share = labels.sum() / sizes[drawn].sum()
        observed_effect = labels @ labels / labels.sum()
        # A large cluster matters even if it was missed, in proportion to its expected labels.
        expected = sizes if design.chance is None else np.bincount(cluster, design.chance)
        implied_effect = labelled_share * (expected @ sizes) / expected.sum()
        return ClusterDraw(float(labelled_share), float(max(observed_effect, implied_effect)))

    return sample.cached("cluster draw", measure) if design.survey.labels_by_cluster else None


def about_probabilities(table: Sample) -> Iterator[str]:
    """Warn of label probabilities `π` that were not passed, or that do not fit the labels.

    The count of labels has the mean `Σπ`, and at most the variance `design_effect·Σπ(1 − π)`.
    """
    if table.has_unused_probabilities:
        yield (
            "The table has a column 'label_probability' that was not passed as label_probability. "
            "If rows were picked for labelling with those chances, this answer is biased. Pass it."
        )
    sampling = table.design.sampling
    if sampling is None or (chance := sampling.probability) is None:
        return
    assert table.outcome is not None
    if certain := np.count_nonzero(np.isnan(table.outcome[chance == 1])):
        yield (
            f"A label probability of 1 promises a label, but there is none on {certain:,} of those "
            "rows. Label them, or correct the probabilities."
        )
    expected = float(chance.sum())
    design_effect = (cluster_draw(table) or ClusterDraw()).design_effect
    se = math.sqrt(design_effect * max(expected - float(chance @ chance), 0.0))
    # The last term allows for one more row or cluster.
    if abs(len(table.y) - expected) > _IMPLAUSIBLE_ERRORS * se + design_effect:
        yield (
            f"The label probabilities imply about {expected:,.0f} labels, but there are "
            f"{len(table.y):,}. Check that each is the row's chance of a label, that no row was "
            "removed, that every chosen row was labelled, and that any pilot's labels are included."
        )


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
