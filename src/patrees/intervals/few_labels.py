"""`auto`'s rule: each end of the interval allows for one more sampling unit, unseen, on its side.

The labelled units, rows or clusters, have the influence values `u`, and the design gives the
variance `V`. For the upper end, the unseen unit has the influence

    a = max(max u, g·A, min(A, h·max |o|))

`A` is its `Room`: its influence if its outcome lay at the top of the range. `o` are the units'
influence values without predictions. So it is as large as the largest error seen on that side. It
goes a share `g` of the way to the top where the outcome is discrete or mostly the same. And where
the predictions are mostly exact (`h`), it errs by as much as an outcome differs from the others.
`scale.py` has `g`, `h` and the discreteness `d`. The unit has the weight
`λ = a²/(a² + Σu²)`, which is 1 if the labels show no error at all, and fades as they show more.

`unseen_unit.py` turns this into an end. It also takes two measures of skew:

- `K = K₀ + h·max(Σu³ − max(K₀, 0), 0)`, the estimate's third cumulant. A discrete outcome gives it
  `K₀ = d·Σo³·(Σu²/Σo²)^1.5`, so that a proportion gets nearly Jeffreys's interval. Where mistakes
  are rare, their own skew may lengthen an end too, but it shortens none.
- `lean = 4·(1 − d)·τ/√units·(Σu²/V)^1.5`, for a continuous outcome, whose long tail the labels may
  lack. `τ` is the L-skewness of `u`, which unlike the skewness shows in a sample without outliers.

The lower end is the mirror image of the upper.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array, Numbers, PerGroup, larger, quotient, smaller
from patrees.core.design import Design, Influence
from patrees.core.pivot import Pivot
from patrees.intervals.scale import Scale
from patrees.intervals.unseen_unit import Side, UnseenUnitPivot

# The least whole number at which ten simulated skewed outcomes are covered 95% of the time, on
# average, with 50 to 300 labels.
_LEAN_PER_L_SKEWNESS = 4.0


class Room(NamedTuple):
    """How far one sampling unit could lower the estimate, and raise it."""

    below: Numbers
    above: Numbers

    @classmethod
    def of(cls, design: Design, weight: Array | float, to_low: Array, to_high: Array) -> "Room":
        """Return the room of a unit whose outcomes all go to one end of their range.

        `to_low` and `to_high` are the errors that each label would then have, and `weight` is its
        weight in the estimate. Over the units' totals `A` on one side, the room is `ΣA²/ΣA`: that
        of a unit where it would weigh most.
        """
        ends = design.labelling_totals(weight * to_low), design.labelling_totals(weight * to_high)
        totals, per_group = np.concatenate(ends), design.per_total.joined(design.per_total)
        above = np.maximum(totals, 0.0)
        return cls(per_group.size_biased_mean(above - totals), per_group.size_biased_mean(above))


class Borrowed(NamedTuple):
    """What a thin group learns of its errors from the other groups."""

    variance: Numbers
    df: Numbers
    l_skewness: float


@dataclass(eq=False, slots=True)
class FewLabels:
    """The rule, with what it needs to know of one fit.

    Attributes
    ----------
    influence_weight
        Each label's weight in the estimate: `1/n` for a plain mean.
    room, scale
        They give `A`, and `d`, `g` and `h`.
    outcome_influence
        The labels' influence values without predictions.
    inherits_skew
        Whether the estimate takes any skew from the outcome. A log odds does not.
    parameters
        How many were fitted to the labels. The degrees of freedom are at most `n` less that.
    borrowed
        For a thin group, more variance and degrees of freedom, and all the errors' L-skewness.
    """

    allows_for_rare_events = True

    influence_weight: Array | float
    room: Room
    scale: Scale
    outcome_influence: Array
    inherits_skew: bool = True
    parameters: int = 1
    borrowed: Borrowed | None = None

    def pivots(
        self, value: Numbers, variance: Numbers, influence: Influence, design: Design
    ) -> list[Pivot]:
        errors = design.within_strata(influence.labelled - influence.expected)
        df = design.degrees_of_freedom(self.influence_weight, errors)
        df = larger(smaller(df, design.labels - self.parameters), 1.0)

        # `u` and `o` are as in the formulas above, and a `third` is a third cumulant.
        scale, per_group, u = self.scale, design.per_total, design.labelling_totals(errors)
        o = design.labelling_totals(design.within_strata(self.outcome_influence))
        squares, units = smaller(per_group.dot(u, u), variance), per_group.size(u)
        outcome_third = mistakes_third = lean = 0.0
        if self.inherits_skew:
            per_skewness = squares**1.5 / units**0.5
            outcome_third = scale.discreteness * per_group.skewness(o) * per_skewness
            mistakes_third = per_group.skewness(u) * per_skewness
        if self.inherits_skew and not scale.is_proportion:
            tau = self.borrowed.l_skewness if self.borrowed else l_skewness(u, per_group)
            lean = _LEAN_PER_L_SKEWNESS * (1 - scale.discreteness) * tau / units**0.5
            lean *= quotient(squares, variance) ** 1.5
        if self.borrowed:
            df, squares = df + self.borrowed.df, squares + self.borrowed.variance
        mistake = scale.agreement * per_group.max(np.abs(o))

        def side(sign: int, farthest: Numbers, room: Numbers) -> Side:
            third = sign * outcome_third
            third += scale.agreement * larger(sign * mistakes_third - larger(third, 0.0), 0.0)
            gross = larger(scale.grossness * room, smaller(room, mistake))
            return Side(variance, squares, larger(farthest, 0.0), gross, third)

        below = side(-1, per_group.max(-u), self.room.below)
        above = side(1, per_group.max(u), self.room.above)
        return UnseenUnitPivot.of_each(design.per_group, value, df, (below, above), lean)


class _KnownOnEveryRow:
    """`θ̂ ± z·se` for a number that needs no label, in the form that combines with `auto`'s."""

    allows_for_rare_events = True

    def pivots(
        self, value: Numbers, variance: Numbers, influence: Influence, design: Design
    ) -> list[Pivot]:
        side = Side(variance, 0.0, 0.0, 0.0, 0.0)
        return UnseenUnitPivot.of_each(design.per_group, value, math.inf, (side, side), lean=0.0)


KNOWN_ON_EVERY_ROW = _KnownOnEveryRow()


def l_skewness(values: Array, per_group: PerGroup = ONE_GROUP) -> Numbers:
    """Return Hosking's ratio of L-moments. An outlier counts once, and not cubed.

    With `p` for a value's mid-rank, from −1 to 1, it is `1.5·Σx(p² − mean p²)/Σxp`.
    """
    ordered, per_group, ranks = per_group.sort(values)
    count = per_group.size(ordered)
    place = (ranks + 0.5) * per_group.repeat(quotient(2.0, count)) - 1
    moments = per_group.centred(ordered)[1] * place
    return 1.5 * quotient(per_group.dot(moments, place), per_group.sum(moments))
