"""What a study's trials draw from, and which `n` it allows."""

import math

import numpy as np
import pandas as pd

from patrees.core.errors import InputError
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.study.config.settings import ROWS_PER_LABEL, Spec
from patrees.study.data.tables import studied
from patrees.study.simulation.experiment import degraded, label_chances
from patrees.study.simulation.redrawing import RedrawnSource
from patrees.study.simulation.resampling import TableSource
from patrees.tables.names import find_column

FromTable = TableSource | RedrawnSource
_SIZES = (5, 10, 20, 50, 100, 200, 500, 1000)


def source_of(spec: Spec, table: pd.DataFrame) -> FromTable:
    table = table_for_trials(spec, table)
    estimand, sample = studied(spec, table)
    chances = label_chances(table, spec["selection"]) if "selection" in spec else None
    draws = spec.get("unlabelled_rows"), chances
    if _needs_whole_tables(spec, estimand, sample):
        return RedrawnSource(estimand, sample, spec.get("labelling", "random"), *draws)
    return TableSource(estimand, sample, *draws)


def table_for_trials(spec: Spec, table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that trials draw from. The config's seed never moves them."""
    if len(table) > spec.get("max_rows", math.inf):
        kept = np.random.default_rng(0).permutation(len(table))[: spec["max_rows"]]
        table = table.iloc[np.sort(kept)]
    if "weights" in spec:
        table = table[table[find_column(spec["weights"], table)] != 0]
    # Any fixed seed would do, but 0 is the likeliest to have drawn a user's simulated table too.
    return degraded(table, spec, np.random.default_rng(list(b"prediction_noise")))


def _needs_whole_tables(spec: Spec, estimand: Estimand, sample: Sample) -> bool:
    """Whether counts over merged cells, which are far quicker, would lose something."""
    has_design = sample.design.sampling is not None or spec.get("labelling") == "chosen"
    return has_design or estimand.has_groups or estimand.shift is not None


def sizes_for(chosen: list[int] | None, source: FromTable | None) -> list[int]:
    """The study's own `n`, checked, or else the default. A generator has no limit."""
    size = math.inf if source is None else source.size
    unit = "cluster" if source and source.counts_clusters else "row"
    strata = source.strata if isinstance(source, RedrawnSource) else None
    count, most = 1, size - 1
    why = f"leaves no unlabelled {unit} among the {size:,} {unit}s that go on to the trials"
    if strata is not None:
        count, smallest = len(strata), int(strata.min())
        if count * smallest < most:
            most = count * smallest
            why = (
                f"cannot be spread equally over {count:,} strata, the smallest of which has "
                f"{smallest:,} {unit if smallest == 1 else f'{unit}s'}"
            )
    if chosen:
        if max(chosen) > most:
            raise InputError(f"n = {max(chosen):,} {why}. The largest usable n is {most:,}.")
        each = 2 if isinstance(source, RedrawnSource) and source.labelling == "chosen" else 1
        if strata is not None and min(chosen) < each * count:
            raise InputError(
                f"n = {min(chosen):,} is too few for {count:,} strata, which need {each} each. The "
                f"smallest usable n is {each * count:,}."
            )
        return chosen
    usable = [n for n in _SIZES if 2 * count <= n <= min(size / ROWS_PER_LABEL, most)]
    if not usable and strata is not None:
        raise InputError(
            f"No default n suits {count:,} strata of {size:,} {unit}s in all. Merge small strata, "
            f"or set n. The largest usable n is {most:,}."
        )
    if not usable:
        raise InputError(f"{size} {unit}s are too few for trials. Give a larger table, or set n.")
    return [n for n in usable if n >= 50 or n in usable[-3:]]
