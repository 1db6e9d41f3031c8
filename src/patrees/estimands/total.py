"""A population's total: a mean, or a share, times the population's size."""

import numpy as np

from patrees.core.arrays import quotient
from patrees.core.design import Influence, UnlabelledInfluence
from patrees.core.estimate import Combination, Entry, Estimate
from patrees.core.fit import Component, Fit, LiveComponent
from patrees.core.sample import Sample
from patrees.intervals.few_labels import KNOWN_ON_EVERY_ROW


def totals(means: Estimate, size: float, sample: Sample | None = None) -> Estimate:
    """Return each mean times the population's `size`. `sample` is theirs, if not the one fitted."""
    entries: list[Entry] = []
    for mean in means.entries:
        assert isinstance(mean, LiveComponent)
        value, (low, high) = size * mean.pivot.value, mean.pivot.limits
        slopes: dict[Component, float] = {mean: size}
        slopes |= error_of_size(sample or mean.sample, mean.group, value)
        entries.append(Combination(value, slopes, limits=(size * low, size * high)))
    return Estimate(means.names, entries)


def error_of_size(sample: Sample, group: int, slope: float) -> dict[Component, float]:
    """Return an estimate's `slope` on the population's relative size, if that has an error.

    A size counts as known, but for a group's within strata of known size. That is the total of its
    rows' weights, and varies as far as the group cuts across the strata.
    """
    sampling = sample.design.sampling
    if not slope or sample.place is None or sampling is None or sampling.stratum_size is None:
        return {}
    return {sample.cached("sizes", lambda: _relative_sizes(sample))[group]: slope}


def _relative_sizes(sample: Sample) -> list[LiveComponent]:
    """Return each group's size over its estimate. A row's influence is its share of the weight."""
    design, rows = sample.design, sample.unlabelled
    of_label = quotient(1 - design.unlabelled_fraction, design.labels)
    labelled = design.weight * design.per_group.repeat(of_label) + np.zeros(len(sample.y))
    ones = np.broadcast_to(1.0, len(rows.count))
    unlabelled = UnlabelledInfluence(0.0, ones.__getitem__, rows)
    unlabelled = unlabelled.scaled(quotient(design.unlabelled_fraction, rows.size))
    influence = Influence(labelled, unlabelled, labelled, is_held_out=True)
    return Fit(1.0, influence, KNOWN_ON_EVERY_ROW).components(sample)
