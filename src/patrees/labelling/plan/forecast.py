"""From a pilot, the half-width that any number of labels would give."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from patrees.core.errors import InputError
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.design.survey_design import SurveyDesign
from patrees.inputs.checked import checked
from patrees.inputs.request import Request
from patrees.intervals.looks import RepeatedLooks
from patrees.labelling.plan.result import Plan
from patrees.methods.classical import CLASSICAL, labels_only_form
from patrees.methods.estimator import infer_one
from patrees.methods.method import Method
from patrees.results.assemble import answer
from patrees.results.collection import Results

# A plan is for at least this many labels, and the search for one ends at that many.
_FEWEST, _MOST = 10, 10**18
_POINTS_ON_CURVE = 40


class _Counts(NamedTuple):
    """What a plan counts: labels or clusters.

    `pilot` of them are labelled and the table has `available`. Drawn as the pilot was, `whole`
    would label every row.
    """

    unit: str
    pilot: int
    available: int
    whole: float


@dataclass(frozen=True)
class _Forecast:
    """The variance at `n` labels: `table + labelling·(1/n − 1/N)/(1/pilot − 1/N)`.

    `table` is the variance that is left with all `N` labelled, and `labelling` the rest of the
    pilot's. Beyond `N`, the table itself must grow, and the variance is `table·N/n`.
    """

    pivot: Pivot
    table: float
    labelling: float
    counts: _Counts
    options: Mapping[str, Any]

    def half_width(self, n: int) -> float:
        """Return the mean reach of the interval's closed ends, at `n` labels."""
        pilot, whole = self.counts.pilot, self.counts.whole
        if pilot < whole and n <= whole:
            variance = self.table + self.labelling * ((1 / n - 1 / whole) / (1 / pilot - 1 / whole))
        else:
            variance = self.table * whole / n
        if not variance:
            return 0.0
        df = max(self.pivot.df * (n - 1) / (pilot - 1), 1.0)
        # The lean of a skewed mean fades as 1/√n.
        pivot = self.pivot.forecast(math.sqrt(variance), df, lean=min(math.sqrt(pilot / n), 1.0))
        if self.options["looks"] is not None:
            is_finite = self.options["population"] == "finite"
            information = n / (1 - n / whole) if is_finite else n
            pivot.multiplicity = RepeatedLooks(self.options["looks"], information, is_finite)
        lower, upper = pivot.interval(self.options["alpha"], self.options["alternative"])
        reaches = {"greater": pivot.value - lower, "less": upper - pivot.value}
        return reaches.get(self.options["alternative"], (upper - lower) / 2)

    def needs(self, half_width: float, most: int) -> int | None:
        """Return the fewest labels that give `half_width`, or None if `most` do not."""
        counts = range(min(_FEWEST, self.counts.pilot), most + 1)
        place = bisect_left(counts, True, key=lambda n: self.half_width(n) <= half_width)
        return counts[place] if place < len(counts) else None


def require_plannable(request: Request, half_width: Any) -> None:
    """Refuse a request that cannot be planned for, before its table is read."""
    is_number = isinstance(half_width, Real) and not isinstance(half_width, bool)
    if not (is_number and 0 < float(half_width) < math.inf):
        raise InputError(f"half_width must be a finite number above 0, not {half_width!r}.")
    if "by" in request.columns:
        raise InputError("plan takes no `by`. Plan for each group on its own rows.")
    if not request.helped_by:
        raise InputError("plan compares labels with and without predictions, so it needs one.")
    if request.options["null"] is not None:
        raise InputError("plan takes no `null`: it plans an interval's width, and tests nothing.")
    if request.options["shift"] is not None:
        raise InputError("plan takes no `shift`: it plans for labels drawn from the table itself.")
    if "plan" not in request.method.supports:
        raise InputError(
            f"plan cannot forecast the method {request.method.name!r}. "
            "Use 'auto', 'ppi++' or 'classical'."
        )


def make_plan(request: Request, data: Any, half_width: float) -> Plan:
    """Return the labels that `half_width` needs, with the table's own labels as the pilot."""
    options, method = request.options, request.method
    estimand, sample, notes = checked(request, data)
    result = answer(request, estimand, sample, notes)
    assert not isinstance(result, Results)
    if np.ptp(sample.y) == 0:
        raise InputError(
            f"All {len(sample.y):,} labels of the pilot are {sample.y[0]:.10g}, so they do not "
            "show how much the outcome varies. Label more rows first."
        )
    is_finite, counts = sample.design.finite, _counts(sample)
    unit, pilot, available, _ = counts
    as_finite = sample
    if not is_finite:
        finite_request = replace(request, options={**options, "population": "finite"})
        as_finite = checked(finite_request, data)[1]

    def pivot_by(chosen: Method, rows: Sample) -> Pivot:
        return infer_one(estimand, chosen, [rows], request.settings)

    def forecast(chosen: Method) -> _Forecast:
        pivot, table = pivot_by(chosen, sample), 0.0
        if not is_finite:
            # A finite population's variance is the labelling's alone, and the rest is the table's.
            splitter = chosen if "finite" in chosen.supports else CLASSICAL
            total = pivot if splitter is chosen else pivot_by(splitter, sample)
            table = min(max(total.se**2 - pivot_by(splitter, as_finite).se ** 2, 0.0), pivot.se**2)
        return _Forecast(pivot, table, pivot.se**2 - table, counts, options)

    ours, plain = forecast(method), forecast(labels_only_form(method))
    # Labelling every row leaves the predictions nothing to add, so both curves end at one point.
    if method.uses_predictions and plain.labelling and ours.table:
        plain = replace(plain, table=ours.table, labelling=max(plain.pivot.se**2 - ours.table, 0))
    labels, labels_only = ours.needs(half_width, available), plain.needs(half_width, _MOST)
    if labels_only is None:
        raise InputError(f"No number of labels gives a half_width of {half_width:g}. Raise it.")
    narrowest, warnings = ours.half_width(available), list(result.warnings)
    if labels is None:
        rows = "rows" if unit == "labels" else unit
        warnings.append(
            f"The table's {available:,} {rows} cannot give a half-width of {half_width:,g}: with "
            f"all of them labelled it would be {narrowest:,.4g}. Add unlabelled {rows}, or accept "
            "a wider interval. If only these very rows matter, use population='finite'."
        )
    if "cluster" in request.columns and unit == "labels":
        warnings.append(
            "The pilot's labels are scattered over the clusters, so the plan counts single rows. "
            "To plan for whole clusters, label whole clusters in the pilot."
        )
    marks = [pilot, labels or available, min(labels_only, available)]
    ends = min(marks), min(2 * max(marks), available)
    on_curve = sorted({*marks, *map(round, np.geomspace(*ends, _POINTS_ON_CURVE))})
    return Plan(
        title=result.title,
        labels=labels,
        labels_only=labels_only,
        half_width=float(half_width),
        unit=unit,
        pilot=pilot,
        available=available,
        narrowest=narrowest,
        method=method.label,
        **{key: options[key] for key in ("alpha", "alternative", "population", "looks")},
        warnings=tuple(warnings),
        _curve=tuple((n, ours.half_width(n), plain.half_width(n)) for n in on_curve),
    )


def _counts(sample: Sample) -> _Counts:
    assert sample.outcome is not None
    design, rows, labels = sample.design, len(sample.outcome), len(sample.y)
    if not (isinstance(design, SurveyDesign) and design.survey.labels_by_cluster):
        return _Counts("labels", labels, rows, rows)
    assert design.sampling.cluster is not None
    sizes = design.survey.cluster_sizes
    touched = np.unique(design.sampling.cluster[design.labelled_places])
    return _Counts("clusters", len(touched), len(sizes), len(sizes) * sizes[touched].sum() / labels)
