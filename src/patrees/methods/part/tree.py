"""PART's tree, grown a level at a time so that several depths share the work."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.descriptions import Side, describe_path
from patrees.core.sample import Sample
from patrees.methods.part.bins import bins_of
from patrees.methods.part.kernel import deepen, leaf_of
from patrees.methods.regions import Regions


class _Level(NamedTuple):
    cells: Array
    labels: Array
    ends: Array
    mass: Array


class GrowingTree:
    """It is grown on the `seen` labels, by default all."""

    def __init__(
        self, sample: Sample, residual: Array, min_leaf: int, seen: Array | None = None
    ) -> None:
        # The sample keeps this tree. A reference back would leave both to the cycle collector.
        self._unlabelled, self._names = sample.unlabelled, sample.coordinate_names
        self._residual, self._min_leaf = residual, min(int(min_leaf), len(residual))
        unlabelled = sample.unlabelled
        bins = self._bins = sample.cached("bins", lambda: bins_of(sample.labelled, unlabelled))
        self._merged: Array | slice = slice(None)
        cell_bins, weight = bins.of_cell, unlabelled.weight
        if len(cell_bins) == 1:
            # No split parts the cells of one bin, so the bins can stand for the cells.
            self._merged, weight = cell_bins[0], bins.masses[0]
            cell_bins = np.arange(len(weight), dtype=np.uint32)[np.newaxis]
        self._binned = cell_bins, bins.of_label, weight, bins.categories
        cells = np.arange(len(weight), dtype=np.uint32)
        labels = (np.arange(len(residual)) if seen is None else seen).astype(np.uint32)
        ends = np.array([[len(cells), len(labels)]])
        self._levels = [_Level(cells, labels, ends, np.array([unlabelled.size]))]
        self._splits: list[Array] = []
        self._fully_grown = False

    def regions(self, depth: int) -> Regions:
        self._grow(depth)
        level = self._levels[min(depth, len(self._splits))]
        return Regions(
            of_label=leaf_of(level.labels, level.ends[:, 1].copy()),
            mass=level.mass,
            of_cell=lambda: leaf_of(level.cells, level.ends[:, 0].copy())[self._merged],
            rules=lambda: self._rules(depth),
        )

    def descend(self, depth: int) -> Iterator[Array]:
        """Every label's leaf, seen or not, at each depth from 0 to this one."""
        self._grow(depth)
        rows = np.arange(len(self._residual))
        leaf = np.zeros_like(rows)
        yield leaf
        for splits in self._splits[:depth]:
            (j, cut), has_two = splits[leaf].T, splits[:, 0] >= 0
            bins = self._bins.of_label[j, rows]
            goes_right = np.where(self._bins.categories[j, 0], bins == cut, bins > cut) & (j >= 0)
            leaf = leaf + (np.cumsum(has_two) - has_two)[leaf] + goes_right
            yield leaf
        yield from [leaf] * (depth - len(self._splits))

    def _grow(self, depth: int) -> None:
        while len(self._splits) < depth and not self._fully_grown:
            last = self._levels[-1]
            *level, splits = deepen(*self._binned, self._residual, self._min_leaf, *last)
            self._levels.append(_Level(*level))
            self._splits.append(splits)
            self._fully_grown = len(self._levels[-1].mass) == len(last.mass)

    def _rules(self, depth: int) -> list[str]:
        paths: list[list[Side]] = [[]]
        for splits in self._splits[:depth]:
            parents, paths = paths, []
            for path, (j, cut) in zip(parents, splits.tolist(), strict=True):
                if j < 0:
                    paths.append(path)
                    continue
                paths += [[*path, self._side(j, cut, left)] for left in (True, False)]
        return list(map(describe_path, paths))

    def _side(self, j: int, cut: int, left: bool) -> Side:
        levels = self._bins.categories[:, 0]
        first_name = int(np.maximum(levels[:j], 1).sum())
        if levels[j]:
            return Side(self._names[first_name + cut], 0.0, left, False)
        number = np.count_nonzero(levels[:j] == 0)
        has_missing = np.isnan(self._unlabelled.cells.ranking[1][number, -1])
        return Side(self._names[first_name], self._bins.thresholds[number, cut], left, has_missing)
