"""What every method receives: the labelled rows, the unlabelled ones, and their design."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Design
from patrees.core.features import Column
from patrees.core.grouping import Grouping, SortedRows
from patrees.core.pivot import NO_LIMITS
from patrees.core.rows import Rows, Unlabelled
from patrees.design.covariate_shift import Unreached, reweighted
from patrees.design.known_columns import known_columns
from patrees.design.survey import Sampling
from patrees.design.survey_design import SurveyDesign

T = TypeVar("T")


class Place(NamedTuple):
    """Which group of a table a sample is, and which of the table's rows it holds."""

    table: "Sample"
    group: int
    rows: Array


@dataclass(eq=False)
class Sample:
    """The checked arrays of a table, of one of its groups, or of one trial.

    Attributes
    ----------
    y, labelled
        The labels, and all else that is known of their rows.
    unlabelled, unlabelled_rows
        The other rows, as cells with counts. A trial may merge rows that differ only in their
        prediction in the first, but never in the second. A table's cells are all its rows, in
        order, and a labelled row's cell mostly counts for nothing.
    coordinate_names, term_names
        The names of the encoded features, and of a regression's terms.
    auxiliary_names
        For auxiliary columns that no feature repeats: their names and categories, without values.
    name
        The outcome's name, or for a group the words that say which it is.
    bounds
        The outcome's range, as the user stated it.
    is_zero_to_one
        Whether the question, or the column's type, puts the outcome within [0, 1].
    outcome, groups
        For a table: every row's outcome, which is NaN without a label, and any groups.
    may_change
        For the indicator of a threshold: the labels that lie near enough to have crossed it.
    reachable, grossness
        The least and the most that each label could have been, if that differs between them, and
        the least share of the way there that an unseen one could go.
    g_weights
        If the question has post-stratified its first estimate: each label's weight in that, over
        its weight in the design. The labels' errors count in the variance by as much more.
    constraint
        For covariates that are collinear by design: the `a` in `aᵀθ = 0`, which settles `θ`.
    sizes
        If a total is wanted: the population's size, or that of each of the table's groups.
    shift, unreached
        `"label"` or `"covariate"`, if the question is about the unlabelled rows, which the labels
        are no sample of. For a table under the second, the gaps in its labels.
    doubts
        The kind and the message of each warning that the question found in making this sample.
    place
        For a group: where it lies in its table.
    has_identifiers, has_unused_probabilities
        What the table's other columns showed, for the warnings.
    echoes
        The names of each true column and its prediction that agree on every labelled row.
    """

    y: Array
    labelled: Rows
    unlabelled: Unlabelled
    unlabelled_rows: Unlabelled
    design: Design
    coordinate_names: tuple[str, ...] = ()
    term_names: tuple[str, ...] = ()
    auxiliary_names: tuple[Column, ...] = ()
    name: str = ""
    bounds: tuple[float, float] = NO_LIMITS
    is_zero_to_one: bool = False
    outcome: Array | None = None
    groups: Grouping | None = None
    may_change: Array | None = None
    reachable: Array | None = None
    grossness: float = 0.0
    g_weights: Array | None = None
    constraint: Array | None = None
    sizes: Array | None = None
    shift: str | None = None
    unreached: tuple[Unreached, ...] = ()
    doubts: tuple[tuple[str, str], ...] = ()
    place: Place | None = None
    has_identifiers: bool = False
    has_unused_probabilities: bool = False
    echoes: tuple[tuple[str, str], ...] = ()
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_table(
        cls,
        outcome: Array,
        rows: Rows,
        *,
        finite: bool,
        sampling: Sampling | SurveyDesign | None = None,
        **attributes: Any,
    ) -> "Sample":
        """Return the sample of a whole table, without copying any of its long columns."""
        is_blank = np.isnan(outcome)
        is_labelled = ~is_blank
        places = np.flatnonzero(is_labelled)
        blanks = len(outcome) - len(places)
        design, count = Design(blanks / max(len(outcome), 1), finite), is_blank
        if attributes.get("shift") == "covariate" and blanks and len(places):
            given = sampling.sampling if isinstance(sampling, SurveyDesign) else sampling
            columns = known_columns(rows, attributes["term_names"], attributes["auxiliary_names"])
            sampling, attributes["unreached"] = reweighted(
                given or Sampling(), columns, is_labelled, attributes.get("groups")
            )
        if isinstance(sampling, Sampling):
            sampling = SurveyDesign.of_table(sampling, is_labelled, finite)
        if sampling is not None:
            design, count = sampling, sampling.count
        cells = Unlabelled(rows, count, rows.prediction, total=blanks)
        labelled = rows.take(places)
        return cls(outcome[places], labelled, cells, cells, design, outcome=outcome, **attributes)

    @property
    def outcome_range(self) -> tuple[float, float]:
        """The range in which the outcome is known to lie, whether stated or implied."""
        return (0.0, 1.0) if self.is_zero_to_one else self.bounds

    @property
    def population_size(self) -> float:
        """The sum of the weights, or else the count of rows. A trial's is that of its table."""
        assert self.sizes is not None
        return float(self.sizes.sum())

    def redrawn(self, rows: Array, is_labelled: Array, sampling: Sampling | None) -> "Sample":
        """Return a table of some of this one's rows, which may repeat, with some labels hidden."""
        assert self.outcome is not None
        return Sample.of_table(
            np.where(is_labelled, self.outcome[rows], np.nan),
            self.unlabelled.cells.take(rows),
            finite=self.design.finite,
            sampling=sampling,
            groups=self.groups and self.groups.take(rows),
            name=self.name,
            **self.inherited(),
        )

    def split(self, groups: Grouping | None = None) -> list["Sample"]:
        """Return a sample for each of a table's groups, or for each of those given."""
        order, stretches = self.rows_by_group if groups is None else groups.sorted_rows()
        groups = groups or self.groups
        assert self.outcome is not None and groups is not None
        # Each column is gathered once, and a group gets views of its stretch.
        outcome, all_cells = self.outcome.take(order), self.unlabelled.cells.take(order)
        is_blank = np.isnan(outcome)
        places = np.flatnonzero(~is_blank)
        y, labelled = outcome[places], all_cells.take(places)
        ends = np.searchsorted(places, [stretch.stop for stretch in stretches]).tolist()
        label_stretches = map(slice, [0, *ends], ends)
        samples, inherited = [], self.inherited()
        for group, (stretch, labels) in enumerate(zip(stretches, label_stretches, strict=True)):
            rows, count = order[stretch], is_blank[stretch]
            blanks = len(rows) - (labels.stop - labels.start)
            design = Design(blanks / max(len(rows), 1), self.design.finite)
            if isinstance(self.design, SurveyDesign):
                design = self.design.of_group(rows, ~count)
                count = design.count
            if self.sizes is not None and groups is self.groups:
                inherited["sizes"] = self.sizes[[group]]
            group_rows = all_cells.take(stretch)
            cells = Unlabelled(group_rows, count, group_rows.prediction, total=blanks)
            samples.append(
                Sample(
                    y[labels],
                    labelled.take(labels),
                    cells,
                    cells,
                    design,
                    name=groups.describe(group),
                    outcome=outcome[stretch],
                    place=Place(self, group, rows),
                    **inherited,
                )
            )
        return samples

    def with_outcome(
        self,
        y: Array,
        labelled_prediction: Array,
        unlabelled_prediction: Array,
        *,
        is_zero_to_one: bool = False,
    ) -> "Sample":
        """Return the same rows, with another outcome and its predictions."""
        rows = self.unlabelled_rows
        cells = Rows(unlabelled_prediction, rows.cells.features, text=rows.cells.text)
        unlabelled = Unlabelled(cells, rows.count, unlabelled_prediction, total=rows.size)
        return replace(
            self,
            y=y,
            labelled=Rows(labelled_prediction, self.labelled.features, text=self.labelled.text),
            unlabelled=unlabelled,
            unlabelled_rows=unlabelled,
            bounds=NO_LIMITS,
            is_zero_to_one=is_zero_to_one,
            place=None,
        )

    def without_text(self) -> "Sample":
        """Return the same table, as if it had no text."""
        rows = replace(self.unlabelled, cells=replace(self.unlabelled.cells, text=None))
        labelled = replace(self.labelled, text=None)
        return replace(self, labelled=labelled, unlabelled=rows, unlabelled_rows=rows)

    def merged(self, key: Callable[[Rows], Array]) -> "Sample":
        """Return it with a cell for each `key`, a small whole number that says all of a row.

        Under a design each row must keep its place, and nothing is merged.
        """
        rows = self.unlabelled_rows
        if self.design.sampling is not None or not rows.size:
            return self
        keys = key(rows.cells)
        counts = np.bincount(keys, rows.count)
        example = np.empty(len(counts), int)
        example[keys] = np.arange(len(keys))
        cells = Unlabelled.of(rows.cells.take(example[counts > 0]), counts[counts > 0])
        return replace(self, unlabelled=cells, unlabelled_rows=cells, outcome=None, place=None)

    def mapped(self, function: Callable[[Array], Array]) -> "Sample":
        """Return the same rows with the outcome `g(y)`, which `g` of the prediction predicts.

        Where `g` gives booleans, the new outcome is an indicator, and its mean a proportion.
        """
        columns = self.y, self.labelled.prediction, self.unlabelled_rows.prediction
        y, labelled, unlabelled = map(function, columns)
        return self.with_outcome(
            y * 1.0, labelled * 1.0, unlabelled * 1.0, is_zero_to_one=y.dtype == bool
        )

    @cached_property
    def rows_by_group(self) -> SortedRows:
        assert self.groups is not None
        return self.groups.sorted_rows()

    @cached_property
    def labelled_places(self) -> Array:
        """The positions of the labelled rows among all the rows of a table or a group."""
        assert self.outcome is not None
        if isinstance(self.design, SurveyDesign):
            return self.design.labelled_places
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
        names = "coordinate_names", "term_names", "auxiliary_names"
        kept = (*names, "bounds", "is_zero_to_one", "sizes", "shift")
        return {attribute: getattr(self, attribute) for attribute in kept}
