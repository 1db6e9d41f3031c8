"""The textbook rules: an estimate, plus or minus a critical value times its standard error."""

import math
from dataclasses import dataclass

from patrees.core.design import Design
from patrees.core.influence import Influence
from patrees.core.pivot import SYMMETRIC, Pivot, Sides, critical_value
from patrees.intervals.unseen_unit import Side, Source, UnseenUnitPivot


@dataclass(frozen=True)
class Normal:
    """`θ̂ ± z·se`. With clusters, `z` is Student's t on the design's degrees of freedom.

    `sides` stretch it to the ends that a method has found in its own way, as a bootstrap does.
    """

    allows_for_rare_events = False

    sides: Sides = SYMMETRIC

    @classmethod
    def reaching(cls, below: float, above: float, se: float, alpha: float) -> "Normal":
        """Return the rule whose interval at `alpha` reaches so far below and above the estimate."""
        critical = critical_value(math.inf, alpha / 2)
        return cls(Sides(below / critical / se, above / critical / se) if se else SYMMETRIC)

    def pivot(self, value: float, variance: float, influence: Influence, design: Design) -> Pivot:
        df = math.inf
        if design.is_clustered:
            df = design.degrees_of_freedom(design.weight, influence.labelled)
        return Pivot(value, math.sqrt(variance), df, self.sides)


NORMAL = Normal()


class _KnownOnEveryRow:
    """`θ̂ ± z·se` for a number that needs no label, in the form that combines with `auto`'s."""

    allows_for_rare_events = True

    def pivot(self, value: float, variance: float, influence: Influence, design: Design) -> Pivot:
        nothing_unseen = Side(0.0, 0.0, 0.0)
        source = Source(variance, 0.0, nothing_unseen, nothing_unseen)
        return UnseenUnitPivot.of(value, math.inf, [source], lean=0.0)


KNOWN_ON_EVERY_ROW = _KnownOnEveryRow()


@dataclass(frozen=True)
class Student:
    """`θ̂ ± t·se`, on the degrees of freedom of the method's own estimate of the variance."""

    allows_for_rare_events = False

    df: float

    def pivot(self, value: float, variance: float, influence: Influence, design: Design) -> Pivot:
        return Pivot(value, math.sqrt(variance), self.df)


@dataclass(frozen=True)
class Posterior:
    """`θ̂ ± t·√(variance + model_variance)`, for a group that is pulled towards the others.

    `model_variance` is the posterior variance of the group's mean error. The model behind it has
    allowed for the design already, and for a mistake that no label shows.
    """

    allows_for_rare_events = True

    model_variance: float
    df: float

    def pivot(self, value: float, variance: float, influence: Influence, design: Design) -> Pivot:
        return Pivot(value, math.sqrt(variance + self.model_variance), self.df)
