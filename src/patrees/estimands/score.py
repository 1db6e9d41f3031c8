"""Estimating functions. Each defines the `θ` that solves `E[x·score(y, xᵀθ)] = 0`.

`xᵀθ`, plus any offset, is called the index. Without covariates `x` is 1, and the index is `θ`.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from patrees.core.arrays import Array


@dataclass(frozen=True)
class Score:
    """An estimating function, which needs only its `value` and its `slope`.

    Attributes
    ----------
    name
        What a model with this score is called.
    domain
        The range of outcomes that it takes.
    inherits_skew
        Whether a skewed outcome gives skewed estimates. Log odds straighten it.
    ratio
        What the exponential of a coefficient is called, if it has a meaning.
    constraint
        For covariates that are collinear by design: the `a` in `aᵀθ = 0`, which settles `θ`.
    """

    name: ClassVar[str]
    domain: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    inherits_skew: ClassVar[bool] = True
    ratio: ClassVar[str | None] = None

    constraint: tuple[float, ...] = ()

    def value(self, y: Array, index: Array) -> Array:
        """Return each row's score."""
        raise NotImplementedError

    def slope(self, y: Array, index: Array) -> Array:
        """Return `−∂score/∂index`: how fast each row's score falls as its index rises."""
        raise NotImplementedError

    def start(self, y: Array, offset: Array | float) -> Array | float:
        """Return values of `xᵀθ` from which Newton's method finds its way."""
        return -offset


@dataclass(frozen=True)
class Linear(Score):
    """`y − index`, whose root is least squares, or without covariates the mean."""

    name = "regression"

    def value(self, y: Array, index: Array) -> Array:
        return y - index

    def slope(self, y: Array, index: Array) -> Array:
        return np.ones_like(index)


@dataclass(frozen=True)
class Logistic(Score):
    """`y − expit(index)`."""

    name = "logistic_regression"
    domain = (0.0, 1.0)
    inherits_skew = False
    ratio = "odds ratio"

    def value(self, y: Array, index: Array) -> Array:
        # Written from the nearer end, since y − expit rounds to zero as a separated fit runs away.
        odds = np.exp(-np.abs(index))
        return (y - ~np.signbit(index)) + np.copysign(odds / (1 + odds), index)

    def slope(self, y: Array, index: Array) -> Array:
        odds = np.exp(-np.abs(index))
        return odds / (1 + odds) ** 2


@dataclass(frozen=True)
class Poisson(Score):
    """`y − exp(index)`."""

    name = "poisson_regression"
    domain = (0.0, math.inf)
    ratio = "rate ratio"

    def value(self, y: Array, index: Array) -> Array:
        return y - np.exp(index)

    def slope(self, y: Array, index: Array) -> Array:
        return np.exp(index)

    def start(self, y: Array, offset: Array | float) -> Array | float:
        largest = float(np.max(offset))
        return math.log((y.mean() or 1.0) / np.exp(offset - largest).mean()) - largest


LINEAR = Linear()
FAMILIES: dict[str, Score] = {"gaussian": LINEAR, "logistic": Logistic(), "poisson": Poisson()}
