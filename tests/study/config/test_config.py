import json
import re

import pytest
import yaml

from patrees import InputError
from patrees.study.config import layout
from patrees.study.config.products import Products
from support.real_data import ROOT
from support.runs import make_plan, products_of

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
        ({"data": {"bundled": "digits"}}, "Choose 'diabetes' or 'breast_cancer'"),
        ({"data": "absent.csv"}, "does not exist"),
        ({"data": "results/estimates/mine.csv"}, "may overwrite"),
        ({"data": {"url": "http://127.0.0.1/t.csv"}}, "sha256"),
        ({"figure": "fig2_forest"}, "Two figures"),
        ({"show": ["ppi"]}, "`show` has 'ppi', which is not in `methods`"),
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
        ({"targets": "wnie"}, "no target 'wnie'. Did you mean 'wine'"),
        ({"run": ["forrest"]}, "Did you mean 'forest'"),
        ({"style": "gplot"}, "Did you mean 'ggplot'"),
        ({"figure_width": 85}, "limit of 30"),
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
    assert make_plan({"mine": STUDY}).notices() == [
        "Not in `run`, and so run only by name: 'mine'."
    ]
    for settings in ({"run": ["mine"]}, {"targets": ["mine"]}):
        assert make_plan({"mine": STUDY}, **settings).notices() == make_plan().notices() == []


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
    figures, everything = (make_plan(skip="census", targets=each) for each in ("figures", "all"))
    drawn = [
        re.search(r"/fig(\d)_", products_of(figures).own(each)[0])[1] for each in figures.studies
    ]
    assert drawn == list("12345689")
    assert "results/figures/audit_forest.pdf" in products_of(everything).own(
        everything.study("forest")
    )
    assert [study.name for study in everything.skipped] == ["census"]
    tried = [
        (block["protocol"], method)
        for part in ("main", "audit")
        for block in everything.study("wine").trial_settings(part, 0, 1)["variants"][0]["grid"]
        for method in block["methods"]
    ]
    assert len(tried) == len(set(tried)) == 19


@pytest.mark.parametrize(
    ("targets", "studies", "audited", "products"),
    [
        ("fig4", ["wine"], [], "SUMMARY"),
        ("wine", ["wine"], ["wine"], "SUMMARY REPORT"),
        ("fig2, wine", ["wine", "forest"], ["wine"], "SUMMARY REPORT"),
        ("leaderboard", [], [], "LEADERBOARD REPORT"),
        ("leaderboard, archive", ["paq"], ["paq"], "SUMMARY LEADERBOARD REPORT ARCHIVE"),
        ("trials", ["trials"], [], "SUMMARY REPORT"),
    ],
)
def test_the_targets_say_what_is_made_and_reported(targets, studies, audited, products):
    plan = make_plan({"trials": STUDY}, run=["paq"], targets=targets)
    report = plan.report_settings()
    assert list(report["studies"]) == studies
    assert [
        each["study"] for each in report["figures"].values() if each["part"] == "audit"
    ] == audited
    assert plan.products == [getattr(layout, name) for name in products.split()]


def test_the_demos_file_is_the_demo_and_a_users_keys_still_shape_it():
    demo = yaml.safe_load((ROOT / "config/demo.yaml").read_text())
    for plan in (make_plan(**demo), make_plan(targets="demo", run=["wine"])):
        assert [study.name for study in plan.studies] == demo["demo"]["run"]
        assert [plan.trials(plan.study(name)) for name in ("paq", "judge")] == [500, 250]
    plan = make_plan(targets="demo", demo={"run": ["paq"], "trials": 7, "chunk_size": 3})
    assert (plan.trials(*plan.studies), plan.chunk_size) == (7, 3)


def test_looks_rerun_no_trial(tmp_path):
    (tmp_path / "mine.mplstyle").write_text("font.size: 7")
    plain = make_plan()
    styled = make_plan({"wine": {"show": ["PPI++"]}}, style="mine.mplstyle", figure_width=3.3)
    for settings in (
        lambda plan: plan.study("wine").prepare_settings(),
        lambda plan: plan.study("wine").trial_settings("main", 0, 5),
    ):
        assert settings(plain) == settings(styled)
    before = styled.figure_settings("fig4_wine")
    assert (before["show"], before["figure_width"]) == (["ppi++"], 3.3)
    (tmp_path / "mine.mplstyle").write_text("font.size: 18")
    assert styled.figure_settings("fig4_wine") != before


@pytest.mark.parametrize(
    ("change", "is_checked"),
    [
        ({}, True),
        ({"n": [20], "methods": ["ppi"], "outcome": "Y"}, True),
        ({"data": "t.csv"}, False),
        ({"data": {"sha256": "0" * 64}}, False),
        ({"term": "age"}, False),
        ({"formula": "Y ~ age + sex"}, False),
        ({"prediction": None, "predictor": {"model": "xgboost"}}, False),
        ({"term": "age", "expected": 1066.357}, True),
    ],
)
def test_the_expected_value_goes_with_the_catalogues_data_and_question(change, is_checked):
    assert ("expected" in make_plan({"census": change}).study("census").settings) == is_checked


def test_a_second_checksum_goes_with_the_first():
    assert "git_blob" in make_plan().study("census").get("data")
    other = make_plan({"census": {"data": {"sha256": "0" * 64}}})
    assert "git_blob" not in other.study("census").get("data")


@pytest.mark.parametrize("name", ["forest", "breast_cancer", "paq"])
def test_a_study_with_its_own_data_and_outcome_inherits_nothing(name):
    theirs, alone = (make_plan({each: STUDY}).study(each) for each in (name, "mine"))
    assert theirs.settings == alone.settings | {"title": name, "figure": name}


def test_only_the_papers_own_data_is_drawn_and_judged_as_the_papers():
    def forest(**keys):
        study = make_plan({"forest": keys}).study("forest")
        return study.get("figure"), study.get("paper"), study.get("outcome")

    assert forest(n=[30]) == ("fig2_forest", "figure", "Y")
    assert forest(data={"url": "http://127.0.0.1/forest.npz"}) == ("fig2_forest", "figure", "Y")
    assert forest(data="t.csv") == forest(data={"sha256": "0" * 64}) == ("forest", None, "Y")


def test_trial_counts(tmp_path):
    def last_chunk(rows, study, **settings):
        (tmp_path / "facts").write_text(json.dumps({"rows": rows, "labelled": rows}))
        plan = make_plan({"mine": STUDY | study}, run=["mine"], **settings)
        return Products(plan, lambda *_: "facts").chunks(plan.study("mine"), "main")[-1]

    assert last_chunk(1000, {}).endswith("/500-1000.parquet")
    assert last_chunk(10**7, {}).endswith("/0-250.parquet")
    assert last_chunk(1000, {"trials": 600}).endswith("/500-600.parquet")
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
