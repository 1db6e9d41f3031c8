"""`auto`'s rule for an outcome that is not a proportion: Student's interval, leaning with the skew.

The interval is

    [θ̂ − t·se·below, θ̂ + t·se·above]

- `se²` is the design's variance of the influence values, plus what `floor.py` adds for mistakes
  that the labels may have missed, plus the square of the model's error of extrapolation.
- `t` has the degrees of freedom `(Σw²)²/Σw⁴ − 1`, where `w` is a sampling unit's total weight in
  the estimate. That is `n − 1` for the mean of `n` equal labels. Skew lowers it.
- `below` and `above` are 1 for symmetric errors. `skew.py` has their formula. The skewness that
  it gets is first multiplied by the labels' share of `se²`, to the power 1.5.

A proportion gets `wilson.py`'s interval instead, with the same `se²`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, satterthwaite_count
from patrees.core.design import Design
from patrees.core.influence import Influence
from patrees.core.pivot import SYMMETRIC, Pivot, Sides
from patrees.intervals.skew import Skew


class Borrowed(NamedTuple):
    """What a thin group learns of its errors from the other groups."""

    df: float
    skewness: float


@dataclass(eq=False, slots=True)
class FewLabels:
    """The rule, with what it needs to know of one fit.

    Attributes
    ----------
    influence_weight
        Each label's weight in the estimate: `1/n` for a plain mean.
    parameters
        How many were fitted to the labels.
    variance_floor
        The least variance that the labels' errors are taken to have.
    outcome_influence
        The influence values that the labels would have without predictions. A sample that lacks
        the errors' tail often still shows the outcome's. With None, the interval is symmetric.
    borrowed
        For a thin group, the other groups' degrees of freedom and skewness.
    """

    allows_for_rare_events = True

    influence_weight: Array
    parameters: int = 1
    variance_floor: float = 0.0
    outcome_influence: Array | None = None
    borrowed: Borrowed | None = None

    def pivot(self, value: float, variance: float, influence: Influence, design: Design) -> Pivot:
        df, sides = self._degrees_of_freedom(design), SYMMETRIC
        if self.outcome_influence is not None and 0 < variance < math.inf:
            unit_errors = design.by_unit(design.labelled_part(influence))
            skew = self._skew(unit_errors, self.outcome_influence, influence, design)
            # The other sources of variance are taken to be normal, and so dilute the skew.
            labels_share = min(float(unit_errors.dot(unit_errors)) / variance, 1.0)
            skew = skew.scaled(labels_share**1.5)
            df = skew.degrees_of_freedom(df, len(unit_errors))
            sides = skew.sides(len(unit_errors), len(self.influence_weight))
            if self.parameters > 1:
                # A coefficient's tails are often heavy on both sides, whichever a sample shows.
                sides = Sides(max(sides.below, 1.0), max(sides.above, 1.0))
        floor = self.variance_floor * design.finite_population_factor
        return Pivot(value, math.sqrt(variance), df, sides, variance_floor=floor)

    def _degrees_of_freedom(self, design: Design) -> float:
        carrying_units = satterthwaite_count(design.by_unit(np.abs(self.influence_weight)))
        residual_df = len(self.influence_weight) - self.parameters
        df = max(min(carrying_units - 1, residual_df), 1.0)
        return df if self.borrowed is None else df + self.borrowed.df

    def _skew(
        self, unit_errors: Array, outcome_influence: Array, influence: Influence, design: Design
    ) -> Skew:
        if self.borrowed is not None:
            return Skew(self.borrowed.skewness, self.borrowed.skewness)
        skew = Skew.of(unit_errors, design.by_unit(outcome_influence))
        # Clusters' totals, and the labels behind a coefficient, are too few for an L-skewness.
        if design.cluster_ids is not None or self.parameters > 1:
            return skew
        return skew.borne_out(influence.labelled - influence.expected, outcome_influence)
