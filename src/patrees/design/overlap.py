"""The unlabelled rows that no label resembles, so that no weight can stand for them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.rows import Column
from patrees.design.density_ratio import Compared

# Random labels leave a gap that counts with this chance, as in the check for random labels.
_FALSE_ALARM_RATE = 0.004
# Labels may be thin without being absent, so a gap may be twice as large as random labels leave,
# but no more than this share of the rows larger. It is a judgement.
_MOST_MARGIN = 0.03


class Gap(NamedTuple):
    """Values of a `column` that no label has: those between two `ends`, or some `levels`.

    A numeric column's blanks are its level 1. The gap holds a `share` of the unlabelled rows, of
    which `excess` is more than chance would leave. It lies in the labels of the table, or of one
    `group`, and `rows` counts the unlabelled rows in it once they have been looked up.
    """

    column: Column
    share: float
    excess: float
    ends: tuple[float, float] | None = None
    levels: tuple[int, ...] = ()
    rows: int = 0
    group: int | None = None

    def holds(self, rows: Array) -> Array:
        values = self.column.values[rows]
        if self.ends is not None:
            return np.asarray((values > self.ends[0]) & (values < self.ends[1]))
        return np.isin(values if self.column.levels else np.isnan(values), self.levels)


def gaps_in(columns: Sequence[Column], labels: Array, compared: Compared) -> Iterator[Gap]:
    """Yield each gap in the `labels` that holds more of the unlabelled rows than chance explains.

    `n` random labels miss a share `s` of the rows with a chance of about `exp(−ns)`, where `1/n`
    gains `1/N` because the `N` unlabelled rows are a sample too.
    """
    others, weight = (each[compared.is_unlabelled] for each in (compared.rows, compared.weight))
    weight, inverse_size = weight / weight.sum(), 1 / len(labels) + 1 / len(others)

    def allowed(places: int) -> float:
        by_chance = math.log(places * len(columns) / _FALSE_ALARM_RATE) * inverse_size
        return by_chance + min(by_chance, _MOST_MARGIN)

    for column in columns:
        labelled, unlabelled = column.values[labels], column.values[others]
        if not column.levels:
            is_known = ~np.isnan(unlabelled)
            ends, shares = _shares_between(labelled, unlabelled[is_known], weight[is_known])
            excess = shares - allowed(len(shares))
            excess[[0, -1]] = shares[[0, -1]] - allowed(2)
            for at in np.flatnonzero(excess > 0):
                yield Gap(column, shares[at], excess[at], ends=(ends[at], ends[at + 1]))
            labelled, unlabelled = np.isnan(labelled).astype(int), (~is_known).astype(int)
        counts = np.bincount(labelled, minlength=column.levels or 2)
        missed = np.where(counts == 0, np.bincount(unlabelled, weight, len(counts)), 0.0)
        # Good and Turing: chance leaves about as many rows unseen as have a category seen once.
        rare = np.count_nonzero(counts == 1) / len(labels)
        beyond_chance = missed.sum() - rare - allowed(1) - 2 * math.sqrt(rare * inverse_size)
        if beyond_chance > 0:
            levels = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed)]
            yield Gap(column, missed.sum(), beyond_chance, levels=tuple(levels.tolist()))


def _shares_between(labelled: Array, unlabelled: Array, weight: Array) -> tuple[Array, Array]:
    """Return the labels' values from −∞ to ∞, and the weight strictly between each and the next."""
    ends = np.r_[-np.inf, np.unique(labelled[~np.isnan(labelled)]), np.inf]
    above = ends.searchsorted(unlabelled)
    return ends, np.bincount(above - 1, weight * (ends[above] != unlabelled), len(ends) - 1)
