"""Calibrated width: the mean width once every interval is stretched, about its own estimate, by
the smallest factor at which 95% of them cover."""

import numpy as np
import pandas as pd

from patrees.core.arrays import Array

PERCENT = 95
_RESAMPLES = 400
# A width this small beside the values is what rounding leaves of zero.
_ROUNDING = 1e-13


def stretches(estimate: Array, lower: Array, upper: Array, truth: Array) -> tuple[Array, Array]:
    """For each trial, the factor that just reaches the truth, and the width.

    No factor helps a trial that failed or has no width. The width of the first is NaN.
    """
    width, gap = upper - lower, np.abs(truth - estimate)
    width[width <= _ROUNDING * np.maximum(np.abs(estimate), np.abs(truth))] = 0.0
    side = np.where(truth > estimate, upper - estimate, estimate - lower)
    factor = np.divide(gap, side, out=np.where(gap == 0, 0.0, np.inf), where=side > 0)
    return np.where(width > 0, factor, np.inf), width


def calibrated(
    factors: Array, widths: Array, reference: int, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each method, from matrices of methods by trials. `best` is a method's place, or
    -1. The errors come from resampling whole trials, so those of the ratios are paired."""
    trials = factors.shape[1]
    methods = [_Method(*pair) for pair in zip(factors, widths, strict=True)]
    stretch, width = np.transpose([method.calibrated(np.ones(trials)) for method in methods])
    counts = (
        np.bincount(rng.integers(trials, size=trials), None, trials) for _ in range(_RESAMPLES)
    )
    again = np.array([[method.calibrated(each)[1] for method in methods] for each in counts])
    usable = np.isfinite(width) & (width > 0)
    best = int(np.argmin(np.where(usable, width, np.inf))) if usable.any() else -1
    table = pd.DataFrame({"stretch": stretch, "best": best})
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {"calibrated_width": (width, again)}
        for name, other in (("calibrated_ratio", reference), ("ratio_to_best", best)):
            divisor = width[other] if usable[other] else np.nan
            columns[name] = width / divisor, again / again[:, [other]]
    for name, (value, resampled) in columns.items():
        spread = pd.DataFrame(np.where(np.isfinite(resampled), resampled, np.nan)).std()
        table[name], table[f"{name}_se"] = value, spread.where(np.isfinite(value) & (trials > 1))
    return table


class _Method:
    """Sorted once, so that a resample is only a count for each trial."""

    def __init__(self, factors: Array, widths: Array) -> None:
        self._order = np.argsort(factors, kind="stable")
        self._factors, widths = factors[self._order], widths[self._order]
        self._widths = np.where(np.isfinite(widths), widths, 0.0)
        self._failed, self._unbounded = (
            np.flatnonzero(is_(widths)) for is_ in (np.isnan, np.isinf)
        )
        self._needed = -(-PERCENT * len(factors) // 100)

    def calibrated(self, counts: Array) -> tuple[float, float]:
        """The factor and the calibrated width, or NaN if no factor covers enough."""
        counts = counts[self._order]
        factor = self._factors[np.searchsorted(counts.cumsum(), self._needed)]
        if np.isinf(factor):
            return np.nan, np.nan
        if counts[self._unbounded].any():
            return factor, np.inf
        answered = len(counts) - counts[self._failed].sum()
        return factor, factor * (counts * self._widths).sum() / answered
