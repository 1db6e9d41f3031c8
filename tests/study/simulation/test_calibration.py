"""Calibrated width and the ranking, against hand calculations and a literal search."""

import numpy as np
import pandas as pd
import pytest

from patrees.paper.calibrated_claim import second_verdict
from patrees.study.report import leaderboard
from patrees.study.simulation.calibration import calibrated, stretches
from patrees.study.simulation.standings import losses, ranking


def table_of(*methods):
    """Each method is its estimates, lower ends and upper ends, about a truth of 0."""
    pairs = [stretches(*map(np.array, each), np.zeros(len(each[0]))) for each in methods]
    return calibrated(*np.stack(pairs, axis=1), 0, np.random.default_rng(0))


def test_the_stretch_is_the_least_that_covers_and_keeps_each_side():
    rng = np.random.default_rng(1)
    estimate = rng.normal(size=130)
    below, above = rng.uniform(0.2, 1, 130), rng.uniform(1, 3, 130)
    row = table_of((estimate, estimate - below, estimate + above)).iloc[0]

    def coverage(factor):
        return np.mean((estimate - factor * below <= 0) & (estimate + factor * above >= 0))

    assert coverage(row.stretch * (1 - 1e-9)) < 0.95 <= coverage(row.stretch * (1 + 1e-9))
    assert row.calibrated_width == pytest.approx(row.stretch * np.mean(below + above))


@pytest.mark.parametrize(("bad", "mean_width"), [(np.nan, 2), (0.0, 1.9)], ids=["failed", "point"])
def test_a_trial_without_an_interval_never_covers_even_at_the_truth(bad, mean_width):
    def spoilt(count):
        estimate, reach = np.arange(1.0, 101), np.ones(100)
        estimate[:count] = reach[:count] = bad
        return table_of((estimate, estimate - reach, estimate + reach)).iloc[0]

    assert spoilt(0).stretch == 95
    assert spoilt(5).calibrated_width == pytest.approx(100 * mean_width)
    assert spoilt(6).drop("best").isna().all()


def test_an_unbounded_interval_covers_and_is_never_the_best():
    estimate, reach = np.arange(1.0, 21), np.r_[np.ones(19), np.inf]
    table = table_of(
        (estimate, estimate - 1, estimate + 1), (estimate, estimate - reach, estimate + reach)
    )
    assert list(table.stretch) == [19, 18]
    assert list(table.calibrated_width) == [38, np.inf]
    assert set(table.best) == {0}


def test_errors_are_those_of_normal_theory_and_are_paired():
    trials, z = 4000, 1.959964
    error, other = np.random.default_rng(2).normal(size=(2, trials))
    table = table_of(*((each, each - 1, each + 1) for each in (error, error / 2, other)))
    density = 2 * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    expected = 2 * np.sqrt(0.95 * 0.05 / trials) / density
    assert table.calibrated_width[0] == pytest.approx(2 * z, abs=3 * expected)
    assert table.calibrated_width_se[0] == pytest.approx(expected, rel=0.35)
    assert table.calibrated_ratio[1] == pytest.approx(0.5)
    assert table.calibrated_ratio_se[1] < 1e-9
    assert table.calibrated_ratio_se[2] == pytest.approx(2**0.5 * expected / (2 * z), rel=0.35)
    assert list(table.ratio_to_best[:2]) == pytest.approx([2, 1])


def board(ratios, error=0.01, trials=1000):
    rows = [
        {"study": study, "method": method, "calibrated_ratio": ratio}
        for method, own in ({"ppi++": [1, 1]} | ratios).items()
        for study, ratio in zip(("forest", "genes"), own, strict=True)
    ]
    table = pd.DataFrame(rows).assign(against="ppi++")
    return table.assign(n=100, trials=trials, coverage=0.95, calibrated_ratio_se=error)


def test_a_mean_over_fewer_data_sets_is_not_ranked():
    ranks = ranking(board({"whole": [0.4, 0.9], "some": [0.1, np.nan], "open": [0.1, np.inf]}))
    ranks = ranks.set_index("method")
    assert ranks["rank"].dropna().to_dict() == {"whole": 1, "ppi++": 2}
    assert ranks.ratio["whole"] == pytest.approx(0.6)
    assert ranks.ratio_se["whole"] == pytest.approx(0.6 * np.hypot(0.01 / 0.4, 0.01 / 0.9) / 2)


def test_a_loss_is_beyond_both_the_margin_and_the_error():
    rows = pd.DataFrame(
        {"ratio_to_best": [1.02, 1.1, 1.1, np.nan], "ratio_to_best_se": [0, 0.06, 0.04, np.nan]}
    )
    assert list(losses(rows.assign(method="auto", best_method="reppi"), "auto").index) == [3, 2]


@pytest.mark.parametrize(
    ("ratios", "trials", "verdict", "provisional"),
    [
        ([0.9, 0.9], 1000, "holds", False),
        ([0.9, 0.99], 1000, "holds in part", False),
        ([0.9, 0.99], 200, "holds in part", True),
        ([1.1, np.nan], 1000, "does not hold", False),
        ([0.9, 0.9], 20, "holds", True),
    ],
)
def test_the_second_verdict_follows_the_numbers(ratios, trials, verdict, provisional):
    rows = board({"part(depth=1, interval=paper)": ratios, "auto": [0.5, 0.5]}, trials=trials)
    assert second_verdict(rows, ["forest", "genes"])["checks"] == 1
    claim = second_verdict(rows.replace("genes", "wine"), ["forest", "wine"])
    assert (claim["verdict"], claim["provisional"]) == (verdict, provisional)
    assert second_verdict(rows, [])["verdict"] == "not run"


def test_the_headline_calls_methods_level_where_the_details_do():
    rows = board({"one": [0.9, 0.9], "two": [0.901, 0.901], "far": [0.99, 0.99]})
    rows = rows.assign(calibrated_ratio_se=0.01)
    assert "one and two are level" in leaderboard._leaders(rows)
    assert "one and two are level" in leaderboard._leader(rows, ranking(rows))
    assert "one leads" in leaderboard._leaders(rows.assign(calibrated_ratio_se=1e-5))
