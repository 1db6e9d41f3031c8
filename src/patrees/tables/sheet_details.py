"""What calamine leaves out of a sheet: failed formulas, which it reads as blanks, and merges."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree

# A cell's row and column from 0, the error that it shows, and how many rows it is merged over.
Detail = tuple[int, int, str, int]

_ERROR_TYPE = re.compile(rb"""( t=["'])e(["'][^<>]*>)""")
# A cell with a formula and no value. One that is typed as text gave "", a deliberate blank.
_FORMULA_ALONE = re.compile(
    rb"""<(\w+:|)c\b(?![^>]* t=["']str)(?=[^>]*?( r=\S\w+\S)|)[^>]*(?<!/)>\s*"""
    rb"<\1f\b[^>]*(?:/>|>[^<]*</\1f>)\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_ODS_DETAIL = re.compile(rb""":formula=|value-type=["']error|rows-spanned""")
_ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_UNCALCULATED = "#UNCALCULATED!"
_UNKNOWN_ERROR = "#ERROR!"


def with_errors_as_text(workbook: bytes) -> bytes:
    """Return a zipped workbook in which Excel's errors and uncalculated formulas are text cells."""
    as_text = rb'<\1c\2 t="str"><\1v>%b</\1v></\1c>' % _UNCALCULATED.encode()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as old,
        zipfile.ZipFile(copy := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            if name.lower().endswith(".xml") and re.search(rb"<(\w+:)?sheetData", part):
                part = _ERROR_TYPE.sub(rb"\1str\2", part)
                part = (
                    _FORMULA_ALONE.sub(as_text, part) if re.search(rb"[<:]f[ >/]", part) else part
                )
            new.writestr(name, part)
    return copy.getvalue()


def details_of(workbook: bytes, sheet: str) -> Iterator[Detail]:
    """Yield the errors of the other formats, and in OpenDocument each merged cell too."""
    if not workbook.startswith(b"PK"):
        yield from _in_xls(workbook, sheet)
    elif "content.xml" in (archive := zipfile.ZipFile(io.BytesIO(workbook))).namelist():
        yield from _in_ods(archive.read("content.xml"), sheet)
    elif "xl/workbook.bin" in archive.namelist():
        yield from _in_xlsb(workbook, sheet)


def _in_xls(workbook: bytes, sheet: str) -> Iterator[Detail]:
    import xlrd

    options = {"logfile": io.StringIO(), "on_demand": True, "ignore_workbook_corruption": True}
    cells = xlrd.open_workbook(file_contents=workbook, **options).sheet_by_name(sheet)
    for row, column in product(range(cells.nrows), range(cells.ncols)):
        if cells.cell_type(row, column) == xlrd.XL_CELL_ERROR:
            code = cells.cell_value(row, column)
            yield row, column, xlrd.error_text_from_code.get(code, _UNKNOWN_ERROR), 1


def _in_xlsb(workbook: bytes, sheet: str) -> Iterator[Detail]:
    import pyxlsb
    import xlrd

    # pyxlsb gives an error as its code in hexadecimal.
    errors = {hex(code): text for code, text in xlrd.error_text_from_code.items()}
    with pyxlsb.open_workbook(io.BytesIO(workbook)) as book, book.get_sheet(sheet) as cells:
        for row in cells.rows(sparse=True):
            yield from ((cell.r, cell.c, errors[cell.v], 1) for cell in row if cell.v in errors)


def _in_ods(content: bytes, sheet: str) -> Iterator[Detail]:
    if not _ODS_DETAIL.search(content):
        return
    tables = ElementTree.fromstring(content).iterfind(".//{*}spreadsheet/{*}table")
    table, row = next(each for each in tables if _attributes(each).get("name") == sheet), 0
    for element in table.iterfind(".//{*}table-row"):
        rows, column = int(_attributes(element).get("number-rows-repeated", 1)), 0
        for cell in element:
            columns = int(_attributes(cell).get("number-columns-repeated", 1))
            height = int(_attributes(cell).get("number-rows-spanned", 1))
            if (error := _ods_error(cell)) or height > 1:
                for down, across in product(range(rows), range(columns)):
                    yield row + down, column + across, error, height
            column += columns
        row += rows


def _ods_error(cell: ElementTree.Element) -> str:
    paragraph = cell.find("{*}p")
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    types = [value for key, value in cell.items() if key.endswith("}value-type")]
    is_formula = "formula" in _attributes(cell)
    if "error" in types or (is_formula and _ODS_ERROR.fullmatch(shown)):
        return shown or _UNKNOWN_ERROR
    return _UNCALCULATED if is_formula and not types and paragraph is None else ""


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}
