"""Join the studies' summaries and run times, and note which estimator code made them."""

import csv
import io
from pathlib import Path

from patrees.files import write_text
from patrees.study.config import layout
from patrees.study.config.settings import Spec
from patrees.study.simulation.columns import COLUMNS, TIMING_COLUMNS


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """A missing study gets one row, with no trials and the reason."""
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    summaries = [path for path in inputs if path.suffix == ".csv"]
    text.writelines(map(_without_header, summaries))
    for name, missing in spec.get("missing", {}).items():
        reason = f"Missing. {missing['reason']}"
        writer.writerow({"study": name, "trials": 0, "failure_reason": reason})
    write_text(outputs[0], text.getvalue())
    write_text(outputs[1], spec["estimators"])
    timings = (_without_header(layout.timings_beside(path)) for path in summaries)
    write_text(outputs[2], ",".join(TIMING_COLUMNS) + "\n" + "".join(timings))


def _without_header(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[2]
