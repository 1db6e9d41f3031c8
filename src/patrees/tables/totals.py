"""Rows that sum up other rows: subtotals between groups, and statistics below the table."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from patrees.core.errors import InputError
from patrees.tables.headers import Row, is_value
from patrees.tables.names import describe_row, fold, quote
from patrees.tables.number_text import Notation, matches, read_numbers

_TOTAL = (
    r"((grand|sub|overall)[ -]?)?(totals?|totale|totaal|sum|summe|somme|suma"
    r"|gesamt(summe|ergebnis)?|average|avg|mean|mittelwert|moyenne|promedio|合計|合计|итого)"
)
_SUBTOTAL = r"sub[ -]?totals?|sous-total|zwischensumme|小計|小计"
_STATISTIC = (
    r"n|count|median|min(imum)?|max(imum)?|s\.?[de]\.?|sem|var(iance)?|std"
    r"|st(d|andard)?\.? ?(dev(iation)?|err(or)?)\.?"
)
_END = r"( ?\(.*\))? ?[:.]?"
# Spreadsheets put the group's name beside the word, as in "East Total".
_MARK = rf"(?i)^\s*(\S+ ){{0,3}}({_TOTAL}|{_SUBTOTAL}|ergebnis)(:? \S+){{0,3}}[:.]?\s*$"
_FOOTER_ROWS = 12
# A word that comes more often than this is a category.
_MOST_MARKS = 100
# With more distinct values than this, few lie within a half of the mean by chance.
_MOST_LEVELS = 20


class Totals:
    """Notes the rows with a cell such as "Total", and then tells summaries from observations."""

    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        self._marks: dict[int, str] = {}

    def look_at(self, columns: Iterable[pa.Array], first_row: int) -> None:
        if len(self._marks) > _MOST_MARKS:
            return
        for column in columns:
            if matches(column.unique(), _MARK).any():
                for row in np.flatnonzero(matches(column, _MARK))[: _MOST_MARKS + 1]:
                    self._marks.setdefault(first_row + int(row), column[row].as_py())

    def refuse(
        self, columns: Sequence[pa.ChunkedArray], tail: Sequence[Row], index: pd.Index
    ) -> None:
        """Object to the first summary. `columns` are the wanted ones, and `tail` the last rows."""
        footer = self._footer(columns, tail, len(index))
        end = min(footer, default=len(index))
        marked = sorted(row for row in self._marks if row < end)
        if summaries := self._subtotals(columns, marked) | footer:
            first = min(summaries)
            verb = "ends with" if first in (end, len(index) - 1) else "has"
            raise InputError(
                f"The table {verb} a summary in {describe_row(index, first)}: it is marked "
                f"{quote(summaries[first])}. Delete such rows, or reword the cell if it is a real "
                "observation."
            )

    def _subtotals(self, columns: Sequence[pa.ChunkedArray], marked: list[int]) -> dict[int, str]:
        """Return the marked rows if most hold the sums or means of the rows between them."""
        rows = marked[:_MOST_MARKS]
        if not rows:
            return {}
        numbers = self._numbers(columns, rows[-1])
        starts = [0, *(row + 1 for row in rows)]
        groups = [(start, row) for start, row in zip(starts, rows, strict=False) if row - start > 1]
        found = [
            row for start, row in groups if _sums_up([part[start : row + 1] for part in numbers])
        ]
        if len(found) <= 0.6 * len(groups):
            is_rare = len(marked) <= _MOST_MARKS
            found = [row for row in rows if is_rare and _says_subtotal(self._marks[row])]
        return {row: self._marks[row] for row in found}

    def _footer(
        self, columns: Sequence[pa.ChunkedArray], tail: Sequence[Row], count: int
    ) -> dict[int, str]:
        """Return the closing rows that are statistics, with their marks."""
        marks = _closing_marks(tail)
        # By itself, "Max" or "SD" is as likely a name, and "average" as likely an answer.
        is_list_of_statistics = {1, 2} <= marks.keys() or (1 in marks and len(marks) > 2)
        has_total = any(
            back < 4
            and re.fullmatch(_TOTAL + _END, fold(mark))
            and (
                self._stands_out(tail[-back], tail[:-back], mark)
                or _could_be_means(self._numbers(columns, count - back))
            )
            for back, mark in marks.items()
        )
        is_footer = is_list_of_statistics or has_total
        return {count - back: mark for back, mark in marks.items()} if is_footer else {}

    def _stands_out(self, row: Row, above: Sequence[Row], mark: str) -> bool:
        """Tell whether a row has a kind of cell, or a size of number, that none above it has."""
        for cell, column in zip(row, zip(*above, strict=True), strict=True):
            numbers = read_numbers(pa.chunked_array([[*column, cell]]), self._notation).numbers
            others, number = numbers[:-1][np.isfinite(numbers[:-1])], numbers[-1]
            if np.isfinite(number):
                if len(others) == 0 or abs(number - np.median(others)) > 2 * np.ptp(others):
                    return True
                if number % 1 and not (others % 1).any():
                    return True
            else:
                kinds = set(map(_kind, column))
                is_only_remark = cell == mark and kinds == {"blank"}
                if _kind(cell) not in kinds and not is_only_remark:
                    return True
        return False

    def _numbers(self, columns: Sequence[pa.ChunkedArray], last_row: int) -> list[np.ndarray]:
        return [read_numbers(column[: last_row + 1], self._notation).numbers for column in columns]


def refuse_unmarked_total(columns: Sequence[np.ndarray], index: pd.Index) -> None:
    """Object to a last row that holds the sum of the rows above it, wherever it has a number."""
    filled = [column for column in columns if not np.isnan(column[-1])]
    if filled and all(map(_ends_with_its_sum, filled)):
        raise InputError(
            f"The table ends with a summary in {describe_row(index, len(index) - 1)}: it holds the "
            "sum of the rows above it. Delete that row, or move it up if it is a real observation."
        )


def _ends_with_its_sum(column: np.ndarray) -> bool:
    above, last = column[:-1], column[-1]
    # Small counts and centred values add up by coincidence, but are not far beyond the others.
    if len(above) < 10 or not np.isfinite(last) or (np.abs(above[:1000]) >= abs(last) / 3).any():
        return False
    return bool(np.isclose(above.sum(where=np.isfinite(above)), last, rtol=1e-3, atol=0))


def _closing_marks(tail: Sequence[Row]) -> dict[int, str]:
    """Return the last rows whose first word names a statistic, by their distance from the end."""
    marks: dict[int, str] = {}
    for back in range(1, min(_FOOTER_ROWS + 1, len(tail))):
        if back - max(marks, default=0) > 4:
            break
        words = [(at, cell) for at, cell in enumerate(tail[-back]) if _kind(cell) == "word"]
        for column, cell in words[:1]:
            is_unique = sum(fold(row[column]) == fold(cell) for row in tail) == 1
            if is_unique and re.fullmatch(rf"({_TOTAL}|{_STATISTIC}){_END}", fold(cell)):
                marks[back] = cell
    return marks


def _kind(cell: str) -> str:
    if not cell.strip():
        return "blank"
    return "value" if is_value(cell) else "word"


def _says_subtotal(cell: str) -> bool:
    return bool(re.fullmatch(rf"(\S+ )?({_SUBTOTAL})(:? \S+)?{_END}", fold(cell)))


def _sums_up(columns: Sequence[np.ndarray]) -> bool:
    """Tell whether the last row is the sum or the mean of the others, beyond coincidence.

    That takes two columns, or one whose last value is no ordinary one.
    """
    evidence = 0
    for above, last in _varying(columns):
        if _is_sum_or_mean(above, last, fewest_digits=1):
            is_ordinary = last in above or (last % 1 == 0 and above.min() <= last <= above.max())
            evidence += 1 if is_ordinary else 2
    return evidence >= 2


def _could_be_means(columns: Sequence[np.ndarray]) -> bool:
    """Tell whether the last row sums up the others, even if only as a coincidence could."""
    fits = [
        _is_sum_or_mean(above, last, fewest_digits=int(len(np.unique(above)) <= _MOST_LEVELS))
        for above, last in _varying(columns)
    ]
    return (bool(fits) and all(fits)) or _sums_up(columns)


def _varying(columns: Sequence[np.ndarray]) -> list[tuple[np.ndarray, float]]:
    """Return the numbers above and the last one, of each column that can show a summary."""
    pairs = [(column[:-1][np.isfinite(column[:-1])], column[-1]) for column in columns]
    return [
        (above, last) for above, last in pairs if np.isfinite(last) and len(above) and np.ptp(above)
    ]


def _is_sum_or_mean(above: np.ndarray, last: float, fewest_digits: int) -> bool:
    # A summary is often shown with fewer digits than the data.
    digits = next((digits for digits in range(fewest_digits, 7) if round(last, digits) == last), 7)
    return bool(min(abs(above.sum() - last), abs(above.mean() - last)) <= 0.51 * 10.0**-digits)
