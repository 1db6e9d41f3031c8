"""A figure's lines. Dashes, with shades or fills, tell apart those that share a method's pen."""

from collections import Counter
from typing import Any

import pandas as pd

from patrees.results.drawing.pens import Pen, background, ink, method_pen, mix
from patrees.study.figures.content import variant_name

_DASHES = [(5, 1.5), (4, 1.2, 1, 1.2), (2.2, 2.2), (9, 1.5)]
_HALVES = ["left", "right", "bottom", "top"]


def series(rows: pd.DataFrame) -> list[tuple[pd.DataFrame, Pen]]:
    """The rows and the pen of a line for each variant and method. No two are alike."""
    lines = []
    for (variant, method), own in rows.groupby(["variant", "method"], sort=False):
        pen = method_pen(method)
        if variant:
            pen["label"] += f", {variant_name(variant)}"
        lines.append((own.sort_values("x" if "x" in own else "n"), pen))
    _tell_apart([pen for _, pen in lines])
    return lines


def _tell_apart(pens: list[Pen]) -> None:
    is_one_method = len({(pen["color"], pen["marker"]) for pen in pens}) == 1
    kinds = [(pen["color"], pen["markerfacecolor"]) for pen in pens]
    counts, strokes, symbols = Counter(kinds), Counter[Any](), Counter[Any]()
    for pen, kind in zip(pens, kinds, strict=True):
        colour, face = kind
        place, repeat = strokes[kind], symbols[kind, pen["marker"]]
        strokes[kind] += 1
        symbols[kind, pen["marker"]] += 1
        if place:
            pen["linestyle"] = 0, _dashes(place)
        if is_one_method and counts[kind] > 1:
            pen["color"] = _shade(colour, place / (counts[kind] - 1))
            pen["markerfacecolor"] = pen["color"] if face == colour else face
        elif repeat:
            # A study with one n has no line to dash.
            pen["markersize"] *= 1.2
            pen["fillstyle"] = _HALVES[(repeat - 1) % len(_HALVES)]
            pen["markerfacecoloralt"] = mix(colour, background(), 0.9 if face == colour else 0.5)


def _dashes(place: int) -> tuple[float, ...]:
    if place <= len(_DASHES):
        return _DASHES[place - 1]
    return (4, 1.2, *(1, 1.2) * (place - len(_DASHES) + 1))


def _shade(colour: str, depth: float) -> str:
    """From pale at 0 to deep at 1."""
    if colour == ink():
        return mix(colour, background(), 0.65 * (1 - depth))
    amount = depth - 0.25
    return mix(colour, ink() if amount > 0 else background(), abs(amount))
