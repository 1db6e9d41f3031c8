"""Whole runs of Snakemake on small tables."""

import contextlib
import hashlib
import os
import pty
import re
import shutil
import subprocess
import sys
import termios
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xgboost

import patrees
from patrees.study.config import layout
from patrees.study.stages import draw, tabulate, verify
from support.real_data import ROOT, real_table
from support.runs import make_plan, report_in_process, run_in_process
from support.tables import events, scores

STUDY = {"outcome": "y", "prediction": "f", "n": [40, 80], "methods": ["ppi++"]}
NOTHING = "Nothing to be done"
NOISY_PLUGIN = """
import os, runpy

plain_ppi = runpy.run_path({examples!r})["plain_ppi"]

def noisy(sample):
    os.write(1, b"chatter on stdout\\n")
    os.write(2, b"chatter on stderr\\n")
    return plain_ppi(sample)
"""


def test_a_users_studies_reach_the_report_and_rerun_only_where_they_change(folder):
    awkward = folder.path / "it's {a} b; c.csv"
    scores(300, 300).rename(columns={"x": "$x_1$"}).to_csv(
        awkward, index=False, sep=";", decimal=","
    )
    events().to_parquet(folder.path / "blanks.parquet")
    original = awkward.read_bytes(), awkward.stat().st_mtime_ns
    studies = {
        "NA": {
            "data": awkward.name,
            "title": "<b>x</b> $\\bad{$",
            "outcome": "y",
            "predictor": {"model": "xgboost", "params": {"n_estimators": 5}},
            "formula": "y ~ `$x_1$` + topic",
            "term": "$x_1$",
            "methods": ["classical", "ppi++"],
        },
        "blanks": {"data": "blanks.parquet", "outcome": "y", "prediction": "f", "group": "g"},
    }
    folder.configure(studies, trials=8, chunk_size=8)
    folder.run()

    summary = folder.table()
    assert (set(summary.study), set(summary.n), set(summary.trials)) == ({"NA"}, {10, 20, 50}, {8})
    auto = folder.table("estimates/blanks.csv").set_index("method").loc["auto"]
    assert auto.upper == pytest.approx(patrees.odds_ratio("y", "f", "g", data=events()).upper)
    page = folder.read("report.html")
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>x</b>" not in page
    assert page.count("<figure>") == 2
    assert "narrowest method that kept its coverage" in page
    assert hashlib.sha256(original[0]).hexdigest() in page
    assert "://" not in page

    kept = folder.stamps("**/NA*") | folder.stamps("trials/*/*/*")
    events(seed=1).to_parquet(folder.path / "blanks.parquet")
    os.utime(folder.path / "blanks.parquet", (0, 0))
    folder.run()
    assert kept.items() < folder.stamps("**/*").items()
    assert folder.table("estimates/blanks.csv").upper.iloc[-1] != auto.upper

    kept = folder.stamps("trials/*/*/*") | folder.stamps("figures/blanks.*")
    folder.run("results/summary.csv", "results/figures/blanks.png", "--config", "trials=16")
    assert kept.items() < folder.stamps("**/*").items()
    assert set(folder.table().trials) == {16}

    folder.run("--delete-all-output")
    assert (awkward.read_bytes(), awkward.stat().st_mtime_ns) == original


def test_a_quick_run_keeps_the_trials_of_a_long_one_and_its_folder_has_only_its_own(folder):
    scores(300, 300).to_csv(folder.path / "t.csv", index=False)
    study = STUDY | {"data": "t.csv", "protocols": ["pool"], "audit": {"methods": ["ppi"]}}
    folder.configure({"mine": study}, trials=12)
    folder.run("results/summary.csv", "--config", "chunk_size=7")
    summary, stored = folder.read("summary.csv"), folder.stamps("store/**/*.parquet")

    folder.run("results/summaries/mine.main.csv", "--config", "trials=3")
    assert len(pd.read_parquet(folder.path / "results/trials/mine")) == 2 * 3
    assert folder.read("summary.csv") == summary

    (folder.path / "results/summary.csv").unlink()
    folder.run("--cores", "1", "results/summary.csv")
    assert (folder.read("summary.csv"), folder.stamps("store/**/*.parquet")) == (summary, stored)
    records = pd.read_parquet(folder.path / "results/trials/mine")
    assert len(records) == 2 * 2 * 12
    documented = (ROOT / "docs/pipeline.md").read_text()
    assert [name for name in records if f"`{name}`" not in documented] == []
    columns = [name for name in folder.table() if not name.endswith("_se")]
    assert [name for name in columns if f"`{name}`" not in documented] == []


def test_a_hundred_studies_reach_the_report(folder, monkeypatch):
    """The jobs that join the studies are real. The others run in this process, to save minutes."""
    monkeypatch.chdir(folder.path)
    # Together their settings are longer than Linux lets an argument be.
    study = {"generator": {"name": "two_cells"}, "n": [20], "methods": ["ppi"], "title": "A" * 1400}
    studies = {f"study{number}": study for number in range(100)}
    folder.configure(studies, trials=2)
    plan = make_plan(studies, run=list(studies), trials=2)
    for name in studies:
        run_in_process(plan, name)
    first, summary = plan.study("study0"), [Path("results/summaries/study0.main.csv")]
    shown = [*layout.FIGURE_FILES, *layout.TABLE_FILES]
    made = [Path(file.format(figure="study0", study="study0")) for file in shown]
    draw.run(plan.figure_settings("study0") | {"figure_width": 2, "title": ""}, summary, made[:3])
    tabulate.run(plan.table_settings(first), summary, made[3:])
    for name in list(studies)[1:]:
        for file in made:
            shutil.copy(file, str(file).replace("study0", name))

    folder.run()
    assert list(folder.table().study) == list(studies)
    assert folder.read("report.html").count("<figure>") == 100


def test_a_quiet_run_logs_what_others_print_and_closes_alike_when_idle(folder):
    plugin = folder.path / "noisy.py"
    plugin.write_text(NOISY_PLUGIN.format(examples=str(ROOT / "examples/plugins.py")))
    scores(100, 100).to_csv(table := folder.path / "t.csv", index=False)
    study = {"data": str(table), "outcome": "y", "prediction": "f", "n": [20], "methods": ["noisy"]}
    folder.configure({"mine": study}, plugins={"noisy": f"{plugin}:noisy"}, trials=2)
    command = ["results/summary.csv", "--directory", "elsewhere"]
    results = folder.path / "elsewhere/results"

    closing_lines = folder.run(*command).splitlines()
    assert closing_lines[-1] == f"Numbers: {results / 'summary.csv'}"
    assert not re.search("chatter|profile|jobid", " ".join(closing_lines))
    log = (results / "logs/snakemake.log").read_text()
    for part in ("chatter on stdout", "chatter on stderr", "Building DAG", "Finished jobid"):
        assert part in log

    assert folder.run(*command).splitlines() == [
        f"{NOTHING}: everything is up to date.",
        *closing_lines,
    ]
    assert NOTHING not in folder.run(*command, "--summary")
    assert "unrecognized arguments: --wrong" in folder.run(*command, "--wrong", status=2)
    assert (results / "logs/snakemake.log").read_text() == log


def test_plain_snakemake_reports_the_rest_and_a_studys_name_leaves_the_summary_alone(folder):
    def snakemake(*targets):
        command = [sys.executable, "-m", "snakemake", *targets, "-s", ROOT / "Snakefile", "-c2"]
        return subprocess.run(
            [*command, "--configfile", "mine.yaml"],
            cwd=folder.path,
            env=os.environ | folder.environment,
            capture_output=True,
            text=True,
        )

    folder.configure(
        {"tiny": {"generator": {"name": "two_cells"}, "n": [20], "methods": ["ppi"]}},
        run=["forest", "tiny"],
        trials=3,
    )
    assert snakemake().returncode == 1
    assert folder.table().set_index("study").trials.to_dict() == {"tiny": 3, "forest": 0}
    assert "Could not get forest.npz" in folder.read("report.html")
    joined = folder.stamps("*.*")
    assert "Could not get galaxies.npz" in snakemake("galaxies").stderr
    assert folder.stamps("*.*") == joined


def test_an_edit_that_keeps_the_size_and_the_time_is_noticed(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("y,f\n1,1\n3,2\n,2\n,3\n")
    status, study = path.stat(), make_plan({"mine": STUDY | {"data": str(path)}}).study("mine")
    before = study.prepare_settings()
    path.write_text("y,f\n1,1\n9,2\n,2\n,3\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert study.prepare_settings() != before


def test_a_run_ends_with_what_it_could_make_and_later_adds_the_rest(folder, server):
    content = scores(300, 300).to_csv(index=False).encode()
    source = {"sha256": hashlib.sha256(content).hexdigest()}
    studies = {
        "served": STUDY | {"data": source | {"url": server.serve("/t.csv", content)}},
        "lost": STUDY | {"data": source | {"url": server.url + "/gone.csv"}},
        "greedy": STUDY | {"data": source | {"url": server.url + "/t.csv"}, "n": [300]},
    }
    folder.configure(studies, trials=4, run=["lost", "greedy", "served"])
    folder.environment["PATREES_MIRROR"] = ""

    output = folder.run(status=1)
    for part in (
        "finished served",
        "gone.csv (HTTP 404)",
        "--config skip=lost",
        "'greedy'",
        "largest usable n is 299",
        "results/report.html",
    ):
        assert part in output
    assert len(output.splitlines()) <= 16
    assert "Finished jobid" in folder.read("logs/snakemake.log")
    assert {name.partition(".")[0] for name in folder.stamps("figures/*")} == {"figures/served"}
    missing = folder.table().query("trials == 0").set_index("study").failure_reason
    assert list(missing.index) == ["lost", "greedy"]
    assert "gone.csv" in missing["lost"]
    assert "gone.csv" in folder.read("report.html")

    kept = folder.stamps("trials/served/*/*") | folder.stamps("figures/*")
    server.serve("/gone.csv", content)
    assert "Skipped: greedy" in folder.run("--config", "skip=greedy")
    assert kept.items() < folder.stamps("**/*").items()
    assert folder.table().groupby("study").trials.min().to_dict() == {"lost": 4, "served": 4}

    server.requests.clear()
    folder.environment["PATREES_MIRROR"] = server.url + "/another"
    assert NOTHING in folder.run("--config", "skip=greedy")
    assert server.requests == []


def test_a_terminal_gets_one_bar(folder):
    folder.configure({"mine": {"generator": {"name": "two_cells"}, "n": [20], "methods": ["ppi"]}})
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = folder.start("results/summary.csv", "--config", "trials=3", output=terminal)
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):  # the terminal closes with the process
        while part := os.read(screen, 4096):
            shown += part
    os.close(screen)
    assert process.wait() == 0
    assert b"0/3 jobs" in shown and b"2/3 jobs" in shown
    assert shown.count(b"\n") <= 4


def test_a_misspelling_is_refused_before_any_job(folder):
    folder.configure({}, run=["paq"], trails=3)
    assert "Did you mean 'trials'?" in folder.run(status=2)
    assert not (folder.path / "results").exists()


def test_verify_judges_the_last_run(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    report_in_process(make_plan(targets=["fig8"], trials=40, seed=11))
    Path("mine.yaml").write_text("{}")
    assert "Verified" in folder.run("verify")
    planned = folder.run("verify", "--dry-run", "--config", "run=paq")
    assert "reference/summary.csv, results/summary.csv" in planned

    summary, reference = folder.table(), [ROOT / "reference/summary.csv"]
    summary.assign(mean_width=0.9 * summary.mean_width).to_csv(layout.SUMMARY, index=False)
    with pytest.raises(patrees.InputError, match="Verification failed"):
        verify.run({}, reference, [])
    Path(layout.SUMMARY_STAMP).write_text("other code")
    with pytest.raises(patrees.InputError, match="estimators have changed"):
        verify.run({}, reference, [])


def test_the_census_study_from_its_download_to_its_figure(folder, monkeypatch):
    """On California's adults, in a temporary file with the keys of the paper's."""
    people = real_table("california_adults_2019.csv.gz")
    train, people = people[::5], people.drop(index=people.index[::5])
    model = xgboost.XGBRegressor(n_estimators=20, n_jobs=1).fit(
        train.drop(columns="income"), train.income
    )
    x, y = people[["age", "sex"]].to_numpy(float), people.income.to_numpy(float)
    (folder.path / "mirror").mkdir()
    file = folder.path / "mirror" / "census_income.npz"
    np.savez(file, Y=y, Yhat=model.predict(people.drop(columns="income")), X=x)
    data = {"sha256": hashlib.sha256(file.read_bytes()).hexdigest()}
    monkeypatch.chdir(folder.path)
    monkeypatch.setenv("PATREES_MIRROR", "mirror")
    census = {"data": data, "figure": "fig7_census"}
    report_in_process(make_plan({"census": census}, targets=["fig7"], trials=40))
    summary = folder.table()
    assert list(summary.truth) == pytest.approx([sm.OLS(y, x).fit().params[1]] * 18)
    assert summary.failures.sum() == 0
    assert summary.coverage.mean() > 0.85
    assert len(folder.stamps("figures/fig7_census.*")) == 3
