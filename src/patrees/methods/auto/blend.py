"""How much of its model `auto` uses: the blend with the labels alone that has least variance.

The model is fitted to the outcome as a whole. It may still do harm to one term of a regression, or
in a stratum whose labels carry most of the weight.
"""

from dataclasses import replace
from typing import TypeVar

from patrees.core.arrays import Array
from patrees.core.design import Design
from patrees.core.fit import Fit
from patrees.core.influence import Influence
from patrees.intervals.few_labels import FewLabels, Room

Value = TypeVar("Value", Array, float)


def model_weight(design: Design, labels_only: Influence, with_model: Influence) -> float:
    """Return `Σo(o − u)/Σ(o − u)²`, cut to [0, 1].

    `o` are the sampling units' influence values without the model, and `u` their errors' with it.
    """
    outcome = design.labelling_totals(design.within_strata(labels_only.labelled))
    errors = design.within_strata(with_model.labelled - with_model.expected)
    gain = outcome - design.labelling_totals(errors)
    squares = float(gain.dot(gain))
    return min(max(float(outcome.dot(gain)) / squares, 0.0), 1.0) if squares else 1.0


def blended(design: Design, labels_only: Fit, with_model: Fit) -> Fit:
    """Return the weighted mean of two fits of one term, at the `model_weight`."""
    weight = model_weight(design, labels_only.influence, with_model.influence)
    if weight in (0, 1):
        return with_model if weight else labels_only

    def mean(without: Value, with_it: Value) -> Value:
        return without + weight * (with_it - without)

    modelled, first, second = with_model.influence, labels_only.rule, with_model.rule
    assert modelled.unlabelled and isinstance(first, FewLabels) and isinstance(second, FewLabels)
    influence = Influence(
        mean(labels_only.influence.labelled, modelled.labelled),
        modelled.unlabelled.scaled(weight),
        expected=weight * modelled.expected,
        is_held_out=True,
    )
    return Fit(
        mean(labels_only.value, with_model.value),
        influence,
        replace(second, room=Room(*map(mean, first.room, second.room))),
        weight**2 * with_model.extra_variance,
    )
