"""Stratified prediction-powered inference (Fisch et al. 2024)."""

import math
from dataclasses import dataclass

import numpy as np

from patrees.core.arrays import Array
from patrees.core.fit import Fit, Influence
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.methods.method import Method, Settings, require_integer

_FEWEST_LABELS = 5
_MOST_STRATA = 1_000


@dataclass(frozen=True)
class Stratified(Method):
    """PPI++ within quantile strata of the prediction. By default they grow in number with `n`."""

    name = "stratified"
    estimands = ("mean", "odds_ratio")
    uses_features = False

    strata: int | None = None

    def __post_init__(self) -> None:
        if self.strata is not None:
            require_integer("strata", self.strata, 1, _MOST_STRATA)

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        sample, rows = equation.sample, equation.sample.unlabelled_rows
        cuts = _cuts(sample, self.strata or min(max(round(math.sqrt(len(sample.y)) / 3), 2), 10))
        own, other = (np.searchsorted(cuts, part.prediction) for part in (sample.labelled, rows))
        labels, mass = np.bincount(own), np.bincount(other, rows.weight)

        y_mean, y = _within(own, sample.y, 1.0, labels)
        f_mean, f = _within(own, sample.labelled.prediction, 1.0, labels)
        u_mean, u = _within(other, rows.prediction, rows.weight, mass)
        squares = np.bincount(own, f * f) + np.bincount(other, rows.weight * u * u)
        squares += (f_mean - u_mean) ** 2 * labels * mass / (labels + mass)
        spread = (1 + labels / mass) * squares / (labels + mass - 1)
        covariance = np.bincount(own, y * f) / labels
        weight = np.clip(covariance, 0, spread) / np.where(spread > 0, spread, 1.0)

        means, total = y_mean + weight * (u_mean - f_mean), len(y) + rows.size
        share = (labels + mass) / total
        value = float(share @ means)
        # The strata's shares are estimated too, so every row carries its stratum's difference.
        between = (means - value) / total
        influence = (y - weight[own] * f) * (share / np.sqrt(labels * (labels - 1.0)))[own]
        others = (between[other] + (weight * share / mass)[other] * u) * rows.size
        return [Fit(value, influence + between[own], Influence.of_mean(others, rows))]


def _cuts(sample: Sample, strata: int) -> Array:
    """Upper ends of all strata but the last. One with too few labels joins its neighbour."""
    rows = sample.unlabelled_rows
    order = np.flatnonzero(rows.count)
    order = order[np.argsort(rows.prediction[order])]
    values, passed = rows.prediction[order], np.cumsum(rows.weight[order])
    quantiles = values[np.searchsorted(passed, np.arange(1, strata) * rows.size / strata)]
    # Equal predictions stay together, so a cut among the largest falls just below them.
    below_top = values[: np.searchsorted(values, values[-1])][-1:]
    candidates = np.unique(np.minimum(quantiles, below_top)) if len(below_top) else below_top
    up_to = np.searchsorted(np.sort(sample.labelled.prediction), candidates, "right")
    cuts, used = [], 0
    for cut, labels in zip(candidates, up_to, strict=True):
        if min(labels - used, len(sample.y) - labels) >= _FEWEST_LABELS:
            cuts.append(cut)
            used = labels
    return np.array(cuts)


def _within(
    stratum: Array, values: Array, count: Array | float, sizes: Array
) -> tuple[Array, Array]:
    """Each stratum's mean, and the values about it: exactly zero where they are all equal."""
    anchor, present = np.zeros(len(sizes)), np.broadcast_to(count, len(values)) > 0
    anchor[stratum[present]] = values[present]
    offsets = values - anchor[stratum]
    means = np.bincount(stratum, count * offsets) / sizes
    return anchor + means, offsets - means[stratum]
