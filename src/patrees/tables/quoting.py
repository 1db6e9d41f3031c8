"""A text table as blocks of standard CSV, even if it quotes in another way or has short rows."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import compress, islice

import pyarrow as pa

from patrees.core.errors import InputError
from patrees.tables.dialect import Dialect
from patrees.tables.headers import SAMPLE_ROWS, is_comment, is_filler, is_value
from patrees.tables.names import quote
from patrees.tables.number_text import matches
from patrees.tables.source import Source
from patrees.tables.text import BLOCK_SIZE

LONGEST_ROW = 4 * 2**20


class Quoting(Enum):
    """How a quote within a cell is written."""

    DOUBLED = "twice, as the standard has it"
    BACKSLASH = "after a backslash"
    NONE = "as text like any other, since no cell is quoted"
    UNMARKED = "bare, though the cell is quoted"


class NotStandard(Exception):
    """The file has odd quotes or rows of the wrong width, so it is an `IrregularFile`."""


def standard_blocks(source: Source, dialect: Dialect) -> Iterator[bytes]:
    """Yield whole rows below the header in UTF-8, for as long as their quotes are standard."""
    with source.open_text(dialect.separator) as text:
        for _ in range(dialect.header_lines):
            text.read_lines()
        while block := text.read_lines(BLOCK_SIZE, LONGEST_ROW):
            if len(block) == BLOCK_SIZE + LONGEST_ROW:
                raise source.error("has a line of several megabytes.")
            parts, overrun = [block.encode()], 0
            is_open = _ends_within_quotes(parts[0], dialect.separator)
            while is_open:
                parts.append(line := text.read_lines(longest=LONGEST_ROW).encode())
                overrun += len(line)
                if not line or overrun > LONGEST_ROW:
                    raise NotStandard
                is_open = b'"' not in line or _ends_within_quotes(b'"' + line, dialect.separator)
            yield b"".join(parts)


def _ends_within_quotes(lines: bytes, separator: str) -> bool:
    """Tell whether a quoted cell is left open. pyarrow would pass over quotes that are odd."""
    if b'"' not in lines:
        return False
    ends = rf"\x{ord(separator):02x}\r\n"
    opened = r'"(?:[^"]|"")*'
    indent = "" if separator == " " else " *"
    cells = rf'(?:(?:{opened}"|{indent}(?:[^" {ends}][^{ends}]*)?)[{ends}])*'
    text = pa.array([lines + b"\n"], pa.binary())
    if matches(text, rf"\A{cells}\z")[0]:
        return False
    if matches(text, rf"\A{cells}{opened}\z")[0]:
        return True
    raise NotStandard


@dataclass
class _Fault(Exception):
    line: int
    # None if the fault lies in the quotes.
    row: list[str] | None = None


class IrregularFile:
    """The rows below the header, split by the csv module under each way to quote in turn."""

    def __init__(self, source: Source, dialect: Dialect) -> None:
        self._source, self._dialect = source, dialect
        self._width, self._last_line = len(dialect.names), ""

    def as_standard_blocks(self) -> Iterator[bytes]:
        """Yield the rows as standard CSV, each on the lines that it has in the file."""
        rows = (row for _, row in self._rows(self._choose_quoting()))
        while some := list(islice(rows, 1000)):
            padded = (row and row + [""] * (self._width - len(row)) for row in some)
            csv.writer(text := io.StringIO(), delimiter=self._dialect.separator).writerows(padded)
            yield text.getvalue().encode()

    @cached_property
    def every_line_is_a_row(self) -> bool:
        try:
            self._fit(Quoting.NONE)
        except _Fault:
            return False
        return True

    def _choose_quoting(self) -> Quoting:
        """Return the way to quote under which the whole file is a table."""
        row_counts: dict[Quoting, int] = {}
        faults: list[_Fault] = []
        for quoting in Quoting:
            if quoting is Quoting.NONE and not self._may_be_unquoted(faults):
                continue
            try:
                row_counts[quoting], has_short_rows = self._fit(quoting)
            except _Fault as fault:
                faults.append(fault)
                continue
            if not has_short_rows:
                # Quotes that are in order outweigh a reading that fills rows by ignoring them.
                is_standard = {row_counts.get(Quoting.DOUBLED)} == set(row_counts.values())
                return Quoting.DOUBLED if is_standard else quoting
        if not row_counts:
            raise self._explain(max(faults, key=lambda fault: fault.line))
        return next(iter(row_counts))

    def _may_be_unquoted(self, faults: list[_Fault]) -> bool:
        if self._dialect.separator != "\t" or self._dialect.quotes_names:
            return False
        # A quote that opens in an unfinished last line is the mark of a cut-off file.
        with self._source.open_text() as text:
            ended = sum(line.endswith(("\n", "\r")) for line in text)
        return not any(fault.row is None and fault.line == ended + 1 for fault in faults)

    def _fit(self, quoting: Quoting) -> tuple[int, bool]:
        """Return the number of rows, and whether some are short. A misfit raises a `_Fault`."""
        width = self._width
        may_pad = quoting in (Quoting.DOUBLED, Quoting.BACKSLASH) and self._dialect.names[0]
        full: list[list[str]] = []
        short: list[_Fault] = []
        count, last, writes_blanks = 0, None, False
        for line, row in self._rows(quoting):
            if not row:
                continue
            count, last = count + 1, None
            if len(row) == width:
                writes_blanks = writes_blanks or not row[-1]
                full.append(row)
            elif may_pad and min(2, width - 1) <= len(row) < width:
                short.append(last := _Fault(line, row))
            else:
                raise _Fault(line, row)
            del full[SAMPLE_ROWS:], short[SAMPLE_ROWS:]
        if last and (len(short) == 1 or not self._last_line.endswith(("\n", "\r"))):
            raise last
        # Where other rows spell out their empty cells, a rare short one has lost something.
        if writes_blanks and 0 < len(short) < 3:
            raise short[0]
        _refuse_shifted_cells(short, full)
        return count, bool(short)

    def _rows(self, quoting: Quoting) -> Iterator[tuple[int, list[str]]]:
        """Yield each row with its first line. A comment or a drawn rule is an empty row."""
        separator, above = self._dialect.separator, self._dialect.header_lines
        reader = csv.reader(
            self._lines(quoting),
            delimiter=separator,
            skipinitialspace=separator != " ",
            escapechar="\\" if quoting is Quoting.BACKSLASH else None,
            quoting=csv.QUOTE_NONE if quoting is Quoting.NONE else csv.QUOTE_MINIMAL,
            strict=True,
        )
        limit, line = csv.field_size_limit(LONGEST_ROW), above + 1
        try:
            while True:
                try:
                    row = next(reader)
                except StopIteration:
                    return
                except csv.Error:
                    if quoting is not Quoting.UNMARKED or above + reader.line_num != line:
                        raise _Fault(line) from None
                    row = _split_unmarked(self._last_line, separator, line)
                yield line, [] if is_filler(row) or (is_comment(row) and self._width > 1) else row
                line = above + reader.line_num + 1
        finally:
            csv.field_size_limit(limit)

    def _lines(self, quoting: Quoting) -> Iterator[str]:
        # The csv module would drop a backslash that escapes nothing, as in C:\data.
        escape = re.compile(rf'(\\[\\"\r\n{re.escape(self._dialect.separator)}])|\\')
        with self._source.open_text(self._dialect.separator) as text:
            for line in islice(text, self._dialect.header_lines, None):
                self._last_line = line
                if quoting is Quoting.BACKSLASH:
                    line = escape.sub(lambda found: found[1] or "\\\\", line)
                yield line

    def _explain(self, fault: _Fault) -> InputError:
        if fault.row is None:
            return self._source.error(
                f"has a quote in line {fault.line} that is not closed. "
                "Close it, and double any quote within a quoted cell."
            )
        text = self._dialect.separator.join(fault.row)
        if "\n" in text:
            remedy = "A quote there is closed only in a later line: check that it should be."
        elif len(fault.row) > self._width:
            remedy = "Put quotes around cells that contain the separator, and name every column."
        else:
            remedy = "Complete or delete the line, and check that the file is not cut off."
        return self._source.error(
            f"has {len(fault.row)} field(s) in line {fault.line} ({quote(text)}) where "
            f"{self._width} are expected. {remedy}"
        )


def _refuse_shifted_cells(short: list[_Fault], full: list[list[str]]) -> None:
    """Object to a word under numbers, which shows that a row lacks more than its end."""
    columns = zip(*full, strict=True)
    holds_numbers = [any(cells) and all(map(is_value, filter(None, cells))) for cells in columns]
    for fault in short:
        under_numbers = compress(fault.row or [], holds_numbers)
        if any(cell.strip() and not is_value(cell) for cell in under_numbers):
            raise fault


def _split_unmarked(text: str, separator: str, line: int) -> list[str]:
    """Split a line in which a quote closes a cell only before a separator."""
    end = re.escape(separator)
    cell = re.compile(rf'(?s) *"(.*?)" *{end}|( *"[^"{end}]*"[^{end}]*|(?! *")[^{end}]*){end}')
    text, cells, position = text.rstrip("\r\n") + separator, [], 0
    while found := cell.match(text, position):
        cells.append(found[2] if found[1] is None else found[1])
        position = found.end()
    if position < len(text):
        raise _Fault(line)
    return cells
