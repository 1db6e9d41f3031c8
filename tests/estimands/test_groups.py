"""Intervals that hold together, ranks, and groups with few labels."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import patrees
from support.questions import covers, each_design, each_method, ends, survey


def systems(means, labelled=30, items=100, seed=0, shared=0.0):
    """Every system answers every item, and the judge is biased by system."""
    rng = np.random.default_rng(seed)
    system, item = np.tile(np.arange(len(means)), items), np.repeat(np.arange(items), len(means))
    y = rng.normal(np.array(means)[system]) + shared * rng.normal(size=items)[item]
    f = rng.normal(y + rng.normal(0, 0.2, len(means))[system], 0.6)
    y = np.where(item < np.broadcast_to(labelled, len(means))[system], y, np.nan)
    return pd.DataFrame({"y": y, "f": f, "system": system, "item": item})


def by_system(table, **options):
    return patrees.mean("y", "f", by="system", data=table, **options)


def widths(results):
    return np.array([each.upper - each.lower for each in results.values()])


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@each_method
def test_independent_groups_get_sidaks_intervals(method, alternative):
    ask = partial(by_system, systems([0] * 6), method=method, alternative=alternative)
    joint, sidak = ask(simultaneous=True), ask(alpha=1 - 0.95 ** (1 / 6))
    for name, result in joint.items():
        assert result.simultaneous
        assert ends(result) == pytest.approx(ends(sidak[name]), abs=0.03 * result.se)


@each_design
@each_method
def test_joint_intervals_lie_between_single_ones_and_bonferronis(method, design):
    table = survey(design, rows=600)
    ask = partial(patrees.mean, "y", "y_hat", by="g", data=table.data, **table.options)
    joint = widths(ask(method=method, simultaneous=True))
    assert (widths(ask(method=method)) < joint).all()
    assert (joint <= widths(ask(method=method, alpha=0.05 / 3)) * (1 + 1e-9)).all()


def test_groups_that_move_together_need_little_widening():
    ask = partial(by_system, systems([0] * 6, shared=30), cluster="item", method="classical")
    assert widths(ask(simultaneous=True)) == pytest.approx(widths(ask()), rel=0.05)


def test_differences_from_one_baseline_get_dunnetts_quantile():
    table = systems([0] * 5, labelled=1000, items=1001)
    results = patrees.difference(
        "y", "f", "system", data=table, method="classical", simultaneous=True
    )
    errors = np.array([each.se for each in results.values()])
    # Dunnett's table: four comparisons, two-sided, 5%.
    assert widths(results) / errors / 2 == pytest.approx(2.44, abs=0.015)


def test_joint_coefficients_follow_their_covariance():
    table = survey().data.assign(x=lambda t: t.x + 50)
    ask = partial(patrees.regression, "y ~ x", "y_hat", data=table, method="ppi")
    result = ask(simultaneous=True)["x"]
    assert (result.upper - result.estimate) / result.se == pytest.approx(1.97, abs=0.02)


@each_method
def test_joint_p_values_match_the_joint_intervals(method):
    ask = partial(by_system, systems([0] * 4), method=method, simultaneous=True)
    assert ask(null=ask()[2].upper)[2].p_value == pytest.approx(0.05, abs=0.002)


def test_ranks_count_from_the_highest_and_span_what_is_undecided():
    table = systems([0, 10, 5, 5, -5])
    frame = by_system(table, simultaneous=True).to_frame()
    assert frame.rank_lower.tolist() == [4, 1, 2, 2, 5]
    assert frame.rank_upper.tolist() == [4, 1, 3, 3, 5]
    assert "rank_lower" not in by_system(table).to_frame()


def test_a_group_without_an_answer_may_rank_anywhere():
    results = by_system(systems([10, 5, 0], labelled=[30, 30, 0]), simultaneous=True)
    assert [(results[g].rank_lower, results[g].rank_upper) for g in (0, 1)] == [(1, 2), (2, 3)]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["two-sided", "less", "greater"]))
def test_a_range_of_ranks_holds_the_estimates_rank(seed, alternative):
    table = systems(np.random.default_rng(seed).normal(size=4), 12, 30, seed)
    frame = by_system(table, method="ppi", simultaneous=True, alternative=alternative).to_frame()
    ranks = stats.rankdata(-frame.estimate)
    assert ((frame.rank_lower <= ranks) & (ranks <= frame.rank_upper)).all()


def test_eight_intervals_and_ranks_hold_together():
    means, hits = np.linspace(0.7, 0, 8), np.zeros(2)
    for seed in range(300):
        results = by_system(systems(means, 20, 60, seed), simultaneous=True).values()
        hits[0] += all(map(covers, results, means))
        hits[1] += all(r.rank_lower <= rank <= r.rank_upper for rank, r in enumerate(results, 1))
    assert hits.min() >= 0.92 * 300


def test_thin_groups_of_nearly_constant_scores_cover():
    rng, hits = np.random.default_rng(0), []
    for _ in range(80):
        y = np.where(rng.random(800) < 0.1, 2.0, 5.0)
        f = np.where(rng.random(800) < 0.5, y, 5)
        y[64:] = np.nan
        results = patrees.mean(y, f, by=np.arange(800) % 8)
        hits += [covers(each, 4.7) for each in results.values()]
    assert np.mean(hits) >= 0.93


@pytest.mark.parametrize("labels", [0, 1])
def test_only_shrink_answers_with_fewer_than_two_labels(labels):
    table = systems([0, 1, 2, 3, 4, 8], labelled=[20] * 5 + [labels])
    plain, shrunk = by_system(table)[5], by_system(table, shrink=True)
    assert np.isnan(plain.estimate) and plain.warnings
    assert covers(shrunk[5], 8) and np.isfinite(ends(shrunk[5])).all()
    assert widths(shrunk).argmax() == 5
    assert "on average" in str(shrunk)


def test_shrink_narrows_thin_groups_and_covers_on_average():
    means, hits, ratios = np.linspace(0, 1, 10), [], []
    for seed in range(60):
        table = systems(means, 5, 200, seed)
        results = by_system(table, shrink=True)
        hits += map(covers, results.values(), means)
        ratios.append(widths(results).mean() / widths(by_system(table)).mean())
    assert np.mean(hits) >= 0.925 and np.mean(ratios) < 0.9


def test_shrink_leaves_a_group_whose_many_labels_show_a_bias():
    table = systems([0] * 6, labelled=200, items=600)
    table.loc[table.system == 0, "f"] += 3
    assert covers(by_system(table, shrink=True, alpha=0.001)[0], 0)


@each_design
@pytest.mark.parametrize("shrink", [False, True])
def test_finds_the_groups_means_under_each_design(shrink, design):
    table = survey(design, rows=4800)
    asked = {"data": table.data, "shrink": shrink, "alpha": 0.001, **table.options}
    for name, result in patrees.mean("y", "y_hat", by="g", **asked).items():
        own = table.whole[table.whole.g == name]
        assert covers(result, np.average(own.y, weights=own.w))
        assert result.upper - result.lower < 0.6


def test_shrink_needs_groups_and_auto():
    table = systems([0, 1, 2])
    with pytest.raises(patrees.InputError, match="shrink"):
        patrees.mean("y", "f", data=table, shrink=True)
    with pytest.raises(patrees.InputError, match="shrink"):
        by_system(table, shrink=True, method="ppi++")


@pytest.mark.parametrize("labelled", [80, 100])
def test_shrink_keeps_the_variance_of_a_table_that_is_mostly_labelled(labelled):
    table = systems([0] * 4, labelled)
    table["f"] = table.y.fillna(table.f) + np.random.default_rng(1).normal(0, 0.1, len(table))
    for result in by_system(table, shrink=True).values():
        assert result.effective_n < 130


def test_shrink_does_not_rule_out_an_event_that_no_label_shows():
    results = by_system(systems([0] * 3).assign(y=lambda t: 0 * t.y), shrink=True)
    assert all(covers(each, 0.02) for each in results.values())
