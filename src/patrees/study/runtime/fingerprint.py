"""The version of what a job runs: its source files and its libraries.

Snakemake reruns a job when its parameters change, but it does not see an imported module. So each
rule has this version as a parameter.
"""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata, util
from pathlib import Path

from patrees.study.config.settings import Spec, Study, name_in
from patrees.study.runtime import user_code
from patrees.study.runtime.imports import follow_imports, imported_names, top_level
from patrees.study.simulation.methods import STUDY_METHODS

_SOURCE = Path(__file__).parents[3]
# These import every method, but a job depends only on the ones that it runs.
_METHOD_LISTS = {
    "patrees",
    "patrees.methods.registry",
    "patrees.study.simulation.methods",
    __name__,
}
_PLUGIN = "patrees.methods.plugin.method"
# Looking these up by their module would read the file list of every installed package.
_DISTRIBUTIONS = {
    "PIL": ["pillow"],
    "sklearn": ["scikit-learn"],
    "xgboost": ["xgboost-cpu"],
    "yaml": ["PyYAML"],
}
# Other libraries compute through these, so they count even where no source names them.
_BASE_LIBRARIES = {"numpy", "scipy"}
_DIGEST_CHARACTERS = 16
_distributions_by_module = cache(metadata.packages_distributions)


@dataclass(frozen=True)
class _Version:
    """A hash of some source files, and their libraries, each as `name==version`."""

    digest: str
    libraries: list[str]

    def __str__(self) -> str:
        return " ".join([self.digest, *self.libraries])


def code_version(stage: str, settings: Spec) -> str:
    """Return a text that changes with a job's code, ours or a user's, and with its libraries."""
    modules = frozenset({f"patrees.study.stages.{stage}", *_method_modules(settings)})
    versions = [_version_of_patrees(modules), *map(_version_of_user_code, _references(settings))]
    return " ".join(map(str, versions))


def estimators_digest() -> str:
    """Return a hash that changes with any code of ours that could change a trial."""
    methods = (method.__module__ for method in STUDY_METHODS.values())
    return _version_of_patrees(frozenset(["patrees.study.stages.trials", *methods])).digest


def entry_digest(entry: Study) -> str:
    """Return a hash of all that could move a leaderboard's rows, but for the count of trials."""
    jobs = [("prepare", entry.prepare_settings()), ("calibrate", {})]
    jobs += [("predict", entry.predict_settings())] if entry.get("predictor") else []
    jobs += [("trials", entry.trial_settings("main", 0, 0, tag)) for tag in entry.batches("main")]
    text = json.dumps([(spec, code_version(stage, spec)) for stage, spec in jobs], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_CHARACTERS]


def _blocks(settings: Spec) -> list[Spec]:
    """Return the parts of a job's settings that name its methods and its generators."""
    return [*settings.get("grid", []), *settings.get("variants", [])]


def _method_modules(settings: Spec) -> set[str]:
    names = {name_in(label) for block in _blocks(settings) for label in block.get("methods", [])}
    return {STUDY_METHODS[name].__module__ if name in STUDY_METHODS else _PLUGIN for name in names}


def _references(settings: Spec) -> list[str]:
    """Return a job's plug-ins, loader, model and generators, except those that are built in."""
    data = settings.get("data")
    loader = data.get("loader") if isinstance(data, dict) else None
    named = [*settings.get("plugins", {}).values(), loader, settings.get("model")]
    named += [block["generator"]["name"] for block in _blocks(settings) if block.get("generator")]
    return [
        reference
        for reference in dict.fromkeys(named)
        if reference and not reference.isidentifier()
    ]


@cache
def _version_of_patrees(modules: frozenset[str]) -> _Version:
    return _version(follow_imports(modules, _source_folders, not_followed=_METHOD_LISTS))


def _version_of_user_code(reference: str) -> _Version:
    file = user_code.source_file(reference)
    if file is None:
        return _version(follow_imports([reference.partition(":")[0]], _source_folders))
    imported = follow_imports(
        imported_names(file.read_bytes()), lambda top: [file.parent, *_source_folders(top)]
    )
    return _version({**imported, str(file): file})


def _version(file_by_module: Mapping[str, Path | None]) -> _Version:
    files = {file for file in file_by_module.values() if file}
    templates = {page for file in files for page in file.parent.glob(f"{file.stem}.html")}
    # Sorted by content, so that moving the checkout reruns nothing.
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files | templates)
    digest = hashlib.sha256(b"".join(digests)).hexdigest()[:_DIGEST_CHARACTERS]

    without_source = {top_level(module) for module, file in file_by_module.items() if not file}
    libraries = (without_source | _BASE_LIBRARIES) - {"patrees", *sys.stdlib_module_names}
    return _Version(digest, list(filter(None, map(_installed_version, sorted(libraries)))))


def _source_folders(top: str) -> list[Path]:
    """Return where this name's source is, or nothing if it has a version to go by instead."""
    return [_SOURCE] if top == "patrees" else _unversioned_folders(top)


@cache
def _unversioned_folders(top: str) -> list[Path]:
    folders = _import_folders(top)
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
