"""The table that a request needs, from the files that a command, a study or a call names."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from patrees.inputs.notes import note
from patrees.inputs.request import Request
from patrees.tables.joining import FilePath, read_joined
from patrees.tables.source import FILE_OPTIONS

_FILE_KEYS = ("id", "labels_from", "unlabelled", "rename", *FILE_OPTIONS)


def read_for(
    request: Request, path: FilePath, keys: Mapping[str, Any], **columns: Any
) -> pd.DataFrame:
    """`keys` are flags or a study's keys. `columns` replace the request's, as in `read_joined`."""
    wanted = request.column_roles() | {"labelled": request.labelled_columns()}
    options: dict[str, Any] = wanted | columns | {key: keys.get(key) for key in _FILE_KEYS}
    header: list[str] = []
    table = read_joined(path, **options, on_header=header.extend)
    note(table, header, has_identifiers=options["id"] is not None)
    return table
