"""Intervals that hold together, by the largest of their standardised errors (max-t)."""

import copy
import math
from typing import Literal
from weakref import WeakValueDictionary

import numpy as np
from scipy import special

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.estimate import Estimate
from patrees.core.pivot import Pivot
from patrees.intervals.combination import pivot_of

_DRAWS = 20_000
# Simulation says little of a tail with fewer draws than this, and is slow beyond so many intervals.
_FEWEST_IN_TAIL = 100
_MOST_SIMULATED = 1_000
# A block of draws this large stays in the cache, and has few errors that could be its largest.
_VALUES_IN_BLOCK = 24_000

# The draws depend only on their count, so a result shares them with its labels-only intervals.
_DRAWS_IN_USE: WeakValueDictionary[int, Array] = WeakValueDictionary()


def joint_pivots(estimate: Estimate) -> list[Pivot | InputError]:
    """Return each entry's pivot, widened so that all of their intervals hold together."""
    pivots = [pivot_of(entry) for entry in estimate.entries]
    answered = [at for at, pivot in enumerate(pivots) if isinstance(pivot, Pivot)]
    joint = JointIntervals(estimate.take(answered))
    for position, pivot in enumerate(pivots):
        if isinstance(pivot, Pivot):
            pivots[position] = widened = copy.copy(pivot)
            widened.multiplicity = joint
    return pivots


class JointIntervals:
    """Converts between one interval's chance of missing and the chance that any of `k` does.

    Independent intervals follow Šidák's `1 − (1 − α)ᵏ`. For others, the largest of `k` normal
    errors with their correlation is simulated. Bonferroni's bound `kα` is never exceeded, and is
    used where simulation cannot be.
    """

    def __init__(self, estimate: Estimate) -> None:
        self._estimate, self._count = estimate, len(estimate.entries)
        self._is_independent = estimate.has_independent_entries
        self._simulated: dict[bool, Array] = {}

    def joint(self, individual: float, is_two_sided: bool) -> float:
        """Return the chance that any interval misses, if each does with a chance `individual`."""
        if self._is_independent:
            return -math.expm1(self._count * math.log1p(-individual)) if individual < 1 else 1.0
        bonferroni = min(self._count * individual, 1.0)
        if self._count > _MOST_SIMULATED:
            return bonferroni
        critical = -special.ndtri(individual / (1 + is_two_sided))
        beyond = _DRAWS - int(self._largest_errors(is_two_sided).searchsorted(critical))
        return min(max(max(beyond, _FEWEST_IN_TAIL) / _DRAWS, individual), bonferroni)

    def individual(self, joint: float, is_two_sided: bool) -> float:
        """Return the chance with which each interval may miss, if any may with a chance `joint`."""
        if self._is_independent:
            return -math.expm1(math.log1p(-joint) / self._count)
        bonferroni = joint / self._count
        if self._count > _MOST_SIMULATED or joint * _DRAWS < _FEWEST_IN_TAIL:
            return bonferroni
        critical = self._largest_errors(is_two_sided)[-int(joint * _DRAWS)]
        return min(max((1 + is_two_sided) * float(special.ndtr(-critical)), bonferroni), joint)

    def _largest_errors(self, is_two_sided: bool) -> Array:
        """Return each draw's largest error, sorted: in size if two-sided, or else with its sign."""
        if is_two_sided not in self._simulated:
            values, vectors = np.linalg.eigh(self._estimate.correlation())
            half_root = vectors * values.clip(0) ** 0.25
            self._draws = _standard_normal_draws(self._count)
            size = np.abs if is_two_sided else np.positive
            largest = _largest(half_root @ half_root.T, self._draws, size)
            self._simulated[is_two_sided] = np.sort(largest)
        return self._simulated[is_two_sided]


def _largest(root: Array, draws: Array, size: np.ufunc) -> Array:
    """Return the largest `size` among the errors `root @ z`, for each row `z` of the draws.

    By Cauchy and Schwarz, an error lies within `|row of (root − I)|·|z|` of its own entry of `z`.
    So where the errors are nearly independent, few can be the largest, and only those are computed.
    """
    mixing, largest = np.linalg.norm(root - np.eye(len(root)), axis=1).max(), []
    for z in np.array_split(draws, 1 + draws.size // _VALUES_IN_BLOCK):
        sizes, slack = size(z), mixing * np.sqrt(np.einsum("ij,ij->i", z, z))
        could_be_largest = (sizes.max(axis=1) - 2 * slack <= sizes.T).any(axis=1)
        are_few = 4 * np.count_nonzero(could_be_largest) < len(root)
        largest.append(size((root[could_be_largest] if are_few else root) @ z.T).max(axis=0))
    return np.concatenate(largest)


def _standard_normal_draws(count: int) -> Array:
    """Return a column of draws for each of `count` errors. The seed is fixed, so results repeat."""
    if (draws := _DRAWS_IN_USE.get(count)) is None:
        # Sums are quickest if the longer side of a block lies together in memory.
        order: Literal["C", "F"] = "F" if count**2 < _VALUES_IN_BLOCK else "C"
        draws = _DRAWS_IN_USE[count] = np.empty((_DRAWS, count), order=order)
        rng = np.random.default_rng(0)
        for columns in np.array_split(draws, 1 + count // 8, axis=1):
            columns[:] = rng.standard_normal(columns.shape[::-1]).T
    return draws
