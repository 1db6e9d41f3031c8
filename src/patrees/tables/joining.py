"""One table from a user's files: the main one, further unlabelled rows, and labels kept apart."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing
from patrees.tables.cells import TEXT, as_text, spell
from patrees.tables.columns import to_labels
from patrees.tables.formats import format_of
from patrees.tables.names import describe_row, first_of, fold, quote
from patrees.tables.number_text import NO_ANSWER_WORDS
from patrees.tables.reader import IDENTIFIERS, FilePath, column_names, read_table
from patrees.tables.source import FILE_OPTIONS, Source

# One file may hold a number in single precision, or to seven digits.
_SAME_NUMBER = 1e-6


def read_joined(
    path: FilePath,
    *,
    labelled: Sequence[str] = (),
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    others: Sequence[str] = (),
    rest: bool = False,
    id: str | None = None,
    labels_from: FilePath | None = None,
    unlabelled: FilePath | None = None,
    keeps_blanks: bool = True,
    rename: Mapping[str, str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read columns as `read_table` does, which also takes the `options`.

    `labelled` names those of the columns, of any kind, that only labelled rows have. They are
    what `labels_from` supplies and what `unlabelled` lacks. Names are those after `rename`.
    With `unlabelled`, the index gives each row's file and its place there. Unless it
    `keeps_blanks`, the main table then loses its unlabelled rows, but for those in both.
    """
    if labels_from is not None and id is None:
        raise InputError(
            "Labels from another file need the column that names the rows in both: "
            "give --id with --labels-from, or `id` with `labels_from`."
        )
    if id is not None and fold(id) in map(fold, labelled):
        raise InputError(f"Column {id!r} cannot both name the rows and hold their labels.")
    if (encoding := options.get("encoding")) is not None:
        paths = filter(None, (path, unlabelled, labels_from))
        sources = [Source(Path(file), encoding=encoding) for file in paths]
        if not any(format_of(source).takes_encoding for source in sources):
            raise sources[0].error("states its own encoding. Leave out the encoding option.")
    roles = {"numbers": numbers, "labels": labels, "others": others}
    main = _File(path, roles, id, rename or {}, options, is_alone=labels_from is None)
    files, frames = [main], [main.read(() if labels_from is None else labelled, rest)]
    if unlabelled is not None:
        if Path(unlabelled).exists() and Path(path).samefile(unlabelled) and id is None:
            raise InputError("The two tables are the same file, whose rows would count twice.")
        files.append(replace(main, path=unlabelled, is_alone=False).settled())
        frames.append(files[1].read(labelled, rest))
    table = frames[0] if unlabelled is None else _with_unlabelled(files, frames, labelled)
    if labels_from is not None:
        label_roles = {kind: [name for name in roles[kind] if name in labelled] for kind in roles}
        source = replace(main, path=labels_from, roles=label_roles).settled()
        table = _with_labels(table, main, source, labelled)
    if unlabelled is not None and not keeps_blanks:
        is_new = np.arange(len(table)) >= len(frames[0])
        if id is not None:
            is_new = table[IDENTIFIERS].isin(frames[1][IDENTIFIERS]).to_numpy()
        has_label = [_is_label(table[name]) for name in table if fold(name) in map(fold, labelled)]
        table = table[np.any([is_new, *has_label], axis=0)]
    return table if id is None else table.drop(columns=IDENTIFIERS)


@dataclass(frozen=True)
class _File:
    """A file to be read. `rename` may be meant for another file, unless this one `is_alone`."""

    path: FilePath
    roles: Mapping[str, Sequence[str]]
    id: str | None
    rename: Mapping[str, str]
    options: Mapping[str, Any]
    is_alone: bool

    @property
    def name(self) -> str:
        return repr(str(self.path))

    @property
    def wanted(self) -> list[str]:
        return [name for names in self.roles.values() for name in names] + [self.id or ""]

    def settled(self) -> "_File":
        """Return a further file with the main one's options, or without those that do not fit."""
        files = [
            replace(self, options={**self.options, "sheet": sheet, "separator": separator})
            for sheet in dict.fromkeys([self.options.get("sheet"), None])
            for separator in dict.fromkeys([self.options.get("separator"), None])
        ]
        return max(files, key=_File._columns_found) if len(files) > 1 else self

    def read(self, optional: Sequence[str] = (), rest: bool = False) -> pd.DataFrame:
        header = self._header() if self.rename else set()
        spelled = {name: self._in_file(name, header) for name in (*self.wanted, *optional)}
        roles: Any = {kind: [spelled[name] for name in self.roles[kind]] for kind in self.roles}
        frame = read_table(
            self.path,
            **roles,
            optional=[spelled[name] for name in optional],
            identifier=self.id and spelled[self.id],
            rest=rest,
            **self.options,
        )
        frame.columns = pd.Index([self.rename.get(name, name) for name in frame])
        if frame.columns.has_duplicates:
            raise InputError("After `rename`, two columns have the same name.")
        if self.id is not None:
            _require_unique(frame[IDENTIFIERS], f"Column {self.id!r} of {self.name}")
        return frame

    def _in_file(self, name: str, header: set[str]) -> str:
        old = [old for old, new in self.rename.items() if new == name]
        spellings = old if old and self.is_alone else [*old, name]
        return next((each for each in spellings if fold(each) in header), spellings[0])

    def _header(self) -> set[str]:
        wanted = [self._in_file(name, set()) for name in self.wanted if name]
        options: dict[str, Any] = {key: self.options.get(key) for key in FILE_OPTIONS}
        return set(map(fold, column_names(self.path, wanted=wanted, **options)))

    def _columns_found(self) -> int:
        with suppress(InputError):
            header = self._header()
            return sum(fold(self._in_file(name, header)) in header for name in self.wanted)
        return 0


def _require_unique(identifiers: pd.Series, column: str) -> None:
    index = identifiers.index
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


def _with_unlabelled(
    files: Sequence[_File], frames: Sequence[pd.DataFrame], labelled: Sequence[str]
) -> pd.DataFrame:
    first, second = frames
    place = "line" if {frame.index.name for frame in frames} == {"line"} else "row"
    keys = [str(file.path) for file in files]
    index = pd.concat([frame[[]] for frame in frames], keys=keys, names=["file", place]).index
    names = dict.fromkeys([*first, *second])
    table = pd.DataFrame({name: _stacked(name, files, frames) for name in names}).set_axis(index)

    # For each row of the second table, the same row's position in the first, or −1.
    twins = np.full(len(second), -1)
    if files[0].id is not None:
        twins = pd.Index(first[IDENTIFIERS]).get_indexer(second[IDENTIFIERS])
    again = np.flatnonzero(twins >= 0)
    for name in second:
        in_main, in_other = table[name].iloc[twins[again]], table[name].iloc[len(first) + again]
        if len(again):
            _require_agreement(name, in_main, in_other, second[IDENTIFIERS].iloc[again], files)
        if name in labelled:
            is_new = _is_label(second[name])
            is_new[again] &= in_main.isna().to_numpy()
            if is_new.any():
                raise InputError(
                    f"The unlabelled table {files[1].name} has {is_new.sum():,} values of "
                    f"{name!r}, the first in {describe_row(second.index, int(is_new.argmax()))}. "
                    "Move those rows to the main table."
                )
    return table[np.r_[np.ones(len(first), bool), twins < 0]] if len(again) else table


def _with_labels(
    table: pd.DataFrame, main: _File, source: _File, labelled: Sequence[str]
) -> pd.DataFrame:
    # Of several labelled columns, some may be in the main table alone.
    has_labels = [name for name in labelled if name in table and table[name].count()]
    given = source.read(has_labels if len(labelled) > 1 else ())
    if not given.columns.isin(labelled).any():
        raise InputError(f"{source.name} has none of the labelled columns, {listing(labelled)}.")
    rows = pd.Index(table[IDENTIFIERS]).get_indexer(given[IDENTIFIERS])
    if len(unknown := given[IDENTIFIERS][rows < 0]):
        raise InputError(
            f"{source.name} has the unknown identifier {quote(unknown.iloc[0])} in "
            f"{describe_row(unknown.index, 0)}{first_of(len(unknown), 'such rows')}: no row of "
            f"{main.name} has it in column {main.id!r}. Correct it, or remove the row."
        )
    for name in filter(given.__contains__, labelled):
        both = _stacked(name, [main, source], [table, given])
        in_main, in_other = both.iloc[rows], both.iloc[len(table) :]
        in_main = in_main.where(_is_label(in_main))
        _require_agreement(name, in_main, in_other, given[IDENTIFIERS], [main, source])
        taken, is_given = np.arange(len(table)), in_other.notna().to_numpy()
        taken[rows[is_given]] = len(table) + np.flatnonzero(is_given)
        table = table.assign(**{name: both.iloc[taken].set_axis(table.index)})
    return table


def _is_label(values: pd.Series) -> np.ndarray:
    """Mark the cells that hold a label, and neither a blank nor a word such as R's NA."""
    distinct = values.unique() if values.dtype.kind == "O" else ()
    marks = [each for each in distinct if str(each).lower() in NO_ANSWER_WORDS]
    return (values.notna() & ~values.isin(marks)).to_numpy(copy=True)


def _stacked(name: str, files: Sequence[_File], frames: Sequence[pd.DataFrame]) -> pd.Series:
    """Join one column of each frame end to end, in one type. A frame without it gives blanks."""
    held = {k: frame[name] for k, frame in enumerate(frames) if name in frame}
    held = {k: part for k, part in held.items() if part.count()} or dict([held.popitem()])
    if len({part.dtype.kind == "f" for part in held.values()}) > 1:
        # A code such as 7 is a number in a file that happens to lack 007 or "other".
        for k, part in held.items():
            if part.dtype.kind == "f" and part.index.nlevels == 1:
                held[k] = replace(files[k], roles={"labels": [name]}).read()[name]
    if len({part.dtype for part in held.values()}) > 1:
        ordered = [part.cat.categories for part in held.values() if part.dtype == "category"]
        declared = [spell(level) for levels in ordered for level in levels]
        held = {k: pd.Series(as_text(part), dtype=TEXT) for k, part in held.items()}
        if declared:
            seen = sorted({level for part in held.values() for level in part.dropna().unique()})
            kind = pd.CategoricalDtype(list(dict.fromkeys(declared + seen)))
            held = {k: part.astype(kind) for k, part in held.items()}
    blank = next(iter(held.values())).iloc[:0].reset_index(drop=True)
    parts = [held[k] if k in held else blank.reindex(range(len(f))) for k, f in enumerate(frames)]
    whole = pd.concat(parts, ignore_index=True)
    is_group = name in files[0].roles["labels"] and name not in files[0].roles["numbers"]
    return to_labels(whole, name) if is_group else whole


def _require_agreement(
    name: str, in_main: pd.Series, in_other: pd.Series, ids: pd.Series, files: Sequence[_File]
) -> None:
    """Refuse two files that give different values for the same row."""
    both = np.flatnonzero(in_main.notna().to_numpy() & in_other.notna().to_numpy())
    left, right = in_main.iloc[both].to_numpy(), in_other.iloc[both].to_numpy()
    agree = left == right
    if in_main.dtype.kind == "f":
        # Whole numbers are exact in any format, however large.
        is_rounded = (left != np.round(left)) | (right != np.round(right))
        agree = np.isclose(left, right, rtol=_SAME_NUMBER * is_rounded, atol=0)
    if len(conflicts := both[~agree]):
        at = conflicts[0]
        raise InputError(
            f"The files disagree on {name!r} for the identifier {quote(ids.iloc[at])}"
            f"{first_of(len(conflicts), 'such rows')}: {files[0].name} has "
            f"{quote(spell(in_main.iloc[at]))} and {files[1].name} has "
            f"{quote(spell(in_other.iloc[at]))}. Correct one, or check that {files[0].id!r} names "
            "the same rows in both."
        )
