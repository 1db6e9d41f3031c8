"""Which rows of a file are observations, and which of its names matter."""

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.tables.joining import read_joined
from patrees.tables.reader import read_table

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "note": [f"remark {row}" for row in range(60)],
        "y": RNG.integers(1, 6, 60),
        "f": RNG.normal(3, 1, 60).round(2),
        "age": RNG.integers(18, 80, 60),
        "g": ["east", "west"] * 30,
    }
)
QUESTIONS = ["Any remarks?", "How good was it?", "Score", "Age in years", "Where do you live?"]
IMPORT_IDS = [f'{{"ImportId":"QID{number}"}}' for number in range(5)]


@pytest.fixture(params=["csv", "xlsx"])
def saved(request, tmp_path):
    def saved(rows, names=TABLE.columns):
        table, path = pd.DataFrame(rows, columns=names), tmp_path / f"t.{request.param}"
        (table.to_csv if request.param == "csv" else table.to_excel)(path, index=False)
        return path

    return saved


ROWS = TABLE.to_numpy().tolist()


@pytest.mark.parametrize(
    "headers", [[QUESTIONS, IMPORT_IDS], [IMPORT_IDS], [QUESTIONS, [""] * 5, IMPORT_IDS]]
)
def test_a_surveys_header_rows_are_no_respondents(saved, headers):
    twice = [*headers, *ROWS[:30], list(TABLE), *headers, *ROWS[30:]]
    found = read_table(saved(twice), numbers=["y"], groups=["g"])
    assert (list(found.y), list(found.g)) == (list(TABLE.y), list(TABLE.g))
    assert found.index[0] == 2 + len(headers)


@pytest.mark.parametrize("second", [QUESTIONS, ["", "points", "points", "years", "Response"]])
def test_a_second_header_row_is_refused(saved, second):
    with pytest.raises(InputError, match=r"several header rows: (line|row) 2"):
        read_table(saved([second, *ROWS]), groups=["g"])


def test_descriptions_above_categories_are_refused(saved):
    rows = [["The reviewer's choice", "The model's choice"], *[["cat", "dog"], ["dog", "cat"]] * 9]
    with pytest.raises(InputError, match="several header rows"):
        read_table(saved(rows, ["y", "f"]), groups=["y", "f"])


def test_a_row_may_equal_a_header_of_numbers(saved):
    path = saved([[0, 1], [1, 1], [0, 1]], names=[0, 1])
    assert list(read_table(path, numbers=["0"])["0"]) == [0, 1, 0]


def test_a_first_row_of_words_may_be_a_respondent(saved):
    first = ["why?", "skipped", "skipped", "unknown", "east"]
    assert len(read_table(saved([first, *ROWS]), groups=["g"])) == 61


def test_a_repeated_name_matters_only_if_it_is_used(saved):
    path = saved(ROWS, ["Status", "y", "f", "Status", "g"])
    assert list(read_table(path, numbers=["y", "f"]).y) == list(TABLE.y)
    for asked in ({"groups": ["status"]}, {"rest": True}):
        with pytest.raises(InputError, match="duplicate column names: 'Status'"):
            read_table(path, numbers=["y"], **asked)


@pytest.mark.parametrize("word", ["average", "Total", "mean"])
@pytest.mark.parametrize("blank_notes", [False, True])
def test_an_ordinary_last_row_may_say_average(saved, word, blank_notes):
    rows = [["" if blank_notes else row[0], *row[1:]] for row in ROWS]
    found = read_table(saved([*rows, [word, 4, 3.71, 33, "east"]]), numbers=["y", "f"])
    assert list(found.y) == [*TABLE.y, 4]


def shares(y, prediction, **options):
    results = patrees.shares(y, prediction, method="classical", **options)
    return {name: result.estimate for name, result in results.items()}


@pytest.mark.parametrize("mark", ["NA", "n/a", "."])
@pytest.mark.parametrize(("one", "two"), [(1, 2), ("cat", "dog")])
def test_na_is_no_category_unless_it_is_predicted(saved, mark, one, two):
    y, predicted = [one, one, one, two] * 5 + [mark] * 20, [one, two] * 20
    path = saved({"y": y, "f": predicted}, ["y", "f"])
    expected = pytest.approx({one: 0.75, two: 0.25})
    assert shares("y", "f", data=path) == expected
    assert shares(y, predicted) == expected
    with_na = shares([*y, None], [*predicted, mark])
    assert with_na == pytest.approx({str(one): 0.375, str(two): 0.125, mark: 0.5})


def test_none_among_words_is_an_answer():
    found = shares(["None", "Mild", "Mild", "Severe", None] * 5, ["Mild"] * 25)
    assert found == pytest.approx({"None": 0.25, "Mild": 0.5, "Severe": 0.25})


def test_na_gives_way_to_a_label_from_another_file(tmp_path):
    (tmp_path / "all").write_text("id,y\n1,cat\n2,NA\n")
    (tmp_path / "labels").write_text("id,y\n2,dog\n")
    keys = {"groups": ["y"], "labelled": ["y"], "id": "id", "labels_from": tmp_path / "labels"}
    assert list(read_joined(tmp_path / "all", **keys).y) == ["cat", "dog"]
