"""A data frame in R's .rds or .RData, read by rdata, which runs none of R's code."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing, suggest
from patrees.tables.names import fold
from patrees.tables.source import Source
from patrees.tables.spelling import Notation
from patrees.tables.value_labels import labelled

R_MAGIC = re.compile(
    rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0"
    rb"|A\r?\n[23]\r?\n\d{6}\r?\n"
)


@dataclass(frozen=True)
class _Frame:
    names: list[str]
    columns: Mapping[str, Any]


class RTable:
    """`sheet` picks among several data frames, as among a workbook's sheets."""

    def __init__(self, source: Source, wanted: Sequence[str], sheet: str | int | None) -> None:
        self._source = source
        self._frame = _chosen(dict(_frames(_load(source))), source, wanted, sheet)
        self.names = self._frame.names
        self.notation = Notation()

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        for name in (self.names[position] for position in positions):
            column = self._frame.columns[name]
            if isinstance(column, _Frame | dict) or np.prod(getattr(column, "shape", ())[1:]) > 1:
                raise InputError(f"Column {name!r} holds a table of its own. Split it in R.")
            values = _series(column)
            self._source.check_rows(len(values))
            values.index = pd.RangeIndex(1, len(values) + 1, name="row")
            yield values


def _load(source: Source) -> Any:
    import rdata

    with source.open() as stream:
        content = stream.read()
    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": lambda columns, attrs: _Frame(list(map(str, attrs["names"])), columns),
        **dict.fromkeys(("factor", "ordered"), _factor),
        "haven_labelled": _labelled,
        "Date": lambda days, attrs: pd.to_datetime(_series(days).astype(float), unit="D"),
        "POSIXct": lambda seconds, attrs: pd.to_datetime(_series(seconds).astype(float), unit="s"),
        "integer64": _integer64,
    }
    try:
        # It warns of each class that it reads as its parent, such as a tibble.
        with warnings.catch_warnings(action="ignore"):
            parsed = rdata.parser.parse_data(content)
            return rdata.conversion.convert(
                parsed, constructor_dict=classes, default_encoding=source.encoding
            )
    except MemoryError:
        raise
    except NotImplementedError as error:
        raise InputError(
            f"{source.name} holds an R object that cannot be read ({error}). "
            "Save the data frame by itself, with saveRDS."
        ) from error
    except Exception as error:  # The parser has no error of its own.
        raise source.damaged(error) from error


def _series(column: Any) -> pd.Series:
    if isinstance(column, pd.Series | pd.Categorical | list):
        return column if isinstance(column, pd.Series) else pd.Series(column)
    values = np.asarray(column).ravel()
    series = pd.Series(values.astype(values.dtype.newbyteorder("=")))
    missing = np.ma.getmaskarray(column).ravel() if np.ma.isMaskedArray(column) else None
    return series if missing is None else series.convert_dtypes().mask(missing)


def _factor(column: Any, attrs: Mapping[str, Any]) -> pd.Series:
    """rdata writes a missing value as the code 0, and would read that as the last level."""
    places, levels = pd.factorize(np.asarray(attrs["levels"], dtype=object))
    codes = _series(column).fillna(0).to_numpy(np.int64)
    return pd.Series(pd.Categorical.from_codes(np.append(-1, places)[codes], levels))


def _integer64(column: Any, attrs: Mapping[str, Any]) -> pd.Series:
    """The package bit64 keeps an integer's bits in a double, and the least one for NA."""
    integers = np.asarray(column, dtype=np.float64).view(np.int64)
    return pd.Series(pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min))


def _labelled(column: Any, attrs: Mapping[str, Any]) -> pd.Series:
    """A column that the package haven brought from Stata, SPSS or SAS."""
    values = _series(column)
    values = values.mask(values.isin(list(attrs.get("na_values", []))))
    if "na_range" in attrs:
        values = values.mask(values.between(*attrs["na_range"]).fillna(False))
    codes = attrs.get("labels")
    if codes is None or not hasattr(codes, "to_series"):
        return values
    return labelled(values, {code: label for label, code in codes.to_series().items()})


def _frames(content: Any, name: str = "") -> Iterator[tuple[str, _Frame]]:
    if isinstance(content, _Frame):
        yield name, content
    elif isinstance(content, dict):
        for key, item in content.items():
            yield from _frames(item, f"{name}${key}" if name else str(key))


def _chosen(
    frames: dict[str, _Frame], source: Source, wanted: Sequence[str], sheet: str | int | None
) -> _Frame:
    if not frames:
        raise InputError(f"{source.name} holds no data frame. Save one with saveRDS.")
    if sheet is not None and "" not in frames:
        if str(sheet) not in frames:
            raise InputError(f"{source.name} has no data frame {sheet!r}. {suggest(sheet, frames)}")
        return frames[str(sheet)]
    folded = set(map(fold, wanted))
    held = {name: len(folded.intersection(map(fold, frames[name].names))) for name in frames}
    best = [name for name in frames if held[name] == max(held.values())]
    if len(best) > 1:
        raise InputError(
            f"{source.name} holds several data frames: {listing(best)}. "
            "Name one with --sheet, or `sheet:` in a study."
        )
    return frames[best[0]]
