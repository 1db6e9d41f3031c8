"""What the workflow takes from Snakemake's internals, and what a quiet run keeps off the screen.

test_citizen.py tries the answers about an importing workflow, and test_runs.py the progress.
"""

import os
import re
import subprocess
import sys

from support.real_data import ROOT
from support.tables import scores

IDLE = "Nothing to be done: everything is up to date."

# A Snakemake that has read the Snakefile before it is given the targets.
OTHER_ORDER = """
from pathlib import Path
from snakemake.api import SnakemakeApi
from snakemake.settings.types import DAGSettings, ResourceSettings

with SnakemakeApi() as api:
    workflow = api.workflow(ResourceSettings(), snakefile=Path({snakefile!r}))
    workflow.list_rules()
    try:
        workflow.dag(DAGSettings(targets={{"fig1"}})).execute_workflow(executor="dryrun")
    except Exception as error:
        api.print_exception(error)
        raise SystemExit(1)
"""

NOISY_PLUGIN = """
import os, runpy

plain_ppi = runpy.run_path({examples!r})["plain_ppi"]

def noisy(sample):
    os.write(1, b"chatter on stdout\\n")
    os.write(2, b"chatter on stderr\\n")
    return plain_ppi(sample)
"""


def test_targets_that_were_not_found_stop_the_run(folder):
    done = subprocess.run(
        [sys.executable, "-c", OTHER_ORDER.format(snakefile=str(ROOT / "Snakefile"))],
        cwd=folder.path,
        env=os.environ | folder.environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "could not learn the targets ['fig1']" in done.stderr


def test_a_quiet_run_logs_what_others_print_and_closes_alike_when_idle(folder):
    plugin = folder.path / "noisy.py"
    plugin.write_text(NOISY_PLUGIN.format(examples=str(ROOT / "examples/plugins.py")))
    scores(100, 100).to_csv(table := folder.path / "t.csv", index=False)
    study = {"data": str(table), "outcome": "y", "prediction": "f", "n": [20], "methods": ["noisy"]}
    folder.configure({"mine": study}, plugins={"noisy": f"{plugin}:noisy"}, trials=2)
    command = ["results/summary.csv", "--directory", "elsewhere"]
    results = folder.path / "elsewhere/results"

    closing_lines = folder.run(*command, python=sys.executable).splitlines()
    assert closing_lines[-1] == f"Numbers: {results / 'summary.csv'}"
    assert not re.search("chatter|profile|jobid", " ".join(closing_lines))
    log = (results / "logs/snakemake.log").read_text()
    for part in ("chatter on stdout", "chatter on stderr", "Building DAG", "Finished jobid"):
        assert part in log

    assert folder.run(*command).splitlines() == [IDLE, *closing_lines]
    for flag in ("--dry-run", "--summary"):
        assert IDLE not in folder.run(*command, flag)
    assert "unrecognized arguments: --wrong" in folder.run(*command, "--wrong", status=2)
    assert (results / "logs/snakemake.log").read_text() == log
