"""Functions of means, against NumPy and the delta method by hand, and the parser."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import patrees
from patrees.cli import main
from patrees.inputs.expression import parse_expression
from support.runs import make_plan, run_in_process
from support.tables import numbers

RNG = np.random.default_rng(0)
FULL = pd.DataFrame({"w": RNG.uniform(1, 3, 900), "g": RNG.choice(["p", "q"], 900)})
FULL["b"] = RNG.gamma(5, size=900)
FULL["a"] = FULL.b + RNG.normal(2, 2, 900)
FULL = FULL.assign(fa=FULL.a + RNG.normal(1, 0.7, 900), fb=FULL.b + RNG.normal(0, 0.7, 900))
TABLE = FULL.assign(**FULL[["a", "b"]][:200])
BOTH = {"a": "fa", "b": "fb"}
a, b, w = FULL.a, FULL.b, FULL.w


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("mean(a * w) / mean(w)", np.average(a, weights=w)),
        ("corr(a, log(b))", np.corrcoef(a, np.log(b))[0, 1]),
        ("cov(a, b) / var(b)", np.polyfit(b, a, 1)[0]),
        ("sqrt(var(a + 1e9))", np.std(a)),
        ("-mean(a)^2 + 2 ** -1 * exp(abs(-mean(w)))", -(a.mean() ** 2) + np.exp(w.mean()) / 2),
        ("total(2 < a <= b) - total(g != 'p')", ((a > 2) & (a <= b)).sum() - (FULL.g != "p").sum()),
    ],
)
def test_a_fully_labelled_table_gives_numpys_value(expression, value):
    assert patrees.statistic(expression, None, data=FULL).estimate == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("method", ["classical", "ppi"])
def test_a_ratio_is_the_delta_methods(method):
    found = patrees.statistic("mean(a) / mean(b)", BOTH, data=TABLE, method=method)
    true, predicted = FULL[["a", "b"]].to_numpy(), FULL[["fa", "fb"]].to_numpy() * (method == "ppi")
    errors, others = (true - predicted)[:200], predicted[200:]
    top, bottom = errors.mean(axis=0) + others.mean(axis=0)
    covariance = np.cov(errors.T, ddof=0) / 200 + np.cov(others.T, ddof=0) / 700
    gradient = np.array([1, -top / bottom]) / bottom
    assert found.estimate == pytest.approx(top / bottom)
    assert found.se == pytest.approx(np.sqrt(gradient @ covariance @ gradient))


@pytest.mark.parametrize("prediction", ["fa", None])
@pytest.mark.parametrize("design", [{}, {"weights": "w", "cluster": np.arange(900) // 5}])
def test_a_plain_mean_and_a_total_are_those_of_mean(prediction, design):
    for name, total in (("mean", False), ("total", True)):
        found = patrees.statistic(f"{name}(a)", {"a": prediction}, data=TABLE, by="g", **design)
        expected = patrees.mean("a", prediction, data=TABLE, by="g", total=total, **design)
        assert numbers(found["q"]) == pytest.approx(numbers(expected["q"]))


def test_predictions_and_known_columns_narrow_it():
    for expression, predicted in [
        ("corr(a, b)", BOTH),
        ("mean(log(b))", {"b": "fb"}),
        ("mean(a * w)", {"a": None}),
    ]:
        found = patrees.statistic(expression, predicted, data=TABLE.assign(fb=FULL.fb - 1))
        assert found.effective_n > 250
        assert found.lower < patrees.statistic(expression, None, data=FULL).estimate < found.upper


@pytest.mark.parametrize("weight", ["c", "c * w"])
def test_a_ratio_whose_labels_are_all_right_allows_for_a_mistake(weight):
    rng = np.random.default_rng(0)
    c = np.arange(3000) % 10 == 0
    y = np.where(np.arange(3000) < 300, c, np.nan)
    data = {"y": y, "c": c * 1, "s": 0.6 * c + rng.random(3000) / 3, "w": 1 + rng.random(3000)}
    found = patrees.statistic(f"mean(y * {weight}) / mean({weight})", {"y": "s"}, data=data)
    # Clopper and Pearson's lower end for 30 of 30 is 0.884.
    assert 0.8 < found.lower < 0.9


def test_a_multiple_of_a_share_without_events_is_bounded():
    data = {"y": [0] * 300 + [None] * 900, "f": [0.1, 0.2] * 600}
    found = patrees.statistic("100 * mean(y)", {"y": "f"}, data=data)
    assert found.upper == pytest.approx(100 * patrees.mean("y", "f", data=data).upper)


def test_a_denominator_near_zero_gets_a_warning():
    near = patrees.statistic(f"mean(a) / mean(b - {b.mean()})", BOTH, data=TABLE)
    assert any("could be near zero" in text for text in near.warnings)
    assert not patrees.statistic("mean(a) / mean(b)", BOTH, data=TABLE).warnings


@pytest.mark.parametrize(
    ("expression", "keys", "message"),
    [
        ("a + mean(b)", {}, "'a' stands outside any mean"),
        ("mean(a) > mean(b)", {}, "has no slope"),
        ("mean(a - mean(b))", {}, "within another mean"),
        ("meen(a * b)", {}, "Did you mean 'mean'"),
        ("corr(a * b)", {}, "takes two arguments"),
        ("mean(a * b", {}, "not well formed"),
        ("__import__('os').system('true')", {}, "may hold only"),
        ("mean(" + "-" * 60 + "a * b)", {}, "nested over 50"),
        ("mean(a * b)" + " " * 1000, {}, "the limit is 1,000"),
        ("mean(a)", {}, "no variable 'b'"),
        ("mean(a * b * (g == 'r'))", {}, "no category 'r'"),
        ("mean(log(a - 5) * b)", {}, "undefined or huge"),
        ("mean(a) / mean(0 * b)", {}, "no finite value"),
        ("mean(a * b)", {"predicted": {"a": "fa"}}, "name it in `predicted`"),
        ("mean(a * b)", {"features": "b"}, "'b' cannot also be"),
        ("mean(a * b)", {"bounds": (0, 1)}, "'bounds' does not go"),
    ],
)
def test_refusals(expression, keys, message):
    with pytest.raises(patrees.InputError, match=message):
        patrees.statistic(expression, **{"predicted": BOTH, "data": TABLE} | keys)


def _combined(parts):
    pairs = st.tuples(parts, st.sampled_from("+-*"), parts)
    return pairs.map(lambda t: f"({' '.join(t)})") | parts.map("abs({})".format)


ROWS = st.recursive(st.sampled_from(["a", "b", "w", "2", "0.5"]), _combined, max_leaves=4)
MEANS = st.recursive(ROWS.map("mean(w * {})".format), _combined, max_leaves=4)
PIECES = [*"ab()+-*/^<=,.`'\"[] \\\0_1", "mean(", "corr(", "log(", "1e400", "lambda", "é", "\n"]


@given(MEANS)
def test_the_parser_agrees_with_python(text):
    expected = eval(text, {"mean": np.mean, **FULL})
    found = patrees.statistic(text, None, data=FULL, method="classical").estimate
    assert found == pytest.approx(expected, abs=1e-6)


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text())
def test_any_text_is_parsed_or_refused(text):
    try:
        assert parse_expression(f"mean({text})").columns
    except patrees.InputError as error:
        assert "Cannot use the expression" in str(error)


def test_the_command_line_and_a_study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, text = {"a": "class", "b": "house age"}, "cov(class, `house age`)"
    TABLE.rename(columns=names).to_csv("t.csv", index=False)
    expected = patrees.statistic("cov(a, b)", {"a": "fa", "b": None}, data=TABLE).se
    flags = ["--expression", text, "--predicted", "class=fa", "--predicted", "house age"]
    assert main(["statistic", "t.csv", *flags, "--format", "json", "--plot", "p.svg"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["se"] == pytest.approx(expected)
    study = {"data": "t.csv", "expression": text, "predicted": {"class": "fa", "house age": None}}
    assert run_in_process(make_plan({"s": study}), "s").se.iloc[-1] == pytest.approx(expected)
    FULL.rename(columns=names).to_csv("t.csv", index=False)
    rows = run_in_process(make_plan({"s": study | {"n": [100]}}, trials=3), "s")
    assert rows.truth.to_numpy() == pytest.approx(np.cov(a, b, ddof=0)[0, 1])
    assert not rows.failures.any()
