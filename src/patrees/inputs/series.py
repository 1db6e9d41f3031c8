"""Arguments of any array-like kind, as Series that are known to describe the same rows."""

from collections.abc import Iterator, Mapping, Sequence, Set, Sized
from typing import NamedTuple, TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.tables.arrow import pandas_categories, with_pandas_categories
from patrees.tables.cells import TEXT
from patrees.tables.names import find_column

ColumnName = str | int

_LAST_ASCII_CODE = 127


def as_frame(data: object) -> pd.DataFrame:
    """Return a table from pandas, polars, Arrow, a dictionary of columns or a list of records."""
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "to_pandas"):
        frame = as_frame(data.to_pandas())
        categorical = pandas_categories(data.schema) if isinstance(data, pa.Table) else set()
        return frame.astype({name: "category" for name in frame if str(name) in categorical})
    if isinstance(data, Mapping):
        gather = Gatherer(None)
        return pd.DataFrame({name: gather.one(data[name], str(name)).array for name in data})
    is_records = isinstance(data, list) and all(isinstance(row, Mapping) for row in data)
    is_structured_array = isinstance(data, np.ndarray) and data.dtype.names
    if is_records or is_structured_array:
        return pd.DataFrame(data)
    raise InputError(
        f"data must be a DataFrame, a dictionary of columns or a path, not a {type(data).__name__}."
    )


def is_name(argument: object) -> TypeGuard[ColumnName]:
    """Return whether `argument` could name a column."""
    return isinstance(argument, str | int) and not isinstance(argument, bool)


def are_names(argument: object) -> TypeGuard[Sequence[ColumnName]]:
    """Return whether `argument` is a list, every entry of which could name a column."""
    return isinstance(argument, list | tuple | pd.Index) and all(map(is_name, argument))


def could_list_columns(argument: object, header: Sized) -> TypeGuard[Sequence[ColumnName]]:
    """Return whether `argument` is a list of distinct names, and no longer than `header`."""
    is_short = isinstance(argument, Sized) and 0 < len(argument) <= len(header)
    return is_short and are_names(argument) and len(set(argument)) == len(argument)


class _FirstLength(NamedTuple):
    """The number of rows that every argument must have, and the role that first had it."""

    role: str
    rows: int


class _FirstIndex(NamedTuple):
    """The index that every pandas argument must have, and the role that first had it."""

    role: str
    row_labels: pd.Index


class Gatherer:
    """Turns arguments into named columns, and refuses one whose rows do not pair with the rest.

    An argument holds values, or names columns of `data`. Its `role`, such as "prediction", names
    it in messages, and names a column that has no name.
    """

    def __init__(self, data: pd.DataFrame | None) -> None:
        self._data = data
        self._kept: Array | None = None
        self._kept_index: pd.Index | None = None
        self._first_length: _FirstLength | None = None
        self._first_index: _FirstIndex | None = None
        if data is not None:
            self._require_same_length("data", len(data))
            self._require_same_index("data", data.index)

    def keep(self, is_kept: Array) -> None:
        """Give only these rows of every column from now on."""
        self._kept = is_kept

    def one(self, argument: object, role: str) -> pd.Series:
        """Return the one column that `argument` names or holds."""
        if self._data is not None and is_name(argument):
            return self._rows_kept(_named_column(self._data, argument))
        if self._is_list_of_wrong_length(argument):
            raise InputError(f"{role} must be one column's name, or a value for each row of data.")
        columns = list(self._held_columns(argument, role))
        if len(columns) != 1:
            raise InputError(f"{role} must be one column, but it has {len(columns):,}.")
        return self._rows_kept(columns[0])

    def several(self, argument: object, role: str) -> list[pd.Series]:
        """Return the columns that `argument` names or holds, of which there may be none."""
        if argument is None or (are_names(argument) and not len(argument)):
            return []
        if self._data is not None and is_name(argument):
            return [self.one(argument, role)]
        if self._data is not None and are_names(argument):
            return [self.one(name, role) for name in dict.fromkeys(argument)]
        return list(map(self._rows_kept, self._held_columns(argument, role)))

    def combined(self, argument: object, role: str) -> list[pd.Series]:
        """Return the columns that `argument` lists, or else the one column that it stands for."""
        if self.lists_columns(argument):
            return self.several(argument, role)
        if self._is_list_of_wrong_length(argument):
            raise InputError(
                f"{role} must be one column's name, a list of distinct columns, or a value for "
                "each row of data."
            )
        return [self.one(argument, role)]

    def lists_columns(self, argument: object) -> bool:
        """Return whether `argument` lists columns. A list with an entry for each row is values."""
        if self._data is None or not could_list_columns(argument, self._data.columns):
            return False
        return len(argument) != len(self._data)

    def _rows_kept(self, column: pd.Series) -> pd.Series:
        if self._kept is None:
            return column
        # A long index is as costly as a column, so the columns share one.
        if self._kept_index is None:
            index = self._first_index.row_labels if self._first_index else column.index
            self._kept_index = index[self._kept]
        values = column.array[self._kept]
        return pd.Series(values, self._kept_index, column.dtype, column.name, copy=False)

    def _is_list_of_wrong_length(self, argument: object) -> bool:
        """Return whether `argument` looks like names, and is not a value for each row of data."""
        return self._data is not None and are_names(argument) and len(argument) != len(self._data)

    def _held_columns(self, argument: object, role: str) -> Iterator[pd.Series]:
        """Yield each column of an argument that holds values, with a name."""
        table = _as_table(argument, role)
        self._require_same_length(role, len(table))
        if isinstance(argument, pd.Series | pd.DataFrame):
            self._require_same_index(role, table.index)
        if isinstance(table, pd.Series):
            name = role if table.name is None else str(table.name)
            yield with_pandas_categories(table).rename(name)
            return
        is_unnamed = isinstance(table.columns, pd.RangeIndex)
        for position, (name, column) in enumerate(table.items()):
            if is_unnamed:
                name = role if table.shape[1] == 1 else f"{role}[{position}]"
            yield with_pandas_categories(column).rename(str(name))

    def _require_same_length(self, role: str, rows: int) -> None:
        """Refuse an argument that is too long, or whose length is not that of the first."""
        if rows > limits.MAX_ROWS:
            raise InputError(f"{role} exceeds the limit of {limits.MAX_ROWS:,} rows.")
        first = self._first_length = self._first_length or _FirstLength(role, rows)
        if rows != first.rows:
            raise InputError(
                f"The lengths differ: {first.role} has {first.rows:,} rows and {role} has "
                f"{rows:,}. Give one value for every row, with NaN or None for an outcome that is "
                "not known."
            )

    def _require_same_index(self, role: str, index: pd.Index) -> None:
        """Refuse an index that is not that of the first argument which had one."""
        first = self._first_index = self._first_index or _FirstIndex(role, index)
        if not index.equals(first.row_labels):
            raise InputError(
                f"{first.role} and {role} have different indexes, or the same in another order, so "
                "their rows cannot be paired. Put them in one DataFrame, or align them first."
            )


def _named_column(data: pd.DataFrame, name: ColumnName) -> pd.Series:
    """Return the column of `data` that `name` stands for, under the name that the user gave."""
    return with_pandas_categories(data[find_column(name, data.columns)]).rename(str(name))


def _as_table(argument: object, role: str) -> pd.Series | pd.DataFrame:
    """Return values of one dimension as a Series, and of two as a DataFrame."""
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
    # pandas works only in the machine's byte order.
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if values.ndim == 1 and (text := _ascii_text(values)) is not None:
        return text
    container = pd.Series if values.ndim == 1 else pd.DataFrame
    return container(values, dtype=object if values.dtype == object else None, copy=False)


def _ascii_text(values: np.ndarray) -> pd.Series | None:
    """Return a NumPy array of ASCII text as a column, or None for any other array.

    pandas would make a Python object for each row. This fills Arrow's two buffers directly: the
    characters of all the cells, and the offset at which each cell starts.
    """
    if type(values) is not np.ndarray or values.dtype.kind != "U" or not values.nbytes:
        return None
    code_points = np.ascontiguousarray(values).view(np.uint32)
    if code_points.max() > _LAST_ASCII_CODE:
        return None
    offsets = np.append(0, np.cumsum(np.strings.str_len(values), dtype=np.int64))
    total_length = offsets[-1]
    characters = code_points.astype(np.uint8)
    if len(characters) != total_length:  # NumPy pads the shorter cells with NUL
        characters = characters[characters != 0]
    if len(characters) != total_length:  # a NUL was within a cell, and not only padding
        return None
    buffers = pa.py_buffer(offsets), pa.py_buffer(characters)
    text = pa.LargeStringArray.from_buffers(len(values), *buffers)
    return pd.Series(pd.array(text, dtype=TEXT), copy=False)
