"""Each figure's section of the report: its caption and the numbers behind it."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from patrees.inputs.roles import SAMPLING
from patrees.paper.coverage import keeps_coverage
from patrees.paper.evidence import quoted_coverage
from patrees.paper.protocols import AMPLE
from patrees.results import text
from patrees.study.config.settings import Spec, columns_of, has_labels_alone, variants_of
from patrees.study.figures import content

_WIDTH = "The intervals' mean width, ±1 standard deviation."
_COVERAGE = (
    "The share of intervals that hold the true value, ±1 Monte Carlo error, with the nominal "
    "level dashed."
)
_MEASURES = {
    "width": _WIDTH,
    "relative_width": "Mean width over that of {against} on the same draws: below 1 is narrower.",
    "calibrated_width": "The mean width once intervals are stretched to their nominal coverage.",
    "coverage": _COVERAGE,
    "rmse": "The estimate's root mean squared error, ±1 Monte Carlo error.",
    "bias": "The estimate's bias, ±1 Monte Carlo error.",
    "seconds": "The median time that a method takes for one trial.",
}
_PANELS = {
    "coverage_bound": (
        "PART's measured coverage, against the theorem's lower bound (dashed).",
        "The same measurements close up.",
    ),
    "variance": ("The estimate's variance times n.", _COVERAGE),
    "rates": (
        "The estimate's absolute bias.",
        "Its variance. Both are without the unlabelled rows' sampling error, on logarithmic axes, "
        "with fitted lines. This study is about the estimate: its intervals are not calibrated.",
    ),
}
_ESTIMATES = (
    "Each method's estimate and interval. The table has blank outcomes, so the truth is unknown "
    "and coverage cannot be measured."
)
PROTOCOL_NOTES = {
    "fresh": "draw labelled and unlabelled rows independently.",
    AMPLE: "do so with 40 unlabelled rows for each label, since the theorems assume N ≫ n.",
    "pool": "keep n of a table's labels and hide the rest, as the paper does. The labels are then "
    "part of the true value, which flatters coverage.",
}


class ReportTable(NamedTuple):
    """`flagged` marks the rows that need the reader's attention."""

    header: list[str]
    rows: list[list[str]]
    flagged: list[bool]


def heading(figure: str, part: str, study: Spec) -> str:
    number = re.match(r"fig(\d+)_", figure)
    prefix = "Audit: " if part == "audit" else f"Figure {number[1]}. " if number else ""
    has_plugins = part == "main" and figure != study["figure"]
    suffix = ", with plug-ins" if has_plugins else ""
    return f"{prefix}{study['title']}{suffix}"


def caption(part: str, study: Spec, figure: Spec, facts: list[Spec], rows: pd.DataFrame) -> str:
    """`part` is `main`, `audit` or `estimates`, and `figure` has the figure's settings. A table
    has `facts` for each variant."""
    variants = variants_of(study)
    if part != "audit":
        rows = content.shown_rows(rows, figure)
    parts = [_ESTIMATES if part == "estimates" else _panels(part, figure, rows)]
    sources = zip(variants, facts or [{}] * len(variants), strict=True)
    parts += dict.fromkeys(line for pair in sources for line in _source(*pair, "truth" in rows))
    if "truth" not in rows:
        parts += content.simultaneous_note(rows)
    else:
        if rows["truth"].nunique() == 1:
            parts.append(f"The true value is {rows['truth'].iloc[0]:,.6g}.")
        samplings = " and as many ".join(rows["protocol"].map(content.PROTOCOL_NAMES).unique())
        parts.append(f"Each n has {rows['trials'].iloc[0]:,} {samplings}.")
        parts += content.coverage_note(rows) + content.n_note(rows)
        if (rows["mean_width"] == math.inf).any():
            parts.append(content.UNBOUNDED)
        reasons = rows[rows["failures"] > 0].groupby("method")["failure_reason"].first()
        parts += [
            f"{method} gave no answer in some trials: {why}" for method, why in reasons.items()
        ]
    return " ".join(parts)


def _source(study: Spec, facts: Spec, has_truth: bool) -> Iterator[str]:
    if facts:
        yield f"Data: {facts['file']}, {facts['rows']:,} rows."
    else:
        yield f"Simulated data, from the generator “{study['generator']['name']}”."
    if study.get("predictor", {}).get("train_fraction") == 0:
        yield f"Predictor: {study['predictor']['model']}, which was already trained."
    elif "predictor" in study:
        model, share = study["predictor"]["model"], study["predictor"].get("train_fraction", 0.2)
        yield (
            f"Predictor: {model.replace('random_forest', 'random forest')}, trained on {share:.0%} "
            f"of the {'labelled clusters' if 'cluster' in study else 'labels'}, which are then "
            "left out."
        )
    yield from _design(study, has_truth)
    if "selection" in study:
        yield f"Labels are selected by “{study['selection']['column']}”, and no method is told."
    if isinstance(study.get("data"), dict) and "bundled" in study["data"]:
        yield "The paper does not use this data set."
    if "text" in study:
        yield f"The text “{study['text']}” goes to auto and any plug-in, and to no other method."
    if facts and has_labels_alone(study):
        yield "There are no predictions: every method has the labels alone."
    if study.get("family", "gaussian") != "gaussian":
        yield f"The family is “{study['family']}”, so coefficients are on the link's scale."
    if has_truth and "term" in facts and "formula" in study and "by" not in study:
        yield f"The estimand is the coefficient of {facts['term']} in {study['formula']}."
    elif has_truth and "quantity" in facts:
        yield f"Estimand: {facts['quantity']}."
    if has_truth and study.get("simultaneous"):
        yield "A simultaneous interval is widened to hold with the others, but is judged alone."


def _design(study: Spec, has_trials: bool) -> Iterator[str]:
    names = {role: "” × “".join(columns_of(study, role)) for role in SAMPLING if role in study}
    if columns := [f"{role} “{names[role]}”" for role in names]:
        yield f"Design: {', '.join(columns)}."
    if "shift" in study:
        yield f"The methods assume {study['shift']} shift, and ask about the unlabelled rows."
    if has_trials and study.get("labelling") == "chosen":
        yield "Chosen labels are drawn by patrees.choose, and weighted by their probabilities."
    elif has_trials and "strata" in study:
        yield "Random labels are spread equally over the strata."


def trial_table(rows: pd.DataFrame) -> ReportTable:
    columns = {
        "variant": rows["variant"],
        "sampling": rows["protocol"].map(content.PROTOCOL_NAMES),
        "method": rows["method"],
        "n": rows["n"].map("{:,}".format),
        "mean width": rows["mean_width"].map(_width),
        f"÷ {content.against_name(rows)}": rows["width_ratio"].map(lambda r: _width(r, ".3f")),
        "width difference": _differences(rows),
        "calibrated width": rows["calibrated_width"].map(_width),
        "coverage": rows.apply(quoted_coverage, axis=1),
        "bias": rows["bias"].map(_figures),
        "RMSE": rows["rmse"].map(_figures),
        "failures": rows["failures"].map(lambda count: f"{count:,}" if count else ""),
    }
    return table_of(columns, ~keeps_coverage(rows))


def _differences(rows: pd.DataFrame) -> pd.Series:
    """Each paired difference in width, with its Monte Carlo error."""
    pairs = rows[["width_difference", "width_difference_se"]]
    texts = [
        f"{_figures(value)} ± {error:.2g}" if 0 < error < math.inf else ""
        for value, error in pairs.itertuples(index=False)
    ]
    return pd.Series(texts, rows.index, dtype=object)


def advice_table(best: pd.DataFrame) -> ReportTable:
    has_best, saved = best["method"].notna(), " or ".join(best["counted"].unique()) + " saved"
    columns = {
        "variant": best["variant"],
        "n": best["n"].map("{:,}".format),
        "narrowest that kept its coverage": best["method"].fillna("none"),
        "level with": best["level"].fillna(""),
        "calibrated width": best["calibrated_width"].map(_width),
        "mean width": best["mean_width"].map(_width),
        "coverage": best.apply(
            lambda row: quoted_coverage(row) if has_best[row.name] else "", axis=1
        ),
        saved: best["saved"].map(lambda count: _figures(count, "z,.0f")),
    }
    return table_of(columns, ~has_best)


def estimate_table(rows: pd.DataFrame) -> ReportTable:
    def formatted(column: str) -> pd.Series:
        shown = rows.apply(lambda row: text.number(row[column], row["se"]), axis=1)
        return shown.where(rows[column].notna(), "")

    columns = {"variant": rows["variant"]} if "variant" in rows else {}
    columns |= content.index_columns(rows) | {"method": rows["method"]}
    columns |= {name: formatted(name) for name in ("estimate", "se", "lower", "upper")}
    columns["rank"] = pd.Series(content.ranks(rows), dtype=object)
    columns["worth, in labels"] = rows["effective_n"].map(lambda n: _figures(n, ",.0f"))
    return table_of(columns, rows["estimate"].isna())


def _panels(part: str, figure: Spec, rows: pd.DataFrame) -> str:
    if part == "audit":
        samplings = rows["protocol"].map(content.PROTOCOL_NAMES).unique()
        return "Further methods on the same draws. " + " ".join(
            f"({left}) Width and ({right}) coverage, on {sampling}."
            for left, right, sampling in zip("ace", "bdf", samplings, strict=False)
        )
    against = content.against_name(rows)
    measured = [_MEASURES[name].format(against=against) for name in content.measures(rows, figure)]
    panels = _PANELS.get(figure["plot"]) or measured
    lettered = [f"({letter}) {panel}" for letter, panel in zip("abcdef", panels, strict=False)]
    if figure["sweep"] and rows["n"].nunique() > 1:
        lettered.append("Each further n has the same panels.")
    return " ".join(lettered)


def table_of(columns: dict[str, pd.Series], flagged: pd.Series) -> ReportTable:
    used = {name: column for name, column in columns.items() if (column != "").any()}
    rows = [list(row) for row in zip(*used.values(), strict=True)]
    return ReportTable(list(used), rows, list(flagged))


def _width(value: Any, form: str = "") -> str:
    return "∞" if value == math.inf else _figures(value, form)


def _figures(value: Any, form: str = "") -> str:
    if not math.isfinite(value):
        return ""
    return format(value, form or (",.0f" if 1e3 <= abs(value) < 1e12 else ".3g"))
