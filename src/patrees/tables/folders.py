"""The files that make up one table, and a version that changes with any of them."""

import hashlib
from pathlib import Path

from patrees.files import content_digest


def part_files(folder: Path) -> list[Path]:
    """Return a folder's files, without the notes that writers leave, such as `_SUCCESS`."""

    def is_note(name: str) -> bool:
        return name.startswith(".") or (name.startswith("_") and "=" not in name)

    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path for path in files if not any(map(is_note, path.relative_to(folder).parts)))


def sas_catalogue(path: Path) -> Path | None:
    """Return the file beside a SAS table that holds its value labels, if there is one."""
    places = [path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")]
    return next(filter(Path.is_file, places), None) if path.suffix == ".sas7bdat" else None


def table_digest(path: str | Path) -> str:
    """Return the SHA-256 of a table's file, or one made from the names and contents of several."""
    path = Path(path)
    if path.is_dir():
        parts = [(file.relative_to(path).as_posix(), file) for file in part_files(path)]
    elif catalogue := sas_catalogue(path):
        parts = [("table", path), ("catalogue", catalogue)]
    else:
        return content_digest(path)
    listed = ascii([(name, content_digest(file)) for name, file in parts])
    return hashlib.sha256(listed.encode()).hexdigest()
