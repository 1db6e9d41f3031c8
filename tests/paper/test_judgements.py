"""Verdicts, advice and verification follow from the numbers: other numbers change them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from patrees.paper import claims, theorems
from patrees.study.report.advice import about_trials
from patrees.study.report.findings import evidence_of
from patrees.study.stages import trials
from patrees.study.stages.verify import differences
from support.real_data import ROOT
from support.runs import measure
from support.runs import reference_summary as reference

CLAIMS = {claim.key: claim for claim in claims.CLAIMS}


def changed(summary, method, **values):
    rows = summary.method.str.contains(method)
    for column, value in values.items():
        summary[column] = summary[column].mask(rows, value(summary) if callable(value) else value)
    return summary


def by_depth(summary):
    return 1 - 0.1 * summary.method.str.extract(r"depth=(\d)")[0].astype(float)


@pytest.mark.parametrize(
    ("key", "method", "passing", "failing"),
    [
        ("narrower", "part", {"width_ratio": 0.5}, {"width_ratio": 1.0}),
        ("coverage_pool", "part", {"coverage": 0.94}, {"coverage": 0.92}),
        ("coverage_fresh", "part", {"coverage": 0.94}, {"coverage": 0.2}),
        ("accuracy", "part", {"rmse_ratio": 0.3}, {"rmse_ratio": 1.0}),
        (
            "deeper",
            "part",
            {"coverage": 0.95, "width_ratio": by_depth, "rmse_ratio": by_depth},
            {"width_ratio": 1.0, "rmse_ratio": lambda s: 2 - by_depth(s)},
        ),
        ("depth_zero", "depth=0", {}, {"bias": 0.1}),
        ("bound", "part", {"coverage": 0.9}, {"coverage": 0.2}),
        ("partition", "p", {}, {"variance": lambda s: 1.5 / s.n}),
        ("regression_coverage", "part", {"coverage": 0.95}, {"coverage": lambda s: 90 / s.n}),
        (
            "regression_variance",
            "printed",
            {"mean_squared_se": lambda s: s.variance},
            {"mean_squared_se": lambda s: 2 * s.variance},
        ),
        ("rates", "paq", {}, {"bias": lambda s: s.n**-0.5, "variance": lambda s: 1 / s.n}),
        ("paq_exact", "paq", {"coverage": 0.9}, {"width_ratio": 1.1}),
        ("paq_noise", "paq", {"coverage": 0.9}, {"coverage": 0.8}),
    ],
)
def test_each_verdict_can_go_either_way(key, method, passing, failing):
    claim = CLAIMS[key]
    assert claim.judge(changed(reference(), method, **passing))["verdict"] == "holds"
    assert claim.judge(changed(reference(), method, **failing))["verdict"] == "does not hold"
    assert claim.judge(reference().iloc[:0])["verdict"] == "not run"


def test_one_exception_makes_a_claim_hold_in_part():
    summary = changed(
        reference(), "part", width_ratio=lambda s: np.where(s.study == "wine", 1, 0.5)
    )
    judged = CLAIMS["narrower"].judge(summary)
    assert (judged["verdict"], judged["passed"], judged["checks"]) == ("holds in part", 4, 5)
    assert "Not run: census" in judged["measured"]


def test_no_verdict_of_the_reference_is_provisional_or_on_other_data():
    for judged in claims.judged_claims(reference()):
        assert not judged["provisional"]
        assert not judged["other_data"]


@pytest.mark.parametrize(
    ("trials", "coverage", "verdict", "provisional"),
    [
        (1000, 0.92, "does not hold", False),
        (200, 0.92, "holds", True),
        (200, 0.95, "holds", False),
        (200, 0.80, "does not hold", False),
        (20, 0.95, "holds", True),
    ],
)
def test_a_verdict_owed_to_few_trials_is_provisional(trials, coverage, verdict, provisional):
    judged = CLAIMS["coverage_pool"].judge(reference().assign(trials=trials, coverage=coverage))
    assert (judged["verdict"], judged["provisional"]) == (verdict, provisional)


@pytest.mark.parametrize(("error", "provisional"), [(1e-3, False), (10, True)])
def test_a_slope_lost_in_the_noise_is_provisional(error, provisional):
    summary = reference().assign(trials=100, bias=lambda s: s.n**-0.5, variance_se=0.0)
    judged = CLAIMS["rates"].judge(summary.assign(bias_se=error * summary.bias))
    assert (judged["verdict"], judged["provisional"]) == ("holds in part", provisional)


def test_a_gain_hidden_by_few_trials_is_provisional():
    summary = reference().assign(trials=100, rmse_ratio=0.9, rmse_ratio_se=0.06)
    judged = CLAIMS["accuracy"].judge(summary)
    assert (judged["verdict"], judged["provisional"]) == ("does not hold", True)


def test_bundled_data_speaks_only_for_general_claims_and_only_without_the_papers():
    other = reference().query("study == 'forest'").assign(study="breast_cancer")
    judged = [claim for claim in claims.judged_claims(other) if claim["checks"]]
    assert {claim["key"] for claim in judged} == {"coverage_fresh", "depth_zero"}
    assert all(c["other_data"] and "the paper does not use" in c["measured"] for c in judged)
    both = pd.concat([reference(), other], ignore_index=True)
    assert claims.judged_claims(both) == claims.judged_claims(reference())
    assert evidence_of(other, {"breast_cancer": {"data": "mine.csv"}}).empty


def test_a_theorem_is_judged_only_under_its_assumptions():
    few_rows_fail = reference().assign(
        coverage=lambda s: np.where(s.protocol == "fresh_40n", 0.95, 0.5)
    )
    assert CLAIMS["coverage_fresh"].judge(few_rows_fail)["verdict"] == "holds"
    degraded = {"forest": {"paper": "figure", "prediction_noise": 1}}
    assert evidence_of(reference(), degraded).empty


def test_the_theorems_values():
    labels = "PART( min_leaf=5, depth=3 )", "part_printed(depth=1)", "ppi"
    assert list(map(theorems.leaves_of, labels)) == [8, None, None]
    assert theorems.coverage_bound(500, np.array([2, 4, 8]), 0.05) == pytest.approx(
        [0.715, 0.618, 0.480], abs=5e-4
    )
    n = np.array([10.0, 100, 1000])
    rows = pd.DataFrame(
        {"variant": "dimensions=2", "method": "paq(degree=3)", "n": n, "bias": -5 / n**2}
    )
    rate = theorems.fitted_rate(rows.assign(bias_se=0.0), "bias")
    assert (rate.slope, rate.theorem) == pytest.approx((-2, -2))


def test_the_docs_give_the_verdicts_of_the_reference():
    docs = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    for claim in CLAIMS.values():
        assert f"| {claim.claim} | {claim.judge(reference())['verdict']} |" in docs


def test_advice_passes_over_a_narrow_method_that_misses():
    rows = pd.DataFrame(
        [
            ("narrow", "pool", 0.5, 0.96, 400),
            ("narrow", "fresh", 0.5, 0.90, 400),
            ("honest", "pool", 0.8, 0.96, 156),
            ("honest", "fresh", 0.7, 0.94, 204),
            ("classical", "pool", 1.0, 0.96, 100),
        ],
        columns=["method", "protocol", "mean_width", "coverage", "effective_n"],
    ).assign(variant="", n=100, trials=1000, alpha=0.05, coverage_se=0.007)
    rows = rows.assign(against="classical", n_counts="labels", width_difference_se=np.nan)
    is_compared = rows.method != "classical"
    rows = rows.assign(calibrated_width=rows.mean_width, calibrated_ratio=rows.mean_width)
    rows = rows.assign(calibrated_ratio_se=0.01 * is_compared, failures=0, quantity="")
    advice = about_trials("Mine", rows)
    assert "is honest, covering 94.0%" in advice
    assert "saves about 56" in advice
    assert "run more" not in advice
    assert "level" not in advice
    noisy = rows.assign(calibrated_ratio_se=0.11 * is_compared)
    assert "is honest (level with classical)" in about_trials("Mine", noisy)
    # A method that covers far more than it must is the narrower one at equal coverage.
    padded = rows.assign(calibrated_width=rows.mean_width.where(is_compared, 0.6))
    assert "is classical" in about_trials("Mine", padded)
    assert "run more" in about_trials("Mine", rows.assign(trials=100))
    assert "no method kept" in about_trials("Mine", rows.assign(coverage=0.5))


def test_verify_allows_another_seed_and_catches_a_scaled_standard_error(monkeypatch):
    def run(seed):
        method, generator = "part(depth=1, interval=paper)", {"name": "step"}
        return measure(
            [method], [100, 200], 200, study="coverage_bound", generator=generator, seed=seed
        ).reset_index()

    assert differences(run(5), reference()).empty
    honest = trials.infer

    def too_narrow(*arguments):
        found = honest(*arguments)
        return found._replace(pivots=[replace(each, se=0.9 * each.se) for each in found.pivots])

    monkeypatch.setattr(trials, "infer", too_narrow)
    assert list(differences(run(5), reference()).value) == ["mean_width"] * 2


@pytest.mark.parametrize(
    ("column", "value"), [("coverage", 0.85), ("failures", 100), ("mean_width", np.nan)]
)
def test_verify_catches_one_wrong_cell(column, value):
    summary = reference()
    summary.loc[0, column] = value
    assert list(differences(summary, reference()).value) == [column]
