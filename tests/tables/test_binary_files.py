"""What statistics packages and Excel's binary formats hold besides plain values."""

import gzip
import struct
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt

from patrees import InputError
from patrees.tables.reader import read_table


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
@pytest.mark.parametrize(
    ("labels", "numbers"),
    [
        ({-1: "N/A", 0: "No", 1: "Yes"}, [np.nan, 0, 1]),
        ({1: "Yes", 2: "No", 9: "Don't know"}, [1, 0, np.nan]),
        ({-9: "-9. Refused", 1: "poor", 5: "good"}, [np.nan, 1, 5]),
        ({0: "None", 1: "Mild", 2: "Severe"}, [0, 1, 2]),
        ({1: "Agree", 2: "Don't know", 3: "Disagree"}, [1, 2, 3]),
        ({1: "poor", 3: "Not applicable", 5: "good"}, [1, np.nan, 5]),
        ({0: "Answered", 1: "Refused"}, [0, 1]),
    ],
)
def test_a_code_that_is_labelled_as_no_answer_is_missing(tmp_path, write, labels, numbers):
    path = str(tmp_path / "t")
    write(pd.DataFrame({"y": list(labels)}), path, variable_value_labels={"y": labels})
    np.testing.assert_array_equal(read_table(path, numbers=["y"]).y, numbers)


def test_a_date_past_the_year_9999_is_named_and_matters_only_if_used(tmp_path):
    path = str(tmp_path / "t.sav")
    table = pd.DataFrame({"y": [1.0], "when": [1e12]})
    pyreadstat.write_sav(table, path, variable_format={"when": "DATE11"})
    assert list(read_table(path, numbers=["y"]).y) == [1]
    with pytest.raises(InputError, match=r"date outside the years 1 to 9999.*'when'"):
        read_table(path, others=["when"])


def r_text(*words):
    return f"16 {len(words)} " + " ".join(f"262153 {len(word)} {word}" for word in words)


def r_pairs(pairs):
    """A pairlist in R's text format, which holds a workspace or an object's attributes."""
    return " ".join(f"1026 1 262153 {len(k)} {k} {v}" for k, v in pairs.items()) + " 254"


def r_list(kind, **members):
    attributes = r_pairs({"names": r_text(*members), "class": r_text(kind)})
    return f"787 {len(members)} {' '.join(members.values())} {attributes}"


def workspace(**objects):
    return f"RDA2 A 2 262656 131840 {r_pairs(objects)} ".replace(" ", "\n").encode()


DATES = "782 2 4000000 Inf " + r_pairs({"class": r_text("Date")})
FRAME = r_list("data.frame", y="14 2 4 5", when=DATES)
# function() NULL, as R saves it without its source.
FUNCTION = "1027 253 254 254"


def test_a_data_frame_beside_a_function_and_a_model(tmp_path):
    model = r_list("lm", model=r_list("data.frame", y="14 1 4"), link=FUNCTION)
    (path := tmp_path / "t.RData").write_bytes(workspace(helper=FUNCTION, fit=model, d=FRAME))
    found = read_table(path, numbers=["y"], others=["when"])
    np.testing.assert_array_equal(found, [[4, 4_000_000], [5, np.nan]])
    assert len(read_table(path, numbers=["y"], sheet="fit$model")) == 1


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_r_object_that_cannot_be_parsed_has_a_remedy(tmp_path, pack):
    # A function of R's base namespace, as in the family of every glm.
    (path := tmp_path / "t.RData").write_bytes(pack(workspace(d=FRAME, link="1027 252 254 254")))
    with pytest.raises(InputError, match=r"cannot be read.*saveRDS"):
        read_table(path, numbers=["y"])


def test_r_text_of_no_stated_encoding(tmp_path):
    content = workspace(d=r_list("data.frame", g="16 1 9 4 caf\\351"))
    (path := tmp_path / "t.RData").write_bytes(content)
    assert list(read_table(path, groups=["g"]).g) == ["café"]
    assert list(read_table(path, groups=["g"], encoding="cp1251").g) == ["cafй"]


def write_xls(path, code):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Scores")
    for row, cell in enumerate(["y", 4]):
        sheet.write(row, 0, cell)
    for row, cell in enumerate(["f", 1, 2]):
        sheet.write(row, 1, cell)
    sheet.row(2).set_cell_error(0, code)
    book.save(path)


def write_xlsb(path, code):
    """The same sheet in the records of [MS-XLSB], which no Python library writes."""

    def record(kind, body=b""):
        start = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*start, len(body)]) + body

    def text(word):
        return struct.pack("<I", len(word)) + word.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if value is None:
            return record(3, place + bytes([code]))
        if isinstance(value, str):
            return record(8, place + text(value) + bytes(10))
        return record(5, place + struct.pack("<d", value))

    rows = b"".join(
        record(0, struct.pack("<I", row) + bytes(13)) + cell(0, y) + cell(1, f)
        for row, (y, f) in enumerate([("y", "f"), (4, 1), (None, 2)])
    )
    size = record(148, struct.pack("<4I", 0, 2, 0, 1))
    entry = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Scores"))

    def link(kind, target):
        kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        attributes = f'Id="rId1" Type="{kinds}/{kind}" Target="{target}"'
        return f"<Relationships><Relationship {attributes}/></Relationships>"

    with zipfile.ZipFile(path, "w") as book:
        book.writestr("_rels/.rels", link("officeDocument", "xl/workbook.bin"))
        book.writestr("xl/_rels/workbook.bin.rels", link("worksheet", "worksheets/sheet1.bin"))
        book.writestr("xl/workbook.bin", entry + record(144) + record(157) + record(132))
        book.writestr("xl/worksheets/sheet1.bin", size + record(145) + rows + record(146))


@pytest.mark.parametrize("write", [write_xls, write_xlsb])
def test_an_error_cell_is_refused_but_na_is_missing(tmp_path, write):
    write(path := tmp_path / "book", 0x07)
    assert list(read_table(path, numbers=["f"]).f) == [1, 2]
    with pytest.raises(InputError, match="'y' has '#DIV/0!' in row 3"):
        read_table(path, numbers=["y"])
    write(path, 0x2A)
    np.testing.assert_array_equal(read_table(path, numbers=["y", "f"]).y, [4, np.nan])
