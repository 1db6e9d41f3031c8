import datetime
import hashlib
import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import yaml

from patrees import InputError
from patrees.study.archive.comparison import require_same_numbers
from support.real_data import ROOT
from support.runs import make_plan, report_in_process
from support.tables import scores


def test_the_follow_up_papers_archive_repeats_it_in_an_empty_folder(folder, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/follow_up", folder.path / "examples/follow_up")
    config = yaml.safe_load((ROOT / "examples/follow_up/config.yaml").read_text())
    (folder.path / "mine.yaml").write_text(yaml.safe_dump(config | {"run": ["unlabelled"]}))
    folder.run("archive", "--config", "trials=5")
    assert set(folder.table("timings.csv").method) == {"ppi++", "binned", "interpolated"}
    assert r"\label{tab:unlabelled}" in folder.read("tables/unlabelled.tex")
    figure = folder.read("figures/unlabelled.svg")
    assert all(text in figure for text in ("Interpolated", "#009e73", "Unlabelled rows, N"))
    assert "As the unlabelled rows grow" not in figure

    empty = tmp_path / "empty"
    zipfile.ZipFile(folder.path / "results/archive.zip").extractall(empty)
    shutil.rmtree(folder.path)
    command = re.search("```sh\n(.*)\n", (empty / "README.md").read_text(encoding="utf-8"))[1]
    words = [sys.executable, "-m", *shlex.split(command)]
    repeat = subprocess.run(words, cwd=empty, capture_output=True, text=True)
    assert repeat.returncode == 0, repeat.stderr
    assert "all 9 rows of numbers are the same" in repeat.stdout
    trials = (pd.read_parquet(empty / each / "trials") for each in ("archived", "results"))
    pd.testing.assert_frame_equal(*trials)

    monkeypatch.chdir(empty)
    moved = pd.read_csv("results/summary.csv").eval("mean_width = mean_width * 1.0001")
    moved.to_csv("results/summary.csv", index=False)
    with pytest.raises(InputError, match=r"summary\.csv, in 'mean_width'"):
        require_same_numbers(empty / "archived")


def test_an_archive_takes_dates_and_numbered_names_and_holds_no_secret(
    server, tmp_path, monkeypatch
):
    table = scores(200, 200).assign(day=["2024-01-01", "2024-06-01"] * 100)
    content = table.to_csv(index=False).encode()
    url = server.serve("/t.csv?token=tok3n", content).replace("//", "//me:p@ssw0rd@")
    study = {"data": {"url": url, "sha256": hashlib.sha256(content).hexdigest()}, "n": [40]}
    study |= {"outcome": "y", "prediction": "f", "estimand": "difference", "group": "day"}
    study |= {"baseline": datetime.date(2024, 6, 1), "methods": ["ppi"], "trials": 3}
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PATREES_MIRROR", raising=False)
    report_in_process(make_plan({2024: study}, run=[2024], targets=["archive"]))
    with zipfile.ZipFile("results/archive.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert not [name for name in files if re.search(b"ssw0rd|tok3n", files[name])]
    archived = yaml.safe_load(files["config.yaml"])["studies"]["2024"]
    assert (archived["baseline"], archived["data"]["url"]) == (
        study["baseline"],
        f"{server.url}/t.csv",
    )
    assert re.findall(b"xgboost.*=", files["requirements.txt"]) == [b"xgboost=="]
