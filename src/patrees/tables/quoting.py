"""A text table as blocks of standard CSV, even if it quotes in another way or has short rows."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import islice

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

    DOUBLED = auto()
    BACKSLASH = auto()
    # Quotes are text like any other, as in most tab-separated files.
    NONE = auto()
    # Cells are quoted, but nothing marks the quotes within them.
    UNMARKED = auto()


class NotStandard(Exception):
    """The file has odd quotes or rows of the wrong width, so it is an `IrregularFile`."""


def standard_blocks(source: Source, dialect: Dialect) -> Iterator[bytes]:
    """Yield whole rows below the header in UTF-8, for as long as their quotes are standard."""
    with source.open_text() as text:
        for _ in range(dialect.header_lines):
            text.read_lines()
        while block := text.read_lines(BLOCK_SIZE, LONGEST_ROW):
            if len(block) == BLOCK_SIZE + LONGEST_ROW:
                raise InputError(f"{source.name} has a line of several megabytes.")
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


@dataclass(frozen=True)
class _Fit:
    rows: int
    is_padded: bool


class IrregularFile:
    """The rows below the header, split by the csv module under each way to quote in turn."""

    def __init__(self, source: Source, dialect: Dialect) -> None:
        self._source, self._dialect = source, dialect
        self._last_line = ""

    def as_standard_blocks(self) -> Iterator[bytes]:
        """Yield the rows as standard CSV, each on the lines that it has in the file."""
        rows = (row for _, row in self._rows(self._choose_quoting()))
        width = self._dialect.width
        while some := list(islice(rows, 1000)):
            text = io.StringIO()
            csv.writer(text, delimiter=self._dialect.separator).writerows(
                row + [""] * (width - len(row)) if self._is_data(row) else [] for row in some
            )
            yield text.getvalue().encode()

    def refuse_swallowed_rows(self, line: int) -> None:
        """Object to a cell of several lines if every line of the file is a row by itself."""
        if self._every_line_is_a_row:
            raise InputError(
                f"{self._source.name} has a quote in line {line} that is closed only in a later "
                "line, though each line looks like a row. Delete the quote, or save the table "
                "with its cells quoted."
            )

    @cached_property
    def _every_line_is_a_row(self) -> bool:
        try:
            # Another instance, since this one may be part of the way through the file.
            IrregularFile(self._source, self._dialect)._fit(Quoting.NONE)
        except _Fault:
            return False
        return True

    def _choose_quoting(self) -> Quoting:
        """Return the way to quote under which the whole file is a table."""
        fits: dict[Quoting, _Fit] = {}
        faults: list[_Fault] = []
        for quoting in Quoting:
            if quoting is Quoting.NONE and not self._may_be_unquoted(faults):
                continue
            try:
                fits[quoting] = self._fit(quoting)
            except _Fault as fault:
                faults.append(fault)
                continue
            if not fits[quoting].is_padded:
                break
        if not fits:
            raise self._explain(max(faults, key=lambda fault: fault.line))
        first = next(iter(fits))
        if first is Quoting.DOUBLED and all(fit.rows == fits[first].rows for fit in fits.values()):
            # Quotes that are in order outweigh a reading that fills short rows by ignoring them.
            return first
        return min(fits, key=lambda quoting: fits[quoting].is_padded)

    def _may_be_unquoted(self, faults: list[_Fault]) -> bool:
        if self._dialect.separator != "\t" or self._dialect.quotes_names:
            return False
        # A quote that opens in an unfinished last line is the mark of a cut-off file.
        with self._source.open_text() as text:
            ended = sum(line.endswith(("\n", "\r")) for line in text)
        return not any(fault.row is None and fault.line == ended + 1 for fault in faults)

    def _is_data(self, row: list[str]) -> bool:
        return not (is_filler(row) or (is_comment(row) and self._dialect.width > 1))

    def _fit(self, quoting: Quoting) -> _Fit:
        """Split the whole file in one way, and raise a `_Fault` at a row that does not fit."""
        width = self._dialect.width
        may_pad = quoting in (Quoting.DOUBLED, Quoting.BACKSLASH) and self._dialect.names[0]
        full: list[list[str]] = []
        short: list[_Fault] = []
        count, last, writes_blanks = 0, None, False
        for line, row in self._rows(quoting):
            if not self._is_data(row):
                continue
            count, last = count + 1, None
            if len(row) == width:
                writes_blanks = writes_blanks or not row[-1]
                if len(full) < SAMPLE_ROWS:
                    full.append(row)
            elif may_pad and min(2, width - 1) <= len(row) < width:
                last = _Fault(line, row)
                if len(short) < SAMPLE_ROWS:
                    short.append(last)
            else:
                raise _Fault(line, row)
        if last and (len(short) == 1 or not self._last_line.endswith(("\n", "\r"))):
            raise last
        # Where other rows spell out their empty cells, a rare short one has lost something.
        if writes_blanks and 0 < len(short) < 3:
            raise short[0]
        _refuse_shifted_cells(short, full)
        return _Fit(count, bool(short))

    def _rows(self, quoting: Quoting) -> Iterator[tuple[int, list[str]]]:
        separator, above = self._dialect.separator, self._dialect.header_lines
        reader = csv.reader(
            self._lines(quoting),
            delimiter=separator,
            skipinitialspace=separator != " ",
            escapechar="\\" if quoting is Quoting.BACKSLASH else None,
            quoting=csv.QUOTE_NONE if quoting is Quoting.NONE else csv.QUOTE_MINIMAL,
            strict=True,
        )
        limit = csv.field_size_limit(LONGEST_ROW)
        try:
            while True:
                line = above + reader.line_num + 1
                try:
                    row = next(reader, None)
                except csv.Error:
                    may_mend = quoting is Quoting.UNMARKED and above + reader.line_num == line
                    row = _split_unmarked(self._last_line, separator) if may_mend else None
                    if row is None:
                        raise _Fault(line) from None
                if row is None:
                    return
                yield line, row
        finally:
            csv.field_size_limit(limit)

    def _lines(self, quoting: Quoting) -> Iterator[str]:
        # The csv module would drop a backslash that escapes nothing, as in C:\data.
        escape = re.compile(rf'(\\[\\"\r\n{re.escape(self._dialect.separator)}])|\\')
        with self._source.open_text() as text:
            for line in islice(text, self._dialect.header_lines, None):
                self._last_line = line
                if quoting is Quoting.BACKSLASH:
                    line = escape.sub(lambda found: found[1] or "\\\\", line)
                yield line

    def _explain(self, fault: _Fault) -> InputError:
        if fault.row is None:
            return InputError(
                f"{self._source.name} has a quote in line {fault.line} that is not closed. "
                "Close it, and double any quote within a quoted cell."
            )
        text = self._dialect.separator.join(fault.row)
        if "\n" in text:
            remedy = "A quote there is closed only in a later line: check that it should be."
        elif len(fault.row) > self._dialect.width:
            remedy = "Put quotes around cells that contain the separator, and name every column."
        else:
            remedy = "Complete or delete the line, and check that the file is not cut off."
        return InputError(
            f"{self._source.name} has {len(fault.row)} field(s) in line {fault.line} "
            f"({quote(text)}) where {self._dialect.width} are expected. {remedy}"
        )


def _refuse_shifted_cells(short: list[_Fault], full: list[list[str]]) -> None:
    """Object to a word under numbers, which shows that a row lacks more than its end."""
    holds_numbers = [
        any(column) and all(map(is_value, filter(None, column)))
        for column in zip(*full, strict=True)
    ]
    for fault in short:
        for cell, is_numeric in zip(fault.row or [], holds_numbers, strict=False):
            if is_numeric and cell.strip() and not is_value(cell):
                raise fault


def _split_unmarked(line: str, separator: str) -> list[str] | None:
    """Split a line where a quote closes a cell only before a separator. None if one stays open."""
    end = re.escape(separator)
    cell = re.compile(
        rf' *"(.*?)" *{end}|( *"[^"{end}]*"[^{end}]*|(?! *")[^{end}]*){end}', re.DOTALL
    )
    text, cells, position = line.rstrip("\r\n") + separator, [], 0
    while position < len(text):
        found = cell.match(text, position)
        if found is None:
            return None
        cells.append(found[2] if found[1] is None else found[1])
        position = found.end()
    return cells
