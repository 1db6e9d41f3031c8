import json
import re

import pytest
import yaml

from patrees import InputError
from support.real_data import ROOT
from support.runs import make_plan

STUDY = {"data": "t.csv", "outcome": "y", "prediction": "f"}


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").touch()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outcom": "y"}, "studies.mine: there is no key 'outcom'. Did you mean 'outcome'"),
        ({"methods": ["ppi++", "atuo"]}, "'mine'.*Did you mean 'auto'"),
        ({"protocols": ["frehs"]}, "Did you mean 'fresh'"),
        ({"predictor": {"model": "xgbost"}}, "Did you mean 'xgboost'"),
        ({"predictor": {"model": "xgboost"}}, "exactly one of"),
        ({"outcome": None}, "'outcome' is missing"),
        ({"estimand": "odds_ratio"}, "needs the key 'group'"),
        ({"formula": "z ~ x"}, "left side must be the outcome"),
        ({"formula": "y ~ x", "methods": ["paq"]}, "not regression"),
        ({"trials": 1_000_001}, "limit of 1,000,000"),
        ({"n": ["many"]}, "'many' must be"),
        ({"data": "absent.csv"}, "does not exist"),
        ({"data": "results/estimates/mine.csv"}, "may overwrite"),
        ({"data": {"url": "http://127.0.0.1/t.csv"}}, "sha256"),
        ({"figure": "fig2_forest"}, "Two figures"),
    ],
)
def test_a_bad_study_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        make_plan({"mine": STUDY | change}, run=["mine"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"trails": 5}, "Did you mean 'trials'"),
        ({"skip": "wine,censsu"}, "Did you mean 'census'"),
        ({"run": ["forrest"]}, "Did you mean 'forest'"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(**settings)


@pytest.mark.parametrize("name", ["<b>x</b>", "=1+1", "$a_b$", "a b; c", "../x", "x\n"])
def test_a_studys_name_must_be_plain(name):
    with pytest.raises(InputError, match="letters, digits"):
        make_plan({name: STUDY})


def test_a_study_that_is_not_in_run_is_noticed():
    assert make_plan({"mine": STUDY}).forgotten() == ["mine"]
    assert make_plan({"mine": STUDY}, run=["mine"]).forgotten() == make_plan().forgotten() == []


def test_values_that_arrive_as_text_are_read():
    given = {
        "alpha": "1e-3",
        "n": "50, 20",
        "methods": "PART(depth=2, min_leaf=5), ppi",
        "outcome": 2020,
    }
    study = make_plan({"mine": STUDY | given}).study("mine")
    assert [study.get(key) for key in given] == [
        0.001,
        [20, 50],
        ["part(depth=2, min_leaf=5, interval=full)", "ppi"],
        "2020",
    ]


def test_the_targets_cover_the_papers_figures_and_the_audit():
    plan = make_plan(skip="census")
    figures, everything = (plan.scope([target], None) for target in ("figures", "all"))
    drawn = [re.search(r"/fig(\d)_", file)[1] for file in figures.figure_files()[::2]]
    assert drawn == list("12345689")
    assert "results/figures/audit_forest.pdf" in everything.figure_files()
    assert [study.name for study in everything.skipped] == ["census"]
    wine = plan.study("wine")
    tried = [
        (b["protocol"], m)
        for part in ("main", "audit")
        for b in wine.grid(part)
        for m in b["methods"]
    ]
    assert len(tried) == len(set(tried)) == 16


def test_trial_counts(tmp_path):
    def last_chunk(rows, study, **settings):
        (tmp_path / "facts").write_text(json.dumps({"rows": rows, "labelled": rows}))
        plan = make_plan({"mine": STUDY | study}, run=["mine"], **settings)
        return plan.scope([], lambda name: "facts").chunk_files(plan.study("mine"), "main")[-1]

    assert last_chunk(1000, {}).endswith("/750-1000.parquet")
    assert last_chunk(10**7, {}).endswith("/0-250.parquet")
    assert last_chunk(1000, {"trials": 300}).endswith("/250-300.parquet")
    assert last_chunk(1000, {"trials": 300}, trials=7).endswith("/0-7.parquet")


def test_every_key_is_documented():
    def keys(schema):
        if isinstance(schema, dict):
            yield from schema.get("properties", {})
            for child in schema.values():
                yield from keys(child)

    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    documented = set(
        re.findall(r"\w+", " ".join(re.findall("`(.*?)`", (ROOT / "config/README.md").read_text())))
    )
    assert set(keys(schema)) - documented == set()
