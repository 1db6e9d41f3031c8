"""`auto`'s rule: each end of the interval allows for one more sampling unit, unseen, on its side.

The labelled units, rows or clusters, have the influence values `u`, and the design gives the
variance `V`. For the upper end, the unseen unit has the influence

    a = max(max u, g·A, min(A, h·max |o|))

`A` is its `Room`: its influence if its outcome lay at the top of the range. `o` are the units'
influence values without predictions. So it is as large as the largest error seen on that side. It
goes a share `g` of the way to the top where the outcome is discrete or mostly the same. And where
the predictions are mostly exact (`h`), it errs by as much as an outcome differs from the others.
`intervals/scale.py` has `g`, `h` and the discreteness `d`. The unit has the weight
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
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, skewness_about_zero
from patrees.core.design import Design
from patrees.core.influence import Influence
from patrees.core.pivot import Pivot
from patrees.intervals.scale import Scale
from patrees.intervals.unseen_unit import Side, Source, UnseenUnitPivot

# The least whole number at which ten simulated skewed outcomes are covered 95% of the time, on
# average, with 50 to 300 labels.
_LEAN_PER_L_SKEWNESS = 4.0


class Room(NamedTuple):
    """How far one sampling unit could lower the estimate, and raise it."""

    below: float
    above: float

    @classmethod
    def of(cls, design: Design, weight: Array, to_low: Array, to_high: Array) -> "Room":
        """Return the room of a unit whose outcomes all go to one end of their range.

        `to_low` and `to_high` are the errors that each label would then have, and `weight` is its
        weight in the estimate. Over the units' totals `A` on one side, the room is `ΣA²/ΣA`: that
        of a unit where it would weigh most.
        """
        totals = np.concatenate([design.labelling_totals(weight * e) for e in (to_low, to_high)])
        return cls(
            size_biased_mean(np.maximum(-totals, 0)), size_biased_mean(np.maximum(totals, 0))
        )


class Borrowed(NamedTuple):
    """What a thin group learns of its errors from the other groups."""

    variance: float
    df: float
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

    influence_weight: Array
    room: Room
    scale: Scale
    outcome_influence: Array
    inherits_skew: bool = True
    parameters: int = 1
    borrowed: Borrowed | None = None

    def pivot(self, value: float, variance: float, influence: Influence, design: Design) -> Pivot:
        errors = design.within_strata(influence.labelled - influence.expected)
        df = design.degrees_of_freedom(self.influence_weight, errors)
        df = max(min(df, len(errors) - self.parameters), 1.0)
        df += self.borrowed.df if self.borrowed else 0.0
        if math.isinf(variance):
            return Pivot(value, math.inf, df)
        units = np.sort(design.labelling_totals(errors))
        outcomes = design.labelling_totals(design.within_strata(self.outcome_influence))
        scale, of_outcome, of_mistakes, lean = self.scale, 0.0, 0.0, 0.0
        squares = min(float(units.dot(units)), variance)
        if self.inherits_skew and variance:
            per_skewness = squares**1.5 / math.sqrt(len(units))
            of_outcome = scale.discreteness * skewness_about_zero(outcomes) * per_skewness
            of_mistakes = skewness_about_zero(units) * per_skewness
            lean = self._lean(units) * (squares / variance) ** 1.5
        mistake = scale.agreement * float(np.abs(outcomes).max())

        def side(sign: int, farthest: float, room: float) -> Side:
            third = sign * of_outcome
            third += scale.agreement * max(sign * of_mistakes - max(third, 0.0), 0.0)
            gross = max(scale.grossness * room, min(room, mistake))
            return Side(max(sign * farthest, 0.0), gross, third)

        below = side(-1, float(units[0]), self.room.below)
        above = side(1, float(units[-1]), self.room.above)
        errors_variance = squares + (self.borrowed.variance if self.borrowed else 0.0)
        return UnseenUnitPivot.of(
            value, df, [Source(variance, errors_variance, below, above)], lean
        )

    def _lean(self, sorted_units: Array) -> float:
        """Return `4·(1 − d)·τ/√units`."""
        tau = self.borrowed.l_skewness if self.borrowed else l_skewness(sorted_units)
        continuity = 1 - self.scale.discreteness
        return _LEAN_PER_L_SKEWNESS * continuity * tau / math.sqrt(len(sorted_units))


def size_biased_mean(sizes: Array) -> float:
    """Return `Σx²/Σx`, the mean of values that are each weighted by their own size."""
    total = float(np.add.reduce(sizes))
    return float(sizes.dot(sizes / total)) if total else 0.0


def l_skewness(ordered: Array) -> float:
    """Return Hosking's ratio of L-moments for sorted values. An outlier counts once, not cubed."""
    place, curve = _legendre(len(ordered))
    ordered = ordered - ordered[len(ordered) // 2]
    spread = float(ordered.dot(place))
    return float(ordered.dot(curve)) / spread if spread > 0 else 0.0


@lru_cache(maxsize=64)
def _legendre(count: int) -> tuple[Array, Array]:
    """Return the first two Legendre polynomials at the mid-ranks, each with mean zero."""
    place = (2 * np.arange(count) + 1) / count - 1
    return place, 1.5 * (place**2 - np.mean(place**2))
