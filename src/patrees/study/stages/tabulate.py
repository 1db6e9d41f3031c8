"""Write the numbers of a study's figure as a LaTeX and a Markdown table."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from patrees.files import write_text
from patrees.paper import theorems
from patrees.paper.coverage import coverage_text, keeps_coverage
from patrees.results.drawing.names import levels, method_name, showing_plugins
from patrees.results.markup import TextTable, latex, markdown
from patrees.results.text import number
from patrees.study.config.settings import Spec
from patrees.study.figures import content
from patrees.study.figures.content import variant_name

_NONE = "–"


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    rows = content.shown_rows(content.load_numbers(inputs), spec)
    with showing_plugins(spec):
        save_tables((trials_table if "coverage" in rows else _estimates)(rows, spec), outputs)


def save_tables(table: TextTable, paths: Iterable[Path]) -> None:
    """Write the table to each path, in the format that its ending names."""
    for path in paths:
        write_text(path, latex(table, path.stem) if path.suffix == ".tex" else markdown(table))


def trials_table(rows: pd.DataFrame, spec: Spec) -> TextTable:
    """The methods at one n stand together, since those are the rows to compare."""
    rows = pd.concat(
        own.sort_values("n", kind="stable") for _, own in rows.groupby("variant", sort=False)
    )
    names = {"Method": list(map(method_name, rows["method"]))}
    if rows["variant"].any():
        names = {"Variant": list(map(variant_name, rows["variant"]))} | names
    numbers = {"n": [f"{n:,}" for n in rows["n"]]} | _plotted(rows, spec)
    measures = content.measures(rows, spec)
    for measure in measures:
        numbers |= _columns(rows, measure, compares="relative_width" in measures)
    if rows["failures"].any():
        numbers["No answer"] = _formatted(rows["failures"], ",")
    shown = {
        "width": f"{content.width_name(spec)} ± s.d.",
        "calibrated_width": "width at equal coverage ± s.e.",
        "coverage": "coverage ± s.e.",
        "rmse": "RMSE ± s.e.",
        "bias": "bias ± s.e.",
        "seconds": "median seconds a trial",
    }
    *others, last = [shown[measure] for measure in measures if measure in shown] or ["widths"]
    listed = f"{', '.join(others)}, and {last}" if others else last
    notes = [f"{listed[0].upper()}{listed[1:]}, of {levels(rows)} intervals."]
    if "relative_width" in measures:
        name = content.against_name(rows)
        notes.append(f"A difference is from {name} on the same draws, ± its Monte Carlo error.")
    notes.append(content.trials_note(rows))
    if "coverage" in measures and not keeps_coverage(rows).all():
        notes.append("† Below nominal by more than 2.5 s.e. and one percentage point.")
    return TextTable(_caption(spec["title"], notes), names, numbers)


def _columns(rows: pd.DataFrame, measure: str, compares: bool) -> dict[str, list[str]]:
    """Return one measure's columns. A table that `compares` has the paired differences too."""

    def with_errors(column: str, scale: float = 1) -> list[str]:
        return list(map(_with_error, scale * rows[column], scale * rows[f"{column}_se"]))

    def differences(name: str, scale: float = 1) -> list[str]:
        pairs = zip(with_errors(f"{name}_difference", scale), is_reference, strict=True)
        return [_NONE if is_itself else text for text, is_itself in pairs]

    is_reference = rows["method"] == rows["against"]
    match measure:
        case "width":
            return {"Width": list(map(_width, rows["mean_width"], rows["sd_width"]))}
        case "relative_width":
            ratios = {f"÷ {content.against_name(rows)}": _formatted(rows["width_ratio"], ".3f")}
            return ratios | {"Width difference": differences("width")}
        case "coverage":
            cells = zip(rows["coverage"], rows["trials"], keeps_coverage(rows), strict=True)
            columns = {"Coverage": [_coverage(*cell) for cell in cells]}
            if compares:
                columns["Difference, points"] = differences("coverage", 100)
            return columns
        case "calibrated_width":
            return {"Calibrated width": with_errors(measure)}
        case "seconds":
            return {"Seconds": _formatted(rows["seconds"], ".3g")}
    return {"RMSE" if measure == "rmse" else "Bias": with_errors(measure)}


def _coverage(coverage: float, trials: int, is_kept: bool) -> str:
    text = coverage_text(coverage, trials)
    return text if is_kept else f"†{text}"


def _with_error(value: float, error: float) -> str:
    """The value to the place of its error's second figure."""
    if not 0 < error < math.inf:
        return _signed(f"{value:z.3g}")
    form = f"z,.{max(1 - math.floor(math.log10(error)), 0)}f" if 1e-7 < error < 1e12 else ".1e"
    return " ± ".join(_formatted([value, error], form))


def _plotted(rows: pd.DataFrame, spec: Spec) -> dict[str, list[str]]:
    """What a figure of the theory shows besides width and coverage."""
    if spec["plot"] == "variance":
        return {"n × variance": _formatted(rows["n"] * rows["variance"], "#.3g")}
    if spec["plot"] == "rates":
        return {name.title(): _formatted(rows[name], ".2e") for name in theorems.RATES}
    if spec["plot"] == "coverage_bound":
        leaves = rows["method"].map(theorems.leaves_of).astype(float)
        bound = theorems.coverage_bound(rows["n"], leaves, spec["alpha"])
        return {"Bound": _formatted(bound.clip(lower=0), ".1%")}
    return {}


def _estimates(rows: pd.DataFrame, spec: Spec) -> TextTable:
    names = {"Method": list(map(method_name, rows["method"]))}
    index = content.index_columns(rows)
    names = {key if key == "q" else key.title(): list(index[key]) for key in index} | names
    if "variant" in rows:
        names = {"Variant": list(rows["variant"])} | names
    # An odds ratio's standard error is that of its logarithm.
    errors = rows["se"] * rows["estimate"].where(content.is_odds_ratio(rows), 1)

    def cells(column: str) -> list[str]:
        return [_signed(number(*pair)) for pair in zip(rows[column], errors, strict=True)]

    def intervals(prefix: str) -> list[str]:
        ends = zip(cells(f"{prefix}lower"), cells(f"{prefix}upper"), strict=True)
        return [_NONE if lower == _NONE else f"{lower} to {upper}" for lower, upper in ends]

    numbers = {
        "Estimate": cells("estimate"),
        f"{levels(rows)} interval": intervals(""),
        "Labels only": intervals("labels_only_"),
    }
    if ranks := content.ranks(rows):
        numbers["Rank"] = ranks
    notes = [f"Unit: {spec['unit']}."] if spec["unit"] else []
    for family in rows.reindex(columns=["family"])["family"].dropna().unique():
        notes.append(f"Coefficients of the family “{family}” are on its link's scale.")
    notes += content.simultaneous_note(rows)
    notes.append("The true value is unknown, so coverage cannot be measured.")
    for warning, own in rows[rows["warnings"] != ""].groupby("warnings", sort=False):
        notes.append(f"{'; '.join(map(method_name, own['method'].unique()))}: {warning}")
    return TextTable(_caption(spec["title"], notes), names, numbers)


def _caption(title: str, notes: list[str]) -> str:
    return " ".join([title if title.endswith((".", "?", "!")) else f"{title}.", *notes])


def _width(mean: float, sd: float) -> str:
    """The mean to three figures, and its spread to the same place."""
    if not 0 < mean < math.inf:
        return _signed(f"{mean:g}")
    form = f",.{max(2 - math.floor(math.log10(mean)), 0)}f" if 1e-5 < mean < 1e12 else ".2e"
    return " ± ".join(_formatted([mean, sd] if np.isfinite(sd) else [mean], form))


def _formatted(values: Iterable[float], form: str) -> list[str]:
    return [_signed(format(value, form)) for value in values]


def _signed(text: str) -> str:
    return _NONE if "nan" in text else text.replace("-", "−").replace("inf", "∞")
