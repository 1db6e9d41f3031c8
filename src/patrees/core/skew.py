"""How an interval allows for skewed errors."""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, centred, skewness

# The L-skewness from which skew is taken at its word. An exponential variable has a third.
_PLAIN_SKEW = 0.3


class Skew(NamedTuple):
    """The skewness to allow for, the errors' own, and how far the first is to be trusted."""

    size: float
    own: float
    trust: float = 1.0

    @classmethod
    def of(cls, errors: Array, outcome: Array) -> "Skew":
        """A sample that lacks the errors' tail often still shows the outcome's."""
        own = skewness(errors)
        return cls(max(own, skewness(outcome), key=abs), own)

    def borne_out(self, errors: Array, outcome: Array) -> "Skew":
        """One outlier makes a symmetric sample look skewed, and in the very direction in which it
        has moved the estimate. Real skew shows in the body of the sample too."""
        errors, outcome = centred(errors)[1], centred(outcome)[1]
        own, outer = l_skewness(errors), l_skewness(outcome)
        # The errors inherit the outcome's skew if they are most of it, or grow towards its tail.
        left = float(errors @ errors) / max(float(outcome @ outcome), 1e-300)
        growth = _correlation(errors * errors, math.copysign(1, outer) * (outcome - errors))
        body = own + min(left + 2 * max(growth, 0.0), 1.0) * (outer - own)
        return Skew(math.copysign(self.size, body), self.own, min((body / _PLAIN_SKEW) ** 2, 1.0))

    def scaled(self, factor: float) -> "Skew":
        return Skew(factor * self.size, factor * self.own, self.trust)

    def degrees_of_freedom(self, df: float, n: int) -> float:
        square = max(self.own**2, self.trust * self.size**2)
        return max(1 / (1 / df + 0.3 * square / n), min(df, 3.0))

    def sides(self, n: int, rows: int) -> tuple[float, float]:
        """For a mean of `n` values, made of so many `rows`.

        Cornish and Fisher move both ends by `γ(2t² + 1)/(6√n)`, about `0.75γ/√n` of the half-width
        at any usual level. A small sample shows only part of its population's skew, so that is
        scaled up; and the short side, which little supports, gives up a tenth at most.
        """
        beyond_noise = math.sqrt(max(self.size**2 - 12 / n, 0.0))
        lean = 0.75 * self.trust * beyond_noise / math.sqrt(n) * (1 + 150 / max(rows, 100))
        short, long = 1 - self.trust * min(lean, 0.1), 1 + min(lean, 0.5)
        return (short, long) if self.size > 0 else (long, short)


def l_skewness(values: Array) -> float:
    """Hosking's ratio of L-moments, in which an outlier counts once and not cubed."""
    ordered = np.sort(centred(values)[1])
    place = (2 * np.arange(len(ordered)) + 1) / len(ordered) - 1
    spread = float(ordered @ place)
    return 1.5 * float(ordered @ (place * place)) / spread if spread > 0 else 0.0


def _correlation(a: Array, b: Array) -> float:
    a, b = (centred(each)[1] for each in (a, b))
    a, b = (each / (np.abs(each).max() or 1.0) for each in (a, b))
    return float(a @ b) / (math.sqrt(float(a @ a) * float(b @ b)) or 1.0)
