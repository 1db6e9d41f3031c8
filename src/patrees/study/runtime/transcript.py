"""Where Snakemake's own output goes in a quiet run."""

import io
from contextlib import suppress
from pathlib import Path
from typing import TextIO


class Transcript(io.RawIOBase):
    """A stream that keeps its bytes in memory until it is given a log, and then appends to that.

    The log cannot be opened at once. Its folder is known only when Snakemake has read its flags,
    and a dry run, or a run that is turned away, must leave the last run's log alone.
    """

    def __init__(self, screen: TextIO) -> None:
        super().__init__()
        self._screen = screen
        self._held = bytearray()
        self.log: Path | None = None

    def move_to(self, log: Path) -> None:
        """Begin the log with what has been written so far."""
        log.parent.mkdir(parents=True, exist_ok=True)
        log.write_bytes(self._held)
        self.log = log.absolute()

    def writable(self) -> bool:
        return True

    def write(self, content: bytes, /) -> int:  # type: ignore[override]
        if self.log is None:
            self._held += content
            return len(content)
        # On a full disk, the run must still reach its closing lines, which say so.
        with suppress(OSError), self.log.open("ab") as file:
            file.write(content)
        return len(content)

    def text(self) -> str:
        """Return all that has been written, by the jobs too."""
        content = self.log.read_bytes() if self.log else self._held
        return content.decode(errors="replace")

    @property
    def name(self) -> str:
        return "<stderr>"

    def fileno(self) -> int:
        """Give the screen's descriptor to code that needs one, such as a plug-in's libraries."""
        return self._screen.fileno()
