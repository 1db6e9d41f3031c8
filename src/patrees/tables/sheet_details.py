"""What calamine leaves out of a sheet: failed formulas, which it reads as blanks, and merges."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree

_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")
_ODS_DETAIL = re.compile(rb""":formula=|value-type=["']error|rows-spanned""")
_ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_UNCALCULATED = "#UNCALCULATED!"
_UNKNOWN_ERROR = "#ERROR!"


class Detail(NamedTuple):
    """A cell, placed from 0, that shows an `error` or is merged over `height` rows."""

    row: int
    column: int
    error: str = ""
    height: int = 1


def details_of(workbook: bytes, sheet: str) -> Iterator[Detail]:
    """Yield each error and uncalculated formula, and in OpenDocument each merged cell."""
    if not workbook.startswith(b"PK"):
        return _in_xls(workbook, sheet)
    if content := _part(workbook, "content.xml"):
        return _in_ods(content, sheet)
    links = _links(workbook, "").values()
    main = next((path for kind, path in links if kind == "officeDocument"), "xl/workbook.xml")
    if main.endswith(".bin"):
        return _in_xlsb(workbook, sheet)
    sheets = ElementTree.fromstring(_part(workbook, main)).iterfind(".//{*}sheet")
    entry = next(entry for entry in sheets if entry.get("name") == sheet)
    _, path = _links(workbook, main)[_attributes(entry)["id"]]
    return _in_xlsx(_part(workbook, path))


def _in_xls(workbook: bytes, sheet: str) -> Iterator[Detail]:
    import xlrd

    options = {"logfile": io.StringIO(), "on_demand": True, "ignore_workbook_corruption": True}
    cells = xlrd.open_workbook(file_contents=workbook, **options).sheet_by_name(sheet)
    for row, column in product(range(cells.nrows), range(cells.ncols)):
        if cells.cell_type(row, column) == xlrd.XL_CELL_ERROR:
            code = cells.cell_value(row, column)
            yield Detail(row, column, xlrd.error_text_from_code.get(code, _UNKNOWN_ERROR))


def _in_xlsb(workbook: bytes, sheet: str) -> Iterator[Detail]:
    import pyxlsb
    import xlrd

    # pyxlsb gives an error as its code in hexadecimal.
    errors = {hex(code): text for code, text in xlrd.error_text_from_code.items()}
    with pyxlsb.open_workbook(io.BytesIO(workbook)) as book, book.get_sheet(sheet) as cells:
        for row in cells.rows(sparse=True):
            yield from (Detail(cell.r, cell.c, errors[cell.v]) for cell in row if cell.v in errors)


def _in_xlsx(content: bytes) -> Iterator[Detail]:
    if not _ERROR_OR_FORMULA.search(content):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element.iterfind("{*}c"):
            column = _column_of(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            value = cell.findtext("{*}v")
            # A formula that gives "" is a deliberate blank.
            is_calculated = bool(value) or (value == "" and cell.get("t") == "str")
            if cell.get("t") == "e":
                yield Detail(row, column, value or _UNKNOWN_ERROR)
            elif cell.find("{*}f") is not None and not is_calculated:
                yield Detail(row, column, _UNCALCULATED)
        element.clear()


def _in_ods(content: bytes, sheet: str) -> Iterator[Detail]:
    if not _ODS_DETAIL.search(content):
        return
    row, is_wanted = 0, False
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            is_wanted = _attributes(element).get("name") == sheet
        if event == "start" or not element.tag.endswith("}table-row"):
            continue
        if is_wanted:
            rows, column = int(_attributes(element).get("number-rows-repeated", 1)), 0
            for cell in element:
                columns = int(_attributes(cell).get("number-columns-repeated", 1))
                height = int(_attributes(cell).get("number-rows-spanned", 1))
                if (error := _ods_error(cell)) or height > 1:
                    for down, across in product(range(rows), range(columns)):
                        yield Detail(row + down, column + across, error, height)
                column += columns
            row += rows
        element.clear()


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


def _links(workbook: bytes, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the path of each part to which this one refers."""
    folder, name = posixpath.split(part)
    content = _part(workbook, posixpath.join(folder, "_rels", f"{name}.rels"))
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.get("Type", "")),
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in ElementTree.fromstring(content or b"<none/>")
    }


def _part(workbook: bytes, path: str) -> bytes:
    """Return a file of the archive, whose writer may have used another case or backslashes."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        return archive.read(names[path.lower()]) if path.lower() in names else b""


def _column_of(reference: str) -> int:
    """Return the position, from 0, of the column of a cell such as AB12."""
    letters = reversed(reference.rstrip("0123456789").upper())
    return sum((ord(letter) - ord("A") + 1) * 26**at for at, letter in enumerate(letters)) - 1
