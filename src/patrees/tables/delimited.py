"""CSV and its relatives, streamed through pyarrow so that only the wanted columns are kept."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from patrees.tables.body import Block, gather
from patrees.tables.dialect import detect_dialect
from patrees.tables.headers import is_filler
from patrees.tables.number_text import matches
from patrees.tables.quoting import LONGEST_ROW, IrregularFile, NotStandard, standard_blocks
from patrees.tables.source import Source
from patrees.tables.table import Table
from patrees.tables.text import BLOCK_SIZE


class DelimitedTable(Table):
    takes_encoding = True

    def __init__(self, source: Source, wanted: Sequence[str]) -> None:
        with source.open_text() as text:
            head = text.read_lines(BLOCK_SIZE, LONGEST_ROW)
        dialect = detect_dialect(head, wanted, source.separator)
        if dialect is None:
            raise source.error("is empty. It needs a header and rows of data.")
        self._source, self._dialect = source, dialect
        self.names, self.notation = dialect.names, dialect.notation

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        source, gathered = self._source, None
        with suppress(NotStandard):
            blocks = self._blocks(standard_blocks(source, self._dialect), positions)
            gathered = gather(source, self, blocks, positions, "line")
        blocks = self._blocks(IrregularFile(source, self._dialect).as_standard_blocks(), positions)
        columns, index = gathered or gather(source, self, blocks, positions, "line")
        while columns:
            yield pd.Series(pd.arrays.ArrowExtensionArray(columns.pop(0)), index, copy=False)

    def _blocks(self, blocks: Iterator[bytes], positions: Sequence[int]) -> Iterator[Block]:
        """Parse blocks of standard CSV, and find the line on which each row starts."""
        unquoted = IrregularFile(self._source, self._dialect)
        next_line = self._dialect.header_lines + 1
        for block in blocks:
            batch, is_kept = self._parse(block)
            breaks, could_be_rows = _line_breaks(batch, self._dialect.separator)
            heights = np.ones(len(is_kept), dtype=np.int64)
            heights[is_kept] += breaks
            lines = (next_line + np.cumsum(heights) - heights)[is_kept]
            next_line += int(heights.sum())
            if could_be_rows.any() and unquoted.every_line_is_a_row:
                raise self._source.error(
                    f"has a quote in line {lines[could_be_rows][0]} that is closed only in a later "
                    "line, though each line looks like a row. Delete the quote, or save the table "
                    "with its cells quoted."
                )
            if self._dialect.has_spare_field and (spare := matches(batch.columns[-1], r"\S")).any():
                raise self._source.error(
                    f"has more fields in line {lines[spare][0]} than its header has names. "
                    "Name every column, that of the row names too."
                )
            yield batch, lines, _label_columns(batch, positions)

    def _parse(self, block: bytes) -> tuple[pa.RecordBatch, np.ndarray]:
        """Return a block's rows, and which of its records they are: comments and rules are not."""
        separator, skipped = self._dialect.separator, []

        def skip_or_stop(row: csv.InvalidRow) -> str:
            is_comment = row.text.startswith("#") and row.actual_columns == 1
            skipped.append(row.number - 1)
            return "skip" if is_comment or is_filler(row.text.split(separator)) else "error"

        fields = [str(position) for position in range(len(self.names))]
        # Each block is whole rows and is parsed alone: pyarrow's own can end within a cell.
        reading = csv.ReadOptions(column_names=fields, use_threads=False, block_size=len(block) + 1)
        parsing = csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False)
        parsing.delimiter, parsing.invalid_row_handler = separator, skip_or_stop
        as_text = csv.ConvertOptions(column_types=dict.fromkeys(fields, pa.string()))
        try:
            table = csv.read_csv(pa.BufferReader(block), reading, parsing, as_text)
        except pa.ArrowInvalid:
            raise NotStandard from None
        is_kept = np.ones(len(table) + len(skipped), dtype=bool)
        is_kept[skipped] = False
        return pa.record_batch([column.chunk(0) for column in table.columns], fields), is_kept


def _line_breaks(batch: pa.RecordBatch, separator: str) -> tuple[np.ndarray, np.ndarray]:
    """Count each row's line breaks, and mark the rows that two stray quotes may have joined."""
    breaks = np.zeros(len(batch), dtype=np.int64)
    could_be_rows = np.zeros(len(batch), dtype=bool)
    for column in batch.columns:
        content = column.buffers()[2].to_pybytes()
        if b"\n" in content or b"\r" in content:
            in_column = pc.count_substring_regex(column, r"\r\n|\r|\n").to_numpy()
            separators = pc.count_substring(column, separator).to_numpy()
            could_be_rows |= (in_column > 0) & (separators >= max(batch.num_columns - 1, 1))
            breaks += in_column
    return breaks, could_be_rows


def _label_columns(batch: pa.RecordBatch, wanted: Sequence[int]) -> list[int]:
    """Return where "Total" would stand: in the first two columns with words, or a wanted one."""
    found: list[int] = []
    for position, column in enumerate(batch.columns):
        if len(found) < 2 or position in wanted:
            # Every such word has an M or a letter after N, which NA, NaN and 1e-5 lack.
            lower_case = np.frombuffer(column.buffers()[2], np.uint8) | 32
            if lower_case.max(initial=0) > ord("n") or (lower_case == ord("m")).any():
                found.append(position)
    return found
