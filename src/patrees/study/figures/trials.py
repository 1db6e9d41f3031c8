"""Width beside coverage, as in the paper's Figures 2 to 9."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from patrees.study.config.settings import Spec
from patrees.study.figures import content, panels
from patrees.study.figures.looks import series
from patrees.study.figures.page import Page


def width_and_coverage(page: Page, rows: pd.DataFrame, spec: Spec) -> None:
    lines = series(rows)
    first, *middle, last = page.panels(
        content.n_name(rows), 3 if content.has_relative_widths(rows) else 2
    )
    _widths(page, first, lines, spec, "Interval width ±1 s.d.")
    for axes in middle:
        _relative_widths(page, axes, lines, "Relative to PPI++")
    nominal = panels.coverage_panel(page, last, lines, spec["alpha"], "Coverage")
    page.legend([*panels.keys(lines), nominal], content.trials_note(rows))


def audit(page: Page, summary: pd.DataFrame, spec: Spec) -> None:
    """A row of panels for each protocol, with widths relative to PPI++ if that was run."""
    every_line = series(summary)
    protocols = summary.groupby("protocol", sort=False)
    grid = page.panels(content.n_name(summary), 2, len(protocols))
    for (protocol, rows), left, right in zip(protocols, grid[::2], grid[1::2], strict=True):
        lines = [(own[own["protocol"] == protocol], look) for own, look in every_line]
        lines = [(own, look) for own, look in lines if len(own)]
        sampling = content.SAMPLING[protocol]
        answered = rows.dropna(subset="mean_width")
        if content.has_relative_widths(rows) and np.isfinite(answered["width_ratio"]).all():
            _relative_widths(page, left, lines, f"Relative width, {sampling}")
        else:
            _widths(page, left, lines, spec, f"Width ±1 s.d., {sampling}")
        nominal = panels.coverage_panel(page, right, lines, spec["alpha"], f"Coverage, {sampling}")
    page.legend([*panels.keys(every_line), nominal], content.trials_note(summary))


def _widths(page: Page, axes: Axes, lines: panels.Lines, spec: Spec, title: str) -> None:
    panels.plot_with_errors(page, axes, lines, "mean_width", "sd_width")
    page.name_panel(axes, title, content.width_name(spec))
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    if 1000 < axes.get_ylim()[1] < 1e9:
        axes.yaxis.set_major_formatter("{x:z,.10g}")
    if axes.get_ylim()[0] < 0:
        axes.set_ylim(bottom=0)


def _relative_widths(page: Page, axes: Axes, lines: panels.Lines, title: str) -> None:
    """The classical interval can be twice as wide, and would flatten every other line."""
    panels.plot_with_errors(page, axes, lines, "width_ratio", "width_ratio_se")
    panels.rule(axes, 1)
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    rows = pd.concat([own for own, _ in lines])
    is_labels_only = rows["method"] == content.LABELS_ONLY_REFERENCE
    labels_only = rows.loc[is_labels_only, "width_ratio"]
    others = rows[~is_labels_only & np.isfinite(rows["width_ratio"])]
    ceiling = 1.04 * max(others["width_ratio"].max(), 1.1)
    if content.has_relative_widths(others) and labels_only.min() > ceiling:
        low = min(others["width_ratio"].min(), 1)
        axes.set_ylim(low - 0.05 * (ceiling - low), ceiling + 0.12 * (ceiling - low))
        name = content.method_name(content.LABELS_ONLY_REFERENCE)
        note = f"Off scale: {name}, to {labels_only.max():.2f}"
        axes.text(0.98, 0.99, note, ha="right", va="top", transform=axes.transAxes, size="small")
    page.name_panel(axes, title, "Width ÷ PPI++'s")
