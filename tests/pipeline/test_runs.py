"""Whole runs of Snakemake on small tables."""

import hashlib
import os

import numpy as np
import pytest
import statsmodels.api as sm
import xgboost

import patrees
from support.real_data import real_table
from support.runs import Folder
from support.tables import events, scores

STUDY = {"outcome": "y", "prediction": "f", "n": [40, 80], "methods": ["ppi++", "part"]}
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
    assert page.count("data:image/png") == 2
    assert "narrowest method that kept its coverage" in page
    assert hashlib.sha256(original[0]).hexdigest() in page
    assert "://" not in page
    assert NOTHING in folder.run()

    kept = folder.stamps("trials/*/*/*") | folder.stamps("figures/blanks.*")
    folder.run("--config", "trials=16")
    assert kept.items() < folder.stamps("**/*").items()
    assert set(folder.table().trials) == {16}

    kept = folder.stamps("**/NA*") | folder.stamps("trials/*/*/*")
    events(seed=1).to_parquet(folder.path / "blanks.parquet")
    os.utime(folder.path / "blanks.parquet", (0, 0))
    folder.run("--config", "trials=16")
    assert kept.items() < folder.stamps("**/*").items()
    assert folder.table("estimates/blanks.csv").upper.iloc[-1] != auto.upper

    folder.run("--delete-all-output")
    assert (awkward.read_bytes(), awkward.stat().st_mtime_ns) == original


def test_cores_and_chunks_move_no_number(folder, tmp_path):
    other = Folder(tmp_path / "other")
    scores(300, 300).to_csv(tmp_path / "t.csv", index=False)
    studies = {"mine": STUDY | {"data": str(tmp_path / "t.csv"), "methods": ["auto", "ppi++"]}}
    for each, cores, size in ((folder, "1", 12), (other, "2", 5)):
        each.configure(studies, trials=12, chunk_size=size)
        each.run("--cores", cores, "results/summary.csv")
    assert folder.read("summary.csv") == other.read("summary.csv")


def test_failed_studies_are_explained_and_the_other_figure_is_drawn(folder, server):
    content = scores(300, 300).to_csv(index=False).encode()
    source = {"sha256": hashlib.sha256(content).hexdigest()}
    studies = {
        "served": STUDY | {"data": source | {"url": server.serve("/t.csv", content)}},
        "lost": STUDY | {"data": source | {"url": server.url + "/gone.csv"}},
        "greedy": STUDY | {"data": source | {"url": server.url + "/t.csv"}, "n": [300]},
    }
    folder.configure(studies, trials=4, run=["lost", "greedy", "served"])
    folder.environment["PATREES_MIRROR"] = ""
    folder.run("figures", "--dry-run")
    assert server.requests == []

    ending = folder.run("figures", status=1).partition("Exiting because")[2]
    for part in (
        "gone.csv (HTTP 404)",
        "--config skip=lost",
        "'greedy'",
        "largest usable n is 299",
    ):
        assert part in ending
    assert set(folder.stamps("figures/*")) == {"figures/served.pdf", "figures/served.png"}

    server.requests.clear()
    folder.run("--config", "skip=lost,greedy")
    assert "none of these numbers: lost, greedy" in folder.read("report.html")
    folder.environment["PATREES_MIRROR"] = server.url + "/another"
    assert NOTHING in folder.run("--config", "skip=lost,greedy")
    assert server.requests == []


def test_a_misspelling_is_refused_before_any_job(folder):
    folder.configure({}, run=["paq"], trails=3)
    assert "Did you mean 'trials'?" in folder.run(status=2)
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
    folder.configure(
        {"census": {"data": {"sha256": hashlib.sha256(file.read_bytes()).hexdigest()}}}, trials=40
    )
    folder.run("figures")
    summary = folder.table()
    assert list(summary.truth) == pytest.approx([sm.OLS(y, x).fit().params[1]] * 18)
    assert summary.failures.sum() == 0
    assert summary.coverage.mean() > 0.85
    assert set(folder.stamps("figures/*")) == {"figures/fig7_census.pdf", "figures/fig7_census.png"}
