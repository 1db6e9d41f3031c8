from functools import partial

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import patrees
from support.questions import (
    assert_one_side_is_half_of_two,
    assert_tests_match_intervals,
    covers,
    each_design,
    each_method,
    ends,
    survey,
)
from support.tables import numbers


def asking(table, **options):
    return partial(
        patrees.difference, "y", "y_hat", "g", data=table.data, **table.options, **options
    )


def paired(y, f, labelled, **options):
    """A row of `y` and `f` for each item, and a column for each of two systems."""
    y = np.where(np.arange(len(y))[:, None] < labelled, y, np.nan).ravel()
    system, item = np.tile(["a", "b"], len(f)), np.arange(f.size) // 2
    return patrees.difference(y, f.ravel(), system, cluster=item, **options)["b"]


@pytest.mark.parametrize("design", ["none", "weights", "cluster", "label_probability"])
def test_classical_equals_a_regression_on_the_groups(design):
    table = survey(design)
    estimates, errors = table.robust(smf.wls("y ~ g", table.own, weights=table.own.counts))
    results = asking(table, method="classical")()
    assert (results.index_name, list(results)) == ("group", ["b", "c"])
    for name, result in results.items():
        assert result.baseline == "a"
        assert result.estimate == pytest.approx(estimates[f"g[T.{name}]"])
        assert result.se == pytest.approx(errors[f"g[T.{name}]"], rel=0.01)


@pytest.mark.parametrize("method", ["classical", "ppi", "ppi++"])
def test_independent_groups_add_their_variances(method):
    table = survey()
    means = patrees.mean("y", "y_hat", by="g", data=table.data, method=method)
    result = asking(table, method=method, baseline="c")()["b"]
    assert result.estimate == pytest.approx(means["b"].estimate - means["c"].estimate)
    assert result.se == pytest.approx(np.hypot(means["b"].se, means["c"].se))


def test_classical_pairs_are_the_paired_t_test():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(100, 2)) + rng.normal(0, 5, (100, 1))
    expected = stats.ttest_rel(y[:30, 1], y[:30, 0])
    result = paired(y, y, 30, method="classical")
    assert ends(result) == pytest.approx(list(expected.confidence_interval()))
    assert result.p_value == pytest.approx(expected.pvalue)


@each_method
def test_pairing_cancels_what_an_items_rows_share(method):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(200, 2)) + rng.normal(0, 10, (200, 1))
    assert paired(y, y + rng.normal(size=y.shape), 50, method=method).se < 0.35


@each_design
@each_method
def test_finds_the_difference_under_each_design(method, design):
    table = survey(design, rows=4800)
    means = {g: np.average(own.y, weights=own.w) for g, own in table.whole.groupby("g")}
    for name, result in asking(table, method=method, alpha=0.001)().items():
        assert covers(result, means[name] - means["a"])
        assert result.upper - result.lower < 1


@each_method
def test_another_baseline_mirrors_the_interval(method):
    ask = asking(survey("cluster"), method=method)
    one, other = ask()["b"], ask(baseline="b")["a"]
    assert numbers(other) == pytest.approx([-one.estimate, one.se, -one.upper, -one.lower])


@each_method
def test_tests_and_one_sided_bounds_match_the_interval(method):
    def ask(**options):
        return asking(survey(rows=480), method=method)(**options)["b"]

    assert_tests_match_intervals(ask)
    assert_one_side_is_half_of_two(ask)


def test_bounds_check_the_labels_and_do_not_clip_a_difference():
    rng = np.random.default_rng(0)
    y = 1.0 * rng.integers([4, 1], [6, 3], size=(100, 2))
    result = paired(y, y + rng.normal(size=y.shape), 40, bounds=(1, 5))
    assert covers(result, -3) and result.upper < -2
    with pytest.raises(patrees.InputError, match="bounds"):
        paired(y, y, 40, bounds=(2, 5))


@pytest.mark.parametrize("flattered", [0.03, 0.3])
def test_a_judge_that_flatters_one_of_two_equal_systems_makes_no_winner(flattered):
    rng, winners = np.random.default_rng(0), 0
    for _ in range(60):
        y = np.repeat(1.0 * rng.integers(1, 5, (400, 1)), 2, axis=1)
        f = y + (rng.random(y.shape) < [0, flattered])
        winners += not covers(paired(y, f, 30), 0)
    assert winners <= 7


def test_a_group_without_labels_has_no_answer_and_spoils_no_other():
    data = survey().data
    data.loc[data.g == "c", "y"] = np.nan
    results = patrees.difference("y", "y_hat", "g", data=data)
    assert np.isnan(results["c"].estimate) and results["c"].warnings
    assert np.isfinite(ends(results["b"])).all()


def test_refuses_an_unknown_baseline_and_a_single_group():
    table = survey()
    with pytest.raises(patrees.InputError, match="nobody"):
        asking(table, baseline="nobody")()
    with pytest.raises(patrees.InputError, match="group"):
        patrees.difference("y", "y_hat", "g", data=table.data.assign(g="a"))


def test_a_warning_of_both_sides_counts_the_group_once():
    results = asking(survey(share=0.05))()
    assert any(text.startswith("2 of 2 groups ('b', 'c') have fewer") for text in results.warnings)


def test_pairs_that_all_agree_leave_room_for_one_that_does_not():
    rng = np.random.default_rng(0)
    y = np.repeat(rng.integers(1, 6, 500), 2).astype(float)
    f = y + np.repeat(rng.normal(0, 0.7, 500), 2)
    y[60:] = np.nan
    result = patrees.difference(y, f, ["a", "b"] * 500, cluster=np.arange(1000) // 2)["b"]
    # If b fell to 1 on one item in 20, its mean would be lower by 0.1.
    assert result.lower < -0.1
