"""Plug-ins, loaders and sweeps, from a config to its numbers."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.study.runtime import fingerprint
from patrees.study.stages import draw, tabulate
from support.real_data import ROOT
from support.runs import make_plan, run_in_process

STUDY = {"data": "t.csv", "outcome": "y", "prediction": "f", "n": [30], "methods": ["ppi"]}
PLUGINS = {"mine": "plugins.py:plain_ppi"}
RIDGE = {"prediction": None, "predictor": {"model": "sklearn.linear_model.Ridge"}}
LOADED = {"data": {"files": ["t.csv", "t.csv"], "loader": "load.py:table"}}


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    """Few distinct rows, so that the trials merge them into cells."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/plugins.py", tmp_path)
    x, noise = np.random.default_rng(0).integers(4, size=(2, 200))
    table = pd.DataFrame({"y": x + noise, "f": x + noise // 2, "x": x})
    table.to_csv("t.csv", index=False)
    table.assign(y=table.y[:50]).to_csv("blanks.csv", index=False)
    write_loader("pd.concat(map(pd.read_csv, (a, b)))")
    return table


def write_loader(result):
    Path("load.py").write_text(f"import pandas as pd\ndef table(a, b):\n    return {result}\n")


def plan_of(changes, **settings):
    defaults = {"plugins": PLUGINS, "run": ["s"], "trials": 6, "chunk_size": 4}
    return make_plan({"s": STUDY | changes}, **defaults | settings)


def numbers(changes):
    return run_in_process(plan_of(changes), "s")


def test_a_plugin_of_plain_ppi_gives_the_summary_of_ppi():
    summary = numbers({"methods": ["mine", "ppi", "ppi++"], "features": ["x"]})
    mine, ppi = (summary[summary.method == name].drop(columns="method") for name in ("mine", "ppi"))
    assert list(mine.protocol) == ["pool", "fresh"]
    mine, ppi = (each.drop(columns="best_method") for each in (mine, ppi))
    pd.testing.assert_frame_equal(mine.set_index("protocol"), ppi.set_index("protocol"), rtol=1e-8)
    assert len(pd.read_parquet("results/trials/s")) == 3 * 2 * 6
    numbers({})
    assert len(pd.read_parquet("results/trials/s")) == 2 * 6


@pytest.mark.parametrize(
    "line",
    [
        "import helper",
        "import os, helper as h",
        "from helper import *",
        "def f():\n    if 1:\n        from tools import inner",
        "import importlib; importlib.import_module('helper')",
    ],
)
def test_editing_what_a_plugin_imports_changes_its_version(line):
    def version():
        return fingerprint.user_versions(
            plan_of({"methods": ["ppi", "mine"]}).study("s").trial_settings("main", 0, 4)
        )

    Path("tools").mkdir()
    Path("tools/inner.py").write_text("from . import deep")
    Path("plugins.py").write_text(f"{Path('plugins.py').read_text()}\n{line}\n")
    edited = Path("tools/deep.py" if "tools" in line else "helper.py")
    edited.write_text("a = 1")
    before = version()
    edited.write_text("a = 2")
    assert version() != before
    assert f"numpy=={np.__version__}" in before[0]


@pytest.mark.parametrize(
    ("changes", "plugins", "message"),
    [
        ({}, {"mine": "plugin.py:plain_ppi"}, "no file 'plugin.py'"),
        ({}, {"mine": "plugins.py:plain_pi"}, "Did you mean 'plain_ppi'"),
        ({}, {"PART": PLUGINS["mine"]}, "Another method has that name"),
        ({"methods": ["mine(wieght=2)"]}, PLUGINS, "Did you mean 'weight'"),
        ({"data": {"files": ["t.csv"], "loader": "load.py:table"}}, {}, "Cannot call the loader"),
        ({"data": {"files": ["t.csv"]}}, {}, "loader"),
        (RIDGE | {"predictor": {"model": "sklearn.linear_model.Rigde"}}, {}, "mean 'Ridge'"),
        ({"variants": [{"title": "x"}]}, {}, "'title' cannot be swept"),
        ({"variants": [{}, {"alpah": 0.1}]}, {}, "variant 2.*Did you mean 'alpha'"),
        ({"variants": [{"data": "absent.csv"}]}, {}, "does not exist"),
        ({"variants": [{"alpha": 0.1}, {"alpha": "1e-1"}]}, {}, "both 'alpha=0.1'"),
    ],
)
def test_a_mistake_is_refused_by_the_plan(changes, plugins, message):
    with pytest.raises(InputError, match=message):
        plan_of(changes, plugins=plugins)


def test_a_loaders_table_is_checked_as_a_file_is(table):
    assert numbers(LOADED).truth[0] == pytest.approx(table.y.mean())
    versions = set()
    for result, message in {
        "pd.DataFrame({'y': [1, 'oops', 3], 'f': [1, 2, 3]})": "'oops'.*not a number",
        "pd.DataFrame({'y': [1, 2]})": "The loader's table.*'f'",
        "[]": "must return a pandas DataFrame",
        "1 / 0": "raised ZeroDivisionError",
    }.items():
        write_loader(result)
        with pytest.raises(InputError, match=message):
            numbers(LOADED)
        versions.add(*fingerprint.user_versions(LOADED))
    assert len(versions) == 4


def test_data_of_another_form_replaces_an_entrys():
    assert make_plan({"wine": LOADED}).study("wine").get("data") == LOADED["data"]


def test_each_variant_equals_the_study_with_its_keys():
    variants = {
        "predictor.train_fraction=0.1": {"predictor": RIDGE["predictor"] | {"train_fraction": 0.1}},
        "alpha=0.2": {"alpha": 0.2},
        "predictor=none, prediction=f": {"predictor": None, "prediction": "f"},
    }
    changes = [{"predictor": {"train_fraction": 0.1}}, *list(variants.values())[1:]]
    swept = numbers(RIDGE | {"variants": changes})
    assert [
        len(list(Path("data", kind).glob("*.parquet"))) for kind in ("prepared", "predicted")
    ] == [2, 2]
    for label, keys in variants.items():
        own = swept[swept.variant == label].reset_index(drop=True)
        pd.testing.assert_frame_equal(
            own.assign(variant=""), numbers(RIDGE | keys), check_dtype=False
        )


def test_a_table_with_blanks_takes_a_sweep_and_a_plugin():
    variants = [{"alpha": 0.2}, {"formula": "y ~ x", "methods": ["ppi"]}]
    plan = plan_of({"data": "blanks.csv", "methods": ["mine"], "variants": variants})
    rows = run_in_process(plan, "s")
    assert list(rows.variant) == ["alpha=0.2", *["formula=y ~ x, methods=[ppi]"] * 2]
    expected = patrees.mean("y", "f", data=pd.read_csv("blanks.csv"), method="ppi", alpha=0.2)
    assert rows.upper[0] == pytest.approx(expected.upper)
    for stage, file in ((tabulate, Path("s.md")), (draw, Path("s.svg"))):
        stage.run(plan.figure_settings("s"), [Path("results/estimates/s.csv")], [file])
    assert "80% or 95%" in Path("s.md").read_text()
