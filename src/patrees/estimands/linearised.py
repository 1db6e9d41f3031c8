"""A smooth function `G` of several means `μ = E[g(row)]`, estimated as one mean.

At any first estimate `μ₀`, the row's *linearised value* is `ψ = ∇G(μ₀)ᵀg(row)`, and

    θ̂ = G(μ₀) + (the method's mean of ψ) − ∇G(μ₀)ᵀμ₀.

That is the delta method, with the same variance. But the method then models, and allows for the
skew of, the very quantity whose errors count, and not several whose errors mostly cancel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.estimate import Combination, Estimate
from patrees.core.fit import LiveComponent

# A power of 2, so that a linear function's slope is exact.
_IMAGINARY_STEP = 2.0**-200


class Tangent(NamedTuple):
    """A function's `value` and `gradient` at a `point`."""

    point: Array
    value: float
    gradient: Array

    @classmethod
    def of(cls, function: Callable[[Array], Array], point: Array) -> "Tangent":
        """`function` takes a matrix with a point in each column, and must take complex numbers.

        Its slope is `Im G(μ + ih)/h`, which involves no difference and so loses no digits.
        """
        with np.errstate(all="ignore"):
            value = np.ravel(function(point[:, np.newaxis]))[0]
            stepped = function(point[:, np.newaxis] + 1j * _IMAGINARY_STEP * np.eye(len(point)))
        return cls(point, float(value), np.imag(stepped) / _IMAGINARY_STEP + np.zeros(len(point)))

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite([self.value, *self.gradient]).all())

    @property
    def intercept(self) -> float:
        """`G(μ₀) − ∇G(μ₀)ᵀμ₀`."""
        return self.value - float(self.gradient @ self.point)


def shifted(mean: Estimate, intercept: float, limits: tuple[float, float]) -> Combination:
    """Return `intercept + mean`, within `limits` and any that the mean has."""
    (entry,) = mean.entries
    assert isinstance(entry, LiveComponent)
    low, high = (intercept + limit for limit in entry.pivot.limits)
    limits = max(low, limits[0]), min(high, limits[1])
    return Combination(intercept + entry.pivot.value, {entry: 1.0}, limits=limits)
