"""The coverage floors lie about three Monte Carlo errors below the nominal level."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import patrees
from patrees.methods.auto.linear import LinearFitter
from patrees.study.data.tables import studied
from patrees.study.simulation.resampling import TableSource
from support.real_data import real_table
from support.runs import measure
from support.tables import events, numbers, scores

BOTH = ["auto", "ppi++"]


def source(table, outcome="y", prediction="f", **keys):
    return TableSource(*studied({"outcome": outcome, "prediction": prediction} | keys, table))


def test_a_biased_judge_is_covered_by_a_much_narrower_interval():
    rows = measure(BOTH, [50, 200], 1000, generator={"name": "judge", "unlabelled_rows": 4000})
    assert rows.coverage["auto"].min() > 0.925
    assert rows.width_ratio["auto", 200] < 0.7


def test_a_rare_event_is_covered_where_ppi_is_not():
    rows = measure(BOTH, [50, 100], 1000, generator={"name": "rare_event", "unlabelled_rows": 2000})
    assert rows.coverage["auto"].min() > 0.93
    assert rows.coverage["ppi++"].max() < 0.89


def test_noise_costs_next_to_nothing():
    generator = {"name": "pure_noise", "unlabelled_rows": 1000}
    rows = measure(["auto", "classical"], [200], 400, generator=generator).xs(200, level="n")
    assert rows.mean_width["auto"] < 1.03 * rows.mean_width["classical"]
    assert rows.rmse["auto"] < 1.03 * rows.rmse["classical"]


def test_the_trees_find_what_no_line_does_and_stay_honest():
    rng = np.random.default_rng(0)
    a, b = rng.uniform(-1, 1, (2, 6000))
    table = pd.DataFrame({"y": 2.0 * (abs(a) > 0.5) + rng.normal(0, 0.4, 6000), "f": b, "a": a})
    row = measure(BOTH, [200], 800, source(table, features=["a"])).loc["auto", 200]
    assert row.width_ratio < 0.6
    assert row.coverage > 0.925


def test_a_predictor_that_is_right_on_every_label_is_not_trusted_blindly():
    rng = np.random.default_rng(0)
    y = (rng.random(8000) < 0.4) * 1.0
    table = pd.DataFrame({"y": y, "f": y * (rng.random(8000) > 0.08)})
    rows = measure(BOTH, [50], 600, source(table))
    assert rows.coverage["auto", 50] > 0.93
    assert rows.coverage["ppi++", 50] < 0.85


@pytest.mark.parametrize(
    ("table", "roles", "n"),
    [
        (scores(5000, 5000), {"formula": "y ~ x", "features": ["topic"]}, 60),
        (scores(5000, 5000), {"formula": "y ~ x + topic", "term": "topic[T.law]"}, 60),
        (events(5000, 5000), {"group": "g"}, 120),
    ],
    ids=["slope", "category", "odds ratio"],
)
def test_other_estimands_are_covered(table, roles, n):
    row = measure(BOTH, [n], 1000, source(table, **roles)).loc["auto", n]
    assert 0.93 < row.coverage < 0.98
    assert row.rmse_ratio < 1.05


@pytest.mark.parametrize("roles", [{}, {"formula": "y ~ x"}], ids=["mean", "slope"])
def test_a_finite_population_is_covered(roles):
    table = source(scores(400, 400), population="finite", **roles)
    row = measure(["auto"], [200], 800, table, protocol="pool", population="finite").iloc[0]
    assert 0.925 < row.coverage < 0.975


@pytest.mark.parametrize("name", ["forest.npz", "forest_badmodel.npz"])
def test_real_labels_are_covered_at_fifty(name):
    row = measure(BOTH, [50], 1500, source(real_table(name), "Y", "Yhat")).loc["auto", 50]
    assert row.coverage > 0.933
    assert row.width_ratio < 1.08


def test_without_unlabelled_rows_a_coefficient_has_the_jackknifes_standard_error():
    table = scores(40, 40)
    fit = smf.ols("y ~ x", table).fit(cov_type="HC3")
    result = patrees.regression("y ~ x", "f", data=table)["x"]
    assert [result.estimate, result.se] == pytest.approx(
        [fit.params["x"], fit.bse["x"] * (39 / 40) ** 0.5], rel=1e-4
    )


@pytest.mark.parametrize("columns", [1, 4])
def test_a_rows_error_comes_from_a_fit_that_has_not_seen_it(columns):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(columns, 30))
    y, basis = 3 * x.sum(axis=0) + rng.normal(size=30), np.full((1, 30), 30**-0.5)
    moved = y + 2 * (np.arange(30) == 0)
    before, after = (LinearFitter(basis).fit(values, x).errors[0] for values in (y, moved))
    # The weights among several models see the row a little, through the other rows' errors.
    assert after - before == pytest.approx(2, abs=1e-6 if columns == 1 else 0.03)


@pytest.mark.parametrize("columns", [1, 4])
def test_the_leave_one_out_formulas_equal_refitting_without_each_row(columns):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(columns, 25))
    y, basis = 0.4 * x.sum(axis=0) + rng.normal(size=25), np.full((1, 25), 0.2)
    by_formula = LinearFitter(basis).fit(y, x)
    refitted = LinearFitter(basis, cluster=np.arange(25)).fit(y, x)
    assert by_formula.errors == pytest.approx(refitted.errors, abs=1e-7)
    assert by_formula.slopes == pytest.approx(refitted.slopes, abs=1e-7)


def test_the_estimate_does_not_jump_where_the_fence_starts_to_help():
    """The label at the largest prediction moves from the line to where the fence would put it."""
    rng = np.random.default_rng(0)
    f = np.concatenate([np.linspace(-1, 1, 29), [6], rng.uniform(-1, 6, 500)])
    y = np.where(np.arange(len(f)) < 30, rng.normal(f, 0.5), np.nan)

    def steps(values):
        labels = (np.concatenate([y[:29], [value], y[30:]]) for value in values)
        return np.abs(np.diff([patrees.mean(each, f).estimate for each in labels]))

    # A jump would keep its size on a finer grid.
    grid = np.linspace(6, 2.5, 60)
    coarse = steps(grid)
    steepest = coarse.argmax()
    assert steps(np.linspace(*grid[steepest : steepest + 2], 21)).max() < coarse.max() / 10


def test_trees_need_no_least_number_of_labels():
    f = np.random.default_rng(0).uniform(-1, 1, 2000)
    y = np.where(np.arange(len(f)) < 30, np.abs(f), np.nan)
    assert patrees.mean(y, f).se < 0.6 * patrees.mean(y, f, method="ppi++").se


def test_the_seed_alone_decides_the_answer():
    table = scores(2000, 400).assign(y=lambda t: t.y + 2 * np.sign(np.sin(3 * t.x)))
    first, again, other = (
        patrees.mean("y", "f", data=table, features="x", rng=seed) for seed in (1, 1, 2)
    )
    assert first == again
    assert 0 < abs(first.estimate - other.estimate) < first.se / 2
    shuffled = patrees.mean(
        "y", "f", data=table.sample(frac=1, random_state=0), features="x", rng=1
    )
    assert numbers(shuffled) == pytest.approx(numbers(first))


def test_rounding_does_not_break_ties_among_the_labels_of_a_regression():
    table = scores(900, 300).assign(y=lambda t: t.y + t.x**2).round()
    slopes = [
        patrees.regression("y ~ x", "f", data=table.sample(frac=1, random_state=k), features="x")[
            "x"
        ]
        for k in range(8)
    ]
    assert [slope.se for slope in slopes] == pytest.approx([slopes[0].se] * 8, rel=1e-9)
