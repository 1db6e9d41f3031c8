"""What every estimator receives: the labelled rows and the unlabelled ones."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Design
from patrees.core.errors import joined
from patrees.core.rows import Rows, Unlabelled
from patrees.core.survey import Sampling, Survey, SurveyDesign

T = TypeVar("T")


class Grouping(NamedTuple):
    """Each row's position among `levels`."""

    name: str
    codes: Array
    levels: list[Any]
    has_own_order: bool = False

    def members(self) -> list[Array]:
        order, stretches = self.sorted_rows()
        return [order[own] for own in stretches]

    def sorted_rows(self) -> tuple[Array, list[slice]]:
        """The rows in order of their group, and each group's stretch of them."""
        ends = np.cumsum(np.bincount(self.codes, minlength=len(self.levels))).tolist()
        order = np.argsort(self.codes.astype(np.uint16), kind="stable")
        return order, list(map(slice, [0, *ends], ends))


class Place(NamedTuple):
    """Which group of a table a sample is, and which of its rows."""

    table: "Sample"
    group: int
    rows: Array


@dataclass(eq=False)
class Sample:
    """Checked arrays. `unlabelled_rows` is `unlabelled` with every prediction kept apart.

    A table's cells are all its rows, in order. It then has their `outcome`, which is NaN without
    a label, and any `groups`. Its `name` is the outcome's, and a group's says which it is.
    """

    y: Array
    labelled: Rows
    unlabelled: Unlabelled
    unlabelled_rows: Unlabelled
    design: Design
    coordinate_names: tuple[str, ...] = ()
    term_names: tuple[str, ...] = ()
    name: str = ""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    outcome: Array | None = None
    groups: Grouping | None = None
    place: Place | None = None
    has_identifiers: bool = False
    has_unused_probabilities: bool = False
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_table(
        cls,
        outcome: Array,
        rows: Rows,
        *,
        finite: bool,
        sampling: Sampling | None = None,
        **names: Any,
    ) -> "Sample":
        """No long column is copied."""
        blank = np.isnan(outcome)
        own, count = np.flatnonzero(is_labelled := ~blank), blank
        size = len(outcome) - len(own)
        design = Design(size / max(len(outcome), 1), finite)
        if sampling is not None:
            design = SurveyDesign(Survey(sampling, is_labelled), is_labelled, finite)
            count = design.count
        others = Unlabelled(rows, count, rows.prediction, total=size)
        return cls(outcome[own], rows.take(own), others, others, design, outcome=outcome, **names)

    def redrawn(self, rows: Array, is_labelled: Array, sampling: Sampling | None) -> "Sample":
        """A table of some of this one's rows, which may repeat, with only some of their labels."""
        assert self.outcome is not None
        return Sample.of_table(
            np.where(is_labelled, self.outcome[rows], np.nan),
            self.unlabelled.cells.take(rows),
            finite=self.design.finite,
            sampling=sampling,
            groups=self.groups and self.groups._replace(codes=self.groups.codes[rows]),
            **self._names(self.name),
        )

    def split(self) -> list["Sample"]:
        """A table's sample for each of its groups."""
        assert self.outcome is not None and self.groups is not None
        # Each column is gathered once, and a group gets views of its stretch.
        (order, stretches), groups = self.rows_by_group, self.groups
        outcome, cells = self.outcome.take(order), self.unlabelled.cells.take(order)
        blanks = np.isnan(outcome)
        places = np.flatnonzero(~blanks)
        y, labelled = outcome[places], cells.take(places)
        ends = np.searchsorted(places, [each.stop for each in stretches]).tolist()
        parts, names = [], self._names("")
        for group, (every, start, stop) in enumerate(
            zip(stretches, [0, *ends], ends, strict=False)
        ):
            rows, count, own = order[every], blanks[every], slice(start, stop)
            size, theirs = len(rows) - (stop - start), cells.take(every)
            design = Design(size / max(len(rows), 1), self.design.finite)
            if isinstance(self.design, SurveyDesign):
                design = self.design.part(rows, ~count)
                count = design.count
            others = Unlabelled(theirs, count, theirs.prediction, total=size)
            names["name"] = f"{groups.name} = {joined(groups.levels[group])}"
            names["outcome"], names["place"] = outcome[every], Place(self, group, rows)
            parts.append(Sample(y[own], labelled.take(own), others, others, design, **names))
        return parts

    def with_outcome(self, y: Array, own: Array, other: Array) -> "Sample":
        """The same rows, with another outcome and its predictions."""
        rows = self.unlabelled_rows
        others = Unlabelled(Rows(other, rows.cells.features), rows.count, other, total=rows.size)
        labelled = Rows(own, self.labelled.features)
        return replace(self, y=y, labelled=labelled, unlabelled=others, unlabelled_rows=others)

    def _names(self, name: str) -> dict[str, Any]:
        kept = ("coordinate_names", "term_names", "bounds")
        return {key: getattr(self, key) for key in kept} | {"name": name}

    @cached_property
    def rows_by_group(self) -> tuple[Array, list[slice]]:
        assert self.groups is not None
        return self.groups.sorted_rows()

    @cached_property
    def labelled_places(self) -> Array:
        """Among a table's rows."""
        assert self.outcome is not None
        if isinstance(self.design, SurveyDesign):
            return self.design.labelled_places
        return (~np.isnan(self.outcome)).nonzero()[0]

    @cached_property
    def residual(self) -> Array:
        return self.y - self.labelled.prediction

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Work that several methods need from one sample, done once."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]
