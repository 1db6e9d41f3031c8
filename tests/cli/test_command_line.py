import csv
import io
import json
import sys
import time

import numpy as np
import pytest

import patrees
from patrees import progress
from patrees.cli import main
from patrees.cli.clock import ticking
from support.real_data import real_table
from support.tables import events, numbers, scores

COLUMNS = ["--outcome", "y", "--prediction", "f"]


def json_numbers(row):
    return pytest.approx([row[name] for name in ("estimate", "se", "lower", "upper")])


def test_each_command_gives_pythons_answer(run):
    table, shared = scores(), ["--format", "json", "--alpha", "0.1", "--seed", "3"]
    (row,) = json.loads(run(table, "mean", *COLUMNS, "--features", "x, topic", *shared).out)
    assert numbers(
        patrees.mean("y", "f", data=table, features=["x", "topic"], alpha=0.1, rng=3)
    ) == json_numbers(row)
    rows = json.loads(
        run(table, "regression", "--formula", "y ~ x * topic", *COLUMNS[2:], *shared).out
    )
    expected = patrees.regression("y ~ x * topic", "f", data=table, alpha=0.1, rng=3)
    assert [row["term"] for row in rows] == list(expected)
    assert numbers(expected[rows[-1]["term"]]) == json_numbers(rows[-1])
    (row,) = json.loads(run(events(), "odds-ratio", *COLUMNS, "--group", "g", *shared).out)
    assert numbers(
        patrees.odds_ratio("y", "f", "g", data=events(), alpha=0.1, rng=3)
    ) == json_numbers(row)
    assert (row["numerator"], row["null"]) == ("b", 1)


def test_text_is_for_a_person_and_warnings_go_to_standard_error(run):
    out, err = run(scores(labelled=25), "mean", *COLUMNS, "--method", "part", "--features", "topic")
    for part in ("95% interval", "labels only", "25 labelled and 575 unlabelled", "mean residual"):
        assert part in out
    assert "Warning" not in out
    assert err.startswith("Warning: There are only 25 labels")


def test_an_open_end_and_a_missing_value_are_null(run):
    table = scores()
    table.loc[500:, "topic"] = None
    arguments = ["--by", "topic", "--alternative", "greater", "--null", "-1e-3", "--format", "json"]
    first, *_, last = json.loads(run(table, "mean", *COLUMNS, *arguments).out)
    assert (first["group"], first["upper"], first["null"]) == ("art", None, -0.001)
    assert (last["group"], last["estimate"], last["n_unlabelled"]) == (None, None, 100)


def test_a_second_table_of_unlabelled_rows(run):
    # Only the second file shows that the codes are text.
    table = scores().assign(code=np.where(np.arange(600) % 2, "7", "8"))
    table.loc[590:, "code"] = "007"
    table.loc[::9, "code"] = None
    arguments = [*COLUMNS, "--by", "code", "--features", "topic,code", "--format", "csv"]
    whole = run(table, "mean", *arguments).out
    table[120:].drop(columns="y").to_parquet("rest.parquet")
    assert run(table[:120], "mean", *arguments, "--unlabelled", "rest.parquet").out == whole
    table[118:].to_csv("rest.csv", index=False)
    err = run(table[:118], "mean", *arguments, "--unlabelled", "rest.csv", status=2).err
    assert "2 values of 'y', the first in line 2" in err


def test_names_stay_text_in_the_csv_the_plot_and_the_terminal(run, tmp_path):
    names = ["=1+1", "$a_b$ $\\bad{$", "<b>x</b>\x1b[2J"]
    table = scores().replace({"topic": dict(zip(["art", "law", "maths"], names, strict=True))})
    out = run(table, "mean", *COLUMNS, "--by", "topic", "--format", "csv", "--plot", "p.svg").out
    assert {row["group"] for row in csv.DictReader(io.StringIO(out))} == {"'=1+1", *names[1:]}
    drawn = (tmp_path / "p.svg").read_text()
    assert names[1] in drawn
    assert "&lt;b&gt;x" in drawn
    assert "\x1b" not in run(table, "mean", *COLUMNS, "--by", "topic").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--outcome", "yy", "--prediction", "f"], "Did you mean 'y'"),
        (["--prediction", "f"], "--outcome"),
        ([*COLUMNS, "--alpha", "five"], "--alpha"),
        ([*COLUMNS, "--method", "ppi+"], "Did you mean"),
        ([*COLUMNS, "--plot", "t.csv"], "must end in"),
        ([*COLUMNS, "--unlabelled", "t.csv"], "same file"),
        ([*COLUMNS, "--unlabelled", "absent.csv"], "does not exist"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(run, arguments, message):
    out, err = run(scores(), "mean", *arguments, status=2)
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--version"], patrees.__version__),
        (["mean", "-h"], "examples:"),
        (["reproduce", "-h"], "demo"),
    ],
)
def test_version_and_help(capsys, arguments, expected):
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    with ticking("reading"):
        time.sleep(0.01)
    assert list(progress.counted([1, 2], "groups")) == [1, 2]
    assert [word in stream.getvalue() for word in ("reading", "groups")] == [is_terminal] * 2


def test_every_county_of_california_is_answered_or_explained(run):
    table = real_table("california_adults_2019.csv.gz")
    table["f"] = table.groupby(["age", "sex", "employment"]).income.transform("median")
    table["y"] = table.income.sample(1000, random_state=0)
    rows = json.loads(run(table, "mean", *COLUMNS, "--by", "county", "--format", "json").out)
    assert len(rows) == 35
    assert sum(row["n_labelled"] for row in rows) == 1000
    assert all(row["estimate"] is not None or row["warnings"] for row in rows)
