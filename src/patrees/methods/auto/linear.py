"""`auto`'s first steps: a shrunken line in the prediction, then ridge fits on the features.

Every error here is a held-out error. `basis` holds orthonormal rows that are fitted without a
penalty: a constant for a mean, the covariates for a regression. `h` is a label's leverage in that
basis. See steps 2 and 3 of `auto` in docs/methods.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.methods.auto.clustered import HeldOutFit, fit_by_cluster

# The slope's penalty is one typical row's worth, which tames a prediction that varies
# on one label alone.
_SLOPE_PENALTY = 1.0
# These are judgements. The penalties are multiplied by the number of feature columns, and
# `_model_weights` shows the role of the other two.
_RIDGE_PENALTIES = np.array([0.03, 0.3, 1.0, 3.0, 10.0, 30.0])
_ODDS_AGAINST_RIDGE = 3.0
_EXPONENT_DIVISOR = 4
# A leverage this near to 1 is 1 but for rounding: the label alone determines its fitted value.
FULL_LEVERAGE = 1 - 1e-8
# These floors keep a divisor, and a sum of squares relative to all the models', above zero.
_MIN_ONE_MINUS_LEVERAGE = 1e-12
_RELATIVE_FLOOR = 1e-14


@dataclass(frozen=True, eq=False)
class LinearFit:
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
    `weight` on the way in, and its error divided by that on the way out.
    """

    def __init__(
        self, basis: Array, weight: Array | float = 1.0, cluster: Array | None = None
    ) -> None:
        self._root_weight, self._cluster = np.sqrt(weight), cluster
        self._basis, self._df = basis * self._root_weight, basis.shape[1] - len(basis)
        leverage = (self._basis**2).sum(axis=0)
        # A label of full leverage cannot be held out. Dividing by infinity gives it no error.
        self._one_minus_leverage = np.where(leverage < FULL_LEVERAGE, 1 - leverage, np.inf)

    def fit(self, y: Array, columns: Array) -> LinearFit:
        """Average the line and the ridge fits on standardised `columns`, the prediction first."""
        y, columns = y * self._root_weight, columns * self._root_weight
        if self._cluster is None:
            errors, slopes = self._fit_by_row(y, columns)
        else:
            penalties = (len(columns) - 1) * _RIDGE_PENALTIES
            errors, slopes = fit_by_cluster(y, columns, self._basis, self._cluster, penalties)
        return LinearFit(errors / self._root_weight, self._basis @ (y - slopes @ columns), slopes)

    def line_errors(self, y: Array, column: Array) -> Array:
        """Return the leave-one-out errors of the shrunken line of `y` on one column."""
        columns = standardised(column[np.newaxis]).columns * self._root_weight
        return self._fit_by_row(y * self._root_weight, columns).errors / self._root_weight

    def line_loss(self, y: Array) -> Callable[[Array], float]:
        """Return the function that gives `Σwe²` for a column, where `e` are its `line_errors`."""
        return lambda column: float(
            np.square(self.line_errors(y, column) * self._root_weight).sum()
        )

    def _fit_by_row(self, y: Array, columns: Array) -> HeldOutFit:
        y, columns = self._without_basis(y), self._without_basis(columns)
        line = _shrunken_line(y, columns, self._one_minus_leverage, self._df)
        if len(columns) == 1 or not line.errors.any():
            return line
        ridges = _ridges(y, columns, self._one_minus_leverage)
        errors = np.vstack([line.errors, ridges.errors])
        weights = _model_weights(errors)
        slopes = weights.mean(axis=1) @ np.vstack([line.slopes, ridges.slopes])
        return HeldOutFit((weights * errors).sum(axis=0), slopes)

    def _without_basis(self, values: Array) -> Array:
        """Return the residuals of the values' regression on the basis."""
        return values - (values @ self._basis.T) @ self._basis


def standardised(columns: Array) -> Standardised:
    """Centre and scale each column. A constant one becomes exactly zero, with a spread of 1."""
    shifted = columns - columns[:, :1]
    means = shifted.mean(axis=1)
    shifted -= means[:, np.newaxis]
    spreads = np.sqrt(np.einsum("ij,ij->i", shifted, shifted) / shifted.shape[1])
    spreads[spreads == 0] = 1.0
    return Standardised(shifted / spreads[:, np.newaxis], columns[:, 0] + means, spreads)


def _shrunken_line(y: Array, columns: Array, one_minus_leverage: Array, df: int) -> HeldOutFit:
    """Regress `y` on the prediction `f`, the first column, with the slope shrunk by `1 − 1/t²`.

    The line is refitted without each label, shrinkage and all. The sums of products over the other
    labels are `S_fy = Σfy − fᵢyᵢ/(1 − hᵢ)` and so on, and the slope's penalty is added to `S_ff`:

        bᵢ = S_fy/S_ff · max(1 − 1/t², 0),    t² = (S_fy²/S_ff) / σ̂²,
        eᵢ = (yᵢ − bᵢfᵢ) / (1 − hᵢ),          σ̂² = (S_yy − S_fy²/S_ff) / (df − 2).

    The slope that is returned is the mean of the `bᵢ`. The other columns get none.
    """
    f = columns[0]
    s_ff = np.maximum(f @ f - f * f / one_minus_leverage, 0.0) + _SLOPE_PENALTY
    s_fy = f @ y - f * y / one_minus_leverage
    s_yy = y @ y - y * y / one_minus_leverage
    explained = s_fy**2 / s_ff
    noise_variance = np.maximum(s_yy - explained, 0.0) / max(df - 2, 1)
    beyond_noise = np.maximum(explained - noise_variance, 0.0)
    held_out_slopes = s_fy / s_ff * beyond_noise / np.where(explained > 0, explained, 1.0)
    slopes = np.zeros(len(columns))
    slopes[0] = held_out_slopes.mean()
    return HeldOutFit((y - held_out_slopes * f) / one_minus_leverage, slopes)


def _ridges(y: Array, columns: Array, one_minus_leverage: Array) -> HeldOutFit:
    """Fit the prediction `f` and `k` features `x`, with a row of results for each penalty `λ`.

    A fit minimises `Σ(y − bf − βᵀx)² + _SLOPE_PENALTY·b² + kλ|β|²`. The prediction is partialled
    out first, so that one eigendecomposition serves every penalty. A leave-one-out error is the
    residual divided by one less the label's leverage in the whole fit.
    """
    f, x = columns[0], columns[1:]
    s_ff = f @ f + _SLOPE_PENALTY
    y_on_f, x_on_f = f @ y / s_ff, x @ f / s_ff
    y, x = y - y_on_f * f, x - np.outer(x_on_f, f)
    # The slope's penalty acts as one more row, in which only the prediction is not zero.
    eigenvalues, axes = np.linalg.eigh(x @ x.T + _SLOPE_PENALTY * np.outer(x_on_f, x_on_f))
    components = axes.T @ x
    inverse = 1 / (np.maximum(eigenvalues, 0.0) + len(x) * _RIDGE_PENALTIES[:, np.newaxis])
    component_slopes = inverse * (components @ y + _SLOPE_PENALTY * y_on_f * (x_on_f @ axes))
    residuals = y - component_slopes @ components
    one_minus_leverage = one_minus_leverage - f * f / s_ff - inverse @ components**2
    errors = residuals / np.maximum(one_minus_leverage, _MIN_ONE_MINUS_LEVERAGE)
    feature_slopes = component_slopes @ axes.T
    prediction_slopes = y_on_f - feature_slopes @ x_on_f
    return HeldOutFit(errors, np.column_stack([prediction_slopes, feature_slopes]))


def _model_weights(errors: Array) -> Array:
    """Return each model's weight for each label, from its errors on the other labels.

    A weight is in proportion to `prior·(Σe²)^(−(n − 1)/4)`, the prior times the square root of a
    normal likelihood. The first model is the line. Its prior is `_ODDS_AGAINST_RIDGE` times that of
    all the ridge fits together.
    """
    models, n = errors.shape
    squares = errors**2
    without_label = squares.sum(axis=1, keepdims=True) - squares
    without_label = np.maximum(without_label, _RELATIVE_FLOOR * squares.sum())
    log_weights = -(n - 1) / _EXPONENT_DIVISOR * np.log(without_label)
    log_weights[1:] -= np.log(_ODDS_AGAINST_RIDGE * (models - 1))
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)
