"""Shares among new rows, from labels with other shares."""

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InputError

pytestmark = pytest.mark.filterwarnings("ignore::patrees.InferenceWarning")


def table(rng, shares=(0.8, 0.2), each=50, others=1000, right=0.8):
    classes = len(shares)
    truth = np.r_[np.repeat(np.arange(classes), each), rng.choice(classes, others, p=shares)]
    f = np.where(rng.random(len(truth)) < right, truth, rng.integers(classes, size=len(truth)))
    score = 1 / (1 + np.exp(1 - 2 * truth - rng.normal(size=len(truth))))
    y = np.where(np.arange(len(truth)) < classes * each, truth, np.nan)
    return pd.DataFrame({"y": y, "f": f, "score": score})


TWO, THREE = table(np.random.default_rng(0)), table(np.random.default_rng(0), (0.6, 0.3, 0.1))


def mean(data, prediction="f", **keys):
    return patrees.mean("y", prediction, data=data, shift="label", **keys)


@pytest.mark.parametrize("column", ["f", "score"])
def test_the_estimate_and_its_error_are_rogan_and_gladens(column):
    data = table(np.random.default_rng(1), each=2000, others=9000)
    by_class, new = data.groupby("y")[column], data[column][data.y.isna()]
    (low, high), (low_se, high_se) = by_class.mean(), by_class.sem()
    share = (new.mean() - low) / (high - low)
    se = np.linalg.norm([new.sem(), share * high_se, (1 - share) * low_se]) / (high - low)
    found = mean(data, column)
    assert (found.estimate, found.se) == (pytest.approx(share), pytest.approx(se, rel=0.01))
    assert np.isnan(found.labels_only_lower) and not found.warnings
    assert "given the true class, the predictions behave as on the labelled rows" in repr(found)


def test_shares_invert_the_confusion_matrix():
    confusion = pd.crosstab(THREE.f, THREE.y, normalize="columns")
    expected = np.linalg.solve(confusion, THREE.f[THREE.y.isna()].value_counts(True).sort_index())
    found = patrees.shares("y", "f", data=THREE, shift="label")
    assert found.to_frame().estimate.tolist() == pytest.approx(expected)
    assert found.derive(lambda s: s[0] + s[1]).se == pytest.approx(found[2].se, rel=0.15)


def test_a_poor_score_does_not_spoil_a_good_prediction():
    data = TWO.assign(poor=np.random.default_rng(0).normal(50, 20, len(TWO)))
    assert mean(data, ["f", "poor"]).se == pytest.approx(mean(data).se, rel=0.1)


def test_shares_take_scores():
    scores = THREE.assign(**{f"p{k}": 0.1 + 0.7 * (THREE.f == k) for k in range(3)})
    of_scores = patrees.shares("y", ["p0", "p1", "p2"], data=scores, shift="label")
    of_classes = patrees.shares("y", "f", data=THREE, shift="label")
    assert of_scores[2].upper == pytest.approx(of_classes[2].upper)
    found = patrees.shares("y", "score", data=TWO, shift="label")[1]
    assert found.upper == pytest.approx(mean(TWO, "score").upper)
    with pytest.raises(InputError, match="at least 2 columns"):
        patrees.shares("y", "score", data=THREE, shift="label")


@pytest.mark.parametrize(("share", "right"), [(0.02, 0.8), (0.3, 0.98), (0.5, 0.4)])
def test_it_covers(share, right):
    rng = np.random.default_rng(2)
    found = [mean(table(rng, (1 - share, share), 30, 300, right)) for _ in range(100)]
    assert np.mean([each.lower <= share <= each.upper for each in found]) >= 0.92


@pytest.mark.parametrize("prediction", [np.zeros(1100), np.arange(1100) % 2, np.arange(1100) % 7])
def test_a_prediction_too_weak_to_invert_gives_the_whole_range(prediction):
    found = mean(TWO.assign(f=prediction), null=0.01)
    assert (found.lower, found.upper) == (0, 1) and found.p_value > 0.05
    assert any("too weak to invert" in text for text in found.warnings)


def test_predictions_that_refute_the_assumption_get_a_warning():
    found = mean(
        table(np.random.default_rng(0), each=500).pipe(lambda t: t.assign(f=t.f * t.y.notna()))
    )
    assert found.estimate == found.lower == 0 < found.upper
    assert any("No mix of the labelled classes" in text for text in found.warnings)


def test_a_group_uses_its_own_labels_or_borrows_with_a_warning():
    other = table(np.random.default_rng(3), (0.4, 0.6), right=0.6)
    new = TWO[TWO.y.isna()]
    data = pd.concat([TWO.assign(g="a"), other.assign(g="b"), new.assign(g="c")])
    found = mean(data, by="g")
    assert (found["b"].upper, found["b"].warnings) == (pytest.approx(mean(other).upper), ())
    pooled = mean(pd.concat([data.dropna(), new]))
    assert found["c"].upper == pytest.approx(pooled.upper)
    assert "as they do in the other groups" in found["c"].warnings[0]


def test_groups_that_share_labels_share_their_error():
    found = mean(TWO.assign(g=np.where(TWO.y.isna(), TWO.index % 2, 2)), by="g")
    assert found.covariance.iloc[0, 1] > 0.5 * found[0].se * found[1].se
    assert "fewer than 2 unlabelled rows" in found[2].warnings[0]


def test_weights_clusters_and_totals():
    plain, twice = mean(TWO), pd.concat([TWO, TWO])
    assert mean(twice, cluster=twice.index.to_numpy()).se == pytest.approx(plain.se, rel=0.02)
    weighted = mean(TWO, weights=1 + TWO.f * TWO.y.isna())
    repeated = mean(pd.concat([TWO, TWO[TWO.y.isna() & (TWO.f == 1)]]))
    assert weighted.estimate == pytest.approx(repeated.estimate)
    assert mean(TWO, total=True).upper == pytest.approx(1000 * plain.upper)


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (THREE, {}, "needs an outcome of 0 or 1"),
        (TWO[TWO.y != 1], {}, "The class 1 has too few"),
        (TWO.dropna(), {}, "asks about the unlabelled rows"),
        (TWO, {"prediction": None}, "needs a prediction"),
        (TWO, {"features": "score"}, "'shift: label' does not go with 'features'"),
        (TWO, {"strata": "f"}, "'shift' does not go with 'strata'"),
        (TWO, {"population": "finite"}, "does not go with 'population: finite'"),
        (TWO, {"method": "ppi++"}, "does not support shift='label'"),
    ],
)
def test_refusals(data, keys, message):
    with pytest.raises(InputError, match=message):
        mean(data, **keys)


def test_other_questions_are_refused():
    with pytest.raises(InputError, match="goes with a proportion or with shares"):
        patrees.quantile("y", "f", data=TWO, shift="label")
