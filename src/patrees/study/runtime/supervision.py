"""One run at a time in a folder, and the environment of its jobs.

The locks are the kernel's, so they vanish with their holders and none is ever stale.
"""

import fcntl
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from patrees.files import PARTIAL_SUFFIX
from patrees.study.runtime import console

_RUN_LOCK = Path(".snakemake/patrees-run.lock")
_JOB_LOCK = Path(".snakemake/patrees-jobs.lock")
# glibc would give each trial's large arrays back to the kernel, at a quarter of the run time.
# These settings, from mallopt(3), make it keep arrays of up to 32 MiB, and 256 MiB in all.
_MALLOC_SETTINGS = {"MALLOC_MMAP_THRESHOLD_": 2**25, "MALLOC_TRIM_THRESHOLD_": 2**28}


class RunGuard:
    """Holds the folder for one run, from `enter` until the process ends."""

    def __init__(self) -> None:
        self._run_lock: IO[str] | None = None

    def enter(self) -> int:
        """Take the folder, and clear what a killed run left half written.

        Returns the time in nanoseconds by the file system's clock, which dates the logs too.
        """
        self._run_lock = _open(_RUN_LOCK)
        if not _lock(self._run_lock, fcntl.LOCK_EX | fcntl.LOCK_NB):
            console.refuse(
                "Another run is at work in this folder. Repeat the command when it has ended, or "
                "use another folder with --directory.",
                status=1,
            )
        _wait_for_earlier_jobs()
        _remove_partial_files()
        _RUN_LOCK.touch()
        return _RUN_LOCK.stat().st_mtime_ns


def _wait_for_earlier_jobs() -> None:
    with _open(_JOB_LOCK) as file:
        if not _lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB):
            console.warn("Waiting for the jobs of a killed run to end.")
            _lock(file, fcntl.LOCK_EX)


def _remove_partial_files() -> None:
    for folder in ("data", "results"):
        for leftover in list(Path(folder).rglob(f".*{PARTIAL_SUFFIX}")):
            if leftover.is_dir():
                shutil.rmtree(leftover)
            else:
                leftover.unlink()


def export_to_jobs(mirror: str, *, uses_conda: bool) -> None:
    """Pass on what jobs need but do not depend on: as a parameter, a change would rerun them."""
    # Snakemake activates the conda environment, and so puts its Python first on the path.
    python = "python" if uses_conda else sys.executable
    os.environ.update(PATREES_PYTHON=python, PATREES_MIRROR=mirror)
    for name, size in _MALLOC_SETTINGS.items():
        os.environ.setdefault(name, str(size))


@contextmanager
def job_lock() -> Iterator[None]:
    """A job outlives a killed Snakemake. The next run waits for it, so as not to be overwritten."""
    with _open(_JOB_LOCK) as file:
        _lock(file, fcntl.LOCK_SH)
        yield


def _open(path: Path) -> IO[str]:
    path.parent.mkdir(exist_ok=True)
    return path.open("a+")


def _lock(file: IO[str], mode: int) -> bool:
    """Take a lock, and return False only if another process holds it."""
    # Some cluster file systems have no locks. A run there goes ahead unguarded.
    with suppress(OSError):
        try:
            fcntl.flock(file, mode)
        except BlockingIOError:
            return False
    return True
