"""What a plug-in receives: a copy of the sample, with an entry for each row."""

from dataclasses import dataclass, replace

import numpy as np

from patrees.core import limits
from patrees.core.arrays import Array, dense
from patrees.core.errors import InputError
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.linear import LeastSquares
from patrees.methods.auto.fits import OutcomeModel
from patrees.methods.method import Settings
from patrees.methods.plugin.answers import ModelValues


@dataclass(frozen=True, eq=False)
class PluginSample:
    """The plug-in's own copy of the rows. A matrix of features has one row for each of them.

    `weights` are the labels' weights in the estimate, with mean 1, and `cluster` their clusters'
    numbers. `text` and `unlabelled_text` hold strings. Each of these is None
    where the table has no such thing.
    """

    y: Array
    prediction: Array
    features: Array | None
    unlabelled_prediction: Array
    unlabelled_features: Array | None
    alpha: float
    rng: np.random.Generator
    weights: Array | None = None
    cluster: Array | None = None
    text: Array | None = None
    unlabelled_text: Array | None = None


class RowByRow:
    """Writes a sample's unlabelled cells out as rows, and takes values on those rows back."""

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self._sample, self._alpha, cells = sample, settings.alpha, sample.unlabelled
        self._rng = np.random.default_rng([settings.seed, *sample.name.encode()])
        self._label_order = np.arange(len(sample.y))
        if sample.outcome is not None:
            self._cell_of_row = np.flatnonzero(np.isnan(sample.outcome))
            return
        if cells.size > limits.MAX_ROWS:
            raise InputError(f"A plug-in takes at most {limits.MAX_ROWS:,} unlabelled rows.")
        # A trial keeps its rows sorted, which would bias a plug-in that takes the first few.
        self._label_order = self._rng.permutation(self._label_order)
        repeated = np.repeat(np.arange(len(cells.cells)), cells.count.astype(np.int64))
        self._cell_of_row = self._rng.permutation(repeated)

    def of_outcome(self) -> PluginSample:
        """Return the sample with the outcome and its predictions as they are."""
        design, (labelled, unlabelled) = self._sample.design, self._rows()
        return PluginSample(
            y=self._sample.y[self._label_order],
            prediction=labelled.prediction,
            features=_feature_matrix(labelled),
            unlabelled_prediction=unlabelled.prediction,
            unlabelled_features=_feature_matrix(unlabelled),
            alpha=self._alpha,
            rng=self._rng,
            weights=self._in_order(design.weight),
            cluster=self._in_order(design.cluster_ids),
            text=labelled.text.strings() if labelled.text else None,
            unlabelled_text=unlabelled.text.strings() if unlabelled.text else None,
        )

    def of_coefficient(self, equation: LeastSquares, term: int) -> PluginSample:
        """Return the sample of an outcome whose mean is a least-squares coefficient.

        The coefficient `θⱼ` is the mean of `b·y`, where `b` is entry `j` of `(ZᵀZ/N)⁻¹x`. The
        plug-in gets `θ̂ⱼ + b·(y − xᵀθ̂)`, and likewise for the predictions, where `θ̂` is PPI's
        estimate. That leaves PPI's value as it is, and takes out the variance of `b·xᵀθ`, which is
        no error of the estimate, since `b` comes from the same rows.
        """
        plain, (labelled, unlabelled) = self.of_outcome(), self._rows()
        x, z, to_terms = labelled.covariates, unlabelled.covariates, equation.basis.to_terms
        assert x is not None and z is not None
        line = equation.from_predictions()
        inverse = to_terms @ equation.unlabelled_inverse @ to_terms.T
        line = line + inverse @ x @ (plain.y - plain.prediction) / len(plain.y)

        def projected(values: Array, covariates: Array) -> Array:
            return line[term] + (inverse[term] @ covariates) * (values - line @ covariates)

        return replace(
            plain,
            y=projected(plain.y, x),
            prediction=projected(plain.prediction, x),
            unlabelled_prediction=projected(plain.unlabelled_prediction, z),
        )

    def outcome_model(self, values: ModelValues) -> OutcomeModel:
        """Return a plug-in's model in the sample's own order, with each cell's mean of its rows."""
        errors = self._sample.y - values.held_out[np.argsort(self._label_order)]
        cells = len(self._sample.unlabelled.cells)
        counts = np.maximum(np.bincount(self._cell_of_row, minlength=cells), 1)
        fitted = np.bincount(self._cell_of_row, values.unlabelled, cells) / counts
        return OutcomeModel(errors, fitted, [], values.details)

    def _rows(self) -> tuple[Rows, Rows]:
        labelled, cells = self._sample.labelled, self._sample.unlabelled.cells
        return labelled.take(self._label_order), cells.take(self._cell_of_row)

    def _in_order(self, values: Array | float | None) -> Array | None:
        return values[self._label_order] if isinstance(values, np.ndarray) else None


def _feature_matrix(rows: Rows) -> Array | None:
    """Return the encoded features, followed by a regression's covariates."""
    features = None if rows.features is None else rows.features.dense()
    parts = [dense(part) for part in (features, rows.covariates) if part is not None]
    return np.vstack(parts).T if parts else None
