"""Width beside coverage, as in the paper's Figures 2 to 9."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from patrees._results.text import printable
from patrees.study.figures import style
from patrees.study.settings import Spec

_PROTOCOLS = {"pool": "labels kept from the pool", "fresh": "fresh draws"}


def width_and_coverage(summary: pd.DataFrame, spec: Spec, paths: Sequence[Path]) -> None:
    rows = summary[summary["protocol"] == spec["protocol"]]
    with style.drawing(spec["title"], paths, 3.1 + 0.17 * _legend_rows(rows)) as figure:
        left, right = figure.subplots(1, 2)
        _widths(left, rows, spec)
        _coverage(right, rows, spec)
        style.legend_below(figure, right)


def audit(summary: pd.DataFrame, spec: Spec, paths: Sequence[Path]) -> None:
    """A row of panels for each protocol, with widths relative to PPI++ if that was run."""
    if summary["variant"].any():
        summary = summary[summary["method"] == summary["method"].iloc[-1]]
    protocols = summary["protocol"].unique()
    height = 0.6 + 2.5 * len(protocols) + 0.17 * _legend_rows(summary)
    with style.drawing(f"Audit: {spec['title']}", paths, height) as figure:
        panels = figure.subplots(len(protocols), 2, squeeze=False)
        for protocol, (left, right) in zip(protocols, panels, strict=True):
            rows = summary[summary["protocol"] == protocol]
            (_relative_widths if rows["width_ratio"].notna().all() else _widths)(left, rows, spec)
            _coverage(right, rows, spec)
        style.legend_below(figure, right)


def _legend_rows(rows: pd.DataFrame) -> int:
    return len(rows.groupby(["variant", "method"])) // 3 + 1


def _lines(axes: Axes, rows: pd.DataFrame, column: str, error: str) -> None:
    lines = list(style.series(rows))
    for (own, look), shift in zip(lines, style.shifts(len(lines), rows["n"]), strict=True):
        style.plot_with_errors(axes, own, column, own[error], look, shift)
    style.label_axis(axes, rows["n"])


def _widths(axes: Axes, rows: pd.DataFrame, spec: Spec) -> None:
    _lines(axes, rows, "mean_width", "sd_width")
    unit = spec["unit"] or "units of the outcome"
    axes.set_ylabel(f"Interval width ({printable(unit)})", wrap=True)
    axes.set_title("Mean width ±1 s.d.")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if axes.get_ylim()[0] < 0:
        axes.set_ylim(bottom=0)


def _relative_widths(axes: Axes, rows: pd.DataFrame, spec: Spec) -> None:
    """The classical interval can be twice as wide, and would flatten every other line."""
    _lines(axes, rows, "width_ratio", "width_ratio_se")
    ceiling = 1.04 * max(rows.loc[rows["method"] != "classical", "width_ratio"].max(), 1.1)
    beyond = rows.loc[
        (rows["method"] == "classical") & (rows["width_ratio"] > ceiling), "width_ratio"
    ]
    if 0 < len(beyond) == (rows["method"] == "classical").sum():
        low = rows["width_ratio"].min()
        axes.set_ylim(low - 0.05 * (ceiling - low), ceiling + 0.04 * (ceiling - low))
        note = f"Classical is off the scale, at up to {beyond.max():.2f}"
        axes.text(
            0.98, 0.99, note, ha="right", va="top", transform=axes.transAxes, size=7, c=style.GREY
        )
    axes.set_ylabel("Mean width ÷ PPI++'s")
    axes.set_title(f"Relative width: {_PROTOCOLS[rows['protocol'].iloc[0]]}")


def _coverage(axes: Axes, rows: pd.DataFrame, spec: Spec) -> None:
    _lines(axes, rows, "coverage", "coverage_se")
    style.coverage_axis(axes, spec["alpha"])
    protocol, trials = rows["protocol"].iloc[0], rows["trials"].iloc[0]
    axes.set_title(f"Coverage ±1 s.e., {trials:,} {protocol} trials")
