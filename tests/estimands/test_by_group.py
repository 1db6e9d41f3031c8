"""`by` asks any question of each group, and any method of means answers differences and shares."""

import gc

import numpy as np
import pytest

import patrees
from support.questions import each_method, ends, survey

QUESTIONS = {
    "regression": (patrees.regression, "y ~ x", "y_hat"),
    "shares": (patrees.shares, "kind", "kind_hat"),
    "quantiles": (patrees.quantile, "y", "y_hat", [0.25, 0.5]),
    "difference": (patrees.difference, "y", "y_hat", "is_positive"),
    "odds ratio": (patrees.odds_ratio, "event", "event_hat", "is_positive"),
}
OF_MEANS = ["part", "paq", "stratified", "reppi", "cross-ppi", "ppboot"]


@each_method
@pytest.mark.parametrize("design", ["none", "weights", "cluster"])
@pytest.mark.parametrize("name", QUESTIONS)
def test_each_group_gets_the_answer_of_its_own_rows(name, design, method):
    (question, *columns), table = QUESTIONS[name], survey(design, share=0.5)
    data, options = table.data.assign(is_positive=table.data.x > 0), table.options
    grouped = question(*columns, data=data, by="g", method=method, **options)
    alone = question(*columns, data=data[data.g == "b"], method=method, **options)
    if isinstance(alone, patrees.Result):
        assert ends(grouped["b"]) == pytest.approx(ends(alone))
    else:
        assert list(grouped) == [(group, key) for group in "abc" for key in alone]
        for key in alone:
            assert ends(grouped["b", key]) == pytest.approx(ends(alone[key]))


@pytest.mark.parametrize("method", OF_MEANS)
def test_a_difference_is_that_of_the_methods_own_means(method):
    options = {"data": survey().data, "features": ["x"], "method": method}
    means = patrees.mean("y", "y_hat", by="g", **options)
    found = patrees.difference("y", "y_hat", "g", **options)["b"]
    assert found.estimate == pytest.approx(means["b"].estimate - means["a"].estimate)
    assert found.se == pytest.approx(np.hypot(means["b"].se, means["a"].se))


@pytest.mark.parametrize("method", ["partition", *OF_MEANS])
def test_shares_are_the_methods_own_means_of_indicators(method):
    data = survey().data
    shares = patrees.shares("kind", "kind_hat", data=data, method=method)
    means = {
        kind: patrees.mean(
            (1.0 * (data.kind == kind)).where(data.is_labelled),
            1.0 * (data.kind_hat == kind),
            features=data.kind_hat,
            method=method,
        )
        for kind in shares
    }
    total = sum(mean.estimate for mean in means.values())
    for kind, mean in means.items():
        assert (shares[kind].estimate, shares[kind].se) == pytest.approx(
            (mean.estimate / total, mean.se)
        )


def test_a_finite_table_with_scattered_labels_in_clusters_has_a_covariance():
    data = survey("label_probability").data
    options = {"cluster": "c", "label_probability": "p", "population": "finite"}
    results = patrees.regression("y ~ x", "y_hat", data=data, simultaneous=True, **options)
    assert np.linalg.eigvalsh(results.covariance).min() > 0


def test_many_groups_leave_the_garbage_collector_on():
    states = []

    def mean_of_labels(sample):
        states.append(gc.isenabled())
        return {"estimate": sample.y.mean(), "se": 1.0}

    patrees.mean("y", "y_hat", data=survey().data, by="g", method=mean_of_labels)
    assert states == [True] * 3
