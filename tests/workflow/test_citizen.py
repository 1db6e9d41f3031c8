"""What Snakemake's users expect of any workflow: modules, reports, conda and the catalogue."""

import base64
import json
import os
import re
import subprocess
import sys

import pytest
import yaml

from support.real_data import ROOT
from support.tables import scores

TITLE = "A *tiny* <b>study</b> of `x_` | y_"
SIMULATED = {"title": TITLE, "generator": {"name": "step"}, "n": [40], "methods": ["ppi"]}
TABLE = {"data": "t.csv", "outcome": "y", "prediction": "f", "n": [40], "methods": ["ppi"]}

IMPORTER = """
rule mine:
    input: "results/summary.csv", "results/report.html"
    output: "copy.csv"
    shell: "cp {{input[0]}} {{output}}"

module patrees:
    snakefile: {snakefile!r}
    {directives}

use rule * from patrees {renaming}
"""

CONDA = """#!/bin/sh
case "$*" in
  "info --json") echo '{"conda_prefix": "HOME", "platform": "linux-64"}' ;;
  "env export --name patrees")
    echo '{name: patrees, channels: [conda-forge], dependencies: [python]}' ;;
  "config --get channel_priority --json") echo '{"get": {"channel_priority": "strict"}}' ;;
  --version) echo conda 25.1.0 ;;
  *) exit 1 ;;
esac
"""


def config(study):
    return {"run": ["tiny"], "studies": {"tiny": study}, "trials": 3}


def write_importer(folder, study, snakefile="workflow/Snakefile", renaming="", more=""):
    directives = f"config: {config(study)!r}\n    {more}" if study else ""
    (folder / "Snakefile").write_text(
        IMPORTER.format(snakefile=str(ROOT / snakefile), directives=directives, renaming=renaming)
    )


def snakemake(folder, *arguments, status=0, **environment):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *arguments, "--cores=1", "--scheduler=greedy"],
        cwd=folder,
        env=os.environ | {"PATREES_MIRROR": str(folder / "mirror")} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=280,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def planned(folder, *arguments):
    """The rules of a dry run's jobs."""
    output = snakemake(folder, *arguments, "--dry-run")
    return set(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):$", output, re.MULTILINE))


def install_conda(home):
    """A stand-in with one environment, whose Python notes each job that it is given."""
    scripts = {
        "bin/conda": CONDA.replace("HOME", str(home)),
        "bin/activate": f'PATH="{home}/envs/${{1##*/}}/bin:$PATH"\n',
        # Snakemake clears PYTHONPATH for a job under conda.
        "envs/patrees/bin/python": (
            f'#!/bin/sh\nfor last; do :; done\necho "$last" >> "{home}/jobs"\n'
            f'PYTHONPATH="{ROOT}/src" exec "{sys.executable}" "$@"\n'
        ),
    }
    for name, text in scripts.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
        (home / name).chmod(0o755)
    return f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}"


def test_an_importer_runs_our_jobs_in_the_conda_environment_and_snakemake_reports_them(tmp_path):
    folder, home = tmp_path / "their workflow", tmp_path / "conda"
    folder.mkdir()
    write_importer(folder, SIMULATED)
    snakemake(folder, "--sdm", "conda", PATH=install_conda(home))

    assert "\ntiny," in (folder / "copy.csv").read_text()
    logs = {str(log.relative_to(folder)) for log in folder.glob("results/logs/**/*.log")}
    assert "results/logs/trials/tiny/main/0-3.log" in logs
    assert set((home / "jobs").read_text().splitlines()) == logs

    (folder / "mine.yaml").write_text(yaml.safe_dump(config(SIMULATED)))
    ours = ("--snakefile", ROOT / "Snakefile", "--configfile", "mine.yaml")
    snakemake(folder, *ours, "--report", "snakemake.html")
    page = (folder / "snakemake.html").read_text(encoding="utf-8")
    shown = json.loads(re.search(r'id="results">\s*var results = (.*);', page)[1])
    figure = shown["results/figures/tiny.png"]
    image = base64.b64decode(figure["data_uri"].partition("base64,")[2])
    assert image == (folder / "results/figures/tiny.png").read_bytes()
    caption = " ".join(figure["caption"].split())
    assert "A *tiny* &lt;b&gt;study&lt;/b&gt; of `x_` | y_" in caption
    assert "nominal 95%" in caption
    assert "Coverage" in shown["results/summary.csv"]["caption"]


def test_the_top_snakefile_is_imported_without_a_config_and_gives_the_paper(tmp_path):
    write_importer(tmp_path, None, "Snakefile")
    assert {"mine", "download", "predict", "trials", "draw", "report"} <= planned(tmp_path)


def test_renamed_rules_go_on_after_the_checkpoint(tmp_path):
    scores(100, 100).to_csv(tmp_path / "t.csv", index=False)
    write_importer(tmp_path, TABLE, renaming="as patrees_*")
    snakemake(tmp_path, "data/prepared/tiny.json")
    rules = planned(tmp_path)
    assert {"mine", "patrees_trials", "patrees_draw", "patrees_report"} <= rules
    assert not rules & {"patrees_prepare", "patrees_download", "patrees_all"}


def test_a_renamed_target_makes_just_its_own_files(tmp_path):
    write_importer(tmp_path, None, "Snakefile", renaming="as patrees_*")
    rules = planned(tmp_path, "patrees_fig1")
    assert rules == {
        f"patrees_{name}" for name in ("trials", "summarise", "draw", "tabulate", "fig1")
    }


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_either_snakefile_runs_everything_by_default(tmp_path, snakefile):
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config(SIMULATED)))
    assert {"trials", "report"} <= planned(
        tmp_path, "--snakefile", ROOT / snakefile, "--configfile", "mine.yaml"
    )


def test_the_workflow_catalogue_finds_what_it_asks_for():
    assert (ROOT / "workflow/Snakefile").is_file()
    assert (ROOT / "config/README.md").is_file()
    assert list(ROOT.glob("workflow/rules/*.smk"))
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["report"] is True
    assert usage["software-stack-deployment"]["conda"] is True
    assert set(usage["mandatory-flags"]) == {"desc", "flags"}
    assert yaml.safe_load((ROOT / "environment.yml").read_text())["name"] == "patrees"
    assert "snakemake workflow" in (ROOT / "README.md").read_text().lower()
