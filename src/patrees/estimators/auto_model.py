"""`auto`'s model of the outcome, scored only on labels that it was not fitted to."""

from dataclasses import dataclass

import numpy as np

from patrees.estimators.auto_forest import forest_correction
from patrees.estimators.auto_linear import linear_fit, standardised
from patrees.estimators.sample import Array, Rows, Sample


@dataclass(frozen=True, eq=False)
class OutcomeModel:
    """Each label's held-out error, and the fit at each of the sample's `unlabelled_rows`."""

    errors: Array
    fitted: Array


def fit_outcome(sample: Sample, y: Array, basis: Array, to_basis: Array, seed: int) -> OutcomeModel:
    """`basis` is orthonormal and equals `to_basis` times the design, or times 1 for a mean."""
    labelled, unlabelled = sample.labelled, sample.unlabelled_rows
    cells, weight = unlabelled.cells, unlabelled.weight

    own, other = zip(*standardised(_inputs(labelled), _inputs(cells), weight), strict=True)
    line = linear_fit(y, np.array(own), basis)
    base = line.base @ to_basis
    fitted = np.full(len(cells), base[0]) if cells.design is None else base @ cells.design
    for slope, column in zip(line.slopes, other, strict=True):
        fitted += slope * column

    # The trees see the labels in an order, and the prediction in a direction, that the data
    # settle. Shuffling the table or reversing the prediction then changes no random choice.
    sign = -1.0 if own[0] @ (y - y.mean()) < 0 else 1.0
    inputs = _tree_inputs(labelled, sign)
    blend = np.sqrt(np.arange(2, len(inputs) + 1)) @ np.nan_to_num(inputs[1:])
    order = np.lexsort((blend, inputs[0], y))
    occupied = np.flatnonzero(unlabelled.count)
    errors = line.errors
    correction = forest_correction(
        inputs.take(order, axis=1), errors[order], _tree_inputs(cells, sign), occupied, seed
    )
    if correction is not None:
        errors[order] -= correction[0]
        fitted[occupied] += correction[1]
    return OutcomeModel(errors, fitted)


def _inputs(rows: Rows) -> list[Array]:
    return [rows.prediction, *([] if rows.features is None else rows.features)]


def _tree_inputs(rows: Rows, sign: float) -> Array:
    matrices = [matrix for matrix in (rows.features, rows.design) if matrix is not None]
    return np.vstack([sign * rows.prediction, *matrices])
