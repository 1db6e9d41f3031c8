"""The half-width against the labels, with predictions and without."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from patrees.labelling.plan.result import Plan
from patrees.results.drawing.page import drawing
from patrees.results.drawing.pens import GREY, ink, method_pen, visible


def plan_plot(plan: Plan, paths: Sequence[Path]) -> None:
    curve = plan.to_frame()
    with drawing(f"{plan.title}: {plan.unit} for {plan._goal()}", paths, width=5.5) as page:
        (axes,) = page.strips([2.4], 0.5)
        handles = []
        for name, column, count, colour in (
            ("With predictions", "half_width", plan.labels, method_pen(plan.method)["color"]),
            ("Labels only", "labels_only_half_width", plan.labels_only, visible(GREY)),
        ):
            label = f"{name}: {'out of reach' if count is None else format(count, ',')}"
            handles += axes.plot(curve["labels"], curve[column], color=colour, label=label)
            if count is not None and count <= plan.available:
                axes.plot(count, plan.half_width, "o", color=colour, zorder=3)
        thin: dict[str, Any] = {"color": ink(), "linewidth": 0.7}
        handles.append(axes.axhline(plan.half_width, linestyle="--", label="Wanted", **thin))
        handles.append(axes.axvline(plan.pilot, linestyle=":", label="Pilot", **thin))
        if (span := curve["labels"].max() / curve["labels"].min()) > 8:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 1000 else (1,)))
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.set(xlabel=f"{plan.unit.capitalize()} in all", ylim=(0, None))
        page.name_panel(axes, "", "Half-width, in the outcome's units")
        page.legend(handles)
