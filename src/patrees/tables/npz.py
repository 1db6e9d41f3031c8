"""NumPy archives: each array is a column, or several. Nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from math import prod
from tokenize import TokenError

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from patrees.tables.source import Source
from patrees.tables.table import Table, by_row


class NpzTable(Table):
    def __init__(self, source: Source, wanted: Sequence[str]) -> None:
        self._source = source
        with self._open() as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            self._arrays = {name.removesuffix(".npy"): _header(archive, name) for name in members}
        self.names = []
        self._columns: list[tuple[str, int]] = []
        for name, (shape, dtype) in self._arrays.items():
            source.check_size(prod(shape) * max(dtype.itemsize, 1))
            width = shape[1] if len(shape) == 2 and shape[0] else 1
            # A scalar is a setting that was saved beside the table.
            for column in range(width if shape else 0):
                self.names.append(name if width == 1 else f"{name}_{column}")
                self._columns.append((name, column))

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        wanted = [self._columns[position] for position in positions]
        for name, columns in groupby(wanted, key=lambda column: column[0]):
            self._check(name, first=wanted[0][0])
            with self._open() as archive, archive.open(f"{name}.npy") as stream:
                array = npy.read_array(stream, allow_pickle=False)
            dtype = object if array.dtype.kind == "S" else array.dtype.newbyteorder("=")
            for _, column in columns:
                values = array[:, column] if array.ndim == 2 and len(array) else array.ravel()
                yield by_row(pd.Series(np.ascontiguousarray(values, dtype), copy=False))

    def _check(self, name: str, first: str) -> None:
        """Refuse an array that is no plain vector or matrix of the `first` one's length."""
        (shape, dtype), rows = self._arrays[name], self._arrays[first][0][0]
        if dtype.hasobject:
            raise self._source.error(
                f"holds pickled Python objects in {name!r}, which are never loaded because they "
                "can run code. Save that array with .astype(float) or .astype(str)."
            )
        if len(shape) > 2 or dtype.kind == "V":
            raise self._source.error(f"holds no plain vector or matrix in {name!r}. Save one.")
        if shape[0] != rows:
            raise self._source.error(
                f"has {shape[0]:,} rows in {name!r}, but {rows:,} in {first!r}. "
                "Give the arrays one length, with NaN for missing outcomes."
            )
        self._source.check_rows(rows)

    @contextmanager
    def _open(self) -> Iterator[zipfile.ZipFile]:
        with self._source.open_seekable() as stream:
            try:
                yield zipfile.ZipFile(stream)
            except (ValueError, RuntimeError, TokenError) as error:
                raise self._source.damaged(error) from error


def _header(archive: zipfile.ZipFile, member: str) -> tuple[tuple[int, ...], np.dtype]:
    """Return an array's shape and type without loading it."""
    with archive.open(member) as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    return shape, dtype
