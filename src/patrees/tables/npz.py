"""NumPy archives: each array is a column, or several. Nothing is ever unpickled."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from patrees.tables.names import count_found
from patrees.tables.source import TableFile
from patrees.tables.table import OpenTable, by_row

_UNLABELLED = re.compile(r"(?i)(.+)_unlabell?ed")


class NpzTable(OpenTable):
    """As in ppi-python, an array such as `X_unlabeled` continues `X` with the unlabelled rows."""

    def __init__(self, file: TableFile) -> None:
        self._file = file
        with file.open_seekable() as stream, zipfile.ZipFile(stream) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            self._shapes = {name.removesuffix(".npy"): _shape(archive, name) for name in members}
        self._further = {}
        if not any(map(_UNLABELLED.match, file.wanted)):
            found = filter(None, map(_UNLABELLED.fullmatch, self._shapes))
            self._further = {each[1]: each[0] for each in found if each[1] in self._shapes}
        self.names, self._columns = [], []
        for name, shape in self._shapes.items():
            # A scalar is a setting that was saved beside the table.
            if shape and name not in self._further.values():
                width = shape[1] if len(shape) == 2 and shape[0] else 1
                self.names += [name] if width == 1 else [f"{name}_{at}" for at in range(width)]
                self._columns += [(name, at) for at in range(width)]

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        first = self._columns[positions[0]][0]
        for name, group in groupby(positions, key=lambda position: self._columns[position][0]):
            array, further = self._load(name, like=first), self._load_further(name)
            for at in (self._columns[position][1] for position in group):
                values = pd.Series(np.ascontiguousarray(array[:, at]), copy=False)
                if further is not None:
                    values = pd.concat([values, pd.Series(further[:, at])], ignore_index=True)
                yield by_row(values)

    def _load_further(self, name: str) -> np.ndarray | None:
        """Return an array's unlabelled rows, if the file has any. Their outcome is never read."""
        if not self._further:
            return None
        first, width = next(iter(self._further.values())), self._shapes[name][1:]
        # Where no outcome is named, as for `choose`, it may be any array without such rows.
        may_be_outcome = not self._file.labelled and name not in self._further
        if may_be_outcome or count_found([name], self._file.labelled):
            return np.full((self._shapes[first][0], 1), np.nan)
        if name not in self._further or self._shapes[self._further[name]][1:] != width:
            raise self._file.error(
                f"has unlabelled rows in {first!r}, but none with the columns of {name!r}. "
                f"Save them as '{name}_unlabeled'."
            )
        return self._load(self._further[name], like=first)

    def _load(self, name: str, like: str) -> np.ndarray:
        """Return an array as a matrix, provided that it is a plain one and as long as `like`."""
        rows, other = self._shapes[name][0], self._shapes[like][0]
        if rows != other:
            raise self._file.error(
                f"has {rows:,} rows in {name!r}, but {other:,} in {like!r}. "
                "Give the arrays one length, with NaN for missing outcomes."
            )
        self._file.check_rows(rows)
        remedy = "Arrays of pickled objects are never loaded, because they can run code."
        with self._file.open_seekable() as stream, self._file.parsing(remedy):
            array = np.load(stream, allow_pickle=False)[name]
        if array.ndim > 2 or array.dtype.kind == "V":
            raise self._file.error(f"holds no plain vector or matrix in {name!r}. Save one.")
        dtype = object if array.dtype.kind == "S" else array.dtype.newbyteorder("=")
        return array.astype(dtype, copy=False).reshape(rows, -1 if rows else 1)


def _shape(archive: zipfile.ZipFile, member: str) -> tuple[int, ...]:
    """Return an array's shape without loading it."""
    with archive.open(member) as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        return tuple(read_header(stream)[0])
