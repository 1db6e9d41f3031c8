"""How a run ends: with the summary and the report of what it could make, and a few lines."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from patrees.files import write_text
from patrees.study.config import layout
from patrees.study.config.scope import Scope
from patrees.study.config.settings import Spec, plain_name
from patrees.study.report import leaderboard
from patrees.study.report.description import warnings_of
from patrees.study.report.findings import headlines
from patrees.study.runtime import console
from patrees.study.runtime.command import Command
from patrees.study.runtime.fingerprint import estimators_digest
from patrees.study.runtime.outcomes import Failure
from patrees.study.simulation.summaries import load_table
from patrees.study.stages import combine, report

# A study without a failure of its own was interrupted, or its job was killed.
_UNFINISHED = Failure("It did not finish. The same command goes on from here.")
# These two keep the closing lines on one screen. A lost download's cause lists every source.
_MOST_CAUSES_SHOWN = 6
_MOST_LOST_FILES_EXPLAINED = 2


@dataclass(frozen=True)
class MissingStudy:
    title: str
    failure: Failure


def missing_studies(
    scope: Scope, unfinished: Collection[str | None], failures: list[Failure]
) -> dict[str, MissingStudy]:
    """Return the scope's unfinished studies by their plain names, each with its first failure."""
    missing = {}
    for study in scope.studies:
        if study.name in unfinished:
            name = plain_name(study.name)
            # A leaderboard's entry shares the downloads of the study with the plain name.
            found = [failure for failure in failures if failure.study == study.name]
            found += [failure for failure in failures if failure.study == name]
            missing[name] = MissingStudy(study.get("title"), found[0] if found else _UNFINISHED)
    return missing


def write_partial_results(
    command: Command,
    missing: Mapping[str, MissingStudy],
    unranked: Mapping[str, MissingStudy],
    wanted: Collection[str],
) -> set[str]:
    """Write the summary, the leaderboard and the report, if wanted, and return the files written.

    Snakemake runs no job whose input failed, so these stages are run from here, without the
    `missing` studies and the leaderboard's `unranked` data sets.
    """
    written: set[str] = set()
    try:
        try:
            if layout.SUMMARY in wanted:
                _write_summary(command, missing)
                written.add(layout.SUMMARY)
            if layout.LEADERBOARD in wanted:
                written.update(_write_leaderboard(command, unranked))
        finally:
            # Being newer than those files, this makes the next run write them again.
            names = " ".join({**missing, **unranked})
            write_text(layout.LAST_FAILURE, f"{time.time_ns()} {names}\n")
        if layout.REPORT in wanted:
            outputs = [Path(layout.REPORT), Path(layout.CLAIMS)]
            report.run(command.report_settings(_as_settings(missing)), [], outputs)
            written.add(layout.REPORT)
    except OSError as error:
        console.warn(f"Could not write the results so far: {error}")
    return written


def _write_summary(command: Command, missing: Mapping[str, MissingStudy]) -> None:
    finished = command.scope().without(missing)
    parts = [Path(file) for study in finished.studies for file in finished.summary_files(study)]
    settings = {"missing": _as_settings(missing), "estimators": estimators_digest()}
    outputs = [layout.SUMMARY, layout.SUMMARY_STAMP, layout.TIMINGS]
    combine.run(settings, parts, list(map(Path, outputs)))


def _write_leaderboard(command: Command, unranked: Mapping[str, MissingStudy]) -> list[str]:
    # Matplotlib is slow to load, and every start imports this module.
    from patrees.study.stages import rank

    files = layout.leaderboard_files(command.plan.board.figure)
    rank.run(command.rank_settings(_as_settings(unranked)), [], list(map(Path, files)))
    return files


def _as_settings(missing: Mapping[str, MissingStudy]) -> Spec:
    return {
        name: {"title": study.title, "reason": study.failure.cause}
        for name, study in missing.items()
    }


def show_results(scope: Scope, made: Collection[str], notes: list[str]) -> None:
    """Print the findings, and where things are. `made` are the command's up-to-date files."""
    lines = []
    if layout.SUMMARY in made:
        lines += _findings(scope, made)
    if layout.LEADERBOARD in made:
        lines += leaderboard.closing_lines()
    lines += _places(made)
    if scope.skipped and layout.SUMMARY in made:
        lines.append(f"Skipped: {', '.join(study.name for study in scope.skipped)}")
    for line in lines + notes:
        console.say(line)


def _findings(scope: Scope, made: Collection[str]) -> list[str]:
    summary = load_table(layout.SUMMARY).query("trials > 0")
    settings = {study.name: study.settings for study in scope.studies}
    files = {name: layout.ESTIMATES.format(study=name) for name in settings}
    estimates = {name: load_table(file) for name, file in files.items() if file in made}
    own = [study for study in scope.studies if not study.get("paper")]
    described = [each.name for each in own if layout.DESCRIPTION.format(study=each.name) in made]
    warnings = [f"Warning in {name}: {text}" for name in described for text in warnings_of(name)]
    return [*headlines(summary, settings, estimates), *warnings[:_MOST_CAUSES_SHOWN]]


def _places(made: Collection[str]) -> list[str]:
    figures = [Path(file) for file in made if file.endswith(".pdf")]
    lines = [f"Figures ({len(figures)}): {figures[0].parent.absolute()}"] if figures else []
    files = {"Numbers": layout.SUMMARY, "Leaderboard": layout.LEADERBOARD, "Report": layout.REPORT}
    files["Archive"] = layout.ARCHIVE
    lines += [f"{name}: {Path(file).absolute()}" for name, file in files.items() if file in made]
    return lines


def show_failures(failures: list[Failure], missing: Mapping[str, MissingStudy], table: str) -> None:
    """Print what is missing, and why. `table` is the file with a row for each missing study."""
    lost_files = {
        name: study.failure.lost_file for name, study in missing.items() if study.failure.lost_file
    }
    missing_names = list(missing)
    if len(lost_files) > _MOST_LOST_FILES_EXPLAINED:
        _show_lost_files(lost_files, table)
        failures = [failure for failure in failures if not failure.lost_file]
        missing_names = [name for name in missing if name not in lost_files]
    if missing_names:
        console.warn(f"Missing: {', '.join(missing_names)}.")
    for failure in failures[:_MOST_CAUSES_SHOWN]:
        console.warn(str(failure))
    if len(failures) > _MOST_CAUSES_SHOWN:
        console.warn(f"{len(failures) - _MOST_CAUSES_SHOWN} more failures are in {layout.LOGS}.")
    if not failures and not lost_files:
        where = f" See {layout.RUN_LOG}." if console.quiet_run() else ""
        console.warn(f"The run did not finish. The same command goes on from here.{where}")


def _show_lost_files(file_by_study: Mapping[str, str], table: str) -> None:
    console.warn(f"Missing, for want of a download: {', '.join(file_by_study.values())}.")
    console.warn(
        f"Put those files in {Path(layout.BY_HAND).parent.absolute()} and repeat the command, "
        f"or add --config skip={','.join(file_by_study)}. {table} says what was tried."
    )
