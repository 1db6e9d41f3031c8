"""What a method hands back for one number: its value, its influence values and its rule."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from patrees.core.design import Design
from patrees.core.influence import Influence
from patrees.core.pivot import Pivot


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

    def pivot(self, value: float, variance: float, influence: Influence, design: Design) -> Pivot:
        """Return the distribution of the estimate's error."""


@dataclass(eq=False, slots=True)
class Fit:
    """A method's estimate of one mean or one coefficient.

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

    value: float
    influence: Influence
    rule: IntervalRule
    extra_variance: float = 0.0
    leaves: Callable[[], list[Leaf]] | None = None
    details: Mapping[str, float] | None = None
