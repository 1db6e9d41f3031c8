"""The progress of a quiet run: a bar on a terminal, and elsewhere a line for each study.

Both listen to Snakemake's logger. They read the events and fields that Snakemake documents for
logger plug-ins, and no message's text. They are not such a plug-in, because that is called late and
from another thread, where it could not ask which jobs are left.
"""

import logging
import time
from collections.abc import Callable, Mapping
from typing import TextIO

from tqdm import tqdm

from patrees.study.runtime import console
from patrees.study.runtime.graph import JobGraph

_BAR_FORMAT = "{l_bar}{bar}| {n_fmt}/{total_fmt} jobs, {elapsed}"
# A study's last job belongs to one of these rules.
_LAST_RULES = ("draw", "tabulate", "calibrate_widths")


class ProgressBar(logging.Handler):
    """Counts the finished jobs, and leaves no trace once it is closed."""

    def __init__(self, terminal: TextIO, total: int) -> None:
        super().__init__()
        self._bar = tqdm(
            total=total, file=terminal, bar_format=_BAR_FORMAT, leave=False, dynamic_ncols=True
        )

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        if fields.get("event") == "progress":
            self._bar.total = fields["total"]
            self._bar.update(fields["done"] - self._bar.n)

    def close(self) -> None:
        self._bar.close()
        super().close()


class FinishedStudies(logging.Handler):
    """Prints a study's name when its last job ends. `study_of` takes a job's wildcards."""

    def __init__(
        self, graph: JobGraph, study_of: Callable[[Mapping[str, str]], str | None]
    ) -> None:
        super().__init__()
        self._graph = graph
        self._study_of = study_of
        self._began = time.monotonic()
        self._study_by_last_job: dict[int, str | None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        event = fields.get("event")
        if event == "job_info" and fields["rule_name"] in _LAST_RULES:
            self._study_by_last_job[fields["jobid"]] = self._study_of(fields["wildcards"])
        elif event == "job_finished" and fields["job_id"] in self._study_by_last_job:
            self._announce_if_last(fields["job_id"])

    def _announce_if_last(self, number: int) -> None:
        study = self._study_by_last_job[number]
        # Snakemake logs that a job has finished just before it takes the job off its list.
        other_jobs = [job for job in self._graph.jobs_left() if job.number != number]
        if all(self._study_of(job.wildcards) != study for job in other_jobs):
            minutes, seconds = divmod(round(time.monotonic() - self._began), 60)
            console.say(f"{minutes:3}:{seconds:02}  finished {study}")
