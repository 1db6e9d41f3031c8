"""The estimate: a named vector that knows how each row moves it.

A method solves an equation for one. `transform` and `stack` make new ones of those, and every
question is built from the three. The influence values are never added up ahead of time: an entry
only notes its slope on each fitted component, so ten million rows cost no array for each entry.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import Caution, InputError
from patrees.core.fit import Component, LiveComponent, covariances_between, stored
from patrees.core.pivot import NO_LIMITS

# A central difference steps this many standard errors. Its error from curvature, about the
# square of this, then matches its error from rounding.
_STEP_IN_ERRORS = 1e-4
# It steps at least this share of the value, or rounding would swamp a very precise one.
_STEP_IN_VALUES = 1e-7


class Combination(NamedTuple):
    """A smooth function of components, whose error is `Σ slope × the component's error`.

    With `is_on_log_scale`, that sum is the error of `log(value)`. The true value must lie within
    `limits`. A ratio may give its `drift`: by how much the slopes change with the true value.
    """

    value: float
    slopes: dict[Component, float]
    is_on_log_scale: bool = False
    limits: tuple[float, float] = NO_LIMITS
    drift: dict[Component, float] | None = None


Entry = Component | Combination | InputError
"""One number of an estimate, or the reason why it alone has no answer."""


@dataclass(eq=False, slots=True)
class Estimate:
    """A vector of estimates, with a name for each."""

    names: Sequence[Hashable]
    entries: Sequence[Entry]

    @classmethod
    def unanswered(cls, names: Sequence[Hashable], reason: InputError) -> "Estimate":
        # A traceback would keep the whole table alive.
        return cls(names, [InputError(*reason.args)] * len(names))

    @property
    def values(self) -> Array:
        """The estimates, with NaN where there is no answer."""
        return np.array([value_of(entry) for entry in self.entries])

    def warn(self, *cautions: Caution) -> None:
        """Note these cautions on each number that was fitted for it."""
        for component in self.components:
            assert isinstance(component, LiveComponent)
            component.cautions += cautions

    def take(self, positions: Iterable[int]) -> "Estimate":
        """Return the entries at these positions."""
        positions = list(positions)
        return Estimate(
            [self.names[at] for at in positions], [self.entries[at] for at in positions]
        )

    def transform(self, function: Callable[[Array], float]) -> "Estimate":
        """Return the estimate of `g(θ)`, by the delta method: its error is `∇g(θ̂)ᵀ(θ̂ − θ)`.

        `function` is `g`. The result has no answer if it depends on an entry that has none.
        """
        return self.linearised(float(function(self.values)), self.derivatives(function))

    def weighted_sum(self, weights: Sequence[float], limits: tuple[float, float]) -> "Estimate":
        """Return the estimate of `Σ weight·θ`, which must lie within `limits`."""
        return self.linearised(float(self.values @ weights), weights, limits)

    def linearised(
        self, value: float, gradient: Iterable[float], limits: tuple[float, float] = NO_LIMITS
    ) -> "Estimate":
        """Return the estimate of a function of the entries with this `value` and `gradient`."""
        reasons = [entry for entry in self.entries if isinstance(entry, InputError)]
        if reasons and math.isnan(value):
            return Estimate([None], reasons[:1])
        slopes: dict[Component, float] = {}
        for entry, derivative in zip(self.entries, gradient, strict=True):
            if isinstance(entry, Combination) and entry.is_on_log_scale:
                derivative *= entry.value
            if derivative != 0:
                for component, slope in slopes_of(entry).items():
                    slopes[component] = slopes.get(component, 0.0) + float(derivative) * slope
        return Estimate([None], [Combination(value, slopes, limits=limits)])

    def moved_to(self, values: Iterable[float]) -> "Estimate":
        """Return the estimate with slightly different values, and the same errors."""
        entries: list[Entry] = []
        for entry, value in zip(self.entries, values, strict=True):
            if isinstance(entry, InputError) or value == value_of(entry):
                entries.append(entry)
            elif isinstance(entry, Combination):
                entries.append(entry._replace(value=float(value)))
            else:
                entries.append(replace(entry, pivot=replace(entry.pivot, value=float(value))))
        return Estimate(self.names, entries)

    @property
    def components(self) -> list[Component]:
        """The fitted numbers on which the entries depend, each once."""
        return list(dict.fromkeys(each for entry in self.entries for each in slopes_of(entry)))

    @property
    def has_independent_entries(self) -> bool:
        frames = [each.frame for entry in self.entries for each in slopes_of(entry)]
        return len(set(frames)) == len(frames)

    def correlation(self) -> Array:
        """Return the correlation matrix of the entries' errors.

        Their covariance is `LCLᵀ`, where `C` is that of the components and `L` holds the slopes.
        An entry that has no error is uncorrelated with the others.
        """
        components = self.components
        covariance = covariances_between(components)
        np.fill_diagonal(covariance, [each.pivot.finite_se**2 for each in components])
        if components != list(self.entries):
            from scipy.sparse import csr_array

            column = {component: position for position, component in enumerate(components)}
            rows = [slopes_of(entry) for entry in self.entries]
            values = [slope for row in rows for slope in row.values()]
            columns = [column[component] for row in rows for component in row]
            starts = np.cumsum([0, *map(len, rows)])
            slopes = csr_array((values, columns, starts), (len(rows), len(components)))
            covariance = slopes @ (slopes @ covariance).T
        spreads = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
        spreads[spreads == 0] = np.inf
        correlation = covariance / np.outer(spreads, spreads)
        np.fill_diagonal(correlation, 1.0)
        return correlation

    def detached(self) -> "Estimate":
        """Return the same estimate in a form that keeps no reference to the table."""
        stand_ins = stored(self.components)
        entries: list[Entry] = []
        for entry in self.entries:
            if isinstance(entry, InputError):
                entries.append(entry)
            elif isinstance(entry, Combination):
                slopes: dict[Component, float] = {stand_ins[c]: s for c, s in entry.slopes.items()}
                entries.append(entry._replace(slopes=slopes, drift=None))
            else:
                entries.append(stand_ins[entry])
        return Estimate(self.names, entries)

    def derivatives(self, function: Callable[[Array], float]) -> Array:
        """Return `[g(θ + h) − g(θ − h)]/2h` for a small step `h` in each entry in turn."""
        values, derivatives = self.values, []
        for position, entry in enumerate(self.entries):
            if isinstance(entry, InputError):
                derivatives.append(0.0)
                continue
            step = max(_STEP_IN_ERRORS * rough_se(entry), _STEP_IN_VALUES * abs(values[position]))
            above, below = values.copy(), values.copy()
            above[position] += step or _STEP_IN_VALUES
            below[position] -= step or _STEP_IN_VALUES
            run = above[position] - below[position]
            derivatives.append((function(above) - function(below)) / run)
        return np.array(derivatives)


def stack(estimates: Iterable[Estimate]) -> Estimate:
    """Return one vector of all the estimates' entries, with the covariance between them."""
    pairs = [pair for each in estimates for pair in zip(each.names, each.entries, strict=True)]
    return Estimate([name for name, _ in pairs], [entry for _, entry in pairs])


def slopes_of(entry: Entry) -> dict[Component, float]:
    """Return the components on which an entry depends, with its slope on each."""
    if isinstance(entry, InputError):
        return {}
    return entry.slopes if isinstance(entry, Combination) else {entry: 1.0}


def rough_se(entry: Entry) -> float:
    """Return the size of an entry's error, were its components independent, or 0 if unbounded."""
    se = math.hypot(*(slope * each.pivot.se for each, slope in slopes_of(entry).items()))
    if isinstance(entry, Combination) and entry.is_on_log_scale:
        se *= entry.value
    return se if math.isfinite(se) else 0.0


def value_of(entry: Entry) -> float:
    """Return an entry's estimate, or NaN if it has no answer."""
    if isinstance(entry, InputError):
        return math.nan
    return entry.value if isinstance(entry, Combination) else entry.pivot.value
