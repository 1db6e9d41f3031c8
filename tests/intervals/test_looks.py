"""Intervals that hold over repeated looks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import patrees
from patrees import InputError
from patrees.intervals.looks import RepeatedLooks

pytestmark = pytest.mark.filterwarnings("ignore::patrees.InferenceWarning")
rng = np.random.default_rng(0)
f = rng.normal(size=3000)
y = f + rng.normal(size=3000)
TABLE = pd.DataFrame(
    {"y": y, "f": f, "event": (y > 0) * 1.0, "c": (f > 0) * 1, "x": rng.normal(size=3000)}
).assign(g=np.arange(3000) % 2, h=np.arange(3000) % 3)
TABLE.loc[300:, ["y", "event"]] = np.nan
TABLE = TABLE.assign(first=TABLE.h, second=(TABLE.h + 1) % 3)

QUESTIONS = {
    "mean": lambda **k: patrees.mean("y", "f", **k),
    "group": lambda **k: patrees.mean("y", "f", by="g", **k)[1],
    "odds ratio": lambda **k: patrees.odds_ratio("event", "c", "g", **k),
    "regression": lambda **k: patrees.regression("y ~ x", "f", **k)["x"],
    "difference": lambda **k: patrees.difference("y", "f", "g", **k)[1],
    "quantile": lambda **k: patrees.quantile("y", "f", **k),
    "shares": lambda **k: patrees.shares("event", "c", **k)[1],
    "statistic": lambda **k: patrees.statistic("corr(y, x)", {"y": "f"}, **k),
    "metrics": lambda **k: patrees.metrics("event", "c", **k)["f1"],
    "ratings": lambda **k: patrees.ratings("event", "c", "first", "second", **k)[0],
    "label shift": lambda **k: patrees.mean("event", "c", shift="label", **k),
    "derived": lambda **k: patrees.mean("y", "f", by="g", **k).derive(lambda m: m[0] + m[1]),
}


def critical(looks, **keys):
    return stats.norm.isf(RepeatedLooks(looks, 300, **keys).individual(0.05, True) / 2)


@pytest.mark.parametrize(("looks", "published"), [(2, 2.178), (5, 2.413), (10, 2.555), (20, 2.672)])
def test_the_critical_value_is_pococks(looks, published):
    assert critical(looks) == pytest.approx(published, abs=6e-4)


def test_any_number_of_looks_has_the_confidence_sequences_critical_value():
    assert critical("any") == pytest.approx(np.sqrt(2 * 9.2 / 8.2 * np.log(1 + 9.2**0.5 / 0.05)))


def test_a_finite_table_that_is_labelled_to_its_end_keeps_the_level():
    walks = np.random.default_rng(1).normal(size=(40_000, 7)).cumsum(axis=1)
    k = np.arange(1, 7)
    errors = (walks[:, :-1] - k / 7 * walks[:, -1:]) / np.sqrt(k * (1 - k / 7))
    assert 0.04 < (np.abs(errors) > critical(6, is_finite=True)).any(axis=1).mean() < 0.052
    assert (np.abs(errors) > critical(6)).any(axis=1).mean() > 0.055


@given(st.sampled_from([2, 12, "any"]), st.floats(1e-12, 0.6), st.booleans(), st.integers(1, 50))
def test_the_two_conversions_undo_each_other(looks, alpha, is_two_sided, intervals):
    rule = RepeatedLooks(looks, 200, intervals=intervals)
    individual = rule.individual(alpha, is_two_sided)
    assert individual < alpha
    assert rule.joint(individual, is_two_sided) == pytest.approx(alpha, rel=1e-6)


@pytest.mark.parametrize("looks", [12, "any"])
@pytest.mark.parametrize("name", QUESTIONS)
def test_every_question_is_widened_and_its_p_value_agrees(name, looks):
    ask = QUESTIONS[name]
    once, often = ask(data=TABLE), ask(data=TABLE, looks=looks)
    assert (often.estimate, often.looks) == (once.estimate, looks)
    assert 1.15 < (often.upper - often.lower) / (once.upper - once.lower) < 1.9
    if name not in ("quantile", "derived"):
        assert ask(data=TABLE, looks=looks, null=often.upper).p_value == pytest.approx(0.05)


def test_simultaneous_intervals_share_the_level_over_all_looks():
    keys = {"data": TABLE, "by": "h", "looks": 12}
    together = patrees.mean("y", "f", simultaneous=True, **keys)
    apart = patrees.mean("y", "f", alpha=0.05 / 3, **keys)
    assert together[2].lower == pytest.approx(apart[2].lower)
    assert "The level holds over 12 looks" in repr(together)


def test_one_look_changes_nothing():
    assert patrees.mean("y", "f", data=TABLE, looks=1) == patrees.mean("y", "f", data=TABLE)


def test_a_plan_allows_for_the_looks():
    keys = {"data": TABLE, "half_width": 0.12, "method": "classical"}
    once, often = patrees.plan("y", "f", **keys), patrees.plan("y", "f", looks=12, **keys)
    assert often.labels / once.labels == pytest.approx((2.588 / 1.96) ** 2, rel=0.01)
    assert "over 12 looks" in repr(often)


@pytest.mark.parametrize("looks", [0, -1, 2.5, 101, "often", True, np.nan, [2]])
def test_bad_looks_are_refused(looks):
    with pytest.raises(InputError, match="looks must be"):
        patrees.mean("y", "f", data=TABLE, looks=looks)


def test_what_holds_for_one_look_only_is_refused():
    with pytest.raises(InputError, match="'shrink' does not go with 'looks'"):
        patrees.mean("y", "f", data=TABLE, by="g", shrink=True, looks=3)
    with pytest.raises(InputError, match="test does not go with `looks`"):
        patrees.mean("y", "f", data=TABLE, by="g", looks=3).test()
