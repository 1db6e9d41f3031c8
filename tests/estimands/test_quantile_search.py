"""`auto` seeks a quantile's ends near the labels' own quantile, which must change no answer."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import patrees
from patrees.intervals.distribution import DistributionFunction
from patrees.methods.auto.distribution import SmoothStep

OUTCOMES = {
    "normal": lambda signal: signal,
    "ties": lambda signal: np.round(3 * signal),
    "many zeros": lambda signal: np.where(signal < -0.1, 0, np.exp(signal)),
}


def everywhere():
    return mock.patch.object(SmoothStep, "around", DistributionFunction.around)


def answers(y, f, **options):
    found = patrees.quantile(y, f, [0.05, 0.5, 0.9], **options).to_frame()
    return found[["estimate", "lower", "upper", "se", "p_value"]].to_numpy()


@pytest.mark.parametrize("outcome", OUTCOMES)
@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6),
    labels=st.sampled_from([15, 100, 1000]),
    noise=st.sampled_from([0.02, 0.5, 5.0]),
    alpha=st.sampled_from([0.5, 0.05, 1e-6]),
)
def test_a_search_near_the_answer_equals_one_over_all_thresholds(
    outcome, seed, labels, noise, alpha
):
    rng = np.random.default_rng(seed)
    signal = rng.normal(size=3000)
    y, f = OUTCOMES[outcome](signal), rng.normal(signal, noise)
    options = {"alpha": alpha, "null": float(np.quantile(y, 0.53))}
    y = np.where(np.arange(3000) < labels, y, np.nan)
    near = answers(y, f, **options)
    with everywhere():
        assert near == pytest.approx(answers(y, f, **options), rel=1e-9)


@pytest.mark.parametrize("shift", [-1.0, -0.2, 0.1, 0.3, 1.0])
def test_an_answer_far_from_the_labels_own_quantile_is_found(shift):
    """The unlabelled rows are shifted, and the predictions carry the quantile after them."""
    rng, is_labelled = np.random.default_rng(0), np.arange(10_000) < 1000
    f = rng.normal(np.where(is_labelled, 0, shift))
    y = np.where(is_labelled, rng.normal(f, 0.1), np.nan)
    near = answers(y, f, null=shift)
    assert near[1, 0] == pytest.approx(np.median(f), abs=0.05)
    with everywhere():
        assert near == pytest.approx(answers(y, f, null=shift), rel=1e-9)
