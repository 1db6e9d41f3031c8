"""The rows below the header of a text file or a sheet, of which not every one is data."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from patrees.tables.headers import FILLER, SAMPLE_ROWS, Row, header_rows, is_second_header
from patrees.tables.number_text import matches
from patrees.tables.source import Source
from patrees.tables.table import Table, place_index
from patrees.tables.totals import MOST_MARKS, find_marks, refuse_summaries

# Rows of text cells, the line or row of each, and the columns in which "Total" may stand.
Block = tuple[pa.RecordBatch, np.ndarray, Sequence[int]]


def gather(
    source: Source, table: Table, blocks: Iterable[Block], positions: Sequence[int], place: str
) -> tuple[list[pa.ChunkedArray], pd.Index]:
    """Return the wanted columns and each row's `place`, which is "line" or "row".

    Blank rows, drawn rules and header rows are left out, and a table with totals is refused.
    """
    chunks: list[list[pa.Array]] = [[] for _ in positions]
    places, count = [np.empty(0, np.int64)], 0
    last_batches: list[pa.RecordBatch] = []
    marks: dict[int, str] = {}
    for batch, batch_places, mark_columns in blocks:
        if count == 0:
            headers = header_rows(table.names, _rows_of(batch[:SAMPLE_ROWS]))
        is_data = _is_data(batch, headers)
        if not is_data.all():
            batch, batch_places = batch.filter(is_data), batch_places[is_data]
        if count == 0 and len(batch) and is_second_header(*_rows_of(batch[:SAMPLE_ROWS])):
            raise source.error(
                f"seems to have several header rows: {place} {batch_places[0]} holds descriptions, "
                "unlike the rows below it. Keep one header row, or move that row down if it is a "
                "real observation."
            )
        if len(marks) <= MOST_MARKS:
            marks = find_marks(map(batch.column, mark_columns), count) | marks
        source.check_rows(count := count + len(batch))
        for column, position in zip(chunks, positions, strict=True):
            column.append(batch.column(position))
        places.append(batch_places)
        last_batches = [*last_batches[-1:], batch] if len(batch) else last_batches
    index = place_index(np.concatenate(places), place)
    columns = [pa.chunked_array(column, pa.string()) for column in chunks]
    tail = [row for batch in last_batches for row in _rows_of(batch[-SAMPLE_ROWS:])]
    refuse_summaries(columns, marks, tail[-SAMPLE_ROWS:], table.notation, index)
    return columns, index


def _is_data(batch: pa.RecordBatch, headers: list[Row]) -> np.ndarray:
    """Mark the rows that are neither filler nor a header, which comes again in joined files."""
    layouts = [[FILLER] * batch.num_columns]
    layouts += [[rf"(?i:^[\s\x{{FEFF}}\"]*{re.escape(c)}[\s\"]*$)" for c in row] for row in headers]
    is_data = np.ones(len(batch), dtype=bool)
    # Most rows are ruled out by one pass over the first column, and the rest from the last one.
    suspects = np.flatnonzero(matches(batch[0], "|".join(layout[0] for layout in layouts)))
    for layout in layouts:
        rows = suspects
        for column, pattern in zip(batch.columns[::-1], layout[::-1], strict=True):
            rows = rows[matches(column.take(rows), pattern)]
        is_data[rows] = False
    return is_data


def _rows_of(batch: pa.RecordBatch) -> list[Row]:
    return list(zip(*(column.to_pylist() for column in batch.columns), strict=True))
