import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InferenceWarning, InputError
from support.tables import events, numbers, scores


def test_partition_weights_cells_by_their_unlabelled_rows():
    y = [0, 2] * 5 + [9, 11] * 5 + [None] * 100
    cells = ["a"] * 10 + ["b"] * 10 + ["a"] * 90 + ["b"] * 10
    assert patrees.mean(y, [0] * 120, features=cells, method="partition").estimate == pytest.approx(
        1.9
    )


def test_partition_names_a_cell_without_labels():
    table = scores()
    table.loc[119:130, "topic"] = "music"
    with pytest.raises(
        InputError, match=r"\[topic = music\] has unlabelled rows but fewer than two"
    ):
        patrees.mean("y", "f", data=table, features="topic", method="partition")


def test_each_group_gets_the_answer_of_its_own_rows():
    """Thinner groups than these would share a model."""
    table = scores(900, 240).query("topic != 'art' or y == y")
    with pytest.warns(InferenceWarning, match=r"\('art'\) has no unlabelled rows"):
        results = patrees.mean("y", "f", data=table, by="topic", features="x")
    assert list(results) == ["art", "law", "maths"]
    assert results["art"].estimate == pytest.approx(table.query("topic == 'art'").y.mean())
    for topic, rows in table.groupby("topic"):
        own = patrees.mean("y", "f", data=rows, features="x")
        assert numbers(results[topic]) == pytest.approx(numbers(own), rel=1e-5)


def test_a_group_with_too_few_labels_keeps_its_row():
    table = scores()
    table.loc[119:130, "topic"], table.loc[200:210, "topic"] = "one", "none"
    results = patrees.mean("y", "f", data=table, by="topic")
    frame = results.to_frame()
    assert list(frame.index[frame.estimate.isna()]) == ["none", "one"]
    assert "no labelled rows" in frame.warnings["none"]
    assert "one: There is only 1 labelled row" in str(results)
    assert frame.n_unlabelled["none"] == 11


def test_many_thin_groups_give_one_warning_of_each_kind():
    table = scores(4000, 4000).assign(g=np.arange(4000) % 50)
    table["y"] = table.y.where(table.f > table.f.quantile(0.9))
    with pytest.warns(InferenceWarning) as caught:
        results = patrees.mean("y", "f", data=table, by="g")
    assert [str(warning.message) for warning in caught] == list(results.warnings)
    assert len(caught) <= 4
    assert sum("random sample" in text for text in results.warnings) == 1
    assert sum("fewer than 30 labels" in text for text in results.warnings) == 1
    assert results[7] is results["7"]


def test_groups_that_differ_only_in_case_warn():
    table = scores()
    table.loc[::5, "topic"] = "LAW"
    with pytest.warns(InferenceWarning, match="kept apart: 'LAW', 'law'"):
        assert len(patrees.mean("y", "f", data=table, by="topic")) == 4


def test_rows_without_a_group_form_their_own():
    table = scores()
    table.loc[::10, "topic"], table.loc[1::10, "topic"] = None, " "
    results = patrees.mean("y", "f", data=table, by="topic")
    assert results[None].n_labelled + results[None].n_unlabelled == 120
    assert "(missing)" in str(results)
    assert results.to_frame()[["n_labelled", "n_unlabelled"]].to_numpy().sum() == 600


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": lambda t: t.y * 2}, "needs an outcome of 0 or 1"),
        ({"g": lambda t: t.g.where(t.index > 5, "c")}, "has 3: 'a', 'b', 'c'"),
        ({"g": lambda t: t.g.where(t.index != 5)}, "1 missing value, in row 5"),
        ({"y": lambda t: t.y * (t.g == "a")}, r"\[g = b\] has an estimated proportion of 0"),
    ],
)
def test_odds_ratios_without_an_answer(change, message):
    with pytest.raises(InputError, match=message):
        patrees.odds_ratio("y", "f", "g", data=events().assign(**change))


@pytest.mark.parametrize("method", ["auto", "classical", "ppi++", "part"])
@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("y ~ x + twice", {"twice": lambda t: 2 * t.x}, "collinear.*'x', 'twice'"),
        ("y ~ topic", {"topic": lambda t: t.topic.where(t.index < 590, "zoo")}, r"topic\[T.zoo\]"),
        (
            "y ~ x",
            {"x": lambda t: t.x.where(t.index != 300)},
            "'x' has 1 missing value, in row 300",
        ),
        ("y ~ topic", {"topic": lambda t: t.topic.where(t.index != 3)}, "'topic' has 1 missing"),
    ],
)
def test_designs_without_an_answer(method, formula, change, message):
    with pytest.raises(InputError, match=message):
        patrees.regression(formula, "f", data=scores().assign(**change), method=method)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + topic", "needs one outcome"),
        ("log(y) ~ x", "left side"),
        ("y ~ x +", "Cannot use the formula"),
        ("y ~ nosuch(x)", "Cannot use the formula"),
        ("y ~ topik", "Did you mean 'topic'"),
        ("y ~ log(x)", r"'log\(x\)' has \d+ missing values"),
        ("y ~ 0", "no terms"),
    ],
)
def test_formulas_without_an_answer(formula, message):
    with pytest.raises(InputError, match=message):
        patrees.regression(formula, "f", data=scores())


@pytest.mark.parametrize("labelled", [1, 2, 3])
def test_a_thin_category_warns_on_its_own_term(labelled):
    table = scores()
    table.loc[120 - labelled : 150, "topic"] = "zoo"
    with pytest.warns(InferenceWarning, match=r"topic\[T.zoo\]"):
        results = patrees.regression("y ~ x + topic", "f", data=table)
    assert [term for term in results if results[term].warnings] == ["topic[T.zoo]"]
    assert results["topic[T.zoo]"].se > results["topic[T.law]"].se


@pytest.mark.parametrize("term", ["{}", "center({})", "poly({}, 1, raw=True)", "I({} + 1)"])
@pytest.mark.parametrize("name", ["house age", "age.years", "âge été", "a b; c"])
def test_any_column_name_works_in_a_formula(term, name):
    table = scores()
    expected = patrees.regression("y ~ x", "f", data=table, features="topic")["x"]
    renamed = table.rename(columns={"y": "the y.é", "f": "f 1.0", "x": name, "topic": "é t"})
    formula = "`the y.é` ~ " + term.format(f"`{name}`")
    _, slope = patrees.regression(formula, "f 1.0", data=renamed, features="é t").values()
    assert numbers(slope) == pytest.approx(numbers(expected))


def test_plain_columns_give_the_design_that_formulaic_gives():
    table = scores().assign(z=lambda t: t.x**2)
    for plain, general in (("y ~ x + z", "y ~ x + I(z)"), ("y ~ z + x - 1", "y ~ I(z) + x - 1")):
        ours, theirs = (patrees.regression(f, "f", data=table).to_frame() for f in (plain, general))
        assert list(ours.index) == [term.replace("I(z)", "z") for term in theirs.index]
        assert np.array_equal(ours.estimate, theirs.estimate)


def test_codes_and_unused_categories():
    table = scores()
    table["code"] = table.topic.map({"art": 1, "law": 2, "maths": 3})
    table["topic"] = pd.Categorical(table.topic, ["art", "unused", "law", "maths"])
    coded, named = (patrees.regression(f, "f", data=table) for f in ("y ~ C(code)", "y ~ topic"))
    assert numbers(coded["C(code)[T.2]"]) == numbers(named["topic[T.law]"])
