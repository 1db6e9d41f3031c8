"""What concerns one answer: its own labels, its width, its term."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from patrees.core import scale
from patrees.core.arrays import Array, centred, effective_rows, is_constant, skewness_about_zero
from patrees.core.interval import Pivot
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.inference.cautions.sampling import FEW_LABELS, about_design
from patrees.inputs.request import Request

_FEW_EVENTS = 5
_THIN_TERM = 5


class Caution(NamedTuple):
    """`kind` completes "3 groups have …", when cautions of one kind are combined."""

    kind: str
    message: str


def about_result(
    request: Request, estimand: Estimand, samples: Sequence[Sample], position: int, pivot: Pivot
) -> Iterator[Caution]:
    if not all(len(sample.y) for sample in samples):
        yield Caution("no label, so the others speak for it", "It has no label of its own.")
        return
    is_proportion = scale.is_proportion(samples)
    for sample in samples:
        subject = f"In the group [{sample.name}]: " if len(samples) > 1 else ""
        found = [*_about_sample(sample, request)]
        found += _about_outcome(sample, request, is_proportion) if estimand.uses_magnitudes else []
        for kind, message in found:
            yield Caution(kind, subject + message)
    if request.question != "quantile":
        yield from _about_width(pivot, samples[0], bool(getattr(estimand, "ratio", None)))
    elif math.isinf(pivot.se):
        yield Caution(
            "too few labels to bound this quantile",
            "The labels are too few to bound this quantile on both sides. Label more rows.",
        )
    elif (together := samples[0].design.cluster_ids) is not None:
        q = request.options["q"]
        q = q[position] if isinstance(q, tuple) else q
        if (together.max() + 1) * min(q, 1 - q) < _FEW_EVENTS:
            yield Caution(
                "too few labelled clusters for this quantile",
                f"{together.max() + 1:,} labelled clusters are too few for the quantile {q:g}, "
                "which one or two of them may decide. The interval may miss more often than it "
                "says. Label more clusters.",
            )
    if request.question == "shares" and _leaves_unit_range(pivot, request.options["alpha"]):
        yield Caution(
            "an interval outside [0, 1]",
            f"The interval of {estimand.names[position]!r} leaves [0, 1], so it is not to be "
            "trusted. 'auto' stays within it.",
        )
    if samples[0].term_names:
        yield from _about_term(estimand, samples[0], position)


def _leaves_unit_range(pivot: Pivot, alpha: float) -> bool:
    lower, upper = pivot.interval(alpha)
    return lower < 0 or upper > 1


def _about_sample(sample: Sample, request: Request) -> Iterator[Caution]:
    n, method = len(sample.y), request.method
    if n < FEW_LABELS:
        yield Caution(
            f"fewer than {FEW_LABELS} labels, so the interval may miss more often than it says",
            f"There are only {n} labels. With fewer than {FEW_LABELS}, the interval may miss "
            "more often than it says.",
        )
    yield from (Caution(*each) for each in about_design(sample))
    if not request.has_predictions:
        return
    if not sample.unlabelled.size and not request.options["shrink"]:
        yield Caution(
            "no unlabelled rows, so the interval uses the labels alone",
            "There are no unlabelled rows, so the interval uses the labels alone"
            + (f", by 'classical' and not {method.name!r}" if method.needs_unlabelled_rows else "")
            + ". To mark a row as unlabelled, leave its outcome blank.",
        )
    elif (
        request.method.name != "classical"
        and sample.unlabelled.size
        and _has_constant_predictions(sample)
    ):
        yield Caution(
            "constant predictions",
            "The predictions are constant, so they say nothing about the outcome.",
        )


def _about_outcome(sample: Sample, request: Request, is_proportion: bool) -> Iterator[Caution]:
    y, n = sample.y, len(sample.y)
    if sample.place is not None and not is_proportion and is_constant(y):
        yield Caution(
            "labels without spread, so only the other groups show how far rows may differ",
            "The group's labels show no spread. Give `bounds`, or label more of its rows.",
        )
    if _trusts_agreement(sample, request):
        mistakes = int(np.count_nonzero(sample.residual))
        if mistakes < min(_FEW_EVENTS, n / 2):
            yield Caution(
                "too few wrong predictions among the labels to show how often the model errs",
                f"The predictions are wrong on only {mistakes} of the {n:,} labels, too few to "
                "show how often they err, so this interval may be far too narrow. 'auto' allows "
                "for that.",
            )
    if is_proportion:
        rarer = min(ones := int(np.count_nonzero(y)), n - ones)
        if rarer < _FEW_EVENTS and (request.method.name != "auto" or sample.term_names):
            yield Caution(
                "too few labels of the rarer outcome for a normal interval",
                f"Only {rarer} of the {n:,} labels have the rarer outcome, too few for this "
                "interval to keep its coverage. For a proportion, 'auto' allows for that.",
            )
    else:
        yield from _about_skew(sample)


def _trusts_agreement(sample: Sample, request: Request) -> bool:
    """Whether the method takes the outcome's predictions to be as good as the labels show."""
    is_used = request.has_predictions and sample.labelled.true_covariates is None
    is_floored = request.method.uses_scale or request.method.prediction_weight == 0
    return is_used and not is_floored and sample.unlabelled.size > 0


def _about_skew(sample: Sample) -> Iterator[Caution]:
    together, skew = sample.design.cluster_ids, _skew(sample)
    n, units, least = len(sample.y), "labels", 1.0
    if together is not None:
        n, units = int(together.max()) + 1, "labelled clusters"
        least = max(least, 3 * math.sqrt(6 / n))  # a few totals look skewed by chance
    if skew > least and n < 28 + 25 * skew**2:
        yield Caution(
            "an outcome too skewed for the number of labels",
            f"The outcome or its errors are too skewed (skewness {skew:.1f}) for {n:,} {units}, so "
            "the interval may miss more often than it says. Label more rows.",
        )


def _about_width(pivot: Pivot, sample: Sample, is_logarithm: bool) -> Iterator[Caution]:
    unit = 1.0 if is_logarithm else sample.y[sample.y.argmax()] - sample.y[sample.y.argmin()]
    lower, upper = pivot.interval(0.05)
    is_census = sample.design.finite and not sample.unlabelled.size
    if upper - lower <= 1e-14 * abs(pivot.value) + 1e-9 * unit and not is_census:
        yield Caution(
            "an interval of zero width, which shows only that the labels did not vary",
            "The interval has zero width, because the labels, or their errors, do not vary. That "
            "is no certainty about the other rows. Label more rows.",
        )


def _about_term(estimand: Estimand, sample: Sample, term: int) -> Iterator[Caution]:
    if (true := sample.labelled.true_covariates) is not None:
        sample = replace(sample, labelled=Rows(sample.labelled.prediction, None, true))
    basis, x = estimand.equation(sample).basis, sample.labelled.covariates
    assert x is not None
    rows = min(effective_rows(basis.to_terms[term] @ basis.x), int(np.count_nonzero(x[term])))
    if rows < _THIN_TERM:
        yield Caution(
            "few labelled rows",
            f"The term {sample.term_names[term]!r} rests on about {int(rows)} labelled rows, too "
            "few for a reliable interval. Merge categories or label more rows.",
        )


def _has_constant_predictions(sample: Sample) -> bool:
    labelled = sample.labelled.prediction
    if not is_constant(labelled):
        return False
    return sample.unlabelled.prediction_moments == (labelled[0], 0.0)


def _skew(sample: Sample) -> float:
    """The larger skewness: of the outcome, or of what a line in the prediction leaves of it."""
    y, f = centred(sample.y)[1], centred(sample.labelled.prediction)[1]
    left = y - f * (f.dot(y) / spread) if (spread := f.dot(f)) > 0 else y
    skew = abs(skewness_about_zero(_units(sample, y)))
    if left.dot(left) <= 1e-20 * y.dot(y):
        return skew
    return max(skew, abs(skewness_about_zero(_units(sample, left))))


def _units(sample: Sample, values: Array) -> Array:
    """The independent parts of the labels' weighted sum: about each stratum's mean, by cluster."""
    design = sample.design
    if design.sampling is None:
        return values
    weight, stratum = np.broadcast_to(design.weight, len(values)), np.zeros(len(values), int)
    if design.sampling.stratum is not None:
        own = design.sampling.stratum[sample.labelled_places]
        stratum = np.unique(own, return_inverse=True)[1]
    means = np.bincount(stratum, weight * values) / np.bincount(stratum, weight)
    parts: Array = weight * (values - means[stratum])
    return parts if design.cluster_ids is None else np.bincount(design.cluster_ids, parts)
