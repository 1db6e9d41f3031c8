"""Run a chunk of seeded, paired trials, and keep every interval."""

import hashlib
import json
import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from patrees.core.errors import InputError
from patrees.core.sample import afresh
from patrees.files import replacing
from patrees.methods.classical import Classical, labels_only_form
from patrees.methods.estimator import details_of, infer
from patrees.methods.method import Method, Settings, Unsupported
from patrees.study.config.settings import ROWS_PER_LABEL, Spec, has_own_generator
from patrees.study.data.tables import restored_table
from patrees.study.simulation.columns import SECONDS, TIMED_TRIALS
from patrees.study.simulation.generators import BuiltInGenerator
from patrees.study.simulation.methods import study_method
from patrees.study.simulation.own_generator import OwnGenerator
from patrees.study.simulation.source import Trial, TrialSource
from patrees.study.simulation.sources import FromTable, sizes_for, source_of

# The fields of an outcome that become columns of the trials as they are.
_COLUMNS = ("truth", "estimate", "se", "lower", "upper", "failure")


class _Outcome(NamedTuple):
    """One method's answer to one draw."""

    truth: float
    estimate: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    failure: str = ""
    details: dict[str, float] | None = None
    seconds: float = math.nan


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    table = source_of(spec, restored_table(inputs[0])) if inputs else None
    with replacing(outputs[0]) as temporary:
        trial_table(spec, table).to_parquet(temporary, index=False)


def trial_table(spec: Spec, table: FromTable | None) -> pd.DataFrame:
    """A row for each cell and trial. A cell's trials are consecutive and in order.

    The run times are in its `attrs`, so that its values are the same in every run.
    """
    rows = math.inf if table is None else table.size
    grid = spec["grid"]
    if "max_rows" in spec:
        # The leaderboard offers the same sizes to tables of any length.
        grid = [each | {"n": [n for n in each["n"] if ROWS_PER_LABEL * n <= rows]} for each in grid]
    blocks = [(block, sizes_for(block["n"], table)) for block in grid]
    cells, seconds, timed = [], [], max(TIMED_TRIALS - spec["start"], 0)
    for block, sizes in blocks:
        source = table or _generator(block, spec)
        counted = "clusters" if source.counts_clusters else "labels"
        for n in sizes:
            for label, outcomes, classical in _cells(spec, block, source, n):
                cell = {"variant": block["variant"], "protocol": block["protocol"]}
                cell |= {"method": label, "n": n, "trial": np.arange(spec["start"], spec["stop"])}
                columns = {name: [getattr(each, name) for each in outcomes] for name in _COLUMNS}
                rest: Spec = {"classical_width": classical, "rows": rows, "n_counts": counted}
                # As JSON, so that every file of a study has the same columns.
                rest["details"] = [json.dumps(outcome.details or {}) for outcome in outcomes]
                cells.append(pd.DataFrame(cell | columns | rest))
                times = [outcome.seconds for outcome in outcomes[:timed]]
                seconds.append([block["variant"], label, n, times])
    trials = pd.concat(cells, ignore_index=True)
    trials.attrs[SECONDS] = seconds
    return trials


def _generator(block: Spec, spec: Spec) -> TrialSource:
    if has_own_generator(block):
        return OwnGenerator(block["generator"], spec)
    return BuiltInGenerator(block["generator"], spec.get("unlabelled_rows"))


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


def _outcome(trial: Trial, method: Method, settings: Settings, works_alone: bool) -> _Outcome:
    if trial.failure:
        return _Outcome(trial.truth, failure=trial.failure, seconds=0.0)
    # A copy of a sample has none of the work that is kept with it.
    samples = afresh(trial.samples) if works_alone else trial.samples
    started = time.perf_counter()
    try:
        inference = infer(trial.estimand, method, samples, settings)
        pivot = inference.only_pivot()
        answer = pivot.estimate, pivot.se, *pivot.interval(settings.alpha)
    except InputError as error:
        return _Outcome(trial.truth, failure=str(error), seconds=time.perf_counter() - started)
    except Unsupported as refusal:
        raise InputError(*refusal.args) from None
    seconds = time.perf_counter() - started
    return _Outcome(trial.truth, *answer, "", details_of(inference.estimate.entries[0]), seconds)


def _cells(
    spec: Spec, block: Spec, source: TrialSource, n: int
) -> Iterator[tuple[str, list[_Outcome], list[float]]]:
    """Yield each method's label and outcomes, with the classical widths on the same draws."""
    protocol, labels = block["protocol"], block["methods"]
    # The classical interval always runs, as the measure of what a method's labels are worth.
    methods = [*(study_method(label, spec.get("plugins")) for label in labels), Classical()]
    if spec.get("labels_only"):
        methods = [labels_only_form(method) for method in methods]

    def tried(source: TrialSource, methods: Sequence[Method]) -> Iterator[list[_Outcome]]:
        for number, rng in enumerate(_trial_rngs(spec, protocol, n), spec["start"]):
            trial = source.trial(protocol, n, rng)
            settings = Settings(spec["alpha"], int(rng.integers(2**63)))
            yield [_outcome(trial, each, settings, number < TIMED_TRIALS) for each in methods]

    plain = trials = list(tried(source, methods))
    if source.labelling == "chosen":
        # Chosen labels can widen the classical interval, which would flatter every method.
        plain = list(tried(source.at_random(), [Classical()]))
    classical = [trial[-1].upper - trial[-1].lower for trial in plain]
    for position, label in enumerate(labels):
        yield label, [trial[position] for trial in trials], classical
