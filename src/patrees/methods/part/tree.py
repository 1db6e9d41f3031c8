"""PART's tree, grown a level at a time so that several depths share the work."""

from collections.abc import Iterator

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample
from patrees.methods.descriptions import Branch, describe_path
from patrees.methods.part.bins import bins_of
from patrees.methods.part.kernel import NONE, BinnedRows, Leaves, Splits, deepen, leaf_of
from patrees.methods.regions import Regions


class GrowingTree:
    """A tree on the labels' residuals, which grows as deep as it has been asked to.

    `training` gives the positions of the labels that choose the splits, by default all of them.
    """

    def __init__(
        self, sample: Sample, residual: Array, min_leaf: int, training: Array | None = None
    ) -> None:
        # The sample keeps this tree. A reference back would leave both to the cycle collector.
        self._unlabelled, self._names = sample.unlabelled.pooled, sample.coordinate_names
        self._residual, self._min_leaf = residual, min(int(min_leaf), len(residual))
        bins = sample.cached("bins", lambda: bins_of(sample.labelled, sample.unlabelled.pooled))
        rows, self._thresholds = bins.rows, bins.thresholds
        self._merged_cell: Array | slice = slice(None)
        if len(rows.levels) == 1:
            # With one feature no split parts the cells of a bin, so each bin serves as one cell.
            self._merged_cell, mass = rows.cell_bins[0], bins.masses[0]
            cell_bins = np.arange(len(mass), dtype=np.uint32)[np.newaxis]
            rows = BinnedRows(cell_bins, rows.label_bins, mass, rows.levels, rows.barred)
        self._rows = rows

        cells = np.arange(len(rows.cell_weight), dtype=np.uint32)
        labels = (np.arange(len(residual)) if training is None else training).astype(np.uint32)
        root = Leaves(
            cells,
            labels,
            cell_ends=np.array([len(cells)]),
            label_ends=np.array([len(labels)]),
            mass=np.array([sample.unlabelled.size]),
        )
        self._leaves_by_depth = [root]
        self._splits_by_depth: list[Splits] = []
        self._is_fully_grown = False

    def regions(self, depth: int) -> Regions:
        """Return the leaves at this depth. The tree must have been trained on every label."""
        self._grow(depth)
        leaves = self._leaves_by_depth[min(depth, len(self._splits_by_depth))]
        return Regions(
            of_label=leaf_of(leaves.labels, leaves.label_ends),
            mass=leaves.mass,
            of_cell=lambda: leaf_of(leaves.cells, leaves.cell_ends)[self._merged_cell],
            rules=lambda: self._rules(depth),
        )

    def descend(self, depth: int) -> Iterator[Array]:
        """Yield the leaf of every label, held out or not, at each depth from 0 to this one."""
        self._grow(depth)
        labels = np.arange(len(self._residual))
        leaf = np.zeros_like(labels)
        yield leaf
        for splits in self._splits_by_depth[:depth]:
            feature, cut = splits.feature[leaf], splits.cut[leaf]
            bins, is_split = self._rows.label_bins[feature, labels], splits.feature != NONE
            goes_right = np.where(self._rows.levels[feature], bins == cut, bins > cut)
            # Leaves are numbered from the left, so each split moves the later ones up by one.
            earlier_splits = np.cumsum(is_split) - is_split
            leaf = leaf + earlier_splits[leaf] + (goes_right & is_split[leaf])
            yield leaf
        yield from [leaf] * (depth - len(self._splits_by_depth))

    def _grow(self, depth: int) -> None:
        while len(self._splits_by_depth) < depth and not self._is_fully_grown:
            parents = self._leaves_by_depth[-1]
            count = len(parents.mass)
            splits = Splits(np.empty(count, np.int64), np.empty(count, np.int64))
            children = deepen(self._rows, self._residual, self._min_leaf, parents, splits)
            self._leaves_by_depth.append(children)
            self._splits_by_depth.append(splits)
            self._is_fully_grown = len(children.mass) == count

    def _rules(self, depth: int) -> list[str]:
        """Return in words the conditions that lead to each leaf at this depth."""
        paths: list[list[Branch]] = [[]]
        for splits in self._splits_by_depth[:depth]:
            parents, paths = paths, []
            features, cuts = splits.feature.tolist(), splits.cut.tolist()
            for path, feature, cut in zip(parents, features, cuts, strict=True):
                if feature == NONE:
                    paths.append(path)
                    continue
                left = self._left_side(feature, cut)
                paths += [[*path, left], [*path, left._replace(is_left=False)]]
        return list(map(describe_path, paths))

    def _left_side(self, feature: int, cut: int) -> Branch:
        levels = self._rows.levels
        # There is one name for each numeric feature, and one for each category.
        first_name = int(np.maximum(levels[:feature], 1).sum())
        if levels[feature]:
            return Branch(self._names[first_name + cut], 0.0, is_left=True, has_missing=False)
        number = np.count_nonzero(levels[:feature] == 0)
        threshold = self._thresholds[number, cut]
        has_missing = np.isnan(self._unlabelled.cells.ranking.ordered[number, -1])
        return Branch(self._names[first_name], threshold, is_left=True, has_missing=has_missing)
