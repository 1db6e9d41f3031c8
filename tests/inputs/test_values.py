"""Awkward values, each with the right answer, warning or error."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import patrees
from patrees import InferenceWarning, InputError
from patrees.inputs.groups import levels_of
from support.tables import METHODS, events, numbers, scores

Y = [1, 2, 3, 4] + [None] * 6
F = [1, 3, 2, 4, 1, 2, 3, 4, 5, 6]


def warns(match):
    return pytest.warns(InferenceWarning, match=match)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        pd.Series,
        pa.array,
        lambda v: np.array(v, dtype=float),
        lambda v: pd.Series(v, dtype="Int64"),
        lambda v: pd.array(v, dtype="Float32"),
        lambda v: pd.Series(v, dtype="int64[pyarrow]"),
        lambda v: pd.Series(v, dtype="category"),
        lambda v: [pd.NA if value is None else value for value in v],
        lambda v: ["" if value is None else str(value) for value in v],
        lambda v: np.array(v, dtype=float)[:, np.newaxis],
        lambda v: [[value] for value in v],
        lambda v: pd.DataFrame({"only": v}),
        lambda v: np.ma.masked_equal([value or 99 for value in v], 99),
    ],
)
def test_every_container_gives_the_base_case(convert):
    result = patrees.mean(convert(Y), convert(F), method="ppi")
    assert [result.estimate, result.lower, result.upper] == pytest.approx(
        [3.5, 1.967826, 5.032174], abs=1e-6
    )
    assert (result.n_labelled, result.n_unlabelled) == (4, 6)


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, dict, pa.table, lambda d: pd.DataFrame(d).to_dict("records")]
)
def test_every_kind_of_table_gives_the_base_case(convert):
    assert patrees.mean("y", "f", data=convert({"y": Y, "f": F}), method="ppi").estimate == 3.5


def test_booleans_are_ones_and_zeros():
    table = events().assign(f=lambda t: (t.f > 0.5) * 1.0)
    assert patrees.mean(table.y.astype("boolean"), table.f.astype(bool)) == patrees.mean(
        table.y, table.f
    )


@pytest.mark.parametrize("method", ["ppi", "part", "paq", "auto"])
def test_unsigned_integers_do_not_wrap_around(method):
    y, f = pd.Series(Y, dtype="UInt8"), np.array(F, dtype=np.uint8) + 200
    assert numbers(patrees.mean(y, f, method=method)) == pytest.approx(
        numbers(patrees.mean(Y, F, method=method))
    )


@pytest.mark.parametrize("index", [range(1, 11), range(9, -1, -1)])
def test_series_are_never_paired_by_position(index):
    with pytest.raises(InputError, match="different indexes"):
        patrees.mean(pd.Series(Y), pd.Series(F, index))
    with pytest.raises(InputError, match="different indexes"):
        patrees.mean("y", "f", data={"y": pd.Series(Y), "f": pd.Series(F, index)})
    with pytest.raises(InputError, match="different indexes"):
        patrees.mean("y", "f", data={"y": Y, "f": F}, features=pd.DataFrame({"x": F}, index))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((Y, F[:-1]), {}, "y has 10 rows and prediction has 9"),
        (("human", "model"), {"data": {"humans": Y, "model": F}}, "Did you mean 'humans'"),
        (("y", "f"), {}, "Pass data="),
        ((Y, [*F[:7], None, 5, None]), {}, "'prediction' has 2 missing values, the first in row 7"),
        ((Y, [*F[:9], np.inf]), {}, "'prediction' has 1 infinite value, in row 9"),
        (([1, -np.inf, *Y[2:]], F), {}, "'y' has 1 infinite value, in row 1"),
        (([1e200, *Y[1:]], F), {}, "Rescale"),
        ((Y, F), {"features": [np.inf, *F[1:]]}, "'features' has 1 infinite"),
        (("y", "f"), {"data": {"y": Y, "f": F}, "features": ["y"]}, "cannot also be"),
        (("y", "f"), {"data": {"y": Y, "f": F}, "features": ["Y"]}, "cannot also be"),
        ((Y, np.ones((10, 2))), {}, "must be one column"),
        (("y", "f"), {"data": {"y": Y, "f": F}, "weights": ["y", "f"]}, "one column's name"),
        ((Y, 3.0), {}, "must be an array"),
        ((Y, F), {"alpha": 95}, "use 0.05"),
        ((Y, F), {"alpha": 0}, "strictly between"),
        ((Y, F), {"alpha": 1}, "strictly between"),
        ((Y, F), {"alpha": float("nan")}, "strictly between"),
        ((Y, F), {"alternative": "larger"}, "alternative cannot be"),
        ((Y, F), {"rng": -1}, "seed"),
        (([None] * 10, F), {}, "no labelled rows"),
        (([1] + [None] * 9, F), {}, "only 1 labelled row"),
        (([1] + [None] * 9, F), {"by": [1, 2] * 5}, "only 1 labelled row"),
    ],
)
def test_input_without_an_answer(arguments, options, message):
    with pytest.raises(InputError, match=message):
        patrees.mean(*arguments, **options)


@pytest.mark.parametrize("method", METHODS)
def test_shifts(method):
    table = scores()
    asked = {"features": ["topic"] if method == "partition" else None, "method": method}
    plain = patrees.mean("y", "f", data=table, **asked)
    far = patrees.mean("y", "f", data=table.assign(y=table.y + 1e9, f=table.f + 1e9), **asked)
    assert [far.estimate - 1e9, far.se] == pytest.approx([plain.estimate, plain.se], abs=1e-5)
    biased = patrees.mean("y", "f", data=table.assign(f=table.f + 2), **asked)
    assert numbers(biased) == pytest.approx(numbers(plain))


@pytest.mark.parametrize("factor", [100, -1])
def test_auto_does_not_mind_rescaled_or_reversed_predictions(factor):
    table = scores()
    plain, odd = (
        patrees.mean(table.y, table.f * k, features=table[["x", "topic"]]) for k in (1, factor)
    )
    assert numbers(odd) == pytest.approx(numbers(plain))


@pytest.mark.parametrize("method", ["auto", "ppi++"])
def test_constant_predictions_give_the_labels_mean(method):
    table = scores().assign(f=0.1)
    with warns("predictions are constant"):
        result = patrees.mean("y", "f", data=table, method=method)
    assert result.estimate == pytest.approx(table.y.mean(), rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "ppi", "ppi++"])
def test_the_summary_says_whether_the_predictions_helped(method):
    table = scores()
    result = patrees.mean(table.y, np.random.default_rng(1).normal(size=600), method=method)
    assert "did not help" in str(result)
    assert result.lower < table.y.mean() < result.upper
    assert result.se > 0.95 * table.y.sem()
    helped = patrees.mean(table.y, table.x, method=method)
    classical = patrees.mean(table.y, table.x, method="classical")
    assert helped.effective_n == pytest.approx(120 * (classical.se / helped.se) ** 2)
    assert f"worth about {helped.effective_n - 120:.0f} more labels" in str(helped)


def test_an_alpha_that_is_a_confidence_level_warns():
    with warns("asks for a 5% interval"):
        patrees.mean("y", "f", data=scores(), alpha=0.95)


@pytest.mark.parametrize("method", ["auto", "ppi++"])
def test_alpha_and_alternative_are_honoured_under_by(method):
    # The group "art" is fully labelled, so it takes the labels-only path.
    table = scores().query("topic != 'art' or y == y")
    asked = {"data": table, "by": "topic", "method": method}
    usual, both = (patrees.mean("y", "f", alpha=alpha, **asked).to_frame() for alpha in (0.05, 0.2))
    less = patrees.mean("y", "f", alpha=0.1, alternative="less", **asked).to_frame()
    assert (both.upper < usual.upper).all()
    assert list(less.upper) == pytest.approx(list(both.upper))
    assert (less.lower == -np.inf).all()


def test_few_labels_warn_and_an_ordinary_table_does_not():
    with warns("only 29 labels"):
        result = patrees.mean("y", "f", data=scores(labelled=29))
    assert "only 29 labels" in result.warnings[0]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert patrees.mean("y", "f", data=scores(), features=["x", "topic"]).warnings == ()


@pytest.mark.parametrize("method", METHODS[1:])
def test_no_unlabelled_rows_give_the_labels_only_interval(method):
    table = scores(50, 50)
    with warns("no unlabelled rows"):
        result = patrees.mean("y", "f", data=table, method=method)
    assert [result.estimate, result.se] == pytest.approx(
        [table.y.mean(), table.y.std(ddof=0) / 50**0.5]
    )


def test_all_labels_zero():
    y, f = [0] * 50 + [None] * 950, np.random.default_rng(0).random(1000)
    result = patrees.mean(y, f)
    assert [result.lower, result.upper] == pytest.approx([0, 1 - 0.025 ** (1 / 50)], rel=0.04)
    for method in ("classical", "ppi++"):
        with warns("zero width"):
            patrees.mean(y, f, method=method)


def test_two_events_in_199_labels():
    result = patrees.mean(
        [1] * 2 + [0] * 197 + [None] * 5000, np.random.default_rng(0).random(5199)
    )
    jeffreys = [0.0021, 0.0318]
    assert [result.lower, result.upper] == pytest.approx(jeffreys, abs=0.0015)


def test_a_skewed_outcome_warns():
    rng = np.random.default_rng(0)
    y = np.where(np.arange(2000) < 100, rng.lognormal(0, 1.3, 2000), np.nan)
    with warns("skew"):
        patrees.mean(y, rng.normal(size=2000))


@pytest.mark.parametrize("rows", [600, 300_000])
def test_labels_chosen_by_their_prediction_warn(rows):
    table = scores(rows, rows)
    with warns("do not look like a random sample"):
        patrees.mean(table.y.where(table.f.rank(ascending=False) <= 60), table.f, method="ppi")


@pytest.mark.parametrize("kind", ["normal", "skewed", "rare"])
def test_random_labels_seldom_warn(kind):
    rng = np.random.default_rng(0)
    alarms = 0
    for _ in range(1000):
        z, y = rng.normal(size=(2, 500))
        y[rng.integers(5, 200) :] = np.nan
        f = {"normal": z, "skewed": np.exp(2 * z), "rare": z > 2.5}[kind]
        alarms += "random sample" in str(patrees.mean(y, f, method="classical").warnings)
    assert alarms < 10


def test_text_and_missing_features_just_work():
    table = scores(2000, 300)
    table.loc[::7, "x"], table.loc[::11, "topic"] = np.nan, None
    before = table.copy()
    with_features, without = (
        patrees.mean("y", "f", data=table, features=x) for x in (["x", "topic"], None)
    )
    assert with_features.n_labelled + with_features.n_unlabelled == 2000
    assert with_features.se < 0.8 * without.se
    pd.testing.assert_frame_equal(table, before)


def test_names_and_values_can_be_mixed():
    table = scores()
    assert (
        patrees.mean("y", list(table.f), data=table, by=list(table.topic), features=[])
        .to_frame()
        .equals(patrees.mean(table.y, table.f, by=table.topic, features=[]).to_frame())
    )


def test_a_result_is_frozen():
    with pytest.raises(AttributeError):
        patrees.mean(Y, F).estimate = 0


def test_import_loads_no_plotting_learning_or_workflow_library():
    code = "import sys, patrees; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "sklearn", "xgboost", "snakemake", "numba"} & set(loaded)


def test_a_table_says_what_the_labels_are_worth_only_if_something_helps_them():
    asked = {"data": scores(), "by": "topic"}
    assert "worth" in str(patrees.mean("y", "f", **asked))
    assert "worth" not in str(patrees.mean("y", None, **asked))


def test_a_covariate_with_blanks_points_to_its_prediction():
    with pytest.raises(patrees.InputError, match="--predicted"):
        patrees.regression("x ~ y", "f", data=scores())


@pytest.mark.parametrize("seed", range(20))
def test_categories_give_the_groups_of_their_text_in_their_own_order(seed):
    rng = np.random.default_rng(seed)
    order = rng.permutation(["a", "b", "c", "d", "unused"]).tolist()
    names = ["a", "b", "c", "d", None] if seed % 2 else ["a", "b", "c", "d"]
    cells = np.sort(rng.integers(len(names), size=rng.choice([2, 50, 9_000])))
    cells = [names[at] for at in cells]
    codes, levels = levels_of(pd.Series(pd.Categorical(cells, order)))
    assert [levels[code] for code in codes] == cells
    assert levels == [name for name in [*order, None] if name in cells]
