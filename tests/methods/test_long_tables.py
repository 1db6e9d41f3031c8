"""The short cuts that long tables take give what the plain way gives."""

import gc
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.core import rows
from patrees.estimands import basis
from patrees.inputs.groups import factorized, levels_of
from patrees.inputs.series import Gatherer
from patrees.methods.auto import forest


def numbers(result):
    return result.to_frame()[["estimate", "se", "lower", "upper", "p_value"]].to_numpy()


def table(length, labels=300):
    rng = np.random.default_rng(0)
    f, x, noise = rng.normal(size=(3, length))
    kind, stratum = rng.integers(3, size=length), rng.integers(2, size=length)
    kind[-5:] = 3
    y = f + 3 * (np.abs(f) > 0.7) * (1 + kind) + stratum + noise
    y[labels:] = np.nan
    columns = {"y": y, "f": f.round(2), "x": x, "stratum": stratum}
    return pd.DataFrame(columns | {"kind": pd.Categorical(kind)})


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", [{}, {"features": "kind", "strata": "stratum"}])
def test_a_table_of_steps_equals_the_trees(monkeypatch, options, sign):
    data, used, add_steps = table(60_000), [], forest.Forest.add_steps
    data["f"] *= sign
    monkeypatch.setattr(
        forest.Forest, "add_steps", lambda *given: not used.append(add_steps(*given))
    )
    looked_up = patrees.mean("y", "f", data=data, **options)
    assert used == [True]
    monkeypatch.setattr(forest.Forest, "add_steps", lambda *given: False)
    walked = patrees.mean("y", "f", data=data, **options)
    assert numbers(looked_up) == pytest.approx(numbers(walked), rel=1e-10)


def test_a_quantile_of_rows_merged_by_rank_equals_that_of_equal_weights():
    data = table(3_000).assign(w=1.0)
    asked = {"q": [0.2, 0.5], "data": data, "simultaneous": True, "null": 3.0}
    merged, apart = (patrees.quantile("y", "f", **asked, **more) for more in ({}, {"weights": "w"}))
    assert numbers(merged) == pytest.approx(numbers(apart), rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"features": "x"}, {"method": "ppi++"}])
def test_a_quantile_keeps_no_column_for_each_value_that_it_tries(options):
    data = table(200_000)
    patrees.quantile("y", "f", data=data[:1000], **options)
    tracemalloc.start()
    try:
        patrees.quantile("y", "f", data=data, **options)
        # The lowest versions of the libraries, which have pandas 2, need 12 columns.
        columns = 14 if pd.__version__.startswith("2.") else 10
        assert tracemalloc.get_traced_memory()[1] < columns * 8 * len(data)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_sums_in_the_users_terms_equal_those_in_the_basis(monkeypatch, family):
    data = table(8_000)
    data["y"] = (data["y"] > 3).where(data["y"].notna()).astype(float)
    data["f"] = 0.2 + 0.7 * (data["f"].abs() > 0.7)
    asked = {"data": data, "family": family, "method": "ppi++"}
    deferred = patrees.regression("y ~ I(x + 9) + stratum", "f", **asked)
    monkeypatch.setattr(basis, "_WELL_CONDITIONED", 0.0)
    turned = patrees.regression("y ~ I(x + 9) + stratum", "f", **asked)
    assert numbers(deferred) == pytest.approx(numbers(turned), rel=1e-8)


@pytest.mark.parametrize("dtype", ["string", "string[pyarrow]", "str"])
def test_runs_of_text_get_the_codes_that_pandas_gives(dtype):
    names = np.random.default_rng(0).choice(np.array(["b", "a", "", "c", None]), 600)
    column = pd.Series(np.repeat(names, 7), dtype=dtype)
    (codes, distinct), (expected, theirs) = factorized(column), pd.factorize(column)
    assert codes.tolist() == expected.tolist() and list(distinct) == list(theirs)


@pytest.mark.parametrize(
    "cells", [["ab", "cd"], ["a", "", " bcd"], ["é", "a"], ["a\0b", "c"], ["a\0b", "cde"], [""]]
)
def test_an_array_of_text_keeps_its_cells(cells):
    assert Gatherer(None).one(np.repeat(cells, 2)[::2], "by").tolist() == cells


@pytest.mark.parametrize("dtype", ["int8", "float32", "Int64"])
def test_whole_numbers_are_their_own_levels(dtype):
    codes, levels = levels_of(pd.Series([3, -2, 3, 0], dtype=dtype))
    assert codes.tolist() == [2, 0, 2, 1]
    assert list(map(repr, levels)) == list(map(repr, pd.Series([-2, 0, 3], dtype=dtype).tolist()))


@pytest.mark.parametrize("role", ["weights", "label_probability"])
def test_a_walk_over_a_weighted_table_gives_what_its_kept_powers_do(monkeypatch, role):
    data = table(3_000)
    data = data.assign(f=data["f"] + 100, w=0.2 / (1 + np.exp(data["f"])))
    two = patrees.mean("y", "f", data=data, method="ppi++", **{role: "w"})
    monkeypatch.setattr(rows, "_MOST_CACHED", 0)
    one = patrees.mean("y", "f", data=data, method="ppi++", **{role: "w"})
    assert numbers(one) == pytest.approx(numbers(two), rel=1e-10)


def test_clusters_in_order_give_what_shuffled_ones_give():
    data = table(3_000).assign(cluster=np.arange(3_000) // 7)
    ordered, shuffled = (
        patrees.mean("y", "f", data=each, cluster="cluster", method="ppi++")
        for each in (data, data.sample(frac=1, random_state=0))
    )
    assert numbers(ordered) == pytest.approx(numbers(shuffled), rel=1e-10)


def test_groups_leave_the_collector_on_even_after_an_error():
    with pytest.raises(patrees.InputError, match="only 1 labelled"):
        patrees.mean("y", "f", data=table(100, labels=1), by="stratum")
    assert gc.isenabled()
