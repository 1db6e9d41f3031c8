"""What an estimand must provide."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.interval import Pivot
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation


class Estimate(Protocol):
    """The chosen method and the samples' design, as an estimand may use them.

    `learns` says that it fits a model to whatever predictions it is given. If
    `is_simultaneous`, the pivots' `sources` will be read.
    """

    learns: bool
    steps_at_predictions: bool
    allows_for_few_labels: bool
    is_simultaneous: bool

    def __call__(self, sample: Sample, estimand: "Estimand") -> list[Pivot]: ...

    def by_group(
        self, groups: Sequence[Sample], estimand: "Estimand", shrink: bool = False
    ) -> list[Pivot | InputError]: ...

    def proportions(self, samples: Sequence[Sample], is_one_of_many: bool = False) -> list[Pivot]:
        """The means of 0/1 outcomes on the same rows, tuned as one."""

    def debiased(self, truth: Sample, proxy: Sample, estimand: "Estimand") -> list[Pivot]:
        """From labelled rows with true values, and all rows with predicted ones."""

    def require_labels(self, sample: Sample) -> None: ...


@dataclass(frozen=True)
class Estimand:
    """The `θ` at which `x·score(y, xᵀθ)` averages to zero. Without covariates, `x` is 1.

    `names` are the terms or groups that it reports on, and `chosen` the position of the only one
    that is wanted, if so. With `is_split`, it gets a sample for each group. `is_average` says that
    it lies within the outcome's range, and `domain` is the range of outcomes that its score takes.
    Without `uses_magnitudes`, only the outcomes' order or equality counts.
    Without `inherits_skew`, its scale straightens a skewed outcome, as log odds do.
    """

    name: ClassVar[str]
    index_name: ClassVar[str | None] = None
    is_split: ClassVar[bool] = False
    is_average: ClassVar[bool] = False
    uses_magnitudes: ClassVar[bool] = True
    inherits_skew: ClassVar[bool] = True
    default_null: ClassVar[float] = 0.0
    domain: ClassVar[tuple[float, float]] = (-np.inf, np.inf)

    names: tuple[Any, ...] = (None,)
    chosen: int | None = None
    is_simultaneous: bool = False

    @property
    def wanted(self) -> Sequence[int]:
        return range(len(self.names)) if self.chosen is None else (self.chosen,)

    def score(self, y: Array, index: Array) -> Array:
        raise NotImplementedError

    def slope(self, y: Array, index: Array) -> Array:
        """How fast the score falls as the index rises."""
        raise NotImplementedError

    def start(self, y: Array) -> float:
        """An index from which the solver finds its way."""
        return 0.0

    def equation(self, sample: Sample) -> Equation:
        """Override it where the solution has a closed form."""
        return sample.cached(self, lambda: Equation(sample, self))

    def infer(self, samples: Sequence[Sample], estimate: Estimate) -> list[Pivot | InputError]:
        """For each wanted name its pivot, or the reason why it alone has none."""
        return [*estimate(samples[0], self)]

    def rests_on(self, samples: Sequence[Sample], position: int) -> Sequence[Sample]:
        return samples

    def title(self, outcome: str, position: int | None = None) -> str:
        """Of one result, or of them all."""
        return f"{self.name.replace('_', ' ').capitalize()} of {outcome}"

    def details(self, null: float) -> dict[str, Any]:
        """Further fields of its results. It may refuse the null."""
        return {}
