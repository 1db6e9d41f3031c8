"""Draw one figure, from a study's summary or its estimates."""

from pathlib import Path

from patrees.study.figures import theory, trials
from patrees.study.figures.intervals import interval_plot
from patrees.study.settings import Spec
from patrees.study.summaries import load_table

_PLOTS = {
    "width_and_coverage": trials.width_and_coverage,
    "coverage_bound": theory.coverage_bound,
    "variance": theory.variance,
    "rates": theory.rates,
}


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    table = load_table(inputs[0])
    if "coverage" not in table:
        interval_plot(table, spec["title"], spec["outcome"], outputs)
    else:
        (trials.audit if spec["part"] == "audit" else _PLOTS[spec["plot"]])(table, spec, outputs)
