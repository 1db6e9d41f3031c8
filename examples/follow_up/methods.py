"""Two plug-ins that recalibrate the prediction, one of each form. See docs/tutorial-method.md."""

import numpy as np


def binned(sample, *, bins=4):
    """The first form: correct the prediction within its quantile bins, and give a variance."""
    edges = np.quantile(sample.prediction, np.linspace(0, 1, bins + 1)[1:-1])
    labelled = np.searchsorted(edges, sample.prediction)
    unlabelled = np.searchsorted(edges, sample.unlabelled_prediction)
    errors, variance = sample.y - sample.prediction, 0.0
    corrected = sample.unlabelled_prediction.copy()
    for number in np.unique(labelled):
        in_bin, rows = errors[labelled == number], unlabelled == number
        corrected[rows] += in_bin.mean()
        variance += rows.mean() ** 2 * in_bin.var(ddof=1) / len(in_bin)
    variance += corrected.var(ddof=1) / len(corrected)
    details = {"fewest_labels": np.bincount(labelled).min()}
    return {"estimate": corrected.mean(), "se": np.sqrt(variance), "details": details}


def interpolated(sample, *, knots=6, folds=5):
    """The second form: join the outcome's means along the prediction. patrees does the rest."""

    def fit(rows):
        order = np.argsort(sample.prediction[rows], kind="stable")
        parts = np.array_split(np.flatnonzero(rows)[order], min(knots, len(order)))
        centres = [sample.prediction[part].mean() for part in parts]
        means = [sample.y[part].mean() for part in parts]
        return lambda predictions: np.interp(predictions, centres, means)

    units = np.arange(len(sample.y)) if sample.cluster is None else sample.cluster
    held_out = np.empty(len(sample.y))
    for fold in np.unique(units % folds):
        is_held_out = units % folds == fold
        held_out[is_held_out] = fit(~is_held_out)(sample.prediction[is_held_out])
    every_label = np.ones(len(sample.y), bool)
    return {"held_out": held_out, "unlabelled": fit(every_label)(sample.unlabelled_prediction)}
