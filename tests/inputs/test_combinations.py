"""Several columns for `by`, `cluster` and `strata`, against one column that combines them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.cli import main
from patrees.study.config import layout
from patrees.study.report import sections
from support.runs import make_plan, run_in_process

pytestmark = pytest.mark.filterwarnings("ignore::patrees.InferenceWarning")
NUMBERS = ["estimate", "se", "lower", "upper", "n_labelled", "n_unlabelled"]
FLAGS = ["t.csv", "--outcome", "y", "--prediction", "f", "--method", "ppi++"]
LISTS = {"by": ["system", "wave"], "cluster": ["school", "room"], "strata": ["system", "wave"]}
COMBINED = {"by": "cell", "cluster": "class", "strata": "cell"}


def simulated(rows=1200):
    """One combination of system and wave never occurs, and rooms have the same numbers in every
    school. The combined columns are in the same order as the combinations."""
    rng, row = np.random.default_rng(0), np.arange(rows)
    cell = row // (rows // 5)
    system, wave = np.array(["a", "a", "b", "b", "c"])[cell], np.array([2, 10, 2, 10, 10])[cell]
    y = cell + rng.normal(size=rows // 4)[row // 4] + rng.normal(size=rows)
    columns = {"y": y, "f": y + rng.normal(size=rows), "system": system, "wave": wave, "cell": cell}
    return pd.DataFrame(columns | {"school": row // 40, "room": row // 4 % 10, "class": row // 4})


FULL = simulated()
TABLE = FULL.assign(y=FULL.y.where(FULL["class"] % 3 == 0))
GROUPS = [("a", 2), ("a", 10), ("b", 2), ("b", 10), ("c", 10)]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("t.csv", index=False)


def mean(data=TABLE, method="ppi++", **keys):
    return patrees.mean("y", "f", data=data, method=method, **keys)


def assert_same_numbers(found, expected):
    np.testing.assert_allclose(found.to_frame()[NUMBERS], expected.to_frame()[NUMBERS], rtol=1e-12)


def printed(capsys, *arguments, status=0):
    assert main(list(arguments)) == status
    captured = capsys.readouterr()
    return captured.err if status else captured.out


@pytest.mark.parametrize("data", [TABLE, "t.csv"], ids=["frame", "path"])
@pytest.mark.parametrize("method", ["ppi++", "auto"])
@pytest.mark.parametrize("roles", [["by"], ["cluster"], ["strata"], list(LISTS)], ids="+".join)
def test_a_list_is_the_combined_column(roles, method, data):
    found = mean(data, method, **{role: LISTS[role] for role in roles})
    assert_same_numbers(found, mean(data, method, **{role: COMBINED[role] for role in roles}))
    assert "by" not in roles or list(found) == GROUPS


def test_choose_and_plan_take_lists(capsys):
    lists, combined = (
        {role: keys[role] for role in LISTS if role != "by"} for keys in (LISTS, COMBINED)
    )
    drawn = patrees.choose("f", 40, data=TABLE, **combined)
    plan = patrees.plan("y", "f", half_width=0.2, data=TABLE, **combined).to_frame()
    for data in (TABLE, "t.csv"):
        pd.testing.assert_frame_equal(patrees.choose("f", 40, data=data, **lists), drawn)
        found = patrees.plan("y", "f", half_width=0.2, data=data, **lists)
        pd.testing.assert_frame_equal(found.to_frame(), plan)
    flags = "--prediction f --labels 40 --cluster school,room --strata system,wave --output o.csv"
    printed(capsys, "choose", "t.csv", *flags.split())
    assert pd.read_csv("o.csv").chosen.tolist() == drawn.chosen.tolist()


def test_many_sparse_combinations_are_told_apart():
    rng = np.random.default_rng(1)
    parts = pd.DataFrame(rng.integers(0, 300, (400, 9)).repeat(3, axis=0)).add_prefix("c")
    found = mean(TABLE.join(parts), cluster=list(parts))
    assert_same_numbers(found, mean(cluster=np.arange(1200) // 3))


def test_names_and_order():
    assert list(mean(by=["system"])) == [("a",), ("b",), ("c",)]
    ordered = TABLE.astype({"system": pd.CategoricalDtype(["c", "z", "a", "b"], ordered=True)})
    assert list(mean(ordered, by=["wave", "system"])) == [
        *((2, "a"), (2, "b")),
        *((10, "c"), (10, "a"), (10, "b")),
    ]
    shown = repr(mean(ordered, by=["system", "wave"]))
    assert shown.index("\nc, 10") < shown.index("\na, 2") < shown.index("\na, 10")
    shown = repr(mean(TABLE.assign(wave="w" + TABLE.wave.astype(str)), by=["system", "wave"]))
    assert shown.index("\na, w2") < shown.index("\na, w10") < shown.index("\nb, w2")


def test_missing_and_misspelt_values_get_their_warnings():
    table = TABLE.assign(system=TABLE.system.mask(TABLE.cell == 0).replace("c", "B"))
    found = mean(table, by=["system", "wave"])
    assert list(found) == [("B", 10), ("a", 10), ("b", 2), ("b", 10), (None, 2)]
    assert found[None, 2].estimate == mean(by="cell")[0].estimate
    assert any(text.startswith("240 rows have no value in one of") for text in found.warnings)
    assert any(text.endswith("kept apart: 'B, 10', 'b, 10'.") for text in found.warnings)
    assert "\n(missing), 2 " in repr(found)


@pytest.mark.parametrize("data", [TABLE, "t.csv"], ids=["frame", "path"])
def test_a_list_with_an_entry_for_each_row_is_values(data):
    assert list(mean(data, by=["system", "wave"] * 600)) == ["system", "wave"]
    names = ["school", *map(str, range(1199))]
    assert_same_numbers(mean(data, cluster=names), mean(data, cluster=np.arange(1200)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"by": ["system", "waev"]}, "no column 'waev'. Did you mean 'wave'"),
        ({"by": ["system", "y"]}, "The outcome 'y' cannot also be"),
        ({"by": ["system", "system"]}, "a list of distinct columns"),
        ({"cluster": list(range(1199))}, "a value for each row"),
        ({"cluster": ["school", "gap"]}, "Column 'gap' has 1 missing value"),
        (
            {"strata": ["school", "room"]},
            "'school', 'room', a stratum has no label: '0, 1', '0, 2'",
        ),
    ],
)
def test_refusals(keys, message):
    table = TABLE.assign(gap=TABLE.room.mask(TABLE.index == 5))
    table.to_csv("t.csv", index=False)
    for data in (table, "t.csv"):
        with pytest.raises(patrees.InputError, match=message):
            mean(data, **keys)


def test_the_command_line(capsys):
    flags = ["mean", *FLAGS, "--by", "system,wave", "--cluster", "school, room"]
    rows = json.loads(printed(capsys, *flags, "--format", "json"))
    assert [row["group"] for row in rows] == [list(group) for group in GROUPS]
    expected = mean("t.csv", by="cell", cluster="class").to_frame().se
    np.testing.assert_allclose([row["se"] for row in rows], expected, rtol=1e-12)
    assert '\n"a, 10",' in printed(capsys, *flags, "--format", "csv", "--plot", "p.svg")
    assert "a, 10" in Path("p.svg").read_text(encoding="utf-8")
    assert "Did you mean 'wave'" in printed(capsys, "mean", *FLAGS, "--by", "system,waev", status=2)


def test_one_column_may_have_a_comma_and_the_last_flag_wins(capsys):
    TABLE.assign(**{"system, wave": TABLE.room % 2}).to_csv("t.csv", index=False)

    def first_group(*flags):
        return json.loads(printed(capsys, "mean", *FLAGS, *flags, "--format", "json"))[0]["group"]

    assert first_group("--by", "system, wave") == 0
    assert first_group("--by", '"system, wave",system') == [0, "a"]
    assert first_group("--by", "wave", "--by", "system") == "a"


def study(keys):
    keys = {"data": "t.csv", "outcome": "y", "methods": ["ppi++"], "protocols": ["pool"]} | keys
    return make_plan({"s": {"n": [100]} | keys}, run=["s"], trials=2)


@pytest.mark.parametrize("term", ["b, 2", ["b", 2]])
def test_a_studys_trials_and_predictor(term):
    FULL.to_csv("t.csv", index=False)
    model = {"predictor": {"model": "sklearn.linear_model:LinearRegression", "features": ["f"]}}
    expected = run_in_process(study(model | COMBINED | {"term": 2}), "s")
    found = run_in_process(study(model | LISTS | {"term": term}), "s")
    assert found.mean_width.notna().all()
    pd.testing.assert_frame_equal(found[["truth", "mean_width"]], expected[["truth", "mean_width"]])


def test_a_studys_estimates_and_caption():
    plan = study({"prediction": "f"} | LISTS)
    found = run_in_process(plan, "s")
    assert found.group.tolist() == ["a, 2", "a, 10", "b, 2", "b, 10", "c, 10"]
    np.testing.assert_allclose(found.se, mean(**COMBINED).to_frame().se, rtol=1e-9)
    facts = json.loads(Path(layout.FACTS.format(study="s", tag="")).read_text(encoding="utf-8"))
    settings = plan.study("s").settings, plan.figure_settings("s")
    caption = sections.caption("estimates", *settings, [facts], found)
    assert "cluster “school” × “room”" in caption
