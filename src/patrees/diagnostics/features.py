"""What a feature shows: clusters that were not named, categories without a label, or free text."""

from collections.abc import Iterator

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import listing
from patrees.core.rows import Column, Features
from patrees.core.sample import Sample
from patrees.diagnostics.randomness import FALSE_ALARM_RATE, cluster_draw, shares_of
from patrees.inputs.values import FOR_TEXT

# These are judgements. Runs are long if they average more than this many labels.
_LONG_RUN = 4
# The ends of the stretches of labelled rows are examined if there are so many gaps between them,
# and must fall on a change of value more often than this.
_MIN_GAPS = 5
_MIN_SHARE_AT_CHANGE = 1 / 3
# A longer table is judged by a sample of this many rows.
_MAX_COMPARED = 100_000
# A category with this share of the rows matters enough to be tested at a laxer level.
_LARGE_SHARE, _FALSE_ALARM_RATE_IF_LARGE = 0.04, 0.02
# Categories with so many characters on average, and fewer rows each, are taken for free text.
_LENGTH_OF_TEXT, _ROWS_PER_TEXT = 20, 3


def about_features(table: Sample, features: Features, is_shifted: bool) -> Iterator[str]:
    """Yield each warning about the table's `features`. Shifted labels need not look random."""
    if not is_shifted:
        yield from _about_runs(table, features)
        for column in features.columns:
            if column.levels:
                yield from _about_categories(table, column)
    for column in features.columns:
        are_many = _ROWS_PER_TEXT * column.levels > len(column.values)
        if are_many and sum(map(len, column.categories)) > _LENGTH_OF_TEXT * column.levels:
            yield (
                f"The feature {column.name!r} looks like free text, but each of its "
                f"{column.levels:,} values counts as a category of its own. {FOR_TEXT}"
            )


def _about_categories(table: Sample, column: Column) -> Iterator[str]:
    """Warn of a feature's categories that have no label, if a random sample would have had one.

    `n` labels miss a category with the chance `(1 − p)ⁿ`, where `p` is its expected share of them.
    The level of the test is divided among the categories (Bonferroni), except for large ones.
    """
    is_suspect = np.bincount(column.values[table.labelled_places], minlength=column.levels) == 0
    if not is_suspect.any():
        return
    share = label_share = shares_of(column.values, column.levels, None)
    if table.design.chance is not None:
        label_share = shares_of(column.values, column.levels, table.design.chance)
    alpha = np.full(column.levels, FALSE_ALARM_RATE / column.levels)
    alpha[share >= _LARGE_SHARE] = _FALSE_ALARM_RATE_IF_LARGE
    is_suspect &= (1 - label_share) ** len(table.y) < alpha
    if is_suspect.any() and (draw := cluster_draw(table)):
        is_suspect &= _chance_missed(table, draw.labelled_share, column.values, is_suspect) < alpha
    if len(found := np.flatnonzero(is_suspect)):
        names = listing(column.categories[level] for level in found)
        yield (
            f"In the feature {column.name!r}, no row of {names} has a label, though they are "
            f"{share[found].sum():.1%} of the rows. A random sample would seldom miss them, "
            "and the interval cannot allow for errors there. Label some of them."
        )


def _chance_missed(table: Sample, labelled_share: float, codes: Array, is_wanted: Array) -> Array:
    """Return each wanted category's chance of getting no label, when labels come by cluster.

    It is `Π(1 − min(π/w, 1)·(1 − (1 − w)ᵐ))` over the clusters, where `m` counts a cluster's rows
    of the category, `π` is a row's chance of a label, and `w` is the draw's `labelled_share`.
    """
    design, rows = table.design, np.flatnonzero(is_wanted[codes])
    assert design.sampling is not None and design.sampling.cluster is not None
    cluster_and_category = design.sampling.cluster[rows] * len(is_wanted) + codes[rows]
    _, first, sizes = np.unique(cluster_and_category, return_index=True, return_counts=True)
    chance = len(table.y) / len(codes) if design.chance is None else design.chance[rows[first]]
    of_a_label = np.minimum(chance / labelled_share, 1) * (1 - (1 - labelled_share) ** sizes)
    missed = np.ones(len(is_wanted))
    np.multiply.at(missed, codes[rows[first]], 1 - of_a_label)
    return missed


def _about_runs(table: Sample, features: Features) -> Iterator[str]:
    """Warn of the first feature that seems to mark clusters, unless `cluster` was given."""
    if table.design.sampling is not None and table.design.sampling.cluster is not None:
        return
    for values, name, *_ in features.columns:
        if _comes_in_runs(values[table.labelled_places]) and _was_labelled_by_run(table, values):
            yield (
                "The rows look clustered: the labels come in long runs that share a value of "
                f"{name!r}. If such rows belong together, the interval is too narrow. Give "
                "`cluster`, the column that says which do."
            )
            return


def _comes_in_runs(values: Array) -> bool:
    """Say whether equal values come in at least three runs that are long on average.

    One very common value gives long runs too, so neighbours must also differ less than half as
    often as values that lie far apart.
    """
    changes = np.count_nonzero(values[1:] != values[:-1])
    if not 2 <= changes < len(values) / _LONG_RUN:
        return False
    distant_changes = np.count_nonzero(values != np.roll(values, len(values) // 2))
    return bool(changes < distant_changes / 2)


def _was_labelled_by_run(table: Sample, values: Array) -> bool:
    """Say whether the labelling followed the runs of this column, which has a value for every row.

    Merely sorting a table gives runs too, but their values are then as common on unlabelled rows.
    """
    assert table.outcome is not None
    labelled, chance = table.labelled_places, table.design.chance
    label_rate = len(labelled) / len(values) if chance is None else float(chance[labelled].mean())
    # Halfway between the rate that chance would give, and every row.
    suspicious_rate = (1 + label_rate) / 2
    rows = np.random.default_rng(0).choice(len(values), min(len(values), _MAX_COMPARED), False)
    alike = rows[np.isin(values[rows], values[labelled])]
    if np.count_nonzero(~np.isnan(table.outcome[alike])) > suspicious_rate * len(alike):
        return True
    # Many clusters may share a value. A stretch of labels then starts and ends where it changes.
    gaps = np.flatnonzero(np.diff(labelled) > 1)
    if not _MIN_GAPS <= len(gaps) < len(labelled) * min(1 / _LONG_RUN, 1 - suspicious_rate):
        return False
    last_in_stretch, last_in_gap = labelled[gaps], labelled[gaps + 1] - 1
    return all(
        np.mean(values[last] != values[last + 1]) > _MIN_SHARE_AT_CHANGE
        for last in (last_in_stretch, last_in_gap)
    )
