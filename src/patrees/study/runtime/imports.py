"""Which modules a piece of Python imports, found by reading it and without running it."""

import ast
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path


def follow_imports(
    modules: Iterable[str],
    folders_of: Callable[[str], list[Path]],
    not_followed: Collection[str] = (),
) -> dict[str, Path | None]:
    """Return these modules and all that they import, each with its source file or None.

    `folders_of` takes a top-level name and gives the folders in which to look for its source. The
    modules in `not_followed` are listed, but their own imports are not.
    """
    files: dict[str, Path | None] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if not module or module in files:
            continue
        parent = module.rpartition(".")[0]
        waiting.append(parent)
        file = files[module] = _source_file(module, folders_of(top_level(module)))
        if file and module not in not_followed:
            package = module if file.stem == "__init__" else parent
            waiting += imported_names(file.read_bytes(), package)
    return files


def top_level(module: str) -> str:
    """Return `scipy` for `scipy.stats`."""
    return module.partition(".")[0]


def _source_file(module: str, folders: Iterable[Path]) -> Path | None:
    stems = [folder.joinpath(*module.split(".")) for folder in folders]
    files = (file for stem in stems for file in (stem / "__init__.py", Path(f"{stem}.py")))
    return next(filter(Path.is_file, files), None)


@cache
def imported_names(source: bytes, package: str = "") -> list[str]:
    """Return every name that might be an imported module, wherever in the file it is imported.

    Relative imports start at `package`.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return []
    found = []
    is_dynamic = b"import_module" in source or b"__import__" in source
    for node in ast.walk(tree) if is_dynamic else _statements(tree):
        match node:
            case ast.Import(names):
                found += [alias.name for alias in names]
            case ast.ImportFrom(module, names, level):
                above = package.rsplit(".", level - 1)[0] if level else ""
                base = ".".join(filter(None, [above, module]))
                found += [f"{base}.{alias.name}".lstrip(".") for alias in names]
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(name)), *_],
            ):
                with suppress(ImportError):
                    found.append(resolve_name(name, package))
    return found


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the nested statements, which is much quicker than a walk through every expression."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, []):
            yield child
            yield from _statements(child)
