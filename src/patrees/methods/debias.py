"""Predict-Then-Debias (Kluger et al. 2025), for rows whose covariates are predicted too.

The estimate is the fit on the labelled rows' true values, plus `λ` times the fit on all rows'
predicted values less that on the labelled rows'.
"""

from dataclasses import replace

import numpy as np

from patrees.core.arrays import effective_rows
from patrees.core.errors import InputError
from patrees.core.fit import Fit, Influence
from patrees.core.interval import Source
from patrees.estimands.equation import Equation
from patrees.methods.auto.floor import FEWEST_MISTAKES
from patrees.methods.classical import Classical
from patrees.methods.method import Method, Settings


def debiased(method: Method, truth: Equation, proxy: Equation, settings: Settings) -> list[Fit]:
    careful = method.labels_only()
    fits, design = (careful or Classical()).fit(truth, settings), truth.sample.design
    if method.prediction_weight == 0 or not truth.sample.unlabelled.size:
        return fits
    try:
        shifts = _shifts(proxy, (careful or Classical()).fit(proxy, settings))
    except InputError as error:
        raise InputError(f"With the predicted values: {error}") from None
    moments = np.array(
        [
            design.covariance([Source(1.0, design, each) for each in pair])
            for pair in zip(fits, shifts, strict=True)
        ]
    )
    if truth.shares_weight and not careful:
        moments[:] = moments.sum(axis=0)
    found = []
    for fit, shift, ((own, cross), (_, spread)) in zip(fits, shifts, moments, strict=True):
        weight = float(-cross / spread) if spread > 1e-20 * own else 0.0
        if careful:
            found.append(
                _carefully(fit, shift, weight, -weight * cross / (own or 1.0), truth, proxy)
            )
        else:
            found.append(_plus(fit, shift, method.prediction_weight or min(max(weight, 0.0), 1.0)))
    return found


def _shifts(proxy: Equation, fits: list[Fit]) -> list[Fit]:
    """From the labelled rows' fit on predicted values to all rows'."""
    sample, terms = proxy.sample, proxy.estimand.wanted
    rows, design = sample.unlabelled_rows, sample.design
    whole = proxy.imputed(sample.y, rows.prediction)
    scores = (
        proxy.score(sample.y, whole)
        * design.weight
        * ((1 - design.unlabelled_fraction) / len(sample.y))
    )
    return [
        Fit(
            proxy.value(whole, term) - fit.value,
            projection.leverage * scores - fit.labelled,
            projection.influence(design.unlabelled_fraction / rows.size, rows),
            expected=projection.leverage * scores,
            leverage=fit.leverage,
        )
        for term, fit, projection in zip(
            terms, fits, proxy.project(whole, terms, rows.prediction), strict=True
        )
    ]


def _plus(fit: Fit, shift: Fit, weight: float) -> Fit:
    squares, at, rows, _ = shift.unlabelled
    assert at is not None
    return replace(
        fit,
        value=fit.value + weight * shift.value,
        labelled=fit.labelled + weight * shift.labelled,
        unlabelled=Influence(weight**2 * squares, lambda block: weight * at(block), rows),
        expected=weight * shift.expected,
    )


def _carefully(
    fit: Fit, shift: Fit, weight: float, explained: float, truth: Equation, proxy: Equation
) -> Fit:
    """`λ` is shrunk by `1 − 1/t²`, and each label is scored as if `λ` were tuned without it."""
    squares = shift.labelled**2
    if explained <= 0 or not squares.any():
        return fit
    evidence = explained / max(1 - explained, 1e-12) * effective_rows(shift.labelled)
    found = _plus(fit, shift, weight * max(1 - 1 / evidence, 0.0))
    errors = (found.labelled - found.expected) / (1 - np.minimum(squares / squares.sum(), 0.5))
    found.labelled, found.plain = errors + found.expected, fit.labelled
    true, predicted = (each.sample.labelled.covariates for each in (truth, proxy))
    if np.mean(np.all(true == predicted, axis=0)) > 0.5:
        # Mistakes are then rare, and each moves the estimate as much as an influential label.
        own = fit.labelled**2
        floor = min(FEWEST_MISTAKES * float(own @ own / own.sum()), float(own.sum()) / 2)
        found.further += max(floor - float(errors @ errors), 0.0)
    return found
