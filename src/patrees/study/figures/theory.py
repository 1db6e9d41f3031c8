"""Measurements beside what the paper's theorems predict."""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from patrees.paper import theorems
from patrees.results.drawing.page import Page
from patrees.study.config.settings import Spec
from patrees.study.figures import content, layout, panels
from patrees.study.figures.lines import series


def coverage_bound(page: Page, summary: pd.DataFrame, spec: Spec) -> None:
    left, right = layout.panels(page, content.n_name(summary), 2)
    lines = series(summary)
    n = np.geomspace(summary["n"].min(), summary["n"].max(), 100)
    bounds: dict[int, Line2D] = {}
    for rows, pen in lines:
        left.plot(rows["n"], rows["coverage"], **pen)
        leaves = theorems.leaves_of(rows["method"].iloc[0])
        if leaves and leaves not in bounds:
            bound = theorems.coverage_bound(n, leaves, spec["alpha"])
            label = f"Bound, depth {leaves.bit_length() - 1} (L = {leaves:,})"
            (bounds[leaves],) = left.plot(n, bound, "--", color=pen["color"], label=label)
    panels.label_axis(page, left, lines)
    panels.coverage_axis(left, spec["alpha"])
    left.set_ylim(0, 1.03)
    page.name_panel(left, "Measured and guaranteed", "Coverage")
    nominal = panels.coverage_panel(page, right, lines, spec["alpha"], "Measured, close up")
    page.legend([*panels.keys(lines), nominal, *bounds.values()], content.trials_note(summary))


def variance(page: Page, summary: pd.DataFrame, spec: Spec) -> None:
    left, right = layout.panels(page, content.n_name(summary), 2)
    n = summary["n"]
    lines = series(summary.assign(scaled=n * summary["variance"], error=n * summary["variance_se"]))
    panels.plot_with_errors(page, left, lines, "scaled", "error")
    left.set_ylim(0, 1.05 * left.get_ylim()[1])
    page.name_panel(left, "Variance of the estimate", "n × variance ±1 s.e.")
    nominal = panels.coverage_panel(page, right, lines, spec["alpha"], "Coverage")
    page.legend([*panels.keys(lines), nominal], content.trials_note(summary))


def rates(page: Page, summary: pd.DataFrame, spec: Spec) -> None:
    lines = series(summary)
    fits = [[theorems.fitted_rate(rows, name) for name in theorems.RATES] for rows, _ in lines]
    for place, (axes, name) in enumerate(
        zip(layout.panels(page, content.n_name(summary), 2), ("|Bias|", "Variance"), strict=True)
    ):
        for (rows, pen), fit in zip(lines, fits, strict=True):
            fitted = np.exp(fit[place].intercept) * rows["n"] ** fit[place].slope
            axes.plot(rows["n"], fitted, color=pen["color"], linestyle=pen["linestyle"])
            (points,) = axes.plot(rows["n"], rows[theorems.RATES[place]].abs(), **pen)
            points.set_linestyle("none")
        panels.label_axis(page, axes, lines)
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_locator(NullLocator())
        page.name_panel(axes, f"{name.strip('|')} of the estimate", name)
    handles = panels.keys(lines)
    cases_differ = len({bias.case for bias, _ in fits}) == len(fits)
    for handle, fit in zip(handles, fits, strict=True):
        slopes = ", ".join(f"{rate.slope:.2f} ({rate.theorem:g})" for rate in fit)
        name = fit[0].case if cases_differ else str(handle.get_label())
        handle.set_label(f"{name}: {slopes.replace('-', '−')}")
    page.legend(handles, "Fitted slopes of bias and variance, with the theorem's in brackets.")
