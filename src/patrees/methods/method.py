"""What a method must provide, and what it may do in a way of its own."""

import dataclasses
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

from patrees.core.design import SAMPLING_KEYS
from patrees.core.errors import InputError, listing
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.intervals.distribution import DistributionFunction, FitIndicator
from patrees.intervals.looks import Looks

INTERVALS = ("full", "paper")

# The questions that need nothing of a method but means.
FROM_MEANS = ("mean", "difference", "shares", "odds_ratio", "statistic", "metrics")
# What a method supports if it needs only a score, and gives every row's influence value.
GENERAL_OPTIONS = frozenset(
    {
        *SAMPLING_KEYS,
        "predicted",
        "simultaneous",
        "no prediction",
        "labelling: chosen",
        "shift: covariate",
    }
)
# What a method supports if it can make predictions of its own from the other columns.
LEARNING = frozenset({"text", "features alone"})
_PARTICULAR_REFUSALS = {
    "text": "does not support 'text'. Use 'auto'.",
    "features alone": "takes 'features' only beside a prediction, so it needs one. Use 'auto'.",
    "predictions": "does not support several predictions. Use 'auto'.",
    "shift: label": "does not support shift='label'. Use 'auto'.",
    "shrink": "does not support 'shrink'. Use 'auto'.",
    "finite": "has no form for population='finite'. Use 'auto' or 'classical'.",
}


class Unsupported(Exception):
    """A method has found, only once at work, that it cannot honour the request at all.

    It is no `InputError`, which would count as the failure of one group or one trial. Whoever
    began the work turns it into one.
    """


class Settings(NamedTuple):
    """The choices that belong to the request and not to one method. `alpha` is two-sided."""

    alpha: float = 0.05
    seed: int = 0
    looks: Looks | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class Method:
    """An estimator. Its dataclass fields are its options, spelled the same way in its label.

    A method must provide `fit`. The other hooks have defaults.

    Attributes
    ----------
    always_labelled
        The options that its label shows even at their defaults.
    estimands
        The names of the questions that it answers, or None if it can solve any score's equation.
    supports
        The options of a request that it can honour. `"finite"` stands for `population="finite"`,
        and `"plan"` says that its variance falls as `1/n − 1/N`.
    uses_predictions, uses_features
        Whether it reads those columns at all.
    needs_labels
        Whether it needs two labels in the very sample that it is to answer for.
    takes_merged_rows
        Whether equal rows may come as one cell, since nothing that it does depends on their order.
    labels_for_own_fit
        A group with fewer labels than this has its mean fitted at once with the other groups'. Only
        a method whose formulas go through the design's `per_group` may raise it above 0.
    """

    name: ClassVar[str]
    always_labelled: ClassVar[tuple[str, ...]] = ()
    estimands: ClassVar[tuple[str, ...] | None] = None
    supports: ClassVar[frozenset[str]] = frozenset()
    uses_predictions: ClassVar[bool] = True
    uses_features: ClassVar[bool] = True
    needs_labels: ClassVar[bool] = True
    takes_merged_rows: ClassVar[bool] = True
    labels_for_own_fit: ClassVar[float] = 0

    @cached_property
    def label(self) -> str:
        """How configs, the command line and result tables spell this method."""
        options = ", ".join(f"{name}={value}" for name, value in self.labelled_options().items())
        return f"{self.name}({options})" if options else self.name

    def labelled_options(self) -> dict[str, object]:
        """Return the options that its label shows."""
        return {
            option.name: getattr(self, option.name)
            for option in dataclasses.fields(self)
            if option.name in self.always_labelled or getattr(self, option.name) != option.default
        }

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        """Fit each of the equation's wanted terms. This is internal: use `patrees.mean`."""
        raise NotImplementedError

    def fit_shares(self, equations: Sequence[Equation], settings: Settings) -> list[Fit]:
        """Fit the means of indicators on the same rows, which add up to 1 on each row."""
        return [fit for equation in equations for fit in self.fit(equation, settings)]

    def fit_quickly(self, equation: Equation, settings: Settings) -> list[Fit]:
        """Fit one mean of many, such as the share below each threshold that a quantile tries."""
        return self.fit(equation, settings)

    def fit_debiased(self, truth: Equation, proxy: Equation, settings: Settings) -> list[Fit]:
        """Fit a regression whose covariates are predicted too, as `debias.py` describes."""
        raise NotImplementedError

    def distribution_function(self, sample: Sample, fit: FitIndicator) -> DistributionFunction:
        """Return its way of predicting, and estimating, the share of rows below each value."""
        raise NotImplementedError

    def limits(self, sample: Sample) -> tuple[float, float]:
        """Return the range to which it cuts the interval of a mean."""
        return sample.possible.bounds

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> "Method":
        """Return the method that fits the means of this table's groups at once."""
        return self

    def own_labels_only(self) -> "Method | None":
        """Return its form for the labels alone, if that is not the classical interval."""
        return None

    def without_text(self) -> "Method | None":
        """Return the method whose interval without the text shows what that added, if any does."""
        return None

    def require_support(self, estimand: str, options: Collection[str] = ()) -> None:
        """Refuse, by name, a question or any of these options that it cannot honour."""
        if self.estimands is not None and estimand not in self.estimands:
            *others, last = map(_plural, self.estimands)
            answered = f"{', '.join(others)} and {last}" if others else last
            raise InputError(
                f"The method {self.name!r} estimates {answered}, not {_plural(estimand)}. "
                "Use 'auto'."
            )
        refused = [option for option in options if option not in self.supports]
        if general := [option for option in refused if option not in _PARTICULAR_REFUSALS]:
            raise InputError(
                f"The method {self.name!r} does not support {listing(general)}. "
                "Use 'auto', 'classical', 'ppi' or 'ppi++'."
            )
        if refused:
            raise InputError(f"The method {self.name!r} {_PARTICULAR_REFUSALS[refused[0]]}")


def _plural(estimand: str) -> str:
    words = estimand.replace("_", " ").replace("regression", "regression coefficient")
    return f"{words.removesuffix('s')}s"
