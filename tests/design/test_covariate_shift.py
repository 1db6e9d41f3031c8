"""Labels that were picked by a rule on the prediction or the features."""

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.core.rows import Column
from patrees.design.density_ratio import Compared, LogOdds

pytestmark = pytest.mark.filterwarnings("ignore::patrees.InferenceWarning")


def rows(rng, count, centre=0.0):
    x, g = rng.normal(centre, size=count), rng.integers(2, size=count)
    f = 0.5 * x + rng.normal(size=count)
    y = f + np.abs(x) + x + 0.5 * g * x + rng.normal(size=count)
    return pd.DataFrame({"y": y, "f": f, "x": x, "g": g, "event": (y > 1) * 1.0, "c": (f > 0) * 1})


def table(rng, labels=300, others=1500, centre=0.5):
    new = rows(rng, others).assign(y=np.nan, event=np.nan)
    return pd.concat([rows(rng, labels, centre), new], ignore_index=True)


QUESTIONS = {
    "mean": lambda **k: patrees.mean("y", "f", **k),
    "group": lambda **k: patrees.mean("y", "f", by="g", **k)[1],
    "difference": lambda **k: patrees.difference("y", "f", "g", **k)[1],
    "shares": lambda **k: patrees.shares("event", "c", **k)[1],
    "slope": lambda **k: patrees.regression("y ~ x", "f", **k)["x"],
    "log odds": lambda **k: patrees.regression("event ~ g", "c", family="logistic", **k)[
        "Intercept"
    ],
    "median": lambda **k: patrees.quantile("y", "f", **k),
    "correlation": lambda **k: patrees.statistic("corr(y, x)", {"y": "f"}, **k),
    "precision": lambda **k: patrees.metrics("event", "c", **k)["precision"],
}
TABLE = table(np.random.default_rng(0))


def mean(data, **keys):
    return patrees.mean("y", "f", data=data, **{"features": "x", "shift": "covariate"} | keys)


def log_odds(labelled, unlabelled):
    values = np.hstack([labelled, unlabelled])
    places = np.arange(values.shape[1])
    compared = Compared(places, places >= labelled.shape[1], np.ones(len(places)))
    model = LogOdds().refitted(list(map(Column, values)), compared)
    return model.at(places[: labelled.shape[1]])


def test_the_odds_are_the_ratio_of_two_normal_densities():
    rng = np.random.default_rng(0)
    x = rng.normal(0.8, size=(1, 3000))
    found = log_odds(x, rng.normal(size=(1, 9000)))
    assert np.polyfit(x[0], found, 1)[0] == pytest.approx(-0.8, abs=0.07)


def test_random_labels_keep_nearly_equal_weights_among_many_features():
    rng = np.random.default_rng(0)
    assert log_odds(rng.normal(size=(200, 300)), rng.normal(size=(200, 2000))).std() < 0.15


@pytest.mark.parametrize("name", QUESTIONS)
def test_each_question_finds_the_new_rows_value(name):
    ask, rng = QUESTIONS[name], np.random.default_rng(1)
    truth = ask(data=rows(rng, 100_000), method="classical").estimate
    found = ask(data=table(rng, 3000, 9000, 0.8), features="x", shift="covariate")
    assert abs(found.estimate - truth) < 3 * found.se
    assert "given the prediction and the features, the outcome behaves" in repr(found)


@pytest.mark.parametrize("method", ["auto", "ppi++", "classical"])
def test_it_covers(method):
    rng, truth = np.random.default_rng(2), np.sqrt(2 / np.pi)
    found = [mean(table(rng, others=600), method=method) for _ in range(60)]
    assert np.mean([each.lower <= truth <= each.upper for each in found]) >= 0.9


def test_the_order_of_the_rows_and_the_scale_of_a_feature_do_not_matter():
    changed = TABLE.sample(frac=1, random_state=0).assign(x=lambda t: 1000 * t.x + 5)
    assert mean(changed).upper == pytest.approx(mean(TABLE).upper)


def test_weights_clusters_and_totals():
    twice, plain = pd.concat([TABLE, TABLE]), mean(TABLE)
    assert mean(twice, cluster=twice.index.to_numpy()).se == pytest.approx(plain.se, rel=0.1)
    assert mean(TABLE, total=True).estimate == pytest.approx(1500 * plain.estimate)
    is_kept = TABLE.y.notna() | (TABLE.x > 0)
    assert mean(TABLE, weights=is_kept * 1.0).upper == pytest.approx(mean(TABLE[is_kept]).upper)


@pytest.mark.parametrize(
    ("is_unreached", "where"),
    [
        (TABLE.x > 0.84, "where 'x' is above 0.83"),
        (TABLE.x.abs() < 0.3, "where 'x' is above -0.30"),
    ],
)
def test_rows_that_the_labels_do_not_reach_are_counted_and_named(is_unreached, where):
    found, count = (
        mean(TABLE[TABLE.y.isna() | ~is_unreached]),
        (is_unreached & TABLE.y.isna()).sum(),
    )
    (warning,) = [text for text in found.warnings if "do not reach" in text]
    assert where in warning
    assert count <= int(warning.split("rows: ")[1].split()[0]) < 1.1 * count
    assert found.se > 2.5 * mean(TABLE).se and not mean(TABLE).warnings


def test_a_new_category_and_new_blanks_are_named():
    is_new = TABLE.y.isna() & (TABLE.index % 5 == 0)
    assert "300 (20%) where 'x' is blank" in mean(TABLE.assign(x=TABLE.x.mask(is_new))).warnings[0]
    sites = TABLE.assign(x=np.where(is_new, "north", "south"))
    assert "300 (20%) where 'x' is 'north'" in mean(sites).warnings[0]


@pytest.mark.parametrize("name", ["two columns", "the prediction"])
def test_a_gap_is_named_whatever_its_feature_is_called(name):
    data = TABLE[TABLE.y.isna() | (TABLE.x < 0.84)].rename(columns={"x": name})
    found = patrees.mean("y", "f", data=data, features=name, shift="covariate")
    assert f"where {name!r} is above 0.83" in found.warnings[0]


def disagreeing(chance_if_alike):
    """`y` is 1 where two columns differ, and neither column alone shows the labelling."""
    rng = np.random.default_rng(0)
    a, b = rng.integers(2, size=(2, 4000))
    is_labelled = rng.random(4000) < np.where(a == b, chance_if_alike, 0.12)
    y = np.where(is_labelled, (a != b) + rng.normal(0, 0.3, 4000), np.nan)
    return pd.DataFrame({"y": y, "f": a, "x": np.array(["de", "fr"])[b]})


def test_a_rule_on_two_columns_is_corrected_or_named():
    found = mean(disagreeing(0.02))
    assert found.lower < 0.47 < found.upper
    assert "the prediction is 0 and 'x' is 'de'" in mean(disagreeing(0)).warnings[0]
    assert "random sample" in mean(disagreeing(0.02), shift=None).warnings[0]


def test_the_contestants_that_the_labels_do_not_reach_are_named():
    first = np.arange(1800) % 3
    games = TABLE.assign(p=np.array(list("ABC"))[first], q=np.array(list("BCA"))[first])
    games["event"] = games["event"].mask(games.p == "A")
    found = patrees.ratings("event", "c", "p", "q", data=games, shift="covariate")
    assert any("where 'p' is 'A'." in text for text in found.warnings)


def test_without_it_a_covariate_shows_that_the_labels_are_not_random():
    data = TABLE.assign(f=np.random.default_rng(0).normal(size=1800))
    assert "values of 'x'" in patrees.regression("y ~ x", "f", data=data).warnings[0]


def test_a_group_without_new_rows_has_no_answer():
    found = mean(TABLE.assign(g=np.where(TABLE.index < 50, "old", "new")), by="g")
    assert np.isnan(found["old"].estimate) and "no unlabelled rows" in found["old"].warnings[0]


def test_a_method_without_a_model_warns_of_few_new_rows():
    few = TABLE.head(400)
    assert any("fewer unlabelled rows" in text for text in mean(few, method="ppi++").warnings)
    assert not any("fewer unlabelled rows" in text for text in mean(few).warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shift": "prior"}, "shift cannot be 'prior'"),
        ({"label_probability": np.full(1800, 0.1)}, "does not go with 'label_probability'"),
        ({"by": "g", "shrink": True}, "does not go with 'shrink'"),
        ({"text": ["a", "b"] * 900}, "'shift' does not go with 'text'"),
        ({"method": "part"}, "does not support 'shift: covariate'"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        mean(TABLE, **keys)


def test_a_plan_is_refused():
    with pytest.raises(InputError, match="plan takes no `shift`"):
        patrees.plan("y", "f", data=TABLE, half_width=0.1, shift="covariate")


@pytest.mark.parametrize("feature", [TABLE.x, np.where(TABLE.x > 0, "high", "low")])
def test_without_it_a_feature_shows_that_the_labels_are_not_random(feature):
    data = TABLE.assign(x=feature, f=np.random.default_rng(0).normal(size=1800))
    (warning,) = [text for text in mean(data, shift=None).warnings if "random sample" in text]
    assert "values of 'x'" in warning and "'label'" in warning and "'covariate'" in warning
