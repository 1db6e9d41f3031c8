"""The look that all figures share: a method has the same colour and marker everywhere."""

import re
import textwrap
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from patrees._files import replacing
from patrees._results.text import level, printable

WIDTH_INCHES = 7.2
GREY = "#777777"

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
_BY_NAME = {
    "classical": (GREY, "X", "Classical"),
    "ppi": ("#882255", "P", "PPI"),
    "ppi++": ("#D55E00", "s", "PPI++"),
    "partition": ("#999933", "h", "Partition"),
    "part_printed": ("#AA4499", "X", "PART with the printed variance"),
    "paq": ("#CC79A7", "p", "PAQ"),
    "auto": ("#000000", "*", "auto"),
}
_BY_DEPTH = [("#56B4E9", "v"), ("#0072B2", "o"), ("#009E73", "^"), ("#E69F00", "D")]
_FURTHER = [
    ("#332288", "<"),
    ("#44AA99", ">"),
    ("#661100", "d"),
    ("#117733", "H"),
    ("#6699CC", "8"),
]
_RC: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "figure.titlesize": 10,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#EBEBEB",
    "axes.axisbelow": True,
    "figure.constrained_layout.wspace": 0.05,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.2,
    # A user's $a_b$ is text, not mathematics.
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "savefig.dpi": 220,
}


@contextmanager
def drawing(title: str, paths: Sequence[Path], height: float = 3.3) -> Iterator[Figure]:
    """A figure that is saved to each of `paths`, in the format that its ending names."""
    with mpl.style.context(["default", _RC]):
        figure = Figure((WIDTH_INCHES, height), layout="constrained")
        figure.suptitle(textwrap.fill(printable(title), 85, max_lines=3))
        yield figure
        for path in paths:
            kind = path.suffix.lower().lstrip(".")
            undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
            with replacing(path) as temporary:
                figure.savefig(temporary, format=kind, metadata=undated)


def method_style(label: str) -> dict[str, Any]:
    """Hollow markers on a dotted line mark a `full` interval, beside the paper's own."""
    name, options = label.partition("(")[0], dict(re.findall(r"(\w+)=(\w+)", label))
    interval, depth = options.pop("interval", None), int(options.get("depth", 0))
    colour, marker, shown = _BY_NAME.get(name) or (*_BY_DEPTH[min(depth, 3)], "PART")
    if options.get("degree") == "1":
        del options["degree"]
    if options.keys() - {"depth"} or depth >= len(_BY_DEPTH):
        colour, marker = _FURTHER[zlib.crc32(f"{name}{options}".encode()) % len(_FURTHER)]
    details = [f"{key} {value}" for key, value in options.items()]
    style: dict[str, Any] = {
        "color": colour,
        "marker": marker,
        "label": ", ".join([shown, *details]),
    }
    if interval is not None:
        style["label"] += f" ({interval})"
    if interval == "full":
        style |= {"markerfacecolor": "white", "linestyle": (0, (1, 1))}
    return style | ({"markersize": 6.5, "zorder": 5} if name == "auto" else {})


def series(rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each line's rows and style: a line for each method, or for each variant if there are any."""
    variants = list(rows["variant"].unique())
    for (variant, method), own in rows.groupby(["variant", "method"], sort=False):
        style = method_style(method)
        if variant:
            place = variants.index(variant)
            name = variant.replace("noise=", "σ = ")
            style |= {
                "color": mpl.colormaps["viridis"](0.85 * place / max(len(variants) - 1, 1)),
                "marker": "osD^v<>"[place % 7],
                "label": f"{style['label']}, {name}",
            }
        yield own.sort_values("n"), style


def label_axis(axes: Axes, sizes: pd.Series) -> None:
    """A logarithmic axis of labels, ticked at the sizes that were tried where there is room."""
    distinct = sorted(set(sizes))
    axes.set_xscale("log")
    room, shown = (distinct[-1] / distinct[0]) ** 0.125, [distinct[-1]]
    for size in reversed(distinct[:-1]):
        if shown[-1] / size >= room:
            shown.append(size)
    axes.set_xticks(distinct, [f"{size:,}" if size in shown else "" for size in distinct])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("Labelled rows, n")


def coverage_axis(axes: Axes, alpha: float) -> None:
    nominal = f"Nominal {level(alpha)}"
    axes.axhline(1 - alpha, color=GREY, linestyle="--", linewidth=1, label=nominal, zorder=1)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    axes.set_ylabel("Coverage")
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.005))


def legend_below(figure: Figure, axes: Axes, columns: int = 3) -> None:
    handles, labels = axes.get_legend_handles_labels()
    fits_one_line = sum(len(label) + 8 for label in labels) < 110
    figure.legend(
        handles, labels, loc="outside lower center", ncols=len(labels) if fits_one_line else columns
    )


def plot_with_errors(
    axes: Axes,
    rows: pd.DataFrame,
    column: str,
    errors: Any,
    style: dict[str, Any],
    shift: float = 1.0,
) -> None:
    x = rows["n"] * shift
    axes.vlines(x, rows[column] - errors, rows[column] + errors, style["color"], linewidth=0.7)
    axes.plot(x, rows[column], **style)


def shifts(count: int, sizes: pd.Series) -> list[float]:
    """Factors that move each line a little sideways, so that error bars do not hide each other."""
    span = max(sizes.max() / sizes.min(), 2)
    step = min(0.011, 0.055 / count)
    return [float(span ** (step * (place - (count - 1) / 2))) for place in range(count)]
