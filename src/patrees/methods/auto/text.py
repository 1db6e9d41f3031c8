"""`auto`'s stage for free text: a ridge regression on its terms, weighted by what it earns.

Two labels with much the same text predict each other, and are then both right or both wrong. The
sum of their squared errors does not show that. The variance of a sum of held-out errors is

    Σᵢ eᵢ² + Σᵢ≠ⱼ ΔᵢⱼΔⱼᵢ,

where `Δᵢⱼ` is by how much label `j` moves the prediction of label `i`. With clusters, each is a
total over clusters. See "Text" in docs/methods.md.
"""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.sample import Sample
from patrees.methods.auto.fits import OutcomeModel
from patrees.methods.auto.forest import earned_weights
from patrees.methods.auto.inputs import Number
from patrees.methods.auto.linear import standardised
from patrees.methods.auto.text_ridge import PairEffects, fit_text_ridge


class _Range(NamedTuple):
    """The labels' range, beyond which the text moves no fitted value."""

    low: float
    high: float

    def moved(self, fitted: Array, correction: Array) -> Array:
        ends = np.minimum(fitted, self.low), np.maximum(fitted, self.high)
        return np.asarray(np.clip(fitted + correction, *ends))


def add_text(
    model: OutcomeModel, sample: Sample, prediction: Number, cluster: Array | None, seed: int
) -> None:
    """Fit the texts to the model's errors, beside the prediction, and add what they earn."""
    y, texts, cell_texts = sample.y, sample.labelled.text, sample.unlabelled.cells.text
    assert texts is not None and cell_texts is not None
    vectors, weight = texts.vectors(), np.broadcast_to(sample.design.weight, len(y))
    if cluster is None:  # numbered by their values, so that the table's order changes nothing
        cluster = np.argsort(np.lexsort((vectors.sum(axis=1), sample.labelled.prediction, y)))
    cluster = np.random.default_rng(seed).permutation(cluster.max() + 1)[cluster]
    (f,), (mean,), (spread,) = standardised(prediction.tamed_labelled[np.newaxis])
    ridge = fit_text_ridge(vectors, np.c_[np.ones(len(y)), f], model.errors, weight, cluster)

    def by_cluster(values: Array) -> Array:
        return np.bincount(cluster, weight * (values - np.mean(weight * values)))

    earned = earned_weights(by_cluster(ridge.held_out), by_cluster(model.errors), is_mutual=True)
    if not earned.any():
        return
    within, before = _Range(y.min(), y.max()), y - model.errors
    model.errors = y - within.moved(before, earned[cluster] * ridge.held_out)
    if squares := float(np.square(by_cluster(model.errors)).sum()):
        rows = ridge.pairs.rows
        held_out = earned.mean() * ridge.held_out[rows]
        effects = _effects_in_range(ridge.pairs, within, before[rows], held_out, earned.mean())
        products = _sum_of_mutual_products(effects * weight[rows, np.newaxis], cluster[rows])
        model.error_scale = math.sqrt(1 + max(products, 0.0) / ridge.pairs.share / squares)

    constant, slope = ridge.side_slopes
    for block in blocks(len(model.fitted)):
        f = (prediction.tamed(prediction.unlabelled[block]).values - mean) / spread
        correction = cell_texts.take(block).vectors() @ ridge.term_slopes + constant + slope * f
        model.fitted[block] = within.moved(model.fitted[block], earned.mean() * correction)


def _effects_in_range(
    pairs: PairEffects, within: _Range, before: Array, correction: Array, earned: float
) -> Array:
    """Return `Δ`: each label's held-out value less what it would be without each other label."""
    before, correction = before[:, np.newaxis], correction[:, np.newaxis]
    without = within.moved(before, correction - earned * pairs.effects)
    return within.moved(before, correction) - without


def _sum_of_mutual_products(effects: Array, sorted_cluster: Array) -> float:
    """Return `ΣΔᵢⱼΔⱼᵢ` over the pairs of clusters. A cluster has no effect on itself."""
    starts = np.unique(sorted_cluster, return_index=True)[1]
    if len(starts) < len(sorted_cluster):
        effects = np.add.reduceat(np.add.reduceat(effects, starts, axis=0), starts, axis=1)
    return float(np.einsum("ij,ji->", effects, effects))
