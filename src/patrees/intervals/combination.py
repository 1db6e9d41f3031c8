"""The interval of a function of several fitted numbers, such as a difference or a ratio."""

import math
from dataclasses import dataclass

import numpy as np

from patrees.core.component import Component, correlated_sets, covariance_in_frame, share_units
from patrees.core.errors import InputError
from patrees.core.estimate import Combination, Entry
from patrees.core.pivot import Pivot, Sides, Tails, critical_value, satterthwaite_df, student_tails

# The components' intervals are compared at the 95% level, whatever level is asked for.
_COMPARED_TAIL = 0.025
# The exponential of anything larger leaves the floats.
_LARGEST_EXPONENT = 700.0


@dataclass(eq=False, slots=True)
class LogPivot(Pivot):
    """`exp(log θ̂ ± t·se)`, for a positive value whose `se` is that of its logarithm."""

    def bound(self, critical: float) -> float:
        if math.isinf(self.se):
            return math.copysign(math.inf, critical)
        return math.exp(min(math.log(self.value) + critical * self.se, _LARGEST_EXPONENT))

    def tails(self, null: float) -> Tails:
        return student_tails(math.log(self.value / null), self.se, self.df)


def pivot_of(entry: Entry) -> Pivot | InputError:
    """Return the pivot of one entry of an estimate, or the reason why it has none."""
    if isinstance(entry, InputError):
        return entry
    return _combined(entry) if isinstance(entry, Combination) else entry.pivot


def _combined(combination: Combination) -> Pivot:
    """Return the delta method's pivot, with the variance `sᵀCs` and Satterthwaite's df.

    Here `s` holds the slopes and `C` is the covariance of the components.
    """
    slopes, components = combination.slopes, list(combination.slopes)
    parts = [((slope * each.pivot.se) ** 2, each.pivot.df) for each, slope in slopes.items()]
    variance = independent_variance = sum(part for part, _ in parts)
    shape = LogPivot if combination.is_on_log_scale else Pivot
    if math.isinf(variance):
        return shape(combination.value, math.inf)
    df = satterthwaite_df(*parts)
    for members in correlated_sets(components):
        correlated = [components[member] for member in members]
        covariance = covariance_in_frame(correlated)
        np.fill_diagonal(covariance, 0.0)
        in_frame = np.array([slopes[component] for component in correlated])
        variance += float(in_frame @ covariance @ in_frame)
        # Pairing cannot cancel mistakes that no label shows: two systems may differ on rare items.
        floors = (slopes[each] ** 2 * each.pivot.variance_floor for each in correlated)
        variance = max(variance, *floors)
    if share_units(components):
        # Components from the same clusters do not add to each other's degrees of freedom.
        df = min(df, max(component.pivot.df for component in components))
    pivot = shape(combination.value, math.sqrt(variance), df)
    if combination.is_on_log_scale:  # which straightens the components' lean by itself
        return pivot
    return _leaning(pivot, slopes, math.sqrt(independent_variance))


def _leaning(pivot: Pivot, slopes: dict[Component, float], independent_se: float) -> Pivot:
    """Let each side reach as far as the components' intervals do that way (Newcombe's method).

    A side reaches `√Σ(slope × reach)²`, so a proportion or a skewed mean keeps its lean. The lean
    is scaled by the share of the variance that pairing leaves, since it cancels with the errors.
    """
    critical = critical_value(pivot.df, _COMPARED_TAIL)

    def reach(direction: float) -> float:
        reaches = (
            slope
            * (each.pivot.bound(math.copysign(critical, direction * slope)) - each.pivot.value)
            for each, slope in slopes.items()
        )
        return math.hypot(*reaches) / critical

    below, above = reach(-1), reach(1)
    if not independent_se:
        # Proportions of 0 or 1 have no standard error, but their intervals have a width.
        pivot.se = independent_se = max(below, above)
    if independent_se:
        unpaired = min((pivot.se / independent_se) ** 2, 1.0)
        pivot.sides = Sides(
            *(1 + unpaired * (side / independent_se - 1) for side in (below, above))
        )
    return pivot
