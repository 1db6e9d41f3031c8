"""The table that a request needs, from the files that a command, a study or a call names."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from patrees.inputs.notes import HAS_IDENTIFIERS, HAS_PROBABILITIES, names_probabilities
from patrees.inputs.request import Request
from patrees.inputs.series import IS_FROM_FILE, are_names, could_list_columns
from patrees.tables.joining import FilePath, read_joined
from patrees.tables.names import expanded, fold, is_pattern
from patrees.tables.reader import column_names
from patrees.tables.source import FILE_OPTIONS

_FILE_KEYS = ("id", "labels_from", "unlabelled", "rename", *FILE_OPTIONS)


def read_for(
    request: Request, path: FilePath, keys: Mapping[str, Any], **columns: object
) -> pd.DataFrame:
    """Read the columns that `request` needs from the file at `path`, and any that go with it.

    `keys` are flags or a study's keys, of which those about files are used. `columns` are
    arguments of `read_joined` that replace the request's.
    """

    def lists_columns(argument: object) -> bool:
        """Tell columns from values by the header, since the number of rows is not yet known."""
        if not are_names(argument) or len(set(argument)) < len(argument):
            return False
        wanted = [name for names in request.column_roles().values() for name in names]
        header = header_of(path, wanted, keys)
        is_any_found = not set(map(fold, argument)).isdisjoint(map(fold, header))
        return is_any_found and could_list_columns(argument, header)

    arguments: dict[str, Any] = {
        **request.column_roles(lists_columns),
        "labelled": request.labelled_columns(),
        "missing": request.options["missing"],
        **columns,
        **{key: keys.get(key) for key in _FILE_KEYS},
    }
    if any(map(is_pattern, others := arguments.get("others", ()))):
        taken = [*arguments["numbers"], *arguments["mixed"], *arguments["groups"]]
        renamed = keys.get("rename") or {}
        names = [renamed.get(name, name) for name in header_of(path, taken, keys)]
        arguments["others"] = expanded(others, names, [*taken, keys.get("id") or ""])
    # Under a shift, the question is about the rows that `unlabelled` names.
    arguments["keeps_blanks"] = not request.options["shift"]
    header: list[str] = []
    table = read_joined(path, **arguments, on_header=header.extend)
    if request.options["missing"]:
        table.attrs[IS_FROM_FILE] = True
    if names_probabilities(header):
        table.attrs[HAS_PROBABILITIES] = True
    if keys.get("id") is not None:
        table.attrs[HAS_IDENTIFIERS] = True
    return table


def header_of(path: FilePath, wanted: Sequence[str], keys: Mapping[str, Any]) -> list[str]:
    """Return the names of a file's columns. The `wanted` ones help to find its header."""
    options = {key: keys.get(key) for key in ("sheet", "separator", "encoding")}
    return column_names(path, wanted=wanted, **options)
