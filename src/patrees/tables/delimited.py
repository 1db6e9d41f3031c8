"""CSV and its relatives, read a block at a time so that only the wanted columns are kept."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from patrees.tables.body import Block, gather
from patrees.tables.dialect import detect_dialect
from patrees.tables.number_text import matches, notation_of
from patrees.tables.quoting import QUOTINGS, Misfit, irregular_columns
from patrees.tables.source import BLOCK_SIZE, LONGEST_ROW, TableFile
from patrees.tables.table import OpenTable


class DelimitedTable(OpenTable):
    def __init__(self, file: TableFile) -> None:
        self._file, self._dialect = file, detect_dialect(file)
        self.names, self._separator = self._dialect.names, self._dialect.separator
        self.notation = notation_of(chain(*self._dialect.rows), self._separator)

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        """Read the file with the first way to quote by which all of it is a table."""
        may_be_unquoted, misfits = self._separator == "\t" and not self._dialect.quotes_cells, []
        for quoting in (each for each in QUOTINGS if each != "none" or may_be_unquoted):
            self._file.left_out = set(self._dialect.titles)
            try:
                return gather(self._file, self, self._blocks(quoting), positions, "line")
            except Misfit as misfit:
                misfits.append(misfit.args)
        _, complaint = max(misfits, key=lambda misfit: misfit[0])
        raise self._file.error(complaint)

    def _blocks(self, quoting: str) -> Iterator[Block]:
        """Yield the rows below the header, with the line on which each starts."""
        dialect, line = self._dialect, self._dialect.header_lines + 1
        may_be_short = quoting in ("doubled", "backslash") and self.names[0]
        short: list[Misfit] | None = [] if may_be_short else None
        with self._file.open_text() as text:
            list(islice(text, dialect.header_lines))
            while block := _whole_rows(text):
                columns = self._standard_columns(block, quoting)
                columns = columns or irregular_columns(block, text, line, dialect, quoting, short)
                heights = np.ones(len(columns[0]), dtype=np.int32)
                if '"' in block or "\\" in block:
                    heights += sum(map(_line_breaks, columns))
                places, line = line + np.cumsum(heights) - heights, line + int(np.sum(heights))
                may_be_joined = np.max(heights) > 1 and not dialect.quotes_cells
                if may_be_joined and dialect.has_a_row_on_every_line(block):
                    complaint = (
                        f"has a quote in line {places[np.argmax(heights > 1)]} that is closed only "
                        "in a later line, though each line looks like a row. Delete the quote, or "
                        "save the table with its cells quoted."
                    )
                    # Where the quotes leave rows short, a reading without quotes is the better.
                    raise Misfit(line, complaint) if short else self._file.error(complaint)
                yield pa.record_batch(columns, self.names), places
        # A short row has lost more than empty cells if it is the only one and the last, or if it
        # is one of a few among rows that spell theirs out.
        if short and (short[0].args[0] == places[-1] or (len(short) < 3 and dialect.writes_blanks)):
            raise short[0]

    def _standard_columns(self, block: str, quoting: str) -> list[pa.Array] | None:
        """Split a block quickly, if all its rows are whole and its quotes are standard."""
        content, width = block.encode(), len(self.names)
        if quoting != "doubled" and ('"' in block or "\\" in block):
            return None
        # pyarrow would pass over quotes that are odd.
        ends = rf"\x{ord(self._separator):02x}\r\n"
        indent = "" if self._separator == " " else " *"
        cells = rf'\A(?:(?:"(?:[^"]|"")*"|{indent}(?:[^" {ends}][^{ends}]*)?)[{ends}])*\z'
        if '"' in block and not matches(pa.array([content + b"\n"], pa.binary()), cells)[0]:
            return None
        reading = csv.ReadOptions(use_threads=False, block_size=len(content) + 1)
        reading.autogenerate_column_names = True
        parsing = csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False)
        parsing.delimiter = self._separator
        as_text = csv.ConvertOptions(column_types={f"f{at}": pa.string() for at in range(width)})
        with suppress(pa.ArrowInvalid):
            columns = csv.read_csv(pa.BufferReader(content), reading, parsing, as_text).columns
            # A separator at the end of each row makes a further column, of nothing.
            if len(columns) >= width and all(each.type == pa.null() for each in columns[width:]):
                return [column.chunk(0) for column in columns[:width]]
        return None


def _whole_rows(text: IO[str]) -> str:
    """Return the next block of lines, which ends where its quotes pair up if they soon do."""
    lines = [text.read(BLOCK_SIZE) + text.readline()]
    quotes, overrun = lines[0].count('"'), 0
    while quotes % 2 and overrun < LONGEST_ROW and (line := text.readline()):
        lines.append(line)
        quotes, overrun = quotes + line.count('"'), overrun + len(line)
    return "".join(lines)


def _line_breaks(column: pa.Array) -> np.ndarray:
    content = column.buffers()[2].to_pybytes()
    if b"\n" not in content and b"\r" not in content:
        return np.zeros(len(column), dtype=np.int32)
    return np.asarray(pc.count_substring_regex(column, r"\r\n|\r|\n"))
