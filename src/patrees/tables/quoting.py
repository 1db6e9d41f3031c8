"""Lines that pyarrow cannot split: those that quote in another way, and rows that are short."""

import csv
import io
import re
from itertools import chain
from typing import IO

import pyarrow as pa

from patrees.core.errors import InputError
from patrees.tables.dialect import Dialect
from patrees.tables.headers import is_comment, is_filler
from patrees.tables.names import quote
from patrees.tables.source import LONGEST_ROW

# How a quote within a cell may be written: twice, as the standard has it; after a backslash; as
# text like any other, since no cell is quoted; or bare, though the cell is quoted.
QUOTINGS = ("doubled", "backslash", "none", "bare")


class Misfit(InputError):
    """Read with one way to quote, the file is no table. It holds the line and the complaint."""


def irregular_columns(
    block: str,
    rest: IO[str],
    first: int,
    dialect: Dialect,
    quoting: str,
    short: list[Misfit] | None,
) -> list[pa.Array]:
    """Split a block that starts in line `first`. Its last row may go on in the `rest`."""
    separator, lines, latest = dialect.separator, io.StringIO(block, newline=""), ""
    # The csv module would drop a backslash that escapes nothing, as in C:\data.
    escape = re.compile(rf'(\\[\\"\r\n{re.escape(separator)}])|\\')

    def prepared(line: str) -> str:
        nonlocal latest
        latest = line
        return escape.sub(lambda at: at[1] or "\\\\", line) if quoting == "backslash" else line

    reader = csv.reader(
        map(prepared, chain(lines, rest)),
        delimiter=separator,
        skipinitialspace=separator != " ",
        escapechar="\\" if quoting == "backslash" else None,
        quoting=csv.QUOTE_NONE if quoting == "none" else csv.QUOTE_MINIMAL,
        strict=True,
    )
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_ROW))
    rows = []
    while lines.tell() < len(block):
        line = first + reader.line_num
        try:
            row: list[str] | None = next(reader)
        except csv.Error:
            is_one_line = first + reader.line_num == line + 1
            row = _split_bare(latest, separator) if quoting == "bare" and is_one_line else None
        # A quote that opens in an unfinished last line is the mark of a cut-off file.
        if row is None or (quoting == "none" and re.search(r'(^|\t)"[^"\t\r\n]*\Z', latest)):
            remedy = "Close it, and double any quote within a quoted cell."
            raise Misfit(line, f"has a quote in line {line} that is not closed. {remedy}")
        rows.append(row if len(row) == len(dialect.names) else _padded(line, row, dialect, short))
    return [pa.array(cells, pa.string()) for cells in zip(*rows, strict=True)]


def _padded(line: int, row: list[str], dialect: Dialect, short: list[Misfit] | None) -> list[str]:
    """Return a row with the header's width. A comment becomes a drawn rule, to be left out.

    If there is a list of `short` rows, a row may omit its trailing empty cells, and is noted there.
    A word under numbers shows that it lacks more than those.
    """
    width = len(dialect.names)
    if is_filler(row) or (is_comment(row) and dialect.takes_comments):
        return ["---" if "".join(row).strip() else ""] * width
    if len(row) > width and not "".join(row[width:]).strip():
        return row[:width]
    text = dialect.separator.join(row)
    if len(row) > width:
        remedy = "Put quotes around cells that contain the separator, and name every column."
    else:
        remedy = "Complete or delete the line, and check that the file is not cut off."
    if "\n" in text:
        remedy = "A quote there is closed only in a later line: check that it should be."
    found = f"has {len(row)} field(s) in line {line} ({quote(text)})"
    misfit = Misfit(line, f"{found} where {width} are expected. {remedy}")
    if short is None or dialect.is_shifted(row) or not min(2, width - 1) <= len(row) < width:
        raise misfit
    short[2:] = [misfit]
    return row + [""] * (width - len(row))


def _split_bare(text: str, separator: str) -> list[str] | None:
    """Split a line in which a quote closes a cell only before a separator, if it is such a line."""
    end = re.escape(separator)
    cell = rf'(?s) *"(.*?)" *{end}|( *"[^"{end}]*"[^{end}]*|(?! *")[^{end}]*){end}'
    found = list(re.finditer(cell, text := text.rstrip("\r\n") + separator))
    is_whole = "".join(each[0] for each in found) == text
    return [each[1] or each[2] or "" for each in found] if is_whole else None
