"""Run a chunk of seeded, paired trials, and keep every interval. `simulate` runs these too."""

import hashlib
import json
import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from patrees.core.errors import InputError
from patrees.core.sample import afresh
from patrees.methods.classical import Classical, labels_only_form
from patrees.methods.estimator import details_of, infer
from patrees.methods.method import Method, Settings, Unsupported
from patrees.methods.plugin.method import Plugin
from patrees.study.config.settings import ROWS_PER_LABEL, Spec, has_own_generator
from patrees.study.data.tables import restored_table
from patrees.study.simulation.columns import TIMED_TRIALS, TRIAL_COLUMNS
from patrees.study.simulation.generators import BuiltInGenerator
from patrees.study.simulation.methods import study_method
from patrees.study.simulation.own_generator import OwnGenerator
from patrees.study.simulation.source import Trial, TrialSource
from patrees.study.simulation.sources import FromTable, sizes_for, source_of
from patrees.study.simulation.store import TrialStore
from patrees.study.simulation.summaries import save_trials

logger = logging.getLogger(__name__)
_KEY = ["method", "trial"]
_CLASSICAL = Classical.name


class _Outcome(NamedTuple):
    """One method's answer to one draw. Each field is a column of the trials."""

    truth: float
    estimate: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    failure: str = ""
    # As JSON, so that every file of a study has the same columns.
    details: str = "{}"
    seconds: float = math.nan


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """`inputs` start with a table for each variant, unless a generator draws them."""
    files = [path for path in inputs if path.suffix == ".parquet"]
    parts: list[pd.DataFrame] = []
    for variant, file in zip_longest(spec["variants"], files):
        table = source_of(variant, restored_table(file)) if file else None
        parts += cells_of(variant, table, TrialStore(variant, file))
    # An audit may add nothing to its study.
    save_trials(pd.concat(parts) if parts else pd.DataFrame(columns=TRIAL_COLUMNS), outputs[0])


def trial_table(spec: Spec, table: FromTable | None) -> pd.DataFrame:
    """Return one variant's trials, all computed afresh."""
    return pd.concat(cells_of(spec, table), ignore_index=True)


def cells_of(
    spec: Spec,
    table: FromTable | None,
    store: TrialStore | None = None,
    after_draw: Callable[[], object] = lambda: None,
) -> Iterator[pd.DataFrame]:
    """Yield the trials of each protocol and `n`. A method's trials are consecutive and in order.

    Only those that the `store` lacks are computed, and they are added to it.
    """
    numbers = range(spec["start"], spec["stop"])
    for block, n in series_of(spec, table):
        wanted = pd.MultiIndex.from_product([block["methods"], numbers], names=_KEY)
        known = store.read(block, n, numbers) if store else []
        lacking = wanted
        for trials in known:
            lacking = lacking[~lacking.isin(trials.set_index(_KEY).index)]
        logger.info("%s, n = %d: %d new trials", block["protocol"], n, len(lacking))
        if len(lacking):
            source = table or _generator(block, spec)
            known.append(_new_trials(spec, source, block["protocol"], n, lacking, after_draw))
            if store:
                store.add(block, n, known[-1])
        trials = pd.concat(known).drop_duplicates(_KEY).set_index(_KEY).reindex(wanted)
        cell = {"variant": block["variant"], "protocol": block["protocol"], "n": n}
        yield trials.reset_index().assign(**cell)[TRIAL_COLUMNS]


def series_of(spec: Spec, table: FromTable | None) -> list[tuple[Spec, int]]:
    """Return each block of the grid with each of its `n`, once all of them have been checked."""
    series = []
    for block in spec["grid"]:
        sizes = block["n"]
        if table and "max_rows" in spec:
            # The leaderboard offers the same sizes to tables of any length.
            sizes = [n for n in sizes if ROWS_PER_LABEL * n <= table.size]
        series += [(block, n) for n in sizes_for(sizes, table)]
    return series


def _generator(block: Spec, spec: Spec) -> TrialSource:
    if has_own_generator(block):
        return OwnGenerator(block["generator"], spec)
    return BuiltInGenerator(block["generator"], spec.get("unlabelled_rows"))


def seed_trial(rng: np.random.Generator, spec: Spec, protocol: str, n: int, trial: int) -> None:
    """Start the generator on a trial's own stream.

    Nothing else enters a trial's seed, so no chunk size, core count or method moves a number.
    Setting the state from a hash takes a tenth of the time of making a new generator.
    """
    key = json.dumps([spec["seed"], spec["study"], protocol, n])
    digest = hashlib.sha256(f"{key}{trial}".encode()).digest()
    state = {"state": int.from_bytes(digest[:16]), "inc": int.from_bytes(digest[16:]) | 1}
    rng.bit_generator.state = {
        "bit_generator": "PCG64",
        "state": state,
        "has_uint32": 0,
        "uinteger": 0,
    }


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
    if not isinstance(method, Plugin):
        return _Outcome(trial.truth, *answer, seconds=seconds)
    details = json.dumps(details_of(inference.estimate.entries[0]))
    return _Outcome(trial.truth, *answer, details=details, seconds=seconds)


def _new_trials(
    spec: Spec,
    source: TrialSource,
    protocol: str,
    n: int,
    wanted: Iterable[tuple[str, int]],
    after_draw: Callable[[], object],
) -> pd.DataFrame:
    """Try each method on the draws with these numbers. A draw is made once for all its methods."""
    methods_by_number: dict[int, list[str]] = defaultdict(list)
    for label, number in wanted:
        methods_by_number[number].append(label)
    method_labels = {_CLASSICAL, *chain.from_iterable(methods_by_number.values())}
    methods = {label: study_method(label, spec.get("plugins")) for label in method_labels}
    if spec.get("labels_only"):
        methods = {label: labels_only_form(method) for label, method in methods.items()}
    rng = np.random.Generator(np.random.PCG64(0))

    def tried(source: TrialSource, number: int, method_labels: list[str]) -> dict[str, _Outcome]:
        seed_trial(rng, spec, protocol, n, number)
        trial = source.trial(protocol, n, rng)
        settings = Settings(spec["alpha"], int(rng.integers(2**63)))
        works_alone = number < TIMED_TRIALS
        return {
            each: _outcome(trial, methods[each], settings, works_alone) for each in method_labels
        }

    rows = []
    for number, own in methods_by_number.items():
        # The classical interval always runs, as the measure of what a method's labels are worth.
        outcomes = plain = tried(source, number, list(dict.fromkeys([*own, _CLASSICAL])))
        if source.labelling == "chosen":
            # Chosen labels can widen the classical interval, which would flatter every method.
            plain = tried(source.at_random(), number, [_CLASSICAL])
        width = plain[_CLASSICAL].upper - plain[_CLASSICAL].lower
        rows += [(label, number, *outcomes[label], width) for label in own]
        after_draw()
    return pd.DataFrame(rows, columns=[*_KEY, *_Outcome._fields, "classical_width"]).assign(
        rows=source.size,
        n_counts="clusters" if source.counts_clusters else "labels",
        quantity=source.quantity,
    )
