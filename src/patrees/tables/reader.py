"""From a path and the names of columns to a checked DataFrame."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Unpack

import pandas as pd

from patrees.core.errors import InputError, listing
from patrees.tables.columns import to_feature, to_identifiers, to_labels, to_numbers
from patrees.tables.formats import format_of
from patrees.tables.headers import is_value
from patrees.tables.names import find_column, fold
from patrees.tables.source import FileOptions, Source
from patrees.tables.totals import refuse_unmarked_total
from patrees.tables.value_labels import as_feature, as_groups, as_measurement

FilePath = str | os.PathLike[str]
# The name under which identifiers are returned, since their column may have another role too.
IDENTIFIERS = "(identifier)"


def column_names(
    path: FilePath, *, wanted: Sequence[str] = (), **options: Unpack[FileOptions]
) -> list[str]:
    """Return the names in a table's header, which the `wanted` ones help to find."""
    source = Source(Path(path), **options)
    return [name for name in format_of(source)(source, wanted).names if name]


def read_table(
    path: FilePath,
    *,
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    others: Sequence[str] = (),
    rest: bool = False,
    optional: Sequence[str] = (),
    identifier: str | None = None,
    on_header: Callable[[list[str]], object] | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """Read the named columns of a file, and with `rest` all the others too.

    `numbers` become float64, `labels` keep their text, and `others` are treated as features.
    The columns carry the names as requested, and the index gives each row's place in the file.
    Those that are `optional` may be absent. An `identifier` gives the column `IDENTIFIERS`.
    `on_header` is told the names of all the columns, read or not.
    """
    source = Source(Path(path), **options)
    wanted = list(dict.fromkeys([*numbers, *labels, *others]))
    needed = [name for name in wanted if name not in optional]
    needed += [] if identifier is None else [identifier]
    table = format_of(source)(source, needed)
    names = [name for name in table.names if name]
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
    unused = [name for name in names if rest and name not in (taken | found).values()]
    found |= {name: _find(name, names, source) for name in unused}
    if identifier is not None:
        found[IDENTIFIERS] = taken[identifier]
    if not found:
        return pd.DataFrame()

    notation = table.notation._replace(chosen=source.decimal)
    in_file = list(dict.fromkeys(found.values()))
    columns = {}
    raw_columns = table.read([table.names.index(name) for name in in_file])
    for actual, values in zip(in_file, raw_columns, strict=True):
        if values.empty:
            raise source.error("has a header but no rows of data.")
        for name in (name for name in found if found[name] == actual):
            if name == IDENTIFIERS:
                columns[name] = to_identifiers(values)
            elif name in numbers:
                floats = to_numbers(as_measurement(values, name), name, notation)
                columns[name] = pd.Series(floats, index=values.index, copy=False)
            elif name in labels:
                columns[name] = to_labels(as_groups(values), name)
            else:
                columns[name] = to_feature(as_feature(values), name, notation)
    frame = pd.DataFrame({name: columns[name] for name in found}, copy=False)
    refuse_unmarked_total([frame[name].to_numpy() for name in numbers], frame.index)
    return frame


def _find(name: str, names: list[str], source: Source) -> str:
    """Return the header's spelling of a name. A repeated name matters only if it is used."""
    try:
        found = find_column(name, dict.fromkeys(names))
    except InputError as error:
        if sum(map(is_value, names)) > len(names) / 2:
            raise source.error(
                f"seems to have no header: it starts with {listing(names)}. "
                "Add a first row that names the columns."
            ) from None
        raise InputError(f"{source.name}: {error}") from None
    if names.count(found) > 1:
        raise source.error(f"has duplicate column names: {found!r}. Rename all but one.")
    return found
