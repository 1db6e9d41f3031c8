"""What a method hands back for a number, and the component of an estimate that this becomes."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from patrees.core.arrays import Array, Numbers, of_group
from patrees.core.design import Covariance, Design, DesignedInfluence, Influence
from patrees.core.errors import Caution
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample


class Leaf(NamedTuple):
    """One region of a PART tree."""

    rule: str
    share: float
    n_labelled: int
    mean_residual: float


class IntervalRule(Protocol):
    """Turns an estimate and its variance into bounds and p-values. `intervals/` has the rules."""

    @property
    def allows_for_rare_events(self) -> bool:
        """Whether its interval holds where the labels show few events, or few mistakes."""

    def pivots(
        self, value: Numbers, variance: Numbers, influence: Influence, design: Design
    ) -> list[Pivot]:
        """Return the distribution of the estimate's error, in each of the design's groups."""


@dataclass(eq=False, slots=True)
class Fit:
    """A method's estimate of one mean or one coefficient, in each of a design's groups.

    Attributes
    ----------
    value
        The estimate.
    influence
        Each row's share of its error.
    rule
        The rule that gives its interval.
    extra_variance
        Variance that no row accounts for, such as a quadrature error. It counts as independent of
        every other estimate, and shrinks by the finite-population factor.
    leaves
        Gives the regions of the tree behind the estimate, if there is one.
    details
        Any further numbers that a plug-in returned.
    """

    value: Numbers
    influence: Influence
    rule: IntervalRule
    extra_variance: Numbers = 0.0
    leaves: Callable[[], list[Leaf]] | None = None
    details: Mapping[str, float] | None = None

    def components(self, sample: Sample) -> list["LiveComponent"]:
        """Return a component for each group. The design gives the variance, the rule the pivot."""
        design, extra = sample.design, self.extra_variance
        if design.finite:
            extra = design.unlabelled_fraction * np.where(design.is_census, 0.0, extra)
        variance = design.variance(self.influence) + extra
        pivots = self.rule.pivots(self.value, variance, self.influence, design)
        return [LiveComponent(pivot, self, sample, group) for group, pivot in enumerate(pivots)]


@dataclass(eq=False, slots=True)
class LiveComponent:
    """A fitted number, for one `group` of a sample that is still at hand.

    Its error is `influence_scale` times the sum of the fit's influence values. That factor is 1
    except for a quantile, which borrows the influence values of the share of rows below it.
    `cautions` are what the question found in need of care.
    """

    pivot: Pivot
    fit: Fit
    sample: Sample
    group: int = 0
    influence_scale: float = 1.0
    cautions: tuple[Caution, ...] = ()

    @property
    def frame(self) -> Hashable:
        """Components are independent unless they have the same frame."""
        return self.sample.design.frame(self.group)

    @property
    def units(self) -> Hashable:
        """Components with the same `units` learn their variances from the same rows or clusters."""
        design = self.sample.design
        return self.frame if design.is_clustered else (design, self.group)

    @property
    def information(self) -> float:
        """The count of labelled units, over any finite-population factor."""
        design = self.sample.design
        factor = of_group(design.finite_population_factor, self.group)
        return float(max(of_group(design.labelled_units, self.group), 1) / (factor or 1.0))


@dataclass(eq=False, slots=True)
class StoredComponent:
    """What is kept of a component once the table has gone.

    It stands at `position` in the `covariance` of its frame, or has none if it is independent of
    all the others. `frame` and `units` are only compared.
    """

    pivot: Pivot
    frame: int
    units: int
    influence_scale: float
    information: float
    covariance: Covariance | None = None
    position: int = 0


Component = LiveComponent | StoredComponent


def correlated_sets(components: Sequence[Component]) -> list[list[int]]:
    """Return the positions of each set of two or more components that have the same frame."""
    positions: dict[Hashable, list[int]] = {}
    for position, component in enumerate(components):
        positions.setdefault(component.frame, []).append(position)
    return [members for members in positions.values() if len(members) > 1]


def share_units(components: Sequence[Component]) -> bool:
    """Return whether any two components learn their variances from the same rows or clusters."""
    return len({component.units for component in components}) < len(components)


def covariances_between(components: Sequence[Component]) -> Array:
    """Return the components' covariance matrix, with zeros on its diagonal.

    That belongs to the pivots, whose `se²` also holds any variance that no row accounts for.
    """
    matrix = np.zeros((len(components), len(components)))
    for members in correlated_sets(components):
        own = [components[member] for member in members]
        if isinstance(own[0], StoredComponent):
            assert own[0].covariance is not None
            positions = [each.position for each in own if isinstance(each, StoredComponent)]
            block = own[0].covariance.among(positions)
        else:
            block = _covariance_of(own).among(range(len(own)))
        scales = np.array([component.influence_scale for component in own])
        block *= np.outer(scales, scales)
        np.fill_diagonal(block, 0.0)
        matrix[np.ix_(members, members)] = block
    return matrix


def stored(components: Sequence[Component]) -> dict[Component, StoredComponent]:
    """Return, for each component, a stand-in with the same covariances that needs no table."""
    numbers: dict[Hashable, int] = {}
    kept = [
        StoredComponent(
            each.pivot.detached(),
            numbers.setdefault(each.frame, len(numbers)),
            numbers.setdefault(each.units, len(numbers)),
            each.influence_scale,
            each.information,
        )
        for each in components
    ]
    for members in correlated_sets(kept):
        covariance = _covariance_of(components[member] for member in members)
        for position, member in enumerate(members):
            kept[member].covariance, kept[member].position = covariance, position
    return dict(zip(components, kept, strict=True))


def _covariance_of(components: Iterable[Component]) -> Covariance:
    members = [
        DesignedInfluence(each.sample.design, each.fit.influence, each.group)
        for each in components
        if isinstance(each, LiveComponent)
    ]
    return members[0].design.covariance(members)
