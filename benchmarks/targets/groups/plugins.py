"""The example's plug-in of the second form, on a design and a question that it knows nothing of."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.targets.target import Run, Target
from patrees.paper.coverage import coverage_text
from patrees.study.data import loaders
from patrees.study.simulation.sources import source_of
from patrees.study.stages.summarise import summarise
from patrees.study.stages.trials import trial_table

_PLUGIN = f"{Path(__file__).parents[3] / 'examples/follow_up/methods.py'}:interpolated"


def _covers(run: Run, name: str, load: Any, n: int, **keys: Any) -> Target:
    def measure() -> tuple[str, bool]:
        grid = [{"variant": "", "protocol": "fresh", "n": [n], "methods": ["classical", "mine"]}]
        spec = {"study": name, "seed": run.seed, "alpha": 0.05, "population": "infinite", **keys}
        spec |= {"start": 0, "stop": run.trials, "grid": grid, "plugins": {"mine": _PLUGIN}}
        row = summarise([trial_table(spec, source_of(spec, load()))], spec).iloc[-1]
        width = f"width {row.width_ratio:.2f} of classical's"
        return f"{coverage_text(row.coverage, run.trials)} ({width})", row.coverage >= 0.93

    return Target(f"coverage, a plug-in's model, {name}, n = {n}", "≥ 93%", measure)


def targets(run: Run) -> Iterator[Target]:
    def tree_cover() -> pd.DataFrame:
        return loaders.tree_cover(run.mirror / "TreecoverFormatted.RData")

    def alphafold() -> pd.DataFrame:
        return pd.DataFrame(dict(np.load(run.mirror / "alphafold.npz"))).astype(float)

    columns = {"outcome": "Treecover", "prediction": "Treecover_predicted", "cluster": "ClusterIDs"}
    yield _covers(run, "tree cover's clusters", tree_cover, 20, unlabelled_rows=5000, **columns)
    model = {"formula": "Y ~ phosphorylated", "family": "logistic", "prediction": "Yhat"}
    yield _covers(run, "logistic on AlphaFold", alphafold, 300, unlabelled_rows=5000, **model)
