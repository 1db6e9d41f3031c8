"""The leaderboard at a glance: a row for each method, with its width above its coverage."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from patrees.paper.evidence import geometric_mean
from patrees.results.drawing.names import method_name
from patrees.results.drawing.page import Page
from patrees.results.drawing.pens import GREY, Pen, ink, method_pen, visible
from patrees.study.figures import layout
from patrees.study.figures.content import (
    LABELS_ONLY_REFERENCE,
    PROTOCOL_NAMES,
    against_name,
    data_sets,
)
from patrees.study.simulation.columns import PERCENT
from patrees.study.simulation.standings import in_order, limit_at, limits, ranking

TITLE = f"Leaderboard: interval width, once every method is held to {PERCENT}% coverage"
_ROW_INCHES, _NARROWEST_PANEL, _NARROWEST_NUMBER = 0.135, 1.2, 0.27
# Beyond these ratios the colours and the axis stop, so that close methods can be told apart.
_DEEPEST, _WIDEST = 1.5, 1.5


def draw(page: Page, rows: pd.DataFrame, absent: list[str]) -> None:
    """`absent` are the data sets that were asked for and have no rows."""
    without = f" Without {', '.join(absent)}." if absent else ""
    if rows.empty:
        layout.bands(page, [0.2], [f"No data set has results.{without}"])
        return
    ranks = ranking(rows)
    methods, sizes = in_order(ranks), sorted(set(ranks["n"]))
    ranks["limit"] = ranks["n"].map({n: limit_at(rows, n) for n in sizes})
    room = min(1.6 * page.scale, 0.4 * page.plot_width)
    names = [page.wrap(method_name(each), room, "ytick.labelsize", 2) for each in methods]
    lines = [line for name in names for line in name.splitlines()]
    across = page.plot_width - max(page.measure(line, "ytick.labelsize") for line in lines) - 0.2
    tiers = math.ceil(len(sizes) / max(int(across / (_NARROWEST_PANEL * page.scale)), 1))
    height = len(names) * _ROW_INCHES * page.scale * (1.75 if len(lines) > len(names) else 1)
    dots = tiers * (height + 0.5 * page.scale)
    studies = [page.wrap(name, 1.2, "xtick.labelsize", 1) for name in rows["study"].unique()]
    below = max(page.measure(name, "xtick.labelsize") for name in studies)

    notes = ""
    if ranks["rank"].isna().any():
        notes += " In brackets, a mean over fewer data sets, which is not ranked."
    if ranks["limit"].notna().any():
        notes += " The shading is beyond the limit that the columns set, with many labels."
    width, coverage, each = layout.bands(
        page,
        [dots, dots, 1.15 * height + below + 0.3],
        [
            f"Calibrated width ÷ {against_name(rows)}'s, on {PROTOCOL_NAMES['pool']}: "
            "geometric mean over the data sets, ±1 s.e. Lower is better. The leader is in bold, "
            f"with any that is level.{notes}",
            f"Coverage before calibration, on {PROTOCOL_NAMES['fresh']}: the mean, with a line "
            f"to the lowest on any data set. Trials in a cell: {rows['trials'].max():,}.",
            f"Calibrated width ÷ {against_name(rows)}'s on each data set: geometric mean over n, "
            f"with the best in bold. In brackets, only some n have one; "
            f"a dash, none.{without}",
        ],
    )
    _by_size(width, ranks, methods, names, tiers, _widths)
    _by_size(coverage, ranks, methods, names, tiers, _coverages)
    has_numbers = (across - 0.6) / len(studies) >= _NARROWEST_NUMBER * page.scale
    _heat_map(each, rows, methods, names, studies, has_numbers)


def _by_size(
    band: SubFigure,
    ranks: pd.DataFrame,
    methods: list[str],
    names: list[str],
    tiers: int,
    plot: Callable[[Axes, pd.DataFrame, pd.DataFrame], None],
) -> None:
    cells = ranks.assign(place=ranks["method"].map(methods.index)).groupby("n")
    grid = band.subplots(tiers, math.ceil(len(cells) / tiers), sharey=True, squeeze=False)
    for axes, (n, own) in zip(grid.flat, cells, strict=False):
        count = int(own["data_sets"].iloc[0])
        axes.set_title(f"n = {n:,}: {data_sets(count)}", size="small")
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        plot(axes, own, ranks)
    for axes in grid.flat[len(cells) :]:
        axes.set_axis_off()


def _widths(axes: Axes, own: pd.DataFrame, ranks: pd.DataFrame) -> None:
    # The classical interval can be twice as wide, and would crowd the others together.
    others = ranks.loc[ranks["method"] != LABELS_ONLY_REFERENCE, "ratio"]
    low, high = (
        min(1, ranks[["ratio", "limit"]].min(axis=None)),
        min(max(1.1, others.max()), _WIDEST),
    )
    margin = 0.08 * (high - low)
    axes.set_xlim(low - margin, high + margin)
    axes.axvline(1, color=visible(GREY), ls="--", linewidth=0.8, zorder=1)
    if not np.isnan(limit := own["limit"].iloc[0]):
        axes.axvspan(low - margin, limit, color=visible(GREY), alpha=0.2, linewidth=0, zorder=0)
    for _, row in own.iterrows():
        is_ranked = not np.isnan(row["rank"])
        _number(axes, row, _bracketed(row["ratio"], ".3f", is_ranked), bold=row["leads"])
        if row["ratio"] <= high:
            ends = row["ratio"] - row["ratio_se"], row["ratio"] + row["ratio_se"]
            _dot(axes, row, row["ratio"], ends, alpha=1 if is_ranked else 0.4)
        elif row["ratio"] > high:
            _arrow(axes, row, high + margin / 2, "→")


def _coverages(axes: Axes, own: pd.DataFrame, ranks: pd.DataFrame) -> None:
    low = max(min(90, 100 * ranks["lowest"].min() - 1), 70)
    axes.set_xlim(low, 101)
    axes.xaxis.set_major_formatter("{x:g}%")
    axes.axvline(PERCENT, color=visible(GREY), ls="--", linewidth=0.8, zorder=1)
    for _, row in own.iterrows():
        mean, lowest = 100 * row["coverage"], 100 * row["lowest"]
        _number(axes, row, _bracketed(mean, ".1f", row["tried"] == own["tried"].max()))
        _dot(axes, row, mean, (lowest, mean))
        if lowest < low:
            _arrow(axes, row, low, f"← {lowest:.0f}")


def _bracketed(value: float, form: str, is_whole: bool) -> str:
    return "–" if np.isnan(value) else format(value, form) if is_whole else f"({value:{form}})"


def _dot(axes: Axes, row: pd.Series, x: float, ends: tuple[float, float], alpha: float = 1) -> None:
    pen: Pen = method_pen(row["method"]) | {"linestyle": "none", "alpha": alpha}
    axes.hlines(row["place"], *ends, pen["color"], linewidth=0.9, alpha=alpha, zorder=1.5)
    axes.plot(x, row["place"], **pen)


def _arrow(axes: Axes, row: pd.Series, x: float, text: str) -> None:
    """For a value beyond the axis."""
    side, colour = "left" if "←" in text else "right", method_pen(row["method"])["color"]
    ground = {"facecolor": axes.get_facecolor(), "linewidth": 0, "pad": 0.6}
    axes.text(
        x, row["place"], text, ha=side, va="center", size="x-small", color=colour, bbox=ground
    )


def _number(axes: Axes, row: pd.Series, text: str, *, bold: bool = False) -> None:
    style: dict[str, Any] = {"size": "x-small", "weight": "bold" if bold else "normal"}
    axes.text(1.02, row["place"], text, transform=axes.get_yaxis_transform(), va="center", **style)


def _heat_map(
    band: SubFigure,
    rows: pd.DataFrame,
    methods: list[str],
    names: list[str],
    studies: list[str],
    has_numbers: bool,
) -> None:
    axes = band.subplots()
    cells = rows.groupby(["method", "study"])["calibrated_ratio"]
    means, counts = (
        cells.agg(how).unstack().reindex(index=methods, columns=rows["study"].unique())
        for how in (geometric_mean, lambda ratios: np.isfinite(ratios).sum())
    )
    is_whole = counts == counts.max()
    is_best = means.where(is_whole) == means.where(is_whole).min()
    if len(limit := limits(rows)):
        names = [*names, "The limit"]
        for table, last in ((means, limit), (is_whole, True), (is_best, False)):
            table.loc[""] = last
    logs, reach = np.log(means.to_numpy(float)), math.log(_DEEPEST)
    mesh = axes.pcolormesh(logs, cmap="RdBu_r", norm=Normalize(-reach, reach))
    for (place, column), log in np.ndenumerate(logs):
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": "x-small"}
        if np.isnan(log):
            axes.text(column + 0.5, place + 0.5, "–", color=ink(), **style)
            continue
        text = f"{math.exp(log):.2f}" if has_numbers else " "
        axes.text(
            column + 0.5,
            place + 0.5,
            text if is_whole.iloc[place, column] else f"({text})",
            color="white" if abs(log) > 0.62 * reach else "black",
            weight="bold" if is_best.iloc[place, column] else "normal",
            **style,
        )
    slant: dict[str, Any] = {"rotation": 35 if has_numbers else 90, "rotation_mode": "anchor"}
    axes.set_xticks(np.arange(len(studies)) + 0.5, studies, ha="right", va="center", **slant)
    axes.set_yticks(np.arange(len(names)) + 0.5, names)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    ticks = [0.7, 0.85, 1, 1.2, 1.4]
    bar = band.colorbar(mesh, ax=axes, extend="both", pad=0.01, aspect=25)
    bar.set_ticks(np.log(ticks).tolist(), labels=[f"{tick:g}" for tick in ticks])
