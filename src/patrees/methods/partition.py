"""The paper's Estimator 1: a correction for each distinct value of the features."""

from dataclasses import dataclass

import numpy as np

from patrees.core.arrays import distinct_rows
from patrees.core.errors import InputError, require_choice
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.methods.descriptions import describe_cell
from patrees.methods.method import FROM_MEANS, INTERVALS, Method, Settings
from patrees.methods.regions import Regions, fit_regions


@dataclass(frozen=True)
class Partition(Method):
    """The formulas of `regions.py`, with a region for each distinct value of the features."""

    name = "partition"
    estimands = (*FROM_MEANS, "regression")

    interval: str = "full"

    def __post_init__(self) -> None:
        require_choice("interval", self.interval, INTERVALS)

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        regions = _regions(equation.sample)
        return fit_regions(equation, lambda *_: regions, self.interval)


def _regions(sample: Sample) -> Regions:
    """Return a region for each distinct row of the features. Each needs two labels."""
    n = len(sample.y)
    labelled, cells = sample.labelled.coordinates, sample.unlabelled.pooled.cells.coordinates
    first, region = distinct_rows(np.hstack([labelled.keys(), cells.keys()]))
    labels = np.bincount(region[:n], minlength=len(first))
    mass = np.bincount(region[n:], sample.unlabelled.pooled.weight, len(first))

    def rule(position: int) -> str:
        rows, at = (labelled, position) if position < n else (cells, position - n)
        return describe_cell(sample.coordinate_names, rows.dense(slice(at, at + 1))[:, 0])

    thin = np.flatnonzero((mass > 0) & (labels < 2))
    if len(thin):
        more = f", as do {len(thin) - 1:,} other cells" if len(thin) > 1 else ""
        raise InputError(
            f"The cell [{rule(first[thin[0]])}] has unlabelled rows but fewer than two labels"
            f"{more}. Merge categories, label more rows, or use the method 'auto'."
        )
    return Regions(region[:n], mass, lambda: region[n:], lambda: list(map(rule, first)))
