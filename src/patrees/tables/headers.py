"""Finding a table's header below any titles, and telling further header rows from data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from patrees.tables.names import count_found, fold
from patrees.tables.number_text import MISSING_WORDS, VERDICTS

Row = Sequence[str]

# How many of a table's first rows are taken to show what its rows are like.
SAMPLE_ROWS = 200
# A cell that is blank, or part of a line drawn across the table. Five stars are a rating.
FILLER = r"^[\s\xa0]*(?:(?:[-=_]{3,}|\*{6,})[\s\xa0]*)?$"

_NUMBER_LIKE = re.compile(r"[-+−($€£]*[\d.,' ]*\d[\d.,' ]*(e[-+]?\d+)?[%)€]?")
_IMPORT_ID = re.compile(r"""[\s"]*\{\W*ImportId\W*:""")
_FEWEST_ROWS_TO_COMPARE = 5


def is_filler(row: Iterable[str]) -> bool:
    return all(re.match(FILLER, cell) for cell in row)


def is_comment(row: Row) -> bool:
    return len(row) == 1 and row[0].startswith("#")


def is_number(cell: str) -> bool:
    return len(cell) < 40 and bool(_NUMBER_LIKE.fullmatch(cell.strip().lower()))


def is_word(cell: str) -> bool:
    """Tell whether a cell is neither a number nor a mark for a missing one."""
    return cell.strip().lower() not in MISSING_WORDS and not is_number(cell)


def holds_numbers(column: Sequence[str]) -> bool:
    return any(map(is_number, column)) and not any(map(is_word, column))


def find_header(rows: Sequence[Row], wanted: Sequence[str]) -> int:
    """Return the position of the header among the first `rows`, one of which must have content.

    It is the first row that spans the table, unless another has more of the `wanted` names. One
    name that comes again in its column is no evidence, since it may be a value such as `correct`.
    """
    # A saved index has no name, so the first cell always counts.
    widths = {
        position: 1 + sum(bool(cell.strip()) for cell in row[1:])
        for position, row in enumerate(rows)
        if not is_filler(row)
    }
    spanning = min(max(widths.values()), 3)
    header = next(position for position in widths if widths[position] >= spanning)
    found = count_found(wanted, rows[header])
    for position in widths:
        row = rows[position]
        if found < len(wanted) and (count := count_found(wanted, row)) > found:
            places = [at for at, cell in enumerate(row) if count_found(wanted, [cell])]
            if count > 1 or any(
                sum(row[at] in other[at : at + 1] for other in rows) == 1 for at in places
            ):
                header, found = position, count
    return header


def names_in(header: Row) -> list[str]:
    return [" ".join(cell.strip().splitlines()) for cell in header]


def survey_rows(below: Sequence[Row]) -> list[Row]:
    """Return the rows of questions and of `{"ImportId": …}` that Qualtrics adds below the names."""
    rows = [row for row in below if not is_filler(row)][:2]
    while rows and not any(map(_IMPORT_ID.match, rows[-1])):
        rows.pop()
    return rows


def could_be_data(names: Row, others: Sequence[Row], is_repeat: np.ndarray) -> bool:
    """Tell whether the rows that equal the header could be data, as below the name `correct`.

    They could not where a word names numbers. Otherwise they must be rare and stand apart, as in
    joined files, and the `others` must lack two of the names, or that of their identifiers.
    """
    verdicts, foreign, has_identifiers = {word for pair in VERDICTS for word in pair}, set(), False
    for name, column in zip(names, zip(*others, strict=True), strict=False):
        values = set(map(fold, set(column)))
        if is_word(name) and fold(name) not in values | verdicts:
            if holds_numbers(column):
                return False
            foreign.add(fold(name))
            has_identifiers |= len(values) == len(column) and len(names) > 1
    stand_apart = is_repeat.mean() < 0.25 and not (is_repeat[1:] & is_repeat[:-1]).any()
    return not (stand_apart and (len(foreign) > 1 or has_identifiers))


def is_second_header(row: Row, *below: Row) -> bool:
    """Tell whether a row describes its columns, as a row of questions or of units does.

    Such a row holds only words, none of which comes again in its column. At least two different
    ones are out of place: above numbers or dates, or longer than the few categories below them.
    Only the former counts if the row has a blank, as an unlabelled one does.
    """
    out_of_place = set()
    for cell, column in zip(row, zip(*below, strict=True), strict=False):
        if is_number(cell) or (is_word(cell) and cell in column):
            return False
        counts = Counter(value for value in column if value.strip().lower() not in MISSING_WORDS)
        if is_word(cell) and counts.total() >= _FEWEST_ROWS_TO_COMPARE:
            is_above_numbers = any(map(str.isalpha, cell)) and not any(
                map(str.isalpha, "".join(counts))
            )
            is_above_categories = (
                all(map(is_word, row))
                and min(counts.values()) > 1
                and len(cell) > max(map(len, counts))
            )
            if is_above_numbers or is_above_categories:
                out_of_place.add(cell)
    return len(out_of_place) > 1
