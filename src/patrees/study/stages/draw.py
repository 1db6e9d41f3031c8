"""Draw one figure, from a study's summary or its estimates."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from patrees.results.drawing.intervals import interval_plot
from patrees.results.drawing.names import showing_plugins
from patrees.results.drawing.page import drawing
from patrees.study.config.settings import Spec
from patrees.study.figures import theory, trials
from patrees.study.figures.content import load_numbers, shown_rows, with_missing_groups
from patrees.study.figures.layout import title_of
from patrees.study.figures.style import read_style

_PLOTS = {
    "width_and_coverage": trials.width_and_coverage,
    "coverage_bound": theory.coverage_bound,
    "variance": theory.variance,
    "rates": theory.rates,
}


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    table = load_numbers(inputs)
    with showing_plugins(spec):
        if "coverage" in table:
            draw_trials(spec, table, outputs)
        else:
            rows, title = (
                with_missing_groups(shown_rows(table, spec)),
                title_of(spec["title"], spec),
            )
            interval_plot(
                rows,
                title,
                spec["outcome"],
                outputs,
                read_style(spec.get("style")),
                spec.get("figure_width"),
            )


def draw_trials(spec: Spec, summary: pd.DataFrame, paths: list[Path]) -> Figure:
    is_audit = spec["part"] == "audit"
    title = title_of(f"Audit: {spec['title']}" if is_audit else spec["title"], spec)
    with drawing(title, paths, read_style(spec.get("style")), spec.get("figure_width")) as page:
        if is_audit:
            trials.audit(page, summary, spec)
        else:
            _PLOTS[spec["plot"]](page, shown_rows(summary, spec), spec)
    return page.figure
