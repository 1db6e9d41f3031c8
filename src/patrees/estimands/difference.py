"""Each group's mean less a baseline's."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from patrees.core.errors import InputError, printable
from patrees.core.estimate import Estimate, stack
from patrees.core.sample import Sample, Split
from patrees.estimands.estimand import Estimand, Estimator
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
        try:
            baseline = estimator.group_mean(samples, self.baseline_place, shrink=False)
        except InputError as error:
            name = samples[self.baseline_place].name
            raise InputError(f"In the baseline [{name}]: {error}") from None
        sample = samples.table if isinstance(samples, Split) else samples[self.baseline_place]
        low, high = (0.0, 1.0) if scale_of(sample).is_proportion else sample.possible.range
        differences, limits = [], (low - high, high - low)
        for position in counted(self.wanted, "groups"):
            (place,) = self.counted(range(len(samples)), position)
            try:
                mean = estimator.group_mean(samples, place, shrink=False)
            except InputError as error:
                mean = Estimate.unanswered([None], error)
            differences.append(stack([mean, baseline]).weighted_sum([1.0, -1.0], limits))
        return self.named(stack(differences).entries)

    def rests_on(self, groups: range, position: int) -> Sequence[int]:
        return [*self.counted(groups, position), groups[self.baseline_place]]

    def counted(self, groups: range, position: int) -> Sequence[int]:
        return [groups[position if position < self.baseline_place else position + 1]]

    def title(self, outcome: str, position: int | None = None) -> str:
        subject = f"each {self.column}"
        if position is not None:
            subject = f"{self.column} = {printable(self.names[position])}"
        return f"Difference in the mean of {outcome}, {subject} less {printable(self.baseline)}"

    def details(self, null: float) -> dict[str, str]:
        return {"baseline": printable(self.baseline)}
