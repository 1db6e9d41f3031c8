"""What a question must provide, and what it may ask of whichever method answers it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from patrees.core.arrays import Array
from patrees.core.estimate import Entry, Estimate
from patrees.core.rows import Rows
from patrees.core.sample import Sample, Split
from patrees.estimands.score import Score
from patrees.intervals.distribution import DistributionFunction


class Estimator(Protocol):
    """The chosen method, as a question sees it. A call without an answer raises `InputError`."""

    uses_predictions: bool

    def solve(self, sample: Sample, score: Score, terms: Sequence[int] = (0,)) -> Estimate:
        """Estimate some `terms` of the root of `E[x·score(y, xᵀθ)] = 0`."""

    def mean(self, sample: Sample, g_weights: Array | None = None) -> Estimate:
        """Estimate the mean of the outcome, in each group that the design has.

        If the question has post-stratified, `g_weights` are each label's weight in that over its
        weight in the design. The labels' errors count in the variance by as much more.
        """

    def rough_mean(self, sample: Sample) -> Estimate:
        """Estimate the mean quickly, as a first step."""

    def known_shares(self, sample: Sample, code_of: Callable[[Rows], Array], count: int) -> Array:
        """Return the share of each of `count` codes that every row has, over the rows it reads."""

    def group_mean(self, samples: Sequence[Sample], position: int, shrink: bool) -> Estimate:
        """Estimate one sample's mean, with any help that the table's other groups can give."""

    def shares(self, sample: Sample, count: int) -> Estimate:
        """Estimate the share of each of `count` categories, which the outcome numbers from 0."""

    def distribution_function(self, sample: Sample) -> DistributionFunction:
        """Estimate the share of rows at or below each value."""


class Located(NamedTuple):
    """Where one result comes from, once `by` is taken off.

    It stands at `position` among the results of `estimand`, which was given that stretch of the
    `samples`.
    """

    estimand: "Estimand"
    position: int
    samples: slice


@dataclass(frozen=True)
class Estimand:
    """A quantity to estimate, with a result for each of its `names`.

    Attributes
    ----------
    names
        The terms, groups or categories that it reports on.
    chosen
        The position of the only result that is wanted, as in a trial, or None for all.
    is_simultaneous
        Whether the intervals are to hold together.
    shift
        `"label"` or `"covariate"`, if it is about the unlabelled rows, which the labels are no
        sample of.
    sizes
        If it needs them: the population's size, or that of each of the table's groups.
    is_split
        Whether it takes a sample for each of the table's groups, and not one for the table.
    uses_magnitudes
        Whether the outcomes' sizes count, and not only their order or their equality.
    is_linearised
        Whether each result is the mean of an outcome that the question itself has made.
    default_null, has_natural_null
        The value that a p-value tests by default, and whether that test is of any interest.
    """

    is_split: ClassVar[bool] = False
    uses_magnitudes: ClassVar[bool] = True
    is_linearised: ClassVar[bool] = False
    default_null: ClassVar[float] = 0.0
    has_natural_null: ClassVar[bool] = True

    names: tuple[Hashable, ...] = (None,)
    chosen: int | None = None
    is_simultaneous: bool = False
    shift: str | None = None
    sizes: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        """What it is called in configs and messages."""
        raise NotImplementedError

    @property
    def index_names(self) -> tuple[str, ...]:
        """What its `names` are, such as `("term",)`. It is empty if there is a single result."""
        return ()

    @property
    def has_groups(self) -> bool:
        """Whether it has a result, or several, for each group."""
        return "group" in self.index_names

    @property
    def within_group(self) -> "Estimand":
        """The question that is asked of each group, or without `by` this one."""
        return self

    @property
    def ratio(self) -> str | None:
        """What the exponential of an estimate is called, if it is a logarithm."""
        return None

    @property
    def wanted(self) -> Sequence[int]:
        """The positions of the results to give."""
        return range(len(self.names)) if self.chosen is None else (self.chosen,)

    def population_size(self, samples: Sequence[Sample]) -> float:
        """Return the sum of the weights, or else the count of rows. A trial's is its table's."""
        return self.sizes[samples.groups[0] if isinstance(samples, Split) else 0]

    def parts(self, table: Sample) -> Sequence[Sample]:
        """Return the samples that `estimate` takes."""
        return table.split() if self.is_split else [table]

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        """Return an estimate with an entry for each wanted result."""
        raise NotImplementedError

    def named(self, entries: Sequence[Entry]) -> Estimate:
        """Return the estimate that has these entries for the wanted results."""
        return Estimate([self.names[position] for position in self.wanted], entries)

    def locate(self, position: int) -> Located:
        """Return where the result at this position comes from."""
        return Located(self, position, slice(None))

    def rests_on(self, groups: range, position: int) -> Sequence[int]:
        """Return those of its samples' `groups` from which one result is estimated."""
        return groups

    def counted(self, groups: range, position: int) -> Sequence[int]:
        """Return those whose rows one result reports as its own."""
        return groups

    def rivals(self, position: int) -> Hashable | None:
        """Return a key that a result shares with those among which it is ranked, if it is."""
        return None

    def labelled_values(self, table: Sample) -> dict[str, Array]:
        """Return the values of each column that the labels give, by its name."""
        return {table.name: table.y}

    def title(self, outcome: str, position: int | None = None) -> str:
        """Return the title of one result, or without a `position` of them all."""
        return f"{self.name.replace('_', ' ').capitalize()} of {outcome}"

    def details(self, null: float) -> dict[str, str]:
        """Return the fields that only its results have. It may refuse the `null`."""
        return {}
