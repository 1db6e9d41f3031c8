"""The components of an estimate: the numbers that a method fitted, and their covariance."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from patrees.core.arrays import Array
from patrees.core.covariance_block import CovarianceBlock
from patrees.core.design import Design, DesignedInfluence
from patrees.core.errors import Caution
from patrees.core.fit import Fit
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample


@dataclass(eq=False, slots=True)
class Fitted:
    """A fit on a sample, with the pivot that its interval rule gives it.

    Its error is `influence_scale` times the sum of the fit's influence values. That factor is 1
    except for a quantile, which borrows the influence values of the share of rows below it.
    `cautions` are what the question found in need of care.
    """

    pivot: Pivot
    fit: Fit
    sample: Sample
    influence_scale: float = 1.0
    cautions: tuple[Caution, ...] = ()

    @property
    def design(self) -> Design:
        return self.sample.design

    @property
    def frame(self) -> object:
        """Components are independent unless they have the same frame."""
        return self.design.frame

    @property
    def units(self) -> object:
        """Components with the same `units` learn their variances from the same rows or clusters."""
        return self.design.frame if self.design.is_clustered else self.design

    @property
    def information(self) -> float:
        """The count of labelled units, over any finite-population factor."""
        units = max(self.design.labelled_units(len(self.sample.y)), 1)
        return units / (self.design.finite_population_factor or 1.0)


@dataclass(eq=False, slots=True)
class Stored:
    """What is kept of a fitted component once the table has gone.

    It stands at `position` in the covariance `block` of its frame, or has no block if it is
    independent of all the others. `units` is only compared, as in `Fitted`.
    """

    pivot: Pivot
    block: CovarianceBlock | None
    position: int
    units: int
    influence_scale: float
    information: float

    @property
    def frame(self) -> object:
        return self if self.block is None else self.block


Component = Fitted | Stored


def correlated_sets(components: Sequence[Component]) -> Iterator[list[int]]:
    """Yield the positions of each set of two or more components that have the same frame."""
    frames = [id(component.frame) for component in components]
    if len(set(frames)) == len(frames):
        return
    positions: dict[int, list[int]] = {}
    for position, frame in enumerate(frames):
        positions.setdefault(frame, []).append(position)
    yield from (members for members in positions.values() if len(members) > 1)


def share_units(components: Sequence[Component]) -> bool:
    """Return whether any two components learn their variances from the same rows or clusters."""
    return len({component.units for component in components}) < len(components)


def covariance_in_frame(components: Sequence[Component]) -> Array:
    """Return the covariance matrix of components that have the same frame.

    The design gives the entries off the diagonal. On it is each pivot's `se²`, which also holds
    any variance that no row accounts for.
    """
    first = components[0]
    if isinstance(first, Stored):
        assert first.block is not None
        positions = [each.position for each in components if isinstance(each, Stored)]
        covariance = first.block.among(positions)
    else:
        covariance = _block(components).among(range(len(components)))
    scales = np.array([component.influence_scale for component in components])
    covariance *= np.outer(scales, scales)
    np.fill_diagonal(covariance, [finite_se(each.pivot) ** 2 for each in components])
    return covariance


def finite_se(pivot: Pivot) -> float:
    """Return the standard error, or 1 for an infinite one, which still has its correlations."""
    return pivot.se if math.isfinite(pivot.se) else 1.0


def stored(components: Iterable[Component]) -> dict[Component, Stored]:
    """Return, for each component, a stand-in with the same covariances that needs no table."""
    fitted = [component for component in components if isinstance(component, Fitted)]
    units: dict[object, int] = {}
    found = [
        Stored(
            component.pivot.detached(),
            block=None,
            position=0,
            units=units.setdefault(component.units, len(units)),
            influence_scale=component.influence_scale,
            information=component.information,
        )
        for component in fitted
    ]
    for members in correlated_sets(fitted):
        block = _block([fitted[member] for member in members])
        for position, member in enumerate(members):
            found[member].block, found[member].position = block, position
    return dict(zip(fitted, found, strict=True))


def _block(components: Sequence[Component]) -> CovarianceBlock:
    members = [
        DesignedInfluence(component.design, component.fit.influence)
        for component in components
        if isinstance(component, Fitted)
    ]
    return members[0].design.covariance(members)
