"""A Series of any dtype, sorted into its typed numbers and its text."""

import datetime
import json
import numbers
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from patrees.core.errors import InputError
from patrees.tables.arrow import with_pandas_categories
from patrees.tables.names import describe_cell
from patrees.tables.number_text import MISSING_WORDS, distinct_cells
from patrees.tables.text import decoded

_REAL_KINDS = ("floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty")
_NESTED_KINDS = ("mixed", "mixed-integer", "unknown-array")
_REAL_TYPES = (numbers.Real, Decimal, np.bool_)
_TEXT_TYPES = (str, bytes, datetime.date, datetime.time, datetime.timedelta, np.datetime64)
_ISO_DATE = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z| ?[+-]\d\d(:?\d\d)?)?)?"
# None stands for ISO 8601.
_DATE_FORMATS = (None, "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%b-%Y")

# What pandas 3 calls "str". In pandas 2 that name turns a missing value into the word "nan".
_IS_PANDAS_2_2 = pd.__version__.startswith("2.2.")
TEXT = pd.StringDtype("pyarrow_numpy") if _IS_PANDAS_2_2 else pd.StringDtype("pyarrow", np.nan)


def unwrapped(values: pd.Series) -> pd.Series:
    """Return a column with each list of one item, as annotation tools write it, as that item.

    Both [4] and [{"rating": 4}] give 4, provided that the key is the same throughout. An empty
    list is missing.
    """
    if values.dtype.kind != "O" or types.infer_dtype(values) not in _NESTED_KINDS:
        return values
    key_paths: set[tuple[str, ...]] = set()

    def item_of(cell: object, *keys: str) -> object:
        if not isinstance(cell, list | np.ndarray) or len(cell) > 1:
            key_paths.add(keys)
            return cell
        item = next(iter(cell), None)
        while isinstance(item, dict) and len(item) == 1:
            keys, (item,) = (*keys, *item), item.values()
        return item_of(item, *keys)

    items = pd.Series(list(map(item_of, values)), values.index, dtype=object, name=values.name)
    return items if len(key_paths - {()}) < 2 else values


def split_cells(values: pd.Series, name: str) -> tuple[np.ndarray, pa.ChunkedArray | None]:
    """Return the typed numbers (NaN elsewhere), and any text (null elsewhere).

    They are kept apart so that a typed 1.234 is never taken for a spelling.
    """
    if isinstance(with_pandas_categories(values).dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if values.dtype != object and types.is_string_dtype(values.dtype):
        return np.empty(0), as_text(values)
    if values.dtype.kind in "biuf":
        return values.to_numpy(dtype=np.float64, na_value=np.nan), None

    objects = values.to_numpy(dtype=object)
    present = ~pd.isna(objects)
    are_real = types.infer_dtype(objects[present]) in _REAL_KINDS
    is_number = present if are_real else present & _are_instances(objects, _REAL_TYPES)
    is_text = present & ~is_number
    unusable = np.flatnonzero(is_text)[~_are_instances(objects[is_text], _TEXT_TYPES)]
    if len(unusable):
        raise InputError(
            f"{describe_cell(values, name, unusable[0])}, which is neither a real number nor "
            f"text but a {type(objects[unusable[0]]).__name__}. Give each cell one plain value."
        )
    floats = np.full(len(objects), np.nan)
    try:
        floats[is_number] = objects[is_number]
    except OverflowError:
        raise InputError(f"Column {name!r} has a number too large to use. Rescale it.") from None
    if not is_text.any():
        return floats, None
    return floats, as_text(pd.Series(np.where(is_text, objects, None), dtype=object))


def as_text(values: pd.Series) -> pa.ChunkedArray:
    """Return every cell as a CSV file would spell it, with null where it is missing."""
    if values.dtype.kind in "iu" or (values.dtype != object and types.is_string_dtype(values)):
        return pa.chunked_array(pa.array(values)).cast(pa.large_string())
    # As an object, a single-precision number would gain digits.
    objects = values.to_numpy(dtype=None if values.dtype == np.float32 else object)
    if types.infer_dtype(objects) == "bytes":
        objects = values.map(decoded(values.dropna())).to_numpy(object)
    gaps = pd.isna(objects)
    spelled = [None if gap else spell(cell) for cell, gap in zip(objects, gaps, strict=True)]
    return pa.chunked_array([spelled], pa.large_string())


def spell(value: object) -> str:
    """Return one typed cell as text. Spreadsheets hold 7 as a float, and a date as a midnight."""
    if isinstance(value, bytes):
        return decoded([value])[value]
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 1e18:
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, list | dict | np.ndarray):
        value = json.dumps(value, ensure_ascii=False, default=_for_json)
    # A JSON escape can leave half of a surrogate pair, which UTF-8 cannot hold.
    return str(value).encode(errors="replace").decode()


def _for_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else spell(value)


def as_days(values: pd.Series) -> np.ndarray | None:
    """Return dates as days since 1970, durations as days, and None for any other column."""
    if values.dtype.kind in "Mm" or types.infer_dtype(values.dropna()).startswith("timedelta"):
        return _days(pa.array(values, from_pandas=True))
    if values.dtype.kind not in "OUS" or not _date_readings(map(spell, values.head(100).dropna())):
        return None
    distinct, codes = distinct_cells(as_text(values))
    readings = _date_readings(distinct.to_pylist())
    # By itself, 01/02/2024 could be in either month.
    if not readings or readings[0] != readings[-1] or not any(readings[0]):
        return None
    return _days(pa.array(readings[0], pa.timestamp("us")))[codes]


def _date_readings(cells: Iterable[str]) -> list[list[datetime.datetime | None]]:
    """Return the cells as dates, once for each format that fits them all."""
    words, readings = [cell.strip() for cell in cells], []
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            readings.append([_date(word, form) for word in words])
    return readings


def _date(word: str, form: str | None) -> datetime.datetime | None:
    if word.lower() in MISSING_WORDS:
        return None
    if form is None and re.fullmatch(_ISO_DATE, word):
        return datetime.datetime.fromisoformat(word)
    return datetime.datetime.strptime(word, form or "%Y-%m-%d")


def _days(times: pa.Array) -> np.ndarray:
    typed = np.asarray(times)
    elapsed = typed if typed.dtype.kind == "m" else typed - np.datetime64("1970-01-01")
    return np.asarray(elapsed / np.timedelta64(1, "D"))


def _are_instances(objects: np.ndarray, kinds: tuple[type, ...]) -> np.ndarray:
    return np.fromiter((isinstance(value, kinds) for value in objects), bool, len(objects))
