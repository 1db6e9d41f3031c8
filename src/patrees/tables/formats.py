"""Telling a file's format from its first bytes."""

import re
import zipfile
from typing import Any

from patrees.tables.arrow import FeatherTable
from patrees.tables.delimited import DelimitedTable
from patrees.tables.json_records import JsonTable
from patrees.tables.npz import NpzTable
from patrees.tables.parquet import ParquetTable
from patrees.tables.r_data import RTable
from patrees.tables.source import ZIP_MAGIC, TableFile
from patrees.tables.stata_spss_sas import READERS, StatisticsTable
from patrees.tables.table import OpenTable
from patrees.tables.workbook import WorkbookTable

_SAVE_AS = "Save the table as CSV, Excel, Parquet, JSON Lines or .npz."
# Each pattern gives the class that reads such a file, or the complaint about it.
Formats = dict[Any, type[OpenTable] | str]

# These leave no encoding for a user to name.
SELF_DESCRIBING = (WorkbookTable, ParquetTable, FeatherTable, NpzTable)
_BY_FIRST_BYTES: Formats = {
    rb"\xd0\xcf\x11\xe0": WorkbookTable,
    rb"PAR1\x15": ParquetTable,
    rb"ARROW1\0\0|FEA1\0\0\0\0|\xff\xff\xff\xff": FeatherTable,
    rb"RD[XAB][23]\r?\n[XAB]\r?\n": RTable,
    rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n": RTable,
    **dict.fromkeys(READERS, StatisticsTable),
    rb"%PDF-": f"is a PDF document. {_SAVE_AS}",
    rb"\x93NUMPY": "is a single array without column names. Save named arrays with numpy.savez.",
    rb"\x80[\x02-\x05]": f"is a pickle, which is never loaded because it can run code. {_SAVE_AS}",
    rb"(?s).{257}ustar[\x00 ]": "is a tar archive. Unpack it and name the table.",
}
_BY_ZIP_MEMBER: Formats = {
    r"word/document\.xml|ppt/presentation\.xml": f"is a Word or PowerPoint document. {_SAVE_AS}",
    r"_rels/\.rels|xl/workbook\.|content\.xml": WorkbookTable,
    r".*\.npy$": NpzTable,
}
_BY_FIRST_LINES: Formats = {
    r"(?is)\s*(<\?xml.*?>\s*)?<(!doctype html|!--|(html|head|body|table|meta|script|div|h1)\b)": (
        "is a web page (HTML), not a table. Download the file itself, not the page that shows it."
    ),
    r"\s*<\?xml": f"is an XML document. {_SAVE_AS}",
    r"version https://git-lfs": "is a Git LFS pointer. Fetch its content with `git lfs pull`.",
    r"""((```|//).*\n)*\s*(\{\s*["'}]|\[\s*[\[{\]])""": JsonTable,
    # Records below a stray line or two, which is then reported as such.
    r'(.*\n){1,3}\{\s*"[^"\n]*"\s*:.*\}\s*\n': JsonTable,
}


def format_of(file: TableFile) -> type[OpenTable]:
    """Return the class that reads a file. One that is no table is refused for what it is."""
    if file.path.is_dir():
        return ParquetTable
    if re.match(ZIP_MAGIC, file.head):
        with file.open_seekable() as stream:
            members = file.members(zipfile.ZipFile(stream))
        found = _look_up(_BY_ZIP_MEMBER, *members) or "is an archive within an archive. Unpack it."
    else:
        found = _look_up(_BY_FIRST_BYTES, file.head) or DelimitedTable
    if found is DelimitedTable:
        found = _look_up(_BY_FIRST_LINES, file.first_lines[:4096]) or found
    if isinstance(found, str):
        raise file.error(found)
    return found


def _look_up(formats: Formats, *clues: str | bytes) -> type[OpenTable] | str | None:
    return next((formats[key] for key in formats for clue in clues if re.match(key, clue)), None)
