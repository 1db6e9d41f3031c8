"""The hard cases of `./run targets few_labels`, with just enough trials to catch a relapse."""

from functools import partial

import numpy as np
import pytest

import patrees
from benchmarks.targets import few_label_cases as cases
from benchmarks.targets.cells import Answers
from support.real_data import real_table


def run(case, trials):
    found = [case(np.random.default_rng([1, trial])) for trial in range(trials)]
    return {name: Answers([each[name] for each in found], 0.0) for name in found[0]}


def needed_width(answers):
    return 3.92 * np.sqrt(np.mean(answers.errors**2))


@pytest.mark.parametrize("case", [cases.one_blank_label, cases.pilot_then_clusters])
def test_partly_labelled_clusters_of_a_finite_table_are_covered(case):
    for answers in run(partial(case, methods=["classical"]), 400).values():
        assert 0.92 < answers.coverage.value < 0.99
        assert answers.width.value < 1.6 * needed_width(answers)


@pytest.mark.parametrize(
    "case", [cases.mistakes_by_cluster, cases.events_by_cluster, cases.strata_by_predicted_class]
)
def test_what_few_units_hold_is_covered_by_auto_and_warned_of_by_others(case):
    found = run(partial(case, methods=["ppi++"]), 200)
    auto, other = found["auto"], found["ppi++"]
    assert auto.coverage.value > 0.94 and auto.width.value < 1.6 * needed_width(auto)
    assert other.coverage.value < 0.9 and other.is_warned[~other.covers].mean() > 0.8


@pytest.mark.parametrize(
    "case", [cases.strata_by_predicted_covariate, cases.skewed_pairs, cases.thinly_labelled_tail]
)
def test_a_miss_seldom_comes_without_a_warning(case):
    answers = run(case, 100)["auto"]
    assert np.mean(~answers.covers & ~answers.is_warned) < 0.08


def test_a_quantile_in_a_labelled_stratum_is_bounded():
    found = run(cases.wholly_labelled_tail, 10)
    assert found["auto"].width.value <= found["labels only"].width.value < np.inf


def test_one_large_cluster_leaves_the_others_their_degrees_of_freedom():
    data = real_table("apistrat.csv")
    result = patrees.mean(
        "api00", None, data=data, weights="pw", cluster="dnum", method="classical"
    )
    assert result.upper - result.lower == pytest.approx(687.7 - 636.9, rel=0.1)  # R's `survey`


def test_exact_zeros_cost_no_width_and_cause_no_jump():
    answers = run(cases.mostly_zeros, 500)["auto"]
    assert answers.coverage.value > 0.92 and answers.width.value < 1.25 * needed_width(answers)
    found = run(cases.one_more_zero, 20)
    assert found["51"].widths == pytest.approx(found["50"].widths, rel=0.1)


def test_thin_groups_of_star_ratings_are_covered_at_a_useful_width():
    groups = [each for seed in range(4) for each in _answers(cases.star_ratings, seed)]
    answers = Answers(groups, 0.0)
    assert answers.coverage.value > 0.935 and answers.width.value < 2 * 0.55


def _answers(case, seed):
    return [each for each in case(np.random.default_rng(seed)).values() if each.lower < each.upper]


def test_many_terms_are_no_wider_than_from_the_labels_alone():
    found = run(partial(cases.fixed_effects, n=1000), 2)
    assert found["auto"].width.value < 1.03 * found["labels only"].width.value
