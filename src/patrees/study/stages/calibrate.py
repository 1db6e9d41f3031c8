"""Reduce a data set's trials to its rows of the leaderboard.

Of each trial under `pool` only two numbers stay in memory, and of the others none.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.study.config.settings import Spec, plain_name
from patrees.study.data.tables import restored_table, studied
from patrees.study.simulation.calibration import PERCENT, calibrated, stretches
from patrees.study.simulation.columns import LEADERBOARD_COLUMNS, SECONDS
from patrees.study.simulation.limit import limit_ratio
from patrees.study.simulation.sources import table_for_trials
from patrees.study.simulation.summaries import save_summary
from patrees.study.stages.summarise import read_chunks, remove_other_chunks, summarise


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """`inputs` are the data set's table, and then its trials."""
    table_file, *chunks = inputs
    _, table = studied(spec["table"], table_for_trials(spec["table"], restored_table(table_file)))
    rows = standing(read_chunks(chunks), spec).assign(limit_ratio=limit_ratio(table))
    save_summary(rows, outputs[0], LEADERBOARD_COLUMNS)
    remove_other_chunks(chunks)


def standing(chunks: Iterable[pd.DataFrame], spec: Spec) -> pd.DataFrame:
    kept: dict[tuple[str, int], list[tuple[Array, Array]]] = defaultdict(list)
    table_rows = set()

    def noted() -> Iterator[pd.DataFrame]:
        for chunk in chunks:
            chunk.attrs.pop(SECONDS, None)
            table_rows.add(chunk["rows"].iloc[0])
            for cell, own in chunk[chunk["protocol"] == "pool"].groupby(["method", "n"]):
                columns = own[["estimate", "lower", "upper", "truth"]].to_numpy().T
                kept[cell].append(stretches(*columns))
            yield chunk

    summary = summarise(noted(), spec).set_index(["protocol", "method", "n"])
    pool, fresh = summary.loc["pool"], summary.loc["fresh"]
    parts = []
    for n, own in pool.reset_index().groupby("n"):
        methods = list(own["method"])
        factors, widths = np.stack([np.hstack(kept.pop((each, n))) for each in methods], axis=1)
        rng = np.random.default_rng([spec["seed"], n, *spec["study"].encode()])
        part = calibrated(factors, widths, methods.index(own["against"].iloc[0]), rng)
        best = part.pop("best").map(dict(enumerate(methods)))
        parts.append(
            part.assign(method=methods, n=n, best_method=best, without_width=(widths == 0).sum(1))
        )
    table = pd.concat(parts).set_index(["method", "n"])
    table = table.join(pool[["trials", "mean_width", "rmse", "failures", "truth", "against"]])
    has_run = fresh["failures"] < fresh["trials"]
    table = table.assign(
        study=plain_name(spec["study"]),
        rows=table_rows.pop(),
        coverage=fresh["coverage"].where(has_run),
        coverage_se=fresh["coverage_se"].where(has_run),
        fresh_failures=fresh["failures"],
        pool_coverage=pool["coverage"].where(pool["failures"] < pool["trials"]),
        mean_width_se=pool["sd_width"] / (pool["trials"] - pool["failures"]) ** 0.5,
        reason=pool["failure_reason"].where(pool["failure_reason"] != "", fresh["failure_reason"]),
    )
    return table.assign(reason=table.apply(_reason, axis=1)).reset_index()


def _reason(row: pd.Series) -> str:
    """Why a number is blank or infinite, and why any trial failed."""
    if row["failures"] == row["trials"]:
        return f"Cannot run. {row['reason']}"
    parts = []
    if np.isnan(row["calibrated_width"]):
        parts.append(
            f"No stretch covers {PERCENT}%: of {row['trials']:,} trials, {row['failures']:,} "
            f"failed and {row['without_width']:,} had no width."
        )
    if np.isinf(row["mean_width"]):
        parts.append("Some intervals are unbounded.")
    if row["reason"]:
        parts.append(f"Some trials failed. {row['reason']}")
    return " ".join(parts)
