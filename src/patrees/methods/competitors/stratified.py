"""Stratified prediction-powered inference (Fisch et al. 2024)."""

import math
from dataclasses import dataclass

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Influence, UnlabelledInfluence
from patrees.core.errors import require_integer
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.intervals.student import NORMAL
from patrees.methods.method import FROM_MEANS, Method, Settings

_FEWEST_LABELS = 5
_MOST_STRATA = 1_000
_USUAL_STRATA = (2, 10)


@dataclass(frozen=True)
class Stratified(Method):
    """PPI++ within quantile strata of the prediction, weighted by their shares `w` of all rows.

    The estimate is `Σ w·μ̂`, where `μ̂ = mean(y) + λ·(mean(u) − mean(f))` in each stratum. The
    variance is `Σ w²·Var(μ̂)`, plus that between the strata over the number of rows. By default
    there are `√n/3` strata, from 2 to 10.
    """

    name = "stratified"
    estimands = FROM_MEANS
    uses_features = False

    strata: int | None = None

    def __post_init__(self) -> None:
        if self.strata is not None:
            require_integer("strata", self.strata, 1, _MOST_STRATA)

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        sample, rows = equation.sample, equation.sample.unlabelled
        fewest, most = _USUAL_STRATA
        usual = min(max(round(math.sqrt(len(sample.y)) / 3), fewest), most)
        cuts = _cuts(sample, self.strata or usual)
        of_label = np.searchsorted(cuts, sample.labelled.prediction)
        of_cell = np.searchsorted(cuts, rows.prediction)
        labels, mass = np.bincount(of_label), np.bincount(of_cell, rows.weight)

        y_mean, y = _within(of_label, sample.y, 1.0, labels)
        f_mean, f = _within(of_label, sample.labelled.prediction, 1.0, labels)
        u_mean, u = _within(of_cell, rows.prediction, rows.weight, mass)
        squares = np.bincount(of_label, f * f) + np.bincount(of_cell, rows.weight * u * u)
        squares += (f_mean - u_mean) ** 2 * labels * mass / (labels + mass)
        variance = (1 + labels / mass) * squares / (labels + mass - 1)
        covariance = np.bincount(of_label, y * f) / labels
        weight = np.clip(covariance, 0, variance) / np.where(variance > 0, variance, 1.0)

        means, all_rows = y_mean + weight * (u_mean - f_mean), len(y) + rows.size
        share = (labels + mass) / all_rows
        value = float(share @ means)
        # The strata's shares are estimated too, so every row carries its stratum's difference.
        between = (means - value) / all_rows
        within = (y - weight[of_label] * f) * (share / np.sqrt(labels * (labels - 1.0)))[of_label]
        of_cells = between[of_cell] + (weight * share / mass)[of_cell] * u
        unlabelled = UnlabelledInfluence.of_mean(of_cells * rows.size, rows)
        return [Fit(value, Influence(within + between[of_label], unlabelled), NORMAL)]


def _cuts(sample: Sample, strata: int) -> Array:
    """Return the upper ends of all strata but the last. A thin one joins its neighbour."""
    rows = sample.unlabelled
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
    """Return each stratum's mean, and the deviations from it, exactly zero if all are equal."""
    anchor, present = np.zeros(len(sizes)), np.broadcast_to(count, len(values)) > 0
    anchor[stratum[present]] = values[present]
    offsets = values - anchor[stratum]
    means = np.bincount(stratum, count * offsets) / sizes
    return anchor + means, offsets - means[stratum]
