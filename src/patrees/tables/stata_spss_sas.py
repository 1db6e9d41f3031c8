"""The files of Stata, SPSS and SAS, read by pyreadstat, for which declared codes are missing."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from patrees.core.errors import listing
from patrees.tables.folders import sas_catalogue
from patrees.tables.source import TableFile
from patrees.tables.table import OpenTable, by_row
from patrees.tables.text import decoded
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


class StatisticsTable(OpenTable):
    def __init__(self, file: TableFile) -> None:
        self._file = file
        self._reader = next(READERS[magic] for magic in READERS if re.match(magic, file.head))
        self._is_unstated = not file.encoding and re.match(_OLD_STATA, file.head)
        _, header = self._read(self._reader, file, metadataonly=True)
        self._stored_names, self._rows = header.column_names, max(header.number_rows or 0, 0)
        self.names = self._text(pd.Series(self._stored_names, dtype=object)).tolist()

    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        names = [self._stored_names[position] for position in positions]
        self._file.check_rows(self._rows, len(names))
        frame, header = self._read(self._reader, self._file, usecols=names)
        self._file.check_rows(len(frame))
        if len(frame) < self._rows:
            raise self._file.error("is damaged or cut off: it lacks rows. Download it again.")
        label_sets = header.value_labels
        if catalogue := sas_catalogue(self._file.path):
            label_sets |= self._read("read_sas7bcat", TableFile(catalogue))[1].value_labels
        for name in names:
            labels = label_sets.get(header.variable_to_label.get(name), {})
            yield labelled(by_row(self._text(frame[name])), self._text(pd.Series(labels)).to_dict())

    def _text(self, values: pd.Series) -> pd.Series:
        """Decode text of no stated encoding, whose bytes pyreadstat was told to pass as Latin-1."""
        if not self._is_unstated or pd.api.types.infer_dtype(values) != "string":
            return values
        cells = values.str.encode("latin-1")
        return cells.map(decoded(cells.dropna()))

    def _read(self, reader: str, file: TableFile, **options: Any) -> tuple[pd.DataFrame, Any]:
        import pyreadstat

        encoding = "iso-8859-1" if self._is_unstated else self._file.encoding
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
                    f"{listing(options.get('usecols', []))}. Correct it, or declare it as missing."
                ) from error
