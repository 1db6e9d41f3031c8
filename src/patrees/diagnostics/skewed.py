"""An outcome that is too skewed for the number of its labels."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from patrees.core.arrays import Array, centred, skewness, skewness_about_zero
from patrees.core.component import Fitted
from patrees.core.sample import Sample

# Errors with this share of the outcome's sum of squares are nothing but rounding.
_ROUNDING = 1e-20


def about_skew(sample: Sample) -> Iterator[tuple[str, str]]:
    """Yield the kind and the message of a caution if the outcome or its errors are too skewed."""
    design = sample.design
    units, by_chance = design.labelled_units(len(sample.y)), 0.0
    if design.sampling:
        by_chance = _chance_skewness(design.by_unit(np.broadcast_to(design.weight, len(sample.y))))
    noun = "labels" if design.cluster_ids is None else "labelled clusters"
    return _if_too_skewed("The outcome or its errors", _skewness(sample), by_chance, units, noun)


def about_paired_skew(slopes: Mapping[Fitted, float]) -> Iterator[tuple[str, str]]:
    """Yield the same for groups that share clusters. Their differences may be skewed by themselves.

    `slopes` are those of the comparison on each group's mean.
    """
    clusters, of_outcome, of_errors = [], [], []
    for mean, slope in slopes.items():
        sample, influence = mean.sample, mean.fit.influence
        sampling = sample.design.sampling
        if sampling is None or sampling.cluster is None:
            return
        clusters.append(sampling.cluster[sample.labelled_places])
        weight = sample.design.weight / len(sample.y)
        of_outcome.append(slope * weight * sample.design.centred(sample.y)[1])
        of_errors.append(slope * (influence.labelled - influence.expected))
    distinct, unit = np.unique(np.concatenate(clusters), return_inverse=True)
    if len(distinct) < sum(len(np.unique(of_group)) for of_group in clusters):
        totals = (np.bincount(unit, np.concatenate(values)) for values in (of_outcome, of_errors))
        skew = max(abs(skewness(values)) for values in totals)
        by_chance, count = _chance_skewness(np.ones(len(distinct))), len(distinct)
        yield from _if_too_skewed("The paired differences", skew, by_chance, count, "pairs")


def _chance_skewness(weights: Array) -> float:
    """Return three standard errors of the skewness of normal values with these weights.

    A few clusters' totals, or a few heavy labels, look skewed by chance.
    """
    squares = weights**2 / (weights @ weights)
    return 3 * math.sqrt(6 * len(weights) * float(np.sum(squares**3)))


def _if_too_skewed(
    subject: str, skew: float, by_chance: float, units: int, noun: str
) -> Iterator[tuple[str, str]]:
    """Yield a caution unless there are enough units: a skewness `γ` above 1 needs `28 + 25γ²`."""
    if skew > max(1.0, by_chance) and units < 28 + 25 * skew**2:
        yield (
            "an outcome too skewed for the number of labels",
            f"{subject} are too skewed (skewness {skew:.1f}) for {units:,} {noun}, so the interval "
            "may miss more often than it says. Label more rows.",
        )


def _skewness(sample: Sample) -> float:
    """Return the larger skewness: of the outcome, or of what a line in the prediction leaves."""
    y, f = centred(sample.y)[1], centred(sample.labelled.prediction)[1]
    squares = f.dot(f)
    errors = y - f * (f.dot(y) / squares) if squares > 0 else y
    of_outcome = abs(skewness_about_zero(_unit_totals(sample, y)))
    if errors.dot(errors) <= _ROUNDING * y.dot(y):
        return of_outcome
    return max(of_outcome, abs(skewness_about_zero(_unit_totals(sample, errors))))


def _unit_totals(sample: Sample, values: Array) -> Array:
    """Return the independent parts of a weighted sum: about each stratum's mean, by cluster."""
    design = sample.design
    if design.sampling is None:
        return values
    weight, stratum = np.broadcast_to(design.weight, len(values)), np.zeros(len(values), int)
    if design.sampling.stratum is not None:
        codes = design.sampling.stratum[sample.labelled_places]
        stratum = np.unique(codes, return_inverse=True)[1]
    means = np.bincount(stratum, weight * values) / np.bincount(stratum, weight)
    return design.by_unit(weight * (values - means[stratum]))
