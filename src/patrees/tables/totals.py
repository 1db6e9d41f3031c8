"""Rows that sum up other rows: subtotals between groups, and statistics below the table.

A row is a summary if its numbers are the sums, means or the like of those above it, and chance
cannot explain that. Evidence is counted in powers of ten. A number that agrees with a statistic
adds log10(0.7 / p), where p is the chance that an ordinary one would, and a number that does not
adds log10(0.3). A label such as "Total" lowers the evidence that is needed, and is none by itself.
"""

from collections.abc import Callable, Iterator, Sequence
from math import inf, log10

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from patrees.tables.names import describe_row
from patrees.tables.number_text import matches
from patrees.tables.source import TableFile

# The data in the rows from `start` up to `end`, and their summaries from there up to `stop`.
Group = tuple[int, int, int]
Statistic = Callable[[np.ndarray], float]

# Any row is compared with the sum and the mean, and a labelled one with what its label names too.
_STATISTICS: dict[str, Statistic] = {
    r"(sub)?totals?|sum": np.sum,
    r"mean|average|avg": np.mean,
    r"median": np.median,
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"n|count": len,
    r"var(iance)?": lambda values: values.var(ddof=1),
    r"s\.?d|std|st(d|andard)?\.? ?dev(iation)?": lambda values: values.std(ddof=1),
    r"s\.?em?|st(d|andard)?\.? ?err(or)?": lambda values: values.std(ddof=1) / len(values) ** 0.5,
}
# Spreadsheets put the group's name beside the word, as in "East Total".
_LABEL = r"(?i)^\s*(\S+ ){{0,3}}({})[:.]?( \S+){{0,3}}\s*$"
_EVIDENCE_WITH_LABEL, _EVIDENCE_WITHOUT, _FEWEST_ROWS_WITHOUT = 2, 5, 5
# Data have patterns, so no one number among ordinary ones counts as less likely than this.
_LEAST_CHANCE = 1e-4
_MOST_FOOTER_ROWS, _MOST_GROUPS, _MOST_ROWS_IN_A_GROUP = 12, 30, 200_000


def refuse_summaries(
    file: TableFile, numbers: Sequence[np.ndarray], index: pd.Index, text: Sequence[pa.Array] = ()
) -> None:
    """Object to the rows for which there is the most evidence, if there is enough.

    Of a table's columns, those of `text` may hold labels.
    """
    size = len(index)
    named: dict[int, Statistic] = {}
    guesses = [[(0, end, size)] for end in range(max(size - _MOST_FOOTER_ROWS, 2), size)]
    guesses += map(_between, _possible_subtotals(numbers, text))
    for column in text:
        labelled = np.flatnonzero(matches(column, _LABEL.format("|".join(_STATISTICS))))
        for words, statistic in _STATISTICS.items():
            rows = labelled[matches(column.take(labelled), _LABEL.format(words))].tolist()
            named |= dict.fromkeys(rows, statistic)
            guesses.append(_between(rows))

    def surplus(groups: list[Group]) -> float:
        _, end, stop = groups[0]
        # Any row within the table could have agreed by chance, but only a few at its end.
        needed = _EVIDENCE_WITHOUT if stop == size else _EVIDENCE_WITHOUT + log10(end)
        # In an even sequence, the third number is the sum of the first two.
        if sum(end - start for start, end, _ in groups) < _FEWEST_ROWS_WITHOUT:
            needed = inf
        evidence = sum([_evidence(numbers, group, named) for group in groups])
        return evidence - (_EVIDENCE_WITH_LABEL if end in named else needed)

    best = max(filter(None, guesses), key=surplus, default=None)
    if best and surplus(best) > 0:
        _, end, stop = best[0]
        raise file.error(
            f"{'ends with' if stop == size else 'has'} a summary in {describe_row(index, end)}: "
            "its numbers are the sums, means or the like of those above. Delete such rows, or "
            "move that one to the top if it is a real observation."
        )


def _between(subtotals: list[int]) -> list[Group]:
    """Return the groups of several rows that these subtotals would sum up."""
    starts = [0, *(end + 1 for end in subtotals[:_MOST_GROUPS])]
    return [(at, end, end + 1) for at, end in zip(starts, subtotals, strict=False) if end - at > 1]


def _possible_subtotals(
    numbers: Sequence[np.ndarray], text: Sequence[pa.Array]
) -> Iterator[list[int]]:
    """Yield a row that has the sum or the mean of all above it, alone and with those like it."""
    for column in numbers:
        rows = np.flatnonzero(np.isfinite(column[:_MOST_ROWS_IN_A_GROUP]))
        above, values = column[rows[:-1]], column[rows[1:]]
        agrees = np.isclose(values, np.cumsum(above), rtol=1e-3, atol=0)
        agrees |= np.isclose(values * np.arange(1, len(rows)), np.cumsum(above), rtol=1e-6, atol=0)
        for first in rows[1:][agrees & (values != above)][:2].tolist():
            yield [first]
            for cells in text[:2]:
                alike = np.flatnonzero(pc.equal(cells, cells[first])).tolist()
                yield alike if alike[0] == first else []


def _evidence(numbers: Sequence[np.ndarray], group: Group, named: dict[int, Statistic]) -> float:
    """Add up the evidence for a group's summaries. Columns that repeat a number count once."""
    (start, end, stop), weights = group, {}
    for column in numbers:
        rows = [row for row in range(end, stop) if np.isfinite(column[row])]
        if rows and len(above := _finite(column[start:end])) > 1:
            total = above.sum()
            for row in rows:
                weights[row, column[row]] = _weight(column, row, above, total, named.get(row))
    return sum(weights.values())


def _weight(
    column: np.ndarray, row: int, above: np.ndarray, total: float, named: Statistic | None
) -> float:
    """Return the evidence that one number sums up those `above`, whose sum is `total`."""
    value = float(column[row])
    # A last total that is out of date is still far beyond the rest.
    is_sum = abs(value - total) <= 1e-3 * abs(total) or (named is np.sum and row == len(column) - 1)
    if is_sum and len(above) >= 10 and abs(value) > 3 * np.abs(above).max() > 0:
        return _EVIDENCE_WITHOUT + 1
    # A summary is often shown with fewer digits than the data, or with more.
    digits = next((digits for digits in range(7) if round(value, digits) == value), 7)
    tolerance = max(0.51 * 10.0**-digits, 1e-6 * abs(value))
    statistics = (total, total / len(above), named(above) if named else total)
    if all(abs(value - statistic) > tolerance for statistic in statistics):
        return log10(0.3)
    values = _finite(column)
    ties = np.count_nonzero(np.abs(values - value) <= tolerance) - 1
    share, under_a_bell = ties / len(values), 0.8 * tolerance / (values.std() or 1)
    # A number that many share is an ordinary one, such as the 0 of a rare event or a filled gap.
    if ties > 1 and share > min(0.05, 10 * under_a_bell):
        return 0
    chance = min(max(share, under_a_bell), 1)
    if digits and (np.round(above, digits - 1) == above).all():
        chance /= len(above)
    if named is np.sum and abs(value - total) <= tolerance:
        chance /= 100
    return log10(0.7 / max(chance, _LEAST_CHANCE))


def _finite(values: np.ndarray) -> np.ndarray:
    is_finite = np.isfinite(values)
    return values if is_finite.all() else values[is_finite]
