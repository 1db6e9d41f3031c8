"""The files of Stata, SPSS and SAS, read by pyreadstat."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from patrees.tables.folders import sas_catalogue
from patrees.tables.source import Source
from patrees.tables.spelling import Notation
from patrees.tables.value_labels import labelled

_READERS = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "read_dta",
    rb"\$FL[23]@\(#\)": "read_sav",
    rb"(?s).{40}ASCII SPSS PORT FILE": "read_por",
    rb"\x00{12}\xc2\xea\x81\x60": "read_sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "read_xport",
}


def reader_for(head: bytes) -> str | None:
    return next((name for magic, name in _READERS.items() if re.match(magic, head)), None)


class ReadStatTable:
    """pyreadstat gives declared missing codes as missing."""

    def __init__(self, source: Source, reader: str) -> None:
        self._source, self._reader = source, reader
        _, header = self._read(metadataonly=True)
        self.names: list[str] = list(header.column_names)
        self.notation = Notation()
        self._rows = max(header.number_rows or 0, 0)
        source.check_rows(self._rows)

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        names = [self.names[position] for position in positions]
        self._source.check_size(8 * self._rows * len(names))
        frame, header = self._read(usecols=names)
        self._source.check_rows(len(frame))
        if len(frame) < self._rows:
            raise self._source.damaged(EOFError(f"{len(frame):,} of {self._rows:,} rows"))
        frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
        sets = header.value_labels | self._catalogue()
        for name in names:
            yield labelled(frame[name], sets.get(header.variable_to_label.get(name), {}))

    def _read(self, **options: Any) -> tuple[pd.DataFrame, Any]:
        import pyreadstat

        if self._source.encoding:
            options["encoding"] = self._source.encoding
        with self._plain_file() as path, self._parsing():
            frame, header = getattr(pyreadstat, self._reader)(str(path), **options)
        return frame, header

    def _catalogue(self) -> dict[str, Any]:
        import pyreadstat

        path = sas_catalogue(self._source.path)
        with self._parsing():
            return dict(pyreadstat.read_sas7bcat(str(path))[1].value_labels) if path else {}

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        from pyreadstat import PyreadstatError, ReadstatError

        try:
            yield
        except (PyreadstatError, ReadstatError, UnicodeError, OverflowError) as error:
            raise self._source.damaged(error) from error

    @contextmanager
    def _plain_file(self) -> Iterator[Path]:
        with self._source.open() as stream:
            if stream.seekable():
                yield self._source.path.absolute()
                return
            with tempfile.TemporaryDirectory() as folder:
                with Path(folder, "table").open("wb") as copy:
                    shutil.copyfileobj(stream, copy)
                yield Path(copy.name)
