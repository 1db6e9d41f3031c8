"""The check for random labels is the two-sample Kolmogorov–Smirnov test."""

import math

import numpy as np
import pytest
from scipy import stats

import patrees


@pytest.mark.filterwarnings("ignore::patrees.InferenceWarning")
@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_the_warning_comes_where_scipys_statistic_passes_the_bound(decimals):
    rng, verdicts = np.random.default_rng(decimals), set()
    for tilt in np.linspace(0, 0.6, 40):
        f = rng.normal(size=1_000).round(decimals)
        is_labelled = rng.random(len(f)) < 0.2 * np.exp(tilt * np.tanh(f))
        y = np.where(is_labelled, f + rng.normal(size=len(f)), np.nan)
        gap = stats.ks_2samp(f[is_labelled], f[~is_labelled], method="asymp").statistic
        size = 1 / (1 / is_labelled.sum() + 1 / (~is_labelled).sum())
        is_unlike = 2 * math.exp(-2 * size * gap**2) < 0.004
        warnings = " ".join(patrees.mean(y, f, method="ppi").warnings)
        assert ("do not look like a random sample" in warnings) == is_unlike
        verdicts.add(is_unlike)
    assert verdicts == {True, False}
