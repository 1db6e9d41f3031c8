"""What patrees needs to know of Snakemake's jobs. workflow/rules/internals.smk supplies it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Job:
    number: int
    wildcards: Mapping[str, str]
    outputs: list[str]


class JobGraph(Protocol):
    """The jobs behind one command's targets. More appear as each table is prepared."""

    def all_jobs(self) -> list[Job]:
        """Return every job, whether or not its outputs are up to date."""

    def jobs_left(self) -> list[Job]:
        """Return the jobs that have yet to succeed."""

    def was_idle(self) -> bool:
        """Return whether Snakemake was asked to run jobs, and found that none was needed."""
