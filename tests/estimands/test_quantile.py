from functools import partial
from unittest import mock

import numpy as np
import ppi_py
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import patrees
from patrees.intervals.distribution import DistributionFunction
from support.questions import (
    SPECIAL,
    assert_one_side_is_half_of_two,
    assert_tests_match_intervals,
    covers,
    each_design,
    each_method,
    ends,
    survey,
)


def asking(table, q=0.5, **options):
    return partial(patrees.quantile, "y", "y_hat", q, data=table.data, **table.options, **options)


def weighted_quantile(values, q, weights):
    order = np.argsort(np.asarray(values))
    shares = np.cumsum(np.asarray(weights)[order]) / np.sum(weights)
    return np.asarray(values)[order][np.searchsorted(shares, q)]


@each_design
def test_classical_estimate_is_the_labels_weighted_quantile(design):
    table = survey(design)
    for q, result in asking(table, [0.211, 0.777], method="classical")().items():
        assert result.estimate == weighted_quantile(table.own.y, q, table.own.counts)


@pytest.mark.parametrize("q", [0.25, 0.5, 0.9])
def test_classical_interval_is_that_of_the_order_statistics(q):
    table = survey()
    y = np.sort(table.own.y)
    exact = stats.quantile_test(y, p=q).confidence_interval()
    ours = ends(asking(table, q, method="classical")())
    assert np.searchsorted(y, ours) == pytest.approx(np.searchsorted(y, exact), abs=2)


def test_ppi_is_close_to_ppi_python():
    table = survey()
    arrays = (each.to_numpy() for each in (table.own.y, table.own.y_hat, table.rest.y_hat))
    theirs = ppi_py.ppi_quantile_ci(*arrays, 0.5, alpha=0.05, exact_grid=True)
    assert ends(asking(table, method="ppi")()) == pytest.approx(theirs, abs=0.2 * np.ptp(theirs))


@each_design
@each_method
def test_finds_the_quantile_under_each_design(method, design):
    table = survey(design, rows=4800)
    result = asking(table, 0.7, method=method, alpha=0.001)()
    assert covers(result, weighted_quantile(table.whole.y, 0.7, table.whole.w))
    assert result.upper - result.lower < 0.6


@each_method
def test_tests_and_one_sided_bounds_match_the_interval(method):
    ask = asking(survey(rows=480), 0.3, method=method)
    assert_tests_match_intervals(ask)
    assert_one_side_is_half_of_two(ask)


@each_method
def test_several_quantiles_are_each_as_if_alone(method):
    table = survey()
    results = asking(table, [0.1, 0.5, 0.9], method=method)()
    assert (results.index_name, list(results)) == ("q", [0.1, 0.5, 0.9])
    for q, result in results.items():
        assert ends(result) == pytest.approx(ends(asking(table, q, method=method)()))


@each_method
def test_a_tie_that_holds_the_median_is_the_answer(method):
    rng = np.random.default_rng(0)
    y = rng.choice([1.0, 2, 3, 4, 5], 2000, p=[0.1, 0.15, 0.5, 0.15, 0.1])
    f = np.clip(y + rng.choice([0, 0, 1], 2000), 1, 5)
    y[300:] = np.nan
    result = patrees.quantile(y, f, method=method, null=3)
    assert [result.estimate, *ends(result)] == [3, 3, 3]
    assert result.p_value > 0.05


def test_an_end_that_the_labels_cannot_bound_is_infinite_or_the_bound():
    table = survey(rows=600, share=0.05)
    result = asking(table, 0.99)()
    assert np.isfinite(result.lower) and result.upper == np.inf
    assert asking(table, 0.99, bounds=(-20, 20))().upper == 20
    assert asking(table, 0.01)().lower == -np.inf


def test_each_group_gets_its_own_quantile():
    table = survey()
    for name, result in asking(table, 0.333, by="g", method="classical")().items():
        own = table.own.y[table.own.g == name]
        assert result.estimate == np.quantile(own, 0.333, method="inverted_cdf")


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.floats(0.05, 0.95), st.booleans())
def test_follows_an_increasing_change_of_scale(seed, q, ties):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=300).round(0 if ties else 9)
    f = y + rng.normal(size=300)
    y[rng.integers(10, 100) :] = np.nan
    plain, scaled = patrees.quantile(y, f, q), patrees.quantile(3 * y + 7, 3 * f + 7, q)
    assert plain.lower <= plain.estimate <= plain.upper
    assert ends(scaled) == pytest.approx(3 * np.array(ends(plain)) + 7)


@pytest.mark.parametrize(("law", "q"), [(stats.lognorm(1), 0.9), (stats.poisson(6), 0.5)])
def test_auto_covers_with_a_judge_that_is_nearly_always_right(law, q):
    rng, hits = np.random.default_rng(0), 0
    for _ in range(60):
        y = 1.0 * law.rvs(1000, random_state=rng)
        f = np.where(rng.random(1000) < 0.05, y + 5, y)
        y[60:] = np.nan
        hits += covers(patrees.quantile(y, f, q), law.ppf(q))
    assert hits >= 53


def test_good_predictions_narrow_the_interval():
    result = asking(survey(rows=4800, share=0.1))()
    assert result.upper - result.lower < 0.9 * (result.labels_only_upper - result.labels_only_lower)


@pytest.mark.parametrize("q", [0, 1, 50, -0.1, np.nan, [], [0.5, 2], "half"])
def test_refuses_a_q_that_is_no_share(q):
    with pytest.raises(patrees.InputError, match=r"\bq\b"):
        asking(survey(), q)()


@pytest.mark.parametrize("method", SPECIAL)
def test_other_methods_refuse_by_name(method):
    with pytest.raises(patrees.InputError, match=f"(?i){method}.*quantile"):
        asking(survey(), method=method)()


@pytest.mark.parametrize("method", ["ppi", "ppi++"])
def test_sharp_predictions_put_the_ends_between_the_labels(method):
    f = np.random.default_rng(0).normal(size=4000)
    result = patrees.quantile(np.where(np.arange(4000) < 40, f, np.nan), f, method=method)
    assert ends(result) == pytest.approx(stats.quantile_test(f).confidence_interval(), abs=0.01)


def test_a_tail_quantile_of_few_clusters_warns():
    y = np.where(np.arange(2000) < 400, np.random.default_rng(0).normal(size=2000), np.nan)
    found = patrees.quantile(y, None, [0.5, 0.9], cluster=np.arange(2000) // 20)
    assert ["too few for the quantile" in str(each) for each in found.values()] == [False, True]


@pytest.mark.parametrize("method", ["auto", "classical"])
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_shared_fits_move_no_end_by_much(method, seed, has_zeros, is_weighted):
    rng = np.random.default_rng(seed)
    f = rng.normal(size=4000)
    y = np.where(has_zeros & (f < -0.1), 0, np.exp(rng.normal(f, 0.4)))
    y[1000:] = np.nan
    asked = {"method": method, "weights": rng.uniform(1, 3, 4000) if is_weighted else None}

    def ranks():
        ends = patrees.quantile(y, f, [0.5, 0.9], **asked).to_frame()[["lower", "upper"]]
        return np.sort(y[:1000]).searchsorted(ends.to_numpy())

    shared = ranks()
    with mock.patch.object(DistributionFunction, "carried_over", return_value=None):
        assert shared == pytest.approx(ranks(), abs=3 * (method == "auto"))


@pytest.mark.parametrize("seed", range(5))
def test_a_nearly_perfect_prediction_gets_a_fit_for_each_value(seed):
    rng = np.random.default_rng(seed)
    f = rng.normal(size=100_000)
    y = np.where(np.arange(100_000) < 1000, rng.normal(f, 0.01), np.nan)
    shared = patrees.quantile(y, f)
    with mock.patch.object(DistributionFunction, "carried_over", return_value=None):
        exact = patrees.quantile(y, f)
    assert (shared.lower, shared.upper) == (exact.lower, exact.upper)
