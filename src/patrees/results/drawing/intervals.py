"""Estimates with their intervals, a row for each, beside the labels-only interval."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from patrees.core.errors import printable
from patrees.results.drawing.names import levels, method_name
from patrees.results.drawing.page import Page, drawing
from patrees.results.drawing.pens import GREY, ink, method_pen, visible
from patrees.results.drawing.style import Style

_MOST_ROWS = 150
_MOST_PANELS = 24
_LINE_KEYS = ("contestant", "by", "group", "category", "metric")
_LINK_SCALES = {"logistic": " (log odds)", "poisson": " (log rate)"}


def interval_plot(
    table: pd.DataFrame,
    title: str,
    outcome: str,
    paths: Sequence[Path],
    style: Style | None = None,
    width: float | None = None,
) -> Figure:
    """Draw a panel for each quantity, with a line for each of its estimates.

    Each term gets a panel, since terms have units of their own. Under `by`, so does each category,
    `q` or difference, and a line is then a group, so that the groups can be compared.
    """
    records = _records(table)
    has_one_q = len({row["q"] for row in records if "q" in row}) == 1
    quantities = [_quantity(row, outcome, has_one_q) for row in records]
    panels = [(str(name), rows) for name, rows in table.groupby(np.array(quantities), sort=False)]
    if len(panels) > _MOST_PANELS or len(table) > _MOST_ROWS:
        panels = panels[:_MOST_PANELS]
        panels = [(name, rows.head(_MOST_ROWS // len(panels))) for name, rows in panels]
        title += f" (the first {sum(len(rows) for _, rows in panels)} of {len(table):,} rows)"
    with drawing(title, paths, style, width) as page:
        names = [_names(page, rows, has_one_q) for _, rows in panels]
        parts = [name.split("\n") for own in names for name in own]
        margin = max(page.measure(line, "ytick.labelsize") for name in parts for line in name)
        pitch = page.scale * max(0.3, 0.06 + 0.12 * max(map(len, parts)))
        strips = page.strips([pitch * (len(own) + 0.2) for own in names], margin)
        for axes, (quantity, rows), own in zip(strips, panels, names, strict=True):
            _panel(page, axes, rows)
            axes.set_yticks(range(len(own)), own)
            axes.set_xlabel(page.wrap(quantity, page.plot_width, "axes.labelsize", 3))
            page.name_panel(axes, "")
        methods = table["method"].unique()
        pen = method_pen(methods[0]) if len(methods) == 1 else {"color": ink(), "marker": "o"}
        together = "joint " if all(row.get("simultaneous") for row in records) else ""
        name = f"Estimate and {together}{levels(table)} interval"
        has_ranks = any("rank_lower" in row for row in records)
        lines = [Line2D([], [], **pen | {"label": name, "linestyle": "-"})]
        if any("labels_only_lower" in row for row in records):
            lines += [Line2D([], [], color=visible(GREY), marker="|", lw=0.8, label="Labels only")]
        page.legend(lines, "Rank 1 is the highest." if has_ranks else "")
    return page.figure


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Each row's fields that apply to it. None is a key: that of the rows without a group."""
    return [
        {
            name: value
            for name, value in zip(table.columns, row, strict=True)
            if value is None or not (pd.isna(value) or value == "")
        }
        for row in table.itertuples(index=False)
    ]


def _quantity(row: dict[str, Any], outcome: str, has_one_q: bool) -> str:
    """Return the title of the axis on which a row is drawn. Rows that share one share a panel."""
    if "contestant" in row and "group" in row:
        return f"{row['quantity']}: {printable(row['group'])}"
    if "quantity" in row:
        key = next((row[key] for key in ("metric", "category") if key in row), None)
        is_named = "group" in row and key is not None
        return f"{row['quantity']}: {printable(key)}" if is_named else str(row["quantity"])
    if "term" in row:
        return f"Coefficient of {row['term']}{_LINK_SCALES.get(row.get('family', ''), '')}"
    if "by" in row:
        difference = f"{printable(row.get('group'))} less {printable(row['baseline'])}"
        return f"Difference in mean {outcome}: {difference}"
    if "baseline" in row:
        return f"Difference in mean {outcome} from {printable(row['baseline'])}"
    if "numerator" in row:
        return f"Odds ratio of {outcome}"
    if "category" in row:
        category = f" that is {printable(row['category'])}" if "group" in row else ""
        return f"Share of {outcome}{category}"
    if "q" in row:
        q = f" {row['q']}" if has_one_q or "group" in row else ""
        return f"Quantile{q} of {outcome}"
    return f"Mean of {outcome}"


def _name(row: dict[str, Any], names_method: bool, has_one_q: bool) -> str:
    """Return what tells a row from the others in its panel."""
    # The first of these keys names the line, and `_quantity` has named any other.
    parts = [printable(row[key]) for key in _LINE_KEYS if key in row][:1]
    if not parts and "q" in row and not has_one_q:
        parts.append(f"q = {row['q']}")
    if names_method or not parts:
        parts.append(method_name(row["method"]))
    if "variant" in row:
        parts.append(row["variant"])
    name = ", ".join(parts)
    if row.get("rank_lower") is None:
        return name
    best, worst = int(row["rank_lower"]), int(row["rank_upper"])
    return f"{name} (rank {best})" if best == worst else f"{name} (ranks {best}–{worst})"


def _names(page: Page, rows: pd.DataFrame, has_one_q: bool) -> list[str]:
    """Return the name of each row of a panel, wrapped to fit beside it."""
    names_method = rows["method"].nunique() > 1
    names = [_name(row, names_method, has_one_q) for row in _records(rows)]
    room = min(0.38 * page.figure.get_figwidth(), 2.2 * page.scale)
    return [page.wrap(name, room, "ytick.labelsize", 4) for name in names]


def _panel(page: Page, axes: Axes, rows: pd.DataFrame) -> None:
    place = np.arange(len(rows))
    own = ["estimate", "lower", "upper"]
    values = rows[[*own, *(f"labels_only_{name}" for name in own)]].to_numpy(dtype=float)
    finite = values[np.isfinite(values)]
    if "baseline" in _records(rows.head(1))[0]:
        axes.axvline(0, color=ink(), linewidth=0.8, linestyle="--", zorder=1)
        finite = np.append(finite, 0)
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    margin = 0.08 * (high - low) or max(abs(high) * 0.1, 0.1)
    edges = low - margin, high + margin
    # An open end runs to the edge of the panel, and gets an arrowhead.
    estimate, lower, upper, plain, plain_lower, plain_upper = values.clip(*edges).T
    for method in rows["method"].unique():
        pen, chosen = method_pen(method), (rows["method"] == method).to_numpy()
        axes.hlines(place[chosen] - 0.1, lower[chosen], upper[chosen], pen["color"], linewidth=1.6)
        pen["linestyle"] = "none"
        axes.plot(estimate[chosen], place[chosen] - 0.1, **pen)
    axes.hlines(place + 0.18, plain_lower, plain_upper, visible(GREY), linewidth=0.8)
    axes.plot(plain, place + 0.18, "|", color=visible(GREY))
    for column, edge, arrow in ((1, edges[0], "<"), (2, edges[1], ">")):
        for row in place[np.isinf(values[:, column])]:
            colour = method_pen(rows["method"].iloc[row])["color"]
            axes.plot(edge, row - 0.1, arrow, color=colour, clip_on=False)
        for row in place[np.isinf(values[:, column + 3])]:
            axes.plot(edge, row + 0.18, arrow, color=visible(GREY), markersize=2.5, clip_on=False)
    for row in place[np.isnan(estimate)]:
        axes.text(low, row, "no answer", va="center", color=visible(GREY), style="italic")
    axes.set(xlim=edges, ylim=(len(rows) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=int(np.clip(page.plot_width / 0.6 / page.scale, 2, 9)))
    axes.grid(axis="y", visible=False)
