"""Bradley–Terry ratings, and a formula's offset, against statsmodels."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

import patrees
from patrees.cli import main
from support.runs import make_plan, run_in_process
from support.tables import blanked, numbers

RNG = np.random.default_rng(0)
SKILL = pd.Series({"ann": 1.5, "bo": 0.0, "cy": -0.1, "di": -1.4})
FULL = pd.DataFrame([RNG.choice(SKILL.index, 2, False) for _ in range(1500)], columns=["a", "b"])
CHANCE = expit(SKILL[FULL.a].to_numpy() - SKILL[FULL.b].to_numpy())
FULL["y"] = np.where(RNG.random(1500) < 0.1, 0.5, RNG.random(1500) < CHANCE)
FULL["f"] = np.where(RNG.random(1500) < 0.9, FULL.y, RNG.random(1500))
TABLE = blanked(FULL, "y", FULL.index < 400)


def ratings(data=TABLE, **keys):
    return patrees.ratings("y", "f", "a", "b", data=data, **keys)


def test_they_are_statsmodels_logistic_regression():
    x = (pd.get_dummies(FULL.a) * 1.0 - pd.get_dummies(FULL.b))[:400].drop(columns="di")
    fit = sm.GLM(FULL.y[:400], x, sm.families.Binomial()).fit(cov_type="HC0")
    found = ratings(method="classical", baseline="di")
    assert list(found.to_frame().estimate) == pytest.approx([*fit.params, 0])
    assert list(found.to_frame().se) == pytest.approx([*fit.bse, 0], rel=1e-5)
    assert not found.warnings
    centring = (np.eye(4) - 1 / 4)[:, :3]
    centred = ratings(method="classical")
    assert list(centred.to_frame().estimate) == pytest.approx(centring @ fit.params)
    assert centred.covariance.to_numpy() == pytest.approx(
        centring @ fit.cov_params().to_numpy() @ centring.T, rel=1e-4
    )


def test_a_judge_narrows_them_and_simultaneous_ranks_them():
    found = ratings(simultaneous=True)
    assert min(each.effective_n for each in found.values()) > 700
    ranks = [(each.rank_lower, each.rank_upper) for each in found.values()]
    assert ranks == [(1, 1), (2, 3), (2, 3), (4, 4)]
    assert found.to_frame().estimate.sum() == pytest.approx(0, abs=0.02)


def test_each_group_rates_its_own_contestants():
    without_bo = ((FULL.a != "bo") & (FULL.b != "bo") & (FULL.index % 2 == 0)) * 1
    found = ratings(by=without_bo, method="ppi", simultaneous=True)
    expected = ratings(TABLE[without_bo == 1], method="ppi")
    assert found[1, "cy"].estimate == pytest.approx(expected["cy"].estimate)
    assert "plays in no row" in found[1, "bo"].warnings[0]
    assert (found[0, "ann"].rank_upper, found[0, "di"].rank_lower) == (1, 4)


@pytest.mark.parametrize(
    ("games", "message"),
    [
        ([("ed", "flo", 1), ("ed", "flo", 0)], "connects 'ed', 'flo' with the other"),
        ([("ed", "ann", None)], "connects 'ed' with the other"),
        ([("ed", "ann", 1), ("bo", "ed", 0)], "'ed' never loses to the others"),
        ([("ed", "ann", 0)], "'ed' never beats the others"),
        ([("ed", None, 1)], "both of its contestants"),
        ([("ann", "bo", 2)], "0.5 for a tie"),
    ],
)
def test_contestants_that_cannot_be_rated_are_named(games, message):
    more = pd.DataFrame(games, columns=["a", "b", "y"]).astype({"y": float}).assign(f=0.5)
    with pytest.raises(patrees.InputError, match=message):
        ratings(pd.concat([TABLE, more], ignore_index=True), method="classical")


@pytest.mark.parametrize(("won", "reason"), [(1, "never loses"), (None, "No labelled game")])
def test_one_of_many_that_cannot_be_rated_leaves_the_others_their_ratings(won, reason):
    rng = np.random.default_rng(0)
    field = pd.DataFrame(
        {"a": rng.integers(12, size=600), "y": rng.integers(2, size=600), "f": 0.5}
    )
    field["b"] = (field.a + rng.integers(1, 12, 600)) % 12
    rare = pd.DataFrame({"a": 12, "b": [0, 1], "y": won, "f": 0.5}).astype({"y": float})
    found = ratings(pd.concat([field, rare], ignore_index=True), method="classical")
    assert found[3].upper == pytest.approx(ratings(field, method="classical")[3].upper)
    assert np.isnan(found[12].estimate) and reason in found[12].warnings[0]
    assert "The games of '12' are left out" in found[3].warnings[0]


def test_the_command_line_and_a_study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("t.csv", index=False)
    flags = "t.csv --outcome y --prediction f --first a --second b --baseline bo --simultaneous"
    assert main(["ratings", *flags.split(), "--format", "json", "--check", "rank_lower<=4"]) == 0
    found = {row["contestant"]: row["upper"] for row in json.loads(capsys.readouterr().out)}
    assert found == pytest.approx(
        ratings(baseline="bo", simultaneous=True).to_frame().upper.to_dict()
    )
    FULL.to_csv("t.csv", index=False)
    study = {"data": "t.csv", "outcome": "y", "prediction": "f", "first": "a", "second": "b"}
    rows = run_in_process(make_plan({"s": study | {"term": "ann", "n": [200]}}, trials=3), "s")
    assert rows.truth.to_numpy() == pytest.approx(ratings(FULL)["ann"].estimate)
    assert not rows.failures.any()


@pytest.mark.parametrize("family", ["gaussian", "logistic", "poisson"])
def test_an_offset(family):
    rng, model = np.random.default_rng(1), {"logistic": "Binomial"}.get(family, family.title())
    table = pd.DataFrame({"x": rng.normal(size=900), "t": rng.uniform(1e4, 5e4, 900)})
    offset, model = np.log(table.t), getattr(sm.families, model)()
    mean = model.link.inverse(offset + table.x / 2 - 10)
    y = rng.random(900) < mean if family == "logistic" else rng.poisson(np.abs(mean))
    table = blanked(table.assign(y=y * 1.0, f=(y + mean) / 2), "y", table.index < 300)

    def fit(formula="y ~ x + offset(np.log(t))", prediction="f", data=table, **keys):
        return patrees.regression(formula, prediction, data=data, family=family, **keys)

    x = sm.add_constant(table.x)
    expected = sm.GLM(table.y[:300], x[:300], model, offset[:300]).fit(cov_type="HC0")
    found = fit(method="classical").to_frame()
    assert list(found.estimate) == pytest.approx(list(expected.params))
    assert list(found.se) == pytest.approx(list(expected.bse), rel=1e-5)
    # An offset that is a multiple of a term moves that coefficient alone.
    for keys in ({"method": "ppi++"}, {"method": "ppi", "cluster": np.arange(900) // 3}):
        moved, plain = fit("y ~ x + offset(2 * x)", **keys)["x"], fit("y ~ x", **keys)["x"]
        if family != "gaussian" or keys["method"] == "ppi":
            assert numbers(moved)[:2] == pytest.approx([plain.estimate - 2, plain.se])
    guessed = table.assign(guess=table.x + 0.1, x=table.x[:300])
    for found in (fit(), fit(prediction={"y": "f", "x": "guess"}, data=guessed)):
        assert found["x"].labels_only_estimate == pytest.approx(expected.params["x"])
        assert abs(found["Intercept"].estimate - expected.params["const"]) < 0.3
        assert found["x"].se < expected.bse["x"]
    for formula in ("y ~ x - offset(t)", "y ~ x:offset(t)"):
        with pytest.raises(patrees.InputError, match="a term by itself"):
            fit(formula)
