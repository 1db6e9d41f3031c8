"""Bytes become text: the encodings that are detected, and those that the user names."""

import io
import sys

import pandas as pd
import pyreadstat
import pytest

import patrees
from patrees import InputError
from patrees.cli import main
from patrees.study.stages import prepare
from patrees.tables.reader import read_table
from patrees.tables.source import BLOCK_SIZE

# In GBK, 女 by itself is also valid UTF-8, whereas 男 and 好的 are not.
PEOPLE = pd.DataFrame(
    {
        "y": [1, 3, 5, 9] * 10,
        "f": 0,
        "sex": ["男", "男", "女", "女"] * 10,
        "note": ["", "", "", "好的"] * 10,
    }
)
MEANS = {"男": 2, "女": 7}


def means(path, **options):
    results = patrees.mean("y", "f", by="sex", data=path, method="classical", **options)
    return {group: result.estimate for group, result in results.items()}


@pytest.fixture
def gbk(tmp_path):
    PEOPLE.to_csv(tmp_path / "people.csv", index=False, encoding="gbk")
    return tmp_path / "people.csv"


def test_the_encoding_is_a_keyword(gbk):
    assert means(gbk, encoding="gbk") == pytest.approx(MEANS)


def test_the_encoding_is_a_flag(gbk, capsys):
    flags = "--outcome y --prediction f --by sex --method classical --format csv --encoding GBK"
    assert main(["mean", str(gbk), *flags.split()]) == 0
    shown = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert dict(zip(shown.group, shown.estimate, strict=True)) == pytest.approx(MEANS)


def test_the_encoding_is_a_studys_key(gbk):
    study = {"study": "s", "data": str(gbk), "outcome": "y", "prediction": "f", "by": "sex"}
    outputs = [gbk.with_name("out.parquet"), gbk.with_name("out.json")]
    prepare.run(study | {"needs_truth": True, "encoding": "gbk"}, [], outputs)
    assert list(pd.read_parquet(outputs[0]).sex) == list(PEOPLE.sex)


@pytest.mark.parametrize("name", ["klingon", "base64", "", 8])
def test_an_unknown_encoding_is_refused(gbk, name):
    with pytest.raises(InputError, match="no text encoding"):
        means(gbk, encoding=name)


def test_a_table_in_memory_has_no_encoding():
    with pytest.raises(InputError, match="encoding needs data to be a path"):
        means(PEOPLE, encoding="gbk")


def groups_in(tmp_path, content, **options):
    (tmp_path / "table").write_bytes(content)
    return list(read_table(tmp_path / "table", groups=["g"], **options).g)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_an_unnamed_encoding_splits_no_group(tmp_path, form):
    lines = PEOPLE.to_json(orient="records", lines=True, force_ascii=False)
    (tmp_path / "t").write_bytes((PEOPLE.to_csv() if form == "csv" else lines).encode("gbk"))
    assert sorted(means(tmp_path / "t").values()) == pytest.approx([2, 7])
    assert means(tmp_path / "t", encoding="gbk") == pytest.approx(MEANS)


def test_one_encoding_holds_throughout_a_long_file(tmp_path):
    content = "y,g\n" + f"1.{'0' * 100},女\n" * (BLOCK_SIZE // 100) + "2,男\n1,女\n"
    assert len(set(groups_in(tmp_path, content.encode("gbk")))) == 2


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("rows_above", [0, BLOCK_SIZE // 100])
def test_detected_encodings_however_late_the_first_accent(tmp_path, encoding, rows_above):
    names = ["Ávila", "5 €", "“café”"]
    content = "y,g\n" + f"1.{'0' * 100},a\n" * rows_above + "".join(f"2,{n}\n" for n in names)
    assert groups_in(tmp_path, content.encode(encoding))[-3:] == names


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("shift", range(4))
def test_a_character_may_straddle_two_blocks(tmp_path, encoding, shift):
    name = "😀" * 1000
    content = f"y,g\n{'1' * shift}1,{name}\n" + f"1,{name}\n" * 300
    assert set(groups_in(tmp_path, content.encode(encoding))) == {name}


def test_a_file_that_mixes_encodings_is_read_in_one(tmp_path):
    content = "y,g\n1,café\n".encode() + "1,café\n".encode("cp1252")
    assert groups_in(tmp_path, content) == ["cafÃ©", "café"]


def test_a_code_page_may_use_the_bytes_that_windows_1252_lacks(tmp_path):
    content = "y,g\n1,はい、\n2,いいえ\n3,はい、\n".encode("shift_jis")
    first, second, third = groups_in(tmp_path, content)
    assert first == third != second


def test_windows_1252_is_left_as_it_is(tmp_path):
    names = ["“LE CAFÉ”", "IRMÃ DE", "it’s", "Škoda"]
    content = "y,g\n" + "".join(f"1,{name}\n" for name in names)
    assert groups_in(tmp_path, content.encode("cp1252")) == names


@pytest.mark.parametrize("name", ["charset=latin-1 é", "57.21 €", "≥65"])
def test_utf8_is_preferred_to_an_encoding_that_also_fits(tmp_path, name):
    assert groups_in(tmp_path, f"y,g\n1,{name}\n2,Škoda\n".encode()) == [name, "Škoda"]


def test_valid_utf8_is_never_mended(tmp_path):
    assert groups_in(tmp_path, "y,g\n1,cafÃ©\n2,café\n".encode()) == ["cafÃ©", "café"]


def test_a_wrong_encoding_is_named(gbk):
    with pytest.raises(InputError, match=r"not in utf-8.*--encoding"):
        means(gbk, encoding="utf8")


def test_the_encoding_must_apply_to_one_of_the_files(tmp_path):
    PEOPLE.drop(columns="y").to_parquet(tmp_path / "all", index=False)
    with pytest.raises(InputError, match="Leave out the encoding option"):
        means(tmp_path / "all", encoding="gbk")
    people = PEOPLE.assign(name=[f"人{row}" for row in range(40)])
    people.drop(columns="y").to_parquet(tmp_path / "all")
    people.to_csv(tmp_path / "labels", encoding="gbk")
    joined = means(tmp_path / "all", encoding="gbk", id="name", labels_from=tmp_path / "labels")
    assert joined == pytest.approx(MEANS)


def test_stata_13_may_hold_utf8(tmp_path):
    path = str(tmp_path / "t.dta")
    labels = {"code": {1: "北京", 2: "é"}}
    table = pd.DataFrame({"g": ["北京", "é"], "code": [1, 2]})
    pyreadstat.write_dta(table, path, version=13, variable_value_labels=labels)
    for encoding in (None, "utf-8"):
        found = read_table(path, groups=["g", "code"], encoding=encoding)
        assert list(found.g) == list(found.code) == ["北京", "é"]
    # The second byte of Á is no character in Windows-1252.
    pyreadstat.write_dta(pd.DataFrame({"g": ["Ávila"]}), path, version=13)
    assert list(read_table(path, groups=["g"]).g) == ["Ávila"]
    pd.DataFrame({"g": ["Ávila", "Köln"]}).to_stata(path, version=117)
    assert list(read_table(path, groups=["g"]).g) == ["Ávila", "Köln"]


def test_a_sas_transport_file_may_hold_windows_1252(tmp_path):
    path = tmp_path / "t.xpt"
    pyreadstat.write_xport(pd.DataFrame({"g": ["cafX"]}), str(path), column_labels=["cafX"])
    content = path.read_bytes().replace(b"cafX", b"caf\xe9")
    assert groups_in(tmp_path, content, encoding="latin-1") == ["café"]
    with pytest.raises(InputError, match="--encoding"):
        groups_in(tmp_path, content)


@pytest.mark.parametrize(("form", "read"), [("csv", pd.read_csv), ("json", pd.read_json)])
def test_output_for_programs_is_utf8_on_any_console(tmp_path, monkeypatch, form, read):
    PEOPLE.replace({"男": "北京", "女": "é"}).to_csv(tmp_path / "t.csv")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output := io.BytesIO(), "cp1252"))
    flags = f"--outcome y --prediction f --by sex --method classical --format {form}"
    assert main(["mean", str(tmp_path / "t.csv"), *flags.split()]) == 0
    assert set(read(io.StringIO(output.getvalue().decode("utf-8"))).group) == {"北京", "é"}
