"""The methods by name, and the parser of labels such as `part(depth=2, interval=paper)`."""

import ast
import dataclasses
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from patrees.core.errors import InputError, suggest
from patrees.methods.auto.method import Auto
from patrees.methods.classical import Classical
from patrees.methods.competitors.bootstrap import PPBoot
from patrees.methods.competitors.cross_fitted import CrossPPI, RePPI
from patrees.methods.competitors.stratified import Stratified
from patrees.methods.method import Method
from patrees.methods.paq.method import PAQ
from patrees.methods.part.method import PART
from patrees.methods.partition import Partition
from patrees.methods.plugin import Plugin
from patrees.methods.ppi import PPI, PPIPlusPlus

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        *(Auto, Classical, PPI, PPIPlusPlus, Partition, PART, PAQ),
        *(Stratified, RePPI, CrossPPI, PPBoot),
    )
}

_LABEL = re.compile(r"([^\s()]+)\s*(?:\((.*)\))?", re.DOTALL)
# A comma inside quotes or brackets does not end an option.
_ARGUMENT = re.compile(r"""(?:'[^']*'|"[^"]*"|\[[^]]*\]|\([^)]*\)|[^,])+""")
_WORDS = {"none": None, "true": True, "false": False}
_EXAMPLE = "Write it like 'ppi++' or 'part(depth=2, interval=paper)'."


def parse_method(
    label: Any,
    methods: Mapping[str, type[Method]] = METHODS,
    plugins: Mapping[str, Callable[..., Any]] | None = None,
) -> Method:
    """The method that a label names, or that a function is. A label is never evaluated."""
    if isinstance(label, Method):
        return label
    if callable(label) and not isinstance(label, type):
        function, options = getattr(label, "func", label), getattr(label, "keywords", {})
        name = getattr(function, "__name__", type(function).__name__)
        return Plugin(f"your_{name}" if name in methods else name, label, options)
    name, options = split_label(label)
    if plugins and name in plugins:
        return Plugin(name, plugins[name], options)
    # The built-in methods' words are free of case and quotes.
    if label.count("(") > 1:
        raise InputError(f"Cannot read the method {label!r}. {_EXAMPLE}")
    name, options = split_label(re.sub(r"""=\s*(['"])(\w*)\1""", r"=\2", label.lower()))
    if name not in methods:
        raise InputError(
            f"There is no method {name!r}. {suggest(name, [*methods, *(plugins or ())])}"
        )
    known = [option.name for option in dataclasses.fields(methods[name])]
    for option in options:
        if option not in known:
            hint = suggest(option, known) if known else "It takes none."
            raise InputError(f"The method {name!r} has no option {option!r}. {hint}")
    return methods[name](**options)


def split_label(label: object) -> tuple[str, dict[str, Any]]:
    """A label's name, and its options with their types."""
    match = _LABEL.fullmatch(label.strip()) if isinstance(label, str) else None
    if match is None:
        raise InputError(f"Cannot read the method {label!r}. {_EXAMPLE}")
    options: dict[str, Any] = {}
    for argument in filter(str.strip, _ARGUMENT.findall(match[2] or "")):
        option, equals, text = (part.strip() for part in argument.partition("="))
        if not equals or option in options:
            raise InputError(
                f"Cannot read {argument.strip()!r} in the method {label!r}. {_EXAMPLE}"
            )
        options[option] = _value(text)
    return match[1], options


def _value(text: str) -> object:
    for read in (int, float, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError):
            return read(text)
    return _WORDS.get(text.lower(), text)
