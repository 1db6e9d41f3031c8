"""Warnings know the design: they fire where it is weak or left out, and not because of it."""

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.diagnostics import about_table
from patrees.inputs.checked import checked
from patrees.inputs.request import Request

pytestmark = pytest.mark.filterwarnings("ignore::patrees.InferenceWarning")
RANDOM, UNUSED, CLUSTERED = "random sample:", "was not passed", "look clustered"
ROWS = 2000


def table(seed=0):
    """100 clusters of unequal sizes, whose predictions and `region` go together."""
    rng = np.random.default_rng(seed)
    odds = rng.gamma(4, size=100)
    c = np.sort(rng.choice(100, ROWS, p=odds / odds.sum()))
    level = rng.normal(size=100)
    f = level[c] + rng.normal(0, 0.3, ROWS)
    data = pd.DataFrame({"y": rng.normal(f, 0.5), "f": f, "c": c, "level": level[c]})
    region = pd.Categorical.from_codes(rng.integers(12, size=100)[c], list("abcdefghijkl"))
    return rng, data.assign(region=region, s=(f > 1) * 1, p=np.where(f > 0.5, 0.4, 0.04))


def keep(data, is_labelled):
    return data.assign(y=data["y"].where(is_labelled))


def holding(text, data, **options):
    result = patrees.mean("y", "f", data=data, method="classical", **options)
    return [warning for warning in result.warnings if text in warning]


def whole(rng, data, count=20):
    return data["c"].isin(rng.choice(data["c"].unique(), count, replace=False))


DESIGNS = {
    "probabilities": (lambda rng, d: rng.random(ROWS) < d["p"], {"label_probability": "p"}),
    "strata": (
        lambda rng, d: d.sample(frac=1, random_state=rng).groupby("s").cumcount() < 80,
        {"strata": "s"},
    ),
    "whole clusters": (whole, {"cluster": "c"}),
    "scattered": (lambda rng, d: rng.random(ROWS) < 0.1, {"cluster": "c"}),
}


def alarms(name, trials, is_passed=True):
    draw, design = DESIGNS[name]
    keys = {"outcome": "y", "prediction": "f", "features": ["region"]}
    request = Request.from_keys(keys | (design if is_passed else {}))
    for seed in range(trials):
        rng, data = table(seed)
        estimand, sample, notes = checked(request, keep(data, draw(rng, data)))
        yield " ".join(about_table(request, estimand, sample, [sample], notes))


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_that_is_passed_raises_few_alarms(name):
    found = list(alarms(name, 60))
    assert sum(RANDOM in text for text in found) <= 1
    assert sum(map(bool, found)) <= 5


@pytest.mark.parametrize("name", ["probabilities", "strata", "whole clusters"])
def test_the_same_design_left_out_raises_many(name):
    assert sum(RANDOM in text for text in alarms(name, 10, is_passed=False)) >= 6


@pytest.mark.parametrize("design", [{"label_probability": "p"}, {"strata": "s"}, {"cluster": "c"}])
def test_a_design_does_not_excuse_picking_low_predictions(design):
    data = table()[1]
    lowest = data.groupby("s")["f"].rank() <= 150
    assert holding(
        RANDOM, keep(data, data["level"] < -0.5 if "cluster" in design else lowest), **design
    )


def test_very_unequal_probabilities_bias_the_answer_unless_passed():
    rng, data = table()
    drawn = keep(data, rng.random(ROWS) < data["p"]).assign(f=data["f"].gt(0.5) + rng.random(ROWS))
    truth, options = data["y"].mean(), {"data": drawn, "method": "classical"}
    wrong = patrees.mean("y", "f", **options)
    right = patrees.mean("y", "f", label_probability="p", **options)
    assert wrong.lower > truth and any(RANDOM in text for text in wrong.warnings)
    assert right.lower < truth < right.upper and not any(RANDOM in text for text in right.warnings)


def test_a_column_of_probabilities_that_is_not_passed(tmp_path):
    rng, data = table()
    data = keep(data, rng.random(ROWS) < data["p"]).rename(columns={"p": "label_probability"})
    data.to_csv(tmp_path / "all.csv", index_label="id")
    for given in (data, data.to_dict("series"), tmp_path / "all.csv"):
        assert holding(UNUSED, given)
        assert not holding(UNUSED, given, label_probability="label_probability")
    data[["f"]].to_csv(tmp_path / "rows.csv", index_label="id")
    assert holding(UNUSED, tmp_path / "rows.csv", id="id", labels_from=tmp_path / "all.csv")
    assert not holding(UNUSED, data[["y", "f"]])


def test_probabilities_that_do_not_fit_the_labels():
    rng, data = table()
    data = keep(data, rng.random(ROWS) < data["p"])
    assert holding("imply about", data, label_probability=data["p"] / 2)
    certain = data["p"].mask(data.index == data["y"].isna().idxmax(), 1.0)
    assert holding("none on 1 of those", data, label_probability=certain)


def test_few_labelled_clusters_in_the_table_or_a_group():
    rng, data = table()
    assert holding("only 9 labelled clusters", keep(data, whole(rng, data, 9)), cluster="c")
    assert not holding("labelled clusters.", keep(data, whole(rng, data, 10)), cluster="c")
    data = keep(data, data["c"] < 30).assign(g=np.where(data["c"] < 5, "few", "many"))
    (warning,) = holding("few labelled clusters", data, cluster="c", by="g")
    assert "1 of 2 groups ('few')" in warning


@pytest.mark.parametrize("row", [0, ROWS - 1])
def test_a_weight_that_dominates_with_or_without_a_label(row):
    rng, data = table()
    data, weights = keep(data, data.index % 10 == 0), rng.uniform(1, 5, ROWS)
    assert not holding("dominate", data, weights=weights)
    weights[row] = 1000
    assert holding("dominate", data, weights=weights)


@pytest.mark.parametrize("feature", ["level", "region", "c"])
def test_runs_look_clustered_but_sorting_does_not(feature):
    rng, data = table()
    clustered = keep(data, whole(rng, data))
    assert holding(CLUSTERED, clustered, features=[feature])
    assert not holding(CLUSTERED, clustered, features=[feature], cluster="c")
    for rate in (0.05, 0.5, 0.9):
        ordered = keep(data, rng.random(ROWS) < rate).sort_values(feature)
        stacked = ordered.sort_values("y", key=pd.isna, kind="stable")
        assert not any(holding(CLUSTERED, each, features=[feature]) for each in (ordered, stacked))


def test_repeats_that_the_design_or_an_identifier_explains(tmp_path):
    data = table()[1]
    twice = pd.concat([keep(data, data.index % 10 == 0)] * 2, ignore_index=True)
    twice.to_csv(tmp_path / "twice.csv", index_label="id")
    assert holding("repeat", tmp_path / "twice.csv") and holding("repeat", twice, strata="s")
    assert not holding("repeat", tmp_path / "twice.csv", id="id")
    assert not holding("repeat", twice, cluster="c")
    pairs = keep(
        data.assign(f=data["level"], y=data["level"] > 0), data.groupby("c").cumcount() < 2
    )
    assert not holding("repeat", pairs, strata="c")
