"""A Parquet file, or a folder of them, read one column at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from patrees.core.errors import InputError, listing
from patrees.tables.arrow import file_column, flattened, visible
from patrees.tables.folders import part_files
from patrees.tables.source import TableFile
from patrees.tables.table import OpenTable

_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class ParquetTable(OpenTable):
    def __init__(self, file: TableFile) -> None:
        self._file = file
        parts = _parts(file) if file.path.is_dir() else [_ParquetPart(file, {})]
        # A writer may leave a part without rows, and without its folders' columns.
        self._parts = [part for part in parts if part.rows] or parts[:1]
        first = self._parts[0]
        for part in self._parts:
            if differing := (set(visible(first.fields)) ^ set(visible(part.fields))) - {""}:
                raise InputError(
                    f"{first.file.name} and {part.file.name} are not parts of one table: only "
                    f"one has {listing(sorted(differing))}. Name one file, or a folder of parts."
                )
        self.names = visible(first.fields)

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        first = self._parts[0]
        fields = [first.fields[position] for position in positions]
        self._file.check_rows(sum(part.rows for part in self._parts), len(fields))
        for field in fields:
            pieces = [part.read(field) for part in self._parts]
            try:
                whole = pa.concat_tables(pieces, promote_options="permissive")
            except pa.ArrowException:
                kinds = listing(dict.fromkeys(piece.schema.types[0] for piece in pieces))
                raise self._file.error(
                    f"has different types for column {field!r}: {kinds}. Write its files with one."
                ) from None
            values = file_column(whole, field, first.schema)
            # Arrow's allocator would keep the decoding buffers of every column.
            del pieces, whole
            pa.default_memory_pool().release_unused()
            yield values

    def stored(self) -> pa.Table | None:
        with self._parts[0].open() as parquet:
            return None if self._file.path.is_dir() else parquet.read()


class _ParquetPart:
    """One file. `constants` are the columns that its folders' names give."""

    def __init__(self, file: TableFile, constants: dict[str, str | None]) -> None:
        self.file = file
        with self.open() as parquet:
            self.schema, self.rows = parquet.schema_arrow, parquet.metadata.num_rows
        stored = flattened(pa.Table.from_batches([], self.schema)).column_names
        self._constants = {name: constants[name] for name in constants if name not in stored}
        self.fields = [*stored, *self._constants]

    def read(self, field: str) -> pa.Table:
        if field in self._constants:
            value = pa.scalar(self._constants[field], pa.large_string())
            return pa.table({field: pa.repeat(value, self.rows)})
        with self.open() as parquet:
            return flattened(parquet.read([field], use_threads=False)).select([field])

    @contextmanager
    def open(self) -> Iterator[Any]:
        from pyarrow.parquet import ParquetFile

        with self.file.open_seekable() as stream:
            yield ParquetFile(stream, pre_buffer=False, buffer_size=2**20)


def _parts(folder: TableFile) -> list[_ParquetPart]:
    if any((folder.path / log).exists() for log in ("_delta_log", ".hoodie")):
        raise folder.error(
            "is a Delta Lake or Hudi table, which may hold deleted rows. Export it as Parquet."
        )
    advice = "Name a table file in it, or a folder of Parquet files alone."
    parts = []
    for path in part_files(folder.path):
        file, inside = TableFile(path), path.relative_to(folder.path)
        if not file.head.startswith(b"PAR1"):
            raise folder.error(f"is a directory, and {str(inside)!r} is not Parquet. {advice}")
        # The values stay text, since Arrow's own guess would turn the code 007 into 7.
        pairs = (name.split("=", 1) for name in inside.parent.parts if "=" in name)
        constants = {unquote(k): None if v == _NO_PARTITION else unquote(v) for k, v in pairs}
        parts.append(_ParquetPart(file, constants))
    if not parts:
        raise folder.error(f"is a directory without a table. {advice}")
    return parts
