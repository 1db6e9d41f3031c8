"""What every method receives: the labelled rows, the unlabelled ones, and their design."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np

from patrees.core.arrays import Array, PerGroup
from patrees.core.design import Design
from patrees.core.errors import joined
from patrees.core.pivot import NO_LIMITS
from patrees.core.rows import Rows, Unlabelled

T = TypeVar("T")

# Rows are merged by counting each possible mix of their classes, if there are at most so many.
_MOST_MIXES = 2**22


class Possible(NamedTuple):
    """What is known of the values that the outcome can take, apart from the labels.

    Attributes
    ----------
    bounds
        Its range, as the user stated it.
    is_zero_to_one
        Whether the question, or the column's type, puts it within [0, 1].
    reachable, grossness
        The least and the most that each label could have been, if that differs between them, and
        the least share of the way there that an unseen one could go.
    may_change
        For the indicator of a threshold: the labels that lie near enough to have crossed it.
    """

    bounds: tuple[float, float] = NO_LIMITS
    is_zero_to_one: bool = False
    reachable: Array | None = None
    grossness: float = 0.0
    may_change: Array | None = None

    @property
    def range(self) -> tuple[float, float]:
        """The range in which the outcome is known to lie, whether stated or implied."""
        return (0.0, 1.0) if self.is_zero_to_one else self.bounds


ANY_VALUE = Possible()


class Grouping(NamedTuple):
    """Each row's group, as its position among `levels`.

    Attributes
    ----------
    name
        The column's name.
    has_own_order
        Whether someone chose the order of the levels.
    factors
        The two groupings of which this is the cross, if it is one.
    """

    name: str
    codes: Array
    levels: list[Hashable]
    has_own_order: bool = False
    factors: tuple["Grouping", ...] = ()

    def crossed_with(self, inner: "Grouping") -> "Grouping":
        """Return a group for each pair of levels, whether or not any row has that pair."""
        return Grouping(
            f"{self.name}, {inner.name}",
            self.codes * len(inner.levels) + inner.codes,
            list(product(self.levels, inner.levels)),
            self.has_own_order,
            factors=(self, inner),
        )

    def take(self, rows: Array) -> "Grouping":
        """Return the grouping of some of the rows, with all the levels kept."""
        factors = tuple(factor.take(rows) for factor in self.factors)
        return self._replace(codes=self.codes[rows], factors=factors)

    def describe(self, group: int) -> str:
        """Return a group's name in messages, such as `topic = law`."""
        if self.factors:
            outer, inner = self.factors
            outer_group, inner_group = divmod(group, len(inner.levels))
            return f"{outer.describe(outer_group)}, {inner.describe(inner_group)}"
        return f"{self.name} = {joined((self.levels[group],))}"

    @property
    def per_group(self) -> PerGroup:
        return PerGroup(self.codes, len(self.levels))

    def members(self) -> list[Array]:
        """Return the positions of each group's rows."""
        per_group = self.per_group
        return np.split(per_group.order, per_group.starts[1:-1])


class Place(NamedTuple):
    """The table that a sample is part of, and its group there, or None if it holds them all."""

    table: "Sample"
    group: int | None


@dataclass(eq=False)
class Sample:
    """The checked arrays of a table, of one of its groups, or of one trial.

    Attributes
    ----------
    y, labelled
        The labels, and all else that is known of their rows.
    unlabelled
        The other rows, as cells with counts. A table's cells are all its rows, in order, and a
        labelled row's cell mostly counts for nothing.
    design
        How the rows were sampled.
    coordinate_names, term_names
        The names of the encoded features, and of a regression's terms.
    name
        The outcome's name, or for a group the words that say which it is.
    possible
        The values that the outcome can take.
    outcome, groups
        For a table: every row's outcome, which is NaN without a label, and any groups.
    place
        For a group, or for all of them at once: where it lies in its table.
    """

    y: Array
    labelled: Rows
    unlabelled: Unlabelled
    design: Design
    coordinate_names: tuple[str, ...] = ()
    term_names: tuple[str, ...] = ()
    name: str = ""
    possible: Possible = ANY_VALUE
    outcome: Array | None = None
    groups: Grouping | None = None
    place: Place | None = None
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_table(
        cls, outcome: Array, rows: Rows, design: Design | None, *, finite: bool, **attributes: Any
    ) -> "Sample":
        """Return the sample of a whole table, without copying any of its long columns.

        Without a `design`, its rows are independent and labelled at random.
        """
        is_blank = np.isnan(outcome)
        places = (~is_blank).nonzero()[0]
        blanks = len(outcome) - len(places)
        design = design or Design(len(places), blanks, finite)
        cells = Unlabelled(rows, design.cell_counts(is_blank), rows.prediction, total=blanks)
        table = cls(
            outcome[places], rows.take(places), cells, design, outcome=outcome, **attributes
        )
        table.labelled_places = places
        return table

    def split(self, groups: Grouping | None = None) -> "Split":
        """Return a sample for each of a table's groups, or for each of those given."""
        groups = groups or self.groups
        assert groups is not None
        return Split(_Groups(self, groups), range(len(groups.levels)))

    def with_outcome(
        self,
        y: Array,
        labelled_prediction: Array,
        unlabelled_prediction: Array,
        possible: Possible = ANY_VALUE,
    ) -> "Sample":
        """Return the same rows, with another outcome and its predictions."""
        rows = self.unlabelled
        cells = Rows(unlabelled_prediction, rows.cells.features, text=rows.cells.text)
        return replace(
            self,
            y=y,
            labelled=Rows(labelled_prediction, self.labelled.features, text=self.labelled.text),
            unlabelled=Unlabelled(cells, rows.count, unlabelled_prediction, total=rows.size),
            possible=possible,
            place=None,
        )

    def without_text(self) -> "Sample":
        """Return the same table, as if it had no text."""
        rows = replace(self.unlabelled, cells=replace(self.unlabelled.cells, text=None))
        return replace(self, labelled=replace(self.labelled, text=None), unlabelled=rows)

    def merged(self) -> "Sample":
        """Return it with a cell for each mix of predicted classes, if no more is known of a row.

        Under a design each row must keep its place, and nothing is merged.
        """
        rows = self.unlabelled
        columns = rows.cells.features.columns if rows.cells.features else ()
        knows_more = rows.cells.text or not all(column.is_class for column in columns)
        mixes = math.prod(column.levels for column in columns)
        if self.design.sampling or knows_more or not rows.size or mixes > _MOST_MIXES:
            return self
        mix = np.zeros(len(rows.cells), int)
        for column in columns:
            mix = mix * column.levels + column.values
        counts = np.bincount(mix, rows.count)
        example = np.empty(len(counts), int)
        example[mix] = np.arange(len(mix))
        cells = Unlabelled.of(rows.cells.take(example[counts > 0]), counts[counts > 0])
        return replace(self, unlabelled=cells, outcome=None, place=None)

    def mapped(self, function: Callable[[Array], Array]) -> "Sample":
        """Return the same rows with the outcome `g(y)`, which `g` of the prediction predicts.

        Where `g` gives booleans, the new outcome is an indicator, and its mean a proportion.
        """
        columns = self.y, self.labelled.prediction, self.unlabelled.prediction
        y, labelled, unlabelled = map(function, columns)
        possible = Possible(is_zero_to_one=y.dtype == bool)
        return self.with_outcome(y * 1.0, labelled * 1.0, unlabelled * 1.0, possible)

    @cached_property
    def labelled_places(self) -> Array:
        """The positions of the labelled rows among all the rows of a table or a group."""
        assert self.outcome is not None
        return (~np.isnan(self.outcome)).nonzero()[0]

    @property
    def residual(self) -> Array:
        """`y − f`: each label less its prediction."""
        return self.cached("residual", lambda: self.y - self.labelled.prediction)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return the result of work that several methods need from this sample, done once."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def inherited(self) -> dict[str, Any]:
        """Return what holds for any subset of the rows."""
        return {
            name: getattr(self, name) for name in ("coordinate_names", "term_names", "possible")
        }


class _Groups:
    """Makes the samples of a table's groups, each when it is first needed."""

    def __init__(self, table: Sample, grouping: Grouping) -> None:
        assert table.outcome is not None
        self.table, self.grouping, self._outcome = table, grouping, table.outcome
        self._per_row, self._made = grouping.per_group, dict[int, Sample]()

    @cached_property
    def together(self) -> Sample:
        table, per_row, is_blank = self.table, self._per_row, np.isnan(self._outcome)
        design = table.design.of_rows(slice(None), ~is_blank, per_row)
        count, total = design.cell_counts(is_blank), per_row.size(is_blank) - design.labels
        cells = replace(table.unlabelled, count=count, total=total, per_group=per_row)
        return replace(table, unlabelled=cells, design=design, place=Place(table, None))

    def alone(self, group: int) -> Sample:
        if group not in self._made:
            table, stretch = self.table, slice(*self._per_row.starts[group : group + 2])
            outcome, rows = self._in_order[0][stretch], self._in_order[1].take(stretch)
            self._made[group] = Sample.of_table(
                outcome,
                rows,
                table.design.of_rows(self._per_row.order[stretch], ~np.isnan(outcome)),
                finite=table.design.finite,
                name=self.grouping.describe(group),
                place=Place(table, group),
                **table.inherited(),
            )
        return self._made[group]

    @cached_property
    def _in_order(self) -> tuple[Array, Rows]:
        """Each column is gathered once, and a group gets views of its stretch."""
        order = self._per_row.order
        return self._outcome.take(order), self.table.unlabelled.cells.take(order)


class Split(Sequence[Sample]):
    """The samples of some `groups` of a table. Many groups' means are fitted without them."""

    def __init__(self, source: _Groups, groups: range) -> None:
        self._source, self.groups, self.table = source, groups, source.table

    @property
    def together(self) -> Sample:
        """The whole table, with a design that treats each of its groups by itself."""
        return self._source.together

    def __len__(self) -> int:
        return len(self.groups)

    @overload
    def __getitem__(self, position: int) -> Sample: ...
    @overload
    def __getitem__(self, position: slice) -> "Split": ...
    def __getitem__(self, position: int | slice) -> "Sample | Split":
        if isinstance(position, slice):
            return Split(self._source, self.groups[position])
        return self._source.alone(self.groups[position])


def afresh(samples: Sequence[Sample]) -> Sequence[Sample]:
    """Return copies that have none of the work which is kept with the samples."""
    if isinstance(samples, Split):
        return replace(samples.table).split()
    return [replace(sample) for sample in samples]
