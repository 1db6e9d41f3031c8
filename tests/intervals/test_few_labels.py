"""`auto`'s interval rule, against its formula and against the exact intervals that it resembles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import patrees
from patrees.intervals import unseen_unit
from patrees.intervals.few_labels import l_skewness


def gamma_quantile(critical, variance, third):
    s = 2 * third / variance**1.5
    if abs(s) < 1e-6:
        return critical * variance**0.5
    return 2 * variance**0.5 / s * ((1 + s * critical / 6 - s**2 / 36) ** 3 - 1)


def literal_reach(y, alpha):
    """How far the upper end lies above the mean of labels without predictions, by the manual."""
    n, gaps, distance = len(y), np.diff(np.sort(y)), np.abs(y - np.median(y))
    u = (y - y.mean()) / np.sqrt(n * (n - 1))
    variance = u @ u
    d, sparse = (
        min(np.exp(-(count - 1) / 6), 1)
        for count in (
            np.sqrt(gaps).sum() ** 2 / gaps.sum(),
            distance.sum() ** 2 / (distance @ distance),
        )
    )
    a = max(u.max(), max(d, sparse) * (y.max() - y.mean()) / n)
    weight, third = a**2 / (a**2 + variance), d * np.sum(u**3)
    lean = 4 * (1 - d) * l_skewness(np.sort(u)) / np.sqrt(n)
    students = gamma_quantile(stats.t.isf(alpha / 2, n - 1), variance, third)
    with_unseen = weight * a + gamma_quantile(
        stats.norm.isf(alpha / 2), variance + weight * a**2, third + weight * a**3
    )
    return max(students, with_unseen) * (1 + max(lean, 0))


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.2])
@pytest.mark.parametrize("n", [11, 41, 301])
@pytest.mark.parametrize("kind", ["normal", "lognormal", "stars", "mostly zero"])
def test_the_ends_follow_the_formula(kind, n, alpha):
    rng = np.random.default_rng(n)
    y = {
        "normal": rng.normal(size=n),
        "lognormal": rng.lognormal(size=n),
        "stars": 5.0 - rng.binomial(4, 0.3, n),
        "mostly zero": rng.gamma(2, size=n) * (np.arange(n) < 4),
    }[kind]
    result = patrees.mean(y, None, alpha=alpha)
    expected = [y.mean() - literal_reach(-y, alpha), y.mean() + literal_reach(y, alpha)]
    assert [result.lower, result.upper] == pytest.approx(expected, rel=1e-6)


def test_normal_labels_get_nearly_students_interval():
    y = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    result = patrees.mean(y, None)
    expected = stats.ttest_1samp(y, 0).confidence_interval()
    assert [result.lower, result.upper] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("n", [30, 100])
def test_a_proportions_exact_coverage_is_near_its_level_at_every_rate(n):
    results = [patrees.mean(np.arange(n) < k, None, bounds=(0, 1)) for k in range(n + 1)]
    lower, upper = np.array([[each.lower, each.upper] for each in results]).T
    rates = np.linspace(0.002, 0.998, 250)[:, None]
    chances = stats.binom.pmf(np.arange(n + 1), n, rates)
    coverage = np.sum(chances * ((lower <= rates) & (rates <= upper)), axis=1)
    assert coverage.min() > 0.915 and 0.945 < coverage.mean() < 0.97


def test_breaking_a_tie_hardly_moves_the_interval():
    y = 5.0 - np.random.default_rng(0).binomial(4, 0.1, 60)
    tied, broken = (patrees.mean(y + e * np.arange(60), None) for e in (0, 1e-9))
    assert [broken.lower, broken.upper] == pytest.approx([tied.lower, tied.upper], abs=1e-3)


@pytest.mark.parametrize("alternative", ["less", "greater"])
def test_a_one_sided_plan_for_a_proportion_measures_its_own_side(alternative):
    rng = np.random.default_rng(0)
    y = rng.random(5000) < 0.3
    asked = (np.where(np.arange(5000) < 100, y, np.nan), rng.normal(y, 0.5))
    plan = patrees.plan(*asked, half_width=0.04, alternative=alternative)
    assert plan.labels_only == pytest.approx(y[:100].var() * (1.645 / 0.04) ** 2, rel=0.1)


@given(st.floats(0.1, 4), st.floats(-1, 1), st.floats(0, 4))
def test_a_critical_value_is_found_again_from_its_quantile(variance, skewness, critical):
    cumulants = variance, skewness * variance**1.5
    quantile = unseen_unit.gamma_quantile(critical, *cumulants)
    found = unseen_unit.gamma_critical_value(quantile, *cumulants)
    assert found == pytest.approx(critical, abs=1e-4)


@given(st.integers(0, 10**6), st.floats(0.1, 2), st.sampled_from([-1e6, 1e-6]))
def test_l_skewness_is_scipys(seed, spread, scale):
    values = scale * np.random.default_rng(seed).lognormal(0, spread, 1000)
    assert l_skewness(np.sort(values)) == pytest.approx(stats.lmoment(values, 3), abs=0.003)


def test_the_labels_only_interval_is_blind_to_the_predictions():
    f = np.random.default_rng(0).lognormal(size=1000)
    y = np.where(np.arange(1000) < 50, f, np.nan)
    beside, alone = patrees.mean(y, f), patrees.mean(y[:50], None)
    ends = [beside.labels_only_lower, beside.labels_only_upper]
    assert ends == pytest.approx([alone.lower, alone.upper])
