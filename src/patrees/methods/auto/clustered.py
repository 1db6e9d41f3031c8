"""`auto`'s linear fits with whole clusters held out, or they would learn each one's own error."""

from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array

# Clusters are held out in this many folds, or in fewer where many columns make each fit slow.
_FOLDS, _FOLDS_IF_WIDE, _WIDE_COLUMNS = 30, 5, 100
# A penalty so large that it drops its column.
_DROPPED = 1e12
# A penalty so small that it only leaves at zero a term that none but the held-out clusters have.
_UNPENALISED = 1e-9
# These are judgements. The prior odds are those of a halved or a flat line, and against all the
# ridge fits together, relative to the whole line. `_model_weights` shows the divisor's role.
_ODDS_OF_SHRUNKEN_LINE = 0.5
_ODDS_AGAINST_RIDGE = 3
_EXPONENT_DIVISOR = 6
# A sum of squares counts as at least this much, relative and absolute, so that it has a logarithm.
_RELATIVE_FLOOR, _ABSOLUTE_FLOOR = 1e-14, 1e-300


class HeldOutFit(NamedTuple):
    """Each label's held-out error, and the slope on each column."""

    errors: Array
    slopes: Array


class _Candidate(NamedTuple):
    """A ridge regression, and its prior odds in the average of them all."""

    prediction_penalty: float
    feature_penalty: float
    prior_odds: float


def fit_by_cluster(
    y: Array, columns: Array, basis: Array, cluster: Array, feature_penalties: Array
) -> HeldOutFit:
    """Average several ridge regressions `β = (XᵀX + P)⁻¹Xᵀy`, by their errors on held-out clusters.

    `X` holds `basis`, which is not penalised, and the standardised `columns`, of which the first is
    the prediction and the rest are features. `P` is diagonal, with a candidate's penalties.
    """
    x, n, features = np.vstack([basis, columns]), len(y), len(columns) - 1
    candidates = _candidates(n, feature_penalties if features else feature_penalties[:0])
    diagonals = np.array(
        [
            [_UNPENALISED] * len(basis) + [on_prediction] + [on_features] * features
            for on_prediction, on_features, _ in candidates
        ]
    )
    penalties = diagonals[:, :, np.newaxis] * np.eye(len(x))

    def coefficients(xx: Array, xy: Array) -> Array:
        return np.linalg.solve(xx + penalties, xy[:, np.newaxis])[..., 0]

    xx, xy = x @ x.T, x @ y
    fold_of_label = cluster % (_FOLDS if len(x) <= _WIDE_COLUMNS else _FOLDS_IF_WIDE)
    errors = np.empty((len(candidates), n))
    for fold in np.unique(fold_of_label):
        held_out = np.flatnonzero(fold_of_label == fold)
        x_out, y_out = x[:, held_out], y[held_out]
        without_fold = coefficients(xx - x_out @ x_out.T, xy - x_out @ y_out)
        errors[:, held_out] = y_out - without_fold @ x_out
    prior_odds = np.array([candidate.prior_odds for candidate in candidates])
    weights = _model_weights(errors, cluster, prior_odds)
    slopes = weights.mean(axis=1) @ coefficients(xx, xy)[:, len(basis) :]
    return HeldOutFit((weights[:, cluster] * errors).sum(axis=0), slopes)


def _candidates(n: int, feature_penalties: Array) -> list[_Candidate]:
    """List the line in the prediction, whole, halved and flat, and a ridge fit for each penalty.

    The standardised prediction has a sum of squares of `n`, so a penalty of `n` halves its slope.
    """
    lines = [
        _Candidate(1.0, _DROPPED, 1.0),
        _Candidate(float(n), _DROPPED, _ODDS_OF_SHRUNKEN_LINE),
        _Candidate(_DROPPED, _DROPPED, _ODDS_OF_SHRUNKEN_LINE),
    ]
    odds_against = _ODDS_AGAINST_RIDGE * len(feature_penalties)
    return lines + [_Candidate(1.0, penalty, 1 / odds_against) for penalty in feature_penalties]


def _model_weights(errors: Array, cluster: Array, prior_odds: Array) -> Array:
    """Return each model's weight for each of the `G` clusters, from its errors on the others.

    A weight is in proportion to `prior_odds·(T·R)^(−(G − 1)/6)`. Over the other clusters, `T` adds
    up the squares of their total errors, and `R` the squares of their rows' errors. A normal
    likelihood would have 2 in place of the 6, so each of the two has a third of its force.
    """
    squared_totals = np.array([np.bincount(cluster, of_model) for of_model in errors]) ** 2
    row_squares = np.array([np.bincount(cluster, of_model**2) for of_model in errors])
    exponent = (row_squares.shape[1] - 1) / _EXPONENT_DIVISOR
    floor = _RELATIVE_FLOOR * row_squares.sum() + _ABSOLUTE_FLOOR
    log_weights = np.log(prior_odds)[:, np.newaxis] + np.zeros_like(row_squares)
    for squares in (squared_totals, row_squares):
        without_cluster = squares.sum(axis=1, keepdims=True) - squares
        log_weights -= exponent * np.log(np.maximum(without_cluster, floor))
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)
