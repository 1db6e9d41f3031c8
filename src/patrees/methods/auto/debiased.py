"""`auto`'s weight for Predict-Then-Debias, which allows for having been tuned on the labels."""

from dataclasses import replace

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.intervals.few_labels import FewLabels, Room
from patrees.intervals.scale import discreteness, sparseness
from patrees.methods.debias import Shifted


def debiased_fit(term: Shifted, truth: Sample, grossness: float) -> Fit:
    """Return the fit at the best `λ`, with each label scored as if `λ` had been tuned without it.

    A mispredicted covariate moves the estimate as much as an influential label does, so that is the
    unseen unit's room, at the weight of the heavier units.
    """
    labels_only, moments, shift = term.fit, term.moments, term.shift_influence.labelled
    rule, design = labels_only.rule, truth.design
    assert isinstance(rule, FewLabels)
    weight = np.broadcast_to(design.weight, len(shift))
    size = ONE_GROUP.size_biased_mean(
        np.abs(design.by_unit(labels_only.influence.labelled / weight))
    )
    room = size * ONE_GROUP.size_biased_mean(weight * design.labelling_scale)
    scale = rule.scale._replace(grossness=max(grossness, rule.scale.grossness))
    labels_only.rule = replace(rule, room=Room(room, room), scale=scale)
    if not moments.best_weight or not shift.any():
        return labels_only
    fit = term.at(moments.best_weight)
    influence = fit.influence
    errors = (influence.labelled - influence.expected) * (1 + _leverage(shift))
    influence.labelled = errors + influence.expected
    return fit


def _leverage(shift: Array) -> Array:
    """Return each label's share `h` in `λ`. To first order, `1 + h` makes an error held-out."""
    return shift**2 / (shift @ shift)


def covariates_grossness(truth: Sample, proxy: Sample) -> float:
    """Return how gross an unseen mistake in a predicted covariate could be, as in `Scale`."""
    true, predicted = truth.labelled.covariates, proxy.labelled.covariates
    assert true is not None and predicted is not None
    # Where no label shows a mistake, nothing says which of the covariates are predicted.
    return max(
        (
            max(discreteness(values), sparseness(errors, truth.design))
            for values, errors in zip(true, true - predicted, strict=True)
            if errors.any()
        ),
        default=1.0,
    )
