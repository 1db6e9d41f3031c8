"""What several results say together: their covariance, functions of them, and joint tests."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing, printable
from patrees.core.estimate import Combination, Entry, Estimate, value_of
from patrees.core.fit import StoredComponent
from patrees.core.pivot import Pivot
from patrees.estimands.estimand import Estimand
from patrees.intervals.combination import LogPivot, pivot_of
from patrees.intervals.looks import over_looks
from patrees.intervals.unseen_unit import UnseenUnitPivot
from patrees.intervals.wald import WaldTest, wald_test
from patrees.results.fields import (
    Fields,
    RowCounts,
    effective_n,
    interval_fields,
    labels_only_fields,
)

Function = Callable[[Array], float]

# A function is tried this many standard errors away from the estimates. It is too curved if it
# departs from its tangent there by more than this share of its own reach. For a ratio that happens
# once the denominator lies within about 5 standard errors of zero.
_REACH = 1.96
_MOST_CURVATURE = 0.5
# A normal curve describes a count from about this many events on.
_FEW_EVENTS = 5

_CURVED = (
    "The function is far from linear over the range that the estimates could take, as a ratio is "
    "when its denominator could be near zero. The interval rests on a straight line, so it may "
    "miss more often than it says. Label more rows."
)
_FLAT = (
    "The interval has zero width, because the function does not move with the estimates, or their "
    "errors are zero. A comparison or a rounding has no slope: derive the difference instead."
)
_RARE = (
    f"A result rests on fewer than {_FEW_EVENTS} events or mistakes, too few for a Wald test, "
    "whose p-value may be too small. Use the results' own p-values, with `simultaneous`."
)


@dataclass(frozen=True, eq=False)
class JointEstimates:
    """The estimates behind a `Results`, with no reference to the table.

    `estimate` is by the chosen method, `labels_only` by its form for the labels alone, and
    `classical` by the method against which `effective_n` is measured.
    """

    estimand: Estimand
    estimate: Estimate
    labels_only: Estimate
    classical: Estimate
    rows: RowCounts
    is_shrunk: bool

    def covariance(self) -> Array:
        """Return the correlations times the standard errors, with NaN where there is no answer."""
        self._refuse_shrink()
        pivots = map(pivot_of, self.estimate.entries)
        errors = np.array([p.se if isinstance(p, Pivot) else math.nan for p in pivots])
        covariance = self.estimate.correlation()
        # Independent results stay uncorrelated even if one's error is infinite.
        is_needed = (covariance != 0) | np.isnan(np.add.outer(errors, errors))
        with np.errstate(invalid="ignore"):
            np.multiply(covariance, np.outer(errors, errors), out=covariance, where=is_needed)
        return covariance

    def derive(self, function: Function, asked: Mapping[str, Any]) -> tuple[Fields, list[str]]:
        """Return the fields of a function of the estimates, and the warnings that it earns."""
        self._refuse_shrink()
        estimate = self.estimate.moved_to(map(_reported, self.estimate.entries))
        derivatives = estimate.derivatives(function)
        used = np.flatnonzero(derivatives).tolist()
        pivot = _transformed(estimate, function, asked, derivatives)
        if isinstance(pivot, InputError):
            raise pivot
        fields = {**asked, **self._counts(used), **interval_fields(pivot, asked)}
        fields |= labels_only_fields(_transformed(self.labels_only, function, asked), asked)
        if fields["n_labelled"]:
            fields["effective_n"] = effective_n(
                fields, _transformed(self.classical, function, asked)
            )
        if pivot.se == 0 and asked["population"] == "infinite":
            return fields, [_FLAT]
        return fields, [_CURVED] if _is_curved(estimate, used, function, pivot.se) else []

    def test(self, positions: Sequence[int], null: float) -> tuple[WaldTest, list[str]]:
        """Test that the true values at these positions all equal `null`, with any warnings."""
        self._refuse_shrink()
        estimate = self.estimate.take(positions)
        pivots = [pivot_of(entry) for entry in estimate.entries]
        usable = [p for p in pivots if isinstance(p, Pivot) and 0 < p.se < math.inf]
        if len(usable) < len(pivots):
            named = zip(estimate.names, pivots, strict=True)
            names = listing(printable(name) for name, pivot in named if pivot not in usable)
            raise InputError(
                f"A Wald test needs a standard error above 0 and finite, which {names} lacks. "
                "Name the other results, or label more rows."
            )
        gaps = np.array([_gap(pivot, null) / pivot.se for pivot in usable])
        test = wald_test(estimate, gaps, min(pivot.df for pivot in usable))
        is_rare = any(
            isinstance(each.pivot, UnseenUnitPivot) and each.pivot.events < _FEW_EVENTS
            for each in estimate.components
        )
        return test, [_RARE] if is_rare else []

    def _counts(self, used: Sequence[int]) -> Fields:
        """Return the count of rows in all the samples on which the used entries rest."""
        every_sample, samples = range(len(self.rows.labelled)), set[int]()
        for entry in used:
            question, position, stretch = self.estimand.locate(self.estimand.wanted[entry])
            samples.update(question.rests_on(every_sample[stretch], position))
        return self.rows.within(samples)

    def _refuse_shrink(self) -> None:
        if self.is_shrunk:
            raise InputError(
                "'shrink' does not go with covariance, derive or test: shrunken groups are pulled "
                "towards each other, and their intervals hold only on average. Leave it out."
            )


def _reported(entry: Entry) -> float:
    """Return an entry's estimate as its result shows it, cut to any bounds."""
    if isinstance(entry, Combination):
        return min(max(entry.value, entry.limits[0]), entry.limits[1])
    return entry.pivot.estimate if isinstance(entry, StoredComponent) else value_of(entry)


def _gap(pivot: Pivot, null: float) -> float:
    """Return how far the estimate lies from the null, on the scale of its standard error."""
    return math.log(pivot.value / null) if isinstance(pivot, LogPivot) else pivot.value - null


def _transformed(
    estimate: Estimate,
    function: Function,
    asked: Mapping[str, Any],
    derivatives: Array | None = None,
) -> Pivot | InputError:
    """Return the pivot of a function of an estimate, or the reason why it has none."""
    slopes = estimate.derivatives(function) if derivatives is None else derivatives
    derived = estimate.linearised(function(estimate.values), slopes)
    (entry,) = derived.entries
    if isinstance(entry, InputError):
        return InputError(f"The function needs a result that has no answer. For one: {entry}")
    if not (np.isfinite(derived.values).all() and np.isfinite(slopes).all()):
        return InputError(
            "The function has no finite value, or no finite slope, at the estimates, as when it "
            "divides by zero or takes the logarithm of zero."
        )
    return over_looks(pivot_of(entry), entry, asked["looks"], asked["population"] == "finite")


def _is_curved(estimate: Estimate, used: list[int], function: Function, se: float) -> bool:
    """Return whether `|g(θ + d) + g(θ − d) − 2g(θ)|/2` is large beside the interval's reach, for
    a step `d` along any principal axis of the errors."""
    if not used or math.isinf(se):
        return False
    values, inputs = estimate.values, estimate.take(used)
    pivots = [pivot_of(entry) for entry in inputs.entries]
    errors = np.array([_natural_se(pivot) for pivot in pivots if isinstance(pivot, Pivot)])
    axes = np.diag(errors)
    if not inputs.has_independent_entries:
        variances, directions = np.linalg.eigh(inputs.correlation())
        axes = (directions * np.sqrt(variances.clip(0))).T * errors
    centre, step = function(values), np.zeros(len(values))
    allowed = _MOST_CURVATURE * _REACH * se + 1e-9 * abs(centre)
    for axis in axes:
        step[used] = _REACH * axis
        if not abs((function(values + step) + function(values - step)) / 2 - centre) <= allowed:
            return True
    return False


def _natural_se(pivot: Pivot) -> float:
    """Return the standard error of the value itself, where `se` is that of its logarithm."""
    return pivot.se * pivot.value if isinstance(pivot, LogPivot) else pivot.se
