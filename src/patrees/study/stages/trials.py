"""Run a chunk of seeded, paired trials, and keep every interval."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from patrees.core.errors import InputError
from patrees.core.files import replacing
from patrees.core.sample import Sample
from patrees.inference.pivots import infer_one
from patrees.methods.classical import Classical, labels_only_form
from patrees.methods.method import Method, Settings
from patrees.study.config.settings import ROWS_PER_LABEL, Spec
from patrees.study.data.tables import restored_table
from patrees.study.simulation.generators import Generator, make_generator
from patrees.study.simulation.methods import study_method
from patrees.study.simulation.redrawing import RedrawnSource
from patrees.study.simulation.sources import FromTable, counted, sizes_for, source_of

Source = Generator | FromTable
_Outcome = tuple[float, float, float, float, str]


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    table = source_of(spec, restored_table(inputs[0])) if inputs else None
    with replacing(outputs[0]) as temporary:
        trial_table(spec, table).to_parquet(temporary, index=False)


def trial_table(spec: Spec, table: FromTable | None) -> pd.DataFrame:
    """A row for each cell and trial. A cell's trials are consecutive and in order."""
    rows = math.inf if table is None else table.size
    grid = spec["grid"]
    if "max_rows" in spec:
        # The leaderboard offers the same sizes to tables of any length.
        grid = [each | {"n": [n for n in each["n"] if ROWS_PER_LABEL * n <= rows]} for each in grid]
    blocks = [(block, sizes_for(block["n"], table)) for block in grid]
    cells = []
    for block, sizes in blocks:
        source = table or make_generator(block["generator"])
        cells += [frame for n in sizes for frame in _cells(spec, block, source, n)]
    return pd.concat(cells, ignore_index=True).assign(rows=rows, n_counts=counted(table))


def _trial_rngs(spec: Spec, protocol: str, n: int) -> Iterator[np.random.Generator]:
    """Nothing else enters a trial's seed, so no chunk size, core count or method moves a number."""
    key = json.dumps([spec["seed"], spec["study"], protocol, n])
    rng = np.random.Generator(np.random.PCG64(0))
    for trial in range(spec["start"], spec["stop"]):
        # Setting the state from a hash takes a tenth of the time of making a new generator.
        digest = hashlib.sha256(f"{key}{trial}".encode()).digest()
        state = {"state": int.from_bytes(digest[:16]), "inc": int.from_bytes(digest[16:]) | 1}
        rng.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": state,
            "has_uint32": 0,
            "uinteger": 0,
        }
        yield rng


def _one_trial(
    source: Source,
    protocol: str,
    n: int,
    methods: Sequence[Method],
    spec: Spec,
    rng: np.random.Generator,
) -> list[_Outcome]:
    """Each method's estimate, standard error, bounds and reason for failing, on one draw."""
    samples: list[Sample] = source.draw(protocol, n, rng)
    settings = Settings(spec["alpha"], int(rng.integers(2**63)))
    outcomes = []
    for method in methods:
        try:
            pivot = infer_one(source.estimand, method, samples, settings)
            outcomes.append((pivot.estimate, pivot.se, *pivot.interval(spec["alpha"]), ""))
        except InputError as error:
            outcomes.append((math.nan, math.nan, math.nan, math.nan, str(error)))
    return outcomes


def _cells(spec: Spec, block: Spec, source: Source, n: int) -> Iterator[pd.DataFrame]:
    protocol, labels = block["protocol"], block["methods"]
    # The classical interval always runs, as the measure of what a method's labels are worth.
    methods = [*(study_method(label, spec.get("plugins")) for label in labels), Classical()]
    if spec.get("labels_only"):
        methods = [labels_only_form(method) for method in methods]

    def tried(source: Source, methods: Sequence[Method]) -> list[list[_Outcome]]:
        rngs = _trial_rngs(spec, protocol, n)
        return [_one_trial(source, protocol, n, methods, spec, rng) for rng in rngs]

    plain = trials = tried(source, methods)
    if isinstance(source, RedrawnSource) and source.labelling == "chosen":
        # Chosen labels can widen the classical interval, which would flatter every method.
        plain = tried(source.at_random(), [Classical()])
    for position, label in enumerate(labels):
        values = zip(*(trial[position] for trial in trials), strict=True)
        yield pd.DataFrame(
            {"variant": block["variant"], "protocol": protocol, "method": label, "n": n}
            | {"trial": np.arange(spec["start"], spec["stop"]), "truth": source.truth}
            | dict(zip(("estimate", "se", "lower", "upper", "failure"), values, strict=True))
            | {"classical_width": [trial[-1][3] - trial[-1][2] for trial in plain]}
        )
