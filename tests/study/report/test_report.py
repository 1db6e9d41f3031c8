"""The report and the headlines, for any subset of the studies."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

from patrees.study.config import layout
from patrees.study.config.figures import StudyFigure
from patrees.study.config.settings import Study
from patrees.study.report.findings import headlines
from patrees.study.report.sections import caption
from patrees.study.simulation.summaries import load_table, save_summary
from patrees.study.stages import report
from support.runs import make_plan, reference_summary

REFERENCE = reference_summary()
REASON = "Cannot get <census_income.npz>. Put it in data/manual/."


def settings(*names):
    plan = make_plan()
    return {name: plan.study(name).settings for name in names}


def with_missing_row(rows):
    lost = pd.DataFrame([{"study": "census", "trials": 0, "failure_reason": REASON}])
    save_summary(pd.concat([rows, lost]), Path(layout.SUMMARY))
    return load_table(layout.SUMMARY)


@pytest.fixture(autouse=True)
def _in_a_results_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("results/figures", "results/summaries", "data/prepared"):
        Path(folder).mkdir(parents=True)


def figure_of(study, show=None):
    return StudyFigure(Study("", study, 0), "main", show).settings()


def page_of(studies, summary=REFERENCE):
    with_missing_row(summary[summary.study.isin(list(studies))])
    for name, study in studies.items():
        path = Path(layout.STUDY_SUMMARY.format(study=name, part="main"))
        save_summary(summary[summary.study == name], path)
        Image.new("RGB", (4, 3)).save(f"results/figures/{study['figure']}.png")
        facts = {"file": f"{name}.npz", "rows": 1596, "labelled": 1596}
        Path(layout.FACTS.format(study=name, tag="")).write_text(
            json.dumps(facts), encoding="utf-8"
        )
    spec = {
        "seed": 0,
        "studies": studies,
        "skipped": {},
        "missing": {"census": {"title": "Incomes", "reason": REASON}},
        "figures": {
            study["figure"]: figure_of(study) | {"study": name} for name, study in studies.items()
        },
        "has_leaderboard": False,
    }
    report.run(spec, [], [Path("report.html"), Path("claims.csv")])
    return Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("names", [(), *((name,) for name in REFERENCE.study.unique())], ids=str)
def test_any_one_study_or_none_makes_a_report_that_names_what_is_missing(names):
    page = page_of(settings(*names))
    assert "Cannot get &lt;census_income.npz&gt;. Put it in data/manual/." in page
    assert page.count("<img") == 2 * len(names)
    assert ("No study has results" in page) == (not names)
    assert not re.search(r"\bnan\b|\s0 (to|trials)|n = [\d,]+\.0|% ± 0\.0\b", page)
    judged = pd.read_csv("claims.csv").query("verdict != 'not run'")
    assert set(judged.studies) == set(names)


def test_claims_that_were_not_run_come_last_with_what_they_need():
    page = page_of(settings("paq"))
    parts = "<nav", "judges 1 of", "<img", "PAQ beats", "<figure", "These need the paper&#39;s data"
    places = [page.index(part) for part in parts]
    assert places == sorted(places)


def test_full_coverage_is_given_as_a_count():
    page = page_of(settings("paq"), REFERENCE.assign(coverage=1.0, coverage_se=0.0))
    assert "100% (1,000 of 1,000)" in page
    assert "% ± 0.0" not in page


def test_headlines_lead_with_the_papers_data_and_leave_out_what_is_missing():
    lines = headlines(with_missing_row(REFERENCE), settings(*REFERENCE.study.unique()), {})
    assert lines[0].startswith("On 5 of the paper's 6 data sets, PART's intervals are 0.7")
    assert "13 claims: 5 hold, 7 hold in part, 1 does not hold." in lines[1]
    assert len(lines) == 3
    assert headlines(with_missing_row(REFERENCE.iloc[:0]), {}, {}) == ["No study has results."]


def test_a_users_study_is_a_headline_of_one_line_and_no_evidence_for_the_paper():
    rows = REFERENCE[REFERENCE.study == "wine"]
    (line,) = headlines(rows, {"wine": {"title": "My\nwine", "data": "mine.csv"}}, {})
    assert line.startswith("My wine: with 500 labels, the narrowest method")


def test_a_caption_follows_the_methods_that_are_shown():
    rows = REFERENCE.query("study == 'paq'").copy()
    rows.loc[rows.method == "ppi++", ["failures", "failure_reason"]] = 1, "Too few labels."
    study = settings("paq")["paq"]
    whole = caption("main", study, figure_of(study), {}, rows)
    assert "(b) Mean width over that of PPI++" in whole
    assert "ppi++ gave no answer" in whole
    assert "(b) The share" in caption("main", study, figure_of(study, ["ppi++"]), {}, rows)
    shown = ["paq(degree=1, interval=paper)"]
    assert "no answer" not in caption("main", study, figure_of(study, shown), {}, rows)
