"""Targets that run through the pipeline do so in results/targets, so a second call costs little."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from benchmarks.targets.target import Run
from patrees.study.simulation.summaries import load_table

FOLDER = Path(__file__).parents[2] / "results" / "targets"


def made_by_pipeline(target: str, table: str, config: dict[str, Any], run: Run) -> pd.DataFrame:
    shared: dict[str, Any] = {"trials": run.trials, "seed": run.seed, "chunk_size": 500}
    if run.mirror.is_dir():
        shared["mirror"] = str(run.mirror.absolute())
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / "targets.yaml").write_text(yaml.safe_dump(shared | config))
    command = ["reproduce", target, "--quiet=rules", "--configfile", "targets.yaml"]
    if subprocess.run([sys.executable, "-m", "patrees", *command], cwd=FOLDER).returncode:
        sys.exit(1)
    return load_table(FOLDER / table)
