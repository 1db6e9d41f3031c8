"""Where a command may write, and how."""

import argparse
import filecmp
import io
import itertools
import json
import math
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from patrees.core.errors import InputError, printable


def check_output(
    what: str, path: Path, suffixes: Sequence[str], arguments: argparse.Namespace
) -> None:
    if path.suffix.lower() not in suffixes:
        endings = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise InputError(f"The {what}'s name must end in {endings}, unlike {path.name!r}.")
    if path.is_dir() or any(parent.is_file() for parent in path.parents):
        raise InputError(f"The {what} cannot be written to {str(path)!r}. Choose another name.")
    names = (vars(arguments).get(key) for key in ("table", "unlabelled", "labels_from"))
    for table in (Path(name).resolve() for name in names if name):
        is_same = path.exists() and table.exists() and path.samefile(table)
        if is_same or table == path.resolve():
            raise InputError(
                f"The {what} would overwrite the table {str(path)!r}. Choose another name."
            )
        if table in path.resolve().parents and what != "plot":
            raise InputError(
                f"The {what} {str(path)!r} would become part of the folder that is read as the "
                "table. Write it elsewhere."
            )


@contextmanager
def keeping_previous(path: Path) -> Iterator[None]:
    """Keep a numbered copy of a file that is about to change: labels may have been typed in it."""
    if not path.is_file():
        yield
        return
    names = (path.with_stem(f"{path.stem}.previous-{number}") for number in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    shutil.copyfile(path, kept)
    try:
        yield
    finally:
        if filecmp.cmp(path, kept, shallow=False):
            kept.unlink()
        else:
            message = f"Warning: {path} held something else, which is kept as {kept}."
            print(printable(message), file=sys.stderr)


def show(text: str, stream: TextIO, form: str = "text") -> None:
    """Write text for a person in the console's encoding, and any other `form` in UTF-8.

    A reader that has seen enough, such as `head`, changes neither the files nor the status.
    """
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding=None if form == "text" else "utf-8", errors="backslashreplace")
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        discard(stream)


def discard(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def to_json(records: list[dict[str, Any]]) -> str:
    """JSON has no infinity and no NaN, so those become null."""
    rows = [{name: _for_json(value) for name, value in row.items()} for row in records]
    return json.dumps(rows, indent=2, allow_nan=False, default=str) + "\n"


def _for_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_for_json(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
