"""JSON as pandas, evaluation harnesses and annotation tools write it."""

import json

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.tables.reader import read_table

TABLE = pd.DataFrame({"y": [4, np.nan, 2.5], "f": [1.0, 2, 3]}, index=[10, 2, 7])
RECORDS = json.loads(TABLE.to_json(orient="records"))
LINES = TABLE.to_json(orient="records", lines=True)


@pytest.fixture
def read(tmp_path):
    def read(content, numbers=("y", "f"), **options):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "table").write_bytes(text.encode())
        return read_table(tmp_path / "table", numbers=numbers, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        TABLE.to_json(),
        TABLE.to_json(indent=2),
        *(TABLE.to_json(orient=orient) for orient in ("index", "split", "table")),
        TABLE.to_dict("list"),
        {"name": "run", "scores": TABLE.to_dict("list")},
        LINES.replace("\n", "\r"),
        LINES.replace("\n", "\r\n"),
        {"samples": RECORDS, "reductions": [{"scorer": "f", "value": 1}]},
        {"tools": [{"name": "search"}], "log": {"samples": RECORDS}},
        {"y": RECORDS},
        LINES.replace("}", ', "note": 1, "note": 2}'),
    ],
)
def test_layouts(read, content):
    np.testing.assert_array_equal(read(content), TABLE)


def test_the_sheet_picks_one_of_several_lists(read):
    document = {"samples": RECORDS, "reductions": RECORDS[:1]}
    with pytest.raises(InputError, match=r"several lists: 'samples', 'reductions'.*--sheet"):
        read(document)
    assert [len(read(document, sheet=name)) for name in document] == [3, 1]
    with pytest.raises(InputError, match="no list 'sample'"):
        read(document, sheet="sample")


@pytest.mark.parametrize(
    "cells",
    [
        [[4], [], [2.5]],
        [["4"], [None], ["2.5"]],
        [[{"rating": 4}], None, [{"rating": 2.5}]],
        [[{"value": {"rating": 4}}], [], [{"value": {"rating": 2.5}}]],
    ],
)
@pytest.mark.parametrize("form", ["json", "csv", "parquet", "memory"])
def test_a_list_of_one_item_is_its_value(tmp_path, cells, form):
    data = table = TABLE.assign(y=cells)
    if form != "memory":
        getattr(table, f"to_{form}")(data := tmp_path / "table")
    if form == "csv":
        data.write_text(data.read_text().replace("None", "null"))
    result = patrees.mean("y", "f", data=data, method="classical")
    assert (result.estimate, result.n_labelled) == (3.25, 2)


def test_a_field_of_the_one_item_can_be_named(read):
    records = [{"y": [{"by": "ann", "rating": 4}]}, {"y": []}]
    np.testing.assert_array_equal(read(records, ["y.rating"])["y.rating"], [4, np.nan])
    with pytest.raises(InputError, match=r"duplicate key 'y\.rating' in row 3"):
        read([*records, {"y": [{"rating": 1}, {"rating": 2}]}], ["y.rating"])


@pytest.mark.parametrize("odd", [[4, 5], [{"skipped": True}], [{"rating": 4, "seconds": 9}]])
def test_a_list_without_one_evident_value_is_refused(read, odd):
    with pytest.raises(InputError, match="one plain value"):
        read([{"y": [{"rating": 4}]}, {"y": odd}], ["y"])
