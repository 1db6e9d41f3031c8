"""The textbook rule: an estimate, plus or minus a critical value times its standard error."""

import math
from dataclasses import dataclass

from patrees.core.arrays import Numbers
from patrees.core.design import Design, Influence
from patrees.core.pivot import SYMMETRIC, Pivot, Sides, critical_value


@dataclass(frozen=True)
class Student:
    """`θ̂ ± t·√(variance + model_variance)`.

    Attributes
    ----------
    df
        The degrees of freedom, if the method has its own. Otherwise they are the design's under
        clusters, and infinite without them, which gives the normal interval.
    sides
        Stretch it to the ends that a method has found in its own way, as a bootstrap does.
    model_variance, allows_for_rare_events
        For a group that is pulled towards the others: the posterior variance of its mean error.
        The model behind it has allowed for the design, and for a mistake that no label shows.
    """

    df: float | None = None
    sides: Sides = SYMMETRIC
    model_variance: Numbers = 0.0
    allows_for_rare_events: bool = False

    @classmethod
    def reaching(cls, below: float, above: float, se: float, alpha: float) -> "Student":
        """Return the rule whose interval at `alpha` reaches so far below and above the estimate."""
        critical = critical_value(math.inf, alpha / 2)
        return cls(sides=Sides(below / critical / se, above / critical / se) if se else SYMMETRIC)

    def pivots(
        self, value: Numbers, variance: Numbers, influence: Influence, design: Design
    ) -> list[Pivot]:
        df = self.df or math.inf
        if self.df is None and design.is_clustered:
            df = design.degrees_of_freedom(design.weight, influence.labelled)
        groups = design.per_group.each(value, (variance + self.model_variance) ** 0.5, df)
        return [Pivot(value, se, df, self.sides) for value, se, df in groups]


NORMAL = Student()
