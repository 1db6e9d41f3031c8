"""Where the parts meet: a question is put to a method, and its estimate to the interval rules."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from patrees.core.component import Fitted
from patrees.core.errors import InputError
from patrees.core.estimate import Entry, Estimate, slopes_of
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.intervals.combination import pivot_of
from patrees.intervals.joint import joint_pivots
from patrees.intervals.looks import over_looks
from patrees.methods.estimator import MethodEstimator
from patrees.methods.method import Method, Settings


class Inference(NamedTuple):
    """An estimate, and for each of its entries the pivot or the reason why it has none."""

    estimate: Estimate
    pivots: list[Pivot | InputError]

    def only_pivot(self) -> Pivot:
        """Return the pivot of its one entry, or raise the reason why that has none."""
        (pivot,) = self.pivots
        if isinstance(pivot, InputError):
            # A copy, since the frames in its traceback would keep it, and the table, in a cycle.
            raise InputError(*pivot.args)
        return pivot


def infer(
    estimand: Estimand, method: Method, samples: Sequence[Sample], settings: Settings
) -> Inference:
    """Answer a question by one method. `samples` are those of `estimand.parts`."""
    estimator = MethodEstimator(method, settings)
    if estimand.is_simultaneous:
        # Even if only one interval is wanted, all the others decide how far it is widened.
        estimate = replace(estimand, chosen=None).estimate(samples, estimator)
        pivots = joint_pivots(estimate)
        together = sum(isinstance(pivot, Pivot) for pivot in pivots)
        estimate, pivots = estimate.take(estimand.wanted), [pivots[at] for at in estimand.wanted]
    else:
        estimate = estimand.estimate(samples, estimator)
        pivots, together = list(map(pivot_of, estimate.entries)), 1
    if settings.looks is not None:
        pivots = [
            over_looks(pivot, entry, settings.looks, samples[0].design.finite, together)
            for pivot, entry in zip(pivots, estimate.entries, strict=True)
        ]
    return Inference(estimate, pivots)


def infer_one(
    estimand: Estimand, method: Method, samples: Sequence[Sample], settings: Settings
) -> Pivot:
    """Return the pivot of a question that wants one result, as a trial's does."""
    return infer(estimand, method, samples, settings).only_pivot()


def details_of(entry: Entry) -> dict[str, float]:
    """Return a plug-in's details. Where an entry compares groups, each name ends in its group."""
    fitted = [each for each in slopes_of(entry) if isinstance(each, Fitted)]
    return {
        f"{name}[{each.sample.name}]" if len(fitted) > 1 else name: value
        for each in fitted
        for name, value in (each.fit.details or {}).items()
    }
