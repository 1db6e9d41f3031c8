"""Drawing the rows, or whole clusters, that are most worth a label.

A *unit* is what is drawn: a cluster if there are any, and otherwise a row. Its chance is in
proportion to its *importance*, the measure of size of this probability-proportional-to-size
design. docs/labelling.md describes it for users.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from patrees.core.arrays import Array, skewness
from patrees.core.errors import InputError

# Half of the labels are spread evenly, which bounds the harm of a wrong guess at the errors.
_EVEN_SHARE = 0.5
# A stratum's variance needs two labelled units.
_MIN_PER_STRATUM = 2
# A chance this near to 1 is 1 but for rounding.
_CERTAIN = 1 - 1e-9

# The rest are judgements. They shape only the guess at the errors, and any guess is valid.
# Predictions are probabilities if nearly all lie in about [0, 1] and not too many are negative.
_PROBABILITY_LOW, _PROBABILITY_HIGH = -0.1, 1.1
_NEARLY_ALL = 0.99
_MAX_NEGATIVE_PROBABILITIES = 0.25
# They are amounts if hardly any are negative, or if a few are and the upper tail is long.
_HARDLY_ANY, _A_FEW = 0.01, 0.1
_LONG_TAIL_SKEWNESS = 0.5
# An amount counts as at most this many upper quartiles.
_MAX_AMOUNT = 10
# A value is far out if it lies this many widths beyond the predictions' central 60%. It is a code
# for a failure if it recurs, and makes up this share of the far values.
_CENTRAL_QUANTILES = (0.2, 0.8)
_FAR_WIDTHS = 10
_MIN_CODE_SHARE = 0.1


def choose_rows(
    prediction: Array,
    labels: int,
    rng: np.random.Generator,
    *,
    y: Array | None = None,
    cluster: Array | None = None,
    stratum: Array | None = None,
) -> tuple[Array, Array]:
    """Draw exactly `labels` units, separately in each stratum.

    Return which rows are newly chosen, and each row's chance of a label, in the pilot or now.

    `cluster` and `stratum` are codes from 0. The rows where `y` is not NaN are a pilot, uniform
    within each stratum. Its values are not used: a row's chance would then depend on its own
    outcome, and could not be known.

    A row's probability is `1 − (1 − p)(1 − q)`, where `p` is the pilot's sampling fraction in its
    stratum and `q` its unit's chance in this draw.
    """
    rows = len(prediction)
    in_pilot = np.zeros(rows, bool) if y is None else ~np.isnan(y)
    unit_of_row: Array | slice = slice(None)
    size: Array = np.ones(rows, np.int8)
    pilot_rows = in_pilot
    if cluster is not None:
        _, unit_of_row = np.unique(cluster, return_inverse=True)
        size = np.bincount(unit_of_row)
        pilot_rows = np.bincount(unit_of_row[in_pilot], minlength=len(size))
    # A unit can be drawn while any of its rows lacks a label.
    is_open = pilot_rows < size
    noun = "rows" if cluster is None else "clusters"
    if labels > is_open.sum():
        raise InputError(
            f"labels is {labels:,}, but only {is_open.sum():,} {noun} are left to label."
        )
    importance = _importance(prediction)
    if not isinstance(unit_of_row, slice):
        importance = np.bincount(unit_of_row, importance)
    strata: Sequence[Array | slice] = [slice(None)]
    counts = [labels]
    if stratum is not None:
        strata = _units_by_stratum(unit_of_row, stratum, len(size))
        counts = _allocation(labels, strata, importance, is_open, noun)

    # A scattered pilot took single rows, and so parts of clusters. Any other took whole units.
    is_scattered = bool((is_open & (pilot_rows > 0)).any())
    is_drawn, probability = np.zeros(len(size), bool), np.empty(len(size))
    for units, count in zip(strata, counts, strict=True):
        available = is_open[units]
        if is_scattered:
            pilot_fraction = pilot_rows[units].sum() / size[units].sum()
            stays_open = 1 - pilot_fraction ** size[units]
        else:
            pilot_fraction = np.mean(~available)
            stays_open = 1 - pilot_fraction
        # The chances are set as if before the pilot was drawn, so that its rows have one too.
        if count == available.sum():
            chance = np.ones(len(available))
        else:
            chance = _proportional_chances(importance[units], count, stays_open)
        picked = np.zeros(len(available), bool)
        picked[available] = _systematic_sample(_rescaled(chance[available], count), count, rng)
        is_drawn[units] = picked
        probability[units] = 1 - (1 - pilot_fraction) * (1 - chance)
    return is_drawn[unit_of_row] & ~in_pilot, probability[unit_of_row]


def _importance(prediction: Array) -> Array:
    """Return `½ + ½·s/mean(s)` for each row, where `s` is a guess at the size of its error."""
    spread = _error_spread(prediction)
    if not spread.any():
        return np.ones(len(spread))
    return _EVEN_SHARE + (1 - _EVEN_SHARE) * spread / spread.mean()


def _error_spread(f: Array) -> Array:
    """Guess the standard deviation of each prediction's error, up to a common factor.

    The guess is `√(f(1 − f))` for a probability, `f` for an amount, and otherwise a constant. A
    code for a failure gets the mean guess.
    """
    is_code = _is_failure_code(f)
    ordinary = f[~is_code] if is_code.any() else f
    if _look_like_probabilities(ordinary):
        chance = np.clip(f, 0, 1)
        spread = np.sqrt(chance * (1 - chance))
    elif _look_like_amounts(ordinary):
        upper_quartile = np.quantile(ordinary[ordinary > 0], 0.75)
        spread = np.clip(f, 0, _MAX_AMOUNT * upper_quartile)
    else:
        return np.ones(len(f))
    if is_code.any():
        spread[is_code] = spread[~is_code].mean()
    return spread


def _look_like_probabilities(f: Array) -> bool:
    in_range = np.mean((f >= _PROBABILITY_LOW) & (f <= _PROBABILITY_HIGH))
    return bool(in_range >= _NEARLY_ALL and np.mean(f < 0) <= _MAX_NEGATIVE_PROBABILITIES)


def _look_like_amounts(f: Array) -> bool:
    negative = np.mean(f < 0)
    if negative <= _HARDLY_ANY:
        return True
    return bool(negative <= _A_FEW and (f > 0).any() and skewness(f) > _LONG_TAIL_SKEWNESS)


def _is_failure_code(f: Array) -> Array:
    """Mark the values outside [0, 1] that recur far from the rest, as −99 or 9999 would."""
    low, high = np.quantile(f, _CENTRAL_QUANTILES)
    margin = _FAR_WIDTHS * (high - low)
    is_far = (f < low - margin) | (f > high + margin)
    is_far &= (f < 0) | (f > 1)
    values, counts = np.unique(f[is_far], return_counts=True)
    return np.isin(f, values[(counts > 1) & (counts >= _MIN_CODE_SHARE * counts.sum())])


def _units_by_stratum(unit_of_row: Array | slice, stratum: Array, units: int) -> list[Array]:
    """Return the positions of each stratum's units. Refuse a cluster that spans strata."""
    stratum_of_unit = np.zeros(units, np.int64)
    stratum_of_unit[unit_of_row] = stratum
    if (stratum_of_unit[unit_of_row] != stratum).any():
        raise InputError(
            "To choose with both cluster and strata, each cluster must lie in one stratum, "
            "and some span several. Leave out one of the two."
        )
    order = np.argsort(stratum_of_unit, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(stratum_of_unit[order])) + 1)


def _allocation(
    labels: int, strata: Sequence[Array | slice], importance: Array, is_open: Array, noun: str
) -> list[int]:
    """Share the labels among the strata, by Neyman's allocation in whole numbers.

    A stratum with the total importance `T` and `n` labelled units adds `T²/n` to the variance. Once
    each has its minimum, every label goes where it cuts that most, at the largest `T/√(n(n + 1))`.
    """
    available = np.array([is_open[units].sum() for units in strata])
    labelled = np.array([len(is_open[units]) for units in strata]) - available
    counts: list[int] = np.clip(_MIN_PER_STRATUM - labelled, 0, available).tolist()
    if sum(counts) > labels:
        raise InputError(
            f"Each of the {len(strata):,} strata needs {_MIN_PER_STRATUM} labelled {noun}. "
            f"Raise labels to {sum(counts):,} or more, or merge strata."
        )
    totals = np.array([importance[units].sum() for units in strata])

    def gain(h: int) -> float:
        n = labelled[h] + counts[h]
        return totals[h] / math.sqrt(n * (n + 1))

    queue = sorted((-gain(h), h) for h in range(len(strata)) if counts[h] < available[h])
    for _ in range(labels - sum(counts)):
        _, h = heapq.heappop(queue)
        counts[h] += 1
        if counts[h] < available[h]:
            heapq.heappush(queue, (-gain(h), h))
    return counts


def _proportional_chances(importance: Array, total: float, weight: Array | float = 1.0) -> Array:
    """Return the chances `min(c·importance, 1)`, with `c` such that `Σ weight·chance = total`."""
    is_certain, weighted = np.zeros(len(importance), bool), weight * importance
    while not is_certain.all():
        remaining = total - np.broadcast_to(weight, len(importance))[is_certain].sum()
        uncertain_total = weighted.sum(where=~is_certain if is_certain.any() else True)
        chance = importance * (remaining / uncertain_total)
        is_newly_certain = ~is_certain & (chance >= 1)
        if not is_newly_certain.any():
            chance[is_certain] = 1.0
            return chance
        is_certain |= is_newly_certain
    return np.ones(len(importance))


def _rescaled(chance: Array, count: int) -> Array:
    """Rescale the chances of the units that the pilot left, so that they add up to `count`.

    A certain unit stays certain, unless there are more than `count` of those.
    """
    if not count:
        return np.zeros(len(chance))
    may_change = (chance < 1) | (np.sum(chance == 1) > count)
    if may_change.all():
        return _proportional_chances(chance, count)
    scaled = np.ones(len(chance))
    scaled[may_change] = _proportional_chances(chance[may_change], count - np.sum(~may_change))
    return scaled


def _systematic_sample(chance: Array, count: int, rng: np.random.Generator) -> Array:
    """Mark exactly `count` units, each with its chance.

    Those that are not certain are laid end to end in a random order, each as long as its chance.
    Evenly spaced points, from a random start, then pick the units that they fall on.
    """
    is_drawn = chance >= _CERTAIN
    if draws := count - int(is_drawn.sum()):
        order = np.flatnonzero(~is_drawn)
        rng.shuffle(order)
        ends = chance.take(order)
        np.cumsum(ends, out=ends)
        points = (rng.random() + np.arange(draws)) * (ends[-1] / draws)
        is_drawn[order[np.searchsorted(ends[:-1], points, side="right")]] = True
    return is_drawn
