"""How `auto`'s interval allows for skewed errors.

The constants were set on 27 simulated and real outcomes, which `docs/methods.md` lists.
"""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, centred, skewness
from patrees.core.pivot import Sides

# The L-skewness from which skew is taken at its word. An exponential variable has a third.
_TRUSTED_L_SKEWNESS = 0.3
# Cornish and Fisher move both ends by γ(2t² + 1)/(6√n), which is about this times γ/√n of the
# half-width at any usual level.
_LEAN_PER_SKEWNESS = 0.75
# Twice the variance, 6/n, of a normal sample's skewness.
_SKEWNESS_NOISE = 12
# A small sample shows only part of its population's skew, so the lean is scaled up by
# 1 + 150/max(rows, 100).
_UNSEEN_SKEW_ROWS, _FEWEST_ROWS = 150, 100
# As shares of the half-width. Little supports the short side, so it gives up less.
_MOST_GROWTH, _MOST_SHRINKAGE = 0.5, 0.1
# Skew comes with heavy tails, which make the standard error itself less certain.
_DF_COST_OF_SKEW = 0.3
_FEWEST_DF = 3.0


class Skew(NamedTuple):
    """The skewness `γ` to allow for, the errors' own skewness, and the trust `τ` in the first."""

    size: float
    of_errors: float
    trust: float = 1.0

    @classmethod
    def of(cls, errors: Array, outcome: Array) -> "Skew":
        """Return the larger skewness: that of the errors, or that of the outcome."""
        of_errors = skewness(errors)
        return cls(max(of_errors, skewness(outcome), key=abs), of_errors)

    def borne_out(self, errors: Array, outcome: Array) -> "Skew":
        """Return the skew, trusted as far as the body of the sample shows it: `τ = (s/0.3)²`.

        One outlier makes a symmetric sample look skewed, and in the very direction in which it
        has moved the estimate. `s` is the errors' L-skewness, which an outlier hardly moves. It is
        drawn towards the outcome's if the errors are most of the outcome, or grow towards its
        tail. The lean then follows the sign of `s`.
        """
        errors, outcome = centred(errors)[1], centred(outcome)[1]
        of_errors, of_outcome = l_skewness(errors), l_skewness(outcome)
        unexplained = float(errors @ errors) / max(float(outcome @ outcome), 1e-300)
        fit_towards_tail = math.copysign(1, of_outcome) * (outcome - errors)
        growth = _correlation(errors * errors, fit_towards_tail)
        inherited = min(unexplained + 2 * max(growth, 0.0), 1.0)
        body = of_errors + inherited * (of_outcome - of_errors)
        trust = min((body / _TRUSTED_L_SKEWNESS) ** 2, 1.0)
        return Skew(math.copysign(self.size, body), self.of_errors, trust)

    def scaled(self, factor: float) -> "Skew":
        return Skew(factor * self.size, factor * self.of_errors, self.trust)

    def degrees_of_freedom(self, df: float, units: int) -> float:
        """Return `1/(1/df + 0.3g/units)`, with `g` the larger of `τγ²` and the errors' own `γ²`.

        Skew never takes it below 3.
        """
        square = max(self.of_errors**2, self.trust * self.size**2)
        return max(1 / (1 / df + _DF_COST_OF_SKEW * square / units), min(df, _FEWEST_DF))

    def sides(self, units: int, rows: int) -> Sides:
        """Return the sides for a mean of so many sampling `units`, which hold so many `rows`.

        With `lean = 0.75·τ·√max(γ² − 12/units, 0)/√units·(1 + 150/max(rows, 100))`, the side of the
        long tail is `1 + min(lean, 0.5)`, and the other is `1 − τ·min(lean, 0.1)`.
        """
        beyond_noise = math.sqrt(max(self.size**2 - _SKEWNESS_NOISE / units, 0.0))
        lean = _LEAN_PER_SKEWNESS * self.trust * beyond_noise / math.sqrt(units)
        lean *= 1 + _UNSEEN_SKEW_ROWS / max(rows, _FEWEST_ROWS)
        short, long = 1 - self.trust * min(lean, _MOST_SHRINKAGE), 1 + min(lean, _MOST_GROWTH)
        return Sides(short, long) if self.size > 0 else Sides(long, short)


def l_skewness(values: Array) -> float:
    """Return Hosking's ratio of L-moments, in which an outlier counts once and not cubed."""
    ordered = np.sort(centred(values)[1])
    place = (2 * np.arange(len(ordered)) + 1) / len(ordered) - 1
    spread = float(ordered @ place)
    return 1.5 * float(ordered @ (place * place)) / spread if spread > 0 else 0.0


def _correlation(a: Array, b: Array) -> float:
    """Return Pearson's correlation, or 0 if either is constant. Rescaling avoids an overflow."""
    a, b = (centred(values)[1] for values in (a, b))
    a, b = (values / (np.abs(values).max() or 1.0) for values in (a, b))
    return float(a @ b) / (math.sqrt(float(a @ a) * float(b @ b)) or 1.0)
