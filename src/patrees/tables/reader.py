"""From a path and the names of columns to a checked DataFrame."""

import os
from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing
from patrees.tables import columns, value_labels
from patrees.tables.formats import format_of
from patrees.tables.headers import is_number
from patrees.tables.names import REMARKS, describe_row, find_column, first_of, fold, quote
from patrees.tables.number_text import Notation
from patrees.tables.source import TableFile
from patrees.tables.totals import refuse_summaries

FilePath = str | os.PathLike[str]
# The name under which identifiers are returned, since their column may have another role too.
IDENTIFIERS = "(identifier)"
# The kinds of column. Of two that are asked of one name, the earlier holds.
KINDS = ("numbers", "mixed", "groups", "others")


def column_names(path: FilePath, *, wanted: Sequence[str] = (), **options: Any) -> list[str]:
    """Return the names in a table's header, which the `wanted` ones help to find."""
    file = TableFile(Path(path), wanted, **options)
    return [name for name in format_of(file)(file).names if name]


def read_table(
    path: FilePath,
    *,
    rest: bool = False,
    optional: Sequence[str] = (),
    id: str | None = None,
    rename: Mapping[str, str] | None = None,
    missing: Sequence[object] | None = None,
    on_header: Callable[[list[str]], object] | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Read the named columns of a file, and with `rest` all the others too.

    `keys` are those of a `TableFile`, and for any of the `KINDS` a list of names. `numbers` become
    float64, `groups` keep their text, `mixed` are numbers unless they have words, and `others` are
    treated as features. The columns carry the names as requested, which are those after `rename`,
    and the index gives each row's place in the file. Those that are `optional` may be absent. An
    `id` gives the column `IDENTIFIERS`. `missing` are further values that mean missing.
    `on_header` is told the names of all the columns, read or not.
    """
    kinds: dict[str, str] = {}
    for kind in KINDS:
        kinds |= {name: kind for name in keys.pop(kind, ()) if name not in kinds}
    needed = [name for name in (*kinds, id) if name is not None and name not in optional]
    rename = rename or {}
    file = TableFile(Path(path), [*needed, *rename], **keys)
    table = format_of(file)(file)
    header = _renamed(table.names, rename)
    names = [name for name in header if name]
    if on_header is not None:
        on_header(names)
    found = _columns_found(kinds, needed, names, rest, file)
    if id is not None:
        found[IDENTIFIERS] = _find(id, names, file)
    if not found:
        return pd.DataFrame()

    notation, converted = table.notation._replace(chosen=file.decimal), {}
    in_file = list(dict.fromkeys(found.values()))
    for actual, values in zip(in_file, table.read(list(map(header.index, in_file))), strict=True):
        if values.empty:
            raise file.error("has a header but no rows of data.")
        for name in (name for name in found if found[name] == actual):
            if name == IDENTIFIERS:
                converted[name] = _identifiers(values, f"Column {id!r} of {file.name}")
            else:
                converted[name] = _converted(values, name, kinds.get(name), missing or (), notation)
    frame = pd.DataFrame({name: converted[name] for name in found}, copy=False)
    numbers = [frame[name].to_numpy() for name in found if kinds.get(name) == "numbers"]
    refuse_summaries(file, numbers, frame.index)
    if file.left_out:
        frame.attrs[REMARKS] = [
            f"In {file.name}, {frame.index.name} {min(file.left_out)}"
            f"{first_of(len(file.left_out), 'such')} is left out, as a title, a comment, a drawn "
            "rule or a further header."
        ]
    return frame


def _renamed(names: list[str], rename: Mapping[str, str]) -> list[str]:
    """Return the header after `rename`. A column whose name another one takes is left without."""
    new = {
        find_column(old, set(names)): rename[old] for old in rename if fold(old) in map(fold, names)
    }
    return [new.get(name, "" if name in new.values() else name) for name in names]


def _columns_found(
    kinds: Mapping[str, str], needed: list[str], names: list[str], rest: bool, file: TableFile
) -> dict[str, str]:
    """Return the header's spelling of each name that is to be read."""
    taken = {name: _find(name, names, file) for name in needed}
    # "y" is not the optional "Y" if it is asked for by itself.
    free = {fold(name) for name in names if name not in taken.values()}
    present = [name for name in kinds if name in taken or name in names or fold(name) in free]
    found = {name: _find(name, names, file) for name in present}
    for name, other in permutations(found, 2):
        if kinds[name] == "numbers" and found[name] == found[other]:
            raise InputError(f"{name!r} and {other!r} name the same column of {file.name}.")
    unused = [name for name in names if rest and name not in (taken | found).values()]
    return found | {name: _find(name, names, file) for name in unused}


def _find(name: str, names: list[str], file: TableFile) -> str:
    """Return the header's spelling of a name. A repeated name matters only if it is used."""
    try:
        found = find_column(name, dict.fromkeys(names))
    except InputError as error:
        if sum(map(is_number, names)) > len(names) / 2:
            raise file.error(
                f"seems to have no header: it starts with {listing(names)}. "
                "Add a first row that names the columns."
            ) from None
        raise InputError(f"{file.name}: {error}") from None
    if names.count(found) > 1:
        raise file.error(f"has duplicate column names: {found!r}. Rename all but one.")
    return found


def _converted(
    values: pd.Series, name: str, kind: str | None, missing: Sequence[object], notation: Notation
) -> pd.Series:
    values = columns.without(values, value_labels.with_codes(missing, values), notation)
    if kind == "groups" or (kind == "mixed" and columns.has_words(values, name)):
        return columns.to_groups(value_labels.as_categories(values), name)
    if kind in ("numbers", "mixed"):
        floats = columns.to_numbers(value_labels.as_measurement(values, name), name, notation)
        return pd.Series(floats, index=values.index, copy=False)
    return columns.to_feature(value_labels.as_feature(values), name, notation)


def _identifiers(values: pd.Series, column: str) -> pd.Series:
    """Return the names of the rows, provided that each has its own."""
    identifiers, index = columns.to_identifiers(values), values.index
    if (blank := identifiers.isna().to_numpy()).any():
        place = describe_row(index, int(blank.argmax()))
        raise InputError(f"{column} has no identifier in {place}. Give every row one.")
    if len(again := identifiers[identifiers.duplicated()]):
        first, second = np.flatnonzero(identifiers == again.iloc[0])[:2]
        raise InputError(
            f"{column} repeats the identifier {quote(again.iloc[0])}, in "
            f"{describe_row(index, first)} and {describe_row(index, second)}"
            f"{first_of(len(again), 'repeats')}. Keep one row for each."
        )
    return identifiers
