"""`covariance`, `derive` and `test`, against statsmodels and against the spread of simulations."""

import gc
import math
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import patrees
from patrees import InferenceWarning, InputError
from support.questions import each_design, each_method, survey


def sandwich(table, formula):
    """The coefficients and covariance of weighted least squares, as R's `survey` has them."""
    rows = table.own
    model = smf.wls(formula, rows, weights=rows.counts)
    if "cluster" in table.options:
        fit = model.fit(cov_type="cluster", cov_kwds={"groups": rows.c, "use_correction": False})
        return fit.params, fit.cov_params() * rows.c.nunique() / (rows.c.nunique() - 1)
    fit = model.fit(cov_type="HC0")
    if "strata" not in table.options:
        return fit.params, fit.cov_params()
    # Two-phase sampling: the spread within strata, and that of the strata's means over the table.
    x = pd.DataFrame(model.exog, rows.index, model.exog_names)
    influence = x.mul(fit.resid * rows.counts, axis=0) @ fit.normalized_cov_params
    covariance = 0
    for stratum, values in influence.groupby(rows.s):
        size = (table.whole.s == stratum).sum()
        covariance += len(values) * values.cov() + np.outer(values.sum(), values.sum()) / size
    return fit.params, covariance


def ask(question, table, *columns, **options):
    return question(*columns, data=table.data, **{"method": "classical"} | table.options | options)


@each_design
def test_a_regressions_covariance_is_the_sandwich(design):
    table = survey(design)
    results = ask(patrees.regression, table, "y ~ x + g", "y_hat")
    expected = sandwich(table, "y ~ x + g")[1].loc[list(results), list(results)]
    assert list(results.covariance.index) == list(results.covariance.columns) == list(results)
    assert results.covariance.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)


@each_design
def test_groups_means_covary_as_the_coefficients_of_their_indicators(design):
    table = survey(design)
    results = ask(patrees.mean, table, "y", "y_hat", by="g")
    expected = sandwich(table, "y ~ g - 1")[1].to_numpy()
    assert results.covariance.to_numpy() == pytest.approx(expected, rel=1e-6, abs=1e-12)


@each_design
def test_derive_is_the_delta_method(design):
    table = survey(design)
    results = ask(patrees.regression, table, "y ~ x", "y_hat")
    (intercept, slope), covariance = sandwich(table, "y ~ x")
    gradient = np.array([1 / slope, -intercept / slope**2])
    found = results.derive(lambda beta: beta["Intercept"] / beta["x"])
    assert found.estimate == pytest.approx(intercept / slope)
    assert found.se == pytest.approx(math.sqrt(gradient @ covariance @ gradient), rel=1e-6)


@each_design
def test_the_joint_test_is_walds(design):
    table, names = survey(design), ["g[T.b]", "g[T.c]"]
    coefficients, covariance = sandwich(table, "y ~ x + g")
    wald = coefficients[names] @ np.linalg.solve(covariance.loc[names, names], coefficients[names])
    found = ask(patrees.regression, table, "y ~ x + g", "y_hat").test(names)
    assert (found.statistic, found.df) == pytest.approx((wald, 2), rel=1e-6)
    if design != "cluster":
        assert found.p_value == pytest.approx(stats.chi2.sf(wald, 2), rel=1e-5)
    else:  # Hotelling's T², on 50 clusters
        assert found.p_value == pytest.approx(stats.f.sf(wald * 48 / 98, 2, 48), rel=1e-5)


def test_the_joint_test_agrees_with_statsmodels_own():
    table = survey()
    fit = smf.logit("event ~ x + g", table.own).fit(cov_type="HC0", disp=0)
    expected = fit.wald_test("x = 0, g[T.c] = 0", scalar=True)
    results = ask(patrees.regression, table, "event ~ x + g", "event_hat", family="logistic")
    found = results.test(["x", "g[T.c]"])
    assert (found.statistic, found.p_value) == pytest.approx(
        (expected.statistic, expected.pvalue), rel=1e-5
    )


@each_method
@each_design
def test_a_derived_difference_is_the_difference(method, design):
    table = survey(design)
    means = ask(patrees.mean, table, "y", "y_hat", by="g", method=method)
    expected = ask(patrees.difference, table, "y", "y_hat", "g", method=method)["b"]
    found = means.derive(lambda mean: mean["b"] - mean["a"])
    for field in ("estimate", "se", "lower", "upper", "p_value", "labels_only_upper"):
        assert getattr(found, field) == pytest.approx(getattr(expected, field), rel=1e-6)
    assert np.diag(means.covariance) == pytest.approx(means.to_frame().se.to_numpy() ** 2)


@pytest.mark.parametrize("method", ["ppi++", "auto"])
def test_the_covariance_of_paired_groups_is_that_of_their_estimates(method):
    estimates, covariances = [], []
    for seed in range(200):
        table = survey("cluster", rows=600, seed=seed)
        means = ask(patrees.mean, table, "y", "x", by="g", method=method)
        estimates.append([mean.estimate for mean in means.values()])
        covariances.append(means.covariance)
    assert np.mean(covariances, axis=0) == pytest.approx(np.cov(estimates, rowvar=False), rel=0.35)


def test_shares_cannot_be_tested_all_at_once_against_nulls_that_do_not_add_up():
    shares = ask(patrees.shares, survey(), "kind", "kind_hat")
    with pytest.raises(InputError, match="add up to 1"):
        shares.test()
    even = ask(patrees.shares, survey(), "kind", "kind_hat", null=1 / 3).test()
    counts = survey().own.kind.value_counts()
    # Wald's statistic for a multinomial is Neyman's chi-squared.
    assert (even.statistic, even.df) == pytest.approx((((counts - 100) ** 2 / counts).sum(), 2))


def test_what_cannot_be_combined_is_refused_by_name():
    table = survey()
    shrunk = ask(patrees.mean, table, "y", "y_hat", by="g", shrink=True, method="auto")
    with pytest.raises(InputError, match="'shrink'"):
        shrunk.derive(lambda mean: mean["a"])
    with pytest.raises(InputError, match="alternative='less'"):
        ask(patrees.mean, table, "y", "y_hat", by="g", alternative="less").test()
    with pytest.raises(InputError, match="no group 'd'"):
        ask(patrees.mean, table, "y", "y_hat", by="g").test(["a", "d"])


@pytest.mark.parametrize(
    ("function", "warning"),
    [
        (lambda mean: 1 / (mean["c"] - 0.55), "far from linear"),
        (lambda mean: float(mean["b"] > mean["a"]), "no slope"),
    ],
)
def test_a_function_that_the_delta_method_cannot_follow_gets_a_warning(function, warning):
    means = ask(patrees.mean, survey(), "y", "y_hat", by="g")
    with pytest.warns(InferenceWarning, match=warning):
        means.derive(function)


@each_design
def test_results_keep_no_table_and_survive_pickling(design):
    table = survey(design)
    prediction = table.data.y_hat.to_numpy().copy()
    columns = {role: table.data[column] for role, column in table.options.items()}
    results = patrees.mean(table.data.y, prediction, by=table.data.g, **columns)
    watched = weakref.ref(prediction)
    del prediction
    gc.collect()
    assert watched() is None
    assert pickle.loads(pickle.dumps(results)).covariance.equals(results.covariance)
