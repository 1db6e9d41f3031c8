"""`auto`'s model of the outcome, scored only on labels that it was not fitted to.

Each stage fits the held-out errors that the one before it leaves. See `auto` in docs/methods.md.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks, centred, dense
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.basis import Basis
from patrees.methods.auto.fits import Doubt, OutcomeModel
from patrees.methods.auto.forest import fit_forest
from patrees.methods.auto.inputs import Category, Number, trust_tails
from patrees.methods.auto.linear import LinearFitter, standardised
from patrees.methods.auto.text import add_text

# These are limits for speed. A feature with more labelled categories than this gets a shrunken mean
# for each, in place of indicators. A predicted class has a lower limit, since there is then a
# fit for each class too.
_MAX_INDICATORS, _MAX_CLASS_INDICATORS = 100, 30
# Trees take blocks of cells this many times the usual size.
_TREE_BLOCK_FACTOR = 16
# This keeps a divisor above zero, for a category that has no label.
_MIN_PRIOR_LABELS = 1e-9
# Covariates that leave less than this share of a constant have one, but for rounding.
_SPANNED = 1e-6


class _Inputs(NamedTuple):
    """The columns that the model learns from. The first of `numbers` is the prediction.

    Each of `categories` enters as indicators, and `wide_categories` have too many levels for that.
    """

    numbers: list[Number]
    categories: list[Category]
    wide_categories: list[Category]

    def add(self, category: Category, is_class: bool = False) -> None:
        most = _MAX_CLASS_INDICATORS if is_class else _MAX_INDICATORS
        is_wide = len(category.labelled_levels) > most
        (self.wide_categories if is_wide else self.categories).append(category)


class _Constant(NamedTuple):
    """The column `intercept + slopesᵀx`, which is orthonormal to the basis `on_labels`."""

    on_labels: Array
    intercept: float
    slopes: Array


def fit_outcome(sample: Sample, basis: Basis, seed: int, trees: float = 1.0) -> OutcomeModel:
    """Fit a linear model, then the means of any wide categories, then trees, then any text.

    `trees` multiplies the usual number of trees, and 0 leaves them out.
    """
    line, residuals = basis.regress(sample.y)
    cluster = _ordered_clusters(sample)
    constant = _constant_beyond(basis, sample)
    unpenalised = basis.x if constant is None else np.vstack([basis.x, constant.on_labels])
    fitter = LinearFitter(unpenalised, sample.design.weight, cluster)
    inputs = _inputs_of(sample, fitter, residuals)
    model = _linear_model(sample, fitter, basis, constant, (line, residuals), inputs)
    for category in inputs.wide_categories:
        _add_category_means(model, category, cluster)
    if trees:
        _add_trees(model, sample, residuals, inputs, cluster, seed, trees)
    if sample.labelled.text is not None:
        add_text(model, sample, inputs.numbers[0], cluster, seed)
    return model


def _constant_beyond(basis: Basis, sample: Sample) -> _Constant | None:
    """Return the part of a constant that the covariates lack, as without an intercept they do."""
    if basis.is_constant:
        return None
    coefficients, residuals = basis.regress(np.ones(len(sample.y)))
    length = math.sqrt(float(np.sum(sample.design.weight * residuals**2)))
    if length < _SPANNED * math.sqrt(len(residuals)):
        return None
    return _Constant(residuals / length, 1 / length, -coefficients / length)


def _ordered_clusters(sample: Sample) -> Array | None:
    """Number the labels' clusters in the order of their totals."""
    cluster_ids = sample.design.cluster_ids
    if cluster_ids is None:
        return None
    return np.argsort(_order_by_totals(sample, cluster_ids))[cluster_ids]


def _order_by_totals(sample: Sample, codes: Array) -> Array:
    """Sort the labels' codes by their totals, so that neither names nor row order matter."""
    totals = (np.bincount(codes, column) for column in (sample.y, sample.labelled.prediction))
    # Rounded, since sums depend on the order of their terms.
    return np.lexsort([total.astype(np.float32) for total in totals])


def _inputs_of(sample: Sample, fitter: LinearFitter, y: Array) -> _Inputs:
    """Gather the prediction, the features and any strata, and choose how to tame each number."""
    rows = sample.unlabelled
    prediction = Number(sample.labelled.prediction, rows.prediction, rows.count)
    trust_tails([prediction], partial(fitter.line_log_weights, y))
    inputs = _Inputs([prediction], [], [])
    if sample.labelled.features is not None and rows.cells.features is not None:
        for own, cells in zip(
            sample.labelled.features.columns, rows.cells.features.columns, strict=True
        ):
            if own.levels:
                present = np.bincount(own.values).nonzero()[0]
                inputs.add(Category(own.values, cells.values, own.levels, present), own.is_class)
            else:
                inputs.numbers.append(Number(own.values, cells.values, rows.count))
    if features := inputs.numbers[1:]:
        trust_tails(features, partial(fitter.line_log_weights, _left_by(prediction, fitter, y)))
    for strata in _strata(sample):
        inputs.add(strata)
    return inputs


def _left_by(prediction: Number, fitter: LinearFitter, y: Array) -> Array:
    """Return what the prediction leaves of `y`. A feature is judged by how well it fits this."""
    return fitter.line_errors(y, prediction.tamed_labelled[np.newaxis])[0]


def _strata(sample: Sample) -> list[Category]:
    """Return the strata as a feature, if the labels come from more than one."""
    sampling = sample.design.sampling
    if not sampling or sampling.stratum is None:
        return []
    codes = sampling.stratum[sample.labelled_places]
    ordered, levels = _order_by_totals(sample, codes), sampling.stratum.max() + 1
    present = ordered[np.bincount(codes)[ordered] > 0]
    return [Category(codes, sampling.stratum, levels, present)] if len(present) > 1 else []


def _linear_model(
    sample: Sample,
    fitter: LinearFitter,
    basis: Basis,
    constant: _Constant | None,
    baseline: tuple[Array, Array],
    inputs: _Inputs,
) -> OutcomeModel:
    """Fit what the `baseline` regression on the basis leaves, and evaluate the sum at the cells.

    The columns are the tamed numbers, an indicator for each number that some label lacks, and the
    categories' indicators. For the cells that matrix is never built.
    """
    numbers, categories = inputs.numbers, inputs.categories
    incomplete = [number for number in numbers if number.is_incomplete]
    labelled = [number.tamed_labelled for number in numbers]
    labelled += [np.isnan(number.labelled) for number in incomplete]
    for category in categories:
        labelled += list(category.indicators(category.labelled))
    columns, means, spreads = standardised(np.array(labelled))
    fit = fitter.fit(baseline[1], columns)
    slopes, start = fit.slopes / spreads, len(numbers) + len(incomplete)
    coefficients = baseline[0] + basis.to_terms @ fit.basis_coefficients[: len(basis.x)]
    intercept = -float(slopes[len(numbers) :] @ means[len(numbers) :])
    if constant is not None:
        intercept += fit.basis_coefficients[-1] * constant.intercept
        coefficients += fit.basis_coefficients[-1] * constant.slopes
    # Each category's effect by its code, which is 0 for one without a label.
    effects = [np.zeros(category.levels) for category in categories]
    for category, effect in zip(categories, effects, strict=True):
        stop = start + len(category.labelled_levels)
        effect[category.labelled_levels], start = slopes[start:stop], stop

    cells = sample.unlabelled.cells
    model = OutcomeModel(fit.errors, np.empty(len(cells)), [])
    for block in blocks(len(cells)):
        fitted, z = model.fitted[block], cells.covariates
        fitted[:] = intercept + (coefficients[0] if z is None else coefficients @ z[:, block])
        for number, slope, mean in zip(numbers, slopes.tolist(), means.tolist(), strict=False):
            tamed = number.tamed(number.unlabelled[block])
            fitted += slope * (tamed.values - mean)
            if np.count_nonzero(tamed.doubt):
                model.doubt.append(Doubt(block.start + tamed.changed, slope * tamed.doubt))
        for number, slope in zip(incomplete, slopes[len(numbers) :], strict=False):
            fitted += slope * np.isnan(number.unlabelled[block])
        for category, effect in zip(categories, effects, strict=True):
            fitted += effect[category.unlabelled[block]]
    return model


def _add_category_means(model: OutcomeModel, category: Category, cluster: Array | None) -> None:
    """Add a random effect `Σe / (m + k)` for each category, whose `m` labels have the errors `e`.

    `k = mean(e²)/τ² − 1` is the ratio of the variance within categories to that between them, `τ²`.
    This is estimated by the mean product of two errors of one category, from different clusters.
    A label's own effect leaves out that label, or its whole cluster.
    """
    codes, errors = category.labelled, model.errors
    count = np.bincount(codes, minlength=category.levels)
    total = np.bincount(codes, errors, category.levels)
    held_out_unit = np.arange(len(codes))
    if cluster is not None:
        _, held_out_unit = np.unique(cluster * category.levels + codes, return_inverse=True)
    peer_total = total[codes] - np.bincount(held_out_unit, errors)[held_out_unit]
    peer_count = count[codes] - np.bincount(held_out_unit)[held_out_unit]
    between_variance = float(errors @ peer_total) / max(float(peer_count.sum()), 1.0)
    if between_variance > 0:
        prior_labels = max(float(np.mean(errors**2)) / between_variance - 1, _MIN_PRIOR_LABELS)
        model.errors = errors - peer_total / (peer_count + prior_labels)
        effect = total / (count + prior_labels)
        for block in blocks(len(model.fitted)):
            model.fitted[block] += effect[category.unlabelled[block]]


def _add_trees(
    model: OutcomeModel,
    sample: Sample,
    y: Array,
    inputs: _Inputs,
    cluster: Array | None,
    seed: int,
    trees: float,
) -> None:
    """Fit a forest to the model's errors, and add it to the model if it earns any weight."""
    # The trees see the prediction in a direction, and the labels in an order, that the data
    # settle. Reversing the prediction or shuffling the table then changes no random choice.
    sign = -1.0 if centred(inputs.numbers[0].tamed_labelled)[1] @ centred(y)[1] < 0 else 1.0
    features, categories, cells = inputs.numbers[1:], inputs.categories, sample.unlabelled.cells

    def columns_of(rows: Rows, side: str, block: slice) -> Array:
        """Stack the columns that the trees split on. They do not extrapolate, so none is tamed."""
        columns = [sign * rows.prediction[block]]
        columns += [getattr(number, side)[block] for number in features]
        for category in categories:
            columns += list(category.indicators(getattr(category, side)[block]))
        if rows.covariates is not None:
            columns += list(dense(rows.covariates[:, block]))
        return np.array(columns)

    columns = columns_of(sample.labelled, "labelled", slice(None))
    keys = [columns[0], sample.y] if cluster is None else [columns[0], sample.y, cluster]
    if len(columns) > 1:  # a mix of the other columns breaks ties
        keys.insert(0, np.sqrt(np.arange(2, len(columns) + 1)) @ np.nan_to_num(columns[1:]))
    order, weight = np.lexsort(keys), sample.design.weight
    forest = fit_forest(
        columns.take(order, axis=1),
        model.errors[order],
        weight[order] if isinstance(weight, np.ndarray) else weight,
        np.ones(len(y), np.int64) if cluster is None else np.bincount(cluster),
        seed,
        trees,
    )
    if forest is None:
        return
    model.errors[order] -= forest.held_out
    is_step_function = not features and cells.covariates is None
    if is_step_function and forest.add_steps(model.fitted, sign * cells.prediction, categories):
        return
    for block in blocks(len(cells), 1 + len(columns) // _TREE_BLOCK_FACTOR):
        occupied = sample.unlabelled.count[block].nonzero()[0]
        model.fitted[block][occupied] += forest.at(columns_of(cells, "unlabelled", block), occupied)
