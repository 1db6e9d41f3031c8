"""How a run ends: with the summary and the report of what it could make, and a few lines."""

import shutil
import time
from collections.abc import Collection
from pathlib import Path

from patrees.core.files import write_text
from patrees.study.config import layout
from patrees.study.config.scope import Scope
from patrees.study.config.settings import Spec, plain_name
from patrees.study.report import leaderboard
from patrees.study.report.findings import headlines
from patrees.study.runtime import console
from patrees.study.runtime.command import Command
from patrees.study.runtime.fingerprint import estimators_digest
from patrees.study.simulation.summaries import load_table
from patrees.study.stages import combine, report

_UNFINISHED = "It did not finish. The same command goes on from here."
_NO_DOWNLOAD = "Could not get "
_MOST_CAUSES = 6


def missing_studies(scope: Scope, left: Collection[str | None], causes: list[str]) -> Spec:
    """By its plain name, the title of each study that has a job left, and the reason."""
    missing = {}
    for study in scope.studies:
        if study.name in left:
            name = plain_name(study.name)
            # An entry's download is a job of its study.
            subjects = f"In the study {study.name!r}: ", f"In the study {name!r}: "
            own = (
                cause.removeprefix(subject)
                for subject in subjects
                for cause in causes
                if cause.startswith(subject)
            )
            missing[name] = {"title": study.get("title"), "reason": next(own, _UNFINISHED)}
    return missing


def keep_earlier_report() -> None:
    """A report of an earlier release has no stored part that the leaderboard's could keep."""
    if Path(layout.REPORT).exists() and not Path(layout.REPORTED_STUDIES).exists():
        shutil.copyfile(layout.REPORT, layout.EARLIER_REPORT)
        console.warn(f"The report of an earlier version is kept as {layout.EARLIER_REPORT}.")


def write_the_rest(
    command: Command, missing: Spec, unranked: Spec, wanted: Collection[str]
) -> set[str]:
    """Snakemake runs no job whose input failed, so the last stages are run from here.

    `missing` are studies, and `unranked` the leaderboard's data sets.
    """
    rest, written = command.scope().without(missing), set()
    try:
        try:
            if layout.SUMMARY in wanted:
                parts = [Path(file) for study in rest.studies for file in rest.summary_files(study)]
                outputs = [Path(layout.SUMMARY), Path(layout.SUMMARY_STAMP)]
                combine.run({"missing": missing, "estimators": estimators_digest()}, parts, outputs)
                written.add(layout.SUMMARY)
            if layout.LEADERBOARD in wanted:
                # Matplotlib is slow to load, and every start imports this module.
                from patrees.study.stages import rank

                files = layout.leaderboard_files(command.plan.board.figure)
                rank.run(command.rank_settings(unranked), [], list(map(Path, files)))
                written.update(files)
        finally:
            write_text(layout.LAST_FAILURE, f"{time.time_ns()} {' '.join(missing | unranked)}\n")
        if layout.REPORT in wanted:
            outputs = [Path(layout.REPORT), Path(layout.CLAIMS)]
            report.run(command.report_settings(missing), [], outputs)
            written.add(layout.REPORT)
    except OSError as error:
        console.warn(f"Could not write the results so far: {error}")
    return written


def close(scope: Scope, made: Collection[str], notes: list[str]) -> None:
    """The headline, and where things are. `made` are the command's files that are up to date."""
    if layout.SUMMARY in made:
        files = {study.name: layout.ESTIMATES.format(study=study.name) for study in scope.studies}
        for line in headlines(
            load_table(layout.SUMMARY).query("trials > 0"),
            {study.name: study.settings for study in scope.studies},
            {name: load_table(file) for name, file in files.items() if file in made},
        ):
            console.say(line)
    if layout.LEADERBOARD in made:
        for line in leaderboard.closing_lines():
            console.say(line)
    figures = [Path(file) for file in made if file.endswith(".pdf")]
    places = {
        f"Figures ({len(figures)})": figures and figures[0].parent,
        "Numbers": layout.SUMMARY in made and Path(layout.SUMMARY),
        "Leaderboard": layout.LEADERBOARD in made and Path(layout.LEADERBOARD),
        "Report": layout.REPORT in made and Path(layout.REPORT),
    }
    for what, place in places.items():
        if place:
            console.say(f"{what}: {place.absolute()}")
    if scope.skipped and layout.SUMMARY in made:
        console.say(f"Skipped: {', '.join(study.name for study in scope.skipped)}")
    for note in notes:
        console.say(note)


def explain(causes: list[str], missing: Spec, table: str = layout.SUMMARY) -> None:
    """`table` is the file that has a row for each missing study."""
    lost = {
        name: each["reason"].removeprefix(_NO_DOWNLOAD).partition(". ")[0]
        for name, each in missing.items()
        if each["reason"].startswith(_NO_DOWNLOAD)
    }
    if len(lost) > 2:
        causes = [cause for cause in causes if f": {_NO_DOWNLOAD}" not in cause]
        console.warn(f"Missing, for want of a download: {', '.join(lost.values())}.")
        console.warn(
            f"Put those files in {Path(layout.BY_HAND).parent.absolute()} and repeat the command, "
            f"or add --config skip={','.join(lost)}. {table} says what was tried."
        )
    if others := [name for name in missing if len(lost) <= 2 or name not in lost]:
        console.warn(f"Missing: {', '.join(others)}.")
    for cause in causes[:_MOST_CAUSES]:
        console.warn(cause)
    if len(causes) > _MOST_CAUSES:
        console.warn(f"{len(causes) - _MOST_CAUSES} more failures are in {layout.LOGS}.")
    if not causes and not lost:
        where = f" See {layout.RUN_LOG}." if console.is_quiet() else ""
        console.warn(f"The run did not finish. The same command goes on from here.{where}")
