"""Writing a file so that it is either whole or absent, and telling whether one has changed."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

PARTIAL_SUFFIX = ".patrees-partial"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` if the `with` block succeeds."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    temporary = final.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield temporary
        # Some file systems report a full disk only now.
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(final)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write the whole text or nothing, in UTF-8 and with its line endings unchanged."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def content_digest(path: str | os.PathLike[str]) -> str:
    """Return a file's SHA-256, which shows even an edit that keeps its size and its date."""
    status = Path(path).stat()
    return _digest(Path(path).absolute(), (status.st_ino, status.st_size, status.st_ctime_ns))


@cache
def _digest(path: Path, version: tuple[int, ...]) -> str:
    """Hash a file. `version` is only the cache's key, so that a changed file is read again."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
