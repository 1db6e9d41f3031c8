"""Arguments of any array-like kind, as Series that are known to describe the same rows."""

from collections.abc import Iterator, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from patrees.core import limits
from patrees.core.errors import InputError
from patrees.tables.arrow import pandas_categories, with_pandas_categories
from patrees.tables.cells import TEXT
from patrees.tables.names import find_column


def as_frame(data: Any) -> pd.DataFrame:
    """A table from pandas, polars, Arrow, a dictionary of columns or a list of records."""
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "to_pandas"):
        frame = as_frame(data.to_pandas())
        declared = pandas_categories(data.schema) if isinstance(data, pa.Table) else set()
        return frame.astype({name: "category" for name in frame if str(name) in declared})
    if isinstance(data, Mapping):
        gathered = Gatherer(None)
        return pd.DataFrame({name: gathered.one(data[name], str(name)).array for name in data})
    is_records = isinstance(data, list) and all(isinstance(row, Mapping) for row in data)
    if is_records or (isinstance(data, np.ndarray) and data.dtype.names):
        return pd.DataFrame(data)
    raise InputError(
        f"data must be a DataFrame, a dictionary of columns or a path, not a {type(data).__name__}."
    )


def is_name(argument: object) -> bool:
    return isinstance(argument, str | int) and not isinstance(argument, bool)


def are_names(argument: object) -> bool:
    return isinstance(argument, list | tuple | pd.Index) and all(map(is_name, argument))


def could_list_columns(argument: Any, header: Sized) -> bool:
    """Return whether `argument` is a list of distinct names, and no longer than `header`."""
    is_short = isinstance(argument, Sized) and 0 < len(argument) <= len(header)
    return is_short and are_names(argument) and len(set(argument)) == len(argument)


class Gatherer:
    """Hands out named columns, and refuses one whose rows cannot be paired with the others'."""

    def __init__(self, data: pd.DataFrame | None) -> None:
        self._data = data
        self._length: tuple[str, int] | None = None
        self._index: tuple[str, pd.Index] | None = None
        if data is not None:
            self._admit("data", len(data), data.index)

    def one(self, argument: Any, role: str) -> pd.Series:
        if self._data is not None and is_name(argument):
            return self._named(self._data, argument)
        if self._data is not None and are_names(argument) and len(argument) != len(self._data):
            raise InputError(f"{role} must be one column's name, or a value for each row of data.")
        columns = list(self._split(argument, role))
        if len(columns) != 1:
            raise InputError(f"{role} must be one column, but it has {len(columns):,}.")
        return columns[0]

    def lists_columns(self, argument: Any) -> bool:
        """Return whether `argument` lists columns. A list with an entry for each row is values."""
        if self._data is None or not could_list_columns(argument, self._data.columns):
            return False
        return len(argument) != len(self._data)

    def combined(self, argument: Any, role: str) -> list[pd.Series]:
        """Return the columns that `argument` lists, or else the one column that it stands for."""
        if self.lists_columns(argument):
            return self.several(argument, role)
        if self._data is not None and are_names(argument) and len(argument) != len(self._data):
            raise InputError(
                f"{role} must be one column's name, a list of distinct columns, or a value for "
                "each row of data."
            )
        return [self.one(argument, role)]

    def several(self, argument: Any, role: str) -> list[pd.Series]:
        if argument is None or (are_names(argument) and not len(argument)):
            return []
        if self._data is not None and (is_name(argument) or are_names(argument)):
            names = [argument] if is_name(argument) else dict.fromkeys(argument)
            return [self._named(self._data, name) for name in names]
        return list(self._split(argument, role))

    @staticmethod
    def _named(data: pd.DataFrame, name: object) -> pd.Series:
        return with_pandas_categories(data[find_column(name, data.columns)]).rename(str(name))

    def _split(self, argument: Any, role: str) -> Iterator[pd.Series]:
        has_index = isinstance(argument, pd.Series | pd.DataFrame)
        table = _as_table(argument, role)
        self._admit(role, len(table), table.index if has_index else None)
        if isinstance(table, pd.Series):
            yield with_pandas_categories(table).rename(
                role if table.name is None else str(table.name)
            )
            return
        is_unnamed = isinstance(table.columns, pd.RangeIndex)
        for position, (name, column) in enumerate(table.items()):
            numbered = role if table.shape[1] == 1 else f"{role}[{position}]"
            yield with_pandas_categories(column).rename(numbered if is_unnamed else str(name))

    def _admit(self, role: str, length: int, index: pd.Index | None) -> None:
        if length > limits.MAX_ROWS:
            raise InputError(f"{role} exceeds the limit of {limits.MAX_ROWS:,} rows.")
        first, expected = self._length = self._length or (role, length)
        if length != expected:
            raise InputError(
                f"The lengths differ: {first} has {expected:,} rows and {role} has {length:,}. "
                "Give one value for every row, with NaN or None for an outcome that is not known."
            )
        if index is not None:
            first, reference = self._index = self._index or (role, index)
            if not index.equals(reference):
                raise InputError(
                    f"{first} and {role} have different indexes, or the same in another order, so "
                    "their rows cannot be paired. Put them in one DataFrame, or align them first."
                )


def _as_table(argument: Any, role: str) -> pd.Series | pd.DataFrame:
    if isinstance(argument, pd.Series | pd.DataFrame):
        return argument
    if isinstance(argument, str):
        raise InputError(f"{role} is the name {argument!r}, but no table was given. Pass data=.")
    if hasattr(argument, "to_pandas"):
        return _as_table(argument.to_pandas(), role)
    if isinstance(argument, Mapping) and role == "features":
        return as_frame(argument)
    if isinstance(argument, Mapping | Set) or not hasattr(argument, "__len__"):
        raise InputError(
            f"{role} must be an array, a list or a Series, not a {type(argument).__name__}."
        )
    if isinstance(argument, pd.api.extensions.ExtensionArray | pd.Index):
        return pd.Series(argument)
    # As objects, a list that mixes numbers and text keeps its numbers.
    values = np.asanyarray(argument, dtype=object if isinstance(argument, Sequence) else None)
    if values.ndim not in (1, 2) or values.dtype.kind == "V":
        raise InputError(f"{role} must have one or two dimensions, not the shape {values.shape}.")
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if values.ndim == 1 and (text := _ascii_text(values)) is not None:
        return text
    kind = pd.Series if values.ndim == 1 else pd.DataFrame
    return kind(values, dtype=object if values.dtype == object else None, copy=False)


def _ascii_text(values: np.ndarray) -> pd.Series | None:
    """An array of such text as a column, without the Python object for each row of pandas' way."""
    if type(values) is not np.ndarray or values.dtype.kind != "U" or not values.nbytes:
        return None
    points = np.ascontiguousarray(values).view(np.uint32)
    if points.max() >= 128:
        return None
    ends = np.append(0, np.cumsum(np.strings.str_len(values), dtype=np.int64))
    letters = points.astype(np.uint8)
    letters = letters if ends[-1] == len(letters) else letters[letters != 0]
    if ends[-1] != len(letters):  # a NUL within a cell, and not only as padding
        return None
    text = pa.LargeStringArray.from_buffers(len(values), pa.py_buffer(ends), pa.py_buffer(letters))
    return pd.Series(pd.array(text, dtype=TEXT), copy=False)
