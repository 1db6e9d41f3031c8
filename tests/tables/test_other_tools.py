"""Text, workbooks and JSON as other tools write them."""

import csv
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.tables.columns import to_feature, to_numbers
from patrees.tables.reader import column_names, read_table
from support.real_data import real_file


@pytest.fixture
def read(tmp_path):
    def read(content, numbers=("y",), groups=("g",)):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, numbers=numbers, groups=groups)

    return read


def workbook(table, **options):
    table.to_excel(content := io.BytesIO(), **options)
    return content.getvalue()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_breaks_in_the_cells_of_a_large_file(read, end):
    texts = [f'Well, "{row}"{end}' * (1 + row % 90) + "." for row in range(8000)]
    table = pd.DataFrame({"y": range(8000), "g": texts})
    found = read(table.to_csv(index=False, lineterminator=end))
    assert (list(found.y), list(found.g)) == (list(table.y), texts)
    assert found.index[-1] == 2 + sum(text.count(end) + 1 for text in texts[:-1])


def test_a_real_file_of_model_responses():
    path = real_file("5_SurveySampleLLM_ppipy.csv.gz")
    expected = pd.read_csv(path, usecols=["Saved"]).Saved
    np.testing.assert_array_equal(read_table(path, numbers=["Saved"]).Saved, expected)


@pytest.mark.parametrize(
    ("content", "groups"),
    [
        ('y, f, g\n1, 2, "east, upper"\n2, 3, "west"\n', ["east, upper", "west"]),
        ('y,g\n1,"a, b" \n2,c\n', ["a, b", "c"]),
        ('"y" "g"\n"7" 1 "a, b"\n"8" 2 "c, d"\n', ["a, b", "c, d"]),
        ("y\tg\nr1\t1\ta\nr2\t2\tb\n", ["a", "b"]),
        ('"y" "g"\n"1" 1 "a \\"b\\" c"\n"2" 2 "d"\n', ['a "b" c', "d"]),
        ("id,P(y|x),y,g\n7,0.5,1,a|b\n8,0.5,2,c|d\n", ["a|b", "c|d"]),
        ('y,g\n1,"a \\"b\\", c"\n2,"C:\\data"\n', ['a "b", c', "C:\\data"]),
        ("y,g\n1,a\\,b\n2,c\\,d\n", ["a,b", "c,d"]),
        ('y,g\n1,"a "b" c, d"\n2,e\n', ['a "b" c, d', "e"]),
        ('y\tg\n1\t"a" b\n2\t"c\n', ['"a" b', '"c']),
        ('y\tg\tt\n1\t"a\tx\n2\tb\tx"\n', ['"a', "b"]),
        ("y,g,note\n1,a\n2,b,fine\n", ["a", "b"]),
    ],
)
def test_dialects(read, content, groups):
    found = read(content)
    assert (list(found.y), list(found.g), list(found.index)) == ([1, 2], groups, [2, 3])


def test_the_separator_needs_no_wanted_names(tmp_path):
    (tmp_path / "t").write_text("id,P(y|x),y,tags\n7,0.5,1,a|b\n8,0.5,2,c|d\n")
    assert column_names(tmp_path / "t") == ["id", "P(y|x)", "y", "tags"]


def test_omitted_outcomes_are_unlabelled(read):
    np.testing.assert_array_equal(read("g,f,y\na,1,4\nb,2\nc,3\n").y, [4, np.nan, np.nan])


def test_an_odd_quote_far_down_the_file(read):
    found = read("y,g\n" + f"1,{'a' * 200}\n# note\n" * 6000 + '2, "b"\n')
    assert (len(found), found.g.iloc[-1], found.index[-1]) == (6001, "b", 12002)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('y\tg\n1\t"a\n2\tb\n\n3\tc"\n4\td\n', "quote in line 2"),
        ('y\tg\n1\t"a"\n2\t"b', "quote in line 3"),
        ("g,f,y\na,1,4\nb,2,5\nc,3", "line 4.*cut off"),
        ("g,f,y\na,1,4\nb,2\n", "line 3.*cut off"),
        ("y,g,f\n1,a,2\n2,broken\ntext,3\n4,b,5\n", "line 4"),
        ("g,y\n" + "1,a,\n" * 300 + "2,b,3\n", r"3 field\(s\) in line 302"),
        ('{"a": [{"y": 1}], "b": [{"y": 2}]}', "several lists"),
        ('{"g": 1, "y": 1, "y": 2}\n{"y": 2}\n', "duplicate key 'y' in line 1"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("excel", [False, True])
@pytest.mark.parametrize(
    ("groups", "outcomes", "place"),
    [
        ("a,a,Subtotal,b,b,Subtotal,c", [1, 2, 3, 4, 5, 9, 1], 4),
        ("a,a,a Total,b,b,b Total,Grand Total", [1, 2, 3, 4, 5, 9, 12], 4),
        ("a,a,Mean,b,b,Mean,c", [1, 2, 1.5, 4, 5, 4.5, 1], 4),
        ("a,a,b,mean,count,sd", [1, 2, 4, 2.33, 3, 1.53], 5),
        ("a,a,b,count,mean,std,min,25%,50%,max", [1, 2, 4, 3, 2.33, 1.53, 1, 1.5, 2, 4], 5),
    ],
)
def test_the_first_summary_row_is_named(read, excel, groups, outcomes, place):
    table = pd.DataFrame({"g": groups.split(","), "y": outcomes})
    with pytest.raises(InputError, match=f"summary in (line|row) {place}:"):
        read(workbook(table, index=False) if excel else table.to_csv(index=False))


def test_a_category_may_be_called_average(read):
    rng = np.random.default_rng(0)
    groups = rng.choice(["poor", "average", "total loss", "good", "max"], 300)
    table = pd.DataFrame({"g": groups, "y": rng.integers(1, 6, 300)})
    assert list(read(table.to_csv(index=False, quoting=csv.QUOTE_ALL)).g) == list(groups)


def test_iso_dates_are_days(tmp_path):
    table = pd.DataFrame({"d": pd.to_datetime(["1970-01-03 00:00", "1970-02-01 12:00"]), "y": 1})
    table.to_csv(tmp_path / "t.csv")
    table.to_excel(tmp_path / "t.xlsx")
    for name in ("t.csv", "t.xlsx"):
        assert list(read_table(tmp_path / name, others=["d"]).d) == [2, 31.5]
    spelled = pd.Series(["1970-01-03", "NA", "1970-01-02T06:00:00+06:00"])
    np.testing.assert_array_equal(to_feature(spelled, "d"), [2, np.nan, 1])


@pytest.mark.parametrize("folder", ["xl/", "book/", ""])
def test_merged_cells_and_errors_wherever_the_parts_are(read, folder):
    table = pd.DataFrame({"g": list("aabb"), "id": range(4), "y": 1, "z": [1, "#DIV/0!", 2, 3]})
    original = zipfile.ZipFile(io.BytesIO(workbook(table.set_index(["g", "id"]))))
    with zipfile.ZipFile(moved := io.BytesIO(), "w") as book:
        for name in original.namelist():
            content = original.read(name).replace(b"xl/", folder.encode())
            book.writestr(name.replace("xl/", folder), content)
    assert list(read(moved.getvalue()).g) == list("aabb")
    with pytest.raises(InputError, match="'#DIV/0!' in row 3"):
        read(moved.getvalue(), numbers=["z"])


@pytest.mark.parametrize(
    "failure",
    [
        'office:value-type="string" office:string-value="" calcext:value-type="error"',
        'table:formula="of:=1/0" office:value-type="float" office:value="0"',
    ],
)
def test_merged_cells_and_errors_in_opendocument(read, failure):
    def cell(text, attributes='office:value-type="string"'):
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    merged = cell("a", 'office:value-type="string" table:number-rows-spanned="2"')
    rows = [
        cell("g") + cell("y") + cell("z"),
        merged + cell(1) + cell(2),
        "<table:covered-table-cell/>" + cell(3) + cell("#DIV/0!", failure),
    ]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="{name}"' for name in ("office", "table", "text", "calcext"))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Scores">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert list(read(content.getvalue()).g) == ["a", "a"]
    with pytest.raises(InputError, match="'#DIV/0!' in row 3"):
        read(content.getvalue(), numbers=["z"])


RECORDS = [{"human": {"y": 7.6}, "judge": {"f": 7.7}}, {"human": None, "judge": {"f": 5}}]


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps(RECORDS),
        json.dumps({"results": RECORDS}),
        json.dumps({"model": {"tools": [{"a": 1}]}, "results": RECORDS}, indent=2),
    ],
)
def test_nested_json(read, tmp_path, content):
    found = read(content, numbers=["human.y", "judge.f"], groups=[])
    np.testing.assert_array_equal(found, [[7.6, 7.7], [np.nan, 5]])
    assert column_names(tmp_path / "table") == ["human.y", "judge.f"]


@pytest.mark.parametrize(("yes", "no"), [("Pass", "FAIL"), ("correct", "incorrect"), ("C", "I")])
def test_verdicts_are_numbers_except_in_a_feature(read, yes, no):
    found = read(f"y,g\n{yes},{yes}\n{no},{no}\n,{no}\n")
    np.testing.assert_array_equal(found.y, [1, 0, np.nan])
    assert list(found.g) == [yes, no, no]
    assert list(to_feature(pd.Series([yes, no]), "x")) == [yes, no]
    result = patrees.mean([yes, no, yes, None], [yes, no, no, no], method="classical")
    assert result.estimate == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("cells", "stray"), [(["C", "I", "P"], "P"), ([0, 1, "c"], "c"), ([3.5, "pass"], "pass")]
)
def test_a_stray_verdict_is_refused(cells, stray):
    with pytest.raises(InputError, match=f"has '{stray}'"):
        to_numbers(pd.Series(cells), "y")


def test_a_chosen_separator_overrides_the_guess(tmp_path):
    (tmp_path / "t").write_text("y:g,h\n1:a,b\n2:c,d\n")
    assert list(read_table(tmp_path / "t", numbers=["y"], separator=":").y) == [1, 2]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y"])
def test_dates_in_other_spellings(form):
    dates = pd.Series(pd.to_datetime(["1970-01-03", "1970-01-31"])).dt.strftime(form)
    assert list(to_feature(dates, "d")) == [2, 30]


def test_dates_that_could_be_in_either_month_stay_categories():
    dates = ["01/02/2024", "03/04/2024"]
    assert list(to_feature(pd.Series(dates), "d")) == dates
