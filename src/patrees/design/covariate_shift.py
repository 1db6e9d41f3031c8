"""The design under covariate shift: the labels are weighted to resemble the unlabelled rows."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Sampling
from patrees.core.rows import Column, Rows
from patrees.core.sample import Grouping
from patrees.design.density_ratio import Compared, LogOdds
from patrees.design.known_columns import crossed, known_columns, varying
from patrees.design.overlap import gaps_in
from patrees.design.survey_design import SurveyDesign

# The weights are fitted to at most this many rows of each kind, drawn with a fixed seed.
_MOST_COMPARED = 20_000
# A gap is told if this share of its rows lie in no earlier one.
_NEW_ROWS = 0.2


def shifted_design(
    sampling: Sampling,
    table: Rows,
    is_labelled: Array,
    groups: Grouping | None,
    term_names: Sequence[str],
) -> SurveyDesign:
    """Return the design in which each label has its `odds`, and each other row its `unreached`.

    The odds are fitted to the columns, and then to their pairs. A group's labels must resemble its
    own unlabelled rows, so each group refits them once more, and has gaps of its own.
    """
    columns = varying(known_columns(table, term_names))
    rows = np.arange(len(is_labelled))
    odds, unreached, found = np.zeros(len(rows)), np.zeros(len(rows)), []

    def compare(members: Array, group: int | None, *kinds: Sequence[Column]) -> Compared:
        labels, others = members[is_labelled[members]], members[~is_labelled[members]]
        compared = _compared(labels, others, sampling.weight)
        for gap in chain.from_iterable(gaps_in(kind, labels, compared) for kind in kinds):
            inside = others[gap.holds(others)]
            # Correlated columns show the same rows again.
            if np.mean(unreached[inside] == 0) > _NEW_ROWS:
                found.append(gap._replace(rows=len(inside), group=group))
            unreached[inside] = np.maximum(unreached[inside], gap.excess / gap.share)
        return compared

    pairs = crossed(columns)
    compared = compare(rows, None, columns, pairs)
    of_groups = [] if groups is None else [Column(groups.codes, "", tuple(map(str, groups.levels)))]
    model = LogOdds().refitted([*columns, *of_groups], compared).refitted(pairs, compared)
    odds[is_labelled] = _odds(model.at(rows[is_labelled]))
    for group, members in enumerate([] if groups is None else groups.members()):
        labels = members[is_labelled[members]]
        if 2 <= len(labels) < len(members):
            odds[labels] = _odds(
                model.refitted(columns, compare(members, group, columns)).at(labels)
            )
    sampling = sampling._replace(odds=odds, unreached=unreached)
    design = SurveyDesign.of_table(sampling, is_labelled, finite=False)
    design.survey.gaps = found
    return design


def _odds(log_odds: Array) -> Array:
    """Return odds that average 1."""
    odds = np.exp(log_odds - log_odds.max())
    return np.asarray(odds / odds.mean())


def _compared(labels: Array, others: Array, weight: Array | None) -> Compared:
    kinds = [
        np.random.default_rng(0).choice(rows, _MOST_COMPARED, replace=False)
        if len(rows) > _MOST_COMPARED
        else rows
        for rows in (labels, others)
    ]
    weights = [np.ones(len(rows)) if weight is None else weight[rows] for rows in kinds]
    is_unlabelled = np.repeat([False, True], list(map(len, kinds)))
    scaled = np.concatenate([each / each.mean() for each in weights])
    return Compared(np.concatenate(kinds), is_unlabelled, scaled)
