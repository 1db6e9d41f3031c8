"""The versions of the code that a job runs: ours, a user's, and the libraries'.

Snakemake reruns a job when its parameters change, but it does not see an imported module. So each
rule has these versions as a parameter, and they are part of the key under which a trial is kept.
"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from pathlib import Path

from patrees.files import content_digest
from patrees.study.config.settings import Spec, digest
from patrees.study.runtime import user_code
from patrees.study.runtime.imports import follow_imports, imported_names, top_level

_PACKAGE = Path(__file__).parents[2]
# The code whose paths start like these only shows numbers, or runs the code that makes them.
_BESIDE_THE_NUMBERS = (
    *("cli/", "results/drawing/", "study/archive/", "study/figures/", "study/report/"),
    *("study/runtime/", "study/stages/archive", "study/stages/draw", "study/stages/rank"),
    *("study/stages/report", "study/stages/tabulate", "study/stages/verify"),
)
_NUMERIC_LIBRARIES = (
    *("numpy", "scipy", "pandas", "pyarrow", "numba", "formulaic", "sklearn", "xgboost"),
)
# Looking these up by their module would read the file list of every installed package.
_DISTRIBUTIONS = {"sklearn": ["scikit-learn"], "xgboost": ["xgboost-cpu"]}
_distributions_by_module = cache(metadata.packages_distributions)


@cache
def numbers_digest() -> str:
    """Return a hash that changes with any code of ours that could change a number."""
    return _digest_of(name for name in _sources() if not name.startswith(_BESIDE_THE_NUMBERS))


def numbers_version() -> str:
    """Return the version of the code that makes numbers, with its libraries."""
    return " ".join([numbers_digest(), *_library_versions(_NUMERIC_LIBRARIES)])


@cache
def drawing_version() -> str:
    """Return the version of the code that shows numbers, which may use any of ours."""
    return " ".join([_digest_of(_sources()), *_library_versions(["matplotlib", "pandas"])])


def user_versions(settings: Spec) -> list[str]:
    """Return the versions of the plug-ins, loader, model and generators in a job's settings."""
    data = settings.get("data")
    named = [*settings.get("plugins", {}).values(), settings.get("model")]
    named.append(data.get("loader") if isinstance(data, dict) else None)
    named.append((settings.get("generator") or {}).get("name"))
    # What is built in has a plain name.
    versions = [user_version(name) for name in named if name and not name.isidentifier()]
    for part in [*settings.get("variants", []), *settings.get("grid", [])]:
        versions += user_versions(part)
    return list(dict.fromkeys(versions))


def user_version(reference: str) -> str:
    """Return a text that changes with a user's code, the modules it imports and their libraries."""
    if file := user_code.source_file(reference):
        names, beside = imported_names(file.read_bytes()), [file.parent]
        # The file counts by its content, and not by its place.
        reference = reference.rpartition(":")[2]
    else:
        names, beside = [reference.partition(":")[0]], []
    modules = follow_imports(names, lambda top: [*beside, *_unversioned_folders(top)])
    # Sorted by content, so that moving the files reruns nothing.
    contents = sorted(content_digest(each) for each in [file, *modules.values()] if each)
    libraries = sorted({top_level(name) for name, source in modules.items() if not source})
    return " ".join([digest([reference, contents]), *_library_versions(libraries)])


def _sources() -> list[str]:
    files = (file for file in _PACKAGE.rglob("*") if file.suffix in (".py", ".html", ".md"))
    return sorted(file.relative_to(_PACKAGE).as_posix() for file in files)


def _digest_of(sources: Iterable[str]) -> str:
    return digest([content_digest(_PACKAGE / name) for name in sources])


def _library_versions(modules: Iterable[str]) -> list[str]:
    return list(filter(None, map(_installed_version, modules)))


@cache
def _unversioned_folders(top: str) -> list[Path]:
    """Return where this name's source is, or nothing if it has a version to go by instead."""
    folders = [] if top == "patrees" else _import_folders(top)
    return [folder for folder in folders if folder.name not in ("site-packages", "dist-packages")]


def _import_folders(top: str) -> list[Path]:
    """Return the folders from which Python would import this name."""
    with suppress(ImportError, ValueError):
        if top not in sys.stdlib_module_names and (spec := util.find_spec(top)):
            found = spec.submodule_search_locations or filter(None, [spec.origin])
            return [Path(place).parent for place in found]
    return []


@cache
def _installed_version(top: str) -> str | None:
    """Return `name==version` if this name belongs to an installed library."""
    if not _import_folders(top) or _unversioned_folders(top):
        return None
    for name in _distribution_names(top):
        with suppress(metadata.PackageNotFoundError):
            return f"{name}=={metadata.version(name)}"
    return None


def _distribution_names(top: str) -> Iterator[str]:
    """Yield the names under which pip may know this module, the quick guesses first."""
    yield from _DISTRIBUTIONS.get(top, [])
    yield top
    yield from _distributions_by_module().get(top, [])
