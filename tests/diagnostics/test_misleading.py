"""Tables whose answer would mislead: each gets the right one, or a warning that names the cause."""

import json

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.cli import main

ECHO, NAMES, HEAVY = "equal their predictions", "names repeat across strata", "far heavier"
IDLE, ZERO = "strata change nothing", "zero width"
WEIGHTED_METHODS = ["auto", "classical", "ppi", "ppi++"]


def table(seed=0, rows=1200, labels=300):
    """Independent rows, with a number `y`, an event `e`, a category `k` and a covariate `t`."""
    rng = np.random.default_rng(seed)
    x, f = rng.normal(size=(2, rows))
    y, t = f + x + rng.normal(size=rows), rng.normal(size=rows)
    kinds = np.array(["low", "middle", "high"])
    data = pd.DataFrame({"x": x, "f": f + x, "f2": y + rng.normal(size=rows), "known": y + t})
    data = data.assign(y=y, e=(y > 0) * 1.0, k=kinds[np.digitize(y, [-1, 1])], t=t)
    data = data.assign(fe=(data.f > 0) * 1.0, fk=kinds[np.digitize(data.f, [-1, 1])])
    data = data.assign(ft=t + rng.normal(0, 0.5, rows), w=rng.uniform(1, 3, rows))
    data = data.assign(g=rng.choice(["a", "b"], rows), h=rng.choice(["u", "v"], rows))
    data = data.assign(c=np.arange(rows) // 10, s=np.arange(rows) * 3 // rows)
    data.loc[rng.permutation(rows)[labels:], ["y", "e", "k", "t"]] = np.nan
    return data


QUESTIONS = {
    "mean": lambda **keys: patrees.mean("y", "f", **keys),
    "by": lambda **keys: patrees.mean("y", "f", by="g", **keys),
    "quantile": lambda **keys: patrees.quantile("y", "f", 0.8, **keys),
    "shares": lambda **keys: patrees.shares("k", "fk", **keys),
    "difference": lambda **keys: patrees.difference("y", "f", "g", by="h", **keys),
    "odds ratio": lambda **keys: patrees.odds_ratio("e", "fe", "g", **keys),
    "regression": lambda **keys: patrees.regression("y ~ center(x)", "f", **keys),
    "covariate": lambda **keys: patrees.regression("known ~ t", {"t": "ft"}, **keys),
}


def warned(text, result):
    return [warning for warning in result.warnings if text in warning]


def numbers(result):
    return result.to_frame().select_dtypes("number").to_numpy()


def corrected_in_place(data):
    pairs = {"f": "y", "fe": "e", "fk": "k", "ft": "t"}
    return data.assign(**{guess: data[true].fillna(data[guess]) for guess, true in pairs.items()})


@pytest.mark.parametrize("method", ["auto", "classical", "ppi++"])
@pytest.mark.parametrize("question", QUESTIONS)
def test_labels_that_all_equal_their_predictions_are_reported(question, method):
    ask = QUESTIONS[question]
    (warning,) = warned(ECHO, ask(data=corrected_in_place(table()), method=method))
    assert "All 300 labels" in warning
    assert not warned(ECHO, ask(data=table(), method=method))


@pytest.mark.parametrize(("labels", "count"), [(29, 0), (30, 1)])
def test_equal_labels_are_reported_from_thirty_on(labels, count):
    data = corrected_in_place(table(labels=labels))
    assert len(warned(ECHO, patrees.mean("e", "fe", data=data, method="part"))) == count


def test_the_one_corrected_column_among_several_is_named():
    data = table().assign(f2=lambda d: d.y.fillna(d.f2), fk=lambda d: d.k.fillna(d.fk))
    (warning,) = warned(ECHO, patrees.mean("y", ["f", "f2"], data=data))
    assert "'f2'" in warning
    result = patrees.regression("y ~ t + k", {"y": "f", "t": "ft", "k": "fk"}, data=data)
    (warning,) = warned(ECHO, result)
    assert "'fk'" in warning


@pytest.mark.parametrize("column", ["y", "f"])
@pytest.mark.parametrize("saved", [np.float32, lambda v: v.round(1), lambda v: v.round(4)])
def test_rounding_does_not_hide_equal_labels(column, saved):
    data = corrected_in_place(table())
    data[column] = saved(data[column])
    assert warned(ECHO, patrees.mean("y", "f", data=data, method="ppi"))


def test_a_model_that_is_merely_good_is_not_reported():
    data = corrected_in_place(table())
    noise = np.random.default_rng(0).normal(0, 0.02, len(data))
    one_mistake = data.fe.mask(data.index == data.e.first_valid_index(), 1 - data.fe)
    for y, f in [(data.y, data.f + noise), (data.e, one_mistake), (data.e, 0.1 + 0.8 * data.fe)]:
        assert not warned(ECHO, patrees.mean(y, f, method="ppi"))
    assert not warned(ECHO, patrees.mean(data.e * 0, None))
    is_wild = data.index == data.y.first_valid_index()
    y, f = data.y.mask(is_wild, 1e6), data.f2.mask(is_wild, 1e6)
    assert not warned(ECHO, patrees.mean(y, f, method="ppi"))


def test_the_command_line_reports_equal_labels(tmp_path, capsys):
    corrected_in_place(table()).to_csv(path := tmp_path / "table.csv", index=False)
    main(["shares", str(path), "--outcome", "k", "--prediction", "fk", "--format", "json"])
    assert ECHO in json.dumps(json.loads(capsys.readouterr().out))


def names_repeat(data, cluster="c"):
    result = patrees.mean("y", "f", data=data, cluster=cluster, strata="s", method="ppi")
    return bool(warned(NAMES, result))


@pytest.mark.parametrize("order", [["s", "c"], ["c", "s"], ["x"]])
@pytest.mark.parametrize("is_even", [True, False])
def test_clusters_numbered_within_strata_are_reported(order, is_even):
    data = table().assign(s=lambda d: d.c // 12, c=lambda d: d.c % 12).sort_values(order)
    data = data if is_even else data[data.c < 3 + data.s]
    assert names_repeat(data)
    assert not names_repeat(data, ["s", "c"])


def test_clusters_that_truly_span_strata_are_not_reported():
    data, row, rng = table(), np.arange(1200), np.random.default_rng(0)
    assert not names_repeat(data.assign(c=row % 400, s=row // 400))  # paired items
    assert not names_repeat(data.assign(s=rng.integers(2, size=1200)))  # articles in order
    assert not names_repeat(data.assign(s=rng.integers(5, size=1200)).sort_values("x"))


def with_weightless(data):
    """A fifth of the rows weigh nothing, and so does all of the last cluster."""
    return data.assign(w=data.w * ((data.index % 5 > 0) & (data.c < data.c.max())))


@pytest.mark.parametrize("design", [{}, {"cluster": "c", "strata": "s"}])
@pytest.mark.parametrize("method", WEIGHTED_METHODS)
@pytest.mark.parametrize("question", QUESTIONS)
def test_the_values_of_rows_of_weight_zero_move_nothing(question, method, design):
    data = with_weightless(table())
    changed, is_out = data.copy(), data.w == 0
    changed.loc[is_out, ["y", "f", "x", "e", "fe", "t", "ft", "known"]] += 50
    changed.loc[is_out & data.k.notna(), "k"] = "other"
    changed.loc[is_out, "fk"] = None
    keys = {"weights": "w", "method": method, **design}
    keys |= {} if question == "covariate" else {"features": ["x"]}
    before, after = (QUESTIONS[question](data=d, **keys) for d in (data, changed))
    assert np.isfinite(before.to_frame().se).all()
    np.testing.assert_array_equal(numbers(before), numbers(after))
    assert before.warnings == after.warnings


@pytest.mark.parametrize("by", [None, "g"])
@pytest.mark.parametrize("method", ["classical", "ppi"])
def test_in_strata_a_weight_of_zero_is_the_limit_of_small_ones(method, by):
    data = with_weightless(table())
    zero, small = (
        patrees.mean("y", "f", data=data, weights=w, strata="s", by=by, method=method).to_frame()
        for w in (data.w, data.w + 1e-12)
    )
    ends = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(zero[ends], small[ends], atol=1e-8)
    assert zero.n_labelled.sum() == data.y[data.w > 0].count()
    assert zero.n_unlabelled.sum() == data.y[data.w > 0].isna().sum()


@pytest.mark.parametrize("method", WEIGHTED_METHODS)
def test_a_group_or_stratum_of_weight_zero_leaves_the_others_their_answers(method):
    data = table().assign(w=lambda d: d.w * (d.s > 0))
    keys = {"by": "s", "strata": "s", "weights": "w", "method": method}
    kept, dropped = (patrees.mean("y", "f", data=d, **keys) for d in (data, data[data.s > 0]))
    assert np.isnan(kept[0].estimate)
    assert kept[1].estimate == pytest.approx(dropped[1].estimate, abs=0.1 * dropped[1].se)


@pytest.mark.parametrize("method", ["auto", "classical", "ppi++"])
@pytest.mark.parametrize("x_unit", [1e-9, 1, 1e11])
@pytest.mark.parametrize("y_unit", [1e-9, 1, 1e9])
def test_zero_width_is_judged_in_the_coefficients_own_units(x_unit, y_unit, method):
    data = table(rows=300, labels=100)

    def warnings_of(y, f):
        scaled = pd.DataFrame({"y": y * y_unit, "f": f * y_unit, "x": data.x * x_unit})
        results = patrees.regression("y ~ x", "f", data=scaled, method=method)
        return [bool(warned(ZERO, result)) for result in results.values()]

    assert warnings_of(data.y, data.f) == [False, False]
    if method == "classical":
        for exact in (3 + 2 * data.x, 3 + 0 * data.x):
            assert warnings_of(exact + 0 * data.y, data.f) == [True, True]


def test_log_odds_per_billion_have_a_width():
    data = table().assign(x=lambda d: d.x * 1e11)
    assert not warned(ZERO, patrees.regression("e ~ x", "fe", data=data, family="logistic"))


def pixels(stand_ins=1):
    """Two mapped classes of 200,000 and 6,000,000 pixels, with 100 labels in each."""
    parts = []
    for mapped, size, ones in [(1, 200_000, 88), (0, 6_000_000, 2)]:
        y = [1.0] * ones + [0.0] * (100 - ones) + [np.nan] * stand_ins
        w = [1.0] * 100 + [(size - 100) / stand_ins] * stand_ins
        parts.append(pd.DataFrame({"y": y, "f": mapped, "w": w, "size": size}))
    return pd.concat(parts, ignore_index=True).assign(s=lambda d: d.f, p=lambda d: 100 / d["size"])


@pytest.mark.parametrize("method", WEIGHTED_METHODS)
@pytest.mark.parametrize("stand_ins", [1, 500])
@pytest.mark.parametrize("design", [{}, {"strata": "s"}, {"label_probability": "p"}])
def test_rows_that_stand_for_many_unlabelled_ones_are_reported(design, stand_ins, method):
    result = patrees.mean("y", "f", data=pixels(stand_ins), weights="w", method=method, **design)
    assert warned(HEAVY, result)


def test_a_long_table_is_checked_as_a_short_one_is():
    data = pd.concat([table()] * 100, ignore_index=True).assign(c=lambda d: d.index // 10)
    keys = {"data": data, "strata": "s", "method": "classical"}
    assert not names_repeat(data) and names_repeat(data.assign(c=data.c % 8))
    assert not warned(HEAVY, patrees.mean("y", "f", weights="w", **keys))
    heavy = data.w.mask(data.index == data.y.isna().idxmax(), 6e6)
    assert warned(HEAVY, patrees.mean("y", "f", weights=heavy, **keys))


def test_the_remedy_for_such_rows_gives_the_stratified_estimate():
    labelled = pixels().dropna()
    result = patrees.mean(labelled.y, None, weights=labelled["size"] / 100)
    assert result.estimate == pytest.approx((0.88 * 0.2 + 0.02 * 6) / 6.2)
    assert not warned(HEAVY, result)


def test_strata_are_said_to_change_nothing_where_every_outcome_is_known():
    data = table()
    stratified, plain = (
        patrees.mean("fe", None, data=data, by="e", strata=strata) for strata in ("s", None)
    )
    assert warned(IDLE, stratified) and not warned(IDLE, plain)
    assert stratified[1.0].estimate == pytest.approx(plain[1.0].estimate)


def test_clean_tables_seldom_get_any_warning():
    designs = [{}, {"weights": "w"}, {"strata": "s", "weights": "w", "cluster": "c"}]
    alarms = 0
    for seed in range(150):
        data = table(seed, rows=600, labels=200)
        columns = ("y", "f") if seed % 2 else ("e", "fe")
        result = patrees.mean(*columns, data=data, method="ppi", **designs[seed % 3])
        alarms += bool(result.warnings)
    assert alarms < 0.02 * 150


def test_very_unequal_weights_are_seldom_taken_for_rows_that_stand_for_many():
    data, alarms = table(labels=100).assign(s=np.arange(1200) % 5), 0
    for seed in range(150):
        w = np.random.default_rng(seed).lognormal(0, 1.5, len(data))
        result = patrees.mean("y", None, data=data, weights=w, strata="s", method="classical")
        alarms += bool(warned(HEAVY, result))
    assert alarms < 0.02 * 150


def test_a_group_without_an_answer_gives_its_reason_once():
    data = table().assign(y=lambda d: d.y.where(d.g == "a"))
    results = patrees.regression("y ~ x + f2", "f", data=data, by="g", method="ppi")
    reason = results["b", "x"].warnings[0]
    assert [line for line in str(results).splitlines() if reason in line] == [f"b: {reason}"]
