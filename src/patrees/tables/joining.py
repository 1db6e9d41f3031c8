"""One table from a user's files: the main one, further unlabelled rows, and labels kept apart."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing
from patrees.tables.cells import TEXT, as_text, spell
from patrees.tables.columns import to_groups
from patrees.tables.formats import SELF_DESCRIBING, format_of
from patrees.tables.names import REMARKS, describe_row, first_of, fold, quote
from patrees.tables.number_text import NO_ANSWER_WORDS
from patrees.tables.reader import IDENTIFIERS, KINDS, FilePath, read_table
from patrees.tables.source import TableFile

# One file may hold a number in single precision, or to seven digits.
_SAME_NUMBER = 1e-6


class _ReadFile:
    """A file's table, and the keys of `read_table` by which it was read."""

    def __init__(self, path: FilePath, **keys: Any) -> None:
        self.path, self.name, self.keys = path, repr(str(path)), keys
        self.table = read_table(path, **keys)
        self.remarks = self.table.attrs.pop(REMARKS, [])

    def as_groups(self, name: str) -> pd.Series:
        keys = {key: value for key, value in self.keys.items() if key not in (*KINDS, "rest")}
        return read_table(self.path, groups=[name], **keys)[name]


def read_joined(
    path: FilePath,
    *,
    labels_from: FilePath | None = None,
    unlabelled: FilePath | None = None,
    keeps_blanks: bool = True,
    **keys: Any,
) -> pd.DataFrame:
    """Read columns as `read_table` does, which also takes the `keys`.

    The `labelled` columns, of any kind, are what `labels_from` supplies and `unlabelled` lacks.
    With `unlabelled`, the index gives each row's file and its place there. Unless it
    `keeps_blanks`, the main table then loses its unlabelled rows, but for those in both.
    """
    id, labelled = keys.get("id"), keys.get("labelled", ())
    if labels_from is not None and id is None:
        raise InputError(
            "Labels from another file need the column that names the rows in both: "
            "give --id with --labels-from, or `id` with `labels_from`."
        )
    if id is not None and fold(id) in map(fold, labelled):
        raise InputError(f"Column {id!r} cannot both name the rows and hold their labels.")
    if (encoding := keys.get("encoding")) is not None:
        paths = filter(None, (path, unlabelled, labels_from))
        files = [TableFile(Path(each), encoding=encoding) for each in paths]
        if all(format_of(file) in SELF_DESCRIBING for file in files):
            raise files[0].error("states its own encoding. Leave out the encoding option.")
    main = _ReadFile(path, **keys, optional=() if labels_from is None else labelled)
    size, others = len(main.table), []
    if unlabelled is not None:
        if Path(unlabelled).exists() and Path(path).samefile(unlabelled) and id is None:
            raise InputError("The two tables are the same file, whose rows would count twice.")
        others.append(_ReadFile(unlabelled, **keys, optional=labelled, is_further=True))
        main.table = _with_unlabelled(main, others[-1], labelled)
    if labels_from is not None:
        keys |= {kind: [name for name in keys.get(kind, ()) if name in labelled] for kind in KINDS}
        # Of several labelled columns, some may be in the main table alone.
        known = [name for name in labelled if name in main.table and main.table[name].count()]
        keys |= {"optional": known if len(labelled) > 1 else (), "rest": False}
        others.append(_ReadFile(labels_from, **keys, is_further=True))
        main.table = _with_labels(main, others[-1], labelled)
    table = main.table
    if unlabelled is not None and not keeps_blanks:
        is_new = np.arange(len(table)) >= size
        if id is not None:
            is_new = table[IDENTIFIERS].isin(others[0].table[IDENTIFIERS]).to_numpy()
        has_label = [_is_label(table[name]) for name in table if fold(name) in map(fold, labelled)]
        table = table[np.any([is_new, *has_label], axis=0)]
    if remarks := [remark for file in (main, *others) for remark in file.remarks]:
        table.attrs[REMARKS] = remarks
    return table if id is None else table.drop(columns=IDENTIFIERS)


def _with_unlabelled(main: _ReadFile, further: _ReadFile, labelled: Sequence[str]) -> pd.DataFrame:
    first, second = main.table, further.table
    place = "line" if first.index.name == second.index.name == "line" else "row"
    paths = [str(main.path), str(further.path)]
    index = pd.concat([first[[]], second[[]]], keys=paths, names=["file", place]).index
    names = dict.fromkeys([*first, *second])
    table = pd.DataFrame({name: _stacked(name, main, further) for name in names}).set_axis(index)

    # For each row of the second table, the same row's position in the first, or −1.
    twins = np.full(len(second), -1)
    if IDENTIFIERS in first:
        twins = pd.Index(first[IDENTIFIERS]).get_indexer(second[IDENTIFIERS])
    again = np.flatnonzero(twins >= 0)
    for name in second:
        in_main, in_other = table[name].iloc[twins[again]], table[name].iloc[len(first) + again]
        if len(again):
            _require_agreement(
                name, in_main, in_other, second[IDENTIFIERS].iloc[again], main, further
            )
        if name in labelled:
            is_new = _is_label(second[name])
            is_new[again] &= in_main.isna().to_numpy()
            if is_new.any():
                raise InputError(
                    f"The unlabelled table {further.name} has {is_new.sum():,} values of "
                    f"{name!r}, the first in {describe_row(second.index, int(is_new.argmax()))}. "
                    "Move those rows to the main table."
                )
    return table[np.r_[np.ones(len(first), bool), twins < 0]] if len(again) else table


def _with_labels(main: _ReadFile, further: _ReadFile, labelled: Sequence[str]) -> pd.DataFrame:
    table, given = main.table, further.table
    if not given.columns.isin(labelled).any():
        raise InputError(f"{further.name} has none of the labelled columns, {listing(labelled)}.")
    rows = pd.Index(table[IDENTIFIERS]).get_indexer(given[IDENTIFIERS])
    if len(unknown := given[IDENTIFIERS][rows < 0]):
        raise InputError(
            f"{further.name} has the unknown identifier {quote(unknown.iloc[0])} in "
            f"{describe_row(unknown.index, 0)}{first_of(len(unknown), 'such rows')}: no row of "
            f"{main.name} has it in column {main.keys['id']!r}. Correct it, or remove the row."
        )
    for name in given.columns.intersection(labelled):
        both = _stacked(name, main, further)
        in_main, in_other = both.iloc[rows], both.iloc[len(table) :]
        in_main = in_main.where(_is_label(in_main))
        _require_agreement(name, in_main, in_other, given[IDENTIFIERS], main, further)
        taken, is_given = np.arange(len(table)), in_other.notna().to_numpy()
        taken[rows[is_given]] = len(table) + np.flatnonzero(is_given)
        table = table.assign(**{name: both.iloc[taken].set_axis(table.index)})
    return table


def _is_label(values: pd.Series) -> np.ndarray:
    """Mark the cells that hold a label, and neither a blank nor a word such as R's NA."""
    distinct = values.unique() if values.dtype.kind == "O" else ()
    marks = [each for each in distinct if str(each).lower() in NO_ANSWER_WORDS]
    return (values.notna() & ~values.isin(marks)).to_numpy(copy=True)


def _stacked(name: str, *files: _ReadFile) -> pd.Series:
    """Join one column of each file end to end, in one type. A file without it gives blanks."""
    held = {file: file.table[name] for file in files if name in file.table}
    # A column of blanks says nothing about the type.
    if any(part.count() for part in held.values()):
        held = {file: part for file, part in held.items() if part.count()}
    if len({part.dtype.kind == "f" for part in held.values()}) > 1:
        # A code such as 7 is a number in a file that happens to lack 007 or "other".
        for file, part in held.items():
            if part.dtype.kind == "f" and part.index.nlevels == 1:
                held[file] = file.as_groups(name)
    if len({part.dtype for part in held.values()}) > 1:
        ordered = [part.cat.categories for part in held.values() if part.dtype == "category"]
        declared = [spell(level) for levels in ordered for level in levels]
        held = {file: pd.Series(as_text(part), dtype=TEXT) for file, part in held.items()}
        if declared:
            seen = sorted({level for part in held.values() for level in part.dropna().unique()})
            kind = pd.CategoricalDtype(list(dict.fromkeys(declared + seen)))
            held = {file: part.astype(kind) for file, part in held.items()}
    blank = next(iter(held.values())).iloc[:0].reset_index(drop=True)
    parts = [
        held[file] if file in held else blank.reindex(range(len(file.table))) for file in files
    ]
    whole, keys = pd.concat(parts, ignore_index=True), files[0].keys
    is_group = name in keys.get("groups", ()) and name not in keys.get("numbers", ())
    return to_groups(whole, name) if is_group else whole


def _require_agreement(
    name: str, in_main: pd.Series, in_other: pd.Series, ids: pd.Series, *files: _ReadFile
) -> None:
    """Refuse two files that give different values for the same row."""
    both = np.flatnonzero(in_main.notna().to_numpy() & in_other.notna().to_numpy())
    left, right = in_main.iloc[both].to_numpy(), in_other.iloc[both].to_numpy()
    if in_main.dtype.kind == "f":
        # Whole numbers are exact in any format, however large.
        is_rounded = (left != np.round(left)) | (right != np.round(right))
        conflicts = both[
            ~np.isclose(left, right, rtol=np.where(is_rounded, _SAME_NUMBER, 0), atol=0)
        ]
    else:
        conflicts = [
            at for at in both[left != right] if fold(in_main.iloc[at]) != fold(in_other.iloc[at])
        ]
    if len(conflicts):
        at = conflicts[0]
        raise InputError(
            f"The files disagree on {name!r} for the identifier {quote(ids.iloc[at])}"
            f"{first_of(len(conflicts), 'such rows')}: {files[0].name} has "
            f"{quote(spell(in_main.iloc[at]))} and {files[1].name} has "
            f"{quote(spell(in_other.iloc[at]))}. Correct one, or check that "
            f"{files[0].keys['id']!r} names the same rows in both."
        )
