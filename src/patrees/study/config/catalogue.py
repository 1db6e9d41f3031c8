"""The shipped configs, with a user's keys merged into them."""

from collections.abc import Mapping
from functools import cache, reduce
from typing import Any

from patrees.study.config import schema
from patrees.study.config.settings import COMPARISON_KEYS, EXPERIMENT_KEYS, Spec

_FILES = ("config", "further_studies", "demo", "leaderboard")
# The keys that cannot move a study's true value.
_BESIDE_THE_TRUTH = (
    *(
        "prediction",
        "features",
        "text",
        "n",
        "trials",
        "protocols",
        "methods",
        "alpha",
        "population",
    ),
    *("title", "unit", "figure", "plot", "show", "audit", "paper", "variants", "id"),
    *("cluster", "strata", "labelling", "predictions", "predicted", "shrink", "simultaneous"),
    *EXPERIMENT_KEYS,
    *COMPARISON_KEYS,
)
# These say which of the catalogue's studies it is.
_IDENTITY = ("title", "unit", "figure", "paper")
_DATA_FORMS = ({"url", "sha256", "git_blob", "file"}, {"bundled"}, {"files", "loader", "params"})


def defaults() -> Spec:
    """Return the paper's config, with the further studies, the demo and the leaderboard."""
    whole = reduce(merged, (schema.shipped(f"config/{name}.yaml") for name in _FILES))
    # The demo's file asks for the demo, when it is given as a config file.
    return {key: value for key, value in whole.items() if key != "targets"}


def shipped_study(name: str) -> Spec:
    """Return the catalogue's study of this name, which is empty if it has none."""
    return dict(_shipped_studies().get(name, {}))


@cache
def _shipped_studies() -> Spec:
    return dict(defaults()["studies"])


def with_defaults(given: Mapping[str, Any]) -> Spec:
    base, studies = defaults(), given.get("studies")
    if isinstance(studies, Mapping):
        # YAML reads a name such as 2024 as a number.
        given = {**given, "studies": {str(name): own for name, own in studies.items()}}
        for name, own in studies.items():
            if name in base["studies"] and isinstance(own, Mapping):
                base["studies"][name] = _inherited(base["studies"][name], own)
    return dict(merged(base, given))


def merged(base: Any, changes: Any) -> Any:
    """Dictionaries merge, and anything else replaces."""
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: merged(base.get(key), value) for key, value in changes.items()}}


def changed(study: Spec, changes: Mapping[str, Any]) -> Spec:
    """A variant's keys. `expected` is checked before any predictor is fitted."""
    return dict(merged(_kept(study, changes, (*_BESIDE_THE_TRUTH, "predictor")), changes))


def _inherited(entry: Spec, own: Mapping[str, Any]) -> Spec:
    """Return what a user's study takes from the catalogue's study of the same name.

    With data of its own it is no longer that study. It then takes nothing if it names its outcome,
    and otherwise the entry's columns and methods, but not its place in the paper.
    """
    kept = _kept(entry, own, _BESIDE_THE_TRUTH)
    if _origin(merged(kept, own)) == _origin(entry):
        return kept
    if any(own.get(key) for key in ("outcome", "formula", "expression")):
        # A download that is restated only in part still needs the rest.
        is_partial = isinstance(own.get("data"), Mapping) and "url" not in own["data"]
        return {"data": kept["data"]} if is_partial and "data" in kept else {}
    return {key: value for key, value in kept.items() if key not in _IDENTITY}


def _origin(study: Spec) -> list[Any]:
    """Return what decides a study's rows. A download counts by its hash, and not its address."""
    data = study.get("data")
    if isinstance(data, Mapping):
        files = data.get("files") or [data]
        hashes = [file.get("sha256") if isinstance(file, Mapping) else file for file in files]
        data = [hashes, data.get("bundled"), data.get("loader"), data.get("params")]
    return [data, study.get("generator")]


def _differing(entry: Spec, own: Mapping[str, Any]) -> set[str]:
    return {key for key in own if merged(entry.get(key), own[key]) != entry.get(key)}


def _kept(entry: Spec, own: Mapping[str, Any], beside_the_truth: tuple[str, ...]) -> Spec:
    """What still holds of a study, given some changes to it."""
    entry = dict(entry)
    if _differing(entry, own).difference(beside_the_truth):
        entry.pop("expected", None)
    if own.get("plot"):
        entry.pop("measures", None)
    old, new = entry.get("data"), own.get("data")
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        given = {key for key in new if new[key] is not None}
        if any(form & given and form.isdisjoint(old) for form in _DATA_FORMS):
            del entry["data"]
        elif new.get("sha256", old.get("sha256")) != old.get("sha256"):
            entry["data"] = {**old, "git_blob": None}
    return entry
