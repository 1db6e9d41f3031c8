"""A study in Python gives the pipeline's numbers, and takes objects for references."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import patrees
from patrees.study.simulation.columns import COLUMNS
from support.runs import make_plan, run_in_process
from support.tables import scores

TABLE = scores(300, 300).round(3).assign(item=np.arange(300) // 3)
KEYS = {"outcome": "y", "prediction": "f", "n": [30], "trials": 8, "methods": ["ppi++"]}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ppi(sample, weight=1.0):
    errors, others = sample.y - weight * sample.prediction, weight * sample.unlabelled_prediction
    variance = errors.var() / len(errors) + others.var() / len(others)
    return {"estimate": errors.mean() + others.mean(), "se": variance**0.5}


def draw(rng, rows, centre=0):
    f = rng.normal(size=rows)
    return pd.DataFrame({"y": centre + f + rng.normal(size=rows), "f": f}), centre


@pytest.mark.parametrize(
    "keys",
    [
        {"features": ["topic", "x"], "methods": ["auto", "part(depth=2)"], "n": [30, 60]},
        {
            "prediction": None,
            "predictor": {"model": "random_forest", "params": {"n_estimators": 3}},
        },
        {"formula": "y ~ x + topic", "term": "x", "cluster": "item"},
        {"variants": [{}, {"prediction_noise": 1}], "alpha": 0.2},
    ],
)
def test_its_numbers_are_the_pipelines_and_it_leaves_no_file(keys):
    run = patrees.simulate(TABLE, name="mine", seed=3, **KEYS | keys)
    assert not list(Path().iterdir())
    TABLE.to_csv("t.csv", index=False)
    summary = run_in_process(make_plan({"mine": {"data": "t.csv"} | KEYS | keys}, seed=3), "mine")
    pd.testing.assert_frame_equal(run.summary, summary[COLUMNS], rtol=1e-9, check_dtype=False)
    pd.testing.assert_frame_equal(run.trials, pd.read_parquet("results/trials/mine"))
    from_file = patrees.simulate(Path("t.csv"), name="mine", seed=3, **KEYS | keys)
    pd.testing.assert_frame_equal(from_file.summary, run.summary)


def test_a_method_may_be_a_function_or_an_object():
    methods = ["ppi", ppi, partial(ppi, weight=0), "classical", patrees.PART(depth=2)]
    keys = {"methods": methods, "against": ppi, "protocols": ["pool"], "n": np.array([40])}
    rows = patrees.simulate(TABLE, **KEYS | keys).summary.set_index("method")
    assert list(rows.index[1:]) == [
        "your_ppi",
        "your_ppi(weight=0)",
        "classical",
        "part(depth=2, interval=full)",
    ]
    assert rows.width_ratio["ppi"] == pytest.approx(1)
    assert rows.mean_width["your_ppi(weight=0)"] == pytest.approx(rows.mean_width["classical"])


def test_a_generator_and_a_model_may_be_the_objects():
    keys = KEYS | {"unlabelled_rows": 200, "variants": [{"centre": 1}, {"centre": 5}]}
    for generator in (draw, {"name": draw, "centre": 9}):
        assert list(patrees.simulate(None, generator=generator, **keys).summary.truth) == [1, 5]
    model = Ridge(alpha=50)
    given, named = (
        patrees.simulate(TABLE, **KEYS | {"prediction": None, "predictor": predictor}).summary
        for predictor in (
            {"model": model},
            {"model": "sklearn.linear_model.Ridge", "params": {"alpha": 50}},
        )
    )
    pd.testing.assert_frame_equal(given, named)
    assert not hasattr(model, "coef_")


def test_a_run_shows_its_table_and_its_figure():
    keys = {"title": "<b>Mine</b>", "measures": ["calibrated_width", "coverage", "seconds"]}
    run = patrees.simulate(TABLE, **KEYS | keys | {"audit": {"methods": ["ppi"]}})
    assert set(run.summary.method) == {"ppi++", "ppi"}
    assert repr(run).splitlines()[1].split()[:4] == ["Method", "n", "Calibrated", "width"]
    assert len(repr(run).splitlines()) == 3
    assert "&lt;b&gt;Mine" in run._repr_html_()
    drawn = run.plot("mine.svg").axes[0].lines[0].get_ydata()
    assert list(drawn) == [run.summary.calibrated_width[0]]
    assert Path("mine.svg").exists()


@pytest.mark.parametrize("alpha", [0.05, 0.3])
def test_calibrated_width_is_at_the_studys_own_level_for_any_question(alpha):
    keys = {"estimand": "quantile", "alpha": alpha, "trials": 40, "protocols": ["fresh"]}
    run = patrees.simulate(TABLE, **KEYS | keys | {"methods": ["classical", "ppi++"], "n": [80]})
    widths = {}
    for method, own in run.trials.groupby("method"):
        below, above = own.estimate - own.lower, own.upper - own.estimate
        error = own.truth - own.estimate
        factors = np.where(error > 0, error / above, -error / below)
        widths[method] = np.sort(factors)[round(40 * (1 - alpha)) - 1] * (below + above).mean()
    row = run.summary.iloc[0]
    assert row.calibrated_width == pytest.approx(widths["classical"])
    assert row.calibrated_ratio == pytest.approx(widths["classical"] / widths["ppi++"])


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (TABLE, {"trails": 5}, "no key 'trails'. Did you mean 'trials'"),
        (TABLE, {"outcome": "z"}, "The table.*'z'"),
        (TABLE, {"methods": [lambda sample: 1, lambda sample: 2]}, "both named"),
        (TABLE, {"seed": -1}, "seed"),
        (scores(300, 100), {}, "200 are blank"),
        (None, {}, "'data' is missing"),
        ("absent.csv", {}, "absent.csv"),
        ({"url": "http://127.0.0.1/t.csv", "sha256": "0" * 64}, {}, "downloads nothing"),
    ],
)
def test_a_mistake_is_named(data, keys, message):
    with pytest.raises(patrees.InputError, match=message):
        patrees.simulate(data, **KEYS | keys)
