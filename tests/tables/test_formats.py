"""Tables as other tools write them, with their categories, value labels and missing codes."""

import gzip
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import patrees
from patrees import InputError
from patrees.study.stages import prepare
from patrees.tables.reader import read_table


def for_r(table):
    text = [name for name in table if table[name].dtype == "str"]
    return table.astype(dict.fromkeys(text, "string[python]"))


def for_numpy(table):
    return {name: np.array(table[name].tolist()) for name in table}


WRITERS = {
    "csv": lambda t, path: t.to_csv(path, index=False),
    "tsv.gz": lambda t, path: t.to_csv(path, index=False, sep="\t"),
    "xlsx": lambda t, path: t.to_excel(path, index=False),
    "jsonl": lambda t, path: t.to_json(path, orient="records", lines=True),
    "json": lambda t, path: t.to_json(path, orient="records"),
    "npz": lambda t, path: np.savez(path, **for_numpy(t)),
    "parquet": lambda t, path: t.to_parquet(path),
    "parts": lambda t, path: t.to_parquet(path, partition_cols=["g"]),
    "polars.parquet": lambda t, path: pl.from_pandas(t).write_parquet(path),
    "feather": lambda t, path: t.to_feather(path),
    "arrow": lambda t, path: pl.from_pandas(t).write_ipc(path),
    "arrows": lambda t, path: pl.from_pandas(t).write_ipc_stream(path),
    "dta": lambda t, path: t.to_stata(path, write_index=False),
    "118.dta.gz": lambda t, path: t.to_stata(path, write_index=False, version=118),
    "sav": lambda t, path: pyreadstat.write_sav(t, str(path)),
    "zsav": lambda t, path: pyreadstat.write_sav(t, str(path), compress=True),
    "xpt": lambda t, path: pyreadstat.write_xport(t, str(path)),
    "rds": lambda t, path: rdata.write_rds(path, for_r(t)),
    "RData": lambda t, path: rdata.write_rda(path, {"table": for_r(t)}),
}
NUMBERS = st.integers(-4000, 4000).map(lambda k: k / 4)
NAMES = st.sampled_from(["NA", "007", "7", "a b", "a,b", "é", "None", "x=1/2", "1.10"])


@settings(max_examples=4, deadline=None, phases=[Phase.generate])
@given(st.data(), st.lists(NAMES, min_size=2, max_size=2, unique=True))
def test_one_table_gives_one_result_in_every_format(data, groups):
    y, f = (np.array(data.draw(st.lists(NUMBERS, min_size=12, max_size=12))) for _ in "yf")
    y[6:] = np.nan
    table = pd.DataFrame({"y": y, "f": f, "g": groups * 6})
    by_hand = {
        group: f[6 + k :: 2].mean() + (y - f)[k:6:2].mean() for k, group in enumerate(groups)
    }
    with tempfile.TemporaryDirectory() as folder:
        for form, write in WRITERS.items():
            write(table, path := Path(folder, f"t.{form}"))
            results = patrees.mean("y", "f", by="g", data=path, method="ppi")
            found = {str(group): result.estimate for group, result in results.items()}
            assert found == pytest.approx(by_hand), form


def doses(levels=("low", "high")):
    """10 of 40 against 20 of 40, with the later level first."""
    group = pd.Categorical([levels[1]] * 40 + [levels[0]] * 40, levels, ordered=True)
    return pd.DataFrame({"y": [1, 0] * 20 + [1, 0, 0, 0] * 10, "f": 0.5, "g": group})


def odds(data):
    return patrees.odds_ratio("y", "f", "g", data=data, method="classical").estimate


def through_a_study(path, **keys):
    spec = {"study": "s", "data": str(path), "outcome": "y", "prediction": "f", "needs_truth": True}
    prepare.run(spec | keys, [], [path.with_name("out.parquet"), path.with_name("out.json")])
    return pd.read_parquet(path.with_name("out.parquet"))


def test_an_ordered_category_keeps_its_order_by_every_way_in(tmp_path):
    doses().to_parquet(path := tmp_path / "t.parquet")
    enum = pl.from_pandas(doses()).cast({"g": pl.Enum(["low", "high"])})
    enum.write_parquet(tmp_path / "enum.parquet")
    ways = [path, pd.read_parquet(path), pq.read_table(path), enum, tmp_path / "enum.parquet"]
    ways += [pd.read_parquet(path, dtype_backend="pyarrow"), through_a_study(path, group="g")]
    for form in ("feather", "dta", "rds"):
        WRITERS[form](doses(), tmp_path / form)
        ways.append(tmp_path / form)
    assert list(map(odds, ways)) == pytest.approx([3] * len(ways))


def test_a_category_of_integers_stays_a_category(tmp_path):
    table = pd.DataFrame({"y": [1, 8, 3, 3, 10, 5], "f": 0, "g": pd.Categorical([1, 2, 10] * 2)})
    table.to_parquet(path := tmp_path / "t.parquet")
    table.to_parquet(tmp_path / "parts", partition_cols=["g"])
    ways = [path, table, pq.read_table(path), tmp_path / "parts"]
    for data in [*ways, through_a_study(path, formula="y ~ g")]:
        results = patrees.regression("y ~ g", "f", data=data, method="classical")
        found = {term: result.estimate for term, result in results.items()}
        assert found == pytest.approx({"Intercept": 2, "g[T.2]": 7, "g[T.10]": 2})


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
@pytest.mark.parametrize(
    ("codes", "labels", "numbers", "feature"),
    [
        ([0, 1, 1], {0: "well", 1: "ill"}, [0, 1, 1], ["well", "ill", "ill"]),
        ([1, 2, 1], {1: "Yes", 2: "No"}, [1, 0, 1], ["Yes", "No", "Yes"]),
        ([0, 1, 2], {0: "1", 1: "3", 2: "5"}, [1, 3, 5], ["1", "3", "5"]),
        ([1, 3, 5], {1: "poor", 5: "good"}, [1, 3, 5], [1, 3, 5]),
        ([1, 2, 2], {1: "a", 2: "a"}, [1, 2, 2], ["a (1)", "a (2)", "a (2)"]),
    ],
)
def test_value_labels_follow_the_columns_role(tmp_path, write, codes, labels, numbers, feature):
    path = str(tmp_path / "t")
    write(pd.DataFrame({"v": [*codes, np.nan]}), path, variable_value_labels={"v": labels})
    assert read_table(path, numbers=["v"]).v.dropna().tolist() == numbers
    assert read_table(path, others=["v"]).v.dropna().tolist() == feature


def test_a_label_that_no_row_has_makes_no_term(tmp_path):
    table, path = pd.DataFrame({"y": [1, 5, 3, 7], "f": 0, "g": [2, 3] * 2}), str(tmp_path / "t")
    pyreadstat.write_sav(table, path, variable_value_labels={"g": {1: "z", 2: "y", 3: "x"}})
    results = patrees.regression("y ~ g", "f", data=path, method="classical")
    assert list(results) == ["Intercept", "g[T.x]"]
    assert results["g[T.x]"].estimate == pytest.approx(4)


def test_yes_coded_as_zero_is_refused(tmp_path):
    table = pd.DataFrame({"y": pd.Categorical(["yes", "no"], ["yes", "no"])})
    table.to_stata(tmp_path / "t.dta")
    with pytest.raises(InputError, match="labels 0 as 'yes' and 1 as 'no'"):
        read_table(tmp_path / "t.dta", numbers=["y"])


def test_declared_missing_codes_are_missing(tmp_path):
    sav, dta = str(tmp_path / "t.sav"), str(tmp_path / "t.dta")
    ranges = {"y": [-9, {"lo": 97, "hi": 99}]}
    pyreadstat.write_sav(pd.DataFrame({"y": [1, -9, 98, 2]}), sav, missing_ranges=ranges)
    table = pd.DataFrame({"y": [1.0, "a", "a", 2.0]})
    pyreadstat.write_dta(table, dta, missing_user_values={"y": ["a"]})
    for path in (sav, dta):
        np.testing.assert_equal(
            read_table(path, numbers=["y"]).y.to_numpy(), [1, np.nan, np.nan, 2]
        )


def test_rs_missing_values_and_several_frames(tmp_path):
    table = pd.DataFrame(
        {
            "k": pd.array([1, None], "Int32"),
            "b": pd.array([True, None], "boolean"),
            "s": pd.array(["NA", None], "string[python]"),
            "c": pd.Categorical(["u", None]),
        }
    )
    rdata.write_rda(path := tmp_path / "t.RData", {"one": table, "two": table[["k"]]})
    found = read_table(path, numbers=["k", "b"], groups=["s", "c"])
    assert found.iloc[0].tolist() == [1, 1, "NA", "u"] and found.iloc[1].isna().all()
    with pytest.raises(InputError, match="several data frames: 'one', 'two'"):
        read_table(path, numbers=["k"])
    assert list(read_table(path, rest=True, sheet="two")) == ["k"]


def test_havens_labels_and_missing_codes(tmp_path):
    """R's text format, written by hand, since only R writes haven's class."""

    def text(*words):
        return f"16 {len(words)} " + " ".join(f"262153 {len(word)} {word}" for word in words)

    def attributes(pairs):
        return " ".join(f"1026 1 262153 {len(k)} {k} {v}" for k, v in pairs.items()) + " 254"

    labels = "526 2 1 2 " + attributes({"names": text("Yes", "No")})
    own = {"labels": labels, "na_values": "14 1 9", "class": text("haven_labelled", "double")}
    frame = {"names": text("y"), "row.names": "13 2 NA -3", "class": text("tbl", "data.frame")}
    content = f"A 2 262656 131840 787 1 782 3 2 9 1 {attributes(own)} {attributes(frame)} "
    (path := tmp_path / "t.rds").write_text(content.replace(" ", "\n"))
    np.testing.assert_equal(read_table(path, numbers=["y"]).y.to_numpy(), [0, np.nan, 1])
    assert read_table(path, groups=["y"]).y.dropna().tolist() == ["No", "Yes"]


def test_a_records_fields_are_columns(tmp_path):
    pq.write_table(pa.table({"human": [{"y": 7.5, "z": 1}, None]}), tmp_path / "t")
    assert read_table(tmp_path / "t", numbers=["human.y"])["human.y"].dropna().tolist() == [7.5]


def test_a_folder_holds_one_table(tmp_path):
    doses().to_parquet(tmp_path / "a.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert odds(tmp_path) == pytest.approx(3)
    doses().drop(columns="y").to_parquet(tmp_path / "b.parquet")
    with pytest.raises(InputError, match="not parts of one table: only one has 'y'"):
        odds(tmp_path)


@pytest.mark.parametrize("form", ["feather", "dta", "sav", "rds"])
def test_a_cut_off_file_is_refused(tmp_path, form):
    WRITERS[form](doses()[["y", "f"]], path := tmp_path / "t")
    content = gzip.decompress(path.read_bytes()) if form == "rds" else path.read_bytes()
    path.write_bytes(content[:-200])
    with pytest.raises(InputError, match="damaged or cut off"):
        read_table(path, numbers=["y"])
