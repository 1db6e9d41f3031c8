"""The lines that a run shows to its user.

`patrees reproduce` makes a run quiet: what Snakemake writes to `sys.stderr` goes to a log, and the
screen gets only the lines that are given to this module.
"""

import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from dataclasses import dataclass
from typing import NoReturn, TextIO

from patrees.core.errors import printable
from patrees.study.runtime.transcript import Transcript

# Enough for the end of a traceback.
_LINES_SHOWN_AFTER_A_CRASH = 8
# Should Snakemake come to say this in other words, those words are shown instead of ours.
_IDLE = "Nothing to be done"


@dataclass
class QuietRun:
    """A run whose errors and progress, as Snakemake words them, go to `transcript`.

    `asked` has the rules and files that Snakemake was asked for. It calls no handler when it has no
    job to run, so the workflow leaves `close_idle_run` here, to be called once it has returned.
    """

    screen: TextIO
    transcript: Transcript
    asked: Sequence[str]
    close_idle_run: Callable[[], None] = lambda: None
    is_explained: bool = False


_quiet_run: QuietRun | None = None


@contextmanager
def quiet(asked: Sequence[str]) -> Iterator[None]:
    """Keep Snakemake's output off the screen, unless nothing else explains how the run ended."""
    global _quiet_run
    run = _quiet_run = QuietRun(sys.stderr, Transcript(sys.stderr), asked)
    stream = io.TextIOWrapper(run.transcript, "utf-8", "backslashreplace", write_through=True)
    try:
        with redirect_stderr(stream):
            yield
        if not run.is_explained and _IDLE in run.transcript.text():
            run.close_idle_run()
    finally:
        _quiet_run = None
        if not run.is_explained:
            _show(run.transcript)


def _show(transcript: Transcript) -> None:
    """Let Snakemake's own words explain how the run ended."""
    if transcript.log is None:
        # No job has started: this was a dry run, say, or a flag was wrong.
        sys.stderr.write(transcript.text())
        return
    # Snakemake itself broke down, and called no handler.
    for line in transcript.text().splitlines()[-_LINES_SHOWN_AFTER_A_CRASH:]:
        warn(line)
    warn(f"The run did not finish. See {transcript.log}.")


def quiet_run() -> QuietRun | None:
    """Return None under `--verbose` and under plain `snakemake`."""
    return _quiet_run


def mark_explained() -> None:
    """Record that the user has been told how the run ended."""
    if _quiet_run:
        _quiet_run.is_explained = True


def say(line: str) -> None:
    """Print a line on standard output."""
    _write(printable(line), sys.stdout)


def warn(line: str) -> None:
    """Print a line on standard error, in a quiet run too."""
    _write(f"patrees: {printable(line)}", _quiet_run.screen if _quiet_run else sys.stderr)


def refuse(reason: str, status: int = 2) -> NoReturn:
    """End the run with one line."""
    warn(reason)
    mark_explained()
    raise SystemExit(status)


def _write(line: str, stream: TextIO) -> None:
    # A reader such as `head` may have gone, and the run must go on. A line left in the stream's
    # buffer would fail again at exit, so none is put there.
    with suppress(OSError):
        os.write(stream.fileno(), f"{line}\n".encode(stream.encoding, "backslashreplace"))
