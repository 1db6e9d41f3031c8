"""Estimates with their intervals, a row for each, beside the labels-only interval."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from patrees._results.text import level, printable
from patrees.study.figures import style

_MOST_ROWS = 150
_MOST_PANELS = 24
_COLOUR = "#0072B2"


def interval_plot(table: pd.DataFrame, title: str, outcome: str, paths: Sequence[Path]) -> None:
    """Terms have units of their own, so each gets a panel. Groups or methods share one."""
    axis = f"{'Odds ratio' if 'numerator' in table else 'Mean'} of {outcome}"
    panels = [("", table)]
    if "term" in table:
        panels = [(printable(term), rows) for term, rows in table.groupby("term", sort=False)]
    if len(panels) > _MOST_PANELS or len(table) > _MOST_ROWS:
        panels = [(name, rows.head(_MOST_ROWS)) for name, rows in panels[:_MOST_PANELS]]
        title += f" (the first {sum(len(rows) for _, rows in panels)} of {len(table):,} rows)"
    height = 1.1 + sum(0.6 + 0.3 * len(rows) for _, rows in panels)
    with style.drawing(title, paths, height) as figure:
        for axes, (name, rows) in zip(
            figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True
        ):
            _panel(axes, rows)
            axes.set_xlabel(f"Coefficient of {name}" if name else printable(axis))
        interval = f"{level(table['alpha'].iloc[0])} interval"
        handles = [
            Line2D([], [], color=_COLOUR, marker="o", label=f"Estimate and {interval}"),
            Line2D([], [], color=style.GREY, marker="|", linewidth=0.8, label="Labels only"),
        ]
        figure.legend(handles=handles, loc="outside lower center", ncols=2)


def _panel(axes: Axes, rows: pd.DataFrame) -> None:
    place = np.arange(len(rows))
    sets = (("", -0.1, _COLOUR, "o", 1.8), ("labels_only_", 0.18, style.GREY, "|", 0.8))
    columns = [f"{prefix}{name}" for prefix, *_ in sets for name in ("estimate", "lower", "upper")]
    values = rows[columns].to_numpy(dtype=float)
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    margin = 0.08 * (high - low) or max(abs(high) * 0.1, 0.1)
    edges = low - margin, high + margin
    for prefix, offset, colour, marker, width in sets:
        # An open end runs to the edge of the panel.
        lower, upper = (rows[f"{prefix}{end}"].clip(*edges) for end in ("lower", "upper"))
        axes.hlines(place + offset, lower, upper, colour, linewidth=width)
        axes.plot(rows[f"{prefix}estimate"], place + offset, marker, color=colour)
    for row in place[rows["estimate"].isna()]:
        axes.text(low, row, "no answer", va="center", color=style.GREY, style="italic")
    names = rows["group" if "group" in rows else "method"]
    axes.set_yticks(place, [textwrap.fill(printable(name), 32, max_lines=2) for name in names])
    axes.set(xlim=edges, ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
