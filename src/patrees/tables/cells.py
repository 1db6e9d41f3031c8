"""A Series of any dtype, sorted into its typed numbers and its text."""

import datetime
import numbers
import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api import types

from patrees.core.errors import InputError
from patrees.tables.names import describe_cell
from patrees.tables.number_text import MISSING_WORDS, distinct_cells, matches
from patrees.tables.text import cell_text

_REAL_KINDS = ("floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty")
_NESTED_KINDS = ("mixed", "mixed-integer", "unknown-array")
_DATE_KINDS = ("datetime64", "datetime", "date")
_DURATION_KINDS = ("timedelta64", "timedelta")
_TEXT_TYPES = (str, bytes, datetime.date, datetime.time, datetime.timedelta, np.datetime64)
_ISO_DATE = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z| ?[+-]\d\d(:?\d\d)?)?)?"
_OTHER_DATE = r"\d{4}/\d\d?/\d\d?|\d\d?[./]\d\d?[./]\d{4}|\d\d?[ -][A-Za-z]{3}[ -]\d{4}"
_DATE = f"(?:{_ISO_DATE}|{_OTHER_DATE})"
_DATE_FORMATS = ("%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%b-%Y")

# What pandas 3 calls "str". In pandas 2 that name turns a missing value into the word "nan".
TEXT = (
    pd.StringDtype("pyarrow_numpy")
    if pd.__version__.startswith("2.2.")
    else pd.StringDtype("pyarrow", na_value=np.nan)
)


@dataclass(frozen=True)
class Cells:
    """A column's typed numbers (NaN elsewhere) and its text (null elsewhere), if it has any."""

    numbers: np.ndarray | None
    text: pa.ChunkedArray | None


def unwrapped(values: pd.Series) -> pd.Series:
    """Return a column with each list of one item, as annotation tools write it, as that item.

    Both [4] and [{"rating": 4}] give 4, provided that the key is the same throughout. An empty
    list is missing.
    """
    if values.dtype.kind != "O" or types.infer_dtype(values) not in _NESTED_KINDS:
        return values
    keys: set[str] = set()

    def item_of(cell: object) -> object:
        if not isinstance(cell, list | np.ndarray) or len(cell) > 1:
            return cell
        item = next(iter(cell), None)
        if isinstance(item, dict) and len(item) == 1:
            keys.update(item)
            (item,) = item.values()
        return item_of(item)

    items = pd.Series(list(map(item_of, values)), values.index, dtype=object, name=values.name)
    return items if len(keys) < 2 else values


def split_cells(values: pd.Series, name: str) -> Cells:
    """Separate numbers from text, so that a typed 1.234 is never taken for a spelling."""
    if isinstance(values.dtype, pd.CategoricalDtype) or _is_arrow_dictionary(values):
        values = values.astype(object)
    if values.dtype == np.float64:
        return Cells(values.to_numpy(), None)
    if values.dtype != object and types.is_string_dtype(values.dtype):
        return Cells(None, as_text(values))
    if values.dtype.kind in "biuf":
        return Cells(values.to_numpy(dtype=np.float64, na_value=np.nan), None)

    objects = values.to_numpy(dtype=object)
    present = ~pd.isna(objects)
    is_number = present
    if types.infer_dtype(objects[present]) not in _REAL_KINDS:
        is_number = present & _are_instances(objects, (numbers.Real, Decimal, np.bool_))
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
        return Cells(floats, None)
    text = as_text(pd.Series(np.where(is_text, objects, None), dtype=object))
    return Cells(floats if is_number.any() else None, text)


def as_text(values: pd.Series) -> pa.ChunkedArray:
    """Every cell as text, spelled as a CSV file would spell it; null where it is missing."""
    if values.dtype == object or not types.is_string_dtype(values.dtype):
        objects = values.to_numpy(dtype=object)
        present = ~pd.isna(objects)
        spelled = np.full(len(objects), None, dtype=object)
        spelled[present] = [spell(value) for value in objects[present]]
        return pa.chunked_array([pa.array(spelled, pa.large_string())])
    text = pa.array(values)
    return (text if isinstance(text, pa.ChunkedArray) else pa.chunked_array([text])).cast(
        pa.large_string()
    )


def spell(value: object) -> str:
    """One typed cell as text. Spreadsheets hold 7 as a float, and a date as a midnight."""
    if isinstance(value, bytes):
        return cell_text(value)
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 1e18:
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    # A JSON escape can leave half of a surrogate pair, which UTF-8 cannot hold.
    return str(value).encode(errors="replace").decode()


def as_days(values: pd.Series) -> np.ndarray | None:
    """Dates, typed or spelled, as days since 1970 and durations as days; otherwise None."""
    days = _typed_days(values)
    return _spelled_days(values) if days is None and values.dtype.kind in "OUS" else days


def _spelled_days(values: pd.Series) -> np.ndarray | None:
    for cell in values.iloc[:100].dropna():
        word = spell(cell).strip()
        if word.lower() not in MISSING_WORDS and not re.fullmatch(_DATE, word):
            return None
    distinct, codes = distinct_cells(as_text(values))
    distinct = pc.utf8_trim_whitespace(distinct)
    is_date = matches(distinct, f"^{_DATE}$")
    is_missing = np.asarray(pc.is_in(pc.utf8_lower(distinct), pa.array(MISSING_WORDS)))
    if not is_date.any() or not (is_date | is_missing).all():
        return None
    dates = _parse_dates(distinct.filter(is_date).to_pylist())
    if dates is None:
        return None
    days = np.full(len(distinct), np.nan)
    days[is_date] = _typed_days(pd.Series(dates, dtype=object))
    return days[codes]


def _parse_dates(cells: list[str]) -> list[datetime.datetime] | None:
    """None unless there is just one reading: 01/02/2024 alone could be in either month."""
    with suppress(ValueError):
        return list(map(datetime.datetime.fromisoformat, cells))
    readings = []
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            readings.append([datetime.datetime.strptime(cell, form) for cell in cells])
    return readings[0] if readings and readings[0] == readings[-1] else None


def _typed_days(values: pd.Series) -> np.ndarray | None:
    if values.dtype.kind not in "MmO" or isinstance(values.dtype, pd.StringDtype):
        return None
    kind = types.infer_dtype(values.dropna())
    is_duration = kind in _DURATION_KINDS or values.dtype.kind == "m"
    if not (is_duration or kind in _DATE_KINDS or values.dtype.kind == "M"):
        return None
    try:
        typed = (
            pd.to_timedelta(values)
            if is_duration
            else pd.to_datetime(values, utc=True).dt.tz_localize(None)
        )
    except (pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        # pandas 2 converts a whole column to nanoseconds, which cannot hold the year 9999.
        convert = pd.Timedelta if is_duration else pd.Timestamp
        cells = [None if pd.isna(cell) else convert(cell).asm8 for cell in values]
        typed = pd.Series(np.array(cells, "m8[us]" if is_duration else "M8[us]"))
    elapsed = typed.to_numpy() if is_duration else typed.to_numpy() - np.datetime64("1970-01-01")
    return np.asarray(elapsed / np.timedelta64(1, "D"))


def _is_arrow_dictionary(values: pd.Series) -> bool:
    dtype = values.dtype
    return isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype)


def _are_instances(objects: np.ndarray, kinds: tuple[type, ...]) -> np.ndarray:
    return np.fromiter((isinstance(value, kinds) for value in objects), bool, len(objects))
