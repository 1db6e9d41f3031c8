"""The summary, the leaderboard and the report of the studies that finished, when others did not.

Snakemake runs no job whose input failed. So it is asked which files are still out of date, and is
then run once more, with their studies under the config's key `failed`. Since that is another
config, the next ordinary run makes these files again.
"""

import csv
import os
import subprocess
import sys
from collections.abc import Collection, Mapping
from typing import Any

from patrees.study.config import layout
from patrees.study.config.pipeline import Pipeline
from patrees.study.config.settings import Study, plain_name
from patrees.study.runtime import console
from patrees.study.runtime.outcomes import Failure
from patrees.study.runtime.settings_files import settings_file

# A study without a failure of its own had its job killed, or was never reached.
_UNFINISHED = Failure("It did not finish. The same command goes on from here.")


def make_the_rest(
    pipeline: Pipeline, config: Mapping[str, Any], wanted: set[str], failures: list[Failure]
) -> tuple[set[str], dict[str, Failure]]:
    """Return the `wanted` files that are now made, and each unfinished study's first failure."""
    missing: dict[str, Failure] = {}
    if not wanted:
        return set(), missing
    try:
        rows = csv.DictReader(_snakemake(config, *wanted, "--summary").splitlines(), delimiter="\t")
        pending = {row["output_file"] for row in rows if row["plan"] == "update pending"}
        for study in pipeline.studies + pipeline.entries:
            if not pending.isdisjoint(_files_of(pipeline, study)):
                missing[study.name] = _first_failure(study, failures)
        if not missing:
            return wanted - pending, missing
        made = wanted - {layout.ARCHIVE}
        if files := made - {"all"}:
            failed = {name: failure.cause for name, failure in missing.items()}
            _snakemake({**config, "failed": failed}, *files)
        return made, missing
    except (OSError, subprocess.CalledProcessError):
        console.warn(f"Could not write the results so far. See {layout.LOGS}.")
        return set(), missing


def _files_of(pipeline: Pipeline, study: Study) -> list[str]:
    """Return the files, one of which is out of date if any job of the study has yet to succeed."""
    parts = ["main", "audit"]
    own = [layout.STUDY_SUMMARY, layout.ESTIMATES, layout.DESCRIPTION, *layout.TABLE_FILES]
    return [
        *layout.facts_files(study),
        *(file.format(study=study.name, part=part) for file in own for part in parts),
        *(layout.FIGURE_FILES[0].format(figure=name) for name in pipeline.figures_in(study, parts)),
    ]


def _first_failure(study: Study, failures: Collection[Failure]) -> Failure:
    """A study of the leaderboard shares the downloads of the study with its plain name."""
    names = study.name, plain_name(study.name)
    return next((each for name in names for each in failures if each.study == name), _UNFINISHED)


def _snakemake(config: Mapping[str, Any], *arguments: str) -> str:
    """Run the workflow here and now, whatever profile or environment the failed run had."""
    root = layout.workflow_root()
    command = [sys.executable, "-P", "-m", "snakemake", *arguments, "--cores=1", "--no-hooks"]
    command += ["--snakefile", str(root / "workflow/Snakefile")]
    command += ["--workflow-profile", str(root / "profiles/default")]
    command += ["--rerun-triggers", "mtime", "params", "input", "code"]
    command += ["--configfile", settings_file(config)]
    environment = {key: value for key, value in os.environ.items() if key != "SNAKEMAKE_PROFILE"}
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stdout
