"""The rows below the header of a text file or a sheet, of which not every one is data."""

import re
from collections import deque
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from patrees.tables.headers import FILLER, SAMPLE_ROWS, Row, is_second_header, survey_headers
from patrees.tables.number_text import matches
from patrees.tables.source import Source
from patrees.tables.table import Table, place_index
from patrees.tables.totals import Totals


class Body:
    """Gathers the wanted columns from batches of text cells, and refuses a table with totals.

    Blank rows, drawn rules and header rows are left out. `place` is "line" or "row".
    """

    def __init__(self, source: Source, table: Table, positions: Sequence[int], place: str) -> None:
        self._source, self._table, self._place = source, table, place
        self._chunks: dict[int, list[pa.Array]] = {position: [] for position in positions}
        self._places = [np.empty(0, np.int64)]
        self._last_batches: deque[pa.RecordBatch] = deque(maxlen=2)
        self._count = 0
        self._totals = Totals(table.notation)

    def add(self, batch: pa.RecordBatch, places: np.ndarray, labels: Sequence[int]) -> None:
        """Take the next rows. `labels` are the columns in which "Total" is looked for."""
        if self._count == 0:
            self._headers = [self._table.names, *survey_headers(_rows_of(batch[:2]))]
        is_data = ~_rows_that_match(batch, [FILLER] * batch.num_columns)
        # Where files were joined, the header comes again.
        for header in self._headers:
            patterns = [rf"(?i)^[\s\x{{FEFF}}\"]*{re.escape(cell)}[\s\"]*$" for cell in header]
            is_data &= ~_rows_that_match(batch, patterns)
        if not is_data.any():
            return
        if not is_data.all():
            batch, places = batch.filter(is_data), places[is_data]
        if self._count == 0 and is_second_header(*_rows_of(batch[:SAMPLE_ROWS])):
            raise self._source.error(
                f"seems to have several header rows: {self._place} {places[0]} holds descriptions, "
                "unlike the rows below it. Keep one header row, or move that row down if it is a "
                "real observation."
            )
        self._totals.look_at(map(batch.column, labels), self._count)
        self._count += len(batch)
        self._source.check_rows(self._count)
        self._places.append(places)
        self._last_batches.append(batch)
        for position, chunks in self._chunks.items():
            chunks.append(batch.column(position))

    def finish(self) -> tuple[dict[int, pa.ChunkedArray], pd.Index]:
        """Hand over the wanted columns by position, and each row's place in the file."""
        index = place_index(np.concatenate(self._places), self._place)
        columns = {key: pa.chunked_array(parts, pa.string()) for key, parts in self._chunks.items()}
        tail = [row for batch in self._last_batches for row in _rows_of(batch[-SAMPLE_ROWS:])]
        self._totals.refuse(list(columns.values()), tail[-SAMPLE_ROWS:], index)
        return columns, index


def _rows_that_match(batch: pa.RecordBatch, patterns: Sequence[str]) -> np.ndarray:
    """Mark the rows in which every cell matches its column's pattern."""
    candidates = np.arange(len(batch))
    for column, pattern in zip(batch.columns, patterns, strict=True):
        cells = column if len(candidates) == len(batch) else column.take(candidates)
        candidates = candidates[matches(cells, pattern)]
    marked = np.zeros(len(batch), dtype=bool)
    marked[candidates] = True
    return marked


def _rows_of(batch: pa.RecordBatch) -> list[Row]:
    return list(zip(*(column.to_pylist() for column in batch.columns), strict=True))
