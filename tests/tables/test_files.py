"""One table, saved as people save it."""

import bz2
import gzip
import lzma
import pickle

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.tables.reader import read_table
from support.tables import scores

TABLE = scores(90, 45).round(4).replace({"topic": {"art": "café"}})
CLEAN = TABLE.to_csv(index=False)
EUROPEAN = TABLE.to_csv(index=False, sep=";", decimal=",")
HEADER, _, BODY = CLEAN.partition("\n")


def answer(data):
    return patrees.mean(
        "y", "f", data=data, features="x", by="topic", method="part(min_leaf=3)"
    ).to_frame()


def saved(tmp_path, content, name="table.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


TEXTS = {
    "clean": CLEAN,
    "semicolons": TABLE.to_csv(index=False, sep=";"),
    "tabs": TABLE.to_csv(index=False, sep="\t"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "Windows-1252": EUROPEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": "Reviews, May\n\n" + CLEAN,
    "padded title": "Reviews;;;\n;;;\n" + EUROPEAN,
    "separator hint": "sep=;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n\n", 5).replace("\n", "\n,,,\n", 2) + "\n\n",
    "spaced header": " Y , F,X ,TOPIC\n" + BODY,
    "saved index": TABLE.to_csv(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "JSON Lines": TABLE.to_json(orient="records", lines=True),
    **{
        f"blank as {word}": TABLE.to_csv(index=False, na_rep=word)
        for word in ("NA", "N/A", "NaN", "null")
    },
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_files_give_the_tables_answer(tmp_path, form):
    pd.testing.assert_frame_equal(answer(saved(tmp_path, TEXTS[form])), answer(TABLE))


@pytest.mark.parametrize("name", ["t.xlsx", "t.parquet", "t.npz", "t.csv.zip"])
def test_binary_files_give_the_tables_answer(tmp_path, name):
    path = tmp_path / name
    {
        "t.xlsx": lambda: TABLE.to_excel(path, index=False, startrow=2, startcol=1),
        "t.parquet": lambda: TABLE.to_parquet(path),
        "t.npz": lambda: np.savez(path, **{key: np.array(list(TABLE[key])) for key in TABLE}),
        "t.csv.zip": lambda: TABLE.to_csv(path, index=False),
    }[name]()
    before = path.read_bytes()
    pd.testing.assert_frame_equal(answer(path), answer(TABLE))
    assert path.read_bytes() == before


@pytest.mark.parametrize("groups", [["NA", "None", "null"], ["007", "07", "7"]])
def test_group_names_stay_text(tmp_path, groups):
    table = TABLE.replace({"topic": dict(zip(["café", "law", "maths"], groups, strict=True))})
    assert list(answer(saved(tmp_path, table.to_csv(index=False))).index) == groups


@pytest.mark.parametrize(("yes", "no"), [("yes", "no"), ("TRUE", "FALSE")])
def test_words_for_one_and_zero(tmp_path, yes, no):
    path = saved(tmp_path, f"y,f\n{yes},1\n{no},1\n{yes},1\n,1\n")
    assert patrees.mean("y", "f", data=path, method="classical").estimate == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("y,f\n1,2\n\nskip,3\n2,4\n", "'y' has 'skip' in line 4"),
        ("y,f\n1,2\n2,\n", "'f' has 1 missing value, in line 3"),
        ("y,f,y\n1,2,3\n", "duplicate column names: 'y'"),
        ("", "is empty"),
        ('// scores\n{"y": 1, "f": 2}\n', "invalid JSON in line 1"),
        ('```json\n[{"y": 1, "f": 2}]\n```', "invalid JSON in line 1"),
        ("y,f\n", "no rows of data"),
        ("1,2\n3,4\n", "no header"),
        ("<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
        ("y,f\n1,2\n3,4,5\n6,7\n", "line 3"),
        ('y,f,note\n1,2,"open\n3,4,x\n', "quote in line 2"),
        ("y,f,id\n1,2,a\n3,4,b\n4,6,Total\n", "ends with a summary"),
        ("y;f\n1.234;2.500\n3.456;7.250\n", "ambiguous"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-40], "cut off"),
        (pickle.dumps([1]), "never loaded"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_files_without_an_answer(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        patrees.mean("y", "f", data=saved(tmp_path, content))


def test_an_ambiguous_mark_can_be_settled(tmp_path):
    path = saved(tmp_path, "y;f\n1.234;2.500\n")
    assert [read_table(path, numbers=["y"], decimal=mark).y.iloc[0] for mark in ".,"] == [
        1.234,
        1234,
    ]


def test_an_npz_file_is_never_unpickled(tmp_path):
    np.savez(tmp_path / "t.npz", y=np.array([1, None], dtype=object), f=[1, 2])
    with pytest.raises(InputError, match="pickled"):
        patrees.mean("y", "f", data=tmp_path / "t.npz")


def test_sheets_and_failed_formulas(tmp_path):
    path = tmp_path / "t.xlsx"
    with pd.ExcelWriter(path) as book:
        TABLE.to_excel(book, sheet_name="May", index=False)
        TABLE.astype(object).replace({TABLE.y[0]: "=1/0"}).to_excel(
            book, sheet_name="June", index=False
        )
    with pytest.raises(InputError, match="several sheets"):
        read_table(path, numbers=["y"])
    assert read_table(path, numbers=["y"], sheet="may").y.count() == 45
    with pytest.raises(InputError, match="row 2"):
        read_table(path, numbers=["y"], sheet="June")
