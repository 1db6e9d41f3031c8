"""What happens around a run's jobs: the Snakefile's `onstart`, `onsuccess` and `onerror`."""

import logging
from collections.abc import Iterable, Mapping
from contextlib import chdir
from pathlib import Path

from patrees.study.config import layout
from patrees.study.runtime import console, ending, outcomes, supervision
from patrees.study.runtime.command import Command
from patrees.study.runtime.graph import Job, JobGraph
from patrees.study.runtime.progress import FinishedStudies, ProgressBar


class Watch:
    """Guards the folder, shows the progress, and closes the run with what it has made."""

    def __init__(self, graph: JobGraph, command: Command) -> None:
        self._graph = graph
        self._command = command
        self._folder = Path.cwd()
        self._guard = supervision.RunGuard()
        self._started_ns = 0
        self._progress: logging.Handler = logging.NullHandler()
        if quiet_run := console.quiet_run():
            quiet_run.close_if_idle = self._close_if_idle

    def start(self, logger: logging.Logger) -> None:
        """Take the folder, and in a quiet run follow the jobs through Snakemake's `logger`."""
        self._started_ns = self._guard.enter()
        if quiet_run := console.quiet_run():
            quiet_run.transcript.move_to(Path(layout.RUN_LOG))
            if quiet_run.screen.isatty():
                self._progress = ProgressBar(quiet_run.screen, len(self._graph.jobs_left()))
            else:
                self._progress = FinishedStudies(self._graph, self._study_of)
            logger.addHandler(self._progress)

    def succeed(self) -> None:
        self._progress.close()
        notes = outcomes.notes_since(self._started_ns)
        ending.show_results(self._command.scope(), self._all_outputs(), notes)
        console.mark_explained()

    def fail(self) -> None:
        """Write and show the results of the studies that finished, and explain the others."""
        self._progress.close()
        jobs_left = self._graph.jobs_left()
        unfinished = {self._study_of(job.wildcards) for job in jobs_left}
        failures = outcomes.failures_since(self._started_ns)
        missing = ending.missing_studies(self._command.scope(), unfinished, failures)
        unranked = ending.missing_studies(self._command.board(), unfinished, failures)

        wanted = _outputs_of(jobs_left)
        made = self._all_outputs() - wanted
        if missing or unranked:
            made |= ending.write_partial_results(self._command, missing, unranked, wanted)

        notes = outcomes.notes_since(self._started_ns)
        ending.show_results(self._command.scope().without(missing), made, notes)
        table = layout.SUMMARY if layout.SUMMARY in made or not unranked else layout.LEADERBOARD
        ending.show_failures(failures, unranked | missing, table)
        console.mark_explained()

    def _close_if_idle(self) -> None:
        if not self._graph.was_idle():
            return
        console.say("Nothing to be done: everything is up to date.")
        # By now Snakemake has left the folder that --directory names.
        with chdir(self._folder):
            ending.show_results(self._command.scope(), self._all_outputs(), notes=[])
        console.mark_explained()

    def _all_outputs(self) -> set[str]:
        return _outputs_of(self._graph.all_jobs())

    def _study_of(self, wildcards: Mapping[str, str]) -> str | None:
        """Return the study that a job serves, or None for a job that joins the studies."""
        if figure := wildcards.get("figure"):
            return self._command.plan.study_of(figure).name
        return wildcards.get("study")


def _outputs_of(jobs: Iterable[Job]) -> set[str]:
    return {file for job in jobs for file in job.outputs}
