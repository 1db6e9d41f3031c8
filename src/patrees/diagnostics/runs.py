"""Labels that seem to fill whole clusters, in a table that names none."""

from collections.abc import Iterator

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample

# These are judgements. Runs are long if they average more than this many labels.
_LONG_RUN = 4
# The ends of the stretches of labelled rows are examined if there are so many gaps between them,
# and must fall on a change of value more often than this.
_MIN_GAPS = 5
_MIN_SHARE_AT_CHANGE = 1 / 3
# A longer table is judged by a sample of this many rows.
_MAX_COMPARED = 100_000


def about_runs(table: Sample) -> Iterator[str]:
    """Warn of the first feature that seems to mark clusters, unless `cluster` was given."""
    labelled_features, table_features = table.labelled.features, table.unlabelled.cells.features
    sampling = table.design.sampling
    has_clusters = sampling is not None and sampling.cluster is not None
    if labelled_features is None or table_features is None or has_clusters:
        return
    for labelled, column in zip(labelled_features.columns, table_features.columns, strict=True):
        if _comes_in_runs(labelled.values) and _was_labelled_by_run(table, column.values):
            yield (
                "The rows look clustered: the labels come in long runs that share a value of "
                f"{column.name!r}. If such rows belong together, the interval is too narrow. Give "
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
    is_labelled, chance = ~np.isnan(table.outcome), table.design.chance
    labelled = np.flatnonzero(is_labelled)
    label_rate = len(labelled) / len(values) if chance is None else float(chance[labelled].mean())
    # Halfway between the rate that chance would give, and every row.
    suspicious_rate = (1 + label_rate) / 2
    compared = min(len(values), _MAX_COMPARED)
    rows = np.random.default_rng(0).choice(len(values), compared, replace=False)
    has_labelled_value = np.isin(values[rows], values[labelled])
    labelled_among_those = np.count_nonzero(has_labelled_value & is_labelled[rows])
    if labelled_among_those > suspicious_rate * np.count_nonzero(has_labelled_value):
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
