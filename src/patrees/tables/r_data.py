"""A data frame in R's .rds or .RData, read by rdata, which runs none of R's code."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from patrees.core.errors import InputError
from patrees.tables.cells import spell
from patrees.tables.names import count_found
from patrees.tables.source import TableFile
from patrees.tables.table import OpenTable, by_row, choose_part
from patrees.tables.value_labels import labelled

_SAVE_ALONE = "Save the data frame by itself, with saveRDS."
_SECONDS_A_DAY = 86_400
# Dates are kept in microseconds, which reach some 290,000 years from 1970.
_MOST_SECONDS = 9e12


class _RFrame(NamedTuple):
    """A data frame whose columns are still R objects."""

    names: list[str]
    columns: Sequence[Any]
    in_model: bool


class RTable(OpenTable):
    """Only the wanted columns are converted, so nothing else in the file can be in the way."""

    def __init__(self, file: TableFile) -> None:
        from rdata.parser import parse_data

        self._file = file
        with file.parsing(_SAVE_ALONE), warnings.catch_warnings(action="ignore"):
            parsed = parse_data(file.read())
        self._encoding = file.encoding or parsed.extra.encoding
        frames = dict(self._frames_in(parsed.object, "", in_model=False))
        if not frames:
            raise file.error("holds no data frame. Save one with saveRDS.")

        def rank(name: str) -> tuple[int, int]:
            # A fitted model keeps a copy of its data.
            return count_found(file.wanted, frames[name].names), not frames[name].in_model

        self._frame = frames.get("") or frames[choose_part(file, "data frame", frames, rank)]
        self.names = self._frame.names

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        for position in positions:
            column = self._convert(self._frame.columns[position])
            shape = getattr(column, "shape", ())
            if isinstance(column, pd.DataFrame | dict) or np.prod(shape[1:]) > 1:
                name = self.names[position]
                raise InputError(f"Column {name!r} holds a table of its own. Split it in R.")
            self._file.check_rows(len(column))
            yield by_row(_series(column))

    def _frames_in(self, item: Any, name: str, in_model: bool) -> Iterator[tuple[str, _RFrame]]:
        """Yield each data frame in an R object, under a name such as results$test."""
        attributes = self._members(item.attributes)
        classes = list(self._convert(attributes["class"])) if "class" in attributes else []
        if "data.frame" in classes:
            yield name, _RFrame(self._names(item), item.value, in_model)
            return
        for key, member in self._members(item).items():
            inner = f"{name}${key}" if name else key
            yield from self._frames_in(member, inner, in_model or bool(classes))

    def _members(self, item: Any) -> dict[str, Any]:
        """Return the named members of a list, or of a pairlist such as a workspace."""
        if item is not None and item.info.type.name == "VEC":
            return dict(zip(self._names(item), item.value, strict=False))
        members = {}
        while item is not None and item.info.type.name == "LIST" and item.tag is not None:
            member, rest = item.value
            members[str(self._convert(item.tag))] = member
            item = rest
        return members

    def _names(self, item: Any) -> list[str]:
        names = self._members(item.attributes).get("names")
        return [] if names is None else list(map(spell, self._convert(names)))

    def _convert(self, item: Any) -> Any:
        from rdata.conversion import DEFAULT_CLASS_MAP, convert

        classes: dict[Any, Any] = {
            **DEFAULT_CLASS_MAP,
            **dict.fromkeys(("factor", "ordered"), _factor),
            "haven_labelled": _labelled,
            "Date": lambda days, attrs: _dates(_series(days).astype(float) * _SECONDS_A_DAY),
            "POSIXct": lambda seconds, attrs: _dates(_series(seconds).astype(float)),
            "integer64": _integer64,
        }
        # It warns of each class that it reads as its parent, such as a tibble.
        with self._file.parsing(_SAVE_ALONE), warnings.catch_warnings(action="ignore"):
            return convert(item, classes, default_encoding=self._encoding)


def _dates(seconds: pd.Series) -> pd.Series:
    """Return seconds since 1970 as dates. R's min() of no dates is infinite, and so missing."""
    microseconds = (seconds.where(seconds.abs() < _MOST_SECONDS) * 1e6).round()
    return pd.Series(microseconds.to_numpy().astype("datetime64[us]"))


def _series(column: Any) -> pd.Series:
    if isinstance(column, pd.Series | pd.Categorical | list):
        return column if isinstance(column, pd.Series) else pd.Series(column)
    values = np.asarray(column).ravel()
    series = pd.Series(values.astype(values.dtype.newbyteorder("=")))
    missing = np.ma.getmaskarray(column).ravel() if np.ma.isMaskedArray(column) else None
    return series if missing is None else series.convert_dtypes().mask(missing)


def _factor(column: Any, attrs: Mapping[str, Any]) -> pd.Series:
    """Convert a factor. rdata itself would read the code 0, for missing, as the last level."""
    places, levels = pd.factorize(np.asarray(attrs["levels"], dtype=object))
    codes = _series(column).fillna(0).to_numpy(np.int64)
    return pd.Series(pd.Categorical.from_codes(np.append(-1, places)[codes], levels))


def _integer64(column: Any, attrs: Mapping[str, Any]) -> pd.Series:
    """Convert bit64's integers, whose bits are kept in doubles. The least one stands for NA."""
    integers = np.asarray(column, dtype=np.float64).view(np.int64)
    return pd.Series(pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min))


def _labelled(column: Any, attrs: Mapping[str, Any]) -> pd.Series:
    """Convert a column that the package haven brought from Stata, SPSS or SAS."""
    values = _series(column)
    values = values.mask(values.isin(list(attrs.get("na_values", []))))
    if "na_range" in attrs:
        values = values.mask(values.between(*attrs["na_range"]).fillna(False))
    codes = attrs["labels"].to_series() if hasattr(attrs.get("labels"), "to_series") else {}
    return labelled(values, {code: spell(label) for label, code in codes.items()})
