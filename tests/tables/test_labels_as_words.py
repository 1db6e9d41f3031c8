"""`positive`, `missing`, classes in several spellings and winners, by every way in."""

import io
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from sklearn.metrics import accuracy_score, precision_score

import patrees
from patrees import InputError
from patrees.cli import main
from patrees.study.data.tables import restored_table
from patrees.study.stages import prepare
from support.real_data import real_file
from support.runs import make_plan

RNG = np.random.default_rng(0)
CHANCE = RNG.uniform(size=200).round(3)
CLEAN = pd.DataFrame(
    {
        "y": np.where(np.arange(200) < 80, RNG.random(200) < CHANCE, np.nan),
        "f": (CHANCE > 0.5).astype(float),
        "p": CHANCE,
        "age": RNG.integers(18, 80, 200).astype(float),
    }
)


@pytest.fixture(params=["memory", "csv", "xlsx", "parquet"])
def given(request, tmp_path):
    def given(table):
        if request.param == "memory":
            return table
        write = getattr(table, f"to_{request.param.replace('xlsx', 'excel')}")
        write(path := tmp_path / f"t.{request.param}", index=False)
        return path

    return given


def worded(one, zero, columns=("y", "f")):
    return CLEAN.assign(**{name: CLEAN[name].map({1: one, 0: zero}) for name in columns})


def ppi(y, f):
    return (y - f).mean() + f[y.isna()].mean()


@pytest.mark.parametrize(
    ("one", "zero", "positive"),
    [
        ("polite", "impolite", "Polite "),
        ("fail", "pass", "fail"),
        ("No", "Yes", "no"),
        (False, True, False),
        (0, 1, 0),
        (2, 1, "2"),
        (1, -1, 1),
        ("None", "Mild", "None"),
    ],
)
@pytest.mark.parametrize("prediction", ["f", "p"])
def test_the_positive_class_counts_as_one(given, one, zero, positive, prediction):
    data = given(worded(one, zero))
    result = patrees.mean("y", prediction, data=data, positive=positive, method="ppi")
    assert result.estimate == pytest.approx(ppi(CLEAN.y, CLEAN[prediction]))


@pytest.mark.parametrize("column", ["y", "f"])
def test_zeros_and_ones_may_stand_beside_words(given, column):
    data = given(worded("polite", "impolite", [column]))
    result = patrees.mean("y", "f", data=data, positive="polite", method="ppi")
    assert result.estimate == pytest.approx(ppi(CLEAN.y, CLEAN.f))


def test_any_other_class_is_zero_and_na_is_no_label():
    y, f = ["yes", "no", "NA", "yes", None], ["maybe", "no", "yes", "maybe", "no"]
    assert patrees.mean(y, f, positive="maybe", method="ppi").estimate == pytest.approx(-2 / 3)
    assert patrees.mean(y, f, positive="yes", method="classical").n_labelled == 3


def test_a_value_label_may_be_the_positive_class(tmp_path):
    labels = {"y": {0: "polite", 1: "impolite"}}
    table = worded("polite", "impolite", ["f"]).assign(y=1 - CLEAN.y)
    pyreadstat.write_sav(table, path := str(tmp_path / "t.sav"), variable_value_labels=labels)
    result = patrees.mean("y", "f", data=path, positive="polite", method="ppi")
    assert result.estimate == pytest.approx(ppi(CLEAN.y, CLEAN.f))


def test_positive_in_other_questions(given):
    data, labelled = given(worded("spam", "ham")), CLEAN.dropna()
    keys = {"data": data, "positive": "spam", "method": "classical"}
    found = patrees.metrics("y", "f", score="p", **keys)
    assert found["precision"].estimate == pytest.approx(precision_score(labelled.y, labelled.f))
    assert patrees.shares("y", "f", **keys)[1].estimate == pytest.approx(labelled.y.mean())
    slope, _ = np.polyfit(labelled.age, labelled.y, 1)
    assert patrees.regression("y ~ age", "f", **keys)["age"].estimate == pytest.approx(slope)
    drawn = patrees.choose("f", 20, y="y", data=data, positive="spam")
    assert drawn.equals(patrees.choose("f", 20, y="y", data=CLEAN))


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (worded("polite", "impolite"), {}, r"'y' has '(im)?polite'.*--positive"),
        (worded("polite", "impolite"), {"positive": "polit"}, "Did you mean 'polite'"),
        (worded("P", "I", ["y"]).assign(f="polite"), {"positive": "polite"}, "Write them alike"),
        (CLEAN.assign(y=["polite", "1"] * 100), {"positive": "polite"}, "Write them alike"),
        (CLEAN, {"positive": "polite"}, "No row has the positive class"),
        (CLEAN, {"positive": [1]}, "words or numbers"),
    ],
)
def test_classes_without_an_answer(given, table, keys, message):
    with pytest.raises(InputError, match=message):
        patrees.mean("y", "f", data=given(table), **keys)


def test_a_real_judges_words():
    path = real_file("politeness_dataset.csv")
    table = pd.read_csv(path)
    found = patrees.metrics("Prediction_human", "Prediction_gpt-4o", data=path, positive="polite")
    expected = accuracy_score(table.Prediction_human, table["Prediction_gpt-4o"] == "polite")
    assert found["accuracy"].estimate == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cell", "missing"),
    [("CONSENT_REVOKED", ["consent_revoked"]), ("skip", "skip"), ("-99.0", [-99]), (-99, ["-99"])],
)
def test_further_values_may_mean_missing(given, cell, missing):
    blanked = CLEAN.assign(age=CLEAN.age.mask(CLEAN.index % 3 == 0))
    table = blanked.astype(object).fillna(cell).astype(str if isinstance(cell, str) else float)
    found = patrees.mean("y", "p", features="age", data=given(table), missing=missing)
    assert found.estimate == patrees.mean("y", "p", features="age", data=blanked).estimate
    assert patrees.mean(list(table.y), None, missing=missing).n_labelled == 80


def test_the_error_offers_missing(given):
    table = CLEAN.assign(age=CLEAN.age.astype(str).mask(CLEAN.index < 99, "CONSENT_REVOKED"))
    with pytest.raises(InputError, match=r"'age' has 'CONSENT_REVOKED'.*--missing"):
        patrees.mean("y", "p", features="age", data=given(table))


def test_a_missing_code_is_not_what_a_word_stands_for(tmp_path):
    path = str(tmp_path / "t.sav")
    labels = {"y": {0: "not seen", 1: "Yes", 2: "No"}}
    pyreadstat.write_sav(pd.DataFrame({"y": [1, 2, 2, 0.0]}), path, variable_value_labels=labels)
    for missing in (0, "Not seen"):
        found = patrees.mean("y", None, data=path, missing=missing, method="classical")
        assert found.estimate == pytest.approx(1 / 3)


def test_the_flags(tmp_path, capsys):
    table = worded("polite", "impolite").fillna({"y": "SKIPPED"})
    table.loc[199, "y"] = "-99"
    table.to_csv(path := str(tmp_path / "t.csv"), index=False)
    flags = ["--outcome", "y", "--prediction", "f", "--positive", "polite", "--missing", "SKIPPED"]
    assert main(["mean", path, *flags, "--missing=-99", "--method", "ppi", "--format", "csv"]) == 0
    shown = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert shown.estimate[0] == pytest.approx(ppi(CLEAN.y, CLEAN.f))
    flags += ["--missing", "-99", "--labels", "9", "--output", str(tmp_path / "out.csv")]
    assert main(["choose", path, *flags]) == 0
    assert list(pd.read_csv(tmp_path / "out.csv").y) == list(table.y)


@pytest.mark.parametrize("predicted", [{"prediction": "f"}, {"predictor": {"model": "xgboost"}}])
def test_a_study_recodes_its_table_once(tmp_path, predicted):
    worded(0, 1).fillna(-99).to_csv(tmp_path / "t.csv", index=False)
    keys = {"data": str(tmp_path / "t.csv"), "outcome": "y", "positive": 0, "missing": [-99]}
    study = make_plan(studies={"s": keys | predicted}).study("s")
    prepare.run(study.prepare_settings(), [], [tmp_path / "t.parquet", tmp_path / "t.json"])
    table = restored_table(tmp_path / "t.parquet")
    np.testing.assert_array_equal(table.y, CLEAN.y)
    np.testing.assert_array_equal(table.f, CLEAN.f if "prediction" in predicted else 1 - CLEAN.f)


def test_the_file_options_are_keywords(tmp_path):
    (tmp_path / "t").write_text("y:f\n1.234:1\n2.500:2\n")
    keys = {"data": tmp_path / "t", "separator": ":", "method": "classical"}
    assert patrees.mean("y", "f", decimal=",", **keys).estimate == 1867
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        for name, table in {"May": CLEAN * 0, "June": CLEAN}.items():
            table.to_excel(book, sheet_name=name, index=False)
    found = patrees.mean("y", "f", data=path, sheet="June", method="classical")
    assert found.estimate == pytest.approx(CLEAN.y.mean())
    assert patrees.choose("p", 9, data=path, sheet="June").equals(patrees.choose(CHANCE, 9))
    with pytest.raises(InputError, match="sheet needs data to be a path"):
        patrees.mean("y", "f", data=CLEAN, sheet="June")


def test_what_was_left_out_is_a_warning(tmp_path):
    (tmp_path / "t").write_text("Reviews\n" + CLEAN.to_csv(index=False))
    with pytest.warns(patrees.InferenceWarning, match="line 1 is left out"):
        result = patrees.mean("y", "p", data=tmp_path / "t")
    assert len(result.warnings) == 1


def scattered(column, spellings):
    """Respell every fifth row, in each of the ways in turn."""
    ways = [spellings[row // 5 % len(spellings)] if row % 5 == 0 else str for row in range(200)]
    return [cell and way(cell) for cell, way in zip(column.fillna(""), ways, strict=True)]


@pytest.mark.parametrize("kind", [str, "category"])
def test_spellings_of_a_class_are_one_class(given, kind):
    table, labelled = worded("billing", "tech support"), CLEAN.dropna()
    table["y"] = scattered(table.y, [str.title, "{} ".format, "{}.".format])
    table["f"] = scattered(table.f, [str.upper, lambda word: word.replace(" ", "_")])
    keys = {"data": given(table.astype({"y": kind, "f": kind})), "method": "classical"}
    found = patrees.metrics("y", "f", **keys)
    assert found["accuracy"].estimate == pytest.approx(accuracy_score(labelled.y, labelled.f))
    assert any("'Billing' as 'billing'" in warning for warning in found.warnings)
    assert list(patrees.shares("y", "f", **keys)) == ["billing", "tech support"]
    share = patrees.statistic("mean(y == 'billing')", predicted={"y": "f"}, **keys)
    assert share.estimate == pytest.approx(labelled.y.mean())


def test_groups_stay_apart_and_are_named():
    found = patrees.mean(CLEAN.y, CLEAN.p, by=["billing", "Billing"] * 100)
    assert list(found) == ["Billing", "billing"]
    assert any("kept apart: 'Billing', 'billing'" in warning for warning in found.warnings)


PAIRS = np.array([RNG.choice(["gpt", "llama", "drawbot"], 2, replace=False) for _ in range(200)])
VOTES = pd.DataFrame({"model_a": PAIRS[:, 0], "model_b": PAIRS[:, 1]})
VOTES["f"] = RNG.choice([0, 0.5, 1], 200)
VOTES["y"] = VOTES.f.where(RNG.random(200) < 0.7, 1 - VOTES.f)[:90]


def ratings(data):
    found = patrees.ratings("y", "f", "model_a", "model_b", data=data, method="ppi++")
    return {name: result.estimate for name, result in found.items()}


def spoken(table, first, second, tie):
    def words(votes):
        return np.select([votes == 1, votes == 0, votes == 0.5], [first, second, tie], "")

    return table.assign(y=words(table.y), f=words(table.f))


@pytest.mark.parametrize(
    "words",
    [
        ("model_a", "model_b", "tie (bothbad)"),
        ("Model A", "Model B", "Tie"),
        ("A", "B", "draw"),
        ("first", "second", "tied"),
        ("left", "right", "0.5"),
        ("1", "0", "tie"),
        (VOTES.model_a.str.upper(), VOTES.model_b, "tie"),
    ],
    ids=range(7),
)
def test_a_vote_may_name_the_winner(given, words):
    assert ratings(given(spoken(VOTES, *words))) == pytest.approx(ratings(VOTES))


@pytest.mark.parametrize("names", [(0, 1, 2), (1, 2, 3), ("C", "I", "X")])
def test_names_that_look_like_votes(given, names):
    table = VOTES.replace(dict(zip(["gpt", "llama", "drawbot"], names, strict=True)))
    table = table.infer_objects()
    named = spoken(table, table.model_a.astype(str), table.model_b.astype(str), "tie")
    assert ratings(given(named)) == pytest.approx(ratings(table))
    assert ratings(given(spoken(table, "1", "0", "tie"))) == pytest.approx(ratings(table))


def test_spellings_of_a_contestant_are_one(given):
    table = VOTES.assign(model_b=scattered(VOTES.model_b, [str.upper, " {}".format]))
    assert ratings(given(table)) == pytest.approx(ratings(VOTES))


@pytest.mark.parametrize(
    ("first", "second", "winner", "message"),
    [
        ("b", "a", "a", "could mean either"),
        ("gpt", "Left", "left", "could mean either"),
        ("gpt", "gpt", "gpt", "could mean either"),
        ("gpt", "llama", "drawbot", "name the winner"),
        ("gpt", "llama", "both", "name the winner"),
    ],
)
def test_a_vote_that_names_no_one_side_is_refused(given, first, second, winner, message):
    table = spoken(VOTES, "first", "second", "tie")
    table.loc[3, ["model_a", "model_b", "y"]] = first, second, winner
    with pytest.raises(InputError, match=f"'y' has '{winner}' in .*{message}"):
        ratings(given(table))


def test_a_slip_does_not_turn_votes_into_the_numbers_of_contestants():
    table = VOTES.replace({"gpt": "1", "llama": "2", "drawbot": "3"})
    table.loc[0, "y"] = max(map(int, table.loc[0, ["model_a", "model_b"]]))
    with pytest.raises(InputError, match="could mean either"):
        ratings(table)


def test_a_blank_contestant_is_named():
    table = spoken(VOTES, "a", "b", "tie")
    table.loc[199, "model_b"] = ""
    with pytest.raises(InputError, match="'model_b' has 1 missing value"):
        ratings(table)


def test_ratings_take_no_positive_class():
    with pytest.raises(InputError, match="'positive' does not go with 'ratings'"):
        patrees.ratings("y", "f", "model_a", "model_b", data=VOTES, positive="a")


def test_a_mean_of_arrays_enters_one_file_of_the_reader():
    entered, y, f = set(), CLEAN.y.to_numpy(), CLEAN.p.to_numpy()
    patrees.mean(y, f)
    sys.setprofile(lambda frame, event, _: entered.add(frame.f_globals.get("__name__", "")))
    try:
        patrees.mean(y, f)
    finally:
        sys.setprofile(None)
    assert [name for name in entered if "patrees.tables" in name] == ["patrees.tables.columns"]
