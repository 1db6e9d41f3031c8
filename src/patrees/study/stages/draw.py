"""Draw one figure, from a study's summary or its estimates."""

from pathlib import Path

import pandas as pd

from patrees.results.drawing.intervals import interval_plot
from patrees.results.drawing.names import showing_plugins
from patrees.results.drawing.page import drawing
from patrees.study.config.settings import Spec
from patrees.study.figures import theory, trials
from patrees.study.figures.content import load_numbers, shown_rows, with_missing_groups
from patrees.study.figures.layout import title_of

_PLOTS = {
    "width_and_coverage": trials.width_and_coverage,
    "coverage_bound": theory.coverage_bound,
    "variance": theory.variance,
    "rates": theory.rates,
}


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    with showing_plugins(spec):
        _draw(spec, load_numbers(inputs), outputs)


def _draw(spec: Spec, table: pd.DataFrame, outputs: list[Path]) -> None:
    style, width = spec.get("style"), spec.get("figure_width")
    is_audit = spec["part"] == "audit"
    title = title_of(f"Audit: {spec['title']}" if is_audit else spec["title"], spec)
    rows = table if is_audit else shown_rows(table, spec)
    if "coverage" not in rows:
        interval_plot(with_missing_groups(rows), title, spec["outcome"], outputs, style, width)
        return
    with drawing(title, outputs, style, width) as page:
        (trials.audit if is_audit else _PLOTS[spec["plot"]])(page, rows, spec)
