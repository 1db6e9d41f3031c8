"""Embeddings as features, patterns, and predictors that take a table or are already trained."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.cli import main
from patrees.study.config.settings import PREDICTED_COLUMN
from patrees.study.data.tables import restored_table, studied
from patrees.study.simulation.limit import limit_ratio
from support.real_data import ROOT
from support.runs import make_plan, run_in_process
from support.tables import numbers

RNG = np.random.default_rng(0)
VECTORS = RNG.normal(size=(600, 12)).astype(np.float32)
WIDE = pd.DataFrame(VECTORS).add_prefix("e_").astype(float)
WIDE["y"] = np.where(WIDE.index < 150, VECTORS[:, :3].sum(axis=1) + RNG.normal(size=600), np.nan)
PACKED = WIDE[["y"]].assign(e=list(VECTORS))
TICKETS = {"data": str(ROOT / "examples/text/tickets.csv"), "outcome": "refund", "n": [100]}
CODE = """
class Keyword:
    def __init__(self, yes=1.0, no=0.0):
        self.values = {True: yes, False: no}

    def fit(self, table, y):
        raise AssertionError

    def predict(self, table):
        return table["message"].str.contains("refund").map(self.values)
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(CODE)


def test_a_pattern_and_a_column_of_vectors_are_the_columns_themselves(capsys):
    expected = patrees.mean("y", None, data=WIDE, features=list(WIDE)[:-1])
    assert expected.effective_n > 250
    WIDE.to_parquet("wide.parquet")
    PACKED.to_parquet("packed.parquet")
    for data, features in [
        *((WIDE, ["e_*"]), (WIDE, "*"), (WIDE, ["e_?", "E_1?"]), ("wide.parquet", ["e_*"])),
        *((PACKED, "e"), ("packed.parquet", ["e"]), (WIDE[["y"]], VECTORS)),
    ]:
        assert numbers(patrees.mean("y", None, data=data, features=features)) == numbers(expected)
        if isinstance(data, str):
            assert main(["mean", data, "--outcome", "y", "--features", features[0]]) == 0
            assert capsys.readouterr().out == f"{expected!r}\n"
            study = {"data": data, "outcome": "y", "features": features, "methods": ["auto"]}
            assert run_in_process(make_plan({"s": study}), "s").se[0] == pytest.approx(expected.se)


def test_a_columns_very_name_is_no_pattern():
    table = WIDE.rename(columns={"e_0": "e_*"})
    found = patrees.mean("y", None, data=table, features=["e_*"])
    assert numbers(found) == numbers(patrees.mean("y", None, data=WIDE, features=["e_0"]))


def test_a_vector_may_be_blank_but_not_of_another_length():
    table = PACKED.assign(e=[None, *VECTORS[1:]])
    assert patrees.mean("y", None, data=table, features="e").effective_n > 250
    with pytest.raises(patrees.InputError, match="in row 599, which is not a vector of 12"):
        patrees.mean("y", None, data=PACKED.assign(e=[*VECTORS[1:], [1.0, 2.0]]), features="e")


def predicted(predictor, **keys):
    plan = make_plan({"s": TICKETS | keys | {"predictor": predictor}}, trials=2)
    run_in_process(plan, "s")
    return restored_table(Path("data/predicted/s.parquet"))


def test_a_pipeline_gets_the_raw_text():
    model = {"model": f"{ROOT / 'examples/text/models.py'}:tfidf", "params": {"column": "message"}}
    table = predicted(model | {"input": "table"}, methods=["ppi"])
    assert len(table) == 1600
    assert table[PREDICTED_COLUMN].corr(table.refund) > 0.6
    with pytest.raises(patrees.InputError, match="with `input: table`"):
        predicted({"model": "random_forest"})


def test_a_trained_model_is_not_fitted_and_no_row_is_set_aside():
    model = {"model": "mine.py:Keyword", "input": "table", "train_fraction": 0}
    table = predicted(model, methods=["ppi"])
    assert len(table) == 2000
    assert table[PREDICTED_COLUMN].equals(table.message.astype(str).str.contains("refund") * 1.0)
    pd.read_csv(TICKETS["data"]).replace({"refund": {0: "other", 1: "money"}}).to_csv("t.csv")
    model["params"] = {"yes": "money", "no": "other"}
    table = predicted(model, data="t.csv", estimand="shares", methods=["ppi"])
    assert set(table[PREDICTED_COLUMN]) == {"money", "other"}
    with pytest.raises(patrees.InputError, match="already trained"):
        predicted({"model": "xgboost", "train_fraction": 0})


def test_the_limit_is_the_noise_over_what_a_line_leaves():
    f, x, noise = RNG.normal(size=(3, 4000))
    table = pd.DataFrame(
        {"f": f, "x": x, "y": 0.5 * f + np.where(np.abs(x) > 0.6745, 1, -1) + noise}
    )
    keys = {"outcome": "y", "prediction": "f"}
    assert limit_ratio(studied(keys, table)[1]) == pytest.approx(1, abs=0.01)
    with_feature = studied(keys | {"features": ["x"]}, table)[1]
    assert limit_ratio(with_feature) == pytest.approx(0.5**0.5, abs=0.03)
