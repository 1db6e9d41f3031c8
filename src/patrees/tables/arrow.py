"""Arrow's columns as Series, with the categories that their writer declared."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.feather

from patrees.tables.source import Source
from patrees.tables.table import Table, row_index


class FeatherTable(Table):
    """Arrow's own file, or its stream."""

    def __init__(self, source: Source, wanted: Sequence[str]) -> None:
        with source.open_seekable() as stream:
            if source.head.startswith(b"FEA1"):
                self.stored = pyarrow.feather.read_table(stream)
            elif source.head.startswith(b"ARROW1"):
                file = pa.ipc.open_file(stream)
                batches = map(file.get_batch, range(file.num_record_batches))
                self.stored = pa.Table.from_batches(_limited(batches, source), file.schema)
            else:
                file = pa.ipc.open_stream(stream)
                self.stored = pa.Table.from_batches(_limited(file, source), file.schema)
        source.check_rows(len(self.stored))
        self._table = flattened(self.stored)
        self.names = visible(self._table.column_names)

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        for position in positions:
            yield file_column(self._table, self._table.column_names[position], self._table.schema)


def _limited(batches: Iterable[pa.RecordBatch], source: Source) -> Iterator[pa.RecordBatch]:
    size = 0
    for batch in batches:
        size += batch.nbytes
        source.check_size(size)
        yield batch


def flattened(table: pa.Table) -> pa.Table:
    """The field `y` of a record `human` becomes the column `human.y`."""
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def visible(names: Sequence[str]) -> list[str]:
    return ["" if name.startswith("__index_level_") else name for name in names]


def pandas_categories(schema: pa.Schema) -> set[str]:
    """Parquet stores a category of numbers as plain numbers, and only pandas's note tells."""
    try:
        notes = (schema.pandas_metadata or {}).get("columns", [])
        return {str(note["name"]) for note in notes if note["pandas_type"] == "categorical"}
    except (ValueError, KeyError, TypeError, AttributeError):
        return set()


def file_column(table: pa.Table, name: str, schema: pa.Schema) -> pd.Series:
    """A column indexed by row. `schema` is the whole file's, with its writer's notes."""
    column, is_declared = table.column(name), name in pandas_categories(schema)
    if pa.types.is_dictionary(column.type):
        values = _categories(column)
        field = schema.field(name) if name in schema.names else None
        if levels := _polars_levels(field):
            values = values.cat.set_categories(levels, ordered=True)
        elif not (is_declared or column.type.ordered):
            # Such a dictionary is in order of appearance, which means nothing.
            values = values.cat.reorder_categories(values.cat.categories.sort_values())
    elif is_declared:
        values = _categories(column.dictionary_encode())
        values = values.cat.reorder_categories(values.cat.categories.sort_values())
    elif pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        # As floats, long integer labels with a gap among them would lose digits.
        values = column.to_pandas(types_mapper=pd.ArrowDtype)
    else:
        values = column.to_pandas()
    return values.set_axis(row_index(len(values)))


def with_pandas_categories(values: pd.Series) -> pd.Series:
    """An Arrow-backed dictionary as the pandas category that it stands for."""
    dtype = values.dtype
    if not (isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype)):
        return values
    return (
        _categories(pa.chunked_array(pa.array(values))).set_axis(values.index).rename(values.name)
    )


def _categories(column: pa.ChunkedArray) -> pd.Series:
    # polars writes unsigned codes and views of text, which Arrow does not always convert.
    kind = column.type.value_type
    kind = pa.large_string() if pa.types.is_string_view(kind) else kind
    chunks = [
        pa.DictionaryArray.from_arrays(
            chunk.indices.cast(pa.int32()), chunk.dictionary.cast(kind), ordered=column.type.ordered
        )
        for chunk in column.chunks
    ]
    whole = pa.dictionary(pa.int32(), kind, column.type.ordered)
    return pa.chunked_array(chunks, whole).to_pandas()


def _polars_levels(field: pa.Field | None) -> list[str]:
    """An Enum's levels, which polars notes as `3;low4;high`, with lengths in bytes."""
    notes = (field.metadata if field is not None else None) or {}
    rest, levels = notes.get(b"_PL_ENUM_VALUES2", notes.get(b"_PL_ENUM_VALUES", b"")), []
    while rest:
        length, _, rest = rest.partition(b";")
        if not length.isdigit():
            return []
        levels.append(rest[: int(length)].decode(errors="replace"))
        rest = rest[int(length) :]
    return levels
