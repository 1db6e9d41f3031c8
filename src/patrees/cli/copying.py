"""A table of any format, written again as CSV or Parquet with further columns."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from patrees.core.errors import listing
from patrees.files import replacing
from patrees.tables.arrow import FeatherTable
from patrees.tables.cells import as_text
from patrees.tables.columns import to_numbers
from patrees.tables.delimited import DelimitedTable
from patrees.tables.formats import format_of
from patrees.tables.names import fold
from patrees.tables.number_text import matches
from patrees.tables.parquet import ParquetTable
from patrees.tables.source import TableFile
from patrees.tables.value_labels import as_measurement

SUFFIXES = (".csv", ".tsv", ".parquet")
_ROWS_AT_ONCE = 100_000
_FORMULA = r"^[-=+@\t\r]"
_SIGNED_NUMBER = r"^[-+][$€£¥₹]?[\d.,]*([' ]\d{3}[\d.,]*)*([eE][-+]?\d+)? ?[%$€£]?$|^-inf$"


class TableCopy:
    """A table to copy. `numbers` are the columns in use that hold numbers."""

    def __init__(self, file: TableFile, numbers: Sequence[str]) -> None:
        self._file, self._table = file, format_of(file)(file)
        self._numbers = set(map(fold, numbers))
        self._notation = self._table.notation._replace(chosen=self._file.decimal)
        self._is_text = isinstance(self._table, DelimitedTable)
        mark = self._file.decimal or self._notation.seen_elsewhere
        self._has_commas = self._is_text and mark == ","
        self._point_is_sure = mark == "." or (mark is None and self._notation.point_is_usual)

    def require_free(self, names: Sequence[str]) -> None:
        if taken := [name for name in self._table.names if fold(name) in map(fold, names)]:
            raise self._file.error(
                f"already has {listing(taken)}, which the output would replace. "
                "Start from the table as it was before, or rename what it has."
            )

    def write(self, target: Path, added: pd.DataFrame) -> None:
        from pyarrow.parquet import write_table

        suffix, names = target.suffix.lower(), self._table.names
        repeated = {name: None for name in names if name and names.count(name) > 1}
        # Arrow finds a column by its name.
        arrow = self._table if isinstance(self._table, ParquetTable | FeatherTable) else None
        if repeated and (arrow or suffix == ".parquet"):
            raise self._file.error(f"repeats the names {listing(repeated)}. Rename the columns.")
        with replacing(target) as temporary:
            if suffix == ".parquet":
                stored = None if arrow is None else arrow.stored()
                table = self._typed() if stored is None else stored
                for name, column in added.items():
                    table = table.append_column(str(name), pa.array(column.to_numpy()))
                write_table(table, temporary)
            else:
                usual = ";" if self._is_text and not self._point_is_sure else ","
                self._write_text(temporary, added, "\t" if suffix == ".tsv" else usual)

    def _columns(self) -> list[pd.Series]:
        names = self._table.names
        return [
            as_measurement(column, name) if fold(name) in self._numbers else column
            for name, column in zip(names, self._table.read(range(len(names))), strict=True)
        ]

    def _typed(self) -> pa.Table:
        arrays, names = [], self._table.names
        for name, column in zip(names, self._columns(), strict=True):
            if not self._is_text:
                arrays.append(_as_array(column))
            elif self._point_is_sure:
                arrays.append(_numbers_if_exact(column))
            elif fold(name) in self._numbers:
                # Away from its file, the text 1.234 would no longer show which mark is meant.
                arrays.append(pa.array(to_numbers(column, name, self._notation), from_pandas=True))
            else:
                arrays.append(pa.array(column))
        return pa.table(arrays, [name or f"Unnamed: {k}" for k, name in enumerate(names)])

    def _write_text(self, path: Path, added: pd.DataFrame, separator: str) -> None:
        columns, extra = self._columns(), [column for _, column in added.items()]
        header = [pa.array([name]) for name in (*self._table.names, *added)]
        with path.open("w", encoding="utf-8", newline="") as file:
            file.write(_lines(header, separator))
            for start in range(0, len(added), _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                cells = [as_text(column.iloc[rows]) for column in columns]
                for column in extra:
                    text = as_text(column.iloc[rows])
                    cells.append(pc.replace_substring(text, ".", ",") if self._has_commas else text)
                file.write(_lines(cells, separator))


def _lines(columns: Sequence[pa.Array], separator: str) -> str:
    """Return rows of text. Any that a spreadsheet would run as a formula gets an apostrophe."""
    cells = []
    for text in (column.cast(pa.string()).fill_null("") for column in columns):
        is_formula = matches(text, _FORMULA) & ~matches(text, _SIGNED_NUMBER)
        text = pc.if_else(is_formula, pc.binary_join_element_wise("'", text, ""), text)
        # The other usual separators are quoted too, so that a reader cannot take one for ours.
        marks = ",;" if separator == "," else ""
        special = pc.match_substring_regex(text, f'["\r\n\t{separator}{marks}]')
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        cells.append(pc.if_else(special, quoted, text))
    return "\n".join(pc.binary_join_element_wise(*cells, separator).to_pylist()) + "\n"


def _as_array(column: pd.Series) -> pa.Array:
    """Convert a column for Parquet, which has one type for it: mixed cells become text."""
    kinds = set(map(type, column.dropna())) if column.dtype == object else set()
    if len(kinds) < 2 or kinds == {int, float}:
        with suppress(pa.ArrowException, OverflowError, UnicodeError):
            array = pa.array(column, from_pandas=True)
            return array.cast(pa.float64()) if pa.types.is_null(array.type) else array
    return as_text(column).cast(pa.string())


def _numbers_if_exact(column: pd.Series) -> pa.Array:
    """Convert text to numbers where that loses nothing: 007, NA and long identifiers stay text."""
    text = pa.array(column)
    cells = pc.if_else(pc.equal(text, ""), None, text)
    if cells.null_count == len(cells):
        return cells.cast(pa.float64())
    whole = r"0|-?[1-9]\d{0,17}"
    decimal = r"-?(0|[1-9]\d{0,14})(\.\d{1,20})?([eE][-+]\d\d)?"
    for pattern, kind in ((whole, pa.int64()), (decimal, pa.float64())):
        if pc.all(pc.match_substring_regex(cells, f"^({pattern})$")).as_py():
            numbers = cells.cast(kind)
            # The versions 1.1 and 1.10 are not one.
            if pc.count_distinct(numbers) == pc.count_distinct(cells):
                return numbers
    return text
