"""What was written against a released commit, 76c703e, 8ef9737 or d5afde9, keeps working."""

import csv
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from promises import further, pins, survey

import patrees
from patrees.cli import main

TABLE = pins.TABLES["usual"]
COLUMNS = [
    *("estimate", "se", "lower", "upper", "p_value", "n_labelled", "n_unlabelled", "effective_n"),
    *("labels_only_estimate", "labels_only_lower", "labels_only_upper"),
    *("method", "alpha", "alternative", "population", "null", "warnings"),
]
DEFAULTS = {"features": None, "method": "auto", "alpha": 0.05, "alternative": "two-sided"}
DEFAULTS |= {"population": "infinite", "null": None, "rng": 0}
DEFAULTS |= dict.fromkeys(["weights", "cluster", "strata", "label_probability", "bounds"])
DEFAULTS |= {"simultaneous": False, "id": None, "labels_from": None}
DEFAULTS |= dict.fromkeys(["text", "stratum_size", "shift", "looks", "encoding"])
GROUPED = DEFAULTS | {"by": None}
PLAN_FIELDS = [
    *("labels", "labels_only", "half_width", "unit", "pilot", "available", "narrowest"),
    *("method", "alpha", "alternative", "population", "warnings"),
]
CURVE_COLUMNS = ["labels", "half_width", "labels_only_half_width"]


def assert_starts_with(found, released):
    assert list(found)[: len(released)] == released


def test_the_names_stay():
    names = {"mean", "odds_ratio", "regression", "Result", "Results", "PART", "PAQ"}
    names |= {"difference", "quantile", "shares", "plan", "Plan", "choose"}
    names |= {"statistic", "metrics", "ratings"}
    assert names | {"InputError", "InferenceWarning"} <= set(patrees.__all__) <= set(dir(patrees))
    assert issubclass(patrees.InputError, ValueError)
    with pytest.warns(patrees.InferenceWarning):
        patrees.mean("score", "score_f", data=pins.TABLES["few labels"], method="ppi")


@pytest.mark.parametrize(
    ("name", "positional", "defaults"),
    [
        ("mean", ["y", "prediction"], GROUPED | {"data": None, "shrink": False, "total": False}),
        ("odds_ratio", ["y", "prediction", "group"], GROUPED | {"data": None}),
        ("regression", ["formula", "prediction"], GROUPED | {"family": "gaussian"}),
        ("difference", ["y", "prediction", "group"], GROUPED | {"data": None, "baseline": None}),
        ("quantile", ["y", "prediction", "q"], GROUPED | {"q": 0.5, "data": None}),
        ("shares", ["y", "prediction"], GROUPED | {"data": None, "total": False}),
        ("statistic", ["expression", "predicted"], GROUPED),
        (
            "metrics",
            ["y", "classified", "prediction"],
            GROUPED | dict.fromkeys(["prediction", "score", "data"]),
        ),
        (
            "ratings",
            ["y", "prediction", "first", "second"],
            GROUPED | {"baseline": None, "data": None},
        ),
        ("plan", ["y", "prediction"], DEFAULTS | {"data": None}),
        (
            "choose",
            ["prediction", "labels"],
            {"y": None, "data": None, "cluster": None, "strata": None, "rng": 0},
        ),
        ("PART", ["depth", "min_leaf", "interval"], {"depth": 1, "min_leaf": 10}),
        ("PAQ", ["degree", "interval", "transform"], {"degree": 1, "interval": "full"}),
    ],
)
def test_the_arguments_stay(name, positional, defaults):
    signature = inspect.signature(getattr(patrees, name))
    assert_starts_with(signature.parameters, positional)
    signature.bind_partial(*positional)
    assert {key: signature.parameters[key].default for key in defaults} == defaults


def test_a_script_runs():
    asked = {"alpha": 0.1, "alternative": "less", "population": "infinite", "null": 1.0}
    method = patrees.PART(depth=2, min_leaf=5, interval="paper")
    y, f, x = TABLE.score.to_numpy(), list(TABLE.score_f), TABLE[["x", "w"]].to_numpy()
    result = patrees.mean(y, f, features=x, method=method, rng=np.random.default_rng(1), **asked)
    label = "part(depth=2, min_leaf=5, interval=paper)"
    named = patrees.mean(
        "score", "score_f", data=dict(TABLE), features=["x", "w"], method=label, **asked
    )
    assert isinstance(result, patrees.Result)
    assert (result.lower, result.upper) == (-np.inf, pytest.approx(named.upper))
    assert {key: getattr(result, key) for key in asked} == asked
    assert (result.numerator, result.denominator, result.method) == (None, None, label)
    assert isinstance(result.warnings, tuple)
    assert result.title in str(result)
    assert_starts_with(result.to_frame(), COLUMNS)
    assert_starts_with(result.tree.to_frame(), ["rule", "share", "n_labelled", "mean_residual"])
    assert sum(leaf.share for leaf in result.tree) == pytest.approx(1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.estimate = 0

    method = patrees.PAQ(degree=1, interval="paper", transform="rank")
    ratio = patrees.odds_ratio(TABLE.event, TABLE.event_f, TABLE.g, method=method)
    assert (ratio.numerator, ratio.denominator, ratio.null) == ("b", "a", 1)
    assert_starts_with(ratio.to_frame(), [*COLUMNS, "numerator", "denominator"])

    groups = patrees.mean("score", "score_f", data=TABLE, by="gappy_topic", method="ppi")
    terms = patrees.regression("score ~ x + C(g)", "score_f", data=TABLE, method="ppi")
    for results, index, keys in [
        (groups, "group", ["art", "law", "maths", None]),
        (terms, "term", ["Intercept", "x", "C(g)[T.b]"]),
    ]:
        assert isinstance(results, patrees.Results)
        assert isinstance(results.warnings, tuple)
        assert results.title in str(results)
        assert list(results) == list(results.to_frame().index) == keys
        assert results.index_name == results.to_frame().index.name == index
        assert_starts_with(results.to_frame(), COLUMNS)


@pytest.mark.parametrize("form", ["json", "csv"])
@pytest.mark.parametrize(
    ("command", "estimand", "columns"),
    [
        ("mean --outcome event", "mean", COLUMNS),
        ("mean --outcome event --by g", "by", ["group", *COLUMNS]),
        (
            "odds-ratio --outcome event --group g",
            "odds_ratio",
            [*COLUMNS, "numerator", "denominator"],
        ),
        ("regression --formula event~x+g", "regression", ["term", *COLUMNS]),
    ],
)
def test_a_command_runs(command, estimand, columns, form, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TABLE[:150].to_csv("labels.csv", index=False, sep=";", decimal=",")
    TABLE[150:].drop(columns="event").to_csv("rest.csv", index=False, sep=";", decimal=",")
    flags = (
        "labels.csv --unlabelled rest.csv --prediction event_f --features x,w --features topic "
        "--method auto --alpha 0.1 --alternative greater --population finite --null 0.5 --seed 4 "
        f"--decimal , --format {form}"
    )
    assert not main([*command.split(), *flags.split()])
    printed = capsys.readouterr().out
    rows = json.loads(printed) if form == "json" else list(csv.DictReader(io.StringIO(printed)))
    asked = {"alpha": 0.1, "alternative": "greater", "population": "finite", "null": 0.5, "rng": 4}
    expected = pins.ESTIMANDS[estimand]("event", data=TABLE, features=["x", "w", "topic"], **asked)
    assert_starts_with(rows[0], columns)
    for column in ("estimate", "lower", "p_value"):
        found = [float(row[column]) for row in rows]
        assert found == pytest.approx(list(expected.to_frame()[column]))


def test_the_other_flags_stay(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pd.ExcelWriter("book.xlsx") as book:
        TABLE[:50].to_excel(book, sheet_name="first")
        TABLE[:70].to_excel(book, sheet_name="second")
    command = "mean book.xlsx --outcome score --prediction score_f --method ppi --format text"
    assert not main([*command.split(), "--sheet", "second", "--plot", "plot.svg"])
    assert "70 labelled" in capsys.readouterr().out
    assert "<svg" in Path("plot.svg").read_text(encoding="utf-8")
    assert main([*command.split(), "--sheet", "third"]) == 2
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert patrees.__version__ in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        (
            "Result",
            [
                *(*COLUMNS, "title", "numerator", "denominator", "tree", "design", "baseline"),
                *("simultaneous", "rank_lower", "rank_upper"),
                *("details", "text_width_ratio", "shift", "looks"),
            ],
        ),
        ("Results", ["title", "index_name", "warnings", "design"]),
        ("Plan", [*PLAN_FIELDS, "title", "looks"]),
    ],
)
def test_the_fields_stay(name, fields):
    assert set(fields) <= {field.name for field in dataclasses.fields(getattr(patrees, name))}


TABLE_FLAGS = "--id --labels-from --sheet --separator --decimal --encoding"
ESTIMATE_FLAGS = (
    "--prediction --predictions --features --weights --cluster --strata --label-probability "
    "--method --alpha --alternative --population --bounds --seed --unlabelled --format --plot "
    "--text --stratum-size --looks"
)
QUESTION_FLAGS = f"{ESTIMATE_FLAGS} --null --simultaneous --check --by --shift"
FLAGS = {
    "mean": f"{QUESTION_FLAGS} --outcome --shrink --total",
    "odds-ratio": f"{QUESTION_FLAGS} --outcome --group",
    "regression": f"{QUESTION_FLAGS} --formula --family --predicted",
    "difference": f"{QUESTION_FLAGS} --outcome --group --baseline",
    "quantile": f"{QUESTION_FLAGS} --outcome --q",
    "shares": f"{QUESTION_FLAGS} --outcome --total",
    "statistic": f"{QUESTION_FLAGS} --expression --predicted",
    "metrics": f"{QUESTION_FLAGS} --outcome --classified --score",
    "ratings": f"{QUESTION_FLAGS} --outcome --first --second --baseline",
    "plan": f"{ESTIMATE_FLAGS} --outcome --half-width --total",
    "choose": "--prediction --labels --output --outcome --cluster --strata --seed",
}


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_offers_its_flags(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    offered = re.findall(r"^ +(--[a-z-]+)", capsys.readouterr().out, re.MULTILINE)
    released = {*FLAGS[command].split(), *TABLE_FLAGS.split()}
    if command == "statistic":
        released -= {"--prediction", "--predictions", "--bounds"}
    assert released <= set(offered)


SURVEY, SAMPLING = survey.DESIGNS["everything"]
SAMPLING_FLAGS = "--cluster item --strata region --weights weight --label-probability chance"


@pytest.fixture
def survey_files(tmp_path, monkeypatch):
    """The table as survey.csv, and apart from its labels as rows.csv and labels.csv."""
    monkeypatch.chdir(tmp_path)
    table = SURVEY.rename_axis("row")
    table.to_csv("survey.csv")
    table.drop(columns="score").to_csv("rows.csv", sep="|")
    table["score"].dropna().to_csv("labels.csv", sep="|")


@pytest.mark.parametrize(
    ("command", "arguments", "keywords", "index", "keys", "further_columns"),
    [
        (
            "mean --outcome score --predictions score_f,second_f --by g --simultaneous",
            ["score", ["score_f", "second_f"]],
            {"by": "g", "simultaneous": True},
            "group",
            ["a", "b"],
            ["design", "simultaneous", "rank_lower", "rank_upper"],
        ),
        (
            "mean --outcome rating --prediction rating_f --by site --shrink --bounds 1,5",
            ["rating", "rating_f"],
            {"by": "site", "shrink": True, "bounds": (1, 5)},
            "group",
            ["large", "thin", "thinner"],
            ["design"],
        ),
        (
            "difference --outcome score --prediction score_f --group system --baseline new",
            ["score", "score_f", "system"],
            {"baseline": "new"},
            "group",
            ["base", "newer"],
            ["design", "baseline"],
        ),
        (
            "quantile --outcome income --q 0.5,0.9",
            ["income", None, [0.5, 0.9]],
            {},
            "q",
            [0.5, 0.9],
            ["design"],
        ),
        (
            "shares --outcome kind --prediction kind_f",
            ["kind", "kind_f"],
            {},
            "category",
            ["cat", "dog", "owl"],
            ["design"],
        ),
        (
            "regression --formula event~dose --family logistic "
            "--predicted event=event_f --predicted dose=dose_f",
            ["event ~ dose", {"event": "event_f", "dose": "dose_f"}],
            {"family": "logistic"},
            "term",
            ["Intercept", "dose"],
            ["design"],
        ),
    ],
)
def test_a_question_under_a_design_keeps_its_keys_and_columns(
    command, arguments, keywords, index, keys, further_columns, survey_files, capsys
):
    name, *flags = f"{command} {SAMPLING_FLAGS}".split()
    results = getattr(patrees, name)(*arguments, data=SURVEY, **keywords, **SAMPLING)
    frame = results.to_frame()
    assert (results.index_name, list(results)) == (index, keys)
    assert_starts_with(frame, [*COLUMNS, *further_columns])
    assert results.design in str(results)

    for form, read in [
        ("json", json.loads),
        ("csv", lambda text: csv.DictReader(io.StringIO(text))),
    ]:
        assert not main([name, "survey.csv", *flags, "--format", form])
        rows = list(read(capsys.readouterr().out))
        assert_starts_with(rows[0], [index, *COLUMNS, *further_columns])
        for column in ("estimate", "lower", "upper"):
            assert [float(row[column]) for row in rows] == pytest.approx(list(frame[column]))


def test_labels_are_joined_from_a_file_and_a_check_sets_the_status(survey_files, capsys):
    expected = patrees.mean("score", "score_f", data=SURVEY, method="ppi").estimate
    joining = {"data": "rows.csv", "id": "row", "labels_from": Path("labels.csv")}
    assert patrees.mean("score", "score_f", method="ppi", **joining).estimate == expected

    command = (
        "mean rows.csv --labels-from labels.csv --id row --separator | --outcome score "
        "--prediction score_f --method ppi --format json --check"
    )
    assert not main([*command.split(), f"upper>{expected}"])
    assert json.loads(capsys.readouterr().out)[0]["estimate"] == pytest.approx(expected)
    assert main([*command.split(), f"lower>{expected}"]) == 1


def test_a_plan_keeps_its_columns(survey_files, capsys):
    plan = patrees.plan("score", "score_f", half_width=0.1, data=SURVEY, method="ppi++")
    assert isinstance(plan, patrees.Plan)
    assert_starts_with(plan.to_frame(), CURVE_COLUMNS)

    command = "plan survey.csv --outcome score --prediction score_f --half-width 0.1 --method ppi++"
    assert not main([*command.split(), "--format", "json"])
    (record,) = json.loads(capsys.readouterr().out)
    assert_starts_with(record, [*PLAN_FIELDS, "curve"])
    assert (record["labels"], record["labels_only"]) == (plan.labels, plan.labels_only)
    assert not main([*command.split(), "--format", "csv"])
    assert_starts_with(pd.read_csv(io.StringIO(capsys.readouterr().out)), CURVE_COLUMNS)


def test_a_choice_keeps_its_columns(survey_files):
    drawn = patrees.choose("event_f", 20, data=SURVEY, cluster="item", strata="region", rng=5)
    assert_starts_with(drawn, ["chosen", "label_probability"])

    command = "choose survey.csv --prediction event_f --labels 20 --cluster item --strata region"
    assert not main([*command.split(), "--seed", "5", "--output", "chosen.csv"])
    written = pd.read_csv("chosen.csv")
    assert_starts_with(written, ["row", *SURVEY, "chosen", "label_probability"])
    pd.testing.assert_frame_equal(written[list(drawn)], drawn)


@pytest.mark.parametrize(
    ("question", "design", "options", "index", "first_key", "further_columns"),
    [
        ("class-metrics", "random", {}, ["metric"], "accuracy", []),
        (
            "ratings",
            "random",
            {"simultaneous": True},
            ["contestant"],
            "ant",
            ["simultaneous", "rank_lower", "rank_upper"],
        ),
        ("linear", "random", {"by": "topic"}, ["group", "term"], ("art", "Intercept"), []),
        ("mean", "picked", {"looks": 3}, [None], 0, ["design", "shift", "looks"]),
        ("mean", "random", {"text": "note"}, [None], 0, ["text_width_ratio"]),
    ],
)
def test_a_further_question_keeps_its_keys_columns_and_forms(
    question, design, options, index, first_key, further_columns, tmp_path
):
    _, call = further.case(question, design, **options)
    answer = call()
    frame = answer.to_frame()
    assert (frame.index.names, frame.index[0]) == (index, first_key)
    assert_starts_with(frame, [*COLUMNS, *further_columns])
    assert "toprule" in answer.to_latex()
    assert "| --: |" in answer.to_markdown()
    answer.plot(tmp_path / "plot.svg")
    assert "<svg" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
