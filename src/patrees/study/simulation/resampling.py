"""Draws of labelled and unlabelled rows from a fully labelled table.

A trial never copies the table. Its unlabelled rows are counts over cells that are sorted and
summed once per study, so a table with few distinct feature values costs little however long it is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, distinct_rows
from patrees.core.design import Design
from patrees.core.errors import InputError
from patrees.core.rows import Rows, Unlabelled
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.paper.protocols import unlabelled_count
from patrees.study.data.tables import quantity_of, true_value
from patrees.study.simulation.source import Trial, TrialSource


class Draw(NamedTuple):
    """Row numbers. `unlabelled` is None where it is every row that is not labelled."""

    labelled: Array
    unlabelled: Array | None


def draw_rows(
    protocol: str,
    rows: int,
    n: int,
    rng: np.random.Generator,
    unlabelled: int | None = None,
    chances: Array | None = None,
) -> Draw:
    """Draw `n` rows to label, evenly or by their `chances`, and by default `rows − n` others."""
    if protocol != "pool":
        labelled = rng.integers(rows, size=n) if chances is None else rng.choice(rows, n, p=chances)
        return Draw(labelled, rng.integers(rows, size=unlabelled or rows - n))
    labelled = rng.choice(rows, n, replace=False, shuffle=False)
    if unlabelled is None:
        return Draw(labelled, None)
    require_within_pool(n + unlabelled, rows)
    others = np.delete(np.arange(rows), labelled)
    return Draw(labelled, rng.choice(others, unlabelled, replace=False, shuffle=False))


def require_within_pool(wanted: int, available: int) -> None:
    if wanted > available:
        raise InputError(
            f"Under 'pool', n and `unlabelled_rows` together need {wanted / available:.3g} times "
            "the table. Lower them, or use protocols: [fresh]."
        )


class TableSource(TrialSource):
    """Samples from a table, whose own value is the truth. `chances` are each row's of a label."""

    size: int

    def __init__(
        self,
        estimand: Estimand,
        table: Sample,
        unlabelled_rows: int | None = None,
        chances: Array | None = None,
    ) -> None:
        self._unlabelled_rows, self._chances = unlabelled_rows, chances
        self.estimand, self.size, self.truth = estimand, len(table.y), true_value(estimand, table)
        self.quantity = quantity_of(estimand, table)
        self._parts = [_GroupCells(part) for part in estimand.parts(table)]
        self._groups = table.groups if estimand.is_split else None
        self._place_in_group = np.empty(self.size, np.int64)
        if self._groups:
            for rows in self._groups.members():
                self._place_in_group[rows] = np.arange(len(rows))

    def trial(self, protocol: str, n: int, rng: np.random.Generator) -> Trial:
        return Trial(self.estimand, self.draw(protocol, n, rng), self.truth)

    def draw(self, protocol: str, n: int, rng: np.random.Generator) -> list[Sample]:
        others = unlabelled_count(protocol, n, self._unlabelled_rows)
        return self.samples(draw_rows(protocol, self.size, n, rng, others, self._chances))

    def samples(self, draw: Draw) -> list[Sample]:
        if self._groups is None:
            return [self._parts[0].sample(draw)]
        codes = self._groups.codes

        def within(rows: Array, group: int) -> Array:
            return self._place_in_group[rows[codes[rows] == group]]

        labelled, others = draw
        return [
            part.sample(Draw(within(labelled, at), None if others is None else within(others, at)))
            for at, part in enumerate(self._parts)
        ]


class _GroupCells:
    def __init__(self, table: Sample) -> None:
        rows, self._table = table.labelled, table
        known = rows.known_columns()
        self._apart = self._pooled = _cells(rows, np.vstack([*known, rows.prediction]))
        if known:
            pooled = _cells(rows, np.vstack(known))
            if len(pooled.cells) < len(self._apart.cells):
                self._pooled = _PooledCells(rows, pooled.cells, pooled.cell_of_row)

    def sample(self, draw: Draw) -> Sample:
        table, own, others = self._table, draw.labelled, self._apart.unlabelled(draw)
        if self._pooled is not self._apart:
            others = replace(others, coarser=self._pooled.unlabelled(draw))
        design = Design(len(own), others.size, table.design.finite)
        labelled = table.y[own], table.labelled.take(own)
        return Sample(*labelled, others, design, name=table.name, **table.inherited())


def _cells(rows: Rows, keys: Array) -> "_Cells":
    first, cell_of_row = distinct_rows(keys)
    return _Cells(rows.take(first), cell_of_row)


class _Cells:
    """Cells whose rows are alike in everything but their outcome."""

    def __init__(self, cells: Rows, cell_of_row: Array) -> None:
        self.cells, self.cell_of_row = cells, cell_of_row
        self._count = np.bincount(cell_of_row).astype(np.float64)

    def unlabelled(self, draw: Draw) -> Unlabelled:
        count, others = self._total(draw, None, self._count), draw.unlabelled
        size = len(self.cell_of_row) - len(draw.labelled) if others is None else len(others)
        return Unlabelled(self.cells, count, self.cells.prediction, total=size)

    def _total(self, draw: Draw, values: Array | None, over_table: Array) -> Array:
        """Each cell's sum of `values`, or of ones, over the draw's unlabelled rows."""
        if draw.unlabelled is None:
            total = over_table.copy()
            removed = 1.0 if values is None else values[draw.labelled]
            np.subtract.at(total, self.cell_of_row[draw.labelled], removed)
            return total
        added = None if values is None else values[draw.unlabelled]
        total = np.bincount(self.cell_of_row[draw.unlabelled], added, len(over_table))
        return total.astype(np.float64, copy=False)


class _PooledCells(_Cells):
    """Cells whose rows also differ in their prediction."""

    def __init__(self, rows: Rows, cells: Rows, cell_of_row: Array) -> None:
        super().__init__(cells, cell_of_row)
        offset = rows.prediction - cells.prediction[cell_of_row]
        self._powers = [(power, np.bincount(cell_of_row, power)) for power in (offset, offset**2)]

    def unlabelled(self, draw: Draw) -> Unlabelled:
        count = self._total(draw, None, self._count)
        offsets, squares = (self._total(draw, *power) for power in self._powers)
        mean = offsets / np.maximum(count, 1)
        scatter = np.where(count > 1, np.maximum(squares - offsets * mean, 0.0), 0.0)
        return Unlabelled(self.cells, count, self.cells.prediction + mean, scatter)
