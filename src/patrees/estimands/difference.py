"""Each group's mean less a baseline's."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from patrees.core.arrays import Array
from patrees.core.errors import InputError, printable
from patrees.core.estimate import Estimate, stack
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimator, Part
from patrees.intervals.scale import scale_of
from patrees.progress import counted


@dataclass(frozen=True, kw_only=True)
class Difference(Estimand):
    """`μ − μ₀` for each group of a `column`, where `μ₀` is the mean of the `baseline`.

    `names` are the other groups. The baseline stands at `baseline_place` among the samples.
    """

    name = "difference"
    index_names = ("group",)
    is_split = True

    column: str
    baseline: Hashable
    baseline_place: int

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        baseline = samples[self.baseline_place]
        try:
            baseline_mean = estimator.group_mean(baseline)
        except InputError as error:
            raise InputError(f"In the baseline [{baseline.name}]: {error}") from None
        scale = scale_of(baseline)
        low, high = (scale.low, scale.high) if scale.is_proportion else baseline.possible.range
        differences, limits = [], (low - high, high - low)
        for position in counted(self.wanted, "groups"):
            try:
                mean = estimator.group_mean(self.counted(samples, position)[0])
            except InputError as error:
                mean = Estimate.unanswered([None], error)
            differences.append(stack([mean, baseline_mean]).transform(_less, _gradient, limits))
        return stack(differences, [self.names[position] for position in self.wanted])

    def rests_on(self, samples: Sequence[Part], position: int) -> Sequence[Part]:
        return [*self.counted(samples, position), samples[self.baseline_place]]

    def counted(self, samples: Sequence[Part], position: int) -> Sequence[Part]:
        return [samples[position if position < self.baseline_place else position + 1]]

    def title(self, outcome: str, position: int | None = None) -> str:
        subject = f"each {self.column}"
        if position is not None:
            subject = f"{self.column} = {printable(self.names[position])}"
        return f"Difference in the mean of {outcome}, {subject} less {printable(self.baseline)}"

    def details(self, null: float) -> dict[str, str]:
        return {"baseline": printable(self.baseline)}


def _less(means: Array) -> float:
    return float(means[0] - means[1])


def _gradient(means: Array) -> tuple[float, float]:
    return 1.0, -1.0
