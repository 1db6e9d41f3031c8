"""A request's result: one value, or one for each term or group."""

import gc
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from patrees.core.errors import InputError, listing, printable
from patrees.core.interval import Pivot
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.inference import cautions
from patrees.inference.cautions import Caution
from patrees.inference.pivots import infer, labels_needed, parts_of, require_labels
from patrees.inputs.request import Request
from patrees.methods.classical import Classical
from patrees.methods.method import Method
from patrees.results.result import Result, Results, Tree

_NO_ANSWER = "no answer; each one's row gives the reason"


def solve(request: Request, estimand: Estimand, sample: Sample) -> Result | Results:
    """Warnings are kept in the result, for the caller to raise or print."""
    # Groups make many small objects, for which the collector would walk the whole heap again and
    # again. A user's method might leave cycles behind, but `auto` leaves none.
    pauses = estimand.is_split and request.method.uses_scale and gc.isenabled()
    try:
        if pauses:
            gc.disable()
        return _solve(request, estimand, sample)
    finally:
        if pauses:
            gc.enable()


def _solve(request: Request, estimand: Estimand, sample: Sample) -> Result | Results:
    is_by_group = estimand.index_name == "group"
    if is_by_group or not estimand.is_split:
        require_labels(len(sample.y))
        sample.design.require_labels()
    parts = parts_of(estimand, sample)
    # Groups that are compared may be sampled at different rates.
    shared = list(
        cautions.about_table(
            request, estimand, sample, [sample] if "by" in request.columns else parts
        )
    )
    pivots = infer(estimand, request.method, parts, request.settings)
    classical = _labels_only(estimand, Classical(), parts, request)
    own_way = request.method.labels_only()
    plain = _labels_only(estimand, own_way, parts, request) if own_way else classical

    results, found = {}, {}
    for position, pivot, *others in zip(estimand.wanted, pivots, plain, classical, strict=True):
        name, own = estimand.names[position], estimand.rests_on(parts, position)
        fields = _asked(
            request,
            estimand,
            own[:1] if is_by_group else own,
            estimand.title(sample.name, position),
        )
        fields["design"] = (own[0] if len(own) == 1 else sample).design.description
        if isinstance(pivot, InputError):
            found[name] = [Caution(_NO_ANSWER, str(pivot))]
            if position == 0 and all(isinstance(each, InputError) for each in pivots):
                shared.append(f"No group has an answer. In the first: {pivot}")
        else:
            fields |= _answered(fields, pivot, *others)
            found[name] = list(cautions.about_result(request, estimand, own, position, pivot))
        messages = [*([] if is_by_group else shared), *(each.message for each in found[name])]
        results[name] = Result(**fields, warnings=tuple(dict.fromkeys(messages)))
    if estimand.index_name is None:
        return next(iter(results.values()))
    if estimand.is_simultaneous and "by" in request.columns:
        results = _ranked(results)
    messages = [text for result in results.values() for text in result.warnings]
    return Results(
        title=estimand.title(sample.name),
        index_name=estimand.index_name,
        warnings=(*shared, *_combined(found)) if is_by_group else tuple(dict.fromkeys(messages)),
        design=sample.design.description,
        _results=results,
        _ratio=getattr(estimand, "ratio", None),
        _notes=("Shrunk: the level holds on average over the groups.",) * request.options["shrink"],
        _keeps_order=sample.groups is None or sample.groups.has_own_order,
    )


def unanswered(
    request: Request, estimand: Estimand, samples: Sequence[Sample], title: str
) -> Result:
    """All that is known of a result before anything is estimated."""
    return Result(**_asked(request, estimand, samples, title))


def _asked(
    request: Request, estimand: Estimand, samples: Sequence[Sample], title: str
) -> dict[str, Any]:
    options = request.options
    null = estimand.default_null if options["null"] is None else options["null"]
    return {
        "title": title,
        "n_labelled": sum(len(sample.y) for sample in samples),
        "n_unlabelled": sum(round(sample.unlabelled.size) for sample in samples),
        "method": request.method.label,
        "null": null,
        "simultaneous": estimand.is_simultaneous or None,
        "_has_predictions": request.has_predictions,
        **{key: options[key] for key in ("alpha", "alternative", "population")},
        **estimand.details(null),
    }


def _labels_only(
    estimand: Estimand, method: Method, parts: Sequence[Sample], request: Request
) -> list[Pivot | InputError]:
    try:
        return infer(estimand, method, parts, request.settings)
    except InputError as error:  # a group's labels are alike, and only predictions give it odds
        return [error] * len(estimand.wanted)


def _answered(
    asked: dict[str, Any], pivot: Pivot, plain: Any = None, classical: Any = None
) -> dict[str, Any]:
    alpha, alternative = asked["alpha"], asked["alternative"]
    lower, upper = pivot.interval(alpha, alternative)
    leaves = pivot.leaves() if pivot.leaves else []
    fields = {
        "estimate": pivot.estimate,
        "se": pivot.se,
        "lower": lower,
        "upper": upper,
        "p_value": pivot.p_value(asked["null"], alternative),
        "tree": Tree(leaves) if leaves else None,
    }
    if isinstance(plain, Pivot):
        bounds = plain.interval(alpha, alternative)
        fields["labels_only_lower"], fields["labels_only_upper"] = bounds
        fields["labels_only_estimate"] = plain.value
    if isinstance(classical, Pivot) and math.isfinite(pivot.se + classical.se):
        n = asked["n_labelled"]
        rows = n + asked["n_unlabelled"] if asked["population"] == "finite" else math.inf
        fields["effective_n"] = (
            labels_needed(n, pivot.se / classical.se, rows) if classical.se else float(n)
        )
    return fields


def _ranked(results: dict[Any, Result]) -> dict[Any, Result]:
    """Where all the intervals hold, so do these ranks. A group without one could be anywhere."""
    lowers, uppers = np.sort([[each.lower, each.upper] for each in results.values()], axis=0).T
    lowers, uppers = lowers[~np.isnan(lowers)], uppers[~np.isnan(uppers)]

    def ranked(result: Result) -> Result:
        above = below = 0
        if not math.isnan(result.estimate):
            above = len(lowers) - int(np.searchsorted(lowers, result.upper, "right"))
            below = int(np.searchsorted(uppers, result.lower))
        return replace(result, rank_lower=1 + above, rank_upper=len(results) - below)

    return {name: ranked(result) for name, result in results.items()}


def _combined(found: dict[Any, list[Caution]]) -> list[str]:
    """One warning of each kind, however many groups share it."""
    groups = defaultdict(list)
    for group, own in found.items():
        for kind in dict.fromkeys(caution.kind for caution in own):
            groups[kind].append(printable(group))
    return [
        f"{len(names):,} of {len(found):,} groups ({listing(names)}) "
        f"{'has' if len(names) == 1 else 'have'} {kind}."
        for kind, names in groups.items()
    ]
