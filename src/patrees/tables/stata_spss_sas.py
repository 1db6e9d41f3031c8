"""The files of Stata, SPSS and SAS, read by pyreadstat, for which declared codes are missing."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from patrees.core.errors import listing
from patrees.tables.folders import sas_catalogue
from patrees.tables.source import Source
from patrees.tables.table import Table, by_row
from patrees.tables.text import mended
from patrees.tables.value_labels import labelled

# pyreadstat's function for each format, by the format's first bytes.
READERS = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "read_dta",
    rb"\$FL[23]@\(#\)": "read_sav",
    rb"(?s).{40}ASCII SPSS PORT FILE": "read_por",
    rb"\x00{12}\xc2\xea\x81\x60": "read_sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "read_xport",
}
# Up to version 13, Stata states no encoding.
_OLD_STATA = rb"<stata_dta><header><release>117|[\x68-\x73]"


class StatisticsTable(Table):
    takes_encoding = True

    def __init__(self, source: Source, wanted: Sequence[str]) -> None:
        self._source = source
        self._reader = next(READERS[magic] for magic in READERS if re.match(magic, source.head))
        self._needs_mending = not source.encoding and re.match(_OLD_STATA, source.head)
        _, header = self._read(self._reader, source, metadataonly=True)
        self._stored_names, self._rows = header.column_names, max(header.number_rows or 0, 0)
        self.names = list(map(self._text, self._stored_names))
        source.check_rows(self._rows)

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        names = [self._stored_names[position] for position in positions]
        self._source.check_size(8 * self._rows * len(names))
        frame, header = self._read(self._reader, self._source, usecols=names)
        self._source.check_rows(len(frame))
        if len(frame) < self._rows:
            raise self._source.damaged(EOFError(f"{len(frame):,} of {self._rows:,} rows"))
        label_sets = header.value_labels
        if catalogue := sas_catalogue(self._source.path):
            label_sets |= self._read("read_sas7bcat", Source(catalogue))[1].value_labels
        for name in names:
            labels = label_sets.get(header.variable_to_label.get(name), {})
            values = frame[name].map(self._text) if frame[name].dtype.kind == "O" else frame[name]
            yield labelled(by_row(values), {code: self._text(labels[code]) for code in labels})

    def _text(self, value: Any) -> Any:
        return mended(value) if self._needs_mending and isinstance(value, str) else value

    def _read(self, reader: str, file: Source, **options: Any) -> tuple[pd.DataFrame, Any]:
        import pyreadstat

        encoding = "iso-8859-1" if self._needs_mending else self._source.encoding
        # An SPSS portable file has a character table of its own.
        if encoding and reader != "read_por":
            # These are iconv's spellings, as in EUC-KR.
            options["encoding"] = encoding.removesuffix("-sig").replace("_", "-")
        with file.open_seekable() as stream:
            content = stream if isinstance(stream, io.BytesIO) else str(file.path.absolute())
            try:
                return getattr(pyreadstat, reader)(content, **options)
            except OverflowError as error:
                raise file.error(
                    "has a date outside the years 1 to 9999 in one of the columns "
                    f"{listing(options.get('usecols', []))}. Correct it, declare it as missing, "
                    "or leave out its column."
                ) from error
            except (pyreadstat.PyreadstatError, pyreadstat.ReadstatError) as error:
                # Only the message tells one of ReadStat's errors from another.
                if re.search("encoding|character set", str(error)):
                    raise self._source.undecodable() from error
                is_sound = "support" in str(error)
                raise (file.unsupported(error) if is_sound else file.damaged(error)) from error
