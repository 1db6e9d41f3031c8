"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import python_calamine as calamine

from patrees.tables.body import gather
from patrees.tables.cells import spell
from patrees.tables.headers import SAMPLE_ROWS, find_header, is_filler, names_in
from patrees.tables.names import count_found
from patrees.tables.number_text import notation_of
from patrees.tables.sheet_details import details_of, with_errors_as_text
from patrees.tables.source import TableFile
from patrees.tables.table import OpenTable, choose_part


class WorkbookTable(OpenTable):
    def __init__(self, file: TableFile) -> None:
        self._file = file
        with file.parsing():
            content = file.read()
            self._content = with_errors_as_text(content) if content.startswith(b"PK") else content
            with calamine.CalamineWorkbook.from_filelike(io.BytesIO(self._content)) as book:
                self._sheet = _choose_sheet(file, book)
        file.check_rows(self._sheet.height - 1)
        self._header, self.names = _header_of(self._sheet, file.wanted)
        if not self.names:
            raise file.error(f"has nothing in the sheet {self._sheet.name!r}.")
        body = self._sheet.to_python(skip_empty_area=False, nrows=SAMPLE_ROWS)[self._header + 1 :]
        self.notation = notation_of(cell for row in body for cell in row if isinstance(cell, str))

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        rows = self._rows()
        spelled = [pa.array(map(spell, column), pa.string()) for column in zip(*rows, strict=True)]
        batch = pa.record_batch(spelled, self.names)[self._header + 1 :]
        block = batch, np.arange(self._header + 1, len(rows)) + 1
        self._file.left_out = {at + 1 for at in range(self._header) if set(rows[at]) != {""}}
        index = next(gather(self._file, self, [block], [0], "row")).index
        for position in positions:
            cells = [rows[place - 1][position] for place in index]
            yield pd.Series([None if cell == "" else cell for cell in cells], index, dtype=object)

    def _rows(self) -> list[list[Any]]:
        """Return the sheet with its errors as text, and each merged cell in all of its rows."""
        rows: list[list[Any]] = self._sheet.to_python(skip_empty_area=False)
        with self._file.parsing():
            details = list(details_of(self._content, self._sheet.name))
        for (first, column), (last, _) in self._sheet.merged_cell_ranges or []:
            details.append((first, column, "", last - first + 1))
        for row, column, shown, height in details:
            if row > self._header and column < len(self.names):
                rows.extend([""] * len(self.names) for _ in range(row + 1 - len(rows)))
                rows[row][column] = shown or rows[row][column]
                for covered in rows[row + 1 : row + height]:
                    if not is_filler(map(str, covered)):
                        covered[column] = rows[row][column]
        return rows


def _choose_sheet(file: TableFile, book: calamine.CalamineWorkbook) -> calamine.CalamineSheet:
    load, wanted = cache(book.get_sheet_by_name), file.wanted
    shown = calamine.SheetTypeEnum.WorkSheet, calamine.SheetVisibleEnum.Visible
    visible = [sheet.name for sheet in book.sheets_metadata if (sheet.typ, sheet.visible) == shown]

    def columns_of(sheet: str) -> set[str]:
        return set(_header_of(load(sheet), wanted)[1]) - {""} if sheet in visible else set()

    def rank(sheet: str) -> tuple[int, int]:
        # A page of notes has only one column.
        return count_found(wanted, columns_of(sheet)), min(len(columns_of(sheet)), 2)

    if file.sheet is None and not any(map(columns_of, visible)):
        raise file.error("is empty. It needs a header and rows of data.")
    return load(choose_part(file, "sheet", book.sheet_names, rank))


def _header_of(sheet: calamine.CalamineSheet, wanted: Sequence[str]) -> tuple[int, list[str]]:
    """Return the header's position and its names, of which an empty sheet has none."""
    first_row = sheet.start[0] if sheet.start else 0
    cells = sheet.to_python(skip_empty_area=False, nrows=first_row + SAMPLE_ROWS)
    rows = [list(map(spell, row)) for row in cells]
    if all(map(is_filler, rows)):
        return 0, []
    header = find_header(rows, wanted)
    return header, names_in(rows[header])
