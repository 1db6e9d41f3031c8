"""Rows that repeat in a way that independent draws, even of a few values, do not."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.sample import Sample

# In a longer table only the labelled rows are compared. Theirs are the repeats that do harm.
_MAX_COMPARED = 100_000
# So many counts are all even by chance once in 2¹⁴ times.
_MIN_COUNTS = 14
# The root of a Poisson count has a standard error near 0.5. Each gets three of them in its favour,
# and that of the triples, which is often 0, gets more. The latter margin is a judgement.
_ROOT_MARGIN, _TRIPLES_ROOT_MARGIN = 1.5, 2.7
# These are judgements too. Equal halves count if there are so many runs of equal rows, and if no
# cycle this short explains them.
_MIN_RUNS_FOR_HALVES = 56
_MAX_CYCLE = 14
# See `_recur_without_labels`.
_MIN_TWIN_SHARE = 0.9
_TWIN_EVIDENCE = 6
# Any large odd number would do, to make a row's hash depend on the order of its columns.
_HASH_MULTIPLIER = np.uint64(1_000_003)
_REMEDY = "A copy counts as new evidence, so the interval is too narrow. Keep each row once."


def about_repeats(table: Sample) -> Iterator[str]:
    """Warn of copied rows, or of labelled rows that appear again without their label.

    Rows are compared by a hash of their inputs, which are all their columns but the outcome.
    """
    assert table.outcome is not None
    sampling, chance = table.design.sampling, table.design.chance
    if sampling and sampling.cluster is not None:  # copies within a cluster are no new evidence
        return
    is_short = len(table.outcome) <= _MAX_COMPARED
    if is_short and _are_distinct(table.unlabelled.cells.sorted_prediction):
        return  # no two rows can be equal
    rows: Array | slice
    if is_short:
        known, outcome, rows = table.unlabelled.cells, table.outcome, slice(None)
    else:
        known, outcome, rows, chance = table.labelled, table.y, table.labelled_places, None
    of_design = [*sampling.given.values()] if sampling else []
    if table.groups is not None:
        of_design.append(table.groups.codes)
    columns = [known.prediction, *(column[rows] for column in of_design), *known.known_columns()]
    inputs = reduce(_with_column, columns, np.zeros(len(outcome), np.uint64))
    if sampling and sampling.stratum is not None:
        # Where a stratum's rows are all alike, its fixed number of labels would pass for copies.
        kept = _varies_in_stratum(inputs, sampling.stratum[rows])
        outcome, inputs = outcome[kept], inputs[kept]
        chance = None if chance is None else chance[kept]
    whole_rows, is_labelled = _with_column(inputs, outcome), ~np.isnan(outcome)
    unlabelled_chance = None if chance is None else chance[~is_labelled]
    if _has_copies(whole_rows[is_labelled]) or (is_short and _has_copies(whole_rows)):
        yield f"Whole rows repeat far more often than chance allows. {_REMEDY}"
    elif _recur_without_labels(inputs[is_labelled], inputs[~is_labelled], unlabelled_chance):
        yield (
            "The labelled rows seem to repeat among the unlabelled ones, and so count twice. "
            "Keep each row once."
        )


def _are_distinct(ordered: Array) -> bool:
    return not np.count_nonzero(ordered[1:] == ordered[:-1])


def _with_column(hashes: Array, column: Array) -> Array:
    """Extend the rows' hashes by one more column."""
    return hashes * _HASH_MULTIPLIER + pd.util.hash_array(column)


def _varies_in_stratum(hashes: Array, stratum: Array) -> Array:
    """Say of each row whether its stratum has rows that differ."""
    example = np.empty(stratum.max(initial=-1) + 1, np.uint64)
    example[stratum] = hashes
    return np.bincount(stratum, hashes != example[stratum])[stratum] > 0


def _has_copies(hashes: Array) -> bool:
    """Say whether the rows, in the table's order, show any of four signs of having been copied."""
    counts = _run_lengths(np.sort(hashes))
    if len(counts) in (1, len(hashes)):  # all equal, or all distinct
        return False
    runs = _run_lengths(hashes)
    return (
        _share_a_factor(counts)
        or _share_a_factor(runs)
        or _has_too_many_pairs(counts)
        or (len(runs) >= _MIN_RUNS_FOR_HALVES and _has_equal_halves(hashes))
    )


def _run_lengths(hashes: Array) -> Array:
    """Return the length of each run of equal neighbours."""
    return np.diff(np.flatnonzero(np.concatenate([[True], hashes[1:] != hashes[:-1], [True]])))


def _share_a_factor(counts: Array) -> bool:
    """Say whether many counts are all multiples of one number, as when every row is doubled."""
    return len(counts) >= _MIN_COUNTS and bool(np.gcd.reduce(counts) > 1)


def _has_equal_halves(hashes: Array) -> bool:
    """Say whether the second half repeats the first, but not as a balanced design's cycle does."""
    half = len(hashes) // 2
    if not np.array_equal(hashes[:half], hashes[half:]):
        return False
    periods = range(1, min(half // 2, _MAX_CYCLE) + 1)
    return not any(np.array_equal(hashes[p:half], hashes[: half - p]) for p in periods)


def _has_too_many_pairs(counts: Array) -> bool:
    """Say whether more rows occur exactly twice than independent draws could explain.

    If `Nₖ` distinct rows occur `k` times, draws from any distribution give `N₂² ≤ 1.5·N₁N₃` in
    expectation. That is the Cauchy–Schwarz inequality for a mixture of Poisson counts.
    """
    root_1, root_2, root_3 = (math.sqrt(np.count_nonzero(counts == k)) for k in (1, 2, 3))
    fewest_pairs = max(root_2 - _ROOT_MARGIN, 0) ** 2
    return fewest_pairs > math.sqrt(1.5) * (root_1 + _ROOT_MARGIN) * (root_3 + _TRIPLES_ROOT_MARGIN)


def _recur_without_labels(labelled: Array, unlabelled: Array, chance: Array | None) -> bool:
    """Say whether too many labelled rows have a twin, with the same hash, among the unlabelled.

    A random labelled row has one only as often as an unlabelled row does, weighted by its `chance`
    of a label. The labelled rows' share must reach `_MIN_TWIN_SHARE`, and exceed that expected
    share by more than `√(_TWIN_EVIDENCE·(1/n + 1/N))`.
    """
    if not len(labelled) or not len(unlabelled):
        return False
    ordered = np.sort(unlabelled)
    twin_share = np.mean(ordered.take(np.searchsorted(ordered, labelled), mode="clip") == labelled)
    if twin_share < _MIN_TWIN_SHARE:
        return False
    expected = np.average(pd.Series(unlabelled).duplicated(keep=False).to_numpy(), weights=chance)
    effective_size = 1 / (1 / len(labelled) + 1 / len(unlabelled))
    return bool(twin_share - expected > math.sqrt(_TWIN_EVIDENCE / effective_size))
