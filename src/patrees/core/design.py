"""The simplest design, which also defines what any design must provide.

A design knows how the rows were sampled, and nothing else. It gives each label's weight, and the
covariance of any influence values. `survey_design.py` adds weights, clusters and strata.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks, centred, satterthwaite_count
from patrees.core.covariance_block import CovarianceBlock, DenseBlock, UnknownBlock
from patrees.core.influence import Influence, UnlabelledInfluence
from patrees.design.survey import Sampling


class DesignedInfluence(NamedTuple):
    """An estimate's influence values, with the design of the rows that they belong to."""

    design: "Design"
    influence: Influence


class Design:
    """Independent rows, labelled at random.

    Attributes
    ----------
    unlabelled_fraction
        The share of the population that has no label, `N/(n + N)`.
    finite
        Whether the rows are the whole population, so that only the labelling is random.
    weight
        Each label's weight, with mean 1.
    cluster_ids
        Each label's cluster, numbered from 0, or None if no two labels share a cluster.
    sampling, chance, description
        The columns that say how the rows were sampled, each row's chance of a label, and the
        design in words. All are None for this design.
    unreached
        Under covariate shift, the share of the population that no label resembles.
    """

    weight: Array | float = 1.0
    cluster_ids: Array | None = None
    sampling: Sampling | None = None
    chance: Array | None = None
    unreached = 0.0

    def __init__(self, unlabelled_fraction: float, finite: bool = False) -> None:
        self.unlabelled_fraction, self.finite = unlabelled_fraction, finite

    @property
    def description(self) -> str | None:
        return None

    @property
    def frame(self) -> object:
        """The sampling frame. Estimates are independent unless their designs have the same one."""
        return self

    @property
    def is_clustered(self) -> bool:
        return self.sampling is not None and self.sampling.cluster is not None

    @property
    def is_census(self) -> bool:
        """Whether the whole population is labelled, so that nothing is random."""
        return self.finite and not self.unlabelled_fraction

    @property
    def finite_population_factor(self) -> float:
        """The factor on a variance: `1 − n/(n + N)` for a finite population, and otherwise 1."""
        return self.unlabelled_fraction if self.finite else 1.0

    def require_labels(self) -> None:
        """Refuse labels that are too few for this design, however many rows they are."""

    def centred(self, values: Array) -> tuple[float, Array]:
        """Return the weighted mean of a value on the labelled rows, and the deviations from it."""
        return centred(values)

    def fill_labelled_cells(self, cell_values: Array, labelled_values: Array) -> None:
        """Write the labelled rows' values into their cells.

        Only a `SurveyDesign` needs that: under unequal chances those cells have a count too.
        """

    def by_unit(self, values: Array) -> Array:
        """Add up a value on the labelled rows within each sampling unit, a row or a cluster."""
        return values if self.cluster_ids is None else np.bincount(self.cluster_ids, values)

    def labelled_units(self, labels: int) -> int:
        """Return how many sampling units hold the `labels`."""
        return labels if self.cluster_ids is None else int(self.cluster_ids.max()) + 1

    def effective_size(self, labels: int) -> float:
        """Return how many independent labels these are worth, if each unit's rows are all alike."""
        return labels / self.finite_population_factor

    def degrees_of_freedom(self, weight: Array | float, errors: Array) -> float:
        """Return the degrees of freedom of the variance of the labels' influence values, `errors`.

        Independent labels have Satterthwaite's `(Σw²)²/Σw⁴ − 1`, where `w` is a label's `weight`
        in the estimate. That is `n − 1` for equal weights.
        """
        count = satterthwaite_count(weight) if isinstance(weight, np.ndarray) else len(errors)
        return max(count - 1.0, 1.0)

    @property
    def labelling_scale(self) -> Array | float:
        """`√(1 − π)` for each label's chance `π` in a finite population, and otherwise 1."""
        return math.sqrt(self.finite_population_factor)

    def labelling_totals(self, values: Array) -> Array:
        """Return each sampling unit's total of a value on the labels, times `labelling_scale`."""
        return values * self.labelling_scale if self.finite else values

    def within_strata(self, values: Array) -> Array:
        """Return a value on the labelled rows less its mean in each stratum, if there are any."""
        return values

    def labelled_part(self, influence: Influence) -> Array:
        """Return the part of the labelled rows' influence values that is random."""
        if self.finite:
            return (influence.labelled - influence.expected) * math.sqrt(self.unlabelled_fraction)
        return influence.labelled

    def variance(self, influence: Influence) -> float:
        """Return `Σφ²`, the sum over the rows of their squared influence values `φ`.

        In a finite population it is `(1 − n/(n + N))·Σ(φ − expected)²`, over the labelled rows.
        """
        labelled = self.labelled_part(influence)
        variance = float(labelled.dot(labelled))
        if self.finite or influence.unlabelled is None:
            return variance
        return variance + influence.unlabelled.sum_of_squares

    def covariance(self, members: Sequence[DesignedInfluence]) -> CovarianceBlock:
        """Return `Σφφᵀ` for several estimates whose designs have this one's frame."""
        influences = [member.influence for member in members]
        if not all(len(influence.labelled) for influence in influences):
            return UnknownBlock()
        labelled = np.array([self.labelled_part(influence) for influence in influences])
        products = labelled @ labelled.T
        unlabelled = {
            position: influence.unlabelled
            for position, influence in enumerate(influences)
            if influence.unlabelled is not None
        }
        if unlabelled and not self.finite:
            positions = list(unlabelled)
            products[np.ix_(positions, positions)] += _products(list(unlabelled.values()))
        return DenseBlock(products)


def _products(influences: Sequence[UnlabelledInfluence]) -> Array:
    """Return `Σφφᵀ` over the unlabelled rows, from shared scores if all are in terms of them."""
    first = influences[0]
    if first.loading is not None:
        score_products = first.loading.score_products
        coefficients = [
            influence.loading.coefficients
            for influence in influences
            if influence.loading is not None and influence.loading.score_products is score_products
        ]
        if len(coefficients) == len(influences):
            return np.array(coefficients) @ score_products @ np.transpose(coefficients)
    products = np.zeros((len(influences), len(influences)))
    for block in blocks(len(first.rows_in_cell), len(influences)):
        values = np.array([influence.at(block) for influence in influences])
        products += (values * first.rows_in_cell[block]) @ values.T
    return products
