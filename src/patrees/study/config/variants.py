"""A study's sweep: each variant's whole settings, and its label."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from patrees.core.errors import InputError, suggest
from patrees.study.config import catalogue, schema, validation
from patrees.study.config.settings import Spec, first_of

# A study has one figure and one count of trials. Every other key can be swept.
_FIXED = (
    *("title", "unit", "figure", "show", "plot", "paper", "x", "measures"),
    *("trials", "protocols", "audit", "variants"),
)
_UNSET_MEANS: Spec = {"prediction_noise": 0, "prediction_bias": 0, "selection": {"strength": 0}}


def swept(name: str, given: Spec, form: Spec, plugins: Mapping[str, str]) -> Spec:
    """The settings that all variants share, and under `variants` the rest of each one's."""
    base = {key: value for key, value in given.items() if key != "variants"}
    if base.get("protocols") is None and any(
        keys.get("selection") for keys in [base, *(given.get("variants") or [])]
    ):
        base["protocols"] = ["fresh"]
    if given.get("variants") is None:
        study = validation.completed(name, schema.tidied(base, form), plugins)
        if study.get("x", "n") != "n":
            raise InputError(f"`x` is {study['x']!r}, but no `variants` sweep it.")
        return study | validation.shown([study], plugins)
    variants, changed = [], []
    for number, changes in enumerate(given["variants"], 1):
        try:
            texts, keys = _variant(base, changes, form)
            changed.append(texts)
            label = _label(texts)
            variants.append({"variant": label} | validation.completed(name, keys, plugins))
        except InputError as error:
            raise InputError(f"In variant {number}: {error}") from None
    _require_distinct(variants)
    shared = {
        key: value
        for key, value in variants[0].items()
        if key != "variant" and all(each.get(key) == value for each in variants)
    }
    if len({"generator" in each for each in variants}) > 1:
        raise InputError("A study cannot sweep from a generator to a table. Make two studies.")
    if shared["plot"] == "coverage_bound" and "alpha" not in shared:
        raise InputError("The plot 'coverage_bound' is for one alpha, so 'alpha' cannot be swept.")
    own = [{key: each[key] for key in each if key not in shared} for each in variants]
    return (
        shared | validation.shown(variants, plugins) | _axis(variants, changed) | {"variants": own}
    )


def _axis(variants: list[Spec], changed: list[dict[str, str]]) -> Spec:
    """Return the key of the `axis`, and in `sweep` each variant's place on it and its line.

    `changed` has what each variant sets. With one `n` and one swept key, that key is the default.
    """
    first, swept_keys = variants[0], list(dict.fromkeys(key for each in changed for key in each))
    x = first.get("x")
    if x is None and len(swept_keys) == 1 and first["plot"] == "width_and_coverage":
        has_one_n = all(each.get("n") == first.get("n", [])[:1] for each in variants)
        is_numeric = all(_is_number(_value_at(each, swept_keys[0])) for each in variants)
        x = swept_keys[0] if has_one_n and is_numeric and swept_keys != ["n"] else None
    if x in (None, "n"):
        return {}
    spellings = {x, f"generator.{x}", x.removeprefix("generator.")}
    if spellings.isdisjoint(swept_keys):
        raise InputError(f"`x` is {x!r}, which no variant sets. {suggest(x, swept_keys)}")
    path = x if x in swept_keys else min(spellings.intersection(swept_keys))
    places = [_value_at(each, path) for each in variants]
    if not all(map(_is_number, places)):
        places = ["default" if place is None else _text(place) for place in places]
    lines = (
        _label({k: text for k, text in each.items() if k not in spellings}) for each in changed
    )
    variant_labels = (each["variant"] for each in variants)
    return {
        "axis": x,
        "sweep": [list(each) for each in zip(variant_labels, places, lines, strict=True)],
    }


def _value_at(variant: Spec, path: str) -> Any:
    """Return the value of a key such as `selection.strength`, or of a generator's parameter."""
    value: Any = _UNSET_MEANS | variant.get("generator", {}) | variant
    for key in path.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _label(texts: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={text}" for key, text in texts.items())


def _variant(base: Spec, changes: Spec, form: Spec) -> tuple[dict[str, str], Spec]:
    """Return what the variant sets, as text by key, and its whole settings."""
    if key := first_of(_FIXED, changes):
        raise InputError(f"The key {key!r} cannot be swept. Set it for the whole study.")
    is_simulated = base.get("generator") is not None
    # A generator's parameters may stand alone, as in {noise: 0.1}.
    # The study's own `shift` is a word, so a number under that name is a parameter too.
    study_keys = set(form["properties"]) - (
        {"shift"} if _is_number(changes.get("shift")) else set()
    )
    loose = {key: changes[key] for key in changes if is_simulated and key not in study_keys}
    keys = catalogue.changed(base, {key: changes[key] for key in changes if key not in loose})
    keys = schema.checked(catalogue.merged(keys, {"generator": loose} if loose else {}), form)
    texts = {}
    for key, change in changes.items():
        if key in loose or (is_simulated and key == "unlabelled_rows"):
            if change is not None:
                value = _value_at(keys, key)
                texts[key] = f"{value:g}" if _is_number(value) else _text(value)
        elif not (is_simulated and key in ("n", "methods")):
            texts |= dict(_pairs(key, change, keys.get(key)))
    return texts, keys


def _pairs(path: str, change: Any, value: Any) -> Iterator[tuple[str, str]]:
    """What the variant sets, in the form in which it was understood."""
    if isinstance(change, Mapping) and isinstance(value, Mapping) and "url" not in value:
        for key, item in change.items():
            yield from _pairs(f"{path}.{key}", item, value.get(str(key)))
    else:
        yield path, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, Mapping) and "url" in value:
        # An address may hold a password.
        return f"{validation.download(dict(value))['file']} ({value['sha256'][:8]})"
    return "none" if value is None else re.sub(r"\s+", " ", str(value))


def _require_distinct(variants: list[Spec]) -> None:
    """A generator's variants may share a label, if they differ only in `n` and `methods`."""
    variant_labels = [each["variant"] for each in variants if "generator" not in each]
    for label in variant_labels:
        if variant_labels.count(label) > 1:
            raise InputError(f"Two variants are both {label or 'empty'!r}. Remove one.")
