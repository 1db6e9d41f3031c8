"""`auto`'s model of the outcome, scored only on labels that it was not fitted to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.basis import Basis
from patrees.methods.auto.forest import fit_forest
from patrees.methods.auto.inputs import Number
from patrees.methods.auto.linear import LinearFitter, standardised

# A feature with more categories gets a shrunken mean for each, in place of indicators.
_MOST_INDICATORS = 100
_LONG_TABLE = 50_000


@dataclass(eq=False)
class OutcomeModel:
    """Each label's held-out error, and the fit at each of the sample's `unlabelled_rows`.

    `doubt` says by how much the fit may be off at the cells that no label resembles.
    """

    errors: Array
    fitted: Array
    doubt: list[tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class _Category:
    own: Array
    other: Array
    levels: int
    seen: Array


def fit_outcome(sample: Sample, basis: Basis, seed: int, trees: float = 1.0) -> OutcomeModel:
    """`trees` scales their usual number."""
    rows = sample.unlabelled_rows
    start, y = basis.regress(sample.y)
    cluster = _ordered_clusters(sample)
    fitter = LinearFitter(basis.x, sample.design.weight, cluster)
    numbers = [Number.of(sample.labelled.prediction, rows.prediction, rows.count, fitter.loss(y))]
    categories = []
    if sample.labelled.features is not None and rows.cells.features is not None:
        loss = fitter.loss(fitter.line(y, numbers[0].tamed(numbers[0].own)[0]))
        columns = sample.labelled.features.columns, rows.cells.features.columns
        for own, other in zip(*columns, strict=True):
            if own.levels:
                seen = np.flatnonzero(np.bincount(own.values))
                categories.append(_Category(own.values, other.values, own.levels, seen))
            else:
                numbers.append(Number.of(own.values, other.values, rows.count, loss))
    if (sampling := sample.design.sampling) and sampling.stratum is not None:
        codes = sampling.stratum[sample.labelled_places]
        if len(seen := np.unique(codes)) > 1:
            categories.append(_Category(codes, sampling.stratum, sampling.stratum.max() + 1, seen))
    few = [each for each in categories if len(each.seen) <= _MOST_INDICATORS]

    model = _linear_model(sample, fitter, basis, (start, y), numbers, few)
    for each in categories:
        if len(each.seen) > _MOST_INDICATORS:
            _add_category_means(model, each, cluster)
    if trees:
        _add_trees(model, sample, y, numbers, few, cluster, seed, trees)
    return model


def _ordered_clusters(sample: Sample) -> Array | None:
    """In an order that the data settle, so that neither their names nor the rows' order matter."""
    together = sample.design.cluster_ids
    if together is None:
        return None
    keys = (np.bincount(together, each) for each in (sample.y, sample.labelled.prediction))
    # Rounded, since sums depend on the order of their terms.
    return np.argsort(np.lexsort([key.astype(np.float32) for key in keys]))[together]


def _linear_model(
    sample: Sample,
    fitter: LinearFitter,
    basis: Basis,
    outcome: tuple[Array, Array],
    numbers: Sequence[Number],
    categories: Sequence[_Category],
) -> OutcomeModel:
    (start, y), cells = outcome, sample.unlabelled_rows.cells
    gapped = [each for each in numbers if np.isnan(each.own).any()]
    own = np.vstack(
        [
            *(each.tamed(each.own)[0] for each in numbers),
            *(np.isnan(each.own) for each in gapped),
            *(each.own == each.seen[:, np.newaxis] for each in categories),
        ]
    )
    own, means, spreads = standardised(own)
    line = fitter.fit(y, own)
    slopes, base = line.slopes / spreads, start + basis.to_terms @ line.base
    model = OutcomeModel(line.errors, np.empty(len(cells)), [])

    ends = accumulate([len(numbers), len(gapped), *(len(each.seen) for each in categories)])
    gap_slopes, *effects = (slopes[start:stop] for start, stop in pairwise(ends))
    tables = [np.bincount(c.seen, e, c.levels) for c, e in zip(categories, effects, strict=True)]
    offset = -float(slopes[len(numbers) :] @ means[len(numbers) :])
    for block in blocks(len(cells)):
        values = model.fitted[block]
        values[:] = offset
        values += base[0] if cells.covariates is None else base @ cells.covariates[:, block]
        for number, slope, mean in zip(numbers, slopes, means, strict=False):
            tamed, odd, doubt = number.tamed(number.other[block])
            values += slope * (tamed - mean)
            if doubt.any():
                model.doubt.append((block.start + odd, slope * doubt))
        for number, slope in zip(gapped, gap_slopes, strict=True):
            values += slope * np.isnan(number.other[block])
        for category, table in zip(categories, tables, strict=True):
            values += table[category.other[block]]
    return model


def _add_category_means(model: OutcomeModel, category: _Category, cluster: Array | None) -> None:
    """Each category's mean error, shrunk by how much the categories are seen to differ."""
    codes, errors = category.own, model.errors
    count = np.bincount(codes, minlength=category.levels)
    total = np.bincount(codes, errors, category.levels)
    cell = np.arange(len(codes))
    if cluster is not None:
        cell = np.unique(cluster * category.levels + codes, return_inverse=True)[1]
    others = total[codes] - np.bincount(cell, errors)[cell]
    rest = count[codes] - np.bincount(cell)[cell]
    shared = float(errors @ others) / max(float(rest.sum()), 1.0)
    if shared > 0:
        prior = max(float(np.mean(errors**2)) / shared - 1, 0.1)
        model.errors = errors - others / (rest + prior)
        for block in blocks(len(model.fitted)):
            model.fitted[block] += (total / (count + prior))[category.other[block]]


def _add_trees(
    model: OutcomeModel,
    sample: Sample,
    y: Array,
    numbers: Sequence[Number],
    categories: Sequence[_Category],
    cluster: Array | None,
    seed: int,
    trees: float,
) -> None:
    # The trees see the labels in an order, and the prediction in a direction, that the data
    # settle. Shuffling the table or reversing the prediction then changes no random choice.
    f = numbers[0].tamed(numbers[0].own)[0]
    sign = -1.0 if (f - f.mean()) @ (y - y.mean()) < 0 else 1.0

    def columns(rows: Rows, side: str, block: slice) -> Iterator[Array]:
        yield sign * rows.prediction[block]
        yield from (getattr(each, side)[block] for each in numbers[1:])
        yield from (getattr(each, side)[block] == each.seen[:, np.newaxis] for each in categories)
        if rows.covariates is not None:
            yield rows.covariates[:, block]

    points = np.vstack([*columns(sample.labelled, "own", slice(None))])
    blend = np.sqrt(np.arange(2, len(points) + 1)) @ np.nan_to_num(points[1:])
    order = np.lexsort((blend, points[0], sample.y, *([] if cluster is None else [cluster])))
    sizes = np.ones(len(y), np.int64) if cluster is None else np.bincount(cluster)
    weight = np.broadcast_to(sample.design.weight, len(y))[order]
    forest = fit_forest(points.take(order, axis=1), model.errors[order], weight, sizes, seed, trees)
    if forest is None:
        return
    model.errors[order] -= forest.held_out
    rows = sample.unlabelled_rows
    if len(numbers) == 1 and rows.cells.covariates is None and len(model.fitted) > _LONG_TABLE:
        from patrees.methods.auto.steps import add_steps

        coded = [(each.other, each.levels, each.seen) for each in categories]
        if add_steps(model.fitted, forest, sign, rows.cells.prediction, coded):
            return
    for block in blocks(len(model.fitted), 1 + len(points) // 16):
        occupied = np.flatnonzero(rows.count[block])
        model.fitted[block][occupied] += forest.at(
            np.vstack([*columns(rows.cells, "other", block)]), occupied
        )
