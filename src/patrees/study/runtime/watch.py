"""Follow a run through Snakemake's log records: its progress, and what it left unfinished."""

import logging
import time
from pathlib import Path
from typing import Any

from tqdm import tqdm

from patrees.study.config import layout
from patrees.study.runtime import console, ending, supervision
from patrees.study.runtime.command import Command

_LAST_STEPS = ("draw", "tabulate", "calibrate_widths")


class Watch(logging.Handler):
    """`workflow` is Snakemake's."""

    def __init__(self, workflow: Any, command: Command) -> None:
        super().__init__()
        self._workflow, self._command = workflow, command
        self._plan, self._scope = command.plan, command.scope
        self._guard = supervision.RunGuard()
        self._finished: set[int] = set()
        self._bar: Any = None
        self._began = time.monotonic()
        console.when_idle(self.succeed)

    def start(self, logger: logging.Logger) -> None:
        self._guard.enter()
        if not self._command.reports_studies and layout.REPORT in self._made():
            ending.keep_earlier_report()
        console.divert_to(Path(layout.RUN_LOG))
        if not console.is_quiet():
            return
        logger.addHandler(self)
        if terminal := console.terminal():
            form = "{l_bar}{bar}| {n_fmt}/{total_fmt} jobs, {elapsed}"
            total = len(self._workflow.dag)
            self._bar = tqdm(
                total=total, file=terminal, bar_format=form, leave=False, dynamic_ncols=True
            )

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == "progress" and self._bar is not None:
            self._bar.total = record.total
            self._bar.update(record.done - self._bar.n)
        elif event == "job_finished" and self._bar is None:
            self._announce(record.job_id)

    def succeed(self) -> None:
        self._close_bar()
        ending.close(self._scope(), self._made(), self._guard.marked_lines(supervision.NOTE_MARK))
        console.mark_explained()

    def fail(self) -> None:
        self._close_bar()
        left = list(self._workflow.dag.needrun_jobs())
        causes = self._guard.marked_lines(supervision.FAILURE_MARK)
        missing, unranked = (
            ending.missing_studies(scope, set(map(self._study_of, left)), causes)
            for scope in (self._scope(), self._command.board())
        )
        wanted = self._outputs(left)
        made = self._made() - wanted
        if missing or unranked:
            made |= ending.write_the_rest(self._command, missing, unranked, wanted)
        notes = self._guard.marked_lines(supervision.NOTE_MARK)
        ending.close(self._scope().without(missing), made, notes)
        table = layout.SUMMARY if layout.SUMMARY in made or not unranked else layout.LEADERBOARD
        ending.explain(causes, unranked | missing, table)
        console.mark_explained()

    def _announce(self, job_id: int) -> None:
        dag = self._workflow.dag
        self._finished.add(job_id)
        jobs = {job.jobid: job for job in dag.needrun_jobs()}
        if job_id not in jobs or jobs[job_id].rule.name not in _LAST_STEPS:
            return
        study = self._study_of(jobs[job_id])
        if all(self._study_of(jobs[other]) != study for other in jobs.keys() - self._finished):
            minutes, seconds = divmod(round(time.monotonic() - self._began), 60)
            console.say(f"{minutes:3}:{seconds:02}  finished {study}")

    def _made(self) -> set[str]:
        return self._outputs(self._workflow.dag.jobs)

    @staticmethod
    def _outputs(jobs: Any) -> set[str]:
        return {str(file) for job in jobs for file in job.output}

    def _study_of(self, job: Any) -> str | None:
        figure = job.wildcards.get("figure")
        return self._plan.study_of(figure).name if figure else job.wildcards.get("study")

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
