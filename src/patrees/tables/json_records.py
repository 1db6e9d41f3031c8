"""JSON Lines, and JSON documents that hold a table by rows or by columns."""

import json
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from patrees.tables.names import count_found, fold
from patrees.tables.source import TableFile
from patrees.tables.table import OpenTable, choose_part, place_index

Record = dict[str, Any]


class _Repeated(tuple[Any, ...]):
    """The values of a key that an object has twice, which matters only if the key is used."""


class JsonTable(OpenTable):
    """The json module parses it, since pyarrow refuses a column that mixes numbers with "NA"."""

    def __init__(self, file: TableFile) -> None:
        self._file, self._wanted = file, file.wanted
        self._decoder = json.JSONDecoder(object_pairs_hook=_as_object)
        self._parents = _parents(list(map(fold, file.wanted)))
        self._listed = self._document_records() if self._is_one_document() else None
        self._place = "line" if self._listed is None else "row"
        # Unlabelled records may lack the outcome's key, so every record counts towards the header.
        layouts = dict.fromkeys(tuple(record) for _, record in self._records())
        keys = dict.fromkeys(key for layout in layouts for key in layout)
        # A key that is only ever null in place of a nested object is no column.
        if empty := _parents(keys).intersection(keys):
            for _, record in self._records():
                empty = {key for key in empty if record.get(key) is None}
        self._spellings = _group_spellings([key for key in keys if key not in empty], layouts)
        self.names = [spellings[0] for spellings in self._spellings]

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        columns: dict[int, list[Any]] = {position: [] for position in positions}
        places = []
        for place, record in self._records():
            places.append(place)
            for position, column in columns.items():
                for key in self._spellings[position]:
                    if (cell := record.get(key)) is not None:
                        break
                if type(cell) is _Repeated:
                    raise self._file.error(
                        f"has the duplicate key {key!r} in {self._place} {place}. Give one value."
                    )
                column.append(cell)
        index = place_index(np.array(places, dtype=np.int64), self._place)
        yield from (pd.Series(columns.pop(position), index, dtype=object) for position in positions)

    def _is_one_document(self) -> bool:
        """Tell whether the file is one list or object, rather than an object on each line."""
        with self._file.open_text() as text:
            first, *others = islice(filter(None, (line.strip("\ufeff \t\r\n") for line in text)), 2)
        is_unfinished = first.startswith("{") and first.endswith(("{", "[", ","))
        return first.startswith("[") or is_unfinished or not others

    def _document_records(self) -> list[Any]:
        """Return the table in a document: of several, the outermost with the wanted columns."""
        with self._file.open_text() as text:
            document = self._parse(text.read(), 1)
        if isinstance(document, list):
            return document
        tables = dict(self._tables_in(document, ""))
        if "" in tables or not tables:
            return tables.get("", [document])

        def rank(name: str) -> tuple[int, int]:
            keys = {key for row in tables[name] if isinstance(row, dict) for key in self._flat(row)}
            return count_found(self._wanted, keys), -name.count(".")

        return tables[choose_part(self._file, "list", tables, rank)]

    def _tables_in(self, value: Any, name: str) -> Iterator[tuple[str, list[Any]]]:
        """Yield the dotted name and the records of each table within a value."""
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield name, value
        elif isinstance(value, dict) and (records := self._as_records(value)):
            yield name, records
        elif isinstance(value, dict):
            for key, inner in value.items():
                yield from self._tables_in(inner, f"{name}.{key}" if name else key)

    def _as_records(self, table: Record) -> list[Record]:
        """Return the rows of an object that is a table itself, in the forms that pandas writes."""
        parts = list(table.values())
        if isinstance(table.get("columns"), list) and isinstance(table.get("data"), list):
            names, rows = list(map(str, table["columns"])), table["data"]
            if all(isinstance(row, list) and len(row) == len(names) for row in rows):
                return [_as_object(list(zip(names, row, strict=True))) for row in rows]
        if not self._has_wanted_key(table):
            are_rows = all(isinstance(part, dict) for part in parts)
            return parts if are_rows and any(map(self._has_wanted_key, parts)) else []
        if all(isinstance(part, dict) for part in parts):
            index = dict.fromkeys(row for part in parts for row in part)
            return [{name: table[name].get(row) for name in table} for row in index]
        are_lists = all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts)
        if are_lists and not any(isinstance(cell, dict) for part in parts for cell in part[:1]):
            return [dict(zip(table, row, strict=True)) for row in zip(*parts, strict=True)]
        return []

    def _has_wanted_key(self, record: Record) -> bool:
        return count_found([*self._wanted, *self._parents], record) > 0

    def _records(self) -> Iterator[tuple[int, Record]]:
        """Yield each record, flattened, with its line or row."""
        values = self._lines() if self._listed is None else enumerate(self._listed, 1)
        for count, (place, record) in enumerate(values, 1):
            self._file.check_rows(count)
            if not isinstance(record, dict):
                raise self._file.error(
                    f'has no JSON object in {self._place} {place}. Write a row as {{"y": 1, …}}.'
                )
            yield place, self._flat(record)

    def _lines(self) -> Iterator[tuple[int, Any]]:
        with self._file.open_text() as text:
            for number, line in enumerate(text, 1):
                if line.strip():
                    yield number, self._parse(line, number)

    def _flat(self, record: Record) -> Record:
        """Return a record with its nested objects as columns such as human.score."""
        if {dict, list, _Repeated}.isdisjoint(map(type, record.values())):
            return record
        return _as_object([cell for key in record for cell in self._cells(key, record[key])])

    def _cells(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from self._cells(f"{name}.{key}", inner)
        elif type(value) is _Repeated or (type(value) is list and fold(name) in self._parents):
            for item in value:
                yield from self._cells(name, item)
        else:
            yield name, value

    def _parse(self, text: str, line: int) -> Any:
        try:
            return self._decoder.decode(text.removeprefix("\ufeff").rstrip())
        except json.JSONDecodeError as error:
            line, detail = line + error.lineno - 1, error.msg
        except (ValueError, RecursionError) as error:
            detail = str(error)
        raise self._file.error(
            f"has invalid JSON in line {line} ({detail}). "
            "Write one complete object on each line, or one list of objects."
        )


def _as_object(pairs: list[tuple[str, Any]]) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1:
                record[key] = _Repeated(value for name, value in pairs if name == key)
    return record


def _parents(names: Collection[str]) -> set[str]:
    """Return a and a.b for the name a.b.c."""
    return {name[:end] for name in names for end, mark in enumerate(name) if mark == "."}


def _group_spellings(all_keys: list[str], layouts: Collection[tuple[str, ...]]) -> list[list[str]]:
    """Return each column's keys: "Score" and "score" are one column, unless a record has both."""
    alike: dict[str, list[str]] = {}
    for key in all_keys:
        alike.setdefault(fold(key), []).append(key)
    columns = []
    for keys in alike.values():
        are_distinct = len(keys) > 1 and any(len({*keys} & {*layout}) > 1 for layout in layouts)
        columns.extend([[key] for key in keys] if are_distinct else [keys])
    return columns
