"""The bootstrap's inner loop."""

import numpy as np

from patrees.core.arrays import Array
from patrees.methods.compiled import kernel


@kernel
def resampled_means(values: Array, resamples: int, rng: np.random.Generator) -> Array:
    """Return the means of so many resamples of the `n` values, each `n` draws with replacement."""
    n, means = len(values), np.empty(resamples)
    for resample in range(resamples):
        total = 0.0
        for _ in range(n):
            total += values[np.uint32(rng.random() * n)]
        means[resample] = total / n
    return means
