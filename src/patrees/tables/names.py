"""How columns are found by name, and how rows and cells are named in messages."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from patrees.core.errors import InputError, listing, suggest

# The key in a table's `attrs` of the sentences that say what was left out of it, or changed.
REMARKS = "patrees_remarks"


def fold(name: object) -> str:
    """Return a name without the differences that people do not see or do not mean."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    # An apostrophe keeps a spreadsheet from running a name as a formula.
    text = re.sub(r"[\ufeff\u200b]|^'+(?=[-=+@])", "", text)
    return " ".join(text.replace("_", " ").split())


def count_found(wanted: Iterable[str], names: Iterable[str]) -> int:
    """Count the wanted names that are among `names`."""
    return len(set(map(fold, wanted)).intersection(map(fold, names)))


def find_column(name: object, columns: Iterable[Any]) -> Any:
    """Return the entry of `columns` that is `name`, or else the only one spelled much like it."""
    columns = list(columns)
    matches = [column for column in columns if str(column) == str(name)]
    if len(matches) > 1:
        matches = [column for column in matches if type(column) is type(name)] or matches
    if len(matches) > 1:
        raise InputError(f"Duplicate columns are named {str(name)!r}. Rename all but one.")
    matches = matches or [column for column in columns if fold(column) == fold(name)]
    if len(matches) > 1:
        raise InputError(
            f"The column name {str(name)!r} is ambiguous: it matches {listing(matches)}. "
            "Spell it exactly, or rename a column."
        )
    if not matches:
        advice = suggest(name, columns) if columns else "The table has no columns."
        if any(fold(column) == fold(f"{name}_0") for column in columns):
            advice = f"It is a matrix: name one of its columns, or all with the pattern '{name}_*'."
        raise InputError(f"There is no column {str(name)!r}. {advice}")
    return matches[0]


def is_pattern(name: object) -> bool:
    """Return whether a name has a `*` or a `?`, which stand for any characters and for one."""
    return isinstance(name, str) and not {"*", "?"}.isdisjoint(name)


def expanded(names: Sequence[Any], columns: Iterable[Any], taken: Iterable[str] = ()) -> list[Any]:
    """Replace each pattern by the columns that it matches, in their order, but for those `taken`.

    A name is no pattern if a column has that very name.
    """
    columns, left_out, found = list(columns), set(map(fold, taken)), []
    for name in names:
        if not is_pattern(name) or fold(name) in map(fold, columns):
            found.append(name)
            continue
        # A bracket in a name, as in `e[0]`, is meant literally.
        pattern = name.casefold().replace("[", "[[]")
        matches = [column for column in columns if fnmatchcase(str(column).casefold(), pattern)]
        if not (matches := [column for column in matches if fold(column) not in left_out]):
            raise InputError(f"No column matches the pattern {name!r}. {suggest(name, columns)}")
        found += matches
    return list(dict.fromkeys(found))


def describe_row(index: pd.Index, position: int) -> str:
    """Say where a row is, such as "line 17", "row 3" or "line 17 of b.csv"."""
    label = index[position]
    if index.nlevels == 2 and index.names[0] == "file":
        return f"{'line' if index.names[1] == 'line' else 'row'} {label[1]} of {label[0]}"
    if index.nlevels > 1:
        return f"row ({', '.join(map(str, label))})"
    return f"{'line' if index.name == 'line' else 'row'} {label}"


def quote(value: object) -> str:
    """Return a cell's content, short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:40] + "…")


def option(name: str) -> str:
    """Return how a message offers an option."""
    return f"--{name} (`{name}` in Python and in a study)"


def first_of(count: int, what: str) -> str:
    """Return the remark that a message names only the first of several faults."""
    return f" (the first of {count:,} {what})" if count > 1 else ""


def describe_cell(values: pd.Series, name: str, position: int) -> str:
    """Return the start of a message about one cell."""
    place = describe_row(values.index, position)
    return f"Column {name!r} has {quote(values.iloc[position])} in {place}"
