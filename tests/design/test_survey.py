"""Weights, clusters, strata and label probabilities."""

import numpy as np
import pandas as pd
import ppi_py
import pytest
import statsmodels.formula.api as smf

import patrees
from support.real_data import real_table
from support.tables import events, numbers, scores

GENERAL = ["auto", "classical", "ppi", "ppi++"]


def sampled(rows=600, labelled=120):
    rng = np.random.default_rng(1)
    return scores(rows, labelled).assign(
        w=rng.lognormal(0, 0.5, rows), c=np.arange(rows) // 6, p=rng.uniform(0.1, 0.3, rows)
    )


def test_classical_equals_rs_survey():
    result = patrees.mean(
        "api00", "api99", data=real_table("apistrat.csv"), weights="pw", method="classical"
    )
    assert round(result.estimate, 4) == 662.2874
    result = patrees.mean(
        "api00",
        "api99",
        data=real_table("apiclus1.csv"),
        weights="pw",
        cluster="dnum",
        method="classical",
    )
    assert (round(result.estimate, 4), round(result.se, 4)) == (644.1694, 23.7790)


def test_classical_coefficients_equal_statsmodels():
    table = sampled()
    own = table.dropna()
    fit = smf.wls("y ~ x", own, weights=own.w / own.p).fit(
        cov_type="cluster", cov_kwds={"groups": own.c, "use_correction": False}
    )
    ours = patrees.regression(
        "y ~ x",
        "f",
        data=table,
        weights="w",
        cluster="c",
        label_probability="p",
        method="classical",
    )["x"]
    assert [ours.estimate, ours.se] == pytest.approx(
        [fit.params["x"], fit.bse["x"] * (20 / 19) ** 0.5]
    )
    assert (
        ours.design == "120 labels in 20 of 100 clusters, with known label probabilities, weighted"
    )


def test_weighted_ppi_equals_ppi_python():
    table = sampled()
    y, f, w = (table[name].to_numpy() for name in "yfw")
    theirs = ppi_py.ppi_mean_pointestimate(
        y[:120], f[:120], f[120:], lam=1, w=w[:120], w_unlabeled=w[120:]
    )
    assert patrees.mean(y, f, weights=w, method="ppi").estimate == pytest.approx(
        theirs[0], rel=1e-12
    )


def test_strata_by_hand():
    y = np.r_[[1, 2, 3], [np.nan] * 27, [10, 14], [np.nan] * 8]
    asked = {"strata": np.repeat(["a", "b"], [30, 10]), "method": "classical"}
    labelling = 0.75**2 * 1 / 3 * 0.9 + 0.25**2 * 8 / 2 * 0.8
    result = patrees.mean(y, np.zeros(40), population="finite", **asked)
    assert [result.estimate, result.se**2] == pytest.approx([4.5, labelling])
    between = (30 * 2.5**2 + 10 * 7.5**2) / 40**2
    assert patrees.mean(y, np.zeros(40), **asked).se ** 2 == pytest.approx(
        0.75**2 / 3 + 0.25**2 * 4 + between
    )


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("population", ["infinite", "finite"])
@pytest.mark.parametrize(
    "design",
    [
        {"weights": [7] * 600},
        {"cluster": range(600)},
        {"strata": ["a"] * 600},
        {"label_probability": [0.2] * 600},
    ],
    ids=lambda design: next(iter(design)),
)
def test_a_design_that_says_nothing_changes_next_to_nothing(method, population, design):
    if population == "finite" and "ppi" in method:
        population = "infinite"
    asked = {"data": scores(), "features": ["topic"], "method": method, "population": population}
    design = {role: np.array(values) for role, values in design.items()}
    for ask in (
        lambda **more: patrees.mean("y", "f", **asked, **more),
        lambda **more: patrees.regression("y ~ x", "f", **asked, **more)["x"],
    ):
        plain, designed = ask(), ask(**design)
        assert designed.estimate == pytest.approx(plain.estimate, rel=1e-9)
        assert designed.se == pytest.approx(plain.se, rel=0.02)


@pytest.mark.parametrize("method", ["auto", "ppi"])
def test_exact_predictions_give_the_weighted_tables_value(method):
    table = sampled().assign(f=lambda t: t.x**3, y=lambda t: (t.x**3).where(t.y.notna()))
    asked = {"weights": "w", "label_probability": "p", "strata": "topic", "cluster": "c"}
    result = patrees.mean("y", "f", data=table, method=method, **asked)
    plain = patrees.mean("y", "f", data=table, method="classical", **asked)
    truth = np.average(table.f, weights=table.w)
    assert abs(result.estimate - truth) < 0.3 * plain.se
    assert result.upper - result.lower < result.labels_only_upper - result.labels_only_lower


@pytest.mark.parametrize("method", GENERAL)
def test_neither_the_weights_scale_nor_the_rows_order_matters(method):
    asked = {"weights": "w", "cluster": "c", "strata": "topic", "method": method, "features": "x"}
    table = sampled()
    other = table.assign(w=1e6 * table.w, c="c" + (999 - table.c).astype(str)).sample(
        frac=1, random_state=0
    )
    first, second = (numbers(patrees.mean("y", "f", data=t, **asked)) for t in (table, other))
    assert first == pytest.approx(second, rel=1e-8)


def test_a_row_of_weight_zero_counts_for_nothing():
    table = sampled().assign(w=lambda t: t.w * (t.topic != "law"))
    kept, dropped = (
        patrees.mean("y", "f", data=t, weights="w", method="ppi")
        for t in (table, table[table.w > 0])
    )
    assert numbers(kept) == pytest.approx(numbers(dropped))


def test_an_odds_ratio_within_clusters_equals_the_logistic_coefficient():
    table = events().assign(c=np.arange(900) // 10)
    own = table.dropna()
    fit = smf.logit("y ~ g", own).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": own.c, "use_correction": False}
    )
    result = patrees.odds_ratio("y", "f", "g", data=table, cluster="c", method="classical")
    # Each group counts its own clusters, and one cluster lacks a group.
    assert result.se == pytest.approx(fit.bse.iloc[1] * (30 / 29) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("is_scattered", [False, True])
def test_clusters_are_covered(is_scattered):
    rng, covered = np.random.default_rng(0), []
    cluster = np.arange(1000) // 10
    for _ in range(500):
        f = rng.normal(size=100)[cluster] + rng.normal(size=1000)
        y = f + rng.normal(size=100)[cluster] + rng.normal(0, 0.3, 1000)
        keep = rng.permutation(1000) < 200 if is_scattered else cluster < 20
        result = patrees.mean(np.where(keep, y, np.nan), f, cluster=cluster)
        covered.append(result.lower < 0 < result.upper)
    assert np.mean(covered) > 0.925


def test_groups_keep_the_design():
    table = sampled()
    asked = {"weights": "w", "cluster": "c", "method": "ppi++"}
    law = patrees.mean("y", "f", data=table, by="topic", **asked)["law"]
    assert numbers(law) == pytest.approx(
        numbers(patrees.mean("y", "f", data=table[table.topic == "law"], **asked))
    )


@pytest.mark.parametrize(
    ("role", "value", "message"),
    [
        ("weights", -1, "1 negative value, in row 3"),
        ("weights", np.nan, "1 missing value"),
        ("weights", np.inf, "1 infinite value"),
        ("label_probability", 0, "1 impossible value"),
        ("label_probability", 1.5, "at most 1"),
        ("cluster", np.nan, "1 missing value"),
        ("cluster", 1, "at least 2 labelled clusters"),
        ("strata", np.nan, "1 missing value"),
        ("strata", 2, "a stratum has no label: '2.0'"),
    ],
)
def test_bad_columns_are_refused(role, value, message):
    with pytest.raises(patrees.InputError, match=message):
        patrees.mean([1, 2, 3, None], [1, 2, 3, 4], **{role: pd.Series([1.0, 1, 1, value])})


@pytest.mark.parametrize(
    "method", ["part", "paq", "partition", lambda sample: {"estimate": 0, "se": 1}]
)
def test_other_methods_refuse_by_name(method):
    with pytest.raises(patrees.InputError, match="does not support 'cluster'"):
        patrees.mean("y", "f", data=sampled(), cluster="c", method=method)


@pytest.mark.parametrize(
    "spell",
    [
        lambda c: 3 * c - 7,
        lambda c: c / 4,
        lambda c: c * 10**15,
        lambda c: c.astype(str) + (c.index % 2).map({0: "", 1: " "}),
    ],
)
def test_any_spelling_of_the_clusters_gives_one_answer(spell):
    table = sampled()
    plain, spelled = (
        patrees.mean("y", "f", data=table, cluster=c) for c in (table.c, spell(table.c))
    )
    assert numbers(spelled) == pytest.approx(numbers(plain))
    assert spelled.design == "120 labels in 20 of 100 clusters"
