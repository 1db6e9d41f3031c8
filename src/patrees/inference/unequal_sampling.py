"""Drawing the rows, or whole clusters, that are most worth a label."""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from patrees.core.arrays import Array, skewness
from patrees.core.errors import InputError

# Half of the labels are spread evenly, which bounds the harm of a wrong guess at the errors.
_EVEN_SHARE = 0.5
_LEAST_IN_STRATUM = 2
# An amount counts as at most this many upper quartiles.
_LARGEST_AMOUNT = 10


def choose_rows(
    prediction: Array,
    labels: int,
    rng: np.random.Generator,
    *,
    y: Array | None = None,
    cluster: Array | None = None,
    stratum: Array | None = None,
) -> tuple[Array, Array]:
    """Which rows are newly chosen, and each row's chance of a label at either stage.

    `cluster` and `stratum` are codes from 0, and `labels` counts clusters if there are any. The
    rows where `y` is not NaN are a pilot, uniform within each stratum. Its values are not used:
    a row's chance would then depend on its own outcome, and could not be known.
    """
    rows = len(prediction)
    in_pilot = np.zeros(rows, bool) if y is None else ~np.isnan(y)
    unit: Array | slice = slice(None)
    size: Array = np.ones(rows, np.int8)
    known = in_pilot
    if cluster is not None:
        unit = np.unique(cluster, return_inverse=True)[1]
        size = np.bincount(unit)
        known = np.bincount(unit[in_pilot], minlength=len(size))
    is_open = known < size
    noun = "rows" if cluster is None else "clusters"
    if labels > is_open.sum():
        raise InputError(
            f"labels is {labels:,}, but only {is_open.sum():,} {noun} are left to label."
        )
    worth = _worth(prediction) if isinstance(unit, slice) else np.bincount(unit, _worth(prediction))
    strata = _members(unit, stratum, len(size))
    room = np.array([is_open[own].sum() for own in strata])
    had = np.array([len(is_open[own]) for own in strata]) - room
    least = np.clip(_LEAST_IN_STRATUM - had, 0, room)
    if stratum is not None and least.sum() > labels:
        raise InputError(
            f"Each of the {len(strata):,} strata needs {_LEAST_IN_STRATUM} labelled {noun}. "
            f"Raise labels to {least.sum():,} or more, or merge strata."
        )
    totals = np.array([worth[own].sum() for own in strata])
    counts = [labels] if stratum is None else _allocation(totals, labels, had, least, room)

    is_scattered = bool((is_open & (known > 0)).any())
    drawn, chance = np.zeros(len(size), bool), np.empty(len(size))
    for own, count in zip(strata, counts, strict=True):
        pilot = known[own].sum() / size[own].sum() if is_scattered else np.mean(~is_open[own])
        # The chances are set before it is known which units the pilot took, so that its own
        # rows have one too.
        stays_open = 1 - pilot ** (size[own] if is_scattered else 1)
        left = is_open[own]
        later = (
            np.ones(len(left)) if count == left.sum() else _capped(worth[own], count, stays_open)
        )
        picked = np.zeros(len(left), bool)
        picked[left] = _systematic(_totalling(later[left], count), count, rng)
        drawn[own] = picked
        chance[own] = 1 - (1 - pilot) * (1 - later)
    return drawn[unit] & ~in_pilot, chance[unit]


def _worth(prediction: Array) -> Array:
    spread = _error_spread(prediction)
    if not spread.any():
        return np.ones(len(spread))
    return _EVEN_SHARE + (1 - _EVEN_SHARE) * spread / spread.mean()


def _error_spread(f: Array) -> Array:
    """A guess, up to a factor: `√(f(1 − f))` for a probability, `f` for an amount, else even."""
    is_code = _codes(f)
    plain = f[~is_code] if is_code.any() else f
    negative = np.mean(plain < 0)
    if np.mean((plain >= -0.1) & (plain <= 1.1)) >= 0.99 and negative <= 0.25:
        chance = np.clip(f, 0, 1)
        spread = np.sqrt(chance * (1 - chance))
    # A model may give a few negative amounts, and then a long upper tail marks an amount.
    elif negative <= 0.01 or (negative <= 0.1 and (plain > 0).any() and skewness(plain) > 0.5):
        spread = np.clip(f, 0, _LARGEST_AMOUNT * np.quantile(plain[plain > 0], 0.75))
    else:
        return np.ones(len(f))
    if is_code.any():
        spread[is_code] = spread[~is_code].mean()
    return spread


def _codes(f: Array) -> Array:
    """Where a value far from the rest recurs, as −99 or 9999 for a failure does."""
    low, high = np.quantile(f, [0.2, 0.8])
    reach = _LARGEST_AMOUNT * (high - low)
    is_far = (f < low - reach) | (f > high + reach)
    is_far &= (f < 0) | (f > 1)
    values, counts = np.unique(f[is_far], return_counts=True)
    return np.isin(f, values[(counts > 1) & (counts >= 0.1 * counts.sum())])


def _members(unit: Array | slice, stratum: Array | None, units: int) -> Sequence[Array | slice]:
    """The units of each stratum."""
    if stratum is None:
        return [slice(None)]
    of_unit = np.zeros(units, np.int64)
    of_unit[unit] = stratum
    if (of_unit[unit] != stratum).any():
        raise InputError(
            "To choose with both cluster and strata, each cluster must lie in one stratum, "
            "and some span several. Leave out one of the two."
        )
    order = np.argsort(of_unit, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(of_unit[order])) + 1)


def _allocation(totals: Array, labels: int, had: Array, least: Array, room: Array) -> list[int]:
    """Neyman's allocation in whole numbers: each label goes where it cuts the variance most."""
    counts: list[int] = least.tolist()

    def entry(h: int) -> tuple[float, int]:
        n = had[h] + counts[h]
        return -totals[h] / math.sqrt(n * (n + 1)), h

    queue = sorted(entry(h) for h in range(len(counts)) if counts[h] < room[h])
    for _ in range(labels - sum(counts)):
        _, h = heapq.heappop(queue)
        counts[h] += 1
        if counts[h] < room[h]:
            heapq.heappush(queue, entry(h))
    return counts


def _capped(worth: Array, total: float, times: Array | float = 1.0) -> Array:
    """Chances in proportion to `worth` but at most 1, with `Σ times·chance = total`."""
    is_sure, weighted = np.zeros(len(worth), bool), times * worth
    while not is_sure.all():
        taken = np.broadcast_to(times, len(worth))[is_sure].sum()
        chance = worth * ((total - taken) / weighted.sum(where=~is_sure if is_sure.any() else True))
        is_over = ~is_sure & (chance >= 1)
        if not is_over.any():
            chance[is_sure] = 1.0
            return chance
        is_sure |= is_over
    return np.ones(len(worth))


def _totalling(chance: Array, count: int) -> Array:
    """Rescaled for the units that the pilot left. A certain one stays so, if there is room."""
    if not count:
        return np.zeros(len(chance))
    is_free = (chance < 1) | (np.sum(chance == 1) > count)
    if is_free.all():
        return _capped(chance, count)
    scaled = np.ones(len(chance))
    scaled[is_free] = _capped(chance[is_free], count - np.sum(~is_free))
    return scaled


def _systematic(chance: Array, count: int, rng: np.random.Generator) -> Array:
    """Exactly `count` units, each with its chance: even steps along them in a random order."""
    drawn = chance >= 1 - 1e-9
    if steps := count - int(drawn.sum()):
        order = np.flatnonzero(~drawn)
        rng.shuffle(order)
        ends = chance.take(order)
        np.cumsum(ends, out=ends)
        points = (rng.random() + np.arange(steps)) * (ends[-1] / steps)
        drawn[order[np.searchsorted(ends[:-1], points, side="right")]] = True
    return drawn
