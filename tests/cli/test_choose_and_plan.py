"""The commands keep a table's cells, and leave its files alone."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from patrees.cli import main
from support.real_data import ROOT

NOTES = ["007", "NA", "", 'a "b";\nc, d', "=1+1", " é ", "x\ry", "1.10"] * 5
IDS = [str(10**19 + k) for k in range(40)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def choose(table, output, *more):
    return main(["choose", table, "--prediction", "f", "--labels", "9", "--output", output, *more])


def write(separator=",", mark="."):
    rows = [["id", "note", "f"], *([IDS[k], NOTES[k], f"0{mark}{k + 10}0"] for k in range(40))]
    with Path("in.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return rows


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_text_keeps_its_cells(separator, mark):
    rows = write(separator, mark)
    assert choose("in.csv", "out.csv") == choose("in.csv", "out.parquet") == 0
    with Path("out.csv").open(newline="", encoding="utf-8") as file:
        written = list(csv.reader(file, delimiter=separator))
    guarded = [[cell.replace("=1+1", "'=1+1") for cell in row] for row in rows]
    assert [row[:3] for row in written] == guarded
    assert sum(row[3] == "True" for row in written) == 9
    typed = pq.read_table("out.parquet").to_pydict()
    assert (typed["id"], typed["note"]) == (IDS, NOTES)
    assert typed["f"] == [(k + 10) / 100 for k in range(40)]
    assert typed["label_probability"] == [float(row[4].replace(mark, ".")) for row in written[1:]]


@pytest.mark.parametrize("output", ["out.csv", "out.tsv"])
def test_no_cell_runs_as_a_formula_and_identifiers_still_join(capsys, output):
    names = [f"{start}{row}+A1" for start in "=+-@" for row in range(5)]
    table = pd.DataFrame({"=id": names, "f": 0.4, "change": [-1.5, 2] * 10, "sign": "-"})
    table.to_csv("in.csv", index=False)
    assert choose("in.csv", output) == 0
    written = pd.read_csv(output, sep="," if output == "out.csv" else "\t")
    assert list(written["'=id"]) == [f"'{name}" for name in names]
    assert written[["change", "sign"]].equals(table[["change", "sign"]])
    written.assign(y=[1, 0, 0, 0] * 5)[:8].to_csv("labels.csv", index=False)
    capsys.readouterr()
    flags = "--id =id --labels-from labels.csv --outcome y --method classical --format json"
    assert main(["mean", "in.csv", *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)[0]["estimate"] == 0.25


def test_the_unlabelled_rows_of_an_npz_file_can_be_chosen():
    np.savez("in.npz", y=[1, 0], f=[0.9, 0.2], f_unlabeled=[0.4] * 20)
    assert choose("in.npz", "out.csv") == 0
    assert pd.read_csv("out.csv")[["y", "f"]].count().tolist() == [2, 22]


def test_typed_files_keep_their_cells():
    columns = {"id": [2**62 + 1, None] * 20, "tags": [[1, 2], []] * 20, "note": NOTES}
    table = pa.table(columns | {"f": pa.array([0.1, 0.7] * 20, pa.float32())})
    pq.write_table(table, "in.parquet")
    assert choose("in.parquet", "out.parquet") == choose("in.parquet", "out.csv") == 0
    assert pq.read_table("out.parquet").select(range(4)).equals(table)
    text = pd.read_csv("out.csv", dtype=str, keep_default_na=False)
    assert text.iloc[0, :4].tolist() == [str(2**62 + 1), "[1, 2]", "007", "0.1"]
    records = [{"f": 0.3, "mixed": value} for value in (True, 1.5, "007", None) * 5]
    Path("in.json").write_text(json.dumps(records))
    assert choose("in.json", "out.parquet") == 0
    assert pq.read_table("out.parquet")["mixed"].to_pylist()[:4] == ["True", "1.5", "007", None]


def test_no_input_is_overwritten_and_no_column_replaced(capsys):
    write()
    Path("labels.csv").write_text(f"id,y\n{IDS[0]},1\n")
    Path("soft.csv").symlink_to("in.csv")
    os.link("labels.csv", "hard.csv")
    pilot = ["--outcome", "y", "--id", "id", "--labels-from", "labels.csv"]
    for output in ("in.csv", "soft.csv", "labels.csv", "hard.csv"):
        assert choose("in.csv", output, *pilot) == 2
        assert "would overwrite" in capsys.readouterr().err
    assert choose("in.csv", "out.csv", *pilot) == 0
    assert choose("out.csv", "again.csv") == 2
    assert "already has" in capsys.readouterr().err


def test_labels_that_were_typed_into_the_output_survive_another_choice(capsys):
    write()
    assert choose("in.csv", "out.csv") == choose("in.csv", "out.csv") == 0
    assert list(Path().glob("out*")) == [Path("out.csv")]
    untouched = Path("out.csv").read_bytes()
    for number in (1, 2):
        Path("out.csv").write_text(f"typed in {number}")
        assert choose("in.csv", "out.csv") == 0
        assert f"kept as out.previous-{number}.csv" in capsys.readouterr().err
        assert Path("out.csv").read_bytes() == untouched
    kept = [path.read_text() for path in sorted(Path().glob("out.previous-*.csv"))]
    assert kept == ["typed in 1", "typed in 2"]


def test_plan_in_each_format(capsys):
    command = ["plan", str(ROOT / "examples/spot_checks.csv"), "--half-width", "0.07"]
    command += ["--outcome", "true_score", "--prediction", "model_score", "--format"]
    assert main([*command, "json", "--plot", "plan.svg"]) == 0
    (plan,) = json.loads(capsys.readouterr().out)
    assert f"With predictions: {plan['labels']:,}" in Path("plan.svg").read_text()
    assert main([*command, "csv"]) == 0
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    assert next(int(r["labels"]) for r in rows if float(r["half_width"]) <= 0.07) == plan["labels"]
