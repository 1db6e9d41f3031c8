"""The parts of a panel that has the number of labels, or a swept key, along the bottom."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from patrees.core.errors import level
from patrees.paper.coverage import coverage_error
from patrees.results.drawing.names import levels
from patrees.results.drawing.page import Page
from patrees.results.drawing.pens import GREY, Pen, visible

Lines = Sequence[tuple[pd.DataFrame, Pen]]
# A name of so many characters fits any panel, and wrapping is slow.
_SHORT_TICK = 8


def keys(lines: Lines) -> list[Line2D]:
    return [Line2D([], [], **pen) for _, pen in lines]


class _Bottom(NamedTuple):
    """A panel's horizontal axis: the rows' `column` that it shows, and a name for each value."""

    column: str
    ticks: dict[float, str]
    is_logarithmic: bool

    @classmethod
    def of(cls, lines: Lines) -> "_Bottom":
        """That is `n`, or a sweep's `x`, which is logarithmic if it spans a factor of ten."""
        rows = pd.concat([own for own, _ in lines])
        if "x" not in rows:
            return cls("n", {n: f"{n:,}" for n in sorted(set(rows["n"]))}, True)
        ticks = dict(sorted(zip(rows["x"], rows["tick"], strict=True)))
        return cls("x", ticks, 0 < 10 * min(ticks) <= max(ticks))

    @property
    def span(self) -> float:
        """Its length on its own scale, which is never 0."""
        ends = self.straightened(np.array([min(self.ticks), max(self.ticks)]))
        return max(np.ptp(ends), np.log(2)) if self.is_logarithmic else np.ptp(ends) or 1.0

    def straightened(self, values: Any) -> Any:
        return np.log(values) if self.is_logarithmic else values

    def moved(self, values: Any, share: float) -> Any:
        """Return the values, moved right by a share of the span."""
        step = share * self.span
        return values * np.exp(step) if self.is_logarithmic else values + step


def label_axis(page: Page, axes: Axes, lines: Lines) -> None:
    """Tick the axis at the values that were tried, and number them where there is room."""
    bottom = _Bottom.of(lines)
    values = list(bottom.ticks)
    axes.set_xscale("log" if bottom.is_logarithmic else "linear")
    axes.set_xlim(bottom.moved(values[0], -0.07), bottom.moved(values[-1], 0.07))
    inches = page.plot_width / np.ptp(bottom.straightened(axes.get_xlim()))
    names = {
        value: name
        if len(name) <= _SHORT_TICK and name.isprintable()
        else page.wrap(name, page.plot_width / 2, "xtick.labelsize", 2)
        for value, name in bottom.ticks.items()
    }

    def are_apart(*pair: float) -> bool:
        longest = (max(names[value].splitlines() or [""], key=len) for value in pair)
        needed = sum(page.measure(line, "xtick.labelsize") for line in longest) / 2 + 0.05
        return bool(inches * np.ptp(bottom.straightened(pair)) >= needed)

    numbered: list[float] = []
    for value in [values[-1], *values[:-1]]:
        if all(are_apart(value, other) for other in numbered):
            numbered.append(value)
    axes.set_xticks(values, [names[value] if value in numbered else "" for value in values])
    axes.xaxis.set_minor_locator(NullLocator())


def decades(axes: Axes) -> None:
    """Make the vertical axis logarithmic, with plain numbers."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())


def plot_with_errors(
    page: Page,
    axes: Axes,
    lines: Lines,
    column: str,
    error: str | Callable[[pd.DataFrame], pd.Series],
    limits: tuple[float, float] = (0, np.inf),
) -> None:
    """Each line moves a little sideways, so that error bars do not hide each other."""
    bottom, step = _Bottom.of(lines), min(0.011, 0.055 / len(lines))
    for place, (rows, pen) in enumerate(lines):
        x = bottom.moved(rows[bottom.column], step * (place - (len(lines) - 1) / 2))
        y = rows[column]
        reach = rows[error] if isinstance(error, str) else error(rows)
        ends = (y - reach).clip(*limits), (y + reach).clip(*limits)
        axes.vlines(x, *ends, pen["color"], linewidth=0.7)
        axes.plot(x, y, **pen)
        if len(unbounded := x[np.isposinf(y)]):
            top: Pen = {"transform": axes.get_xaxis_transform(), "clip_on": False, "scaley": False}
            axes.plot(
                unbounded,
                np.ones(len(unbounded)),
                marker="^",
                ls="none",
                color=pen["color"],
                **top,
            )
    label_axis(page, axes, lines)


def coverage_panel(page: Page, axes: Axes, lines: Lines, alpha: float, title: str) -> Line2D:
    """Returns the nominal level's line, for the legend."""

    def errors(rows: pd.DataFrame) -> pd.Series:
        return rows["coverage"].combine(rows["trials"], coverage_error)

    plot_with_errors(page, axes, lines, "coverage", errors, (0, 1))
    page.name_panel(axes, title, "Coverage ±1 s.e.")
    rows = pd.concat([own for own, _ in lines])
    if (
        "x" in rows
        and rows["alpha"].nunique() > 1
        and (rows.groupby("x")["alpha"].nunique() == 1).all()
    ):
        nominal = coverage_axis(axes, alpha)
        by_place = 1 - rows.groupby("x")["alpha"].first()
        nominal.set(xdata=by_place.index, ydata=by_place, transform=axes.transData, label="Nominal")
        axes.update_datalim(np.column_stack([by_place.index, by_place]))
        axes.autoscale(axis="y")
        return nominal
    for other in set(rows["alpha"]) - {alpha}:
        rule(axes, 1 - other)
    nominal = coverage_axis(axes, alpha)
    nominal.set_label(f"Nominal {levels(rows)}")
    return nominal


def coverage_axis(axes: Axes, alpha: float) -> Line2D:
    nominal = rule(axes, 1 - alpha, f"Nominal {level(alpha)}")
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    # The margin keeps a marker at 0% or 100% whole, and must not be numbered.
    axes.yaxis.set_major_formatter(
        lambda share, _: f"{100 * share:z.6g}%" if -1e-9 < share < 1 + 1e-9 else ""
    )
    return nominal


def rule(axes: Axes, height: float, label: str = "") -> Line2D:
    line = axes.axhline(height, color=visible(GREY), ls="--", linewidth=0.8, label=label, zorder=1)
    axes.autoscale(axis="y")
    return line
