"""Join the studies' summaries and run times, and note which code made them."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

from patrees.files import replacing, write_text
from patrees.study.config import layout
from patrees.study.config.settings import Spec
from patrees.study.runtime.fingerprint import numbers_digest
from patrees.study.simulation.columns import COLUMNS, TIMING_COLUMNS


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """A missing study gets one row, with no trials and the reason."""
    summary, stamp, timings = outputs
    missing = [
        {"study": name, "trials": 0, "failure_reason": f"Missing. {each['reason']}"}
        for name, each in spec["missing"].items()
    ]
    _write(summary, COLUMNS, [*_rows(inputs), *missing])
    _write(timings, TIMING_COLUMNS, _rows(map(layout.timings_beside, inputs)))
    write_text(stamp, numbers_digest())


def _rows(paths: Iterable[Path]) -> Iterator[Spec]:
    """Yield the rows as text, so that no number is rounded again."""
    for path in paths:
        with path.open(encoding="utf-8", newline="") as file:
            yield from csv.DictReader(file)


def _write(path: Path, columns: list[str], rows: Iterable[Spec]) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
