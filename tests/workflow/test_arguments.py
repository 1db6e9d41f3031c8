"""What `./run` and `patrees reproduce` make of their arguments."""

import os
from functools import reduce
from pathlib import Path

import pytest
import yaml

from patrees import InputError
from patrees.cli.reproduce import snakemake_arguments
from patrees.study.config.catalogue import merged
from patrees.study.config.pipeline import Pipeline
from patrees.study.runtime import console
from support.real_data import ROOT


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        Path(f"{name}.yaml").write_text(f"{{seed: 1, style: {name}}}")


def understood(line):
    """Snakemake's targets, its other options but for our defaults, and the config that it gets."""
    words = snakemake_arguments(line.split() if isinstance(line, str) else line)
    end = words.index("--configfile") if "--configfile" in words else len(words)
    configs = [yaml.safe_load(Path(file).read_text()) for file in words[end + 1 :]]
    start = next(at for at, word in enumerate(words) if word.startswith("-"))
    defaults = ("--cores=all", "--workflow-profile=", "--snakefile=")
    options = [word for word in words[start:end] if not word.startswith(defaults)]
    return words[:start], options, reduce(merged, configs, {})


@pytest.mark.parametrize(
    ("line", "targets", "options", "words"),
    [
        ("", [], "", None),
        ("verify", ["verify"], "", None),
        ("wine --cores 2 fig1", ["all"], "--cores 2", ["wine", "fig1"]),
        ("--keep-incomplete demo", ["all"], "--keep-incomplete", ["demo"]),
        ("--directory demo wine", ["all"], "--directory demo", ["wine"]),
        ("--forcerun trials draw", [], "--forcerun trials draw", None),
        ("--configfile a.yaml figures verify", ["all", "verify"], "", ["figures"]),
        (
            "-c1 -- leaderboard results/summary.csv",
            ["all", "results/summary.csv"],
            "-c1",
            ["leaderboard"],
        ),
    ],
)
def test_a_word_for_studies_becomes_config_wherever_it_stands(line, targets, options, words):
    asked, passed_on, config = understood(line)
    assert (asked, passed_on, config.get("targets")) == (targets, options.split(), words)


def test_every_core_is_used_unless_the_command_says_otherwise():
    assert "--cores=all" in snakemake_arguments(["--config", "trials=5"])
    assert "--cores=all" not in snakemake_arguments(["--cores", "1"])


def test_every_config_takes_effect(monkeypatch):
    monkeypatch.setattr(console, "warn", (warnings := []).append)
    line = "-Cseed=2 --configfile a.yaml -n -C trials=2 demo --configfile=b.yaml --config=seed=3"
    config = {"seed": 3, "style": "b", "trials": 2, "targets": ["demo"]}
    assert understood(line) == (["all"], ["-n"], config)
    assert warnings == ["--config sets 'seed' twice: 2 is dropped for 3."]


@pytest.mark.parametrize("name", ["2024_1", "007", "1e3", "2024"])
def test_a_setting_keeps_a_name_that_looks_like_a_number(name):
    studies = {name: {"generator": {"name": "step"}}}
    Path("a.yaml").write_text(yaml.safe_dump({"trials": 5, "studies": studies}))
    pipeline = Pipeline(understood(f"--configfile a.yaml -C run={name} trials=null seed=1_000")[2])
    (study,) = pipeline.studies
    assert (study.name, pipeline.trials(study), study.seed) == (name, None, 1000)


def test_a_null_and_a_numbered_key_reach_a_predictor():
    params = "{max_features: null, class_weight: {0: 1, 1: 5}}"
    config = understood(["-C", f"studies={{wine: {{predictor: {{params: {params}}}}}}}"])[2]
    found = Pipeline(config).study("wine").predict_settings()["params"]
    assert found == {"max_features": None, "class_weight": {0: 1, 1: 5}}


@pytest.mark.parametrize(
    "line", ["\tmine: {}", "\u00a0\u00a0mine: {}", "  mine:\u00a0{}", "  mine: {n: [1,\u00a02]}"]
)
def test_a_tab_or_a_no_break_space_is_named_by_file_and_line(line):
    Path("a.yaml").write_text(f"seed: 1\nstudies:\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"Line 3 of 'a\.yaml'.*space"):
        snakemake_arguments(["--configfile", "a.yaml"])


def test_a_title_may_have_a_no_break_space():
    Path("a.yaml").write_text("studies:\n  wine:\n    title: 5\u00a0kg\n", encoding="utf-8")
    assert snakemake_arguments(["--configfile", "a.yaml"])[-1] == "a.yaml"


def test_a_home_that_cannot_hold_the_cache_does_not_stop_a_run(folder, monkeypatch):
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    folder.environment["HOME"] = os.devnull
    folder.configure({}, run=["paq"])
    output = folder.run("--dry-run")
    assert "rule trials" in output
    assert "Traceback" not in output


@pytest.mark.parametrize("option", ["--profile", "--workflow-profile"])
@pytest.mark.parametrize(
    "name", ["profiles/slurm", "./profiles/slurm/", "profiles/slurm/config.yaml"]
)
def test_each_spelling_finds_the_shipped_profile_unless_the_folder_has_its_own(option, name):
    for given in ([option, name], [f"{option}={name}"]):
        assert snakemake_arguments(given)[-2:] == [option, str(ROOT / name)]
    Path("profiles/slurm").mkdir(parents=True)
    Path("profiles/slurm/config.yaml").touch()
    assert snakemake_arguments([f"{option}={name}"])[-2:] == [option, name]


def test_the_slurm_plugin_accepts_the_profile_and_a_folder_asks_for_memory_by_its_files(folder):
    """scripts/check-lowest tries this on the lowest version that is declared."""
    (folder.path / "parts").mkdir()
    for name in "ab":
        (folder.path / f"parts/{name}.parquet").write_bytes(bytes(2**20))
    folder.configure({"mine": {"data": "parts", "outcome": "y", "prediction": "f"}})
    output = folder.run("--profile=profiles/slurm", "--dry-run")
    assert str(ROOT / "profiles/slurm") in output
    assert "mem_mb=1120" in output
