"""Whole runs of Snakemake on small tables."""

import contextlib
import hashlib
import os
import pty
import termios

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xgboost

import patrees
from support import warm
from support.real_data import ROOT, real_table
from support.tables import events, scores

STUDY = {"outcome": "y", "prediction": "f", "n": [40, 80], "methods": ["ppi++"]}
NOTHING = "Nothing to be done"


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


def test_cores_and_chunks_move_no_number(folder):
    scores(300, 300).to_csv(folder.path / "t.csv", index=False)
    folder.configure({"mine": STUDY | {"data": "t.csv", "methods": ["auto", "ppi++"]}}, trials=12)
    folder.run("--cores", "2", "results/summary.csv", "--config", "chunk_size=7")
    summary, written = folder.read("summary.csv"), folder.stamps("summary.csv")
    other = warm.python(hash_seed=2)
    folder.run("--cores", "1", "results/summary.csv", "--config", "chunk_size=12", python=other)
    assert folder.stamps("summary.csv") != written
    assert folder.read("summary.csv") == summary

    # Chunks of another size leave no second copy of a trial.
    records = pd.read_parquet(folder.path / "results/trials/mine")
    assert len(records) == 2 * 2 * 2 * 12
    documented = (ROOT / "docs/pipeline.md").read_text()
    assert [name for name in records if f"`{name}`" not in documented] == []


def test_an_edit_that_keeps_the_size_and_the_time_is_noticed(folder):
    path = folder.path / "t.csv"
    path.write_text("y,f\n1,1\n3,2\n,2\n,3\n")
    status = path.stat()
    folder.configure({"mine": {"data": "t.csv", "outcome": "y", "prediction": "f"}})
    folder.run("results/estimates/mine.csv")
    path.write_text("y,f\n1,1\n9,2\n,2\n,3\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "Finished jobid" in folder.run("results/estimates/mine.csv", "--verbose")
    assert folder.table("estimates/mine.csv").estimate[0] == 5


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
    assert "rule download" in folder.run("figures", "--dry-run")
    assert server.requests == []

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
    assert NOTHING in folder.run("--config", "skip=greedy", python=warm.python(hash_seed=2))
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
    folder.configure({}, run=["paq"])
    assert "Did you mean 'wine'?" in folder.run("wnie", status=2)
    assert not (folder.path / "results").exists()


def test_verify_judges_the_last_run(folder):
    folder.configure({}, run=["paq"], trials=40, seed=11)
    assert "Verified" in folder.run("verify")
    (folder.path / "mine.yaml").write_text("{}")
    summary = folder.table()
    summary.assign(mean_width=0.9 * summary.mean_width).to_csv(
        folder.path / "results/summary.csv", index=False
    )
    assert "Verification failed" in folder.run("verify", status=1)
    (folder.path / "results/summaries/estimators.txt").write_text("other code")
    assert "estimators have changed" in folder.run("verify", status=1)


def test_the_census_study_from_its_download_to_its_figure(folder):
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
    folder.configure({"census": {"data": data, "figure": "fig7_census"}}, trials=40)
    folder.run("figures")
    summary = folder.table()
    assert list(summary.truth) == pytest.approx([sm.OLS(y, x).fit().params[1]] * 18)
    assert summary.failures.sum() == 0
    assert summary.coverage.mean() > 0.85
    assert len(folder.stamps("figures/fig7_census.*")) == 3
