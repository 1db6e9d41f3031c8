"""What a figure and its table have in common: their rows, and the words for them."""

from pathlib import Path

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing, printable
from patrees.paper.protocols import AMPLE, AMPLE_ROWS_PER_LABEL
from patrees.results.drawing.names import MethodParts, method_name
from patrees.study.config.settings import Spec
from patrees.study.simulation.columns import TIMED_TRIALS
from patrees.study.simulation.summaries import load_table

# Labels are saved against this method.
LABELS_ONLY_REFERENCE = "classical"
PROTOCOL_NAMES = {
    "pool": "random splits",
    "fresh": "i.i.d. samples",
    AMPLE: f"i.i.d. samples with N = {AMPLE_ROWS_PER_LABEL}n",
}
UNBOUNDED = (
    "An unbounded interval counts as covering, and makes the mean width infinite, which a figure "
    "marks at its top edge."
)

_TRIALS = PROTOCOL_NAMES | {"pool": "random labelled/unlabelled splits"}
_FROM_FRESH = ["coverage", "coverage_se", "coverage_difference", "coverage_difference_se"]


def key_name(key: str) -> str:
    """Return a config's key, such as `selection.strength`, as the name of an axis."""
    words = key.removeprefix("generator.").replace(".", " ").replace("_", " ")
    return "Unlabelled rows, N" if key == "unlabelled_rows" else words[:1].upper() + words[1:]


def against_name(rows: pd.DataFrame) -> str:
    return " or ".join(map(method_name, rows["against"].unique()))


def measures(rows: pd.DataFrame, spec: Spec) -> list[str]:
    """Return the quantities to show: the study's own, or else widths and coverage."""
    if spec.get("measures"):
        return list(spec["measures"])
    if has_relative_widths(rows):
        return ["width", "relative_width", "coverage"]
    return ["width", "coverage"]


def load_numbers(paths: list[Path]) -> pd.DataFrame:
    """Return a study's summary or estimates, with its run times if their file follows."""
    table = load_table(paths[0])
    return table.merge(load_table(paths[1]), how="left") if len(paths) > 1 else table


def is_odds_ratio(estimates: pd.DataFrame) -> pd.Series:
    return estimates.reindex(columns=["numerator"])["numerator"].notna()


def index_columns(estimates: pd.DataFrame) -> dict[str, pd.Series]:
    """As text, the columns that say which of several values each estimate is."""
    estimates = with_missing_groups(estimates)
    columns = {
        name: estimates[name].map(lambda value: "" if pd.isna(value) else str(value))
        for name in ("by", "group", "term", "baseline", "category", "q", "metric", "contestant")
        if name in estimates
    }
    return {name: column for name, column in columns.items() if (column != "").any()}


def ranks(estimates: pd.DataFrame) -> list[str]:
    """Each row's range of ranks, if any row has one."""
    ends = estimates.reindex(columns=["rank_lower", "rank_upper"]).dropna()
    texts = {
        row: " to ".join(dict.fromkeys([f"{low:.0f}", f"{high:.0f}"]))
        for row, low, high in ends.itertuples()
    }
    return [texts.get(row, "") for row in estimates.index] if texts else []


def simultaneous_note(estimates: pd.DataFrame) -> list[str]:
    """A sentence, if any intervals are simultaneous."""
    joint = estimates.reindex(columns=["simultaneous"])["simultaneous"].isin([True])
    if not joint.any():
        return []
    if joint.all():
        return ["Each method's intervals hold together."]
    variants = "; ".join(name or "no variant" for name in estimates.loc[joint, "variant"].unique())
    return [f"Each method's intervals hold together with {variants}."]


def shown_rows(table: pd.DataFrame, spec: Spec) -> pd.DataFrame:
    """The rows of a study's main figure, from its summary or its estimates.

    They are those of its first protocol. But `pool` flatters coverage, so that comes from `fresh`
    wherever both were run.
    """
    if "protocol" in table:
        fresh = table[table["protocol"] == "fresh"]
        table = table[table["protocol"] == spec["protocol"]]
        if spec["protocol"] == "pool" and len(fresh):
            cell, taken = ["variant", "method", "n"], _FROM_FRESH
            # A finite population has no fresh samples, and keeps its own coverage.
            of_fresh = table[cell].merge(fresh, on=cell, how="left").set_axis(table.index)
            table = table.assign(
                **of_fresh[taken].where(of_fresh["trials"].notna(), table[taken], axis=0)
            )
            table["coverage_protocol"] = "fresh"
    if not spec.get("show"):
        return table
    methods = list(table["method"].unique())
    if absent := [label for label in spec["show"] if label not in methods]:
        raise InputError(f"`show` names {listing(absent)}, but the figure has {listing(methods)}.")
    return table[table["method"].isin(spec["show"])]


def has_relative_widths(rows: pd.DataFrame) -> bool:
    return bool(np.isfinite(rows.loc[rows["method"] != rows["against"], "width_ratio"]).any())


def width_name(spec: Spec) -> str:
    return f"Mean width ({spec['unit']})" if spec["unit"] else "Mean width"


def counts_clusters(rows: pd.DataFrame) -> pd.Series:
    return rows["n_counts"] == "clusters"


def n_name(rows: pd.DataFrame) -> str:
    clusters = counts_clusters(rows)
    unit = "clusters" if clusters.all() else "rows or clusters" if clusters.any() else "samples"
    return f"Labelled {unit}, n"


def n_note(rows: pd.DataFrame) -> list[str]:
    """A sentence, if `n` counts clusters anywhere."""
    clusters = counts_clusters(rows)
    if not clusters.any():
        return []
    if clusters.all():
        return ["n counts whole clusters."]
    variants = "; ".join(name or "no variant" for name in rows.loc[clusters, "variant"].unique())
    return [f"n counts whole clusters with {variants}, and otherwise rows."]


def coverage_note(rows: pd.DataFrame) -> list[str]:
    """A sentence, if the coverage comes from another protocol than the rest."""
    return (
        [f"Coverage is from as many {PROTOCOL_NAMES['fresh']}."]
        if "coverage_protocol" in rows
        else []
    )


def quantities(rows: pd.DataFrame) -> str:
    """Say which class, group or term the trials are about, where a question has several."""
    return "; ".join(filter(None, rows["quantity"].unique()))


def trials_note(rows: pd.DataFrame) -> str:
    """What a reader must know of the trials to read their numbers."""
    counts = " or ".join(f"{count:,}" for count in sorted(rows["trials"].unique()))
    kinds = " or ".join(_TRIALS[protocol] for protocol in rows["protocol"].unique())
    notes = [f"Estimand: {quantities(rows)}."] if quantities(rows) else []
    notes += [f"Trials at each n: {counts}, on {kinds}.", *coverage_note(rows), *n_note(rows)]
    if any(MethodParts.read(label).interval == "full" for label in rows["method"].unique()):
        notes.append("“Full” adds the variance that the paper's interval leaves out.")
    if "seconds" in rows:
        notes.append(f"A run time is the median of the first {TIMED_TRIALS} trials, by the clock.")
    if rows["failures"].any():
        notes.append("A trial with no answer has no width, and counts as a miss.")
    if np.isinf(rows["mean_width"]).any():
        notes.append(UNBOUNDED)
    return " ".join(notes)


def data_sets(count: int) -> str:
    return "1 data set" if count == 1 else f"{count:.0f} data sets"


def variant_name(variant: str) -> str:
    """The paper calls the noise σ."""
    key, _, value = variant.partition("=")
    return f"σ = {value}" if key == "noise" else variant


def with_missing_groups(estimates: pd.DataFrame) -> pd.DataFrame:
    """Return the estimates with a name for the group of the rows that have none.

    A study's file leaves that group blank. It also leaves a whole variant blank if that has no
    groups, and the one row of a method that gave no answer at all.
    """
    answers = [estimates[key] for key in ("variant", "method") if key in estimates]
    named = {}
    for key in filter(estimates.__contains__, ("by", "group")):
        is_blank = estimates[key] == ""
        has_groups = (~is_blank).groupby(answers, dropna=False).transform("any")
        named[key] = estimates[key].mask(is_blank & has_groups, printable(None))
    return estimates.assign(**named)
