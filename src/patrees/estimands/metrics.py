"""A classifier's accuracy, precision, recall, F1, kappa and AUC.

All but the AUC are functions of three shares for each class: the rows that are of it (`true`), that
are classified as it (`said`), and both (`hits`). Each is estimated as `linearised.py` describes.
The outcome and the first `auxiliary` column, the classifier's class, are positions among the
classes. The second such column is its score.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.errors import InputError, listing, printable
from patrees.core.estimate import Estimate, stack
from patrees.core.rows import Rows
from patrees.core.sample import Possible, Sample
from patrees.estimands.estimand import Estimand, Estimator
from patrees.estimands.linearised import Tangent, shifted

BINARY = (0, 1)
_BINARY_CLASS = {"precision": 1, "recall": 1, "specificity": 0, "f1": 1}


class _Margins(NamedTuple):
    """For each class: the share of rows that are of it, that are classified as it, and both."""

    true: Array
    said: Array
    hits: Array


def _f1(shares: _Margins) -> Array:
    return 2 * shares.hits / (shares.true + shares.said)


def _kappa(shares: _Margins) -> Array:
    by_chance = (shares.true * shares.said).sum(axis=0)
    return np.asarray((shares.hits.sum(axis=0) - by_chance) / (1 - by_chance))


_OF_ALL: dict[str, Callable[[_Margins], Array]] = {
    "accuracy": lambda shares: shares.hits.sum(axis=0),
    "kappa": _kappa,
}
_OF_EACH: dict[str, Callable[[_Margins], Array]] = {
    "precision": lambda shares: shares.hits / shares.said,
    "recall": lambda shares: shares.hits / shares.true,
    "specificity": lambda shares: shares.hits / shares.true,
    "f1": _f1,
}


class Metric(NamedTuple):
    """A kind of metric, and the position of the class that it is about, if it is about one."""

    kind: str
    of_class: int | None = None

    def value_at(self, point: Array) -> Array:
        shares = _Margins(*np.split(point, 3))
        if self.of_class is None:
            return _OF_ALL[self.kind](shares)
        return _OF_EACH[self.kind](_Margins(*(each[self.of_class] for each in shares)))


@dataclass(frozen=True, kw_only=True)
class Metrics(Estimand):
    """The `metrics` of a classifier with these `classes`. `names` are their keys.

    For the classes 0 and 1 the prediction is a chance of 1, and otherwise a class.
    """

    name = "metrics"
    index_names = ("metric",)
    is_linearised = True
    uses_magnitudes = False
    has_natural_null = False

    classes: tuple[Hashable, ...]
    metrics: tuple[Metric, ...]

    @classmethod
    def of(cls, classes: tuple[Hashable, ...], has_score: bool) -> "Metrics":
        if classes == BINARY:
            kinds = ["accuracy", *_BINARY_CLASS, "kappa", *["auc"] * has_score]
            named = {kind: Metric(kind, _BINARY_CLASS.get(kind)) for kind in kinds}
        else:
            named = {kind: Metric(kind) for kind in (*_OF_ALL, "macro_f1")}
            for kind in ("precision", "recall", "f1"):
                named |= {f"{kind}[{name}]": Metric(kind, at) for at, name in enumerate(classes)}
        return cls(tuple(named), classes=classes, metrics=(*named.values(),))

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        (sample,) = samples
        sample.design.require_labels()
        sample, count = sample.merged(), len(self.classes)
        confusion = _confusion(sample, estimator, count)

        @cache
        def estimate_of(metric: Metric) -> Estimate:
            try:
                return self._metric(metric, sample, confusion, estimator)
            except InputError as error:
                return Estimate.unanswered([None], error)

        def macro_f1() -> Estimate:
            # From the classes' own estimates, so that each rare class allows for an unseen row.
            each = stack(estimate_of(Metric("f1", position)) for position in range(count))
            return each.weighted_sum([1 / count] * count, (0.0, 1.0))

        metrics = (self.metrics[position] for position in self.wanted)
        estimates = [
            macro_f1() if each.kind == "macro_f1" else estimate_of(each) for each in metrics
        ]
        return self.named(stack(estimates).entries)

    def title(self, outcome: str, position: int | None = None) -> str:
        subject = "Metrics" if position is None else printable(self.names[position])
        return f"{subject} of the classifier of {outcome}"

    def _metric(
        self, metric: Metric, sample: Sample, confusion: Array, estimator: Estimator
    ) -> Estimate:
        shares = _Margins(confusion.sum(axis=0), confusion.sum(axis=1), confusion.diagonal())
        self._require_classes(metric, shares)
        if metric.kind == "auc":
            intercept, values_of = _auc(sample)
        else:
            tangent = Tangent.of(metric.value_at, np.concatenate(shares))
            slopes = _Margins(*np.split(tangent.gradient, 3))
            table = slopes.said[:, np.newaxis] + slopes.true + np.diag(slopes.hits)
            intercept, values_of = tangent.intercept, lambda rows: table[_said(rows)]
        linearised = self._linearised(sample, values_of)
        if metric.kind == "auc":
            # Its values look continuous, but an unseen row may be of the other class altogether.
            linearised.possible = linearised.possible._replace(grossness=1.0)
            mean = estimator.mean(linearised)
        else:
            g_weights = _post_stratify(linearised, _said(sample.labelled), shares.said)
            mean = estimator.mean(linearised, g_weights)
        limits = -1.0 if metric.kind == "kappa" else 0.0, 1.0
        return Estimate([None], [shifted(mean, intercept, limits)])

    def _linearised(self, sample: Sample, values_of: Callable[[Rows], Array]) -> Sample:
        """`values_of` gives each row's linearised value, for each class that it could be of."""

        def at(values: Array, outcome: Array) -> Array:
            if self.classes == BINARY:
                return np.asarray((1 - outcome) * values[:, 0] + outcome * values[:, 1])
            return values[np.arange(len(values)), outcome.astype(int)]

        labelled, cells = values_of(sample.labelled), sample.unlabelled
        predicted = np.empty(len(cells.prediction))
        for block in blocks(len(predicted), len(self.classes)):
            predicted[block] = at(values_of(cells.cells.take(block)), cells.prediction[block])
        reachable = np.array([labelled.min(axis=1), labelled.max(axis=1)])
        possible = Possible((float(labelled.min()), float(labelled.max())), reachable=reachable)
        return sample.with_outcome(
            at(labelled, sample.y), at(labelled, sample.labelled.prediction), predicted, possible
        )

    def _require_classes(self, metric: Metric, shares: _Margins) -> None:
        """Refuse a metric whose denominator no labelled row enters."""
        either = shares.true + shares.said
        counts, how = {
            "precision": (shares.said, "is classified as"),
            "f1": (either, "is, or is classified as,"),
        }.get(metric.kind, (shares.true, "is of"))
        lacking = np.flatnonzero(counts <= 0).tolist()
        if metric.of_class is not None:
            lacking = [position for position in lacking if position == metric.of_class]
        elif metric.kind == "accuracy" or (metric.kind == "kappa" and np.count_nonzero(either) > 1):
            lacking = []
        if lacking:
            raise InputError(
                f"No labelled row {how} the class {listing(self.classes[at] for at in lacking)}, "
                f"so there is no {metric.kind} to estimate. Label more rows, or some of each class."
            )


def _said(rows: Rows) -> Array:
    return rows.auxiliary_values[0].astype(int)


def _confusion(sample: Sample, estimator: Estimator, count: int) -> Array:
    """Return a first estimate of the share of rows with each classified class and true class.

    The labels give the true classes within each classified one, and all the rows that the method
    may use give the latter's shares.
    """
    cell = _said(sample.labelled) * count + sample.y.astype(int)
    weight = np.broadcast_to(sample.design.weight, len(cell))
    labelled = np.bincount(cell, weight, count**2).reshape(count, count)
    of_row = labelled.sum(axis=1, keepdims=True)
    said = estimator.known_shares(sample, _said, count)[:, np.newaxis]
    confusion = said * labelled / np.where(of_row > 0, of_row, 1)
    return np.asarray(confusion / confusion.sum())


def _post_stratify(linearised: Sample, said: Array, shares: Array) -> Array:
    """Let the errors count as they do in `_confusion`, which gives each classified class its share.

    A class that drew fewer labels than its share is then less certain, and not more.
    """
    weight = np.broadcast_to(linearised.design.weight, len(said))
    g_weights = shares[said] * weight.sum() / np.bincount(said, weight)[said]
    reachable = linearised.y + g_weights * (linearised.possible.reachable - linearised.y)
    linearised.possible = linearised.possible._replace(reachable=reachable)
    return np.asarray(g_weights)


def _auc(sample: Sample) -> tuple[float, Callable[[Rows], Array]]:
    """Return the labels' AUC `A`, and DeLong's linearised values for a row of each class.

    They are `(1 − F₁(s) − A)/(1 − p)` and `(F₀(s) − A)/p`. `F₀` and `F₁` are the two classes'
    distribution functions of the score `s`, at mid-rank, and `p` is the share of class 1.
    """
    y, scores = sample.y, sample.labelled.auxiliary_values[1]
    weight, order = np.broadcast_to(sample.design.weight, len(y)), np.argsort(scores)
    cumulative = np.cumsum(np.c_[[0, 0], (weight * [1 - y, y])[:, order]], axis=1)
    shares = cumulative[:, -1] / cumulative[:, -1].sum()

    def placements(rows: Rows) -> Array:
        below, up_to = (
            scores[order].searchsorted(rows.auxiliary_values[1], s) for s in ("left", "right")
        )
        of_0, of_1 = (cumulative[:, below] + cumulative[:, up_to]) / 2 / cumulative[:, -1:]
        return np.c_[1 - of_1, of_0]

    auc = float(np.average(placements(sample.labelled)[:, 1], weights=weight * y))
    return auc, lambda rows: (placements(rows) - auc) / shares
