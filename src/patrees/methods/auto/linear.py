"""`auto`'s linear stage: an average of ridge regressions, weighted by their held-out errors.

The candidates are a flat line, a line in the prediction, and fits that add the features. `basis`
holds orthonormal rows that all of them fit without a penalty: a constant for a mean, the covariates
for a regression. `h` is a label's leverage in that basis. See `auto` in docs/methods.md.
"""

from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array

# The slope's penalty is one typical row's worth, which tames a prediction that varies
# on one label alone.
_SLOPE_PENALTY = 1.0
# The features' penalties, which are multiplied by the number of feature columns.
_RIDGE_PENALTIES = np.array([0.03, 0.3, 3.0])
# A candidate's weight follows this power of its likelihood, since none of them is the true model.
_LIKELIHOOD_POWER = 0.5

# The rest guard against rounding. A leverage this near to 1 is 1: the label alone determines its
# fitted value.
FULL_LEVERAGE = 1 - 1e-8
# These floors keep a divisor, and a sum of squares relative to all the candidates', above zero.
_MIN_ONE_MINUS_LEVERAGE = 1e-12
_RELATIVE_FLOOR, _ABSOLUTE_FLOOR = 1e-14, 1e-300
# For speed, clusters are held out in this many folds, or in fewer where there are many columns.
_FOLDS, _FOLDS_IF_WIDE, _WIDE_COLUMNS = 30, 5, 100
# A penalty so large that it drops its column.
_DROPPED = 1e12
# A penalty so small that it only leaves at zero a term that none but the held-out clusters have.
_UNPENALISED = 1e-9


class LinearFit(NamedTuple):
    """Each label's held-out error, and the fit `basis_coefficients @ basis + slopes @ columns`."""

    errors: Array
    basis_coefficients: Array
    slopes: Array


class Standardised(NamedTuple):
    """`columns` of mean 0 and variance 1, with the means and standard deviations that they had."""

    columns: Array
    means: Array
    spreads: Array


class LinearFitter:
    """Weighted linear fits that hold out one label at a time, or whole clusters if there are any.

    `cluster` gives each label's cluster as a code from 0. Each row is multiplied by the root of its
    `weight` on the way in, and its error divided by that on the way out. A float stands for 1.
    """

    def __init__(
        self, basis: Array, weight: Array | float = 1.0, cluster: Array | None = None
    ) -> None:
        self._root_weight, self._cluster = weight**0.5, cluster
        self._basis = self._weighted(basis)
        leverage = np.add.reduce(self._basis * self._basis)
        self._one_minus_leverage = 1 - leverage
        # A label of full leverage cannot be held out. Dividing by infinity gives it no error.
        self._one_minus_leverage[leverage >= FULL_LEVERAGE] = np.inf

    def fit(self, y: Array, columns: Array) -> LinearFit:
        """Average the candidates' fits on standardised `columns`, the prediction first."""
        y, columns, cluster = self._weighted(y), self._weighted(columns), self._cluster
        features = len(columns) - 1
        penalties = features * _RIDGE_PENALTIES if features else np.empty(0)
        if cluster is None:
            errors, slopes = self._fit_by_row(y, columns, penalties)
            weights = _weights(errors)
            averaged = np.add.reduce(weights * errors)
        else:
            errors, slopes = _fit_by_cluster(y, columns, self._basis, cluster, penalties)
            weights = _weights(np.array([np.bincount(cluster, each) for each in errors]))
            averaged = (weights[:, cluster] * errors).sum(axis=0)
        slopes = weights.sum(axis=1).dot(slopes) / weights.shape[1]
        return LinearFit(
            averaged / self._root_weight, self._basis.dot(y - slopes.dot(columns)), slopes
        )

    def line_errors(self, y: Array, columns: Array) -> Array:
        """Return the leave-one-out errors of `fit` on each of the columns by itself."""
        f = self._without_basis(self._weighted(standardised(columns).columns))
        y = self._without_basis(self._weighted(y))
        s_ff = np.vecdot(f, f)[:, np.newaxis] + _SLOPE_PENALTY
        errors = np.empty((2, *f.shape))
        errors[0] = self._left_out(y, 0.0)
        errors[1] = self._left_out(y - (f @ y)[:, np.newaxis] / s_ff * f, f * f / s_ff)
        return np.asarray((_weights(errors) * errors).sum(axis=0) / self._root_weight)

    def line_log_weights(self, y: Array, columns: Array) -> Array:
        """Score each column by its `line_errors`, as a candidate is."""
        squares = np.square(self.line_errors(y, columns) * self._root_weight).sum(axis=1)
        return _log_weights(squares, len(y))

    def _fit_by_row(self, y: Array, columns: Array, penalties: Array) -> tuple[Array, Array]:
        """Fit the flat line, the line in the prediction `f`, and a ridge fit for each penalty `λ`.

        A ridge fit minimises `Σ(y − bf − βᵀx)² + _SLOPE_PENALTY·b² + λ|β|²`. The prediction is
        partialled out first, so that one eigendecomposition serves every penalty. A leave-one-out
        error is the residual divided by one less the label's leverage in the whole fit.

        Return the held-out errors, and the slopes on the columns, with a row for each candidate.
        """
        y, columns = self._without_basis(y), self._without_basis(columns)
        f, x = columns[0], columns[1:]
        s_ff = f.dot(f) + _SLOPE_PENALTY
        y_on_f = f.dot(y) / s_ff
        residuals, leverage = np.empty((2, 2 + len(penalties), len(y)))
        slopes = np.zeros((len(residuals), len(columns)))
        residuals[0], residuals[1:] = y, y - y_on_f * f
        leverage[0], leverage[1:], slopes[1:, 0] = 0.0, f * f / s_ff, y_on_f
        if len(penalties):
            x_on_f = x @ f / s_ff
            x = x - np.outer(x_on_f, f)
            # The slope's penalty acts as one more row, in which only the prediction is not zero.
            eigenvalues, axes = np.linalg.eigh(x @ x.T + _SLOPE_PENALTY * np.outer(x_on_f, x_on_f))
            components = axes.T @ x
            inverse = 1 / (np.maximum(eigenvalues, 0.0) + penalties[:, np.newaxis])
            products = components @ residuals[1] + _SLOPE_PENALTY * y_on_f * (x_on_f @ axes)
            residuals[2:] -= (inverse * products) @ components
            leverage[2:] += inverse @ components**2
            slopes[2:, 1:] = (inverse * products) @ axes.T
            slopes[2:, 0] -= slopes[2:, 1:] @ x_on_f
        return self._left_out(residuals, leverage), slopes

    def _weighted(self, values: Array) -> Array:
        return values if isinstance(self._root_weight, float) else values * self._root_weight

    def _left_out(self, residuals: Array, leverage: Array | float) -> Array:
        """Return leave-one-out errors, given each label's `leverage` beyond that in the basis."""
        return residuals / np.maximum(self._one_minus_leverage - leverage, _MIN_ONE_MINUS_LEVERAGE)

    def _without_basis(self, values: Array) -> Array:
        """Return the residuals of the values' regression on the basis."""
        return values - values.dot(self._basis.T).dot(self._basis)


def standardised(columns: Array) -> Standardised:
    """Centre and scale each column. A constant one becomes exactly zero, with a spread of 1."""
    shifted = columns - columns[:, :1]
    means = shifted.sum(axis=1) / shifted.shape[1]
    shifted -= means[:, np.newaxis]
    spreads = np.sqrt(np.vecdot(shifted, shifted) / shifted.shape[1])
    spreads[spreads == 0] = 1.0
    return Standardised(shifted / spreads[:, np.newaxis], columns[:, 0] + means, spreads)


def _log_weights(sums_of_squares: Array, units: int) -> Array:
    """Return the logarithm of `(ΣE²)^(−(G − 1)/4)`, the square root of a normal likelihood."""
    return -_LIKELIHOOD_POWER * (units - 1) / 2 * np.log(sums_of_squares + _ABSOLUTE_FLOOR)


def _weights(totals: Array) -> Array:
    """Return each candidate's weight for each of `G` units, from its errors on the other units.

    A unit is a cluster, or else a label, and `totals` holds each candidate's total error `E` on it.
    A weight is in proportion to `prior·(ΣE²)^(−(G − 1)/4)`. The flat line, the line, and the ridge
    fits together have the same prior.
    """
    squares = totals * totals
    sums = squares.sum(axis=-1, keepdims=True)
    without_unit = np.maximum(sums - squares, _RELATIVE_FLOOR * np.add.reduce(sums))
    log_weights = _log_weights(without_unit, totals.shape[-1])
    weights = np.exp(log_weights - np.maximum.reduce(log_weights))
    if len(totals) > 2:
        weights[2:] /= len(totals) - 2
    return np.asarray(weights / np.add.reduce(weights))


def _fit_by_cluster(
    y: Array, columns: Array, basis: Array, cluster: Array, feature_penalties: Array
) -> tuple[Array, Array]:
    """Fit the candidates with whole clusters held out, or they would learn each one's own error.

    Each is `β = (XᵀX + P)⁻¹Xᵀy` with a diagonal `P`. `X` holds `basis`, which is not penalised, and
    the standardised `columns`, of which the first is the prediction and the rest are features.
    """
    x = np.vstack([basis, columns])
    diagonals = np.full((2 + len(feature_penalties), len(x)), _DROPPED)
    diagonals[:, : len(basis)] = _UNPENALISED
    diagonals[1:, len(basis)] = _SLOPE_PENALTY
    diagonals[2:, len(basis) + 1 :] = feature_penalties[:, np.newaxis]
    penalties = diagonals[:, :, np.newaxis] * np.eye(len(x))

    def coefficients(xx: Array, xy: Array) -> Array:
        return np.linalg.solve(xx + penalties, xy[:, np.newaxis])[..., 0]

    xx, xy = x @ x.T, x @ y
    fold_of_label = cluster % (_FOLDS if len(x) <= _WIDE_COLUMNS else _FOLDS_IF_WIDE)
    errors = np.empty((len(diagonals), len(y)))
    for fold in np.unique(fold_of_label):
        held_out = np.flatnonzero(fold_of_label == fold)
        x_out, y_out = x[:, held_out], y[held_out]
        without_fold = coefficients(xx - x_out @ x_out.T, xy - x_out @ y_out)
        errors[:, held_out] = y_out - without_fold @ x_out
    return errors, coefficients(xx, xy)[:, len(basis) :]
