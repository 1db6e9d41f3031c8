"""A line's *pen*: its colour, marker and dashes, as Matplotlib's keywords.

They follow from a method's name and options, or from a plug-in's place in the config, so they are
the same in every figure.
"""

import colorsys
import hashlib
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex, to_rgb, to_rgba

from patrees.results.drawing.names import MethodParts, method_name, plugin_appearances

Pen = dict[str, Any]
GREY = "#777777"

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol. None is the text's colour.
_KNOWN: dict[tuple[str, ...], tuple[str | None, Any]] = {
    ("auto",): (None, "*"),
    ("classical",): (GREY, "X"),
    ("ppi",): ("#882255", "P"),
    ("ppi++",): ("#D55E00", "s"),
    ("partition",): ("#999933", "h"),
    ("part", "depth=0"): ("#56B4E9", "v"),
    ("part", "depth=1"): ("#0072B2", "o"),
    ("part", "depth=2"): ("#009E73", "^"),
    ("part", "depth=3"): ("#E69F00", "D"),
    ("part", "depth=cv"): ("#44AA99", "d"),
    ("stratified",): ("#CC6677", "<"),
    ("reppi",): ("#762A83", ">"),
    ("cross-ppi",): ("#117733", (4, 1, 45)),
    ("ppboot",): ("#666633", (6, 1, 0)),
    ("part_printed", "depth=1"): ("#AA4499", "X"),
    ("paq",): ("#CC79A7", "p"),
    ("paq", "degree=2"): ("#004488", "H"),
    ("paq", "degree=3"): ("#997700", "8"),
}
# Matplotlib draws lines at a z-order of 2. The default method goes above the others.
_LINE_LAYER = 2
_LAYERS = {"auto": 5}
_FURTHER_COLOURS = ["#332288", "#33BBEE", "#661100", "#225522", "#EE3377", "#DDAA33", "#9970AB"]
_FURTHER_MARKERS = ["<", ">", "d", (4, 1, 0), (4, 1, 45), (6, 1, 0)]
_PLUGIN_MARKERS = ["D", "o", "v", "h", "^", "p", "d", "<"]


def method_pen(method: str) -> Pen:
    """Hollow markers on a dotted line mark a `full` interval, beside the paper's own."""
    name, options, interval = MethodParts.read(method)
    colour, marker = _colour_and_marker(name, options)
    is_spiky = marker in ("*", "X", "P") or isinstance(marker, tuple)
    # Some styles draw no edge, which would leave nothing of a hollow marker.
    edge = max(mpl.rcParams["lines.markeredgewidth"], 0.8)
    return {
        "color": colour,
        "marker": marker,
        "markersize": mpl.rcParams["lines.markersize"] * (1.4 if is_spiky else 1),
        "markeredgewidth": edge * (0.5 if is_spiky else 1),
        "markerfacecolor": background() if interval == "full" else colour,
        "linestyle": (0, (1, 1)) if interval == "full" else "-",
        "zorder": _LAYERS.get(name, _LINE_LAYER),
        "label": method_name(method),
    }


def _colour_and_marker(name: str, options: tuple[str, ...]) -> tuple[str, Any]:
    if name in (plugins := plugin_appearances()):
        place = list(plugins).index(name)
        colour = plugins[name].get("colour") or visible(_plugin_colour(place))
        return to_hex(colour), _PLUGIN_MARKERS[place % len(_PLUGIN_MARKERS)]
    digest = hashlib.sha256(",".join([name, *options]).encode()).digest()
    known, marker = _KNOWN.get((name, *options)) or (
        _FURTHER_COLOURS[digest[0] % len(_FURTHER_COLOURS)],
        _FURTHER_MARKERS[digest[1] % len(_FURTHER_MARKERS)],
    )
    return visible(known) if known else ink(), marker


def _plugin_colour(place: int) -> str:
    """Past the palette's end, hues step by the golden angle, and so never repeat."""
    if place < len(_FURTHER_COLOURS):
        return _FURTHER_COLOURS[place]
    return to_hex(colorsys.hsv_to_rgb(place * (3 - 5**0.5) / 2 % 1, 0.8, 0.7))


def ink() -> str:
    return to_hex(mpl.rcParams["text.color"])


def visible(colour: str) -> str:
    """On a dark background, a dark colour is lightened."""
    if _lightness(background()) > 0.5:
        return colour
    return mix(colour, "white", max(0.55 - _lightness(colour), 0))


def background() -> str:
    layers = [mpl.rcParams["axes.facecolor"], mpl.rcParams["figure.facecolor"], "white"]
    return to_hex(next(colour for colour in layers if to_rgba(colour)[3]))


def _lightness(colour: str) -> float:
    return float(np.dot(to_rgb(colour), (0.3, 0.59, 0.11)))


def mix(colour: str, other: str, amount: float) -> str:
    return to_hex(tuple(np.average([to_rgb(colour), to_rgb(other)], 0, [1 - amount, amount])))
