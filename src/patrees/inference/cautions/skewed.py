"""An outcome that is too skewed for the number of its labels."""

import math
from collections.abc import Iterator

import numpy as np

from patrees.core.arrays import Array, centred, skewness_about_zero
from patrees.core.sample import Sample

# Errors with this share of the outcome's sum of squares are nothing but rounding.
_ROUNDING = 1e-20


def about_skew(sample: Sample) -> Iterator[tuple[str, str]]:
    """Yield the kind and the message of a caution if `n < 28 + 25γ²`, for a skewness `γ` above 1.

    Here `n` counts the labelled sampling units.
    """
    design, skew = sample.design, _skewness(sample)
    n, units, least = design.labelled_units(len(sample.y)), "labels", 1.0
    if design.cluster_ids is not None:
        # A few totals look skewed by chance, so they must be three standard errors from zero.
        units, least = "labelled clusters", max(least, 3 * math.sqrt(6 / n))
    if skew > least and n < 28 + 25 * skew**2:
        yield (
            "an outcome too skewed for the number of labels",
            f"The outcome or its errors are too skewed (skewness {skew:.1f}) for {n:,} {units}, so "
            "the interval may miss more often than it says. Label more rows.",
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
