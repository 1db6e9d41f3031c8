"""A design that leaves too little to go on, or that does not fit the labels."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample
from patrees.core.survey import SurveyDesign

FEW_LABELS = 30
_FEW_CLUSTERS = 10
_IMPLAUSIBLE_ERRORS = 4


class ClusterDraw(NamedTuple):
    """`within` is the labelled share of the clusters that were drawn. `effect` is the most by
    which drawing clusters, and not rows, can multiply the variance of a count of labels."""

    within: float = 1.0
    effect: float = 1.0


def cluster_draw(sample: Sample) -> ClusterDraw | None:
    """None if rows were labelled one by one, in clusters or not."""
    design = sample.design
    if not isinstance(design, SurveyDesign) or design.sampling.cluster is None or not len(sample.y):
        return None

    def measure(cluster: Array = design.sampling.cluster) -> ClusterDraw:
        touched, labels = np.unique(cluster[design.labelled_places], return_counts=True)
        sizes = design.survey.cluster_sizes if sample.place is None else np.bincount(cluster)
        due = sizes if design.chance is None else np.bincount(cluster, design.chance)
        within = labels.sum() / sizes[touched].sum()
        # A large cluster matters even if it was missed.
        effect = max(labels @ labels / labels.sum(), within * (due @ sizes) / due.sum())
        return ClusterDraw(float(within), float(effect))

    return sample.cached("cluster draw", measure) if design.survey.labels_by_cluster else None


def about_probabilities(table: Sample) -> Iterator[str]:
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
    due, effect = float(chance.sum()), (cluster_draw(table) or ClusterDraw()).effect
    error = math.sqrt(effect * max(due - float(chance @ chance), 0.0))
    if abs(len(table.y) - due) > _IMPLAUSIBLE_ERRORS * error + effect:
        yield (
            f"The label probabilities imply about {due:,.0f} labels, but there are "
            f"{len(table.y):,}. Check that each is the row's chance of a label, that no row was "
            "removed, and that every chosen row was labelled."
        )


def about_design(sample: Sample) -> Iterator[tuple[str, str]]:
    """The kind and the message of each caution about one answer's design."""
    design, n = sample.design, len(sample.y)
    if design.sampling is None or (design.finite and not design.unlabelled_fraction):
        return
    weight = np.broadcast_to(design.weight, n)
    if design.sampling.cluster is not None:
        totals = weight if design.cluster_ids is None else np.bincount(design.cluster_ids, weight)
        count, worth = len(totals), _worth(totals)
        if count < _FEW_CLUSTERS or worth < _FEW_CLUSTERS / 2:
            unequal = f", so unequal that they count as about {worth:.0f}"
            yield (
                "few labelled clusters, so the interval may miss more often than it says",
                f"There are only {count:,} labelled clusters{unequal * (count >= _FEW_CLUSTERS)}. "
                f"With fewer than {_FEW_CLUSTERS}, the interval may miss more often than it says. "
                "Label rows of more clusters.",
            )
    if (worth := min(_worth(weight), _expected_worth(sample))) < min(FEW_LABELS, n / 2):
        yield (
            "a few weights that dominate, so the interval may miss more often than it says",
            f"A few weights dominate, so the {n:,} labels count as about {max(worth, 1):.0f}, and "
            "the interval may miss more often than it says. A label's weight is the row's own, "
            "divided by its chance of a label. Label more of the rows where that is large.",
        )


def _worth(weights: Array) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _expected_worth(sample: Sample) -> float:
    """From every row, since the labels cannot show the heavy rows that they missed.

    Above `FEW_LABELS` it is only a lower bound.
    """
    assert sample.outcome is not None and sample.design.sampling is not None
    weight, chance, rows = sample.design.sampling.weight, sample.design.chance, len(sample.outcome)
    total, squares = (rows, rows) if weight is None else (weight.sum(), weight @ weight)
    if (weight is None and chance is None) or not total:
        return math.inf
    chances = len(sample.y) / rows if chance is None else chance
    if squares > 1e-200 and (bound := total**2 / squares * np.min(chances)) >= FEW_LABELS:
        return float(bound)
    share = np.full(rows, 1 / rows) if weight is None else weight / total
    # A row that is all but never labelled can cost no more than its share.
    return 1 / float(share @ (share / np.maximum(chances, share)))
