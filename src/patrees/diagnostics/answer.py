"""What concerns one answer: its own labels, its width, its term."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array, Numbers, larger, quotient, skewness
from patrees.core.errors import Caution
from patrees.core.fit import LiveComponent
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.design.survey_design import SurveyDesign
from patrees.diagnostics.design import (
    FEW_LABELS,
    about_design,
    about_label_shift,
    about_reweighting,
    about_unseen_unit,
)
from patrees.estimands.basis import basis_of
from patrees.estimands.estimand import Estimand
from patrees.estimands.metrics import Metrics
from patrees.estimands.quantile import Quantile
from patrees.estimands.shares import Shares
from patrees.inputs.request import Request
from patrees.inputs.roles import LEARNT_FROM
from patrees.intervals.scale import is_proportion
from patrees.methods.classical import labels_only_form
from patrees.methods.estimator import with_true_covariates

# The textbooks' rule of thumb: a normal curve describes a count from about five on. It serves for
# events, for mistakes, for the clusters beyond a quantile and for the rows behind a term.
_FEW = 5
# Errors with this share of the outcome's sum of squares are nothing but rounding.
_ROUNDING = 1e-20


class Answer(NamedTuple):
    """The result at one `position` of a question, which rests on some `groups` of the table.

    `slopes` are those of the result on the fitted numbers from which it is made, and `ends` those
    of its two-sided interval.
    """

    question: Estimand
    position: int
    groups: Sequence[int]
    pivot: Pivot
    slopes: dict[LiveComponent, float]
    ends: tuple[float, float]


class _Labels:
    """What the checks read of a sample's labels. Each list has an entry for each group."""

    def __init__(self, sample: Sample) -> None:
        self.sample, y, per_group = sample, sample.y, sample.design.per_group
        self.count = per_group.listed(sample.design.labels)
        self.others = per_group.listed(sample.unlabelled.size)
        self.ranges = list(per_group.each(-per_group.max(-y), per_group.max(y)))

    @cached_property
    def mistakes(self) -> list[float]:
        per_group = self.sample.design.per_group
        return per_group.listed(per_group.sum(self.sample.residual != 0))

    @cached_property
    def ones(self) -> list[float]:
        return self.sample.design.per_group.listed(self.sample.design.per_group.sum(self.sample.y))

    @cached_property
    def is_uninformed(self) -> list[bool]:
        """Whether the predictions are constant."""
        labelled, per_group = self.sample.labelled.prediction, self.sample.design.per_group
        value = per_group.example(labelled)
        is_constant = per_group.sum(labelled != per_group.repeat(value)) == 0
        if np.count_nonzero(is_constant):
            mean, squares = self.sample.unlabelled.prediction_moments
            is_constant &= (mean == value) & (squares == 0)
        return per_group.listed(is_constant)

    @cached_property
    def skew(self) -> list[tuple[float, ...]]:
        """The skewness, how much of it could be chance, and the count of labelled units.

        It is the larger of two: the outcome's, and that of what a line in the prediction leaves.
        """
        design, per_group = self.sample.design, self.sample.design.per_group
        y, f = (per_group.centred(v)[1] for v in (self.sample.y, self.sample.labelled.prediction))
        errors = y - f * per_group.repeat(quotient(per_group.dot(f, y), per_group.dot(f, f)))
        errors *= per_group.repeat(per_group.dot(errors, errors) > _ROUNDING * per_group.dot(y, y))
        by_chance, totals = 0.0, [y, errors]
        if isinstance(design, SurveyDesign):
            totals = [_unit_totals(design, values) for values in totals]
            squares, per_unit = design.by_unit(design.weight) ** 2, design.per_unit
            cubes = quotient(per_unit.sum(squares**3), per_unit.sum(squares) ** 3)
            by_chance = _chance_skewness(design.labelled_units * cubes)
        skew = larger(*(abs(design.per_unit.skewness(each)) for each in totals))
        return list(per_group.each(skew, by_chance, design.labelled_units))


class AnswerChecks:
    """Finds the reasons for which each result needs care. `table` may hold many groups at once."""

    def __init__(self, request: Request, table: Sample) -> None:
        self._request, self._table, self._labels = request, table, _Labels(table)
        self._uses_predictions = request.has_predictions and request.method.uses_predictions
        self._has_help = request.has_predictions or bool(request.columns.keys() & LEARNT_FROM)

    def about(self, answer: Answer) -> Iterator[Caution]:
        """Yield the cautions about one result."""
        question, table, components = answer.question, self._table, list(answer.slopes)
        if question.shift == "label":
            yield from about_label_shift(answer.pivot, components, self._request.settings.alpha)
            return
        if not all(self._labels.count[group] for group in answer.groups):
            yield Caution("no label, so the others speak for it", "It has no label of its own.")
            return
        if not components:  # it is fixed by definition, as a baseline's rating is
            return
        for component in components:
            yield from component.cautions

        outcome, groups = self._labels, answer.groups
        if question.is_linearised:
            outcome, groups = _Labels(components[0].sample), [0]
        is_binary = is_proportion(outcome.sample, groups)
        allows_rare = all(each.fit.rule.allows_for_rare_events for each in components)
        for group, of_outcome in zip(answer.groups, groups, strict=True):
            found = list(self._about_rows(group))
            if question.uses_magnitudes:
                found += self._about_outcome(outcome, of_outcome, is_binary, allows_rare)
            if len(groups) > 1 and table.groups is not None:
                subject = f"In the group [{table.groups.describe(group)}]: "
                found = [Caution(kind, subject + message) for kind, message in found]
            yield from found

        if isinstance(question, Quantile):
            yield from _about_quantile(answer, table)
            return
        if not (allows_rare or table.term_names):
            yield from about_unseen_unit(components)
        if len(groups) > 1 and not is_binary and table.design.is_clustered:
            yield from _about_paired_skew(answer.slopes)
        regression = _with_true_terms(components[0].sample) if table.term_names else None
        if not table.design.finite or self._labels.others[answer.groups[0]]:
            yield from _about_width(answer, outcome.ranges[groups[0]], regression)
        if isinstance(question, Metrics) and not allows_rare:
            yield from _about_rare_cells(outcome.sample)
        if isinstance(question, Shares) and not question.is_total:
            yield from _about_share(answer)
        if regression is not None:
            yield from _about_term(regression, answer.position)

    def _about_rows(self, group: int) -> Iterator[Caution]:
        """Yield what concerns a group's size, its design and its predictions."""
        labels, method = self._labels, self._request.method
        if (n := labels.count[group]) < FEW_LABELS:
            yield Caution(
                f"fewer than {FEW_LABELS} labels, so the interval may miss more often than it says",
                f"There are only {n} labels. With fewer than {FEW_LABELS}, the interval may miss "
                "more often than it says.",
            )
        if self._table.design.sampling is not None:
            yield from about_design(self._table, group)
            yield from about_reweighting(self._table, group, method)
        if not self._has_help:
            return
        if not labels.others[group] and not self._request.options["shrink"]:
            stand_in = labels_only_form(method).name
            instead = (
                "" if stand_in == method.name else f", by {stand_in!r} and not {method.name!r}"
            )
            yield Caution(
                "no unlabelled rows, so the interval uses the labels alone",
                f"There are no unlabelled rows, so the interval uses the labels alone{instead}. To "
                "mark a row as unlabelled, leave its outcome blank.",
            )
        elif self._uses_predictions and labels.others[group] and labels.is_uninformed[group]:
            yield Caution(
                "constant predictions",
                "The predictions are constant, so they say nothing about the outcome.",
            )

    def _about_outcome(
        self, labels: _Labels, group: int, is_binary: bool, allows_for_rare_events: bool
    ) -> Iterator[Caution]:
        """Yield what concerns the labels' values: no spread, few mistakes, few events, or skew."""
        sample, n, (low, high) = labels.sample, labels.count[group], labels.ranges[group]
        if sample.place is not None and not is_binary and low == high:
            yield Caution(
                "labels without spread, so only the other groups show how far rows may differ",
                "The group's labels show no spread. Give `bounds`, or label more of its rows.",
            )
        predicts_outcome = self._uses_predictions and sample.labelled.true_covariates is None
        relies_on_them = predicts_outcome and labels.others[group] and not allows_for_rare_events
        if relies_on_them and (mistakes := labels.mistakes[group]) < min(_FEW, n / 2):
            yield Caution(
                "too few wrong predictions among the labels to show how often the model errs",
                f"The predictions are wrong on only {mistakes:.0f} of the {n:,} labels, too few to "
                "show how often they err, so this interval may be far too narrow. 'auto' allows "
                "for that.",
            )
        if not is_binary:
            skew, by_chance, units = labels.skew[group]
            noun = "labels" if units == n else "labelled clusters"
            yield from _if_too_skewed("The outcome or its errors", skew, by_chance, units, noun)
            return
        rarer = min(labels.ones[group], n - labels.ones[group])
        # No rule allows for a regression in which few rows have the event.
        if rarer < _FEW and (not allows_for_rare_events or sample.term_names):
            yield Caution(
                "too few labels of the rarer outcome for a normal interval",
                f"Only {rarer:.0f} of the {n:,} labels have the rarer outcome, too few for this "
                "interval to keep its coverage. For a proportion, 'auto' allows for that.",
            )


def _with_true_terms(sample: Sample) -> Sample:
    return sample if sample.labelled.true_covariates is None else with_true_covariates(sample)


def _unit_totals(design: SurveyDesign, values: Array) -> Array:
    """Return the independent parts of a weighted sum: about each stratum's mean, by cluster."""
    if design.sampling.stratum is None:
        return design.by_unit(design.weight * design.centred(values)[1])
    weight, stratum = design.weight, design.labelled_strata.of_value
    means = np.bincount(stratum, weight * values) / np.bincount(stratum, weight)
    return design.by_unit(weight * (values - means[stratum]))


def _chance_skewness(inverse_count: Numbers) -> Numbers:
    """Return three standard errors of the skewness of normal values, given `n·Σw⁶/(Σw²)³`.

    A few clusters' totals, or a few heavy labels, look skewed by chance.
    """
    return 3 * (6 * inverse_count) ** 0.5


def _if_too_skewed(
    subject: str, skew: float, by_chance: float, units: float, noun: str
) -> Iterator[Caution]:
    """Yield a caution unless there are enough units: a skewness `γ` above 1 needs `28 + 25γ²`."""
    if skew > max(1.0, by_chance) and units < 28 + 25 * skew**2:
        yield Caution(
            "an outcome too skewed for the number of labels",
            f"{subject} are too skewed (skewness {skew:.1f}) for {units:,.0f} {noun}, so the "
            "interval may miss more often than it says. Label more rows.",
        )


def _about_paired_skew(slopes: dict[LiveComponent, float]) -> Iterator[Caution]:
    """Yield a caution if groups share clusters, and their differences there are too skewed."""
    clusters, of_outcome, of_errors = [], [], []
    for mean, slope in slopes.items():
        design, influence = mean.sample.design, mean.fit.influence
        assert isinstance(design, SurveyDesign) and design.sampling.cluster is not None
        own = design.per_group.members(mean.group)
        y, weight = mean.sample.y[own], design.weight[own]
        clusters.append(design.sampling.cluster[design.labelled_places[own]])
        of_outcome.append(slope * weight * (y - np.average(y, weights=weight)) / len(y))
        of_errors.append(slope * (influence.labelled - influence.expected)[own])
    distinct, unit = np.unique(np.concatenate(clusters), return_inverse=True)
    if (count := len(distinct)) < sum(len(np.unique(of_group)) for of_group in clusters):
        totals = (np.bincount(unit, np.concatenate(values)) for values in (of_outcome, of_errors))
        skew, by_chance = max(abs(skewness(each)) for each in totals), _chance_skewness(1 / count)
        yield from _if_too_skewed("The paired differences", skew, by_chance, count, "pairs")


def _about_rare_cells(linearised: Sample) -> Iterator[Caution]:
    """Yield a caution if a metric's variance rests on a few rows, such as its false negatives."""
    deviations = linearised.design.centred(linearised.y)[1] * linearised.design.weight
    if ONE_GROUP.satterthwaite_count(deviations) < _FEW:
        yield Caution(
            "too few labelled mistakes for a normal interval",
            f"A metric rests on fewer than {_FEW} labelled mistakes, or hits, too few for this "
            "interval to keep its coverage. 'auto' allows for that.",
        )


def _about_share(answer: Answer) -> Iterator[Caution]:
    if answer.ends[0] < 0 or answer.ends[1] > 1:
        yield Caution(
            "an interval outside [0, 1]",
            f"The interval of {answer.question.names[answer.position]!r} leaves [0, 1], so it is "
            "not to be trusted. 'auto' stays within it.",
        )


def _about_quantile(answer: Answer, table: Sample) -> Iterator[Caution]:
    assert isinstance(answer.question, Quantile)
    q, (share,) = answer.question.level(answer.position), answer.slopes
    design, y = share.sample.design, table.y[table.design.per_group.members(answer.groups[0])]
    if math.isinf(answer.pivot.se):
        yield Caution(
            "too few labels to bound this quantile",
            "The labels are too few to bound this quantile on both sides. Label more rows.",
        )
    elif design.cluster_ids is not None and design.labelled_units * min(q, 1 - q) < _FEW:
        yield Caution(
            "too few labelled clusters for this quantile",
            f"{design.labelled_units:,} labelled clusters are too few for the quantile {q:g}, "
            "which one or two of them may decide. The interval may miss more often than it says. "
            "Label more clusters.",
        )
    elif design.sampling is not None:
        # Kish's effective number of the labels in the shorter tail, which is infinite for a census.
        weight = design.weight * (y <= answer.pivot.value if q < 0.5 else y >= answer.pivot.value)
        squares = float(np.square(weight * design.labelling_scale).sum())
        if (count := quotient(weight.sum() ** 2, squares, otherwise=math.inf)) < _FEW:
            yield Caution(
                "too few labels beyond this quantile, given their weights",
                f"The labels beyond the quantile {q:g} count as about {max(count, 1):.0f}, given "
                "their weights, so the interval may miss more often than it says. Label more of "
                f"the rows whose outcome is likely to be {'low' if q < 0.5 else 'high'}.",
            )


def _about_width(
    answer: Answer, labels_range: tuple[float, ...], regression: Sample | None
) -> Iterator[Caution]:
    """Yield a caution if the interval is no wider than rounding, in the estimate's own units.

    A coefficient's are the outcome's times `√(n·(XᵀWX)⁻¹ⱼⱼ)`, which is 1 for a mean.
    """
    (low, high), (lower, upper) = labels_range, answer.ends
    rounding = 1e-9 if answer.question.ratio else 1e-9 * (high - low) + 1e-14 * max(-low, high)
    if regression is not None:
        to_term = basis_of(regression).to_terms[answer.position]
        rounding *= math.sqrt(len(regression.y)) * math.hypot(*to_term)
    if upper - lower <= 1e-14 * abs(answer.pivot.value) + rounding:
        yield Caution(
            "an interval of zero width, which shows only that the labels did not vary",
            "The interval has zero width, because the labels, or their errors, do not vary. That "
            "is no certainty about the other rows. Label more rows.",
        )


def _about_term(sample: Sample, term: int) -> Iterator[Caution]:
    """Yield a caution if only a few labelled rows carry a coefficient."""
    basis, x = basis_of(sample), sample.labelled.covariates
    assert x is not None
    rows = min(
        ONE_GROUP.satterthwaite_count(basis.to_terms[term] @ basis.x),
        int(np.count_nonzero(x[term])),
    )
    if rows < _FEW:
        yield Caution(
            "few labelled rows",
            f"The term {sample.term_names[term]!r} rests on about {int(rows)} labelled rows, too "
            "few for a reliable interval. Merge categories or label more rows.",
        )
