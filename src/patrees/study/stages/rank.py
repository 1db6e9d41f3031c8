"""Turn its studies' summaries into leaderboard.csv, show it, and note what it was made from."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from patrees.files import write_text
from patrees.results.drawing.names import showing_plugins
from patrees.results.drawing.page import drawing
from patrees.study.config import layout
from patrees.study.config.board import obstacle
from patrees.study.config.settings import ENTRY_SUFFIX, Spec
from patrees.study.figures import leaderboard
from patrees.study.figures.layout import title_of
from patrees.study.figures.style import read_style
from patrees.study.report.findings import measured_rows
from patrees.study.report.leaderboard import table_to_publish
from patrees.study.simulation.columns import LEADERBOARD_COLUMNS, PERCENT
from patrees.study.simulation.summaries import load_table, save_summary
from patrees.study.stages.tabulate import save_tables


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """A data set that is missing or left out gets one row, with no trials and the reason."""
    table_file, stamp, *figure_files, latex_file, markdown_file = outputs
    parts, facts, left_out = [], {}, dict(spec["left_out"])
    for name, settings in spec["studies"].items():
        entry = name + ENTRY_SUFFIX
        own = _read(layout.FACTS.format(study=entry, tag=""))
        if why := obstacle(settings, own):
            left_out[name] = why
        else:
            facts[name] = own
            (description,) = _read(layout.DESCRIPTION.format(study=entry))
            summary = load_table(layout.STUDY_SUMMARY.format(study=entry, part="main"))
            parts.append(
                standing(summary).assign(study=name, limit_ratio=description["limit_ratio"])
            )
    reasons = {name: f"Left out. {why}" for name, why in left_out.items()}
    reasons |= {name: f"Missing. {each['reason']}" for name, each in spec["missing"].items()}
    records = [record for part in parts for record in part.to_dict("records")]
    records += [{"study": name, "trials": 0, "reason": why} for name, why in reasons.items()]

    save_summary(pd.DataFrame(records), table_file, LEADERBOARD_COLUMNS)
    rows, title = measured_rows(load_table(table_file)), title_of(leaderboard.TITLE, spec)
    with showing_plugins(spec):
        with drawing(title, figure_files, read_style(spec["style"]), spec["figure_width"]) as page:
            leaderboard.draw(page, rows, [*reasons, *spec["skipped"]])
        save_tables(table_to_publish(rows), [latex_file, markdown_file])
    write_text(stamp, json.dumps(spec | {"facts": facts, "left_out": left_out}))


def standing(summary: pd.DataFrame) -> pd.DataFrame:
    """Return a data set's rows: the widths under `pool`, with the coverage under `fresh`."""
    cells = summary.set_index(["protocol", "method", "n"])
    pool, fresh = cells.loc["pool"], cells.loc["fresh"]
    has_run = fresh["failures"] < fresh["trials"]
    table = pool.assign(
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


def _read(file: str) -> Any:
    return json.loads(Path(file).read_text(encoding="utf-8"))
