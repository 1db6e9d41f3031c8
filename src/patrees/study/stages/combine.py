"""Join the studies' summaries into summary.csv, and note which estimator code made them."""

from pathlib import Path

from patrees._files import write_text
from patrees.study.fingerprint import estimators_digest
from patrees.study.settings import Spec
from patrees.study.summaries import COLUMNS


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    bodies = [path.read_text(encoding="utf-8").partition("\n")[2] for path in inputs]
    write_text(outputs[0], ",".join(COLUMNS) + "\n" + "".join(bodies))
    write_text(outputs[1], estimators_digest())
