"""The choices that are not columns. The checks, the flags and the config follow from this table."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from patrees.core.errors import InputError
from patrees.estimands.score import FAMILIES
from patrees.inputs.formula import Formula
from patrees.methods.labels import parse_method
from patrees.methods.method import require_choice

_SMALLEST_ALPHA = 1e-100


class Option(NamedTuple):
    """`check` gives a value in its standard form, and `from_text` reads a flag's."""

    name: str
    default: Any
    check: Callable[[Any], Any]
    help: str
    metavar: str | None = None
    from_text: Callable[[str], Any] = str


def _choice(name: str, choices: tuple[str, ...], help: str) -> Option:
    def check(value: Any) -> Any:
        require_choice(name, value, choices)
        return value

    return Option(name, choices[0], check, help, f"{{{','.join(choices)}}}")


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _alpha(alpha: Any) -> float:
    if not (_is_real(alpha) and _SMALLEST_ALPHA <= alpha < 1):
        raise InputError(
            f"alpha must lie strictly between 0 and 1, not {alpha!r}. For a 95% interval, use 0.05."
        )
    return float(alpha)


def _null(null: Any) -> float | None:
    if null is not None and not (_is_real(null) and math.isfinite(null)):
        raise InputError(f"null must be a finite number, not {null!r}.")
    return None if null is None else float(null)


def _bounds(bounds: Any) -> tuple[float, float]:
    """Text such as `1,5` or `0,` is how a flag or a config may give them."""
    ends = (None, None) if bounds is None else bounds
    try:
        if isinstance(ends, str):
            words = (word.strip().lower() for word in ends.split(","))
            ends = [None if word in ("", "none", "null") else word for word in words]
        low, high = (
            side * math.inf if end is None else float(end)
            for side, end in zip((-1, 1), ends, strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"bounds must be two numbers, low and high, or None for an open end, not {bounds!r}."
        ) from None
    if not low < high:
        raise InputError(f"bounds must go from low to high, not from {low:g} to {high:g}.")
    return low, high


def _levels(q: Any) -> float | tuple[float, ...]:
    """A tuple asks for a result for each."""
    try:
        if isinstance(q, str):
            q = [float(word) for word in q.split(",")] if "," in q else float(q)
        is_list = not _is_real(q)
        levels = list(q) if is_list else [q]
    except (TypeError, ValueError):
        levels = []
    if not (levels and all(_is_real(level) and 0 < level < 1 for level in levels)):
        raise InputError(f"q must lie strictly between 0 and 1, as 0.5 for the median, not {q!r}.")
    return tuple(dict.fromkeys(map(float, levels))) if is_list else float(q)


def _switch(name: str, help: str) -> Option:
    def check(value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {value!r}.")
        return bool(value)

    return Option(name, False, check, help)


def _seed(rng: Any) -> int:
    if isinstance(rng, Integral) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise InputError(
            f"The seed (rng) must be a whole number from 0 up or a NumPy Generator, not {rng!r}."
        ) from None


OPTIONS = (
    Option(
        "formula",
        None,
        lambda text: None if text is None else Formula(text),
        'such as "y ~ a * C(b)"; a formula is code, so use only your own',
    ),
    Option(
        "method",
        "auto",
        parse_method,
        "auto (the default), classical, ppi, ppi++, partition, part, paq, stratified, reppi, "
        "cross-ppi or ppboot; with options: 'part(depth=2)'",
        "M",
    ),
    Option("alpha", 0.05, _alpha, "0.05, the default, gives a 95% interval", "A", float),
    _choice(
        "alternative",
        ("two-sided", "less", "greater"),
        "less gives an upper bound, greater a lower one",
    ),
    _choice("population", ("infinite", "finite"), "finite estimates the value on these very rows"),
    Option(
        "null",
        None,
        _null,
        "the value that the p-value tests (0, or 1 for an odds ratio)",
        "X",
        float,
    ),
    Option(
        "bounds", None, _bounds, "the outcome's possible range; an end may be blank", "LOW,HIGH"
    ),
    _choice("family", tuple(FAMILIES), "coefficients are on the scale of its link"),
    Option("q", 0.5, _levels, "the share of rows at or below it, or several as 0.1,0.9", "Q"),
    Option("baseline", None, lambda group: group, "the group to subtract; else the first", "GROUP"),
    _switch("shrink", "pull thin groups together; intervals then hold only on average"),
    _switch("simultaneous", "widen the intervals so that all hold together"),
    Option("seed", 0, _seed, "the seed of auto's trees", "S", int),
)
