"""The paper's simulated populations, whose true values are known exactly.

No estimator minds the order of the rows, and searches are quickest on sorted ones, so a
population sorts its first feature before it draws anything that depends on it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Design
from patrees.core.errors import InputError, require_integer
from patrees.core.limits import MAX_DEGREE, MAX_ROWS
from patrees.core.rows import Features, Rows, Unlabelled
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.estimands.mean import Mean
from patrees.estimands.regression import Regression
from patrees.paper.protocols import unlabelled_count

Rng = np.random.Generator
Outcomes = Callable[[], Array]


@dataclass(frozen=True)
class Population:
    """A population. Its dataclass fields are the parameters that a config may set.

    Unless it `has_free_size`, its unlabelled rows are no draw, and a study cannot set their number.
    """

    estimand: ClassVar[Estimand] = Mean()
    names: ClassVar[tuple[str, ...]] = ("x",)
    true_value: ClassVar[float]
    has_free_size: ClassVar[bool] = True

    unlabelled_rows: int | None = None

    def __post_init__(self) -> None:
        if self.unlabelled_rows is not None:
            require_integer("unlabelled_rows", self.unlabelled_rows, 1, MAX_ROWS)

    @property
    def truth(self) -> float:
        return self.true_value

    def rows(self, count: int, rng: Rng) -> tuple[Outcomes, Rows]:
        """Independent rows, and a function that draws their outcomes if they are wanted."""
        raise NotImplementedError

    def unlabelled(self, count: int, rng: Rng) -> Unlabelled:
        return Unlabelled.of(self.rows(count, rng)[1])

    def draw(self, protocol: str, n: int, rng: Rng) -> list[Sample]:
        """`N = 40n`, unless the population or the study says otherwise."""
        outcomes, labelled = self.rows(n, rng)
        count = unlabelled_count(protocol, n, self.unlabelled_rows) or 40 * n
        return self._samples(outcomes(), labelled, self.unlabelled(count, rng))

    def _samples(self, y: Array, labelled: Rows, others: Unlabelled) -> list[Sample]:
        design = Design(len(y), others.size)
        terms = tuple(map(str, self.estimand.names)) if self.estimand.index_names else ()
        return [Sample(y, labelled, others, design, self.names, terms)]


@dataclass(frozen=True)
class FixedSize(Population):
    """A population whose `N` does not grow with `n`."""

    unlabelled_rows: int = 10_000


@dataclass(frozen=True)
class Step(Population):
    """`X ~ U[0,1]²`, `y = sign(x₁ − ½) + Normal(0,1)` and `f = 0`."""

    names = ("x1", "x2")
    true_value = 0.0

    def rows(self, count: int, rng: Rng) -> tuple[Outcomes, Rows]:
        x = rng.random((2, count))
        x[0].sort()
        rows = Rows(np.zeros(count), Features.of(x))
        return lambda: np.sign(x[0] - 0.5) + rng.standard_normal(count), rows


@dataclass(frozen=True)
class Sine(FixedSize):
    """The paper's: `X ~ U[0,π]`, `f = x²` and `y = x² + sin x + Normal(0, noise²)`."""

    true_value = math.pi**2 / 3 + 2 / math.pi

    noise: float = 0.0

    def rows(self, count: int, rng: Rng) -> tuple[Outcomes, Rows]:
        x = np.sort(rng.uniform(0, math.pi, count))
        rows = Rows(x**2, Features.of(x[np.newaxis]))
        return lambda: x**2 + np.sin(x) + self.noise * rng.standard_normal(count), rows


@dataclass(frozen=True)
class TwoCells(Population):
    """The paper's partition example: `X = ±1`, `y ~ Normal(x, 1)` and `f = 0`, with `N = 10⁹`."""

    true_value = 0.0
    has_free_size = False

    def rows(self, count: int, rng: Rng) -> tuple[Outcomes, Rows]:
        x = rng.choice([-1.0, 1.0], count)
        rows = Rows(np.zeros(count), Features.of(x[np.newaxis]))
        return lambda: x + rng.standard_normal(count), rows

    def unlabelled(self, count: int, rng: Rng) -> Unlabelled:
        cells = Rows(np.zeros(2), Features.of(np.array([[-1.0, 1.0]])))
        return Unlabelled.of(cells, rng.multinomial(10**9, [0.5, 0.5]).astype(np.float64))


@dataclass(frozen=True)
class BentLine(Population):
    """The slope of `y = 1 + x + 2·[x > 0] + Normal(0,1)` on `X ~ Normal(0,1)`, with `f = 1 + x`."""

    estimand = Regression(("Intercept", "x"), chosen=1)
    true_value = 1 + 2 / math.sqrt(2 * math.pi)

    def rows(self, count: int, rng: Rng) -> tuple[Outcomes, Rows]:
        x = np.sort(rng.standard_normal(count))
        covariates = np.stack([np.ones(count), x])
        rows = Rows(1 + x, Features.of(covariates[1:]), covariates)
        return lambda: 1 + x + 2 * (x > 0) + rng.standard_normal(count), rows


@dataclass(frozen=True)
class Quadrature(Population):
    """The residual `Π sin xⱼ` on `[0,π]ᵈ`, labelled on a grid with uniformly drawn axes.

    The unlabelled rows are a Gauss rule that integrates PAQ's interpolant of this `degree`
    exactly. That removes their sampling error, which would hide the rates in `n`.
    """

    names = ("x1", "x2", "x3")
    has_free_size = False

    dimensions: int = 1
    degree: int = 1

    def __post_init__(self) -> None:
        require_integer("dimensions", self.dimensions, 1, len(self.names))
        require_integer("degree", self.degree, 1, MAX_DEGREE)

    @property
    def truth(self) -> float:
        return (2 / math.pi) ** self.dimensions

    def draw(self, protocol: str, n: int, rng: Rng) -> list[Sample]:
        side = round(n ** (1 / self.dimensions))
        if side**self.dimensions != n:
            raise InputError(f"{n} labels do not fill a grid of {self.dimensions} dimensions.")
        axes = np.sort(rng.uniform(0, math.pi, (self.dimensions, side)))
        places, weights = zip(*map(self._gauss_rule, axes), strict=True)
        x, points = _grid(*axes), _grid(*places)
        # So many rows that their sampling error is far below rounding.
        count = 1e40 * _grid(*weights).prod(axis=0)
        unlabelled = Unlabelled.of(Rows(np.zeros(len(count)), Features.of(points)), count)
        return self._samples(np.sin(x).prod(axis=0), Rows(np.zeros(n), Features.of(x)), unlabelled)

    def _gauss_rule(self, axis: Array) -> tuple[Array, Array]:
        """Nodes and weights, on pieces within which the interpolant is one polynomial."""
        middles = (axis[1:] + axis[:-1]) / 2
        inner = middles if self.degree == 1 else axis[self.degree : -1 : self.degree]
        edges = np.sort(np.concatenate([[0, axis[0], axis[-1], math.pi], inner]))
        nodes, weights = np.polynomial.legendre.leggauss(
            1 if self.degree == 1 else self.degree // 2 + 1
        )
        half = np.diff(edges)[:, np.newaxis] / 2
        return (edges[:-1, np.newaxis] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _grid(*axes: Array) -> Array:
    return np.stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])
