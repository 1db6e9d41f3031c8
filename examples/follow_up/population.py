"""A population whose predictions rank the rows well, but on the wrong scale."""

import numpy as np
import pandas as pd


def draw(rng, rows, *, noise=0.2):
    """Return so many rows, and the true mean of `y`, which is 0 by symmetry."""
    x = rng.normal(size=rows)
    y = np.tanh(3 * x) + rng.normal(0, 0.3, rows)
    return pd.DataFrame({"y": y, "f": x + rng.normal(0, noise, rows)}), 0.0
