from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import patrees
from support.questions import (
    GENERAL,
    assert_tests_match_intervals,
    covers,
    each_design,
    each_method,
    ends,
    survey,
)
from support.tables import numbers


def asking(table, **options):
    return partial(patrees.shares, "kind", "kind_hat", data=table.data, **table.options, **options)


@each_design
@pytest.mark.parametrize("method", ["classical", "ppi"])
def test_a_share_is_the_mean_of_its_indicator(method, design):
    table = survey(design)
    results = asking(table, method=method)()
    assert (results.index_name, list(results)) == ("category", ["low", "middle", "top"])
    for kind, result in results.items():
        y = (1.0 * (table.whole.kind == kind)).where(table.whole.is_labelled)
        data = table.data.assign(y=y, f=1.0 * (table.whole.kind_hat == kind))
        expected = patrees.mean("y", "f", data=data, method=method, **table.options)
        assert numbers(result) == pytest.approx(numbers(expected))


def test_tuned_ppi_has_one_lambda():
    table = survey()
    y, f, rest = (
        each.value_counts(normalize=True)
        for each in (table.own.kind, table.own.kind_hat, table.rest.kind_hat)
    )
    lambdas = ((asking(table, method="ppi++")().to_frame().estimate - y) / (rest - f)).tolist()
    assert lambdas == pytest.approx([lambdas[0]] * 3) and 0.2 < lambdas[0] < 1


@each_design
@each_method
def test_finds_the_shares_under_each_design(method, design):
    table = survey(design, rows=4800)
    results = asking(table, method=method, alpha=0.001)()
    assert sum(each.estimate for each in results.values()) == pytest.approx(1)
    for kind, result in results.items():
        assert covers(result, np.average(table.whole.kind == kind, weights=table.whole.w))
        assert result.upper - result.lower < 0.2


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(GENERAL), st.integers(2, 6))
def test_shares_sum_to_one_and_autos_stay_in_range(seed, method, count):
    rng = np.random.default_rng(seed)
    y = rng.choice(count, 300, p=rng.dirichlet(np.ones(count)))
    f = np.where(rng.random(300) < rng.random(), y, rng.integers(count, size=300))
    y = np.where(np.arange(300) < rng.integers(8, 80), y, np.nan)
    frame = patrees.shares(y, f, method=method).to_frame()
    assert frame.estimate.sum() == pytest.approx(1)
    assert (frame.lower <= frame.estimate).all() and (frame.estimate <= frame.upper).all()
    if method == "auto":
        assert frame.lower.min() >= 0 and frame.upper.max() <= 1
        assert (frame.lower < frame.upper).all()


def test_another_method_warns_of_a_share_below_zero():
    y = ["a"] * 49 + ["b"] + [None] * 500
    f = ["a"] * 40 + ["b"] * 10 + ["a"] * 500
    with pytest.warns(patrees.InferenceWarning, match=r"0 (to|and) 1|\[0, 1\]"):
        assert patrees.shares(y, f, method="ppi")["b"].estimate == pytest.approx(-0.18)


def test_a_category_that_no_label_has_is_not_ruled_out():
    y = ["a", "b"] * 20 + [None] * 1000
    f = ["a", "b"] * 20 + ["a", "b"] * 480 + ["c"] * 40
    assert covers(patrees.shares(y, f)["c"], 0.04)


def test_only_a_blank_is_unlabelled():
    y = pd.Series(["NA", "None", "0"] * 10 + [None, ""] * 30)
    results = patrees.shares(y, ["NA", "None", "0"] * 30, method="classical")
    assert results["NA"].n_labelled == 30
    assert results["None"].estimate == pytest.approx(1 / 3)


def test_whole_numbers_match_whatever_their_type():
    f = np.arange(300) % 3
    results = patrees.shares(np.where(np.arange(300) < 60, f, np.nan), f, method="ppi")
    assert [each.estimate for each in results.values()] == pytest.approx([1 / 3] * 3)


@each_method
def test_tests_match_the_interval(method):
    ask = asking(survey(rows=480), method=method)
    assert_tests_match_intervals(lambda **options: ask(**options)["top"])


def test_without_a_prediction_the_shares_are_the_labels():
    table = survey()
    frame = patrees.shares("kind", None, data=table.data).to_frame()
    expected = table.own.kind.value_counts(normalize=True)
    assert frame.estimate.to_dict() == pytest.approx(expected.to_dict())


def test_auto_covers_a_rare_category_that_the_classifier_misses():
    rng, shares, hits = np.random.default_rng(0), [0.6, 0.37, 0.03], np.zeros(3)
    for _ in range(60):
        y = rng.choice(3, 1000, p=shares)
        f = np.where((y == 2) & (rng.random(1000) < 0.5), 0, y)
        results = patrees.shares(np.where(np.arange(1000) < 80, y, np.nan), f)
        hits += [covers(each, share) for each, share in zip(results.values(), shares, strict=True)]
    assert hits.min() >= 53


def test_simultaneous_shares_of_two_categories_need_no_widening():
    table = survey().data.replace({"kind": {"top": "low"}, "kind_hat": {"top": "low"}})
    ask = partial(patrees.shares, "kind", "kind_hat", data=table, method="ppi")
    assert ends(ask(simultaneous=True)["low"]) == pytest.approx(ends(ask()["low"]), abs=1e-3)
