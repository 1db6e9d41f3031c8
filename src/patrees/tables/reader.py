"""From a path and the names of columns to a checked DataFrame."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from patrees.core.errors import InputError, listing
from patrees.tables.columns import to_feature, to_labels, to_numbers
from patrees.tables.formats import open_table
from patrees.tables.identifiers import IDENTIFIERS, to_identifiers
from patrees.tables.layout import is_value, refuse_unmarked_total
from patrees.tables.names import find_column, fold
from patrees.tables.source import Source
from patrees.tables.table import Table
from patrees.tables.value_labels import as_feature, as_groups, as_measurement


def column_names(
    path: str | os.PathLike[str],
    *,
    wanted: Sequence[str] = (),
    sheet: str | int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> list[str]:
    """The names in a table's header, which the `wanted` ones help to find."""
    return _named_columns(Source(Path(path), separator, encoding), wanted, sheet)[1]


def read_table(
    path: str | os.PathLike[str],
    *,
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    others: Sequence[str] = (),
    rest: bool = False,
    optional: Sequence[str] = (),
    identifier: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    on_header: Callable[[list[str]], object] | None = None,
) -> pd.DataFrame:
    """Read the named columns of a file, and with `rest` all the others too.

    `numbers` become float64, `labels` keep their text, and `others` are treated as features.
    The columns carry the names as requested, and the index gives each row's place in the file.
    Those that are `optional` may be absent. An `identifier` gives the column `IDENTIFIERS`.
    `on_header` is told the names of all the columns, read or not.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal option must be '.' or ',', not {decimal!r}.")
    source = Source(Path(path), separator, encoding)
    wanted = list(dict.fromkeys([*numbers, *labels, *others]))
    needed = [name for name in wanted if name not in optional]
    needed += [] if identifier is None or identifier in needed else [identifier]
    table, names = _named_columns(source, needed, sheet)
    if on_header is not None:
        on_header(names)
    taken = {name: _find(name, names, source) for name in needed}
    # "y" is not the optional "Y" if it is asked for by itself.
    free = {fold(name) for name in names if name not in taken.values()}
    present = [name for name in wanted if name in taken or name in names or fold(name) in free]
    found = {name: _find(name, names, source) for name in present}
    numbers = [name for name in numbers if name in found]
    for name in numbers:
        if twins := [other for other in found if other != name and found[other] == found[name]]:
            raise InputError(f"{name!r} and {twins[0]!r} name the same column of {source.name}.")
    if rest:
        found |= {name: name for name in names if name not in (taken | found).values()}
    if identifier is not None:
        found[IDENTIFIERS] = taken[identifier]
    if not found:
        return pd.DataFrame()

    notation = replace(table.notation, chosen=decimal)
    in_file = list(dict.fromkeys(found.values()))
    columns = {}
    raw_columns = table.read([table.names.index(name) for name in in_file])
    for actual, values in zip(in_file, raw_columns, strict=True):
        if values.empty:
            raise InputError(f"{source.name} has a header but no rows of data.")
        for name in (name for name in found if found[name] == actual):
            if name == IDENTIFIERS and identifier is not None:
                columns[name] = to_identifiers(values)
            elif name in numbers:
                floats = to_numbers(as_measurement(values, name), name, notation)
                columns[name] = pd.Series(floats, index=values.index, copy=False)
            elif name in labels:
                columns[name] = to_labels(as_groups(values), name)
            else:
                columns[name] = to_feature(as_feature(values), name, notation)
    for column in columns.values():
        column.attrs = {}
    frame = pd.DataFrame({name: columns[name] for name in found}, copy=False)
    refuse_unmarked_total([frame[name].to_numpy() for name in numbers], frame.index)
    return frame


def _named_columns(
    source: Source, wanted: Sequence[str], sheet: str | int | None
) -> tuple[Table, list[str]]:
    table = open_table(source, wanted, sheet)
    names = [name for name in table.names if name]
    duplicates = [name for name, count in Counter(names).items() if count > 1]
    if duplicates:
        _refuse_missing_header(names, source)
        raise InputError(
            f"{source.name} has duplicate column names: {listing(duplicates)}. "
            "Give each column a name of its own."
        )
    return table, names


def _find(name: str, names: list[str], source: Source) -> str:
    try:
        return find_column(name, names)
    except InputError as error:
        _refuse_missing_header(names, source)
        raise InputError(f"{source.name}: {error}") from None


def _refuse_missing_header(names: list[str], source: Source) -> None:
    if sum(map(is_value, names)) > len(names) / 2:
        raise InputError(
            f"{source.name} seems to have no header: it starts with {listing(names)}. "
            "Add a first row that names the columns."
        ) from None
