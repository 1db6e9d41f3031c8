"""The config's form: read leniently, then checked against the schema with a plain message."""

import copy
import datetime
import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import jsonschema
import yaml

from patrees.core.errors import InputError, suggest
from patrees.inputs.options import OPTIONS
from patrees.inputs.questions import QUESTIONS
from patrees.inputs.roles import COMBINABLE, ROLES
from patrees.study.config import layout

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED_DIGITS = re.compile(r"\d+(_\d+)+")
# A comma inside a method's brackets does not end the item.
_LIST_SEPARATOR = re.compile(r",(?![^()]*\))")
_TYPE_NAMES = {"array": "a list", "object": "a set of keys", "string": "text"}
# A study has `methods` and the config's seed, and it measures two-sided intervals.
_NOT_FOR_STUDIES = ("method", "seed", "alternative", "null")


def shipped(name: str) -> dict[str, Any]:
    """Return one of the workflow's YAML files, as a copy that the caller may change."""
    return copy.deepcopy(_parsed((layout.workflow_root() / name).read_text(encoding="utf-8")))


@cache
def _parsed(text: str) -> dict[str, Any]:
    """Every start reads these files several times, and libyaml is far quicker."""
    return dict(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))


def load() -> dict[str, Any]:
    """The schema's file, with a key for each of the library's column roles and options."""
    schema = shipped("workflow/schemas/config.schema.yaml")
    keys, shapes = of_study(schema)["properties"], schema["$defs"]
    keys["estimand"] = {"enum": list(QUESTIONS)}
    keys |= dict.fromkeys(COMBINABLE, shapes["columns"])
    for role in ROLES:
        keys.setdefault(role.name, shapes["texts" if role.many else "text"])
    for option in OPTIONS:
        if option.name not in _NOT_FOR_STUDIES:
            keys.setdefault(option.name, {})
    return schema


def of_study(schema: Mapping[str, Any]) -> dict[str, Any]:
    return dict(schema["properties"]["studies"]["additionalProperties"])


def checked(config: Mapping[str, Any], schema: Mapping[str, Any]) -> dict[str, Any]:
    tidy = tidied(config, schema)
    errors = jsonschema.Draft202012Validator(schema).iter_errors(tidy)
    # A misspelt key explains the missing one that it causes.
    error = min(errors, key=lambda e: e.validator != "additionalProperties", default=None)
    if error is not None:
        place = ".".join(map(str, error.absolute_path))
        raise InputError(f"In the config{f', at {place}' if place else ''}: {_explained(error)}")
    return dict(tidy)


def tidied(value: Any, schema: Mapping[str, Any]) -> Any:
    """Undo what YAML and --config do to values. A key set to null is dropped, unless it may be."""
    kind = _kind_meant(value, schema.get("type"))
    if isinstance(value, Mapping) and schema.get("verbatim"):
        return {key: tidied(item, {"verbatim": True}) for key, item in value.items()}
    if isinstance(value, Mapping):
        others = schema.get("additionalProperties") or {}
        known = schema.get("properties", {})
        return {
            str(key): tidied(item, known.get(str(key), others))
            for key, item in value.items()
            if item is not None or "null" in _kinds(others)
        }
    if kind == "array":
        if isinstance(value, str):
            value = [value] if "://" in value else map(str.strip, _LIST_SEPARATOR.split(value))
        items = value if isinstance(value, Iterable) else [value]
        return [tidied(item, schema["items"]) for item in items]
    if isinstance(value, datetime.date):
        return value.isoformat()
    if kind is None and isinstance(value, list):
        return [item.isoformat() if isinstance(item, datetime.date) else item for item in value]
    if kind == "string" and isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, str) and kind in ("integer", "number", "boolean", None):
        if value.lower() in ("true", "false"):
            return value.lower() == "true"
        if kind and _GROUPED_DIGITS.fullmatch(value):
            return int(value)
        # Where any type will do, as in a loader's `params`, a code such as 007 is text.
        if _NUMBER.fullmatch(value) and (kind or not re.match(r"0\d", value)):
            value = int(value) if value.lstrip("+-").isdigit() else float(value)
    if kind == "integer" and isinstance(value, float) and value.is_integer():
        return int(value)
    return "not a number" if isinstance(value, float) and value != value else value


def _kinds(schema: Mapping[str, Any]) -> list[str]:
    kinds = schema.get("type", [])
    return [kinds] if isinstance(kinds, str) else list(kinds)


def _kind_meant(value: Any, kinds: Any) -> Any:
    """Of several types, a list if the value is one, and otherwise the first."""
    if not isinstance(kinds, list):
        return kinds
    # A column's name may hold a comma, but a number cannot.
    is_listed = isinstance(value, str) and "," in value and "string" not in kinds
    is_list = is_listed or isinstance(value, list | tuple)
    return "array" if is_list and "array" in kinds else kinds[0]


def _explained(error: Any) -> str:
    value, rule = error.instance, error.validator_value
    match error.validator:
        case "additionalProperties":
            known = error.schema["properties"]
            key = next(key for key in value if key not in known)
            return f"there is no key {key!r}. {suggest(key, known)}"
        case "enum" if len(rule) == 2:
            return f"{value!r} is not allowed. Choose {rule[0]!r} or {rule[1]!r}."
        case "enum":
            return f"{value!r} is not allowed. {suggest(value, rule)}"
        case "pattern":
            return f"{value!r} is not allowed. Use {error.schema['description']}."
        case "maximum":
            return f"{value:,} is beyond the limit of {rule:,}."
        case "type":
            kinds = _kinds(error.schema)
            wanted = " or ".join(_TYPE_NAMES.get(kind, f"of the type {kind}") for kind in kinds)
            return f"{value!r} must be {wanted}."
    return f"{error.message}."
