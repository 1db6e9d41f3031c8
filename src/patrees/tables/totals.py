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
_SUBTOTAL_MARK = re.compile(rf"(\S+ )?({_SUBTOTAL})(:? \S+)?{_END}")
_FOOTER_ROWS = 12
Columns = list[pa.ChunkedArray]
# A word that comes more often than this is a category.
MOST_MARKS = 100
# With more distinct values than this, few lie within a half of the mean by chance.
_MOST_LEVELS = 20


def find_marks(columns: Iterable[pa.Array], first_row: int) -> dict[int, str]:
    """Return the cells such as "Total" by their rows. They may yet be an ordinary category."""
    return {
        first_row + int(row): column[row].as_py()
        for column in list(columns)[::-1]
        if matches(column.unique(), _MARK).any()
        for row in np.flatnonzero(matches(column, _MARK))[: MOST_MARKS + 1]
    }


def refuse_summaries(
    wanted: Columns, marks: dict[int, str], tail: list[Row], notation: Notation, index: pd.Index
) -> None:
    """Object to the first summary, given the wanted columns and the last rows in full."""
    footer = {len(index) - back: mark for back, mark in _footer(wanted, tail, notation).items()}
    end = min(footer, default=len(index))
    above_footer = {row: marks[row] for row in sorted(marks) if row < end}
    if rows := [*_subtotals(wanted, above_footer, notation), *sorted(footer)]:
        verb = "ends with" if rows[0] in (end, len(index) - 1) else "has"
        raise InputError(
            f"The table {verb} a summary in {describe_row(index, rows[0])}: it is marked "
            f"{quote((marks | footer)[rows[0]])}. Delete such rows, or reword the cell if it is a "
            "real observation."
        )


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


def _subtotals(wanted: Columns, marks: dict[int, str], notation: Notation) -> list[int]:
    """Return the marked rows if most hold the sums or means of the rows between them."""
    rows = list(marks)[:MOST_MARKS]
    numbers = [read_numbers(column[: rows[-1] + 1], notation).numbers for column in wanted if rows]
    starts = [0, *(row + 1 for row in rows)]
    groups = {row: start for start, row in zip(starts, rows, strict=False) if row - start > 1}
    found = [row for row in groups if _sums_up(each[groups[row] : row + 1] for each in numbers)]
    if len(found) > 0.6 * len(groups):
        return found
    is_rare = len(marks) <= MOST_MARKS
    return [row for row in rows if is_rare and _SUBTOTAL_MARK.fullmatch(fold(marks[row]))]


def _footer(wanted: Columns, tail: list[Row], notation: Notation) -> dict[int, str]:
    """Return the marks of the closing rows that are statistics, by their distance from the end."""
    marks = _closing_marks(tail)
    # By itself, "Max" or "SD" is as likely a name, and "average" as likely an answer.
    if {1, 2} <= marks.keys() or (1 in marks and len(marks) > 2):
        return marks
    for back, mark in marks.items():
        if back < 4 and re.fullmatch(_TOTAL + _END, fold(mark)):
            row, above = tail[-back], tail[:-back]
            numbers = [read_numbers(each[: 1 - back or None], notation).numbers for each in wanted]
            if _stands_out(row, above, mark, notation) or _could_sum_up(numbers, row[0] == mark):
                return marks
    return {}


def _stands_out(row: Row, above: list[Row], mark: str, notation: Notation) -> bool:
    """Tell whether a row has a kind of cell, or of number, that none above it has."""
    # "Grand total" is nobody's answer, and nor is a word in the place of identifiers such as P07.
    is_identifier = row[0] == mark and all(re.fullmatch(r"\S*\d\S*", other[0]) for other in above)
    if is_identifier or re.search(r"\w[ :]", mark.strip()):
        return True
    for cell, column in zip(row, zip(*above, strict=True), strict=True):
        numbers = read_numbers(pa.chunked_array([[*column, cell]]), notation).numbers
        others, last = numbers[:-1][np.isfinite(numbers[:-1])], numbers[-1]
        kinds = set(map(_kind, column))
        if np.isfinite(last) and len(others):
            is_far_out = abs(last - np.median(others)) > 2 * np.ptp(others)
            if is_far_out or _decimals(last) > max(map(_decimals, others)):
                return True
        # A lone remark in a column of blanks is nothing new.
        elif _kind(cell) not in kinds and not (cell == mark and kinds == {"blank"}):
            return True
    return False


def _closing_marks(tail: list[Row]) -> dict[int, str]:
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


def _sums_up(columns: Iterable[np.ndarray]) -> bool:
    """Tell whether the last row is the sum or the mean of the others, beyond coincidence.

    That takes two columns, or one whose last value is no ordinary one.
    """
    evidence = 0
    for above, last in _varying(columns):
        is_ordinary = last in above or (last % 1 == 0 and above.min() <= last <= above.max())
        # The 0 of a rare event is close to the mean in any row.
        if last != above.min() and _is_sum_or_mean(above, last, fewest_decimals=1):
            evidence += 1 if is_ordinary else 2
    return evidence >= 2


def _could_sum_up(columns: list[np.ndarray], is_marked_first: bool) -> bool:
    """Tell whether the last row is the sum or the mean of the others, if only by coincidence.

    On a short scale, many a whole number is the rounded mean. So it counts only if the mark is in
    the first column, where totals are labelled, and never among values of 0 and 1.
    """
    pairs, levels = _varying(columns), 2 if is_marked_first else _MOST_LEVELS
    is_coarse = all(len(np.unique(above)) <= levels and not any(above % 1) for above, _ in pairs)
    fits = [_is_sum_or_mean(above, last, fewest_decimals=is_coarse) for above, last in pairs]
    return (any(fits) and all(fits)) or _sums_up(columns)


def _varying(columns: Iterable[np.ndarray]) -> list[tuple[np.ndarray, float]]:
    """Return the numbers above and the last one, of each column that can show a summary."""
    pairs = [(each[:-1][np.isfinite(each[:-1])], each[-1]) for each in columns]
    return [(above, last) for above, last in pairs if np.isfinite(last) and any(above != above[:1])]


def _is_sum_or_mean(above: np.ndarray, last: float, fewest_decimals: int) -> bool:
    # A summary is often shown with fewer digits than the data.
    tolerance = 0.51 * 10.0 ** -max(_decimals(last), fewest_decimals)
    return bool(min(abs(above.sum() - last), abs(above.mean() - last)) <= tolerance)


def _decimals(number: float) -> int:
    return next((digits for digits in range(7) if round(number, digits) == number), 7)


def _kind(cell: str) -> str:
    return "blank" if not cell.strip() else "value" if is_value(cell) else "word"
