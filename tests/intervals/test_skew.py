"""The measures of skew."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from patrees.intervals.skew import Skew, l_skewness


@given(st.integers(0, 10**6), st.floats(0.1, 2), st.sampled_from([-1e6, 1e-6]))
def test_l_skewness_is_scipys(seed, spread, scale):
    values = scale * np.random.default_rng(seed).lognormal(0, spread, 1000)
    assert l_skewness(values) == pytest.approx(stats.lmoment(values, 3), abs=0.003)


def test_one_outlier_is_not_trusted_as_skew_but_an_exponential_is():
    places = (np.arange(200) + 0.5) / 200
    normal, exponential = np.append(stats.norm.ppf(places), 12), stats.expon.ppf(places)
    outlier, real = (Skew.of(each, each).borne_out(each, each) for each in (normal, -exponential))
    assert outlier.size > 3 and outlier.trust < 0.1
    assert real.size < -1.5 and real.trust == 1
