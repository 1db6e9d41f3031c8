"""What a config names as `file.py:name`, `package.module:name` or `package.module.Name`."""

import hashlib
import importlib
import importlib.util
import pkgutil
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from patrees.core.errors import InputError, suggest
from patrees.study.runtime.imports import follow_imports, imported_names, top_level

_FORMS = "file.py:name, package.module:name or package.module.Name"
# The folders from which this process has run a user's file.
_user_folders: set[Path] = set()


class InMemory(str):
    """A reference to an object that `simulate` was given. Its text is the object's name."""

    value: Any

    @classmethod
    def of(cls, value: Any, name: str = "") -> "InMemory":
        # The brackets tell it from the plain name of something that is built in.
        reference = cls(f"<{name or getattr(value, '__name__', None) or repr(value)}>")
        reference.value = value
        return reference


def load(reference: str) -> Any:
    """Return the object that a reference names.

    A file is run once, and again only if it has changed. What it imports is imported once in a
    process, as ever; each job is a fresh process.
    """
    if isinstance(reference, InMemory):
        return reference.value
    place, name = _split(reference)
    found: object = _import_file(_existing(place)) if _is_file(place) else _import_module(place)
    for part in name.split("."):
        if not hasattr(found, part):
            public = [known for known in dir(found) if not known.startswith("_")]
            hint = suggest(part, public) if public else "It defines nothing."
            raise InputError(f"{place} has no {name!r}. {hint}")
        found = getattr(found, part)
    return found


def source_file(reference: str) -> Path | None:
    """Return the absolute path that `file.py:name` names, or None for a module. Nothing is run."""
    place, _ = _split(reference)
    return _existing(place) if _is_file(place) else None


def describe(error: BaseException) -> str:
    """Return one line for an exception of a user's code."""
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line}" if first_line else type(error).__name__


def _split(reference: str) -> tuple[str, str]:
    """Return the file or module, and then the name within it."""
    place, _, name = reference.rpartition(":" if ":" in reference else ".")
    if _is_file(reference) or not _is_dotted(name) or not (_is_file(place) or _is_dotted(place)):
        raise InputError(f"{reference!r} must have the form {_FORMS}.")
    return place, name


def _is_file(place: str) -> bool:
    return place.endswith(".py")


def _is_dotted(name: str) -> bool:
    return all(part.isidentifier() for part in name.split("."))


def _existing(place: str) -> Path:
    path = Path(place).expanduser().resolve()
    if not path.is_file():
        others = sorted(other.name for other in path.parent.glob("*.py") if other.is_file())
        hint = suggest(path.name, others) if others else "Paths start at the working directory."
        raise InputError(f"There is no file {place!r} (looked for {path}). {hint}")
    return path


def _import_module(name: str) -> ModuleType:
    with _explained(name):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            missing = error.name or ""
            if not f"{name}.".startswith(f"{missing}."):
                raise
    parent, _, last = missing.rpartition(".")
    folders = getattr(sys.modules[parent], "__path__", []) if parent else None
    others = [found.name for found in pkgutil.iter_modules(folders) if found.name[0] != "_"]
    hint = suggest(last, others) if others else ""
    if not hint.startswith("Did") and not parent:
        hint = f"Install it, or name a file as {last}.py:name."
    raise InputError(f"There is no module {missing!r}. {hint}".strip())


def _import_file(path: Path) -> ModuleType:
    """Import a file as Python runs a script: the modules beside it come before all others."""
    folder = path.parent
    _forget_namesakes(folder)
    _user_folders.add(folder)
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    return _run(path, path.read_bytes())


@cache
def _run(path: Path, source: bytes) -> ModuleType:
    _remove_bytecode_beside(path.parent, source)
    importlib.invalidate_caches()
    # Named after the whole path, so that two files of one name stay apart.
    name = f"patrees_user_{hashlib.sha256(bytes(path)).hexdigest()[:16]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    # Dataclasses and pickle look a class's module up by name.
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with _explained(str(path)):
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


def _remove_bytecode_beside(folder: Path, source: bytes) -> None:
    """Make Python read the source of the modules in `folder` that this source imports.

    It trusts their bytecode by the source's size and time in whole seconds. So after a quick edit,
    a job that reruns because of the edit could run the code from before it.
    """
    for file in follow_imports(imported_names(source), lambda top: [folder]).values():
        if file:
            # There may be none, and in a folder that is only for reading nothing is edited.
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(file))).unlink()


def _forget_namesakes(folder: Path) -> None:
    """Let this folder's `helper.py` be imported, though another user's folder has supplied one."""
    other_folders = _user_folders - {folder}
    if not other_folders:
        return
    for top in {entry.name.removesuffix(".py") for entry in folder.iterdir()} & set(sys.modules):
        names = [name for name in list(sys.modules) if top_level(name) == top]
        places = {other / entry for other in other_folders for entry in (top, f"{top}.py")}
        if any(_lies_in(sys.modules[name], places) for name in names):
            for name in names:
                del sys.modules[name]


def _lies_in(module: ModuleType, places: set[Path]) -> bool:
    file = getattr(module, "__file__", None)
    return file is not None and not places.isdisjoint([Path(file), *Path(file).parents])


@contextmanager
def _explained(place: str) -> Iterator[None]:
    """Turn whatever an import raises into one line, with its place in the user's file."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == place]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"Importing {place} failed{where}: {describe(error)}") from error
