"""Tables that would mislead get a warning, and clean ones get none."""

import numpy as np
import pandas as pd
import pytest

import patrees

METHODS = ["auto", "classical", "ppi", "ppi++", "part", "paq"]
WILD, CODES, REPEAT, FLAT = "far from the rest", "codes for missing", "repeat", "no spread"


def table(n=100, rows=2000, seed=0):
    rng = np.random.default_rng(seed)
    f, x = rng.normal(6, 1, rows), rng.normal(45, 12, rows)
    y = np.where(np.arange(rows) < n, rng.normal(f, 0.5), np.nan)
    return pd.DataFrame({"y": y, "f": f, "x": x, "g": rng.choice(["a", "b"], rows)})


def discrete(n=100, rows=2000, seed=0):
    rng = np.random.default_rng(seed)
    f = rng.random(rows) < 0.4
    y = np.where(np.arange(rows) < n, f ^ (rng.random(rows) < 0.2), np.nan)
    return pd.DataFrame({"y": y, "f": f * 1.0, "g": rng.choice(["a", "b"], rows)})


def holding(text, result):
    return [warning for warning in result.warnings if text in warning]


def said(text, data, method="ppi++", **options):
    return holding(text, patrees.mean("y", "f", data=data, method=method, **options))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rows", "code", "count"), [([500], 99999, "1 value"), ([3, 700, 900], -999, "3 values")]
)
def test_wild_predictions_are_counted_for_a_method_that_reads_them(method, rows, code, count):
    data = table()
    data.loc[rows, "f"] = code
    found = said(f"'f' has {count} {WILD}, such as {code}. 'auto' sets", data, method)
    assert len(found) == (method != "classical")


@pytest.mark.parametrize("method", [*METHODS, "stratified", "ppboot", "reppi"])
def test_a_wild_feature_is_named_for_a_method_that_reads_it(method):
    data = table()
    data.loc[[400, 401], "x"] = 999
    found = said(f"'x' has 2 values {WILD}", data, method, features=["x"])
    assert len(found) == (method in ("auto", "part", "paq", "reppi"))


def test_a_wild_covariate_counts_where_the_method_sees_it():
    data = table()
    data.loc[[5, 400], "x"] = 999
    for method, count in (("auto", "2 values"), ("classical", "1 value")):
        result = patrees.regression("y ~ x", "f", data=data, method=method)
        (warning,) = holding(f"'x' has {count} {WILD}", result)
        assert "no method can set" in warning


def test_groups_and_odds_ratios_are_warned_once():
    data = discrete()
    data.loc[500:505, "f"] = -99
    assert len(said(f"6 values {WILD}", data, by="g")) == 1
    assert len(holding(f"6 values {WILD}", patrees.odds_ratio("y", "f", "g", data=data))) == 1


def test_a_rare_events_predictions_are_not_wild_but_a_code_among_them_is():
    rng = np.random.default_rng(0)
    event = np.arange(2000) % 25 == 0
    data = pd.DataFrame({"y": np.where(np.arange(2000) < 200, event, np.nan)})
    for f in (0.9 * event + rng.random(2000) / 100, 1.0 * event, np.zeros(2000)):
        assert not said(WILD, data.assign(f=f))
        f[-1] = -99
        assert said(f"1 value {WILD}", data.assign(f=f))


def test_a_sizeable_category_without_a_label_is_named():
    data = table()
    data.loc[1900:, "g"] = "north"
    data.loc[1890:1899, "g"] = "tiny"
    (warning,) = said("has a label", data, "auto", features=["g"])
    assert "'g', no row of 'north' has a label, though they are 5.0%" in warning


@pytest.mark.parametrize("method", ["auto", "classical"])
@pytest.mark.parametrize(("code", "count"), [(-99, 3), (999, 2), (9998, 1), (-99, 30), (-5, 2)])
def test_labels_that_look_like_codes(method, code, count):
    data = table()
    data.loc[: count - 1, "y"] = code
    assert said(f"{count} of the 100 labels look like {CODES}: '{code}'", data, method)


def test_real_values_are_not_taken_for_codes():
    data = table()
    for y in (np.arange(100), [5] * 97 + [4, 1, 1], [-1, 0, 1, 1] * 25, [*range(99), 54321]):
        data.loc[:99, "y"] = y
        assert not said(CODES, data)
    data.loc[:99, "y"] = [0, 1, 2, 3] * 24 + [1, 1, 1, 99]
    assert said(CODES, data)
    assert not said(CODES, data, "auto", bounds=(0, 100))


@pytest.mark.parametrize("make", [table, discrete])
def test_a_table_whose_rows_stand_twice(make):
    data = make()
    assert not said(REPEAT, data)
    for doubled in (pd.concat([data, data]), data.loc[data.index.repeat(2)]):
        assert said("Whole rows repeat", doubled.reset_index(drop=True))


def test_copies_are_found_in_any_order_in_part_and_in_a_long_table():
    data, long = table(200), table(rows=60_000)
    for parts in ([data, data], [data] * 3, [data, data[::2]], [long, long]):
        shuffled = pd.concat(parts).sample(frac=1, random_state=0, ignore_index=True)
        assert len(said("Whole rows repeat", shuffled, by="g")) == 1


def test_labelled_rows_that_stand_again_without_their_label():
    data = table()
    both = pd.concat([data[:100], data.assign(y=np.nan)], ignore_index=True)
    assert said("repeat among the unlabelled", both)


@pytest.mark.parametrize("population", [5, 50, 500, 5000, 200_000])
def test_draws_with_replacement_are_not_copies(population):
    data = table(population, population)
    for seed in range(10):
        drawn = data.sample(2000, replace=True, random_state=seed, ignore_index=True)
        drawn.loc[200:, "y"] = np.nan
        assert not said(REPEAT, drawn)


@pytest.mark.parametrize("method", ["auto", "classical", "ppi++"])
@pytest.mark.parametrize(("label", "shift"), [(0, 14), (1, -3)])
def test_labels_without_spread_are_not_taken_for_a_proportion(method, label, shift):
    data = table()
    data.loc[:99, "y"] = label
    data["f"] += shift
    (warning,) = said(FLAT, data, method)
    assert "`bounds`" in warning
    assert not said("rarer outcome", data, method)


def test_a_known_range_needs_no_spread():
    data = discrete()
    data.loc[:99, "y"] = 0
    assert not said(FLAT, data)
    assert said("rarer outcome", data)
    assert not said(FLAT, data.assign(f=data["f"] + 20), "auto", bounds=(0, 100))


@pytest.mark.parametrize("make", [table, discrete])
def test_clean_tables_are_seldom_warned(make):
    warned = sum(bool(said("", make(200, 1000, seed), features=["g"])) for seed in range(150))
    assert warned < 3


def test_a_long_skewed_column_is_tame_until_it_holds_a_code():
    data = table(rows=150_000)
    data["f"] = np.exp(data["f"] - 6)
    assert not said(WILD, data)
    data.loc[[70_000, 149_999], "f"] = 99999
    assert said(f"2 values {WILD}", data)


def test_a_group_whose_labels_are_all_alike_is_named():
    y = np.r_[np.zeros(50), np.linspace(5, 40, 50), np.full(400, np.nan)]
    by = np.r_[np.repeat(["a", "b"], 50), np.tile(["a", "b"], 200)]
    result = patrees.mean(y, np.random.default_rng(0).normal(20, 3, 500), by=by)
    assert "1 of 2 groups ('a') has labels without spread" in " ".join(result.warnings)


@pytest.mark.parametrize("method", ["auto", "classical", "ppi++", "part", "stratified", "reppi"])
@pytest.mark.parametrize("mistakes", [0, 4, 5])
def test_a_method_without_a_floor_warns_of_too_few_mistakes(method, mistakes):
    data = discrete()
    data["y"] = data.f.where(data.index >= mistakes, 1 - data.f).where(data.y.notna())
    found = said(f"wrong on only {mistakes} of the 100", data, method)
    assert len(found) == (mistakes < 5 and method not in ("auto", "classical"))
