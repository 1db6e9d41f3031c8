"""Identifiers, labels in a file of their own, and flags that are given twice."""

import json
from pathlib import Path

import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.cli import main
from patrees.study.config import layout
from patrees.study.stages import prepare
from patrees.tables.joining import read_joined
from support.runs import make_plan

ROWS = pd.DataFrame({"id": range(1, 11), "f": [1, 3, 2, 4, 1, 2, 3, 4, 5, 6]})
LABELS = pd.DataFrame({"id": [4, 2, 1, 3], "y": [4, 2, 1, 3]})
BY_HAND = pytest.approx([3.5, 1.967826, 5.032174])
ASK = ["--outcome", "y", "--prediction", "f", "--method", "ppi", "--format", "json"]
JOIN = ["rows.csv", "--id", "id", "--labels-from", "labels.csv"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.to_csv("rows.csv", index=False)
    LABELS.to_csv("labels.csv", index=False)


@pytest.fixture
def answer(capsys):
    def run(*arguments):
        status = main(["mean", *ASK, *arguments])
        out, err = capsys.readouterr()
        if status:
            return err
        return [json.loads(out)[0][name] for name in ("estimate", "lower", "upper")]

    return run


@pytest.mark.parametrize("spelling", [int, float, str, "{:.1f}".format])
@pytest.mark.parametrize("form", ["csv", "parquet", "excel"])
def test_identifiers_match_across_formats(answer, spelling, form):
    name = f"labels.{form.replace('excel', 'xlsx')}"
    getattr(LABELS.assign(id=LABELS.id.map(spelling)), f"to_{form}")(name, index=False)
    assert answer(*JOIN[:-1], name) == BY_HAND


def test_python_joins_a_path_and_refuses_a_frame():
    keys = {"id": "id", "labels_from": "labels.csv", "method": "ppi"}
    assert patrees.mean("y", "f", data="rows.csv", **keys).estimate == pytest.approx(3.5)
    with pytest.raises(InputError, match="need data to be a path"):
        patrees.mean("y", "f", data=ROWS, **keys)


@pytest.mark.parametrize(
    ("file", "line", "message"),
    [
        ("labels.csv", "007,1", "unknown identifier '007' in line 6"),
        ("labels.csv", "2.0,2", "repeats the identifier '2', in line 3 and line 6"),
        ("labels.csv", ",2", "no identifier in line 6"),
        ("rows.csv", "9,5", "repeats the identifier '9'"),
    ],
)
def test_a_bad_identifier_is_named(answer, file, line, message):
    Path(file).write_text(Path(file).read_text() + line + "\n")
    assert message in answer(*JOIN)


def test_labels_need_an_identifier(answer):
    assert "--id" in answer("rows.csv", "--labels-from", "labels.csv")


def test_a_pilots_labels_are_kept_and_must_agree(answer):
    ROWS.assign(y=pd.Series([1, 2, 3])).to_csv("rows.csv", index=False)
    Path("labels.csv").write_text("id,y\n4,4\n2,2\n1,\n")
    assert answer(*JOIN) == BY_HAND
    Path("labels.csv").write_text("id,y\n4,4\n2,5\n")
    assert "disagree on 'y' for the identifier '2'" in answer(*JOIN)


def test_a_row_in_both_tables_counts_once(answer):
    LABELS.merge(ROWS).to_csv("checked.csv", index=False)
    both = ["checked.csv", "--unlabelled", "rows.csv", "--id", "id"]
    assert answer(*both) == BY_HAND
    ROWS[:2].to_csv("first.csv", index=False)
    assert answer("first.csv", *both[1:], "--labels-from", "labels.csv") == BY_HAND
    ROWS[4:].assign(id=range(1, 7)).to_csv("rows.csv", index=False)
    assert "disagree on 'f' for the identifier '2'" in answer(*both)


def test_each_file_may_have_its_own_sheet_and_separator(answer):
    ROWS.to_csv("rows.csv", index=False, sep="^")
    assert answer(*JOIN, "--separator", "^") == BY_HAND
    assert "one ASCII mark" in answer(*JOIN, "--separator", ";;")
    with pd.ExcelWriter("book.xlsx") as book:
        for name, table in {"old": ROWS * 2, "new": ROWS, "checked": LABELS}.items():
            table.to_excel(book, sheet_name=name, index=False)
    assert answer("book.xlsx", *JOIN[1:-1], "book.xlsx", "--sheet", "new") == BY_HAND


def test_several_columns_of_any_kind_are_joined():
    Path("rows.csv").write_text("id,kind,code\na,7,7\nb,,\nc,,\n")
    Path("labels.csv").write_text("id,kind,code,x\nc,NA,007,0.5\na,7,,\n")
    names = ["kind", "code", "x"]
    keys = {"id": "id", "labels_from": "labels.csv", "labelled": names}
    table = read_joined("rows.csv", groups=names[:1], others=names[1:], **keys)
    assert table.fillna({"kind": "-", "code": "-", "x": 0}).to_dict("list") == {
        "kind": ["7", "-", "NA"],
        "code": ["7", "-", "007"],
        "x": [0, 0, 0.5],
    }


def study(**keys):
    base = {"data": "rows.csv", "outcome": "y", "prediction": "f", "id": "id"}
    return make_plan(studies={"s": base | {"labels_from": "labels.csv"} | keys}).study("s")


def prepared(study, tag=""):
    prepare.run(study.prepare_settings(tag), [], [Path("t.parquet"), Path("t.json")])
    return pd.read_parquet("t.parquet")


def test_a_study_joins_its_labels_and_reruns_when_they_change():
    before = study().prepare_settings()
    assert layout.source_files(study(), "") == ["rows.csv", "labels.csv"]
    LABELS.assign(y=LABELS.y + 1).to_csv("labels.csv", index=False)
    assert study().prepare_settings() != before
    LABELS.set_axis(["item", "score"], axis=1).to_csv("other.csv", index=False)
    Path("load.py").write_text(
        "import pandas\ndef table(path):\n    return pandas.read_csv(path)\n"
    )
    other = {"labels_from": "other.csv", "rename": {"item": "id", "score": "y"}}
    swept = study(data={"files": ["rows.csv"], "loader": "load.py:table"}, variants=[{}, other])
    found = [prepared(swept, tag).y.dropna().tolist() for tag in swept.prepared_tags]
    assert found == [[2, 3, 4, 5], [1, 2, 3, 4]]


def test_a_predictor_does_not_learn_from_the_identifier():
    table = prepared(study(prediction=None, predictor={"model": "random_forest"}))
    assert set(table) == {"y", "f"}


def test_a_study_reads_a_folder_and_reruns_when_a_part_changes():
    ROWS.assign(part=ROWS.id % 2).to_parquet("parts", partition_cols=["part"])
    before = study(data="parts").prepare_settings()
    assert prepared(study(data="parts")).count().to_dict() == {"f": 10, "y": 4}
    next(Path("parts").rglob("*.parquet")).unlink()
    assert study(data="parts").prepare_settings() != before


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"id": None}, "needs 'id'"), ({"data": {"bundled": "diabetes"}}, "'id' does not go with")],
)
def test_a_study_refuses_keys_that_cannot_work(keys, message):
    with pytest.raises(InputError, match=message):
        study(**keys)


@pytest.mark.parametrize(
    ("flag", "dropped", "kept"),
    [("--outcome", "f", "y"), ("--by", "f", "g"), ("--alpha", "0.2", "0.1")],
)
def test_a_flag_given_twice_names_the_value_dropped(capsys, flag, dropped, kept):
    ROWS.merge(LABELS, how="left").assign(g="a").to_csv("t.csv", index=False)
    command = ["mean", "t.csv", *(ASK[2:] if flag == "--outcome" else ASK)]
    assert main([*command, flag, kept]) == 0
    once = capsys.readouterr()
    assert main([*command, flag, dropped, flag, kept]) == 0
    twice = capsys.readouterr()
    assert twice.out == once.out and "twice" not in once.err
    assert f"{flag} is given twice: {dropped} is dropped" in twice.err.replace("'", "")
