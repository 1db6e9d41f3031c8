"""Kernel ridge regression on the labels' texts, with exact held-out errors.

With the kernel `K = XXᵀ + SSᵀ` of the texts' vectors `X` and some side columns `S`, and
`A = (K + λ/weight)⁻¹`, the fit to `e` has the dual coefficients `α = Ae`. Without a cluster `c`,
its labels' residuals are `(A_cc)⁻¹α_c`.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from patrees.core.arrays import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The penalty is one text's worth, so that one label moves an equal text halfway to its own value.
_PENALTY = 1.0
# The inverse costs the cube of the labels. Beyond so many, fits on parts of them are averaged.
_MAX_LABELS_IN_PART = 2_000
# Two labels can predict each other with weights whose product is at most this, under the penalty.
_MOST_MUTUAL_WEIGHT = 0.9


class PairEffects(NamedTuple):
    """Among the labels at `rows`, how far label `j` moves label `i`'s held-out prediction.

    They are a random `share` of all the pairs of labels.
    """

    rows: Array
    effects: Array
    share: float


class TextRidge(NamedTuple):
    """Each label's `held_out` prediction, and the slopes on the terms and on the side columns."""

    held_out: Array
    term_slopes: Array
    side_slopes: Array
    pairs: PairEffects


class _PartFit(NamedTuple):
    """`α`, the held-out residuals, and each label's weight in each other's held-out prediction."""

    dual: Array
    residuals: Array
    hat: Array


def fit_text_ridge(
    vectors: "csr_array", side: Array, errors: Array, weight: Array, cluster: Array
) -> TextRidge:
    """Fit the labels' `errors`. `cluster` numbers the units to hold out, in a random order."""
    n = len(errors)
    parts = np.array_split(np.argsort(cluster, kind="stable"), math.ceil(n / _MAX_LABELS_IN_PART))
    total, count = np.zeros((2, n))
    term_slopes, side_slopes = np.zeros(vectors.shape[1]), np.zeros(side.shape[1])
    for rows in parts:
        x, s = vectors[rows].astype(np.float64), side[rows]
        fit = _fit_part((x @ x.T).toarray() + s @ s.T, errors[rows], weight[rows], cluster[rows])
        on_terms, on_side = fit.dual @ x, fit.dual @ s
        term_slopes += on_terms / len(parts)
        side_slopes += on_side / len(parts)
        # A part also predicts the other parts' labels, but for those of a cluster that it shares.
        is_unseen = ~np.isin(cluster, cluster[rows])
        total += is_unseen * (vectors @ on_terms + side @ on_side)
        total[rows] += errors[rows] - fit.residuals
        count += is_unseen
        count[rows] += 1
    pairs = PairEffects(rows, _pair_effects(fit) / len(parts), share=1 / len(parts) ** 2)
    return TextRidge(total / count, term_slopes, side_slopes, pairs)


def _fit_part(kernel: Array, errors: Array, weight: Array, cluster: Array) -> _PartFit:
    """Fit labels that come cluster by cluster."""
    from scipy.linalg import lapack

    kernel[np.diag_indices_from(kernel)] += _PENALTY / weight
    lower, _ = lapack.dpotri(lapack.dpotrf(kernel.T, lower=True, overwrite_a=True)[0], lower=True)
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())

    # A row of this gives a label's held-out residual as a weighted sum of all the errors.
    to_residuals = inverse / inverse.diagonal()[:, np.newaxis]
    _, starts, sizes = np.unique(cluster, return_index=True, return_counts=True)
    for start, size in zip(starts[sizes > 1], sizes[sizes > 1], strict=True):
        members = slice(start, start + size)
        to_residuals[members] = np.linalg.solve(inverse[members, members], inverse[members])
    return _PartFit(inverse @ errors, to_residuals @ errors, np.eye(len(errors)) - to_residuals)


def _pair_effects(fit: _PartFit) -> Array:
    """Return `Hᵢⱼ·(rⱼ + Hⱼᵢrᵢ)/(1 − HᵢⱼHⱼᵢ)`: the weight of `j`, times its residual without `i`."""
    mutual = np.minimum(fit.hat * fit.hat.T, _MOST_MUTUAL_WEIGHT)
    return (fit.hat * fit.residuals + mutual * fit.residuals[:, np.newaxis]) / (1 - mutual)
