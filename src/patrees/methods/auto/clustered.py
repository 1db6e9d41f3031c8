"""`auto`'s linear fits with whole clusters held out, or they would learn each one's own error."""

from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array

# For speed, clusters are held out in this many folds, or in fewer where there are many columns.
_FOLDS, _FOLDS_IF_WIDE, _WIDE_COLUMNS = 30, 5, 100
# A penalty so large that it drops its column.
_DROPPED = 1e12
# A penalty so small that it only leaves at zero a term that none but the held-out clusters have.
_UNPENALISED = 1e-9


class HeldOutFits(NamedTuple):
    """A row for each candidate: each label's held-out error, and the slope on each column."""

    errors: Array
    slopes: Array


def fit_by_cluster(
    y: Array,
    columns: Array,
    basis: Array,
    cluster: Array,
    slope_penalty: float,
    feature_penalties: Array,
) -> HeldOutFits:
    """Fit the flat line, the line in the prediction, and a ridge fit for each feature penalty.

    Each is `β = (XᵀX + P)⁻¹Xᵀy` with a diagonal `P`. `X` holds `basis`, which is not penalised, and
    the standardised `columns`, of which the first is the prediction and the rest are features.
    """
    x, features = np.vstack([basis, columns]), len(columns) - 1
    candidates = [
        (_DROPPED, _DROPPED),
        *((slope_penalty, penalty) for penalty in (_DROPPED, *feature_penalties)),
    ]
    diagonals = np.array(
        [
            [_UNPENALISED] * len(basis) + [on_prediction] + [on_features] * features
            for on_prediction, on_features in candidates
        ]
    )
    penalties = diagonals[:, :, np.newaxis] * np.eye(len(x))

    def coefficients(xx: Array, xy: Array) -> Array:
        return np.linalg.solve(xx + penalties, xy[:, np.newaxis])[..., 0]

    xx, xy = x @ x.T, x @ y
    fold_of_label = cluster % (_FOLDS if len(x) <= _WIDE_COLUMNS else _FOLDS_IF_WIDE)
    errors = np.empty((len(candidates), len(y)))
    for fold in np.unique(fold_of_label):
        held_out = np.flatnonzero(fold_of_label == fold)
        x_out, y_out = x[:, held_out], y[held_out]
        without_fold = coefficients(xx - x_out @ x_out.T, xy - x_out @ y_out)
        errors[:, held_out] = y_out - without_fold @ x_out
    return HeldOutFits(errors, coefficients(xx, xy)[:, len(basis) :])
