"""A request's result: its numbers, those of the labels alone beside them, and its warnings."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from patrees import diagnostics
from patrees.core.component import Fitted
from patrees.core.errors import Caution, InputError, listing, printable
from patrees.core.estimate import Entry, Estimate, slopes_of
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.inputs.notes import Notes
from patrees.inputs.request import Request
from patrees.methods.classical import CLASSICAL, labels_only_form
from patrees.methods.estimator import require_labels
from patrees.methods.inference import details_of, infer
from patrees.methods.method import Method, Unsupported
from patrees.results.collection import Results
from patrees.results.extra_columns import extra_columns
from patrees.results.fields import Fields, effective_n, interval_fields, labels_only_fields
from patrees.results.joint import JointEstimates, RowCounts
from patrees.results.publish import Axis
from patrees.results.result import Result, Tree

_NO_ANSWER = "no answer; each one's row gives the reason"
_SHRUNK = "Shrunk: the level holds on average over the groups."


class _Numbers(NamedTuple):
    """One method's estimate, and each result's fields and standard error from it."""

    estimate: Estimate
    fields: list[Fields]
    errors: list[float]


def answer(request: Request, estimand: Estimand, table: Sample, notes: Notes) -> Result | Results:
    """Return the request's result. It holds its warnings, for the caller to raise or print."""
    # An odds ratio names the group that lacks labels, where any other question blames the table.
    if estimand.has_groups or not estimand.is_split:
        require_labels(table)
    if estimand.shift and not table.unlabelled.size:
        raise InputError(
            "`shift` asks about the unlabelled rows, and there are none. Add the new rows, with a "
            "blank outcome or as `--unlabelled`."
        )
    parts = estimand.parts(table)
    table_warnings = list(diagnostics.about_table(request, estimand, table, parts, notes))
    try:
        estimate, pivots = infer(estimand, request.method, parts, request.settings)
    except Unsupported as refusal:
        raise InputError(*refusal.args) from None
    if all(isinstance(pivot, InputError) for pivot in pivots):
        table_warnings.append(f"No group has an answer. In the first: {pivots[0]}")

    fields, found = [], []
    axis = Axis(table.name, extra_columns(request, estimand, table.name))
    for position, entry, pivot in zip(estimand.wanted, estimate.entries, pivots, strict=True):
        question, place, stretch = estimand.locate(position)
        samples = question.rests_on(parts[stretch], place)
        title = estimand.title(table.name, position)
        asked = _asked(request, estimand, question.counted(parts[stretch], place), title)
        asked["_axis"] = axis
        asked["design"] = (samples[0] if len(samples) == 1 else table).design.description
        if isinstance(pivot, InputError):
            fields.append(asked)
            found.append([Caution(_NO_ANSWER, str(pivot))])
        else:
            extras = {"tree": _tree(entry), "details": details_of(entry) or None}
            fields.append(asked | interval_fields(pivot, asked) | extras)
            subject = diagnostics.Answer(question, place, samples, pivot, _fitted_slopes(entry))
            found.append(list(diagnostics.about_result(request, subject)))

    classical = _from_labels(request, estimand, parts, CLASSICAL)
    form = labels_only_form(request.method)
    labels_only = classical if form is CLASSICAL else _from_labels(request, estimand, parts, form)
    widths_without_text = _widths_without_text(request, estimand, table)
    results = {}
    for index, (position, result) in enumerate(zip(estimand.wanted, fields, strict=True)):
        if "se" in result:
            result |= labels_only.fields[index]
            result["effective_n"] = effective_n(result, classical.errors[index])
            if widths_without_text and 0 < widths_without_text[index] < math.inf:
                width = _width(pivots[index], request)
                result["text_width_ratio"] = width / widths_without_text[index]
        messages = [] if estimand.has_groups else table_warnings
        own = [caution.message for caution in found[index]]
        # The reason why a result has no answer comes first, where a summary looks for it.
        messages = messages + own if "se" in result else own + messages
        results[estimand.names[position]] = Result(**result, warnings=_distinct(messages))
    if not estimand.index_names:
        return next(iter(results.values()))

    if estimand.is_simultaneous and estimand.rivals(0) is not None:
        results = _ranked(results, estimand)
    if estimand.has_groups:
        warnings = (*table_warnings, *_combined(dict(zip(results, found, strict=True)), estimand))
    else:
        warnings = _distinct([text for result in results.values() for text in result.warnings])
    joint = JointEstimates(
        estimand,
        estimate.detached(),
        labels_only.estimate,
        classical.estimate,
        RowCounts([len(part.y) for part in parts], [round(part.unlabelled.size) for part in parts]),
        is_shrunk=request.options["shrink"],
    )
    return Results(
        title=estimand.title(table.name),
        index_name=", ".join(estimand.index_names),
        warnings=warnings,
        design=table.design.description,
        _results=results,
        _joint=joint,
        _notes=(_SHRUNK,) if request.options["shrink"] else (),
        _keeps_order=table.groups is None or table.groups.has_own_order,
    )


def unanswered(
    request: Request, estimand: Estimand, samples: Sequence[Sample], title: str
) -> Result:
    """Return all that is known of a result before anything is estimated."""
    return Result(**_asked(request, estimand, samples, title))


def _asked(request: Request, estimand: Estimand, samples: Sequence[Sample], title: str) -> Fields:
    """Return the fields that say what was asked, and of how many rows."""
    options, question = request.options, estimand.within_group
    null = question.default_null if options["null"] is None else options["null"]
    return {
        "title": title,
        "n_labelled": sum([len(sample.y) for sample in samples]),
        "n_unlabelled": sum([round(sample.unlabelled.size) for sample in samples]),
        "method": request.method.label,
        "alpha": options["alpha"],
        "alternative": options["alternative"],
        "population": options["population"],
        "null": null,
        "simultaneous": estimand.is_simultaneous or None,
        "shift": options["shift"],
        "looks": options["looks"],
        "_helped_by": request.helped_by,
        "_shows_p_value": question.has_natural_null or request.asks_for_test,
        "_uses_predictions": request.method.uses_predictions,
        **question.details(null),
    }


def _from_labels(
    request: Request, estimand: Estimand, parts: Sequence[Sample], method: Method
) -> _Numbers:
    """Return what a method that uses the labels alone gives, for comparison."""
    try:
        estimate, pivots = infer(estimand, method, parts, request.settings)
    except InputError as error:  # a group's labels are alike, and only predictions give it odds
        estimate = Estimate.unanswered(estimand.wanted, error)
        pivots = [InputError()] * len(estimand.wanted)
    is_shown = method is labels_only_form(request.method)
    return _Numbers(
        estimate.detached() if estimand.index_names else estimate,
        [labels_only_fields(pivot, request.options) for pivot in pivots] if is_shown else [],
        [pivot.se if isinstance(pivot, Pivot) else math.nan for pivot in pivots],
    )


def _widths_without_text(request: Request, estimand: Estimand, table: Sample) -> list[float]:
    """Return each result's width if the table had no text, to show what the text added."""
    method = request.method.without_text()
    if table.labelled.text is None or method is None:
        return []
    try:
        pivots = infer(estimand, method, estimand.parts(table.without_text()), request.settings)[1]
    except InputError:
        return []
    return [_width(pivot, request) for pivot in pivots]


def _width(pivot: Pivot | InputError, request: Request) -> float:
    if isinstance(pivot, InputError):
        return math.nan
    lower, upper = pivot.interval(request.options["alpha"])
    return upper - lower


def _tree(entry: Entry) -> Tree | None:
    """Return the leaves behind an entry. Where it compares groups, each rule names its group."""
    leaves = []
    for component in slopes_of(entry):
        if isinstance(component, Fitted) and component.fit.leaves:
            prefix = f"{component.sample.name}: " if len(slopes_of(entry)) > 1 else ""
            leaves += [leaf._replace(rule=prefix + leaf.rule) for leaf in component.fit.leaves()]
    return Tree(leaves) if leaves else None


def _fitted_slopes(entry: Entry) -> dict[Fitted, float]:
    return {each: slope for each, slope in slopes_of(entry).items() if isinstance(each, Fitted)}


def _ranked(results: Mapping[Hashable, Result], estimand: Estimand) -> dict[Hashable, Result]:
    """Rank each result among its rivals, such as the groups for one term.

    Where all the intervals hold, so do these ranks. A group without one could be anywhere.
    """
    rivals = defaultdict(list)
    for position, name in zip(estimand.wanted, results, strict=True):
        rivals[estimand.rivals(position)].append(name)
    ranked = dict(results)
    for names in rivals.values():
        ends = np.array([[results[name].lower, results[name].upper] for name in names])
        lowers, uppers = np.sort(ends[~np.isnan(ends[:, 0])], axis=0).T
        for name in names:
            result, above, below = results[name], 0, 0
            if not math.isnan(result.estimate):
                above = len(lowers) - int(lowers.searchsorted(result.upper, "right"))
                below = int(uppers.searchsorted(result.lower))
            ranked[name] = replace(result, rank_lower=1 + above, rank_upper=len(names) - below)
    return ranked


def _combined(found: Mapping[Hashable, list[Caution]], estimand: Estimand) -> list[str]:
    """Return one warning of each kind, however many groups share it."""
    names_by_kind = defaultdict(list)
    for name, of_result in found.items():
        for kind in dict.fromkeys(caution.kind for caution in of_result):
            names_by_kind[kind].append(printable(name))
    noun = "groups" if len(estimand.index_names) == 1 else "results"
    return [
        f"{len(names):,} of {len(found):,} {noun} ({listing(names)}) "
        f"{'has' if len(names) == 1 else 'have'} {kind}."
        for kind, names in names_by_kind.items()
    ]


def _distinct(messages: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(messages))
