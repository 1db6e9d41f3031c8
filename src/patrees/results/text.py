"""Numbers, names and tables, formatted and ordered for a person."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from patrees.core.errors import printable

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def number(value: float, se: float) -> str:
    """`value` with the digits that show its standard error to three figures."""
    if not math.isfinite(value):
        return str(value)
    if not 1e-7 < se < 1e12 or abs(value) >= 1e15:
        extra = math.log10(abs(value) / se) if value and 0 < se < math.inf else 0
        return f"{value:.{min(max(int(extra) + 4, 4), 16)}g}"
    return f"{value:z,.{max(2 - math.floor(math.log10(se)), 0)}f}"


def interval(lower: float, upper: float, se: float) -> str:
    return f"[{number(lower, se)}, {number(upper, se)}]"


def p_value(p: float) -> str:
    return "<0.0001" if p < 1e-4 else f"{p:.3g}"


def table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns, the first to the left and the others to the right."""
    columns: list[list[str]] = []
    for cells in zip(*rows, strict=True):
        widths, pad = list(map(_width, cells)), str.rjust if columns else str.ljust
        most = max(widths)
        columns.append([pad(c, len(c) + most - w) for c, w in zip(cells, widths, strict=True)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def with_warnings(summary: str, warnings: Sequence[str]) -> str:
    return "\n".join([summary, *(f"Warning: {printable(message)}" for message in warnings)])


def _width(text: str) -> int:
    """A terminal gives two columns to a Chinese character, and none to a combining accent."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
        for character in unicodedata.normalize("NFC", text)
        if unicodedata.category(character) not in ("Mn", "Me", "Cf")
    )


def natural_key(name: object) -> tuple[Any, ...]:
    """Numbers by value, then text with its runs of digits by value, then no name.

    Tuples are ordered by their parts in turn.
    """
    if name is None:
        return (2,)
    if isinstance(name, tuple):
        return (3, *map(natural_key, name))
    text = str(name)
    if _NUMBER.fullmatch(text):
        return (0, float(text))
    pieces = re.split(r"(\d+)", text.casefold())
    return (1, [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)])
