"""Fay and Herriot's model, which pulls the groups' mean errors together.

A group's true mean error is normal, with a mean `μ` and a spread `τ` that all groups share, and
its labels measure it with some known noise. Both `μ` and `τ` have flat priors.
"""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array

# The values of τ over which the posterior is added up, as shares of the widest. They lie closer
# together near zero, where it changes fastest.
_SPREADS = np.linspace(0, 1, 81)[1:] ** 1.5
# The widest τ, in standard deviations of the labels' errors or of the groups' means.
_WIDEST_SPREAD = 4


class GroupErrors(NamedTuple):
    """Each group's mean error, and the variance with which it is known."""

    mean: Array
    variance: Array


def posterior_errors(observed: GroupErrors, label_variance: float) -> GroupErrors:
    """Return each group's posterior mean and variance.

    Given `τ`, the mean is `μ̂ + B·(observed − μ̂)`, with `B = τ²/(τ² + noise)` and `μ̂` the
    precision-weighted mean of the groups. A group without labels has infinite noise.
    """
    means, noise = observed
    has_labels = np.isfinite(noise)
    widest = _WIDEST_SPREAD * math.sqrt(max(label_variance, float(means[has_labels].var())))
    # Each row of these matrices is one value of τ, and each column one group.
    between = (widest * _SPREADS[:, np.newaxis]) ** 2
    precision = 1 / (between + noise)
    total_precision = precision.sum(axis=1, keepdims=True)
    centre = (precision * means).sum(axis=1, keepdims=True) / total_precision

    twice_log_likelihood = np.log(precision[:, has_labels]).sum(axis=1)
    twice_log_likelihood -= np.log(total_precision[:, 0])
    twice_log_likelihood -= (precision * (means - centre) ** 2).sum(axis=1)
    chance = np.exp((twice_log_likelihood - twice_log_likelihood.max()) / 2) * np.gradient(_SPREADS)
    chance /= chance.sum()

    trust = between * precision
    shrunk = centre + trust * (means - centre)
    mean = chance @ shrunk
    variance = between * (1 - trust) + (1 - trust) ** 2 / total_precision + (shrunk - mean) ** 2
    return GroupErrors(mean, chance @ variance)
