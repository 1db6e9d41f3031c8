"""Rows that repeat in a way that independent draws, even of a few values, do not."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.core.survey import Sampling

# In a longer table only the labelled rows are compared. Theirs are the repeats that do harm.
_MOST_COMPARED = 100_000
# So many counts are all even by chance once in 2¹⁴ times.
_FEWEST_COUNTS = 14
_REMEDY = "A copy counts as new evidence, so the interval is too narrow. Keep each row once."


def about_repeats(table: Sample) -> Iterator[str]:
    assert table.outcome is not None
    sampling, chance = table.design.sampling or Sampling(), table.design.chance
    if sampling.cluster is not None:  # copies within a cluster are not taken for new evidence
        return
    groups = None if table.groups is None else table.groups.codes
    further = [column for column in (groups, *sampling) if column is not None]
    is_short = len(table.outcome) <= _MOST_COMPARED
    if is_short:
        if np.diff(np.sort(table.unlabelled.cells.prediction)).all():
            return
        outcome, inputs = table.outcome, _keys(table.unlabelled.cells, further)
    else:
        own = table.labelled_places if further else np.arange(0)
        outcome, inputs = table.y, _keys(table.labelled, [column[own] for column in further])
        sampling, chance = sampling.take(own), None
    if sampling.stratum is not None:
        # Where a stratum's rows are all alike, its fixed number of labels would pass for copies.
        kept = pd.Series(inputs).groupby(sampling.stratum).transform("nunique").to_numpy() > 1
        outcome, inputs, chance = (
            outcome[kept],
            inputs[kept],
            None if chance is None else chance[kept],
        )
    whole, is_labelled = _joined(inputs, outcome), ~np.isnan(outcome)
    if _has_copies(whole[is_labelled]) or (is_short and _has_copies(whole)):
        yield f"Whole rows repeat far more often than chance allows. {_REMEDY}"
    elif _stand_again(
        inputs[is_labelled], inputs[~is_labelled], None if chance is None else chance[~is_labelled]
    ):
        yield (
            "The labelled rows seem to repeat among the unlabelled ones, and so count twice. "
            "Keep each row once."
        )


def _keys(rows: Rows, further: list[Array]) -> Array:
    """A hash of each row."""
    columns = [rows.prediction, *further]
    columns += [] if rows.features is None else [each.values for each in rows.features.columns]
    columns += [] if rows.covariates is None else list(rows.covariates)
    keys: Array = np.zeros(len(rows), np.uint64)
    for column in columns:
        keys = _joined(keys, column)
    return keys


def _joined(keys: Array, column: Array) -> Array:
    return keys * np.uint64(1_000_003) + pd.util.hash_array(column)


def _has_copies(keys: Array) -> bool:
    counts = _run_lengths(np.sort(keys))
    if len(counts) in (1, len(keys)):
        return False
    runs = _run_lengths(keys)
    return (
        _share_a_factor(counts)
        or _share_a_factor(runs)
        or _has_too_many_pairs(counts)
        or (len(runs) >= 4 * _FEWEST_COUNTS and _is_one_part_twice(keys))
    )


def _run_lengths(keys: Array) -> Array:
    return np.diff(np.flatnonzero(keys[1:] != keys[:-1]), prepend=-1, append=len(keys) - 1)


def _share_a_factor(counts: Array) -> bool:
    return len(counts) >= _FEWEST_COUNTS and bool(np.gcd.reduce(counts) > 1)


def _is_one_part_twice(keys: Array) -> bool:
    """The part must not itself be a short cycle, as a balanced design's rows are."""
    half = len(keys) // 2
    if not np.array_equal(keys[:half], keys[half:]):
        return False
    shifts = range(1, min(half // 2, _FEWEST_COUNTS) + 1)
    return not any(np.array_equal(keys[shift:half], keys[: half - shift]) for shift in shifts)


def _has_too_many_pairs(counts: Array) -> bool:
    """Independent draws from any distribution give `pairs² ≤ 1.5·singles·triples` on average.

    That is the Cauchy–Schwarz inequality for a mixture of Poisson counts. The root of each count
    has a standard error near 0.5, and gets at least three of them in its favour.
    """
    singles, pairs, triples = (math.sqrt(np.count_nonzero(counts == k)) for k in (1, 2, 3))
    return max(pairs - 1.5, 0) ** 2 > math.sqrt(1.5) * (singles + 1.5) * (triples + 2.7)


def _stand_again(labelled: Array, others: Array, chance: Array | None) -> bool:
    """A random labelled row has a twin among the others only as often as one of those does."""
    if not len(labelled) or not len(others):
        return False
    ordered = np.sort(others)
    share = np.mean(ordered.take(np.searchsorted(ordered, labelled), mode="clip") == labelled)
    if share < 0.9:
        return False
    distinct, counts = np.unique(ordered, return_counts=True)
    usual = counts[counts > 1].sum() / len(others)
    if chance is not None:
        usual = np.average(counts[np.searchsorted(distinct, others)] > 1, weights=chance)
    rows = 1 / (1 / len(labelled) + 1 / len(others))
    return bool(share - usual > math.sqrt(6 / rows))
