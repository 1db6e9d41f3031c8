"""Influence values, and the simplest design, which also defines what any design must provide.

To first order, an estimate's error is the sum of its rows' influence values. For the mean of `n`
labels they are `(y − ȳ)/n`. A method supplies them, and the design turns them into a variance.

A design knows how the rows were sampled, and nothing else. `design/` adds weights, clusters and
strata.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from patrees.core.arrays import (
    ONE_GROUP,
    Array,
    Numbers,
    PerGroup,
    blocks,
    larger,
    of_group,
    quotient,
)
from patrees.core.errors import InputError
from patrees.core.rows import Unlabelled

# What a user calls the columns of a `Sampling`, in their order.
SAMPLING_KEYS = ("weights", "cluster", "strata", "label_probability", "stratum_size")
Cells = slice | Array


class Loading(NamedTuple):
    """An influence value written as `coefficientsᵀs`, for a vector `s` of scores on each row.

    `score_products` is `Σssᵀ` over the unlabelled rows. The terms of one regression share it, so
    their covariance takes no further pass over the table.
    """

    coefficients: Array
    score_products: Array


class UnlabelledInfluence(NamedTuple):
    """The unlabelled rows' influence values, which are computed a block at a time, on demand.

    Attributes
    ----------
    sum_of_squares
        Their sum of squares, which is all that the variance of independent rows needs.
    at
        Gives the influence value of one row in each of some cells.
    rows
        The cells, with the count of rows that each stands for.
    loading
        Their form in terms of scores that other estimates share, if they have one.
    """

    sum_of_squares: Numbers
    at: Callable[[Cells], Array]
    rows: Unlabelled
    loading: Loading | None = None

    @classmethod
    def of_deviations(
        cls, values: Array, moments: tuple[Numbers, Numbers], rows: Unlabelled
    ) -> "UnlabelledInfluence":
        """Return `v − v̄` for the cells' values `v`, given their mean and their sum of squares."""
        mean, squares = moments
        return cls(squares, lambda cells: values[cells] - rows.per_group.repeat(mean, cells), rows)

    @classmethod
    def of_mean(cls, values: Array, rows: Unlabelled) -> "UnlabelledInfluence":
        """Return `(v − v̄)/N`, the influence on the mean of a value `v` over the `N` rows."""
        moments = rows.moments(values, float(values[rows.count.argmax()]))
        return cls.of_deviations(values, moments, rows).scaled(1 / rows.size)

    def scaled(self, factor: Numbers) -> "UnlabelledInfluence":
        """Return the influence on `factor` times the estimate."""
        squares, at, rows, loading = self
        return UnlabelledInfluence(
            factor**2 * squares,
            lambda cells: rows.per_group.repeat(factor, cells) * at(cells),
            rows,
            loading and Loading(factor * loading.coefficients, loading.score_products),
        )


@dataclass(eq=False, slots=True)
class Influence:
    """The influence values of all the rows on one estimate.

    Attributes
    ----------
    labelled
        Each labelled row's value, with any divisor such as `n − 1` folded in. It is empty if the
        method cannot attribute its error to the labels.
    unlabelled
        The other rows' values, or None if the estimate does not use those rows.
    expected
        What each labelled row's value would be without its label. The rest, `labelled − expected`,
        is due to the labelling, and is all that is random in a finite population.
    is_held_out
        Whether each label was scored by a fit without its cluster. Otherwise the values are too
        small, as residuals are, and a clustered design corrects for that.
    totals
        Where a design keeps their totals by sampling unit, which a covariance needs again.
    """

    labelled: Array
    unlabelled: UnlabelledInfluence | None = None
    expected: Array | float = 0.0
    is_held_out: bool = False
    totals: Any = field(default=None, init=False)


class Sampling(NamedTuple):
    """The sampling columns, with an entry for each row. Clusters and strata are codes from 0.

    Covariate shift adds two that are estimated. `odds` multiplies a label's weight. `unreached`
    says how far, from 0 to 1, an unlabelled row counts as one that no label resembles.
    """

    weight: Array | None = None
    cluster: Array | None = None
    stratum: Array | None = None
    probability: Array | None = None
    stratum_size: Array | None = None
    odds: Array | None = None
    unreached: Array | None = None

    @property
    def given(self) -> dict[str, Array]:
        """The columns that the user gave, by their keys."""
        named = zip(SAMPLING_KEYS, self, strict=False)
        return {key: column for key, column in named if column is not None}

    def take(self, rows: Array | slice) -> "Sampling":
        return Sampling(*(None if column is None else column[rows] for column in self))


class DesignedInfluence(NamedTuple):
    """An estimate's influence values, with the design of their rows and its group in that."""

    design: "Design"
    influence: Influence
    group: int = 0


class Covariance(Protocol):
    """The covariance of some estimates, in a form that outlives the table and can be pickled."""

    def among(self, positions: Sequence[int]) -> Array:
        """Return the covariance matrix of the estimates at these positions."""


class DenseCovariance(NamedTuple):
    """A matrix that is written out, or None if the method gave no influence values."""

    matrix: Array | None

    def among(self, positions: Sequence[int]) -> Array:
        if self.matrix is None:
            raise InputError(
                "This method gives each result's standard error, but not how results from the same "
                "rows vary together. Use 'auto'."
            )
        return self.matrix[np.ix_(positions, positions)]


class Design:
    """Independent rows, labelled at random.

    One design may serve several groups at once. Its numbers are then arrays, with an entry for
    each group, and `per_group` gives the labels' groups.

    Attributes
    ----------
    labels, labelled_units
        The count `n` of labels, and that of the rows or clusters that hold them.
    unlabelled_fraction
        The share of the population that has no label, `N/(n + N)`.
    finite
        Whether the rows are the whole population, so that only the labelling is random.
    weight
        Each label's weight, with mean 1.
    cluster_ids, per_unit
        Each label's cluster, numbered from 0, or None if no two labels share a cluster. And the
        groups of those clusters, or else of the labels.
    per_total
        The groups of the `labelling_totals`.
    sampling, chance
        The columns that say how the rows were sampled, and each row's chance of a label. Both are
        None for this design.
    unreached
        Under covariate shift, the share of the population that no label resembles.
    """

    weight: Array | float = 1.0
    cluster_ids: Array | None = None
    sampling: Sampling | None = None
    chance: Array | None = None
    unreached: Numbers = 0.0
    is_clustered = False

    def __init__(
        self,
        labels: Numbers,
        others: Numbers,
        finite: bool = False,
        per_group: PerGroup = ONE_GROUP,
    ) -> None:
        self.labels = self.labelled_units = labels
        self.unlabelled_fraction, self.finite = quotient(others, labels + others), finite
        self.per_group = self.per_unit = self.per_total = per_group

    def of_rows(
        self, rows: Array | slice, is_labelled: Array, per_group: PerGroup = ONE_GROUP
    ) -> "Design":
        """Return the design of some of its rows, whose groups are `per_group`."""
        of_labels = per_group.take(is_labelled)
        labels = of_labels.size(is_labelled.nonzero()[0])
        return Design(labels, per_group.size(is_labelled) - labels, self.finite, of_labels)

    def cell_counts(self, is_blank: Array) -> Array:
        """Return what each row of a table counts for among the unlabelled ones."""
        return is_blank

    def description(self, group: int = 0) -> str | None:
        """Return the design in words, unless it is this one."""
        return None

    def frame(self, group: int) -> Hashable:
        """Return the sampling frame. Estimates are independent unless they have the same one."""
        return self, group

    @property
    def is_census(self) -> Numbers:
        """Whether the whole population is labelled, so that nothing is random."""
        return self.finite and self.unlabelled_fraction == 0

    @property
    def finite_population_factor(self) -> Numbers:
        """The factor on a variance: `1 − n/(n + N)` for a finite population, and otherwise 1."""
        return self.unlabelled_fraction if self.finite else 1.0

    def require_labels(self, group: int = 0) -> None:
        """Refuse labels that are too few for any interval."""
        if (labels := of_group(self.labels, group)) < 2:
            found = "is only 1 labelled row" if labels else "are no labelled rows"
            raise InputError(f"There {found}, and an interval needs at least 2. Label more rows.")

    def centred(self, values: Array) -> tuple[Numbers, Array]:
        """Return the weighted mean of a value on the labelled rows, and the deviations from it."""
        return self.per_group.centred(values)

    def fill_labelled_cells(self, cell_values: Array, labelled_values: Array) -> None:
        """Write the labelled rows' values into their cells.

        Only a `SurveyDesign` needs that: under unequal chances those cells have a count too.
        """

    def by_unit(self, values: Array) -> Array:
        """Add up a value on the labelled rows within each sampling unit, a row or a cluster."""
        return values if self.cluster_ids is None else np.bincount(self.cluster_ids, values)

    @property
    def effective_size(self) -> Numbers:
        """How many independent labels these are worth, if each unit's rows are all alike."""
        return self.labels / self.finite_population_factor

    def degrees_of_freedom(self, weight: Array | float, errors: Array) -> Numbers:
        """Return the degrees of freedom of the variance of the labels' influence values, `errors`.

        Independent labels have Satterthwaite's `(Σw²)²/Σw⁴ − 1`, where `w` is a label's `weight`
        in the estimate. That is `n − 1` for equal weights.
        """
        if isinstance(weight, np.ndarray):
            return larger(self.per_group.satterthwaite_count(weight) - 1.0, 1.0)
        return larger(self.labels - 1.0, 1.0)

    @property
    def labelling_scale(self) -> Array | float:
        """`√(1 − π)` for each label's chance `π` in a finite population, and otherwise 1."""
        return self.per_group.repeat(np.sqrt(self.unlabelled_fraction)) if self.finite else 1.0

    def labelling_totals(self, values: Array) -> Array:
        """Return each sampling unit's total of a value on the labels, times `labelling_scale`."""
        return values * self.labelling_scale if self.finite else values

    def within_strata(self, values: Array) -> Array:
        """Return a value on the labelled rows less its mean in each stratum, if there are any."""
        return values

    def variance(self, influence: Influence) -> Numbers:
        """Return `Σφ²`, the sum over the rows of their squared influence values `φ`.

        In a finite population it is `(1 − n/(n + N))·Σ(φ − expected)²`, over the labelled rows.
        """
        labelled = self._labelled_part(influence)
        variance = self.per_group.dot(labelled, labelled)
        if self.finite or influence.unlabelled is None:
            return variance
        return variance + self._unlabelled_squares(influence.unlabelled)

    def covariance(self, members: Sequence[DesignedInfluence]) -> Covariance:
        """Return `Σφφᵀ` for several estimates whose designs have this one's frame."""
        influences, own = [each.influence for each in members], members[0].group
        if not all(len(influence.labelled) for influence in influences):
            return DenseCovariance(None)
        rows = self.per_group.members(own)
        labelled = np.array([self._labelled_part(influence)[rows] for influence in influences])
        products = labelled @ labelled.T
        unlabelled = {at: each.unlabelled for at, each in enumerate(influences) if each.unlabelled}
        if unlabelled and not self.finite:
            positions = np.ix_(list(unlabelled), list(unlabelled))
            products[positions] += self._unlabelled_products(list(unlabelled.values()))
        return DenseCovariance(products)

    def _labelled_part(self, influence: Influence) -> Array:
        """Return the part of the labelled rows' influence values that is random."""
        if self.finite:
            return (influence.labelled - influence.expected) * self.labelling_scale
        return influence.labelled

    def _unlabelled_squares(self, influence: UnlabelledInfluence) -> Numbers:
        return influence.sum_of_squares

    def _unlabelled_products(self, influences: Sequence[UnlabelledInfluence]) -> Array:
        """Return `Σφφᵀ` over the unlabelled rows, from shared scores if all have the same."""
        loadings = [each.loading for each in influences if each.loading]
        if len(loadings) < len(influences) or len({id(e.score_products) for e in loadings}) > 1:
            return summed_products(influences, influences[0].rows.count)
        coefficients = np.array([each.coefficients for each in loadings])
        return np.asarray(coefficients @ loadings[0].score_products @ coefficients.T)


def summed_products(influences: Sequence[UnlabelledInfluence], weight: Array) -> Array:
    """Return `Σ weight·φφᵀ` over the cells, a block of them at a time."""
    products = np.zeros((len(influences), len(influences)))
    for block in blocks(len(weight), len(influences)):
        values = np.array([influence.at(block) for influence in influences])
        products += (values * weight[block]) @ values.T
    return products
