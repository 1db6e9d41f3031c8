"""The rows below the header of a text file or a sheet, of which not every one is data."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from patrees.tables import headers
from patrees.tables.headers import FILLER, SAMPLE_ROWS, Row, is_number
from patrees.tables.number_text import matches, read_numbers
from patrees.tables.source import TableFile
from patrees.tables.table import OpenTable, place_index
from patrees.tables.totals import refuse_summaries

# Rows of text cells, and the line or row of each.
Block = tuple[pa.RecordBatch, np.ndarray]

# So much of a table is searched for summaries, whether or not its columns are used. The reader
# also searches the whole of the columns of numbers that it was asked for.
_BYTES_SEARCHED, _MOST_COLUMNS = 2**20, 20


def gather(
    file: TableFile, table: OpenTable, blocks: Iterable[Block], positions: Sequence[int], place: str
) -> Iterator[pd.Series]:
    """Return the wanted columns, indexed by each row's `place`, which is "line" or "row".

    Blank rows, drawn rules and header rows are left out, and a table with totals is refused.
    """
    chunks: list[list[pa.Array]] = [[] for _ in positions]
    places, first_batches, count, size = [np.empty(0, np.int64)], [], 0, 0
    repeats_are_data = None
    for batch, batch_places in blocks:
        if count == 0:
            survey_rows = headers.survey_rows(_first_rows(batch))
        is_repeat, *others = _rows_like(batch, [table.names, *survey_rows])
        is_data = ~np.any([is_repeat, *others], axis=0)
        if is_repeat.any():
            if repeats_are_data is None:
                rows = _first_rows(batch.filter(is_data), 10 * SAMPLE_ROWS)
                repeats_are_data = headers.could_be_data(table.names, rows, is_repeat)
            is_data[is_repeat] = repeats_are_data
        if not is_data.all():
            for column in batch.filter(~is_data).columns:
                file.left_out.update(batch_places[~is_data][matches(column, r"[^\s\xa0]")].tolist())
            batch, batch_places = batch.filter(is_data), batch_places[is_data]
        if count == 0 and len(batch) and headers.is_second_header(*_first_rows(batch)):
            raise file.error(
                f"seems to have several header rows: {place} {batch_places[0]} holds descriptions, "
                "unlike the rows below it. Keep one header row, or move that row down if it is a "
                "real observation."
            )
        file.check_rows(count := count + len(batch))
        for column, position in zip(chunks, positions, strict=True):
            column.append(batch.column(position))
        places.append(batch_places)
        if size <= _BYTES_SEARCHED:
            first_batches.append(batch)
            size += batch.nbytes
    index = place_index(np.concatenate(places), place)
    if count:
        cells = pa.Table.from_batches(first_batches).columns
        numeric = [column for column in cells if any(map(is_number, column[:50].to_pylist()))]
        numbers = [read_numbers(each, table.notation).numbers for each in numeric[:_MOST_COLUMNS]]
        refuse_summaries(file, numbers, index[: len(cells[0])], cells[:_MOST_COLUMNS])
    # Each column is given up as it is taken, to make room for its numbers.
    texts = (pa.chunked_array(chunks.pop(0), pa.string()) for _ in positions)
    return (pd.Series(pd.arrays.ArrowExtensionArray(text), index, copy=False) for text in texts)


def _rows_like(batch: pa.RecordBatch, header_rows: list[Row]) -> np.ndarray:
    """Mark the rows that equal each of the header's rows in turn, and last those of filler."""
    start, end = r'(?i:^[\s\x{FEFF}"]*', r'[\s"]*$)'
    layouts = [[start + re.escape(cell) + end for cell in row] for row in header_rows]
    layouts.append([FILLER] * batch.num_columns)
    marks = np.zeros((len(layouts), len(batch)), dtype=bool)
    # The fullest column rules out nearly every row, most quickly where it starts with a digit.
    at = int(np.argmax([column.nbytes for column in batch.columns]))
    has_digit = pc.and_(pc.greater_equal(batch[at], "0"), pc.less(batch[at], ":"))
    is_name = pc.is_in(batch[at], pa.array([row[at] for row in header_rows]))
    suspects = np.flatnonzero(pc.or_(pc.invert(has_digit), is_name))
    suspects = suspects[matches(batch[at].take(suspects), "|".join(row[at] for row in layouts))]
    for layout, is_alike in zip(layouts, marks, strict=True):
        rows = suspects
        for column, pattern in zip(batch.columns, layout, strict=True):
            rows = rows[matches(column.take(rows), pattern)] if len(rows) else rows
        is_alike[rows] = True
    return marks


def _first_rows(batch: pa.RecordBatch, count: int = SAMPLE_ROWS) -> list[Row]:
    return list(zip(*(column[:count].to_pylist() for column in batch.columns), strict=True))
