"""What a job runs: its source files and libraries. Snakemake reruns a job when its parameters
change, but it does not see an imported module."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from pathlib import Path

from patrees.study.config.settings import Spec, Study, name_in
from patrees.study.runtime import user_code
from patrees.study.simulation.methods import STUDY_METHODS

_SOURCE = Path(__file__).parents[3]
# These import every method, but a job depends only on the ones that it runs.
_METHOD_LISTS = {"patrees.methods.labels", "patrees.study.simulation.methods", __name__}
_PLUGIN = "patrees.methods.plugin"
# Looking these up by their module would read the file list of every installed package.
_DISTRIBUTIONS = {"sklearn": ["scikit-learn"], "xgboost": ["xgboost-cpu"], "yaml": ["PyYAML"]}
_packages = cache(metadata.packages_distributions)


def code_version(stage: str, settings: Spec) -> str:
    """Changes with the code that this job runs, ours or a user's, and with its libraries."""
    blocks = [*settings.get("grid", []), *settings.get("variants", [])]
    names = {name_in(label) for block in blocks for label in block.get("methods", [])}
    modules = {STUDY_METHODS[n].__module__ if n in STUDY_METHODS else _PLUGIN for n in names}
    parts = [*_own_code(frozenset({f"patrees.study.stages.{stage}", *modules}))]
    data = settings.get("data")
    loader = data.get("loader") if isinstance(data, dict) else None
    for reference in (*settings.get("plugins", {}).values(), loader, settings.get("model")):
        if reference and not reference.isidentifier():
            parts += _user_code(reference)
    return " ".join(filter(None, parts))


def estimators_digest() -> str:
    """Changes with any code of ours that could change a trial."""
    methods = (method.__module__ for method in STUDY_METHODS.values())
    return _own_code(frozenset(["patrees.study.stages.trials", *methods]))[0]


def entry_digest(entry: Study) -> str:
    """Changes with anything but the count of trials that could move a leaderboard's rows."""
    jobs = [("prepare", entry.prepare_settings()), ("calibrate", {})]
    jobs += [("predict", entry.predict_settings())] if entry.get("predictor") else []
    jobs += [("trials", entry.trial_settings("main", 0, 0, tag)) for tag in entry.batches("main")]
    text = json.dumps([(spec, code_version(stage, spec)) for stage, spec in jobs], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _own_code(modules: frozenset[str]) -> tuple[str, str]:
    return _version(modules, [], _METHOD_LISTS | {"patrees"})


def _user_code(reference: str) -> tuple[str, str]:
    if file := user_code.source_file(reference):
        return _version([file.stem], [file.parent], set(), file)
    return _version([reference.partition(":")[0]], [], set())


def _version(
    modules: Iterable[str], folders: list[Path], ends: set[str], file: Path | None = None
) -> tuple[str, str]:
    """The hash of all the source that `modules` import, and the versions of their libraries.
    The imports of `ends` are not followed."""
    waiting = [*modules, *(_imports(file.read_bytes(), "") if file else [])]
    seen, paths, libraries = set(), {file} if file else set(), {"numpy", "scipy"}
    while waiting:
        module = waiting.pop()
        if not module or module in seen:
            continue
        seen.add(module)
        top, parent = module.partition(".")[0], module.rpartition(".")[0]
        waiting.append(parent)
        path = _file_of(module, [*folders, *([_SOURCE] if top == "patrees" else _homes(top))])
        if path is None:
            libraries.add(top)
            continue
        paths |= {path, *path.parent.glob(f"{path.stem}.html")}
        if module not in ends:
            waiting += _imports(path.read_bytes(), module if path.stem == "__init__" else parent)
    digest = hashlib.sha256()
    for own in sorted(hashlib.sha256(path.read_bytes()).digest() for path in paths):
        digest.update(own)
    installed = map(_installed, sorted(libraries - {"patrees", *sys.stdlib_module_names}))
    return digest.hexdigest()[:16], " ".join(filter(None, installed))


def _file_of(module: str, folders: Iterable[Path]) -> Path | None:
    bases = [folder.joinpath(*module.split(".")) for folder in folders]
    files = (file for base in bases for file in (base / "__init__.py", Path(f"{base}.py")))
    return next(filter(Path.is_file, files), None)


def _places(top: str) -> list[Path]:
    """The folders from which Python would import this name."""
    with suppress(ImportError, ValueError):
        if top not in sys.stdlib_module_names and (spec := util.find_spec(top)):
            found = spec.submodule_search_locations or filter(None, [spec.origin])
            return [Path(place).parent for place in found]
    return []


@cache
def _homes(top: str) -> list[Path]:
    """An installed library has a version to go by. Other code is followed by its source."""
    return [place for place in _places(top) if place.name not in ("site-packages", "dist-packages")]


@cache
def _installed(top: str) -> str:
    if not _places(top) or _homes(top):
        return ""

    def names() -> Iterator[str]:
        yield from (*_DISTRIBUTIONS.get(top, []), top)
        yield from _packages().get(top, [])

    for name in names():
        with suppress(metadata.PackageNotFoundError):
            return f"{name}=={metadata.version(name)}"
    return ""


@cache
def _imports(source: bytes, package: str) -> list[str]:
    """Every name that might be an imported module, wherever in the file it is imported."""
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
                    found.append(util.resolve_name(name, package))
    return found


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Much quicker than a walk through every expression."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, []):
            yield child
            yield from _statements(child)
