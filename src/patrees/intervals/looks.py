"""Intervals that hold together over repeated looks at a growing set of labels.

Only the critical value `c` changes. For a stated number of looks it is Pocock's (1977): the same
at each look, and such that the error over its standard error exceeds it at some look with the
chance asked for. For any number of looks it is that of the asymptotic confidence sequence of
Waudby-Smith et al. (2024). With `n` labelled units, and a chance `τ` of ever missing on one side,

    c² = 2·(1 + 1/u)·log(1 + √(1 + u)/(2τ)),    u = 8.2·n/300
"""

import copy
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.estimate import Entry, slopes_of
from patrees.core.pivot import Pivot

Looks = int | Literal["any"]

# At 95%, `c` is least where `u` is 8.2. That is put at 300 labels, a common size.
_U_PER_LABEL = 8.2 / 300
# Pocock's boundary is computed at these critical values, and interpolated between them.
_CRITICAL_VALUES = np.r_[-4:1:0.5, 1:4:0.125, 4:8:0.5]
# No normal error that matters lies further below 0, and no tail that a float holds further above.
_LOWEST, _HIGHEST = -7.0, 37.0


@dataclass(frozen=True)
class RepeatedLooks:
    """Converts between an interval's chance of missing now, and its chance at some look.

    Attributes
    ----------
    information
        The count `n` of labelled units, or for a finite population `n/(1 − n/rows)`.
    intervals
        How many are to hold together at every look. They share the chance equally (Bonferroni),
        since the correlation that they have at one look overstates what it saves over many.
    """

    looks: Looks
    information: float
    is_finite: bool = False
    intervals: int = 1

    def individual(self, joint: float, is_two_sided: bool) -> float:
        sides = 1 + is_two_sided
        tail = joint / sides / self.intervals
        if self.looks == "any":
            u = self._u
            critical = math.sqrt(2 * (1 + 1 / u) * math.log1p(math.sqrt(1 + u) / (2 * tail)))
        else:
            boundary, one_look = _pocock(self.looks, self.is_finite), -special.ndtri(tail)
            critical = float(np.interp(one_look, boundary.one_look, boundary.critical))
        return sides * float(special.ndtr(-min(critical, _HIGHEST)))

    def joint(self, individual: float, is_two_sided: bool) -> float:
        sides = 1 + is_two_sided
        critical = min(-float(special.ndtri(individual / sides)), _HIGHEST)
        if self.looks == "any":
            u = self._u
            growth = math.expm1(max(critical, 0.0) ** 2 / (2 * (1 + 1 / u)))
            tail = math.sqrt(1 + u) / (2 * growth) if growth else 1.0
        else:
            boundary = _pocock(self.looks, self.is_finite)
            tail = float(special.ndtr(-np.interp(critical, boundary.critical, boundary.one_look)))
        return min(sides * self.intervals * tail, 1.0)

    @property
    def _u(self) -> float:
        return _U_PER_LABEL * self.information


def over_looks(
    pivot: Pivot | InputError, entry: Entry, looks: Looks | None, finite: bool, intervals: int = 1
) -> Pivot | InputError:
    """Return an entry's pivot, widened to hold at every look, and with so many `intervals`."""
    if looks is None or isinstance(pivot, InputError):
        return pivot
    widened = copy.copy(pivot)
    widened.multiplicity = RepeatedLooks(looks, _information(entry), finite, intervals)
    return widened


def _information(entry: Entry) -> float:
    """Return the harmonic mean of its components' information, weighted by their variances."""
    slopes = slopes_of(entry)
    variances = np.array([(slope * each.pivot.finite_se) ** 2 for each, slope in slopes.items()])
    if not variances.any():
        return 1.0
    return float(1 / np.average([1 / each.information for each in slopes], weights=variances))


class _Boundary(NamedTuple):
    """Each `critical` value, and the one that is exceeded as often in just `one_look`."""

    critical: Array
    one_look: Array


@lru_cache
def _pocock(looks: int, is_finite: bool) -> _Boundary:
    """Return the boundary for equally growing labels.

    Look `k`'s standardised error has the correlation `√((k − 1)/k)` with the one before. In a
    finite population it is less, and least if the last look labels every row, as is assumed.
    """
    k = np.arange(2, looks + 1)
    squares = (k - 1) / k * ((looks - k) / (looks - k + 1) if is_finite else 1)
    tails = [_chance_of_exceeding(critical, np.sqrt(squares)) for critical in _CRITICAL_VALUES]
    one_look = np.maximum.accumulate(-special.ndtri(np.minimum(tails, 1 - 1e-9)))
    # The gap between the two only narrows further out, so keeping the last one is safe.
    farthest = _HIGHEST - _CRITICAL_VALUES[-1] + one_look[-1]
    return _Boundary(np.append(_CRITICAL_VALUES, _HIGHEST), np.append(one_look, farthest))


def _chance_of_exceeding(critical: float, correlations: Array) -> float:
    """Return the chance that a Markov chain of standard normal values ever exceeds `critical`.

    The density of the paths that have not yet done so is carried from look to look by quadrature
    (Armitage, McPherson and Rowe 1969).
    """
    spreads, span = np.sqrt(1 - correlations**2), critical - _LOWEST
    nodes, weights = special.roots_legendre(int(1.5 * span / spreads.min(initial=1.0)) + 16)
    z, weights = _LOWEST + span * (nodes + 1) / 2, span * weights / 2
    mass, chance = weights * _density(z), float(special.ndtr(-critical))
    for correlation, spread in zip(correlations, spreads, strict=True):
        chance += float(mass @ special.ndtr((correlation * z - critical) / spread))
        mass = weights * (_density(np.subtract.outer(z, correlation * z) / spread) @ mass) / spread
    return chance


def _density(z: Array) -> Array:
    # An exponential that underflows is slow.
    return np.exp(-np.minimum(z * z, 400) / 2) / math.sqrt(2 * math.pi)
