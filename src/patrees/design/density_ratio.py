"""How much commoner each kind of row is among the unlabelled rows than among the labelled.

The ratio is in proportion to the odds that a row is unlabelled, which an additive logistic model
gives. A number enters by its rank `u`, through the terms `cos(kπu)`, whose coefficients have the
prior variance `τ²/k²`. That is a random walk in `u`, so it can follow a step as well as a slope.
A category enters through indicators, with the variance `τ²`. Each column's `τ²` is estimated, and
is mostly 0 where the labelling took no notice of it. Random labels so keep nearly equal weights.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from patrees.core.arrays import Array
from patrees.core.rows import Column

# These limit the work. A number's ranks are cut into bins, and it gets so many cosines. Only a
# column's commonest categories get an indicator.
_BINS, _COSINES, _MOST_INDICATORS = 64, 12, 100
# A term is fitted if its prior variance is above this share of its sampling variance, and is among
# so many of the largest.
_LEAST_SIGNAL, _MOST_TERMS = 0.01, 200
# The prior variances and the coefficients are estimated in turn, so many times.
_ROUNDS = 3
# A step of Newton's method moves no log odds by more than the first. The second ends the search.
_LONGEST_STEP, _SHORTEST_STEP, _MOST_STEPS = 2.0, 1e-3, 30


class Compared(NamedTuple):
    """Some `rows` of a table, with a `weight` that averages 1 in each of the two kinds."""

    rows: Array
    is_unlabelled: Array
    weight: Array

    def slopes(self, log_odds: Array) -> tuple[Array, Array]:
        """Return each row's score `w(y − p)` and its information `wp(1 − p)` at these log odds."""
        chance = special.expit(log_odds)
        return self.weight * (self.is_unlabelled - chance), self.weight * chance * (1 - chance)


class _ColumnTerms(NamedTuple):
    """One column's terms: their `values` at each of its codes, and their `prior` variance over τ².

    A number's code is its bin between the `edges`, and the last code stands for a blank.
    """

    column: Column
    edges: Array | None
    values: Array
    prior: Array

    @classmethod
    def of(cls, column: Column, compared: Compared) -> "_ColumnTerms":
        values = column.values[compared.rows]
        if column.levels:
            counts = np.bincount(values, minlength=column.levels)
            common = np.argsort(-counts, kind="stable")[:_MOST_INDICATORS]
            indicators = np.equal.outer(common, np.arange(column.levels)).astype(float)
            return cls(column, None, indicators, np.ones(len(common)))
        # The two kinds of row count equally towards a rank, however few the labels are.
        is_known, kind = ~np.isnan(values), compared.is_unlabelled.astype(int)
        distinct, place = np.unique(values[is_known], return_inverse=True)
        share = np.bincount(place, (0.5 / np.bincount(kind))[kind][is_known], len(distinct))
        rank = (share.cumsum() - share / 2) / (share.sum() or 1.0)
        bins, first = np.unique((rank * _BINS).astype(int), return_index=True)
        k = np.arange(1, _COSINES + 1)
        terms = np.zeros((_COSINES + 1, max(len(bins), 1) + 1))
        terms[:-1, : len(bins)] = np.cos(np.outer(k, math.pi * (bins + 0.5) / _BINS))
        terms[-1, -1] = 1.0
        return cls(column, distinct[first[1:]], terms, np.append(1 / k**2, 1.0))

    def codes(self, rows: Array) -> Array:
        values = self.column.values[rows]
        if self.edges is None:
            return values
        return np.where(
            np.isnan(values), len(self.edges) + 1, self.edges.searchsorted(values, "right")
        )


class LogOdds(NamedTuple):
    """The fitted log odds, up to a constant: some columns' terms, each with their coefficients."""

    parts: Sequence[tuple[_ColumnTerms, Array]] = ()

    def at(self, rows: Array) -> Array:
        total = np.zeros(len(rows))
        for terms, coefficients in self.parts:
            if coefficients.any():
                total += (coefficients @ terms.values)[terms.codes(rows)]
        return total

    def refitted(self, columns: Sequence[Column], compared: Compared) -> "LogOdds":
        """Return these log odds, plus a fit of what they leave to some columns."""
        if not columns:
            return self
        terms = [_ColumnTerms.of(column, compared) for column in columns]
        coefficients = _fit(terms, compared, self.at(compared.rows))
        return LogOdds([*self.parts, *zip(terms, coefficients, strict=True)])


def _fit(columns: Sequence[_ColumnTerms], compared: Compared, offset: Array) -> list[Array]:
    """Return each column's coefficients in the log odds of being unlabelled, beyond `offset`."""
    codes = [column.codes(compared.rows) for column in columns]
    terms = [(values, j) for j, column in enumerate(columns) for values in column.values]
    coefficients = np.zeros(len(terms))
    # These are views, which follow the coefficients.
    by_column = np.split(coefficients, np.cumsum([len(column.prior) for column in columns])[:-1])
    start = float(special.logit(compared.is_unlabelled.mean())) - offset.mean()
    x = np.ones((1, len(offset)))
    solution = _posterior_mode(x, np.array([start]), np.zeros(1), compared, offset)
    for _ in range(_ROUNDS):
        slopes = compared.slopes(offset + solution @ x)
        of_columns = zip(columns, codes, by_column, strict=True)
        variance, signal = np.hstack([_prior(*each, slopes, len(columns)) for each in of_columns])
        fitted = np.argsort(-signal, kind="stable")[:_MOST_TERMS]
        fitted = fitted[signal[fitted] > _LEAST_SIGNAL]
        if len(x) == 1 and not len(fitted):  # nothing has changed, so nothing will
            break
        chosen = [terms[term] for term in fitted]
        x = np.vstack([x[0], *(values[codes[j]] for values, j in chosen)])
        begin = np.append(solution[0], coefficients[fitted])
        solution = _posterior_mode(x, begin, np.append(0, 1 / variance[fitted]), compared, offset)
        coefficients[:] = 0.0
        coefficients[fitted] = solution[1:]
    return by_column


def _prior(
    terms: _ColumnTerms, codes: Array, coefficients: Array, slopes: Sequence[Array], columns: int
) -> Array:
    """Return each term's prior variance `aτ²`, and below it that times its information `I`.

    One unpenalised step gives a term the estimate `b`, for which `E[I·b²] = 1 + aIτ²`. So
    `τ² = Σ aI·(I·b² − 1)/Σ(aI)²`. It is lowered by `log(columns)` standard errors, so that many
    idle columns add no noise.
    """
    residuals, spread = (np.bincount(codes, each, terms.values.shape[1]) for each in slopes)
    centred = terms.values - (terms.values @ spread / spread.sum())[:, np.newaxis]
    information = centred**2 @ spread
    reach = terms.prior * information
    if not (squares := float(reach @ reach)) > _LEAST_SIGNAL**2:
        return np.zeros((2, len(reach)))
    excess = terms.prior @ ((information * coefficients + centred @ residuals) ** 2 - information)
    tau_squared = max(excess - math.log(columns) * math.sqrt(2 * squares), 0.0) / squares
    return np.array([terms.prior, reach]) * tau_squared


def _posterior_mode(
    x: Array, start: Array, precision: Array, compared: Compared, offset: Array
) -> Array:
    """Return the coefficients of a ridge logistic regression, by Newton's method."""
    solution = start
    for _ in range(_MOST_STEPS):
        score, information = compared.slopes(offset + solution @ x)
        hessian = (x * information) @ x.T + np.diag(precision)
        step = np.linalg.solve(hessian, x @ score - precision * solution)
        length = float(np.abs(step @ x).max())
        solution = solution + step / max(length / _LONGEST_STEP, 1.0)
        if length < _SHORTEST_STEP:
            break
    return solution
