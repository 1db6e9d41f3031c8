"""The columns that every row has, on any of which, or any two, the labelling may have depended."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from patrees.core.rows import Column, Rows

# These limit the work. The first few columns are crossed, unless they have too many categories,
# and a number is first cut into a few ranges, which so many of its values settle.
_MOST_CROSSED, _MOST_LEVELS, _RANGES, _VALUES_FOR_RANGES = 6, 12, 4, 100_000


class Crossed(Column):
    """Two columns as one. It has no name, since each of its categories names both."""


def known_columns(rows: Rows, term_names: Sequence[str]) -> list[Column]:
    """Return the prediction, which has no name, followed by the other columns.

    A numeric auxiliary column is left out, since it repeats the prediction or a feature.
    """
    columns = [Column(rows.prediction), *(rows.features.columns if rows.features else ())]
    if rows.covariates is not None:
        columns += map(Column, rows.covariates, term_names)
    if rows.offset is not None:
        columns.append(Column(rows.offset, "the offset"))
    if rows.auxiliary is not None:
        columns += [column for column in rows.auxiliary.columns if column.levels]
    return columns


def varying(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if (column.values != column.values[0]).any()]


def title_of(column: Column) -> str:
    return repr(column.name) if column.name else "the prediction"


def crossed(columns: Sequence[Column]) -> list[Column]:
    """Return a categorical column for each pair of columns, with a category for each two values."""
    coarse = [_coarse(c) for c in [c for c in columns if c.levels <= _MOST_LEVELS][:_MOST_CROSSED]]
    return [
        Crossed(
            first.values * np.uint8(second.levels) + second.values,
            categories=tuple(map(" and ".join, product(first.categories, second.categories))),
        )
        for first, second in combinations(coarse, 2)
    ]


def _coarse(column: Column) -> Column:
    """Return the column in a few categories, each named by a clause such as "'age' is above 40"."""
    values, title = column.values, title_of(column)
    if column.levels:
        clauses, codes = list(map(repr, column.categories)), values
    else:
        some = values[:: 1 + len(values) // _VALUES_FOR_RANGES]
        some = np.sort(some[~np.isnan(some)])
        tops = np.unique(some)
        clauses = [f"{value:.6g}" for value in tops[:_RANGES]]
        if len(tops) > _RANGES:
            tops = np.unique(some[np.arange(1, _RANGES + 1) * len(some) // _RANGES - 1])
            clauses = [
                f"in ({a:.6g}, {b:.6g}]" for a, b in zip([-np.inf, *tops], tops, strict=False)
            ]
        codes = np.where(np.isnan(values), len(clauses), tops[:-1].searchsorted(values))
        clauses.append("blank")
    return Column(codes.astype(np.uint8), "", tuple(f"{title} is {each}" for each in clauses))
