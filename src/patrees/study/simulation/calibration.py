"""Calibrated width: the mean width once every interval is stretched, about its own estimate, by
the smallest factor at which their nominal share covers."""

import math

import numpy as np
import pandas as pd

from patrees.core.arrays import Array

_RESAMPLES = 400
# Resamples are made in blocks of about so many trials, to bound the memory.
_BLOCK = 2_000_000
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
    factors: Array,
    widths: Array,
    reference: int | None,
    rng: np.random.Generator,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """A row for each method, from matrices of methods by trials.

    `reference` is the place of the method to compare with, if it was run, and `best` that of the
    narrowest, or -1. The errors come from resampling whole trials, so
    those of the ratios are paired.
    """
    trials = factors.shape[1]
    needed = math.ceil(round((1 - alpha) * trials, 6))
    methods = [_SortedTrials(*pair, needed) for pair in zip(factors, widths, strict=True)]
    stretch, width = np.hstack([method.calibrated(np.ones((1, trials))) for method in methods])
    blocks = []
    for block in np.array_split(
        range(_RESAMPLES), min(_RESAMPLES * trials // _BLOCK + 1, _RESAMPLES)
    ):
        counts = np.array(
            [np.bincount(rng.integers(trials, size=trials), None, trials) for _ in block]
        )
        blocks.append([method.calibrated(counts)[1] for method in methods])
    again = np.hstack(blocks).T
    usable = np.isfinite(width) & (width > 0)
    best = int(np.argmin(np.where(usable, width, np.inf))) if usable.any() else -1
    table = pd.DataFrame({"stretch": stretch, "best": best})
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {"calibrated_width": (width, again)}
        for name, other in (("calibrated_ratio", reference), ("ratio_to_best", best)):
            if other is not None and usable[other]:
                columns[name] = width / width[other], again / again[:, [other]]
            else:
                columns[name] = np.full_like(width, np.nan), again
    for name, (value, resampled) in columns.items():
        spread = pd.DataFrame(np.where(np.isfinite(resampled), resampled, np.nan)).std()
        table[name], table[f"{name}_se"] = value, spread.where(np.isfinite(value) & (trials > 1))
    return table


class _SortedTrials:
    """One method's trials, sorted once, so that a resample is only a count for each trial."""

    def __init__(self, factors: Array, widths: Array, needed: int) -> None:
        self._order, self._needed = np.argsort(factors, kind="stable"), needed
        self._factors = factors[self._order]
        self._widths = np.where(np.isfinite(widths), widths, 0.0)
        self._failed, self._unbounded = np.isnan(widths), np.isinf(widths)

    def calibrated(self, counts: Array) -> Array:
        """The factor and the calibrated width of each resample, or NaN if no factor covers."""
        covered = counts.take(self._order, axis=1).cumsum(axis=1)
        factor = self._factors[np.argmax(covered >= self._needed, axis=1)]
        factor[np.isinf(factor)] = np.nan
        answered = counts.shape[1] - counts[:, self._failed].sum(axis=1)
        width = factor * (counts * self._widths).sum(axis=1) / np.maximum(answered, 1)
        width[counts[:, self._unbounded].any(axis=1) & ~np.isnan(factor)] = np.inf
        return np.stack([factor, width])
