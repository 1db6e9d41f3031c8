"""A request's result: its numbers, those of the labels alone beside them, and its warnings."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import cast

from patrees import diagnostics
from patrees.core.errors import Caution, InputError, listing, printable
from patrees.core.estimate import Estimate, slopes_of
from patrees.core.fit import LiveComponent
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample, Split
from patrees.estimands.estimand import Estimand
from patrees.inputs.notes import Notes
from patrees.inputs.request import Request
from patrees.methods.classical import CLASSICAL, labels_only_form
from patrees.methods.estimator import Inference, details_of, infer
from patrees.methods.method import Method, Unsupported
from patrees.results.collection import Results
from patrees.results.fields import (
    Fields,
    RowCounts,
    effective_n,
    extra_columns,
    interval_fields,
    labels_only_fields,
)
from patrees.results.joint import JointEstimates
from patrees.results.publish import Axis
from patrees.results.result import Result, Tree

_NO_ANSWER = "no answer; each one's row gives the reason"
_SHRUNK = "Shrunk: the level holds on average over the groups."


def answer(request: Request, estimand: Estimand, table: Sample, notes: Notes) -> Result | Results:
    """Return the request's result. It holds its warnings, for the caller to raise or print."""
    _require_rows(estimand, table)
    parts = estimand.parts(table)
    table_warnings = list(diagnostics.about_table(request, estimand, table, parts, notes))
    work = _Work(request, estimand, table, parts)
    if all(isinstance(pivot, InputError) for pivot in work.own.pivots):
        table_warnings.append(f"No group has an answer. In the first: {work.own.pivots[0]}")
    fields, cautions = zip(*map(work.result, range(len(estimand.wanted))), strict=True)
    if estimand.is_simultaneous and estimand.rivals(0) is not None:
        _add_ranks(fields, estimand)

    results = {}
    shared = [] if estimand.has_groups else table_warnings
    for position, own, found in zip(estimand.wanted, fields, cautions, strict=True):
        messages = [caution.message for caution in found]
        # The reason why a result has no answer comes first, where a summary looks for it.
        has_answer = "se" in own
        messages = shared + messages if has_answer else messages + shared
        results[estimand.names[position]] = Result(**own, warnings=_distinct(messages))
    if not estimand.index_names:
        return next(iter(results.values()))
    if estimand.has_groups:
        warnings = (
            *table_warnings,
            *_combined(dict(zip(results, cautions, strict=True)), estimand),
        )
    else:
        warnings = _distinct([text for result in results.values() for text in result.warnings])
    return Results(
        title=estimand.title(table.name),
        index_name=", ".join(estimand.index_names),
        warnings=warnings,
        design=table.design.description(),
        _results=results,
        _joint=work.joint_estimates(),
        _notes=(_SHRUNK,) if request.options["shrink"] else (),
        _keeps_order=table.groups is None or table.groups.has_own_order,
    )


def _require_rows(estimand: Estimand, table: Sample) -> None:
    # An odds ratio names the group that lacks labels, where any other question blames the table.
    if estimand.has_groups or not estimand.is_split:
        table.design.require_labels()
    if estimand.shift and not table.unlabelled.size:
        raise InputError(
            "`shift` asks about the unlabelled rows, and there are none. Add the new rows, with a "
            "blank outcome or as `--unlabelled`."
        )


class _Work:
    """The inference by the request's `own` method, and those that are shown beside it."""

    def __init__(
        self, request: Request, estimand: Estimand, table: Sample, parts: Sequence[Sample]
    ) -> None:
        self._request, self._estimand, self._table = request, estimand, table
        try:
            self.own = infer(estimand, request.method, parts, request.settings)
        except Unsupported as refusal:
            raise InputError(*refusal.args) from None
        self._classical = self._labels_only = self._beside(CLASSICAL, parts)
        if (form := labels_only_form(request.method)) is not CLASSICAL:
            self._labels_only = self._beside(form, parts)
        self._without_text = None
        if table.labelled.text is not None and (method := request.method.without_text()):
            self._without_text = self._beside(method, estimand.parts(table.without_text()))

        self._grouped = grouped = parts.together if isinstance(parts, Split) else table
        self._rows = RowCounts.of(grouped)
        self._checks = diagnostics.AnswerChecks(request, grouped)
        self._asked = _asked(request, estimand)
        self._asked["_axis"] = Axis(table.name, extra_columns(request, estimand, table.name))

    def _beside(self, method: Method, parts: Sequence[Sample]) -> Inference:
        try:
            return infer(self._estimand, method, parts, self._request.settings)
        except InputError as error:  # a group's labels are alike, and only predictions give it odds
            estimate = Estimate.unanswered(self._estimand.wanted, error)
            return Inference(estimate, [InputError()] * len(estimate.entries))

    def result(self, index: int) -> tuple[Fields, list[Caution]]:
        """Return the fields of one of the wanted results, and the cautions about it."""
        estimand, asked, position = self._estimand, self._asked, self._estimand.wanted[index]
        question, place, stretch = estimand.locate(position)
        groups = range(len(self._rows.labelled))[stretch]
        rests_on = question.rests_on(groups, place)
        fields = asked | self._rows.within(question.counted(groups, place))
        fields["title"] = estimand.title(self._table.name, position)
        if len(rests_on) == 1:
            fields["design"] = self._grouped.design.description(rests_on[0])
        else:
            fields["design"] = self._table.design.description()
        entry, pivot = self.own.estimate.entries[index], self.own.pivots[index]
        if isinstance(pivot, InputError):
            return fields, [Caution(_NO_ANSWER, str(pivot))]

        fields |= interval_fields(pivot, asked)
        fields |= labels_only_fields(self._labels_only.pivots[index], asked)
        fields["effective_n"] = effective_n(fields, self._classical.pivots[index])
        ends = fields["lower"], fields["upper"]
        if asked["alternative"] != "two-sided":
            ends = pivot.interval(asked["alpha"])
        if self._without_text and isinstance(plain := self._without_text.pivots[index], Pivot):
            lower, upper = plain.interval(asked["alpha"])
            if 0 < upper - lower < math.inf:
                fields["text_width_ratio"] = (ends[1] - ends[0]) / (upper - lower)
        slopes = cast(dict[LiveComponent, float], slopes_of(entry))
        fields["tree"], fields["details"] = _tree(slopes), details_of(entry) or None
        subject = diagnostics.Answer(question, place, rests_on, pivot, slopes, ends)
        return fields, list(self._checks.about(subject))

    def joint_estimates(self) -> JointEstimates:
        """Return what `Results` needs for functions of the results, without the table."""
        own, classical = self.own.estimate.detached(), self._classical.estimate.detached()
        labels_only = classical
        if self._labels_only is not self._classical:
            labels_only = self._labels_only.estimate.detached()
        is_shrunk = self._request.options["shrink"]
        return JointEstimates(self._estimand, own, labels_only, classical, self._rows, is_shrunk)


def unanswered(request: Request, estimand: Estimand, table: Sample) -> Result:
    """Return all that is known of a result before anything is estimated."""
    return Result(**_asked(request, estimand), **RowCounts.of(table).within([0]), title="")


def _asked(request: Request, estimand: Estimand) -> Fields:
    """Return the fields that say what was asked."""
    options, question = request.options, estimand.within_group
    null = question.default_null if options["null"] is None else options["null"]
    return {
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


def _tree(components: Collection[LiveComponent]) -> Tree | None:
    """Return the leaves behind a result. Where it compares groups, each rule names its group."""
    leaves = []
    for component in components:
        if component.fit.leaves:
            prefix = f"{component.sample.name}: " if len(components) > 1 else ""
            leaves += [leaf._replace(rule=prefix + leaf.rule) for leaf in component.fit.leaves()]
    return Tree(leaves) if leaves else None


def _add_ranks(results: Sequence[Fields], estimand: Estimand) -> None:
    """Rank each result among its rivals, such as the groups for one term.

    Where all the intervals hold, so do these ranks. A group without one could be anywhere.
    """
    rivals = defaultdict(list)
    for position, fields in zip(estimand.wanted, results, strict=True):
        rivals[estimand.rivals(position)].append(fields)
    for among in rivals.values():
        lowers, uppers = (sorted(f[end] for f in among if end in f) for end in ("lower", "upper"))
        for fields in among:
            above = len(lowers) - bisect_right(lowers, fields.get("upper", math.inf))
            below = bisect_left(uppers, fields.get("lower", -math.inf))
            fields["rank_lower"], fields["rank_upper"] = 1 + above, len(among) - below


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
