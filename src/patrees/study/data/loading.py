"""A table that a function makes from files."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from patrees.core.errors import InputError, listing, require_call
from patrees.study.runtime import user_code


def checked_loader(reference: str, files: int, params: Mapping[str, object]) -> Callable[..., Any]:
    loader: Callable[..., Any] = user_code.load(reference)
    arguments = f"the {files} paths in `files`"
    if params:
        arguments += " and its `params`"
    require_call(loader, files, params, f"the loader {reference!r} on {arguments}")
    return loader


def load_to(
    target: Path, reference: str, paths: Sequence[Path], params: Mapping[str, object]
) -> None:
    """As Parquet, the table can go through the same reader and checks as any file."""
    loader = checked_loader(reference, len(paths), params)
    try:
        table = loader(*paths, **params)
    except (Exception, SystemExit) as error:
        raise InputError(f"The loader {reference!r} raised {user_code.describe(error)}") from error
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The loader {reference!r} must return a pandas DataFrame, not {type(table).__name__}."
        )
    table = table.reset_index([name for name in table.index.names if name and name not in table])
    names = pd.Index([str(name) for name in table.columns])
    if names.has_duplicates:
        twice = listing(names[names.duplicated()])
        raise InputError(f"The loader {reference!r} gives duplicate column names: {twice}.")
    table = table.set_axis(names, axis=1).reset_index(drop=True)
    pd.DataFrame({name: _storable(table[name]) for name in names}).to_parquet(target)


def _storable(column: pd.Series) -> pd.Series:
    """A column of mixed types becomes text, as it would be in a CSV file."""
    try:
        pa.array(column)
    except (pa.ArrowException, TypeError, OverflowError):
        return column.astype(object).map(str, na_action="ignore")
    return column
