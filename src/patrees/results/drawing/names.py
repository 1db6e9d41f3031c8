"""What figures and tables call a method, a variant, a level and a missing group."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import pandas as pd

from patrees.core.errors import level

_NAMES = {
    "classical": "Classical",
    "ppi": "PPI",
    "ppi++": "PPI++",
    "partition": "Partition",
    "part": "PART",
    "part_printed": "PART with the printed variance",
    "paq": "PAQ",
    "stratified": "Stratified PPI",
    "reppi": "RePPI",
    "cross-ppi": "Cross-PPI",
    "ppboot": "PPBoot",
}
# The options that a method's title leaves unsaid.
_IMPLIED_OPTIONS = {"paq": ("degree=1",)}
_PLUGINS: ContextVar[Mapping[str, Mapping[str, Any]] | None] = ContextVar("plugins", default=None)


@contextmanager
def showing_plugins(spec: Mapping[str, Any]) -> Iterator[None]:
    """Within this, as within a Matplotlib style, plug-ins appear as `spec` says."""
    token = _PLUGINS.set(spec.get("plugin_appearances"))
    try:
        yield
    finally:
        _PLUGINS.reset(token)


def plugin_appearances() -> Mapping[str, Mapping[str, Any]]:
    """Return the config's plug-ins in order, each with any `title` and `colour`."""
    return _PLUGINS.get() or {}


class MethodParts(NamedTuple):
    """A method's standard spelling, such as `part(depth=2)`, taken apart without knowing it."""

    name: str
    options: tuple[str, ...]
    interval: str

    @classmethod
    def read(cls, method: str) -> "MethodParts":
        name, _, rest = method.partition("(")
        options = [option.strip() for option in rest.removesuffix(")").split(",")]
        interval = next((kind for kind in ("paper", "full") if f"interval={kind}" in options), "")
        implied = {"", f"interval={interval}", *_IMPLIED_OPTIONS.get(name, ())}
        return cls(name, tuple(option for option in options if option not in implied), interval)


def method_name(method: str) -> str:
    name, options, interval = MethodParts.read(method)
    title = plugin_appearances().get(name, {}).get("title") or _NAMES.get(name, name)
    words = [title, *(option.replace("=", " ", 1) for option in options)]
    return ", ".join(words) + (f" ({interval})" if interval else "")


def levels(rows: pd.DataFrame) -> str:
    """Like `95%`, or `90% or 95%` where the variants differ."""
    return " or ".join(map(level, rows["alpha"].unique()))
