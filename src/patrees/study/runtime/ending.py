"""The lines with which a run closes: its findings, where things are, and what is missing."""

from collections.abc import Collection, Mapping
from pathlib import Path

from patrees.study.config import layout
from patrees.study.config.pipeline import Pipeline
from patrees.study.config.settings import Study, plain_name
from patrees.study.report import leaderboard
from patrees.study.report.description import warnings_of
from patrees.study.report.findings import headlines
from patrees.study.runtime import console
from patrees.study.runtime.outcomes import Failure
from patrees.study.simulation.summaries import load_table

# These two keep the closing lines on one screen. A lost download's cause lists every source.
_MOST_CAUSES_SHOWN = 6
_MOST_LOST_FILES_EXPLAINED = 2
_PLACES = {
    "Numbers": layout.SUMMARY,
    "Leaderboard": layout.LEADERBOARD,
    "Report": layout.REPORT,
    "Archive": layout.ARCHIVE,
}


def show_results(
    pipeline: Pipeline, made: Collection[str], notes: list[str], missing: Collection[str] = ()
) -> None:
    """Print the findings, and where things are.

    `made` has the joined files that are up to date, and `all` if the studies' own files are too.
    """
    studies = [study for study in pipeline.studies if study.name not in missing]
    has_own_files = layout.SUMMARY in made and ("all" in made or layout.REPORT in made)
    lines = []
    if layout.SUMMARY in made:
        lines += _findings(studies, with_estimates=has_own_files)
    if has_own_files and layout.REPORT in made:
        own = [study.name for study in studies if not study.get("paper")]
        warnings = [f"Warning in {name}: {text}" for name in own for text in warnings_of(name)]
        lines += warnings[:_MOST_CAUSES_SHOWN]
    count = 0
    if has_own_files:
        count += sum(len(pipeline.figures_in(study, pipeline.parts(study))) for study in studies)
    if layout.LEADERBOARD in made:
        lines += leaderboard.closing_lines()
        count += 1
    if count:
        lines.append(f"Figures ({count}): {Path(layout.FIGURE_FILES[0]).parent.absolute()}")
    lines += [f"{name}: {Path(file).absolute()}" for name, file in _PLACES.items() if file in made]
    if pipeline.skipped and layout.SUMMARY in made:
        lines.append(f"Skipped: {', '.join(study.name for study in pipeline.skipped)}")
    for line in lines + notes:
        console.say(line)


def _findings(studies: list[Study], *, with_estimates: bool) -> list[str]:
    summary = load_table(layout.SUMMARY).query("trials > 0")
    settings = {study.name: study.settings for study in studies}
    estimates = {
        name: load_table(layout.ESTIMATES.format(study=name))
        for name in settings
        if with_estimates and name not in set(summary["study"])
    }
    return headlines(summary, settings, estimates)


def show_failures(
    failures: list[Failure], missing: Mapping[str, Failure], made: Collection[str]
) -> None:
    """Print what is missing, and why."""
    causes = {plain_name(name): failure for name, failure in missing.items()}
    lost_files = {name: failure.lost_file for name, failure in causes.items() if failure.lost_file}
    missing_names = list(causes)
    if len(lost_files) > _MOST_LOST_FILES_EXPLAINED:
        tables = [file for file in (layout.SUMMARY, layout.LEADERBOARD) if file in made]
        _show_lost_files(lost_files, tables[0] if tables else layout.LOGS)
        failures = [failure for failure in failures if not failure.lost_file]
        missing_names = [name for name in causes if name not in lost_files]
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
