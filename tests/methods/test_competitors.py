"""The methods published since PPI++, against their authors' packages and their definitions."""

from itertools import pairwise

import numpy as np
import ppi_py
import pytest
from hypothesis import given
from hypothesis import strategies as st

import patrees
from patrees.inputs.checked import checked
from patrees.inputs.request import Request
from patrees.methods.competitors.cross_fitted import cross_fit
from patrees.methods.folds import deal
from support import literal
from support.tables import blanked, numbers, scores

COMPETITORS = ["stratified", "reppi", "cross-ppi", "ppboot", "part(depth=cv)"]


def answer(table, method, **options):
    return patrees.mean("y", "f", data=table, method=method, **options)


def arrays(table):
    own, rest = table[table.y.notna()], table[table.y.isna()]
    return own.y.to_numpy(), own.f.to_numpy(), rest.f.to_numpy()


def sample_of(table, features):
    keys = {"outcome": "y", "prediction": "f", "features": features}
    return checked(Request.from_keys(keys), table)[1]


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_stratified_is_ppi_pythons_estimate_in_each_stratum(seed, strata):
    table = scores(900, 200, seed)
    u = arrays(table)[2]
    cuts = np.quantile(u, np.arange(1, strata) / strata, method="inverted_cdf")
    shares, means, variance = [], [], 0.0
    for low, high in pairwise([-np.inf, *cuts, np.inf]):
        y, f, own = arrays(table[(table.f > low) & (table.f <= high)])
        weight = np.cov(y, f, ddof=0)[0, 1] / (1 + len(y) / len(own)) / np.var([*f, *own], ddof=1)
        weight = np.clip(weight, 0, 1)
        shares.append((len(own) + len(y)) / len(table))
        means.append(ppi_py.ppi_mean_pointestimate(y, f, own).item())
        within = np.var(y - weight * f, ddof=1) / len(y) + np.var(weight * own) / len(own)
        variance += shares[-1] ** 2 * within
    estimate = np.dot(shares, means)
    variance += np.dot(shares, (np.array(means) - estimate) ** 2) / len(table)
    result = answer(table, f"stratified(strata={strata})")
    assert result.estimate == pytest.approx(estimate, rel=1e-9)
    assert result.se == pytest.approx(variance**0.5, rel=1e-3)


@pytest.mark.parametrize("share", [0.1, 0.9])
def test_a_classifiers_two_classes_are_the_strata(share):
    rng = np.random.default_rng(0)
    f = (rng.random(3000) < share) * 1.0
    table = blanked(
        scores(3000).assign(f=f, y=f + rng.normal(size=3000)), "y", np.arange(3000) < 300
    )
    expected = table.groupby("f").y.mean() @ [1 - f.mean(), f.mean()]
    assert answer(table, "stratified").estimate == pytest.approx(expected)


def test_ppboot_agrees_with_ppi_python_on_skewed_errors():
    table = scores(2000, 40)
    table["y"] = np.exp(table.y / 1.5)
    y, f, u = arrays(table)
    weight = np.cov(y, f, ddof=0)[0, 1] / len(y) / (f.var() / len(y) + u.var() / len(u))
    np.random.seed(0)  # noqa: NPY002 (ppi-python draws from the global state)
    low, high = ppi_py.ppboot(np.mean, y, f, u, lam=weight, n_resamples=8000, alpha=0.05)
    result = answer(table, "ppboot(resamples=20000)")
    assert (result.lower, result.upper) == pytest.approx((low, high), abs=0.025 * (high - low))
    assert result.upper - result.estimate > 1.08 * (result.estimate - result.lower)


def test_ppboot_refuses_a_tail_that_its_resamples_cannot_show():
    with pytest.raises(patrees.InputError, match="needs 10,000 resamples"):
        answer(scores(), "ppboot(resamples=1000)", alpha=0.001)
    enough = answer(scores(), "ppboot(resamples=10000)", alpha=0.001)
    assert numbers(answer(scores(), "ppboot", alpha=0.001)) == numbers(enough)


def test_cross_ppi_is_ppi_pythons_on_the_same_models():
    table = scores()
    model = cross_fit(sample_of(table, ["x", "topic"]), 5, 0)
    models = np.tile(model.fitted[table.y.isna()], (5, 1)).T
    expected = ppi_py.crossppi_mean_ci(arrays(table)[0], model.held_out, models, alpha=0.05)
    result = answer(table, "cross-ppi", features=["x", "topic"])
    assert (result.lower, result.upper) == pytest.approx(np.ravel(expected), rel=1e-9)


def test_reppi_is_ppi_plus_plus_on_the_recalibrated_prediction():
    table = scores(4000, 400)
    table["f"] = np.exp(-table.f)
    model = cross_fit(sample_of(table, None), 5, 0)
    low, high = ppi_py.ppi_mean_ci(
        arrays(table)[0], model.held_out, model.fitted[table.y.isna()], alpha=0.05
    )
    result = answer(table, "reppi")
    assert (result.lower, result.upper) == pytest.approx((low[0], high[0]), abs=0.1 * result.se)
    assert result.se < 0.8 * answer(table, "ppi++").se


def test_no_model_sees_the_label_that_it_predicts():
    sample = sample_of(scores(), ["x", "topic"])
    before, top = cross_fit(sample, 5, 0), sample.y.argmax()
    sample.y[top] += 50
    after = cross_fit(sample, 5, 0)
    own = before.fold == before.fold[top]
    assert after.held_out[own] == pytest.approx(before.held_out[own], rel=1e-9)
    assert after.held_out[~own] != pytest.approx(before.held_out[~own], rel=1e-3)


def test_cross_ppi_needs_features():
    with pytest.raises(patrees.InputError, match=r"'cross-ppi'.*needs features"):
        answer(scores(), "cross-ppi")


def test_the_validated_depth_finds_two_steps_and_scores_them_out_of_fold():
    rng = np.random.default_rng(1)
    a, b = rng.integers(2, size=(2, 2000)) * 1.0
    table = scores(2000, 2000).assign(a=a, b=b)
    table["y"] = table.f + 4 * a + 2 * b + rng.normal(size=2000)
    table = blanked(table, "y", np.arange(2000) < 200)
    result = answer(table, "part(depth=cv, interval=paper)", features=["a", "b"])

    x, z = np.split(table[["a", "b"]].to_numpy(), [200])
    y, f, u = arrays(table)
    assert result.estimate == pytest.approx(literal.part_mean(x, z, y, f, u, 2, 10)[0])
    fold, r, variance = deal(sample_of(table, ["a", "b"]), 5, 0), y - f, 0.0
    for i, row in enumerate(x):
        leaf = (x == row).all(axis=1)
        error = r[i] - r[leaf & (fold != fold[i])].mean()
        variance += (error * (z == row).all(axis=1).mean() / leaf.sum()) ** 2
    assert result.se == pytest.approx(variance**0.5)


def test_the_validated_depth_follows_categories_and_ignores_noise():
    assert len(answer(scores(), "part(depth=cv)", features=["topic"]).tree) == 3
    table = scores(2000, 400).assign(noise=np.random.default_rng(5).normal(size=2000))
    plain = answer(table, "part(depth=0)", features=["noise"])
    chosen = answer(table, patrees.PART(depth="cv"), features=["noise"])
    assert numbers(chosen) == pytest.approx(numbers(plain), rel=0.01)
    assert chosen.method == "part(depth=cv)"


@pytest.mark.parametrize("method", COMPETITORS)
def test_each_covers_and_gains_from_the_predictions(method):
    results = [answer(scores(500, 100, seed), method, features=["topic"]) for seed in range(60)]
    errors = np.array([(result.estimate - 3) / result.se for result in results])
    assert abs(errors.mean()) < 0.4 and 0.75 < errors.std() < 1.3
    assert np.median([result.effective_n for result in results]) > 150


@pytest.mark.parametrize("method", COMPETITORS)
@pytest.mark.parametrize("option", [{"cluster": "topic"}, {"population": "finite"}])
def test_what_they_cannot_honour_is_refused_by_name(method, option):
    with pytest.raises(patrees.InputError, match=next(iter(option))):
        answer(scores(), method, features=["x"], **option)


@pytest.mark.parametrize(
    "label", ["stratified(strata=0)", "reppi(folds=1)", "ppboot(resamples=5)", "part(depth=deep)"]
)
def test_a_bad_option_is_named(label):
    with pytest.raises(patrees.InputError, match=label.split("(")[1].split("=")[0] + " must be"):
        answer(scores(), label)


def test_reppi_reaches_its_papers_variance_for_a_miscalibrated_grade():
    rng, chance, n, rows = np.random.default_rng(0), np.array([0.1, 0.2, 0.9]), 5_000, 50_000
    grade = rng.integers(3, size=rows)
    y = np.where(np.arange(rows) < n, rng.random(rows) < chance[grade], np.nan)
    least = (0.4 * 0.6 - chance.var() / (1 + n / (rows - n))) / n
    assert patrees.mean(y, grade / 2, method="reppi").se == pytest.approx(least**0.5, rel=0.02)


@pytest.mark.parametrize(
    ("seed", "mean", "variance"),
    [(0, 3.0557553, 0.0014481648), (1, 3.0008348, 0.00134016), (2, 3.0476742, 0.0012731201)],
)
def test_stratified_agrees_with_glide(seed, mean, variance):
    """The values are those of `StratifiedPPIMeanEstimator().estimate(y, f, stratum)` in glide-py
    0.11.0, which needs a newer Python than the lock's."""
    table = scores(5000, 600, seed)
    cuts = np.quantile(arrays(table)[2], [0.25, 0.5, 0.75], method="inverted_cdf")
    stratum = np.searchsorted(cuts, table.f)
    # It takes the strata's shares as known.
    between = table.y.groupby(stratum).transform("mean").var() / len(table)
    result = answer(table, "stratified(strata=4)")
    assert result.estimate == pytest.approx(mean, abs=0.02 * result.se)
    assert result.se == pytest.approx((variance + between) ** 0.5, rel=0.01)
