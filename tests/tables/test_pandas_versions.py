"""What pandas 2 and 3 treat differently. scripts/check-lowest runs these on pandas 2."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import patrees
from patrees.tables.columns import to_feature
from patrees.tables.joining import read_joined
from support.tables import scores

DAYS = [datetime.date(9999, 12, 31), datetime.date(1500, 1, 1), datetime.date(2020, 2, 29)]
ELAPSED = [day - datetime.date(1970, 1, 1) for day in DAYS]
AN_HOUR_EAST = datetime.time(1, tzinfo=datetime.timezone(datetime.timedelta(hours=1)))


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([*DAYS, None], dtype=object),
        pd.Series([*DAYS, None], dtype="datetime64[s]"),
        pd.Series(
            [*(datetime.datetime.combine(d, AN_HOUR_EAST) for d in DAYS), None], dtype=object
        ),
        pd.Series([*ELAPSED, None], dtype=object),
        pa.array([*DAYS, None]).to_pandas(types_mapper=pd.ArrowDtype),
        pa.array([*ELAPSED, None]).to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_dates_beyond_the_range_of_nanoseconds(column):
    days = to_feature(column, "when")
    np.testing.assert_array_equal(days, [*(elapsed.days for elapsed in ELAPSED), np.nan])


def test_a_blank_code_stays_missing_when_two_tables_are_joined(tmp_path):
    paths = tmp_path / "labelled.csv", tmp_path / "rest.csv"
    paths[0].write_text("y,f,code\n1,1,7\n2,2,\n")
    paths[1].write_text("f,code\n3,007\n4,\n")
    table = read_joined(
        paths[0],
        unlabelled=paths[1],
        labelled=["y"],
        numbers=["y", "f"],
        groups=[],
        others=["code"],
    )
    assert table["code"].fillna("blank").tolist() == ["7", "blank", "007", "blank"]


def test_the_users_table_is_not_changed():
    table = scores().replace({"topic": {"art": " cafe\u0301 "}})
    before = table.copy(deep=True)
    patrees.mean("y", "f", data=table, features=["x", "topic"], by="topic")
    patrees.regression("y ~ x + topic", "f", data=table)
    pd.testing.assert_frame_equal(table, before)
