"""A new question is a score, or a function of means. The general methods take it as it stands."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from patrees.core.design import Sampling
from patrees.core.estimate import stack
from patrees.core.rows import Rows
from patrees.core.sample import Grouping, Sample
from patrees.design.survey_design import SurveyDesign
from patrees.estimands.by_group import ByGroup
from patrees.estimands.estimand import Estimand
from patrees.estimands.regression import Regression
from patrees.estimands.score import Score
from patrees.methods.estimator import infer, infer_one
from patrees.methods.method import Settings
from patrees.methods.registry import parse_method


@dataclass(frozen=True)
class GainRatio(Estimand):
    """`E[max(y, 0)]/E[|y|]`: the gains' share of all that is gained and lost."""

    name = "gain_ratio"

    def estimate(self, samples, estimator):
        (sample,) = samples
        gains = estimator.mean(sample.mapped(lambda y: np.maximum(y, 0)))
        sizes = estimator.mean(sample.mapped(np.abs))
        return stack([gains, sizes]).transform(lambda means: means[0] / means[1])


def gain_ratio(centre):
    """The true value where `y` is normal, with a variance of 1."""
    gains = centre * stats.norm.cdf(centre) + stats.norm.pdf(centre)
    return gains / (2 * gains - centre)


def clustered_groups(rng):
    """300 clusters of 6 rows, of which 120 are labelled. Both groups occur in every cluster."""
    cluster, group = np.arange(1800) // 6, np.arange(1800) % 2
    f = 0.5 * group + rng.normal(0, 0.45**0.5, 300)[cluster] + rng.normal(0, 0.45**0.5, 1800)
    y = f + rng.normal(0, 0.05**0.5, 300)[cluster] + rng.normal(0, 0.05**0.5, 1800)
    return Sample.of_table(
        np.where(cluster < 120, y, np.nan),
        Rows(f),
        SurveyDesign.of_table(Sampling(cluster=cluster), cluster < 120, finite=False),
        finite=False,
        groups=Grouping("group", group, ["a", "b"]),
    )


def by_group(table, label):
    question = ByGroup.of(GainRatio(), table.groups)
    return infer(question, parse_method(label), question.parts(table), Settings()).pivots


def test_a_ratio_of_means_has_the_textbook_error_under_clusters_and_by():
    table = clustered_groups(np.random.default_rng(0))
    for group, pivot in enumerate(by_group(table, "classical")):
        y = table.y[group::2].reshape(120, 3)
        gains, sizes = np.maximum(y, 0).sum(axis=1), np.abs(y).sum(axis=1)
        ratio = gains.sum() / sizes.sum()
        se = np.std(gains - ratio * sizes, ddof=1) / 120**0.5 / sizes.mean()
        assert (pivot.value, pivot.se, pivot.df) == pytest.approx((ratio, se, 119))


def test_each_general_method_covers_a_ratio_of_means_under_clusters_and_by():
    rng = np.random.default_rng(0)
    tables, truth = [clustered_groups(rng) for _ in range(400)], gain_ratio(np.array([0, 0.5]))
    widths = {}
    for label in ("classical", "ppi++", "auto"):
        ends = np.array([[p.interval(0.05) for p in by_group(table, label)] for table in tables])
        assert np.mean((ends[..., 0] < truth) & (truth < ends[..., 1])) > 0.925
        widths[label] = np.diff(ends).mean()
    assert max(widths["ppi++"], widths["auto"]) < 0.8 * widths["classical"]


@dataclass(frozen=True)
class Expectile(Score):
    name = "expectile"

    def value(self, y, index):
        return self.slope(y, index) * (y - index)

    def slope(self, y, index):
        return np.where(y > index, 0.8, 0.2)


EXPECTILE = Regression(score=Expectile())
TRUTH = stats.expectile(stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000), 0.8)


def draw(rng, line=False):
    f = rng.normal(0, 0.9, 1500)
    y = f + rng.normal(0, 0.19**0.5, 1500)
    x = rng.normal(size=1500)
    rows = Rows(f + x, None, np.stack([np.ones(1500), x])) if line else Rows(f)
    return Sample.of_table(
        np.where(np.arange(1500) < 150, y + line * x, np.nan), rows, None, finite=False
    )


@pytest.mark.parametrize(
    ("estimand", "truth"),
    [(EXPECTILE, TRUTH), (replace(EXPECTILE, names=("Intercept", "x"), chosen=1), 1.0)],
)
def test_each_general_method_covers_it_and_predictions_narrow_the_interval(estimand, truth):
    rng = np.random.default_rng(0)
    samples = [draw(rng, line=truth == 1) for _ in range(500)]
    widths = {}
    for label in ("classical", "ppi++", "auto"):
        pivots = [infer_one(estimand, parse_method(label), [each], Settings()) for each in samples]
        lower, upper = np.array([pivot.interval(0.05) for pivot in pivots]).T
        assert np.mean((lower < truth) & (truth < upper)) > 0.92
        widths[label] = np.mean(upper - lower)
    assert max(widths["ppi++"], widths["auto"]) < 0.7 * widths["classical"]


def test_the_solver_agrees_with_scipy():
    sample = draw(np.random.default_rng(0))
    found = infer_one(EXPECTILE, parse_method("classical"), [sample], Settings())
    assert found.value == pytest.approx(stats.expectile(sample.y, 0.8))


@pytest.mark.parametrize(("scale", "offset"), [(1e-10, 0), (1, 1e9), (1e12, 0)])
def test_neither_scale_nor_offset_stops_the_solver_early(scale, offset):
    y = np.random.default_rng(0).exponential(size=100)
    sample = Sample.of_table(y * scale + offset, Rows(y), None, finite=False)
    found = infer_one(EXPECTILE, parse_method("classical"), [sample], Settings())
    assert (found.value - offset) / scale == pytest.approx(stats.expectile(y, 0.8), rel=1e-5)
