"""Width beside coverage, as in the paper's Figures 2 to 9, and the other measures of trials."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from patrees.results.drawing.names import method_name
from patrees.results.drawing.page import Page
from patrees.study.config.settings import Spec
from patrees.study.figures import content, layout, panels
from patrees.study.figures.lines import series

_MOST_COLUMNS = 3


def width_and_coverage(page: Page, rows: pd.DataFrame, spec: Spec) -> None:
    """A panel for each measure. Against a swept key, each `n` has a set of its own."""
    measures, note = content.measures(rows, spec), content.trials_note(rows)
    rows = _along_sweep(rows, spec["sweep"]) if spec.get("sweep") else rows
    every_line = series(rows)
    sizes = sorted(set(rows["n"])) if spec.get("sweep") else [None]
    cells = [(n, measure) for n in sizes for measure in measures]
    count = len(measures) if len(measures) > 1 else len(sizes)
    columns = count if count <= _MOST_COLUMNS else 2 if count == 4 else _MOST_COLUMNS
    x_name = content.key_name(spec["axis"]) if spec.get("sweep") else content.n_name(rows)
    grid = layout.panels_in_rows(page, x_name, columns, len(cells))
    nominal: list[Line2D] = []
    for axes, (n, measure) in zip(grid, cells, strict=True):
        lines = every_line if n is None else _where(every_line, "n", n)
        suffix = "" if n is None else f", n = {n:,}"
        nominal = _panel(page, axes, lines, spec, measure, suffix) or nominal
    page.legend([*panels.keys(every_line), *nominal], note)


def audit(page: Page, summary: pd.DataFrame, spec: Spec) -> None:
    """A row of panels for each protocol, with relative widths if every method has them."""
    every_line = series(summary)
    protocols = summary.groupby("protocol", sort=False)
    grid = layout.panels(page, content.n_name(summary), 2, len(protocols))
    for (protocol, rows), left, right in zip(protocols, grid[::2], grid[1::2], strict=True):
        lines, sampling = _where(every_line, "protocol", protocol), content.PROTOCOL_NAMES[protocol]
        ratios = rows.dropna(subset="mean_width")["width_ratio"]
        if "relative_width" in content.measures(rows, spec) and np.isfinite(ratios).all():
            _relative_widths(page, left, lines, f"Relative width, {sampling}")
        else:
            _widths(page, left, lines, spec, f"Width ±1 s.d., {sampling}")
        nominal = panels.coverage_panel(page, right, lines, spec["alpha"], f"Coverage, {sampling}")
    page.legend([*panels.keys(every_line), nominal], content.trials_note(summary))


def _along_sweep(rows: pd.DataFrame, sweep: list[list]) -> pd.DataFrame:
    """Give each row its place `x`, and let its variant name only what else was swept."""
    places = {label: place for label, place, _ in sweep}
    others = {label: rest for label, _, rest in sweep}
    ticks = rows["variant"].map(places)
    is_numeric = pd.api.types.is_numeric_dtype(ticks)
    return rows.assign(
        x=ticks if is_numeric else pd.factorize(ticks)[0],
        tick=ticks.map("{:,.10g}".format).str.replace("-", "−") if is_numeric else ticks,
        variant=rows["variant"].map(others),
    )


def _where(lines: panels.Lines, column: str, value: object) -> panels.Lines:
    parts = [(own[own[column] == value], pen) for own, pen in lines]
    return [(own, pen) for own, pen in parts if len(own)]


def _panel(
    page: Page, axes: Axes, lines: panels.Lines, spec: Spec, measure: str, suffix: str
) -> list[Line2D]:
    """Draw one measure, and return any further key for the legend."""
    unit = f" ({spec['unit']})" if spec["unit"] else ""
    match measure:
        case "width":
            _widths(
                page,
                axes,
                lines,
                spec,
                f"{'Width' if suffix else 'Interval width'} ±1 s.d.{suffix}",
            )
        case "relative_width":
            name = content.against_name(pd.concat([own for own, _ in lines]))
            _relative_widths(page, axes, lines, f"Relative to {name}{suffix}")
        case "calibrated_width":
            panels.plot_with_errors(page, axes, lines, "calibrated_width", "calibrated_width_se")
            page.name_panel(axes, f"At equal coverage ±1 s.e.{suffix}", f"Calibrated width{unit}")
        case "coverage":
            return [panels.coverage_panel(page, axes, lines, spec["alpha"], f"Coverage{suffix}")]
        case "rmse":
            panels.plot_with_errors(page, axes, lines, "rmse", "rmse_se")
            page.name_panel(axes, f"Error ±1 s.e.{suffix}", f"RMSE{unit}")
        case "bias":
            panels.plot_with_errors(page, axes, lines, "bias", "bias_se", (-np.inf, np.inf))
            panels.rule(axes, 0)
            page.name_panel(axes, f"Bias ±1 s.e.{suffix}", f"Bias{unit}")
        case "seconds":
            panels.plot_with_errors(page, axes, lines, "seconds", lambda own: 0 * own["seconds"])
            panels.decades(axes)
            page.name_panel(axes, f"Run time{suffix}", "Seconds a trial")
    return []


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
    rows = pd.concat([own for own, _ in lines])
    is_labels_only = rows["method"] == content.LABELS_ONLY_REFERENCE
    labels_only = rows.loc[is_labels_only, "width_ratio"]
    others = rows[~is_labels_only & np.isfinite(rows["width_ratio"])]
    ceiling = 1.04 * max(others["width_ratio"].max(), 1.1)
    is_off_scale = content.has_relative_widths(others) and labels_only.min() > ceiling
    if is_off_scale:
        lines = [(own[own["method"] != content.LABELS_ONLY_REFERENCE], pen) for own, pen in lines]
        lines = [(own, pen) for own, pen in lines if len(own)]
    panels.plot_with_errors(page, axes, lines, "width_ratio", "width_ratio_se")
    panels.rule(axes, 1)
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    if is_off_scale:
        low = min(others["width_ratio"].min(), 1)
        axes.set_ylim(low - 0.05 * (ceiling - low), ceiling + 0.12 * (ceiling - low))
        name = method_name(content.LABELS_ONLY_REFERENCE)
        note = f"Off scale: {name}, to {labels_only.max():.2f}"
        axes.text(0.98, 0.99, note, ha="right", va="top", transform=axes.transAxes, size="small")
    page.name_panel(axes, title, f"Width ÷ {content.against_name(rows)}'s")
