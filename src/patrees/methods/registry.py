"""The methods by name, and the parser of labels such as `part(depth=2, interval=paper)`."""

import ast
import dataclasses
import re
from collections.abc import Callable, Container, Mapping
from contextlib import suppress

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
from patrees.methods.plugin.method import Plugin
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
_QUOTED_WORD = re.compile(r"""=\s*(['"])(\w*)\1""")
_WORDS = {"none": None, "true": True, "false": False}
_EXAMPLE = "Write it like 'ppi++' or 'part(depth=2, interval=paper)'."


def parse_method(
    label: object,
    methods: Mapping[str, type[Method]] = METHODS,
    plugins: Mapping[str, Callable[..., object]] | None = None,
) -> Method:
    """Return the method that a label names. A label is parsed, and never evaluated.

    A `Method` is returned as it is, and a function becomes a plug-in. `plugins` gives the
    functions that a label may name beside the built-in `methods`.
    """
    if isinstance(label, Method):
        return label
    if callable(label) and not isinstance(label, type):
        return _plugin_of(label, methods)
    if not isinstance(label, str):
        raise _unreadable(label)
    name, options = _split_label(label)
    if plugins and name in plugins:
        return Plugin(name, plugins[name], options)
    if label.count("(") > 1:
        raise _unreadable(label)
    # Unlike a plug-in's, a built-in method's label may come in any case, and with quoted words.
    name, options = _split_label(_QUOTED_WORD.sub(r"=\2", label.lower()))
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


def _plugin_of(function: Callable[..., object], taken_names: Container[str]) -> Plugin:
    """Name a plug-in after its function. The keywords of a `functools.partial` are its options."""
    inner, options = getattr(function, "func", function), getattr(function, "keywords", {})
    name = getattr(inner, "__name__", type(inner).__name__)
    return Plugin(f"your_{name}" if name in taken_names else name, function, options)


def _unreadable(label: object) -> InputError:
    return InputError(f"Cannot read the method {label!r}. {_EXAMPLE}")


def _split_label(label: str) -> tuple[str, dict[str, object]]:
    """Return the name and the options in `name` or `name(option=value, …)`."""
    match = _LABEL.fullmatch(label.strip())
    if match is None:
        raise _unreadable(label)
    options: dict[str, object] = {}
    for argument in filter(str.strip, _ARGUMENT.findall(match[2] or "")):
        option, equals, text = (part.strip() for part in argument.partition("="))
        if not equals or option in options:
            raise InputError(
                f"Cannot read {argument.strip()!r} in the method {label!r}. {_EXAMPLE}"
            )
        options[option] = _value(text)
    return match[1], options


def _value(text: str) -> object:
    """Read an option's value as a number, a Python literal or one of `_WORDS`, or else as text."""
    for read in (int, float, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError):
            return read(text)
    return _WORDS.get(text.lower(), text)
