"""Arguments of any array-like kind, as Series that are known to describe the same rows."""

from collections.abc import Hashable, Mapping, Sequence, Set, Sized
from typing import TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa

from patrees.core import limits
from patrees.core.errors import InputError
from patrees.inputs.roles import COMBINABLE, SEVERAL
from patrees.tables.arrow import pandas_categories, with_pandas_categories
from patrees.tables.cells import TEXT
from patrees.tables.columns import without
from patrees.tables.names import expanded, find_column

ColumnName = str | int

# The key in a table's `attrs` which says that the reader has taken out the `missing` values. By now
# a word such as "no" is a number, which must not be taken for one of them.
IS_FROM_FILE = "patrees_from_file"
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


class Gatherer:
    """Turns arguments into named columns, and refuses one whose rows do not pair with the rest.

    An argument holds values, or names columns of `data`. Its `role`, such as "prediction", names
    it in messages, and names a column that has no name.
    """

    def __init__(self, data: pd.DataFrame | None, missing: Sequence[object] = ()) -> None:
        self._data, self._missing = data, missing
        self._named: list[Hashable] = []
        # The length and the index that every argument must have, with the role that first had it.
        self._length: tuple[str, int] | None = None
        self._index: tuple[str, pd.Index] | None = None
        if data is not None:
            self._require_same_rows("data", len(data), data.index)

    def one(self, argument: object, role: str) -> pd.Series:
        """Return the one column that `argument` names or holds."""
        if self._data is not None and is_name(argument):
            self._named.append(find_column(argument, self._data.columns))
            missing = () if IS_FROM_FILE in self._data.attrs else self._missing
            return _as_column(self._data[self._named[-1]], str(argument), missing)
        if self._data is not None and are_names(argument) and len(argument) != len(self._data):
            form = "name, a list of distinct columns" if role in COMBINABLE else "name"
            raise InputError(
                f"{role} must be one column's {form}, or a value for each row of data."
            )
        columns = self._held(argument, role)
        if len(columns) != 1:
            raise InputError(f"{role} must be one column, but it has {len(columns):,}.")
        return columns[0]

    def columns(self, argument: object, role: str) -> list[pd.Series]:
        """Return the columns that `argument` names or holds, as many as its role may take."""
        if role in COMBINABLE and self.lists_columns(argument):
            return [self.one(name, role) for name in argument]
        if role not in SEVERAL:
            return [self.one(argument, role)]
        names = [argument] if is_name(argument) else argument
        if not are_names(names) or (self._data is None and len(names)):
            return self._held(argument, role)
        if role == "features" and self._data is not None:
            names = expanded(names, self._data.columns, map(str, self._named))
        return [self.one(name, role) for name in dict.fromkeys(names)]

    def lists_columns(self, argument: object) -> TypeGuard[Sequence[ColumnName]]:
        """Return whether `argument` lists columns. A list with an entry for each row is values."""
        if self._data is None or not could_list_columns(argument, self._data.columns):
            return False
        return len(argument) != len(self._data)

    def require_one_role(self, outcome: object) -> None:
        """Refuse an outcome whose column another argument has named too."""
        if self._data is None or not is_name(outcome):
            return
        if self._named.count(find_column(outcome, self._data.columns)) > 1:
            raise InputError(
                f"The outcome {outcome!r} cannot also be the prediction, a feature, a "
                "covariate or a group, because it is not known for the unlabelled rows."
            )

    def _held(self, argument: object, role: str) -> list[pd.Series]:
        """Return each column of an argument that holds values, with a name."""
        table = _as_table(argument, role)
        has_index = isinstance(argument, pd.Series | pd.DataFrame)
        self._require_same_rows(role, len(table), table.index if has_index else None)
        if isinstance(table, pd.Series):
            name = role if table.name is None else str(table.name)
            return [_as_column(table, name, self._missing)]
        names = list(map(str, table.columns))
        if isinstance(table.columns, pd.RangeIndex):
            names = [role] if len(names) == 1 else [f"{role}[{at}]" for at in range(len(names))]
        return [_as_column(table.iloc[:, at], name, self._missing) for at, name in enumerate(names)]

    def _require_same_rows(self, role: str, rows: int, index: pd.Index | None) -> None:
        """Refuse an argument that is too long, or whose length or index is not the first one's."""
        if rows > limits.MAX_ROWS:
            raise InputError(f"{role} exceeds the limit of {limits.MAX_ROWS:,} rows.")
        first, length = self._length = self._length or (role, rows)
        if rows != length:
            raise InputError(
                f"The lengths differ: {first} has {length:,} rows and {role} has {rows:,}. Give "
                "one value for every row, with NaN or None for an outcome that is not known."
            )
        if index is not None:
            first, first_index = self._index = self._index or (role, index)
            if not index.equals(first_index):
                raise InputError(
                    f"{first} and {role} have different indexes, or the same in another order, so "
                    "their rows cannot be paired. Put them in one DataFrame, or align them first."
                )


def _as_column(column: pd.Series, name: str, missing: Sequence[object]) -> pd.Series:
    """Return a named column without the `missing` values, and Arrow's dictionary as categories."""
    if isinstance(column.dtype, pd.ArrowDtype):
        column = with_pandas_categories(column)
    if missing:
        column = without(column, missing)
    return column if isinstance(column.name, str) and column.name == name else column.rename(name)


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
    dtype = object if values.dtype == object else None
    if values.ndim == 2:
        return pd.DataFrame(values, dtype=dtype, copy=False)
    text = _ascii_text(values) if type(values) is np.ndarray and values.dtype.kind == "U" else None
    return pd.Series(values if text is None else text, dtype=dtype, name=role, copy=False)


def _ascii_text(values: np.ndarray) -> pd.api.extensions.ExtensionArray | None:
    """Return NumPy's text as pandas holds it, or None unless it is plain ASCII.

    pandas would make a Python object for each row. This fills Arrow's two buffers directly: the
    characters of all the cells, and the offset at which each cell starts.
    """
    code_points = np.ascontiguousarray(values).view(np.uint32)
    if not len(code_points) or code_points.max() > _LAST_ASCII_CODE:
        return None
    offsets = np.append(0, np.cumsum(np.strings.str_len(values), dtype=np.int64))
    characters = code_points.astype(np.uint8)
    if len(characters) != offsets[-1]:  # NumPy pads the shorter cells with NUL
        characters = characters[characters != 0]
    if len(characters) != offsets[-1]:  # a NUL was within a cell, and not only padding
        return None
    buffers = pa.py_buffer(offsets), pa.py_buffer(characters)
    return pd.array(pa.LargeStringArray.from_buffers(len(values), *buffers), dtype=TEXT)
