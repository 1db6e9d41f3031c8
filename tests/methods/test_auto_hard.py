"""`auto` where a line, a symmetric interval or an error-free sample would mislead."""

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.inputs.checked import checked
from patrees.inputs.request import Request
from patrees.methods.estimator import infer_one
from support.tables import numbers, scores

ROWS = 1500


def intervals(draw, n, trials, **keys):
    """Lower and upper ends. `draw` gives the columns of a table."""
    rng, found = np.random.default_rng(0), []
    request = Request.from_keys({"outcome": "y", "prediction": "f"} | keys)
    for _ in range(trials):
        table = pd.DataFrame(draw(rng), dtype=float)
        table.loc[n:, "y"] = np.nan
        estimand, sample, _ = checked(request, table)
        pivot = infer_one(estimand, request.method, estimand.parts(sample), request.settings)
        found.append(pivot.interval(0.05))
    return np.array(found).T


def coded(rng, column=None):
    f, x = rng.normal(size=(2, ROWS))
    table = {"y": f + x + rng.normal(0, 0.4, ROWS), "f": f, "x": x}
    if column:
        table[column] = np.where(rng.random(ROWS) < 0.01, -99, table[column])
    return table


@pytest.mark.parametrize("column", ["f", "x"])
def test_a_failure_code_costs_neither_coverage_nor_much_width(column):
    lower, upper = intervals(lambda rng: coded(rng, column), 60, 500, features=["x"])
    assert np.mean((lower < 0) & (upper > 0)) > 0.925
    assert np.mean(upper - lower) < 1.35 * 3.92 * (0.16 / 60 + 2 / ROWS) ** 0.5


def test_a_true_tail_that_no_label_has_seen_is_still_covered():
    def draw(rng):
        f = np.exp(1.5 * rng.normal(size=4 * ROWS))
        return {"y": f + rng.normal(0, 0.3, len(f)), "f": f}

    lower, upper = intervals(draw, 30, 500)
    assert np.mean((lower < np.exp(1.125)) & (np.exp(1.125) < upper)) > 0.925


def test_a_judge_that_agrees_with_every_label_is_not_trusted_blindly():
    def draw(rng):
        f = rng.integers(2, 6, 4 * ROWS)
        return {"y": np.where(rng.random(len(f)) < 0.02, 1, f), "f": f}

    lower, upper = intervals(draw, 50, 300)
    assert np.mean((lower < 3.45) & (upper > 3.45)) > 0.93
    assert np.mean(upper - lower) < 3.92 * 1.15 / 50**0.5


def test_a_coefficient_allows_for_unseen_mistakes_too():
    x = np.arange(20_000) % 2
    y = (np.random.default_rng(0).random(20_000) < 0.3 + 0.2 * x) * 1.0
    table = {"y": np.where(np.arange(20_000) < 100, y, np.nan), "f": y, "x": x}
    slope = patrees.regression("y ~ x", "f", data=table)["x"]
    # By the rule of three, the labels cannot exclude 3 mistakes, each of which moves it by 1/50.
    assert min(slope.upper - slope.estimate, slope.estimate - slope.lower) > 3 / 50


def test_a_skewed_outcome_gets_a_long_upper_side():
    def draw(rng):
        a, b = rng.normal(0, 0.7, (2, ROWS))
        return {"y": np.exp(a + b), "f": np.exp(a)}

    _, upper = intervals(draw, 60, 500)
    _, symmetric = intervals(draw, 60, 500, method="ppi++")
    assert np.mean(upper < np.exp(0.49)) < 0.6 * np.mean(symmetric < np.exp(0.49))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, f: {"y": f + rng.standard_t(3, ROWS), "f": f},
        lambda rng, f: {"y": np.exp(f) + rng.normal(0, 0.5, ROWS), "f": np.exp(f)},
    ],
    ids=["heavy tails", "a skewed outcome"],
)
def test_symmetric_errors_get_a_nearly_symmetric_interval(draw):
    rng, leans = np.random.default_rng(0), []
    for _ in range(60):
        table = draw(rng, rng.normal(size=ROWS))
        table["y"][100:] = np.nan
        result = patrees.mean("y", "f", data=table)
        sides = result.upper - result.estimate, result.estimate - result.lower
        leans.append(max(sides) / min(sides))
    assert np.mean(leans) < 1.15


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_p_value_agrees_with_a_lopsided_interval(alternative):
    table = scores().assign(y=lambda t: np.exp(t.y))
    result = patrees.mean("y", "f", data=table, alternative=alternative)
    if alternative == "two-sided":
        assert result.upper - result.estimate > 1.2 * (result.estimate - result.lower)
    for end in filter(np.isfinite, (result.lower, result.upper)):
        tested = patrees.mean("y", "f", data=table, alternative=alternative, null=end)
        assert tested.p_value == pytest.approx(0.05)


@pytest.mark.parametrize("wild", [[99999], [-999] * 3, [6e3, 5e3, 7e3]])
def test_wild_predictions_leave_the_estimate_alone(wild):
    rng = np.random.default_rng(0)
    f = rng.normal(6, 1, 1000)
    y = np.where(np.arange(1000) < 100, f + rng.normal(0, 0.5, 1000), np.nan)
    clean = patrees.mean(y, f)
    f[-len(wild) :] = wild
    assert patrees.mean(y, f).estimate == pytest.approx(clean.estimate, abs=0.01)


def alike(label, prediction, **options):
    f = prediction * np.random.default_rng(0).uniform(0.9, 1, 1000)
    return patrees.mean([label] * 100 + [None] * 900, f, **options)


def test_labels_without_spread_are_a_proportion_only_on_further_evidence():
    exact = pytest.approx([0, 1 - 0.025 ** (1 / 100)], rel=0.04)
    for result in (alike(0, 0.2), alike(False, 20), alike(0, 20, bounds=(0, 1))):
        assert [result.lower, result.upper] == exact
        assert [result.labels_only_lower, result.labels_only_upper] == exact
    assert numbers(alike(0, 20)) == [0, np.inf, -np.inf, np.inf]
    assert numbers(alike(0, 0.2, bounds=(0, None)))[2:] == [0, np.inf]
    score = alike(1, 2, bounds=(1, 5))
    assert (score.lower, score.upper) == (
        1,
        pytest.approx(1 + 4 * (1 - 0.025 ** (1 / 100)), abs=0.005),
    )


@pytest.mark.parametrize("method", ["auto", "ppi"])
def test_bounds_clip_a_mean_and_its_p_value(method):
    y, f = [0.1, 0.2, 0.1, 9] + [None] * 4, [1, 2] * 4
    assert patrees.mean(y, f, method=method).lower < 0
    result = patrees.mean(y, f, method=method, bounds=(0, None), null=-0.5)
    assert (result.lower, result.p_value) == (0, 0)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [((5, 1), "from low to high"), ((1, 3), "1 out-of-bounds value"), (4, "two numbers")],
)
def test_bad_bounds_are_refused(bounds, message):
    with pytest.raises(patrees.InputError, match=message):
        patrees.mean([1, 2, 4, None], [1, 2, 3, 4], bounds=bounds)


def test_many_categories_still_help():
    rng = np.random.default_rng(0)
    code = rng.integers(300, size=20_000)
    y = rng.normal(size=300)[code] + rng.normal(0, 0.3, 20_000)
    table = {"y": np.where(np.arange(20_000) < 2000, y, np.nan), "f": rng.random(20_000)}
    result = patrees.mean("y", "f", data=table | {"c": [f"c{k}" for k in code]}, features="c")
    assert result.effective_n > 3 * 2000
    assert abs(result.estimate - y.mean()) < 3 * result.se
