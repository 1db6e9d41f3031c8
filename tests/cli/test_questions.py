"""Differences, ranks, shares, quantiles and further regressions, from files."""

import io
import json
from contextlib import contextmanager
from functools import partial
from operator import itemgetter

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.cli import main
from patrees.results.drawing import intervals
from patrees.results.drawing.page import drawing
from patrees.study.figures.content import with_missing_groups
from patrees.study.simulation.summaries import load_table
from support.tables import blanked, numbers, scores

pytestmark = pytest.mark.filterwarnings("ignore::patrees.InferenceWarning")

COLUMNS = "--outcome y --prediction f"
GRADES = [-np.inf, 2.5, 3.5, np.inf], True, ["low", "mid", "top"]


def table():
    rows, rng = scores(labelled=600), np.random.default_rng(1)
    rows = rows.assign(
        id=range(600),
        item=np.arange(600) // 3,
        w=rng.integers(1, 4, 600),
        f2=rows["y"] + rng.normal(size=600),
        grade=pd.cut(rows["y"], *GRADES).astype(object),
        grade_f=pd.cut(rows["f"], *GRADES).astype(object),
        good=(rows["y"] > 3) * 1.0,
        good_f=(rows["f"] > 3) * 1.0,
        count=rng.poisson(np.exp(rows["y"] / 3)) * 1.0,
        count_f=np.exp(rows["f"] / 3),
        side=np.where(np.arange(600) % 2, "left", "right"),
        z=rows["x"],
        z_f=rows["x"] + rng.normal(0, 0.5, 600),
    )
    for name in ("y", "grade", "good", "count", "z"):
        rows = blanked(rows, name, rows["id"] < 180)
    return rows


# The command, the columns that only labelled rows have, and the same in Python.
CASES = {
    "difference": (
        f"difference {COLUMNS} --group topic --baseline law",
        ["y"],
        lambda **how: patrees.difference("y", "f", "topic", baseline="law", **how),
    ),
    "ranks": (
        "mean --outcome y --predictions f,f2 --by topic --simultaneous",
        ["y"],
        lambda **how: patrees.mean("y", ["f", "f2"], by="topic", simultaneous=True, **how),
    ),
    "shrink": (
        f"mean {COLUMNS} --by topic --shrink",
        ["y"],
        lambda **how: patrees.mean("y", "f", by="topic", shrink=True, **how),
    ),
    "labels only": (
        "mean --outcome y --by topic",
        ["y"],
        lambda **how: patrees.mean("y", None, by="topic", **how),
    ),
    "shares": (
        "shares --outcome grade --prediction grade_f",
        ["grade"],
        lambda **how: patrees.shares("grade", "grade_f", **how),
    ),
    "quantiles": (
        f"quantile {COLUMNS} --q 0.25,0.5",
        ["y"],
        lambda **how: patrees.quantile("y", "f", [0.25, 0.5], **how),
    ),
    "medians": (
        f"quantile {COLUMNS} --by topic",
        ["y"],
        lambda **how: patrees.quantile("y", "f", by="topic", **how),
    ),
    "poisson": (
        "regression --formula count~x --prediction count_f --family poisson",
        ["count"],
        lambda **how: patrees.regression("count~x", "count_f", family="poisson", **how),
    ),
    "covariate": (
        "regression --formula f2~z --predicted z=z_f",
        ["z"],
        lambda **how: patrees.regression("f2~z", {"z": "z_f"}, **how),
    ),
    "both": (
        "regression --formula good~z --predicted z=z_f --predicted good=good_f --family logistic",
        ["good", "z"],
        lambda **how: patrees.regression(
            "good~z", {"z": "z_f", "good": "good_f"}, family="logistic", **how
        ),
    ),
}


def asked_by(case):
    """One of the cases, asked of each side."""
    command, labels, ask = CASES[case]
    return f"{command} --by side", labels, partial(ask, by="side")


CASES |= {f"{case} by": asked_by(case) for case in ("difference", "shares", "quantiles", "poisson")}
CASES["odds ratio by"] = (
    "odds-ratio --outcome good --prediction good_f --group side --by topic",
    ["good"],
    lambda **how: patrees.odds_ratio("good", "good_f", "side", by="topic", **how),
)


def assert_same(rows, expected):
    assert list(map(itemgetter(*expected.index_name.split(", ")), rows)) == list(expected)
    for row, result in zip(rows, expected.values(), strict=True):
        shown = [row[name] for name in ("estimate", "se", "lower", "upper")]
        assert shown == pytest.approx(numbers(result))


@pytest.mark.parametrize("case", CASES)
def test_every_route_gives_pythons_answer(run, case):
    (command, labels, ask), rows = CASES[case], table()
    expected, known = ask(data=rows), rows[labels[0]].notna()

    def printed(own, more):
        return run(own, *command.split(), *more.split()).out

    assert expected.title in printed(rows, "")
    assert_same(
        pd.read_csv(io.StringIO(printed(rows, "--format csv"))).to_dict("records"), expected
    )
    rows.loc[known, ["id", *labels]][::-1].to_csv("labels.csv", index=False)
    joined = printed(rows.drop(columns=labels), "--labels-from labels.csv --id id --format json")
    assert_same(json.loads(joined), expected)
    rows[~known].drop(columns=labels).to_parquet("rest.parquet")
    assert_same(
        json.loads(printed(rows[known], "--unlabelled rest.parquet --format json")), expected
    )
    designed = printed(rows, "--cluster item --weights w --format json")
    assert_same(json.loads(designed), ask(data=rows, cluster="item", weights="w"))


@pytest.fixture
def plotted_pages(monkeypatch):
    pages = []

    @contextmanager
    def keeping(title, paths, *looks):
        with drawing(title, [], *looks) as page:
            pages.append(page)
            yield page

    monkeypatch.setattr(intervals, "drawing", keeping)
    return pages


@pytest.fixture
def plotted(run, plotted_pages):
    """The panels of a command's plot."""

    def plot(command):
        run(table(), *command.split(), "--plot", "p.svg")
        return plotted_pages[-1].figure.axes

    return plot


@pytest.mark.parametrize(
    ("case", "quantity", "names"),
    [
        ("difference", "Difference in mean y from law", ["art", "maths"]),
        ("shares", "Share of grade", ["low", "mid", "top"]),
        ("quantiles", "Quantile of y", ["q = 0.25", "q = 0.5"]),
        ("medians", "Quantile 0.5 of y", ["art", "law", "maths"]),
        ("ranks", "Mean of y", [f"{name} (ranks 1–3)" for name in ("art", "law", "maths")]),
        ("both", "Coefficient of z (log odds)", ["auto"]),
        ("poisson", "Coefficient of x (log rate)", ["auto"]),
        ("poisson by", "Coefficient of x (log rate)", ["left", "right"]),
        ("difference by", "Difference in mean y: maths less law", ["left", "right"]),
        ("shares by", "Share of grade that is top", ["left", "right"]),
        ("quantiles by", "Quantile 0.5 of y", ["left", "right"]),
        ("odds ratio by", "Odds ratio of good", ["art", "law", "maths"]),
    ],
)
def test_a_plot_names_what_it_shows(plotted, case, quantity, names):
    axes = plotted(CASES[case][0])[-1]
    assert axes.get_xlabel() == quantity
    assert [label.get_text() for label in axes.get_yticklabels()] == names
    has_zero_line = any(list(line.get_xdata()) == [0, 0] for line in axes.lines)
    assert has_zero_line == case.startswith("difference")


def test_a_plot_of_many_groups_keeps_every_panel_within_its_limit(
    plotted, plotted_pages, monkeypatch
):
    monkeypatch.setattr(intervals, "_MOST_ROWS", 4)
    panels = plotted("regression --formula y~x --prediction f --by topic --method ppi")
    names = [[label.get_text() for label in axes.get_yticklabels()] for axes in panels]
    assert names == [["art", "law"]] * 2
    assert "4 of 6 rows" in plotted_pages[-1].figure.get_suptitle()


def test_a_check_names_the_group_and_the_category_that_fail(run):
    rows = table()
    command = [*CASES["shares by"][0].split(), "--method", "classical"]
    counted = rows.groupby("side")["grade"].value_counts(normalize=True)
    limit = counted.nsmallest(2).mean()
    err = run(rows, *command, "--check", f"estimate>{limit}", status=1).err
    (failure,) = [line for line in err.splitlines() if line.startswith("Check")]
    assert f"{', '.join(counted.idxmin())}: estimate is {counted.min():.6g}" in failure


@pytest.mark.parametrize("method", ["part", "paq", "stratified"])
def test_a_method_for_means_gives_their_difference(run, method):
    def estimates(command):
        printed = run(table(), *f"{command} {COLUMNS} --method {method} --format json".split())
        return [row["estimate"] for row in json.loads(printed.out)]

    left, right = estimates("mean --by side")
    assert estimates("difference --group side") == pytest.approx([right - left])


def test_an_unbounded_quantile_gets_an_arrow(plotted):
    (axes,) = plotted(f"quantile {COLUMNS} --q 0.5,0.999")
    assert np.isfinite(axes.get_xlim()).all()
    assert {round(line.get_ydata()[0]) for line in axes.lines if line.get_marker() == ">"} == {1}


def test_a_studys_plot_names_groups_and_methods(run, plotted_pages):
    rows = table()
    rows["topic"] = rows["topic"].where(rows["topic"] != "maths")
    command = [*CASES["difference"][0].split(), "--format", "csv", "--method"]
    first, second = (run(rows, *command, method).out for method in ("ppi", "classical"))
    estimates = load_table(io.StringIO(first + second.partition("\n")[2]))
    intervals.interval_plot(with_missing_groups(estimates), "title", "y", [])
    (axes,) = plotted_pages[0].figure.axes
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        f"{group}, {method}" for method in ("PPI", "Classical") for group in ("art", "(missing)")
    ]


@pytest.mark.parametrize(
    ("command", "named"),
    [
        (f"difference {COLUMNS}", "--group"),
        (f"difference {COLUMNS} --group topic --baseline lwa", "'law'"),
        (f"difference {COLUMNS} --group topic --by side,topic", "both 'group' and 'by'"),
        (f"plan {COLUMNS} --half-width 0.1 --by topic", "`by`"),
        (f"quantile {COLUMNS} --q 50", "q"),
        (f"quantile {COLUMNS} --q half", "half"),
        (f"quantile {COLUMNS} --method part", "part"),
        (f"mean {COLUMNS} --q 0.5", "--q"),
        (f"mean {COLUMNS} --shrink", "by"),
        (f"mean {COLUMNS} --by topic --shrink --method ppi", "shrink"),
        (f"mean {COLUMNS} --predictions f,f2", "predictions"),
        ("mean --outcome y --predictions f,f2 --method ppi++", "auto"),
        ("mean --outcome y --predictions f,f3", "f3"),
        ("regression --formula y~x --prediction f --family probit", "probit"),
        ("regression --formula y~x --prediction f --family logistic", "'y'"),
        ("regression --formula f2~z --predicted z", "VARIABLE=COL"),
        ("regression --formula f2~z --predicted z=z_f --predicted z=x", "once"),
        ("mean --outcome y --predictions ,", "names no column"),
        ("regression --formula f2~x --predicted z=z_f", "'z'"),
        (f"plan {COLUMNS} --half-width 0.1 --check lower>0", "--check"),
    ],
)
def test_bad_input_is_named(run, command, named):
    out, err = run(table(), *command.split(), status=2)
    assert named in err and not out


@pytest.mark.parametrize("command", ["difference", "shares", "quantile", "regression"])
def test_help_has_examples(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"examples:\n  patrees {command} " in capsys.readouterr().out
