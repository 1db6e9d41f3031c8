"""The mean, overall or for each group."""

from collections.abc import Sequence
from dataclasses import dataclass

from patrees.core.errors import InputError, printable
from patrees.core.interval import Pivot
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimate
from patrees.estimands.linear import Average, Linear


@dataclass(frozen=True)
class Mean(Linear):
    name = "mean"
    is_average = True

    def equation(self, sample: Sample) -> Average:
        return sample.cached("average", lambda: Average(sample, self))


@dataclass(frozen=True, kw_only=True)
class ByGroup(Estimand):
    """`each` is estimated in every group of `column`."""

    index_name = "group"
    is_split = True

    column: str
    each: Estimand
    shrink: bool = False

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.each.name

    @property
    def uses_magnitudes(self) -> bool:  # type: ignore[override]
        return self.each.uses_magnitudes

    def infer(self, samples: Sequence[Sample], estimate: Estimate) -> list[Pivot | InputError]:
        return estimate.by_group([samples[at] for at in self.wanted], self.each, self.shrink)

    def rests_on(self, samples: Sequence[Sample], position: int) -> Sequence[Sample]:
        return [samples[position]]

    def title(self, outcome: str, position: int | None = None) -> str:
        if position is None:
            return f"{self.each.title(outcome)} for each {self.column}"
        return (
            f"{self.each.title(outcome)} where {self.column} is {printable(self.names[position])}"
        )
