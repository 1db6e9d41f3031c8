"""What concerns one answer: its own labels, its width, its term."""

import math
from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import is_constant, satterthwaite_count
from patrees.core.component import Fitted
from patrees.core.errors import Caution
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.diagnostics.sampling import FEW_LABELS, about_design
from patrees.diagnostics.shift import about_estimated_weights, about_inversion, about_overlap
from patrees.diagnostics.skewed import about_paired_skew, about_skew
from patrees.diagnostics.unseen import about_unseen_unit
from patrees.estimands.equation import basis_of
from patrees.estimands.estimand import Estimand
from patrees.estimands.metrics import Metrics
from patrees.estimands.quantile import Quantile
from patrees.estimands.shares import Shares
from patrees.inputs.request import Request
from patrees.inputs.roles import LEARNT_FROM
from patrees.intervals import scale
from patrees.methods.classical import labels_only_form
from patrees.methods.estimator import with_true_covariates

# The textbooks' rule of thumb: a normal curve describes a count from about five on. It serves for
# events, for mistakes, for the clusters beyond a quantile and for the rows behind a term.
_FEW = 5


class Answer(NamedTuple):
    """The result at one `position` of a question, with the `samples` on which it rests.

    `slopes` are those of the result on the fitted numbers from which it is made.
    """

    question: Estimand
    position: int
    samples: Sequence[Sample]
    pivot: Pivot
    slopes: dict[Fitted, float]

    @property
    def allows_for_rare_events(self) -> bool:
        """Whether the interval rule of each of those numbers does."""
        return all(component.fit.rule.allows_for_rare_events for component in self.slopes)


def about_result(request: Request, answer: Answer) -> Iterator[Caution]:
    """Yield each reason for which one result needs care."""
    question, samples = answer.question, answer.samples
    if question.shift == "label":
        yield from starmap(Caution, _about_label_shift(request, answer))
        return
    if not all(len(sample.y) for sample in samples):
        yield Caution("no label, so the others speak for it", "It has no label of its own.")
        return
    if not answer.slopes:  # it is fixed by definition, as a baseline's rating is
        return
    fitted_samples = [component.sample for component in answer.slopes]
    for component in answer.slopes:
        yield from component.cautions
    outcomes = fitted_samples[:1] if question.is_linearised else samples
    is_proportion = scale.is_proportion(outcomes)
    for sample, outcome in zip(samples, outcomes, strict=True):
        subject = f"In the group [{sample.name}]: " if len(samples) > 1 else ""
        found = list(_about_sample(sample, request))
        if question.uses_magnitudes:
            found += _about_outcome(outcome, request, is_proportion, answer.allows_for_rare_events)
        for kind, message in found:
            yield Caution(kind, subject + message)
    sample = outcomes[0]
    if sample.labelled.true_covariates is not None:
        sample = sample.cached("true covariates", lambda: with_true_covariates(samples[0]))
    if isinstance(question, Quantile):
        yield from _about_quantile(answer.pivot, samples[0], question.level(answer.position))
    else:
        if not (answer.allows_for_rare_events or samples[0].term_names):
            yield from starmap(Caution, about_unseen_unit(answer.slopes))
        if len(samples) > 1 and not is_proportion:
            yield from starmap(Caution, about_paired_skew(answer.slopes))
        yield from _about_width(answer, sample)
    if isinstance(question, Metrics) and not answer.allows_for_rare_events:
        yield from _about_rare_cells(sample)
    if isinstance(question, Shares) and not question.is_total:
        lower, upper = answer.pivot.interval(request.options["alpha"])
        if lower < 0 or upper > 1:
            yield Caution(
                "an interval outside [0, 1]",
                f"The interval of {question.names[answer.position]!r} leaves [0, 1], so it is not "
                "to be trusted. 'auto' stays within it.",
            )
    if sample.term_names:
        yield from _about_term(sample, answer.position)


def _about_label_shift(request: Request, answer: Answer) -> Iterator[tuple[str, str]]:
    """Yield what concerns the means within each class, and among the unlabelled rows."""
    yield from about_inversion(answer.pivot, min(request.settings.alpha, 1.0))
    for mean in answer.slopes:
        yield from mean.cautions
        yield from about_design(mean.sample)


def _about_sample(sample: Sample, request: Request) -> Iterator[Caution]:
    """Yield what concerns the sample's size, its design and its predictions."""
    n, method = len(sample.y), request.method
    if n < FEW_LABELS:
        yield Caution(
            f"fewer than {FEW_LABELS} labels, so the interval may miss more often than it says",
            f"There are only {n} labels. With fewer than {FEW_LABELS}, the interval may miss "
            "more often than it says.",
        )
    for kind, message in about_design(sample):
        yield Caution(kind, message)
    if request.options["shift"]:
        yield from starmap(Caution, about_overlap(sample))
        yield from starmap(Caution, about_estimated_weights(sample, method))
    if not (request.has_predictions or request.columns.keys() & LEARNT_FROM):
        return
    if not sample.unlabelled.size and not request.options["shrink"]:
        stand_in = labels_only_form(method).name
        instead = "" if stand_in == method.name else f", by {stand_in!r} and not {method.name!r}"
        yield Caution(
            "no unlabelled rows, so the interval uses the labels alone",
            f"There are no unlabelled rows, so the interval uses the labels alone{instead}. To "
            "mark a row as unlabelled, leave its outcome blank.",
        )
    elif _relies_on_any_predictions(sample, request) and _has_constant_predictions(sample):
        yield Caution(
            "constant predictions",
            "The predictions are constant, so they say nothing about the outcome.",
        )


def _about_outcome(
    sample: Sample, request: Request, is_proportion: bool, allows_for_rare_events: bool
) -> Iterator[Caution]:
    """Yield what concerns the labels' values: no spread, few mistakes, few events, or skew."""
    y, n = sample.y, len(sample.y)
    if sample.place is not None and not is_proportion and is_constant(y):
        yield Caution(
            "labels without spread, so only the other groups show how far rows may differ",
            "The group's labels show no spread. Give `bounds`, or label more of its rows.",
        )
    if not allows_for_rare_events and _relies_on_predictions(sample, request):
        mistakes = int(np.count_nonzero(sample.residual))
        if mistakes < min(_FEW, n / 2):
            yield Caution(
                "too few wrong predictions among the labels to show how often the model errs",
                f"The predictions are wrong on only {mistakes} of the {n:,} labels, too few to "
                "show how often they err, so this interval may be far too narrow. 'auto' allows "
                "for that.",
            )
    if not is_proportion:
        for kind, message in about_skew(sample):
            yield Caution(kind, message)
        return
    ones = int(np.count_nonzero(y))
    rarer = min(ones, n - ones)
    # No rule allows for a regression in which few rows have the event.
    if rarer < _FEW and (not allows_for_rare_events or sample.term_names):
        yield Caution(
            "too few labels of the rarer outcome for a normal interval",
            f"Only {rarer} of the {n:,} labels have the rarer outcome, too few for this "
            "interval to keep its coverage. For a proportion, 'auto' allows for that.",
        )


def _relies_on_predictions(sample: Sample, request: Request) -> bool:
    """Return whether the interval is narrowed by predictions of the outcome."""
    return _relies_on_any_predictions(sample, request) and sample.labelled.true_covariates is None


def _relies_on_any_predictions(sample: Sample, request: Request) -> bool:
    uses_some = request.has_predictions and request.method.uses_predictions
    return uses_some and sample.unlabelled.size > 0


def _about_rare_cells(linearised: Sample) -> Iterator[Caution]:
    """Yield a caution if a metric's variance rests on a few rows, such as its false negatives."""
    deviations = linearised.design.centred(linearised.y)[1] * linearised.design.weight
    if not deviations.any() or satterthwaite_count(deviations) < _FEW:
        yield Caution(
            "too few labelled mistakes for a normal interval",
            f"A metric rests on fewer than {_FEW} labelled mistakes, or hits, too few for this "
            "interval to keep its coverage. 'auto' allows for that.",
        )


def _about_quantile(pivot: Pivot, sample: Sample, q: float) -> Iterator[Caution]:
    design = sample.design
    clusters = design.labelled_units(len(sample.y))
    if math.isinf(pivot.se):
        yield Caution(
            "too few labels to bound this quantile",
            "The labels are too few to bound this quantile on both sides. Label more rows.",
        )
    elif design.cluster_ids is not None and clusters * min(q, 1 - q) < _FEW:
        yield Caution(
            "too few labelled clusters for this quantile",
            f"{clusters:,} labelled clusters are too few for the quantile {q:g}, which one or two "
            "of them may decide. The interval may miss more often than it says. Label more "
            "clusters.",
        )
    elif design.sampling and (count := _labels_beyond(sample, pivot.value, q)) < _FEW:
        yield Caution(
            "too few labels beyond this quantile, given their weights",
            f"The labels beyond the quantile {q:g} count as about {max(count, 1):.0f}, given their "
            "weights, so the interval may miss more often than it says. Label more of the rows "
            f"whose outcome is likely to be {'low' if q < 0.5 else 'high'}.",
        )


def _labels_beyond(sample: Sample, quantile: float, q: float) -> float:
    """Return Kish's effective number of the labels in the shorter tail, infinite for a census."""
    design = sample.design
    weight = design.weight * (sample.y <= quantile if q < 0.5 else sample.y >= quantile)
    squares = float(np.square(weight * design.labelling_scale).sum())
    return float(weight.sum()) ** 2 / squares if squares else math.inf


def _about_width(answer: Answer, sample: Sample) -> Iterator[Caution]:
    """Yield a caution if the interval is no wider than rounding, in the estimate's own units.

    A coefficient's are the outcome's times `√(n·(XᵀWX)⁻¹ⱼⱼ)`, which is 1 for a mean.
    """
    y, pivot = sample.y, answer.pivot
    low, high = y[y.argmin()], y[y.argmax()]
    rounding = 1e-9 if answer.question.ratio else 1e-9 * (high - low) + 1e-14 * max(-low, high)
    if sample.term_names:
        rounding *= math.sqrt(len(y)) * math.hypot(*basis_of(sample).to_terms[answer.position])
    lower, upper = pivot.interval(0.05)
    if upper - lower <= 1e-14 * abs(pivot.value) + rounding and not sample.design.is_census:
        yield Caution(
            "an interval of zero width, which shows only that the labels did not vary",
            "The interval has zero width, because the labels, or their errors, do not vary. That "
            "is no certainty about the other rows. Label more rows.",
        )


def _about_term(sample: Sample, term: int) -> Iterator[Caution]:
    """Yield a caution if only a few labelled rows carry a coefficient."""
    basis, x = basis_of(sample), sample.labelled.covariates
    assert x is not None
    rows = min(satterthwaite_count(basis.to_terms[term] @ basis.x), int(np.count_nonzero(x[term])))
    if rows < _FEW:
        yield Caution(
            "few labelled rows",
            f"The term {sample.term_names[term]!r} rests on about {int(rows)} labelled rows, too "
            "few for a reliable interval. Merge categories or label more rows.",
        )


def _has_constant_predictions(sample: Sample) -> bool:
    labelled = sample.labelled.prediction
    return is_constant(labelled) and sample.unlabelled.prediction_moments == (labelled[0], 0.0)
