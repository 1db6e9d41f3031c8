"""Arrow's files and columns, with the categories that their writer declared."""

from collections.abc import Iterator, Sequence

import pandas as pd
import pyarrow as pa
from pyarrow import feather

from patrees.tables.source import TableFile
from patrees.tables.table import OpenTable, by_row


class FeatherTable(OpenTable):
    """Arrow's own file, or its stream."""

    def __init__(self, file: TableFile) -> None:
        is_stream = not file.head.startswith((b"FEA1", b"ARROW1"))
        with file.open_seekable() as stream:
            self._stored = (
                pa.ipc.open_stream(stream).read_all() if is_stream else feather.read_table(stream)
            )
        file.check_size(self._stored.get_total_buffer_size())
        file.check_rows(len(self._stored))
        self._table = flattened(self._stored)
        self.names = visible(self._table.column_names)

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        for position in positions:
            yield file_column(self._table, self._table.column_names[position], self._table.schema)

    def stored(self) -> pa.Table | None:
        # Parquet's writer cannot take polars's categories, which are views of text.
        return None if "dictionary<values=string_view" in str(self._stored.schema) else self._stored


def flattened(table: pa.Table) -> pa.Table:
    """Return a table in which the field `y` of a record `human` is the column `human.y`."""
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def visible(names: Sequence[str]) -> list[str]:
    return ["" if name.startswith("__index_level_") else name for name in names]


def pandas_categories(schema: pa.Schema) -> set[str]:
    """Return the columns that pandas notes as categories. Parquet may store them as numbers."""
    try:
        notes = (schema.pandas_metadata or {}).get("columns", [])
        return {str(note["name"]) for note in notes if note["pandas_type"] == "categorical"}
    except (ValueError, KeyError, TypeError, AttributeError):
        return set()


def file_column(table: pa.Table, name: str, schema: pa.Schema) -> pd.Series:
    """Return a column, indexed by row. `schema` is the whole file's, with its writer's notes."""
    column, is_declared = table.column(name), name in pandas_categories(schema)
    is_dictionary = pa.types.is_dictionary(column.type)
    if not (is_declared or is_dictionary):
        # As floats, long integers with a gap among them would lose digits.
        exact = (pa.types.is_integer, pa.types.is_boolean, pa.types.is_date)
        is_exact = any(is_kind(column.type) for is_kind in exact)
        return by_row(column.to_pandas(types_mapper=pd.ArrowDtype if is_exact else None))
    values = _categories(column if is_dictionary else column.dictionary_encode())
    if levels := _polars_levels(schema.field(name) if name in schema.names else None):
        values = values.cat.set_categories(levels, ordered=True)
    elif not (is_dictionary and (is_declared or column.type.ordered)):
        # These categories are in order of appearance, which means nothing.
        values = values.cat.reorder_categories(values.cat.categories.sort_values())
    return by_row(values)


def with_pandas_categories(values: pd.Series) -> pd.Series:
    """Return an Arrow-backed dictionary as the pandas category that it stands for."""
    dtype = values.dtype
    if not (isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype)):
        return values
    categories = _categories(pa.chunked_array(pa.array(values)))
    return categories.set_axis(values.index).rename(values.name)


def _categories(column: pa.ChunkedArray) -> pd.Series:
    # polars writes unsigned codes and views of text, which Arrow does not always convert.
    kind = column.type.value_type
    kind = pa.large_string() if pa.types.is_string_view(kind) else kind
    return column.cast(pa.dictionary(pa.int32(), kind, column.type.ordered)).to_pandas()


def _polars_levels(field: pa.Field | None) -> list[str]:
    """Return an Enum's levels, which polars notes as `3;low4;high`, with lengths in bytes."""
    notes = (field.metadata if field is not None else None) or {}
    rest, levels = notes.get(b"_PL_ENUM_VALUES2", notes.get(b"_PL_ENUM_VALUES", b"")), []
    while rest:
        length, _, rest = rest.partition(b";")
        if not length.isdigit():
            return []
        levels.append(rest[: int(length)].decode(errors="replace"))
        rest = rest[int(length) :]
    return levels
