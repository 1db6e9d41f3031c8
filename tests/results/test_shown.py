"""Groups in natural order, wide characters, and intervals without bounds."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager

import patrees
from patrees.cli.outputs import to_json
from patrees.results import text
from patrees.results.drawing.intervals import interval_plot
from patrees.results.drawing.page import drawing
from patrees.results.export import to_csv, to_table
from patrees.study.figures import trials
from patrees.study.report import advice, findings, sections
from patrees.study.stages import summarise, tabulate


def by(groups):
    y = np.random.default_rng(0).normal(size=120)
    rows = pd.DataFrame({"y": y, "f": y, "g": groups.take(np.arange(120) % 3)})
    rows = pd.concat([rows, rows.assign(y=np.nan, f=y + 0.001)], ignore_index=True)
    return patrees.mean("y", "f", data=rows, by="g", method="classical")


@pytest.mark.parametrize(
    ("groups", "shown"),
    [
        (np.array(["M1", "M10", "M2"]), ["M1", "M2", "M10"]),
        (np.array(["-1", "1.25", "1.5"]), ["-1", "1.25", "1.5"]),
        (pd.Categorical(["M1", "M10", "M2"]), ["M1", "M2", "M10"]),
        (pd.Categorical(["M1", "M10", "M2"], ordered=True), ["M1", "M10", "M2"]),
    ],
)
def test_groups_are_shown_in_natural_order(groups, shown):
    results = by(groups)
    assert [line.split()[0] for line in str(results).splitlines()[2:5]] == shown
    assert list(to_table(results._as_shown()).group) == shown
    assert (
        list(results)
        == [row["group"] for row in json.loads(to_json(results._records()))]
        == list(groups)
    )


def test_wide_characters_are_aligned():
    assert text.table([["東京", "1"], ["e\u0301", "22"]]) == "東京   1\ne\u0301     22"


def test_a_character_is_drawn_in_a_font_that_has_it(tmp_path, capsys):
    # Matplotlib's STIX fonts have this hiragana, and its default font does not.
    with drawing("の", [tmp_path / "a.png"]) as page:
        pass
    families = page.figure.texts[0].get_fontfamily()
    font = font_manager.get_font(font_manager.findfont(families[-1]))
    assert font.get_char_index(ord("の")) and "Last" not in families[-1]
    assert not capsys.readouterr().err


def test_one_warning_where_no_font_has_it(tmp_path, capsys, recwarn, monkeypatch):
    monkeypatch.setattr("patrees.results.drawing.fonts._installed", lambda: ["DejaVu Sans"])
    table = to_table(by(np.array(["東京", "大阪", "北京"]))._as_shown())
    interval_plot(table, "都市", "y", [tmp_path / "a.png", tmp_path / "a.pdf"])
    assert capsys.readouterr().err.count("No installed font") == 1
    assert not [each for each in recwarn if "Glyph" in str(each.message)]


def test_an_unbounded_result(tmp_path):
    result = replace(by(np.array(list("abc")))["a"], estimate=2.5, se=math.inf, p_value=1.0)
    result = replace(result, lower=-math.inf, upper=math.inf, effective_n=math.nan)
    assert "estimate  2.5\n  95% interval  [-inf, inf]" in str(result)
    assert json.loads(to_json(result._records()))[0]["upper"] is None
    assert "2.5,inf,-inf,inf,1.0" in to_csv(to_table(result))
    interval_plot(to_table(result), "t", "y", [tmp_path / "a.png"])
    assert "[-inf, inf]" in findings.about_estimates("t", to_table(result))
    written = tabulate._estimates(to_table(result), {"unit": "", "title": "t"})
    assert written.numbers["95% interval"] == ["−∞ to ∞"]


def test_unbounded_trials(tmp_path, monkeypatch):
    spec = {"study": "s", "seed": 0, "variant": "", "alpha": 0.05, "population": "infinite"}
    spec |= {"title": "t", "unit": "", "plot": "width_and_coverage"}
    monkeypatch.setattr(summarise, "variants_of", lambda spec: [spec])
    reach = np.array([np.inf, 2, 0.5, np.nan, 2, 2, 2, 2])
    chunk = pd.DataFrame({"method": ["auto"] * 4 + ["ppi++"] * 4, "trial": [0, 1, 2, 3] * 2})
    chunk = chunk.assign(variant="", protocol="fresh", n=10, rows=np.inf, truth=1.0, failure="")
    chunk = chunk.assign(n_counts="labels", quantity="", seconds=0.0)
    chunk = chunk.assign(estimate=0.0, se=reach, lower=-reach, upper=reach, classical_width=4.0)
    summary = summarise.summarise([chunk], spec)
    auto = summary.iloc[0]
    assert (auto.coverage, auto.failures) == (0.5, 1)
    assert auto.mean_width == auto.width_ratio == np.inf
    assert auto[["sd_width", "effective_n", "width_ratio_se"]].isna().all()
    assert summary.effective_n[1] == pytest.approx(10)
    assert tabulate.trials_table(summary, spec).numbers["Width"][0] == "∞"
    assert sections.trial_table(summary).rows[0][3:5] == ["∞", "∞"]
    alone = summary[:1].assign(coverage=1.0)
    assert "unbounded" in advice.about_trials("t", alone)
    for plot, rows in ((trials.width_and_coverage, summary), (trials.audit, summary[:1])):
        with drawing("t", [tmp_path / "a.png"]) as page:
            plot(page, rows, spec)
        assert "^" in [line.get_marker() for line in page.figure.axes[0].lines]
