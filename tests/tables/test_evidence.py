"""A row is changed, left out or refused only on evidence that data could not give by chance."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.tables.names import REMARKS
from patrees.tables.reader import read_table


@pytest.fixture
def saved(tmp_path):
    def saved(text, encoding="utf-8"):
        (tmp_path / "table").write_bytes(text.encode(encoding))
        return tmp_path / "table"

    return saved


@pytest.mark.parametrize(
    ("header", "one", "zero"),
    [
        ("correct", "correct", "incorrect"),
        ("Pass", "pass", "fail"),
        ("yes", "Yes", "No"),
        ("correct,pass", "correct,pass", "incorrect,fail"),
    ],
)
@pytest.mark.parametrize("ones", [80, 3, 100])
def test_a_row_may_equal_the_header(saved, header, one, zero, ones):
    path = saved("\n".join([header, *[one] * ones, *[zero] * (100 - ones)]))
    result = patrees.mean(header.split(",")[0], None, data=path, method="classical")
    assert (result.estimate, result.n_labelled) == (pytest.approx(ones / 100), 100)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("spam,toxic", ["spam,toxic"] * 30 + ["ham,fine"] * 70),
        ("spam,toxic", ["ham,fine"] * 300 + ["spam,toxic"] * 30),
        ("spam,toxic", ["ham,fine"] * 300 + ["spam,toxic", "spam,fine", "ham,toxic"]),
        ("other", ["a", "b", "c", "other", "d", "e", "f", "g"]),
        ("stars,guess", ["*,**", "***,***", "*****,****"]),
        ("text,y", ["#blessed", "hello,a", "so long"]),
    ],
)
def test_rows_that_could_be_data_are_kept(saved, header, rows):
    found = read_table(saved("\n".join([header, *rows])), groups=header.split(","))
    assert [",".join(row.dropna()) for _, row in found.iterrows()] == rows


def test_a_first_question_and_answer_among_repeated_ones(saved):
    path = saved("q,a,y\nCan you help me?,Certainly I can,\n" + "hi,ok,1\nhi,ok,0\n" * 9)
    assert len(read_table(path, numbers=["y"])) == 19


@pytest.mark.parametrize(
    ("header", "row"), [("y", "{}"), ("id,correct", "r{},correct"), ("human,judge", "cat,dog")]
)
def test_the_header_of_a_second_export_is_left_out(saved, header, row):
    rows = [row.format(number) for number in range(20)]
    path = saved("\n".join([header, *rows[:10], header, *rows[10:]]))
    found = read_table(path, groups=header.split(","))
    assert len(found) == 20 and "line 12 is left out" in found.attrs[REMARKS][0]


def test_a_value_is_not_taken_for_a_header_that_lacks_the_name(saved):
    path = saved("item,verdict\n" + "a,incorrect\nb,correct\n" * 5)
    with pytest.raises(InputError, match="no column 'correct'"):
        read_table(path, numbers=["correct"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Reviews\n\ny,f\n1,2\n3,5\n", "line 1 is"),
        ("Exported,May\nBy,Ann\ny,f\n1,2\n3,5\n", "line 1 (the first of 2"),
        ("Exported,May\ny,f\n1,2\ny,f\n3,5\n", "line 1 (the first of 2"),
        ("y,f\n1,2\n# checked\n\n3,5\n", "line 3 is"),
        ("y,f\n---,---\n1,2\n3,5\n=====\n", "line 2 (the first of 2"),
        ("\n,\ny,f\n\n1,2\n,\n3,5\n\n", None),
    ],
)
def test_what_is_left_out_is_said_unless_it_is_empty(saved, text, said):
    found = read_table(saved(text), numbers=["y", "f"])
    assert found.to_numpy().tolist() == [[1, 2], [3, 5]]
    assert said in found.attrs[REMARKS][0] if said else not found.attrs


@pytest.mark.parametrize("first", ["Can you help me?", "A far longer request than any other", "kg"])
@pytest.mark.parametrize("label", ["", "NA", "unparsed"])
def test_a_first_row_of_text_is_an_observation(saved, first, label):
    rows = [f"text {number},{'ab'[number % 2]}" for number in range(20)]
    found = read_table(saved("\n".join(["text,y", f"{first},{label}", *rows])), groups=["text"])
    assert (len(found), found.text.iloc[0]) == (21, first)


@pytest.mark.parametrize(
    "text",
    [
        '"y","f","Approve","Reject"\n"1","2"\n"3","5"',
        '"y","f","Approve","Reject"\r\n"1","2","x"\r\n"3","5"',
        "y,f,note\n1,2\n3,5",
    ],
)
def test_rows_may_all_be_short_and_lack_a_last_line_ending(saved, text):
    assert read_table(saved(text), numbers=["y", "f"]).to_numpy().tolist() == [[1, 2], [3, 5]]


def test_a_line_break_in_a_cell_joins_no_rows(saved):
    found = read_table(saved('y,g\n1,"Hello\nthere, you"\n2,b\n'), numbers=["y"], groups=["g"])
    assert list(found.g) == ["Hello\nthere, you", "b"]


@pytest.mark.parametrize("rating", ["3-", "(3)", "(3.5)", "3.50-", "(30%)"])
def test_a_rating_is_no_negative_amount(saved, rating):
    with pytest.raises(InputError, match=r"'y' has .* in line 3, which is not a number"):
        read_table(saved(f"y\n4\n{rating}\n5\n"), numbers=["y"])
    with pytest.raises(InputError, match="not a number"):
        patrees.mean([4, rating, 5], None)


@pytest.mark.parametrize(
    "cells",
    [
        ["$1200", "($3)"],
        ["$1200", "(3)"],
        ["1200 €", "3- €"],
        ["1,200.00", "(3.00)"],
        ["1.200,00", "3,00-"],
    ],
)
def test_money_may_be_negative_as_in_accounts(saved, cells):
    path = saved("y;g\n" + "".join(f"{cell};a\n" for cell in cells))
    assert list(read_table(path, numbers=["y"]).y) == [1200, -3]


def test_windows_1252_that_resembles_utf8(saved, tmp_path):
    names = ["JOSÉ’S", "NESCAFÉ™", "Fuß…", "café"]
    path = saved("g\n" + "\n".join(names) + "\n", "cp1252")
    assert list(read_table(path, groups=["g"]).g) == names
    np.savez(tmp_path / "t.npz", g=[name.encode("cp1252") for name in names])
    assert list(read_table(tmp_path / "t.npz", groups=["g"]).g) == names


@pytest.fixture
def arrays():
    rng = np.random.default_rng(0)
    labelled = {
        "Y": rng.normal(size=30),
        "Yhat": rng.normal(size=30),
        "X": rng.normal(size=(30, 2)),
    }
    return labelled | {
        "Yhat_unlabeled": rng.normal(size=70),
        "X_unlabeled": rng.normal(size=(70, 2)),
    }


@pytest.mark.parametrize("more", [{}, {"Y_unlabeled": np.zeros(70)}])
@pytest.mark.parametrize("spelling", ["unlabeled", "unlabelled"])
def test_an_npz_files_unlabelled_arrays_are_rows(tmp_path, arrays, more, spelling):
    named = {name.replace("unlabeled", spelling): array for name, array in (arrays | more).items()}
    np.savez(path := tmp_path / "t.npz", **named)
    result = patrees.mean("Y", "Yhat", data=path, method="ppi")
    by_hand = arrays["Yhat_unlabeled"].mean() + (arrays["Y"] - arrays["Yhat"]).mean()
    assert (result.estimate, result.n_unlabelled) == (pytest.approx(by_hand), 70)
    both = np.r_[arrays["X"], arrays["X_unlabeled"]]
    np.testing.assert_array_equal(read_table(path, others=["X_0", "X_1"]), both)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"X_unlabeled": None}, "Save them as 'X_unlabeled'"),
        ({"X_unlabeled": np.zeros((70, 3))}, "Save them as 'X_unlabeled'"),
        ({"X_unlabeled": np.zeros((69, 2))}, "69 rows in 'X_unlabeled', but 70"),
    ],
)
def test_a_feature_needs_its_unlabelled_rows(tmp_path, arrays, changed, message):
    np.savez(tmp_path / "t.npz", **{k: v for k, v in (arrays | changed).items() if v is not None})
    with pytest.raises(InputError, match=message):
        patrees.mean("Y", "Yhat", features="X_*", data=tmp_path / "t.npz")


def test_a_matrix_is_offered_as_a_pattern(tmp_path, arrays):
    np.savez(tmp_path / "t.npz", **arrays)
    with pytest.raises(InputError, match=r"the pattern 'X_\*'"):
        patrees.mean("Y", "Yhat", features=["X"], data=tmp_path / "t.npz")


def test_a_formula_that_gave_no_text_is_a_blank(tmp_path):
    pd.DataFrame({"y": [1, "=A1", "=A2"], "f": 2}).to_excel(tmp_path / "old.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "old.xlsx") as old, zipfile.ZipFile(tmp_path / "t", "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b'<c r="A3">', b'<c r="A3" t="str">')
            new.writestr(name, part)
    with pytest.raises(InputError, match=r"'#UNCALCULATED!' in row 4, which is not a number\."):
        read_table(tmp_path / "t", numbers=["y"])
