"""The interval of a function of several fitted numbers, such as a difference or a ratio."""

import math
from dataclasses import dataclass

import numpy as np

from patrees.core.component import Component, correlated_sets, covariance_in_frame, share_units
from patrees.core.errors import InputError
from patrees.core.estimate import Combination, Entry
from patrees.core.pivot import SYMMETRIC, Pivot, Sides, Tails, satterthwaite_df
from patrees.intervals.fieller import FiellerPivot
from patrees.intervals.unseen_unit import UnseenUnitPivot

# The exponential of anything larger leaves the floats.
_LARGEST_EXPONENT = 700.0


@dataclass(eq=False, slots=True, kw_only=True)
class LogPivot(Pivot):
    """The exponential of the interval of a `logarithm`, whose `se` it keeps."""

    logarithm: Pivot

    def bound(self, critical: float) -> float:
        if math.isinf(self.se):
            return math.copysign(math.inf, critical)
        return math.exp(min(self.logarithm.bound(critical), _LARGEST_EXPONENT))

    def tails(self, null: float) -> Tails:
        return self.logarithm.tails(math.log(null))


def pivot_of(entry: Entry) -> Pivot | InputError:
    """Return the pivot of one entry of an estimate, or the reason why it has none."""
    if isinstance(entry, InputError):
        return entry
    if not isinstance(entry, Combination):
        return entry.pivot
    pivot = _combined(entry)
    if entry.is_on_log_scale:
        # The logarithm straightens the components' skew by itself.
        if isinstance(pivot, UnseenUnitPivot):
            pivot.sources = [source.skewed(0.0) for source in pivot.sources]
        pivot.value, pivot.sides = math.log(entry.value), SYMMETRIC
        pivot = LogPivot(entry.value, pivot.se, pivot.df, logarithm=pivot)
    if entry.drift is not None:
        pivot = _of_ratio(entry, entry.drift, pivot)
    pivot.limits = entry.limits
    return pivot


def _of_ratio(ratio: Combination, drift: dict[Component, float], delta: Pivot) -> Pivot:
    """Return Fieller's pivot. The denominator, scaled to 1, has minus the `drift` for slopes."""

    def if_true(value: float) -> Pivot:
        step = value - ratio.value
        slopes = {each: slope + step * drift.get(each, 0.0) for each, slope in ratio.slopes.items()}
        return _combined(Combination(ratio.value, slopes))

    denominator = _combined(Combination(1.0, {each: -slope for each, slope in drift.items()}))
    doubt = denominator.tails(0.0).greater
    return FiellerPivot(ratio.value, delta.se, at_estimate=delta, if_true=if_true, doubt=doubt)


def _combined(combination: Combination) -> Pivot:
    """Return the delta method's pivot, with the variance `sᵀCs` and Satterthwaite's df.

    Here `s` holds the slopes and `C` is the covariance of the components.
    """
    slopes, components = combination.slopes, list(combination.slopes)
    parts = [((slope * each.pivot.se) ** 2, each.pivot.df) for each, slope in slopes.items()]
    variance = independent_variance = sum(part for part, _ in parts)
    if math.isinf(variance):
        return Pivot(combination.value, math.inf)
    df = satterthwaite_df(*parts)
    for members in correlated_sets(components):
        correlated = [components[member] for member in members]
        covariance = covariance_in_frame(correlated)
        np.fill_diagonal(covariance, 0.0)
        in_frame = np.array([slopes[component] for component in correlated])
        variance += float(in_frame @ covariance @ in_frame)
    if share_units(components):
        # Components from the same clusters do not add to each other's degrees of freedom.
        df = min(df, max(component.pivot.df for component in components))
    pivot = Pivot(combination.value, math.sqrt(max(variance, 0.0)), df)
    terms = [(s, c.pivot) for c, s in slopes.items() if isinstance(c.pivot, UnseenUnitPivot)]
    if terms and len(terms) == len(slopes):
        return UnseenUnitPivot.combined(pivot, terms)
    if independent_variance:
        pivot.sides = _sides(slopes, independent_variance, variance)
    return pivot


def _sides(slopes: dict[Component, float], independent_variance: float, variance: float) -> Sides:
    """Let each side reach as far as the components' intervals do that way (Newcombe's method).

    A side reaches `√Σ(slope × reach)²`. The lean is scaled by the share of the variance that
    pairing leaves, since it cancels with the errors.
    """
    unpaired = min(variance / independent_variance, 1.0)

    def side(direction: float) -> float:
        reaches = (
            slope * pivot.se * (pivot.sides.above if direction * slope > 0 else pivot.sides.below)
            for slope, pivot in zip(slopes.values(), (each.pivot for each in slopes), strict=True)
        )
        return 1 + unpaired * (math.hypot(*reaches) / math.sqrt(independent_variance) - 1)

    return Sides(side(-1), side(1))
