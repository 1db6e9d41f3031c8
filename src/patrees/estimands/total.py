"""A population's total: a mean, or a share, times the population's size."""

import numpy as np

from patrees.core.component import Fitted
from patrees.core.estimate import Combination, Estimate, stack
from patrees.core.fit import Fit
from patrees.core.influence import Influence, UnlabelledInfluence
from patrees.core.sample import Sample
from patrees.intervals.student import KNOWN_ON_EVERY_ROW


def totals(means: Estimate, sample: Sample, size: float) -> Estimate:
    """Return each of the sample's means times its population's `size`."""
    scaled = []
    for position, entry in enumerate(means.entries):
        assert isinstance(entry, Fitted)
        low, high = entry.pivot.limits
        total = means.take([position]).transform(
            lambda mean: size * mean[0], lambda _: [size], (size * low, size * high)
        )
        scaled.append(with_error_of_size(total, sample, size * entry.pivot.value))
    return stack(scaled, means.names)


def with_error_of_size(estimate: Estimate, sample: Sample, slope: float) -> Estimate:
    """Return an estimate that has this `slope` on the population's relative size, with its error.

    A size counts as known, but for a group's within strata of known size. That is the total of its
    rows' weights, and varies as far as the group cuts across the strata.
    """
    sampling, (entry,) = sample.design.sampling, estimate.entries
    if not slope or sample.place is None or sampling is None or sampling.stratum_size is None:
        return estimate
    assert isinstance(entry, Combination)
    size = sample.cached("size", lambda: _relative_size(sample))
    slopes = entry.slopes | {size: slope}
    return Estimate(estimate.names, [entry._replace(slopes=slopes)])


def _relative_size(group: Sample) -> Fitted:
    """Return the group's size over its estimate. A row's influence is its share of the weight."""
    design, rows, n = group.design, group.unlabelled, len(group.y)
    labelled, unlabelled = (
        np.zeros(n) + (1 - design.unlabelled_fraction) * design.weight / max(n, 1),
        None,
    )
    if rows.size:
        shares = np.broadcast_to(design.unlabelled_fraction / rows.size, len(rows.count))
        unlabelled = UnlabelledInfluence(0.0, lambda cells: shares[cells], rows.count)
    fit = Fit(1.0, Influence(labelled, unlabelled, labelled, is_held_out=True), KNOWN_ON_EVERY_ROW)
    pivot = fit.rule.pivot(fit.value, design.variance(fit.influence), fit.influence, design)
    return Fitted(pivot, fit, group)
