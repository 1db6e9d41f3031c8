"""The order in which a person expects to read names: M1, M2, M10."""

import re
from typing import Any

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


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
