"""Join the data sets' rows into leaderboard.csv, show it, and note what it was made from."""

import json
from pathlib import Path

import pandas as pd

from patrees.files import write_text
from patrees.results.drawing.names import showing_plugins
from patrees.results.drawing.page import drawing
from patrees.results.markup import save_tables
from patrees.study.config import layout
from patrees.study.config.board import obstacle
from patrees.study.config.settings import ENTRY_SUFFIX, Spec
from patrees.study.figures import leaderboard
from patrees.study.figures.layout import title_of
from patrees.study.report.findings import measured_rows
from patrees.study.report.leaderboard import table_to_publish
from patrees.study.simulation.columns import LEADERBOARD_COLUMNS
from patrees.study.simulation.summaries import load_table, save_summary


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """A data set that is missing or left out gets one row, with no trials and the reason."""
    table_file, stamp, *figure_files, latex_file, markdown_file = outputs
    parts, facts, left_out = [], {}, dict(spec["left_out"])
    for name, settings in spec["studies"].items():
        entry = name + ENTRY_SUFFIX
        own = json.loads(Path(layout.FACTS.format(study=entry, tag="")).read_text(encoding="utf-8"))
        if why := obstacle(settings, own):
            left_out[name] = why
        else:
            facts[name] = own
            parts.append(load_table(layout.STANDING.format(study=entry)))
    reasons = {name: f"Left out. {why}" for name, why in left_out.items()}
    reasons |= {name: f"Missing. {each['reason']}" for name, each in spec["missing"].items()}
    records = [record for part in parts for record in part.to_dict("records")]
    records += [{"study": name, "trials": 0, "reason": why} for name, why in reasons.items()]

    # No report may pair the new table with the old stamp.
    stamp.unlink(missing_ok=True)
    save_summary(pd.DataFrame(records), table_file, LEADERBOARD_COLUMNS)
    rows, title = measured_rows(load_table(table_file)), title_of(leaderboard.TITLE, spec)
    with showing_plugins(spec):
        with drawing(title, figure_files, spec["style"], spec["figure_width"]) as page:
            leaderboard.draw(page, rows, [*reasons, *spec["skipped"]])
        save_tables(table_to_publish(rows), [latex_file, markdown_file])
    write_text(stamp, json.dumps(spec | {"facts": facts, "left_out": left_out}))
