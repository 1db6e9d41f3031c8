"""Finding a table's header below any titles, and any further header rows below the names."""

import re
from collections.abc import Iterable, Sequence

from patrees.tables.names import fold
from patrees.tables.number_text import FALSE_WORDS, MISSING_WORDS, TRUE_WORDS

Row = Sequence[str]

# How many rows at either end of a table are taken to show what its rows are like.
SAMPLE_ROWS = 200
# A cell that is blank, or part of a line drawn across the table.
FILLER = r"^[\s\xa0]*(?:[-=_*]{3,}[\s\xa0]*)?$"

_NUMBER_LIKE = re.compile(r"[-+−($€£]*[\d.,' ]*\d[\d.,' ]*(e[-+]?\d+)?[%)€]?")
_VALUE_WORDS = {*MISSING_WORDS, *TRUE_WORDS, *FALSE_WORDS} - {"", "no"}
_IMPORT_ID = re.compile(r"""[\s"]*\{\W*ImportId\W*:""")
_FEWEST_ROWS_TO_COMPARE = 5


def is_filler(row: Iterable[str]) -> bool:
    return all(re.match(FILLER, cell) for cell in row)


def is_comment(row: Row) -> bool:
    return len(row) == 1 and row[0].startswith("#")


def is_value(cell: str) -> bool:
    """Tell whether a cell reads as data rather than as a name."""
    cell = cell.strip().lower()
    return cell in _VALUE_WORDS or (len(cell) < 40 and bool(_NUMBER_LIKE.fullmatch(cell)))


def find_header(rows: Sequence[Row], wanted: Sequence[str]) -> tuple[int, list[str]]:
    """Return the header's position and names. One or more of the first `rows` must have content."""
    guess = _guess_header(rows)
    complete = [at for at, row in enumerate(rows) if {*map(fold, wanted)} <= {*map(fold, row)}]
    position = complete[0] if complete and guess not in complete else guess
    return position, [" ".join(cell.strip().splitlines()) for cell in rows[position]]


def header_rows(names: Row, below: Sequence[Row]) -> list[Row]:
    """Return the names, and the rows of questions and of `{"ImportId": …}` that Qualtrics adds.

    Names such as 0, 1 and 2 are left out, since a row of data could equal them.
    """
    rows = [row for row in below if not is_filler(row)][:2]
    while rows and not any(map(_IMPORT_ID.match, rows[-1])):
        rows.pop()
    return rows if all(map(is_value, filter(None, names))) else [names, *rows]


def is_second_header(row: Row, *below: Row) -> bool:
    """Tell whether a row describes its columns, as a row of questions or of units does.

    Such a row holds only words, none of which comes again in its column. One of them is a
    question, or stands above numbers or dates, or is twice as long as any cell below it.
    """
    describes_a_column = False
    for cell, column in zip(row, zip(*below, strict=True), strict=False):
        if cell.strip() and (is_value(cell) or cell in column):
            return False
        values = [value for value in column if value.strip().lower() not in MISSING_WORDS]
        if len(values) >= _FEWEST_ROWS_TO_COMPARE:
            text = "".join(values)
            is_question = "?" in cell and "?" not in text
            is_above_numbers = any(map(str.isalpha, cell)) and not any(map(str.isalpha, text))
            is_phrase = " " in cell.strip() and len(cell) > 2 * max(map(len, values))
            describes_a_column |= is_question or is_above_numbers or is_phrase
    return describes_a_column


def _guess_header(rows: Sequence[Row]) -> int:
    """Return the first row that spans the table, unless a better one comes before the data."""
    filled = {
        position: sum(bool(cell.strip()) for cell in row)
        for position, row in enumerate(rows)
        if not is_filler(row)
    }
    widest = max(filled.values())
    spanning = [
        position
        for position, count in filled.items()
        # A saved index has no name.
        if count + (not rows[position][0].strip()) > widest / 2 or count > 2
    ]
    header = spanning[0]
    for position in spanning[1:]:
        is_set_apart = position - 1 not in filled and _is_key_and_value(rows[header])
        is_fuller = filled[position] > filled[header] + (not rows[header][0].strip())
        if not any(map(is_value, rows[position])):
            if is_fuller or is_set_apart or any(map(is_value, rows[header][1:2])):
                header = position
        elif not _is_key_and_value(rows[position]):
            break
    return header


def _is_key_and_value(row: Row) -> bool:
    """Tell whether a row could be a note such as "Exported:, 2024-05-01"."""
    return not any(cell.strip() for cell in row[2:]) and not is_value(row[0])
