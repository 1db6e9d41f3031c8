"""Measurements beside what the paper's theorems predict."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from patrees.study.audit import theorems
from patrees.study.figures import style
from patrees.study.settings import Spec


def coverage_bound(summary: pd.DataFrame, spec: Spec, paths: Sequence[Path]) -> None:
    with style.drawing(spec["title"], paths, 3.6) as figure:
        left, right = figure.subplots(1, 2)
        lines = list(style.series(summary))
        for (rows, look), shift in zip(lines, style.shifts(len(lines), summary["n"]), strict=True):
            leaves = theorems.leaves_of(rows["method"].iloc[0])
            if leaves:
                look["label"] = f"PART, {leaves} leaves"
                n = np.geomspace(rows["n"].min(), rows["n"].max(), 100)
                bound = theorems.coverage_bound(n, leaves, spec["alpha"])
                left.plot(n, bound, "--", color=look["color"], label=f"Bound, {leaves} leaves")
            left.plot(rows["n"], rows["coverage"], **look)
            style.plot_with_errors(right, rows, "coverage", rows["coverage_se"], look, shift)
        for axes in (left, right):
            style.label_axis(axes, summary["n"])
            style.coverage_axis(axes, spec["alpha"])
        left.set_ylim(0, 1)
        left.set_title("Measured (solid) and guaranteed (dashed)")
        right.set_title(f"Close up: coverage ±1 s.e., {summary['trials'].iloc[0]:,} trials")
        style.legend_below(figure, left, 4)


def variance(summary: pd.DataFrame, spec: Spec, paths: Sequence[Path]) -> None:
    summary = summary[summary["protocol"] == spec["protocol"]]
    with style.drawing(spec["title"], paths) as figure:
        left, right = figure.subplots(1, 2)
        lines = list(style.series(summary))
        for (rows, look), shift in zip(lines, style.shifts(len(lines), summary["n"]), strict=True):
            scaled = rows.assign(scaled=rows["n"] * rows["variance"])
            style.plot_with_errors(
                left, scaled, "scaled", rows["n"] * rows["variance_se"], look, shift
            )
            style.plot_with_errors(right, rows, "coverage", rows["coverage_se"], look, shift)
        for axes in (left, right):
            style.label_axis(axes, summary["n"])
        style.coverage_axis(right, spec["alpha"])
        left.set(ylabel="n × variance of the estimate", title="Variance ±1 s.e.")
        left.set_ylim(bottom=0)
        right.set_title("Coverage ±1 s.e.")
        style.legend_below(figure, right)


def rates(summary: pd.DataFrame, spec: Spec, paths: Sequence[Path]) -> None:
    with style.drawing(spec["title"], paths, 4.4) as figure:
        halves = figure.subfigures(1, 2, squeeze=False)[0]
        for half, quantity, name in zip(
            halves, theorems.RATES, ("|Bias|", "Variance"), strict=True
        ):
            axes = half.subplots()
            handles = []
            for rows, look in style.series(summary):
                rate = theorems.fitted_rate(rows, quantity)
                look |= {"linestyle": "none", "markerfacecolor": look["color"]}
                look["label"] = f"{rate.case}: slope {rate.slope:.2f} (theorem {rate.theorem:g})"
                axes.plot(rows["n"], rows[quantity].abs(), **look)
                axes.plot(
                    rows["n"], np.exp(rate.intercept) * rows["n"] ** rate.slope, c=look["color"]
                )
                look["linestyle"] = "-"
                handles.append(Line2D([], [], **look))
            axes.set(
                xscale="log",
                yscale="log",
                xlabel="Labelled rows, n",
                ylabel=f"{name} of the estimate",
            )
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.yaxis.set_major_formatter("{x:.0e}")
            axes.tick_params(which="minor", labelleft=False, labelbottom=False)
            half.legend(handles=handles, loc="outside lower center")
