"""What happens around a run's jobs: the Snakefile's `onstart`, `onsuccess` and `onerror`.

It listens to Snakemake's logger, for the events and fields that Snakemake documents for logger
plug-ins. It is no such plug-in, because those are called late, and from another thread.
"""

import logging
import signal
import time
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any

from tqdm import tqdm

from patrees.study.config import layout
from patrees.study.config.pipeline import Pipeline
from patrees.study.runtime import console, ending, outcomes, partial, supervision

_BAR_FORMAT = "{l_bar}{bar}| {n_fmt}/{total_fmt} jobs, {elapsed}"
# The rules that join the studies, and what each of them makes. The top Snakefile has the last.
_JOINED = {
    "combine": layout.SUMMARY,
    "leaderboard": layout.LEADERBOARD,
    "report": layout.REPORT,
    "archive": layout.ARCHIVE,
    "_default": "all",
}


class Watch(logging.Handler):
    """Guards the folder, shows the progress, and closes the run with what it has made.

    A quiet run gets a bar on a terminal, and elsewhere a line for each study.
    """

    def __init__(self, pipeline: Pipeline, config: Mapping[str, Any]) -> None:
        super().__init__()
        self._pipeline, self._config, self._folder = pipeline, config, Path.cwd()
        self._guard = supervision.RunGuard()
        self._started_ns = 0
        self._is_interrupted = False
        self._jobs_by_rule: dict[str, int] = {}
        self._study_by_last_job: dict[int, str] = {}
        self._bar: tqdm | None = None
        self._quiet_run = console.quiet_run()
        if self._quiet_run:
            self._quiet_run.close_idle_run = self._close_idle_run

    def emit(self, record: logging.LogRecord) -> None:
        match vars(record):
            case {"event": "run_info", "stats": stats}:
                self._jobs_by_rule |= stats
            case {"event": "progress", "done": done, "total": total} if self._bar is not None:
                self._bar.total = total
                self._bar.update(done - self._bar.n)
            case {"event": "job_info", "jobid": number, "rule_name": rule, "wildcards": wildcards}:
                if self._quiet_run and self._bar is None:
                    self._study_by_last_job[number] = self._study_ended_by(rule, wildcards)
            case {"event": "job_finished", "job_id": number}:
                if study := self._study_by_last_job.get(number):
                    minutes, seconds = divmod(round(time.time() - self._started_ns / 1e9), 60)
                    console.say(f"{minutes:3}:{seconds:02}  finished {study}")

    def start(self) -> None:
        self._started_ns = self._guard.enter()
        signal.signal(signal.SIGINT, self._interrupt)
        if self._quiet_run:
            self._quiet_run.transcript.move_to(Path(layout.RUN_LOG))
            if (screen := self._quiet_run.screen).isatty():
                total = self._jobs_by_rule.get("total")
                self._bar = tqdm(
                    total=total,
                    file=screen,
                    bar_format=_BAR_FORMAT,
                    leave=False,
                    dynamic_ncols=True,
                )

    def succeed(self) -> None:
        self._close_bar()
        ending.show_results(self._pipeline, self._made(), outcomes.notes_since(self._started_ns))
        console.mark_explained()

    def fail(self) -> None:
        """Make and show the results of the studies that finished, and explain the others."""
        self._close_bar()
        failures = outcomes.failures_since(self._started_ns)
        made: set[str] = set()
        missing: dict[str, outcomes.Failure] = {}
        if not self._is_interrupted:
            made, missing = partial.make_the_rest(
                self._pipeline, self._config, self._wanted(), failures
            )
        ending.show_results(self._pipeline, made, outcomes.notes_since(self._started_ns), missing)
        ending.show_failures(failures, missing, made)
        console.mark_explained()

    def _wanted(self) -> set[str]:
        """Return the joined files that this run is to bring up to date, with `all` if it has it."""
        asked = set(self._quiet_run.asked if self._quiet_run else [])
        if self._jobs_by_rule:
            # A flag such as --until may have left it out.
            asked.discard("all")
        wanted = {_JOINED.get(name, name) for name in [*asked, *self._jobs_by_rule]}
        if "all" in wanted:
            wanted.update(self._pipeline.products)
        if wanted & {layout.REPORT, layout.ARCHIVE}:
            wanted.update({layout.REPORT, *self._pipeline.products} - {layout.ARCHIVE})
        return wanted & {"all", *_JOINED.values()}

    def _made(self) -> set[str]:
        return {file for file in self._wanted() if file == "all" or Path(file).exists()}

    def _study_ended_by(self, rule: str, wildcards: Mapping[str, str]) -> str:
        """A study ends with its last figure, and one of the leaderboard with its summary."""
        if rule == "draw":
            study = self._pipeline.figures[wildcards["figure"]].study
            last = self._pipeline.figures_in(study, self._pipeline.parts(study))[-1]
            return study.name if wildcards["figure"] == last else ""
        entries = [entry.name for entry in self._pipeline.entries]
        return wildcards["study"] if rule == "summarise" and wildcards["study"] in entries else ""

    def _interrupt(self, *signalled: object) -> None:
        self._is_interrupted = True
        raise KeyboardInterrupt

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _close_idle_run(self) -> None:
        console.say("Nothing to be done: everything is up to date.")
        # By now Snakemake has left the folder that --directory names.
        with chdir(self._folder):
            ending.show_results(self._pipeline, self._made(), notes=[])
        console.mark_explained()
