"""What a job tells the run that started it: why it failed, or a note for the closing lines.

Each is one line of JSON in the job's log, since a full disk may have no room for another file.
"""

import json
import logging
from dataclasses import asdict, dataclass
from pathlib import Path

from patrees.core.errors import InputError
from patrees.study.config import layout

logger = logging.getLogger(__name__)
_FAILURE_MARK = "patrees failure: "
_NOTE_MARK = "patrees note: "


class DownloadError(InputError):
    """No source had this file."""

    def __init__(self, message: str, file: str) -> None:
        super().__init__(message)
        self.file = file


@dataclass(frozen=True)
class Failure:
    """Why a job failed. `lost_file` is the file that it could not download, if that is why."""

    cause: str
    study: str | None = None
    lost_file: str | None = None

    def __str__(self) -> str:
        return f"In the study {self.study!r}: {self.cause}" if self.study else self.cause


def log_failure(failure: Failure) -> None:
    logger.error("%s%s", _FAILURE_MARK, json.dumps(asdict(failure), ensure_ascii=False))


def log_note(text: str) -> None:
    """Add some lines to those with which the run closes."""
    for line in text.splitlines():
        logger.info("%s%s", _NOTE_MARK, json.dumps(line, ensure_ascii=False))


def failures_since(time_ns: int) -> list[Failure]:
    """Return the failures in the logs that were written at or after this time."""
    return [Failure(**json.loads(record)) for record in _records(_FAILURE_MARK, time_ns)]


def notes_since(time_ns: int) -> list[str]:
    """Return the notes in the logs that were written at or after this time."""
    return [json.loads(record) for record in _records(_NOTE_MARK, time_ns)]


def _records(mark: str, time_ns: int) -> list[str]:
    """Return the text after this mark. A record that several jobs have logged is given once."""
    records = []
    for log in sorted(Path(layout.LOGS).rglob("*.log")):
        if log.stat().st_mtime_ns >= time_ns:
            text = log.read_text(encoding="utf-8", errors="replace")
            # What follows the last line end is a line that a full disk or a kill has cut off.
            whole_lines = text.split("\n")[:-1]
            records += [line.removeprefix(mark) for line in whole_lines if line.startswith(mark)]
    return list(dict.fromkeys(records))
