from functools import partial

import numpy as np
import pytest

import patrees
from patrees.methods.estimator import infer_one
from patrees.methods.method import Settings
from patrees.methods.registry import parse_method
from patrees.study.simulation.generators import make_generator
from support.tables import events, numbers, scores


def plain(sample, *, strength=1.0, **unused):
    errors = sample.y - strength * sample.prediction
    others = strength * sample.unlabelled_prediction
    se = (errors.var() / len(errors) + others.var() / len(others)) ** 0.5
    return {"estimate": errors.mean() + others.mean(), "se": se}


def as_predicted(sample):
    return {"held_out": sample.prediction, "unlabelled": sample.unlabelled_prediction}


def mean(method, **options):
    return patrees.mean("y", "f", data=scores(), method=method, **options)


def test_a_function_equals_the_built_in_method_overall_and_by_group():
    assert numbers(mean(plain)) == pytest.approx(numbers(mean("ppi")))
    assert numbers(mean(plain, by="topic")["law"]) == pytest.approx(
        numbers(mean("ppi", by="topic")["law"])
    )
    none = mean(partial(plain, strength=0.0))
    assert numbers(none) == pytest.approx(numbers(mean("classical")))
    assert none.method == "plain(strength=0.0)"


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_its_own_bounds_are_kept_and_agree_with_the_p_value(alternative):
    def lopsided(sample):
        return {"estimate": 1, "lower": 1 - sample.alpha, "upper": np.array([4.0])}

    result = mean(lopsided, alternative=alternative, alpha=0.1)
    expected = {"two-sided": [0.9, 4], "less": [-np.inf, 4], "greater": [0.8, np.inf]}[alternative]
    assert [result.lower, result.upper] == pytest.approx(expected)
    bound = min(expected, key=abs)
    assert mean(lopsided, alternative=alternative, alpha=0.1, null=bound).p_value == pytest.approx(
        0.1
    )


def test_it_gets_a_copy_with_a_row_for_each_row():
    table = scores()
    before = table.copy()

    def vandal(sample):
        assert (sample.features.shape, sample.unlabelled_features.shape) == ((120, 4), (480, 4))
        assert list(sample.unlabelled_prediction) == list(table.f[120:])
        for values in (sample.y, sample.prediction, sample.unlabelled_prediction, sample.features):
            values[:] = 0
        return {"estimate": 0, "se": 1}

    result = patrees.mean("y", "f", data=table, features=["x", "topic"], method=vandal)
    assert table.equals(before)
    assert result.labels_only_estimate == pytest.approx(table.y.mean())


def test_a_trials_rows_come_in_no_order():
    def first_half(sample):
        return {"estimate": sample.unlabelled_prediction[:5000].mean(), "se": 1}

    generator = make_generator({"name": "sine"})
    samples = generator.draw("fresh", 20, np.random.default_rng(0))
    pivot = infer_one(generator.estimand, parse_method(first_half), samples, Settings())
    assert pivot.value == pytest.approx(np.pi**2 / 3, abs=0.2)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (3.0, "a float, not a dictionary"),
        ({"estimate": 1}, "no `se`"),
        ({"estimate": np.nan, "se": 1}, "nan for `estimate`"),
        ({"estimate": "1", "se": 1}, "not a finite number"),
        ({"estimate": 1, "se": 1, "df": 3}, "unknown key 'df'"),
        ({"estimate": 1, "se": -1}, "negative"),
        ({"estimate": 1, "se": 1, "details": {"a": "b"}}, "the detail 'a'"),
        ({"held_out": np.zeros(120)}, "no `unlabelled`"),
        ({"held_out": np.zeros(3), "unlabelled": np.zeros(480)}, "needs 120 numbers"),
        ({"held_out": np.zeros(120), "unlabelled": np.full(480, np.nan)}, "not all finite"),
        ({"estimate": 1, "lower": 0}, "no `upper`"),
        ({"estimate": 1, "lower": 2, "upper": 0}, "does not hold its own estimate"),
    ],
)
def test_nonsense_is_an_error_with_the_reason(answer, message):
    with pytest.raises(patrees.InputError, match=message):
        mean(lambda sample: answer)


def test_what_it_cannot_do_is_refused():
    with pytest.raises(patrees.InputError, match="raised ZeroDivisionError"):
        mean(lambda sample: 1 / 0)
    with pytest.raises(patrees.InputError, match=r"'plain'.*finite"):
        mean(plain, population="finite")
    with pytest.raises(patrees.InputError, match=r"'plain'.*logistic"):
        patrees.regression("y ~ g", "f", data=events(), family="logistic", method=plain)
    with pytest.raises(patrees.InputError, match=r"'plain'.*'cluster'"):
        mean(plain, by="topic", cluster=np.arange(600) // 4)
    with pytest.raises(patrees.InputError, match=r"'plain'.*'shrink'"):
        mean(plain, by="topic", shrink=True)
    with pytest.raises(patrees.InputError, match="Did you mean 'strength'"):
        parse_method("mine(strenght=1)", plugins={"mine": lambda sample, strength=1: None})


def test_options_keep_their_types_through_a_label():
    label = "Mine(a=0.5, b=true, c=False, d=1e-3, e=7, f=Rank, g='1, 2', h=[1, 2], i=none)"
    method = parse_method(label, plugins={"Mine": plain})
    expected = [0.5, True, False, 0.001, 7, "Rank", "1, 2", [1, 2], None]
    for each in (method, parse_method(method.label, plugins={"Mine": plain})):
        assert repr(list(each.options.values())) == repr(expected)


def test_it_keeps_its_se_beside_its_bounds_and_poses_as_no_built_in():
    def auto(sample):
        return {"estimate": np.float64(1), "se": 5, "lower": 0.9, "upper": 1.2}

    result = mean(auto)
    assert numbers(result) == pytest.approx([1, 5, 0.9, 1.2])
    assert result.method == "your_auto"


def test_plain_ppi_is_ppi_for_every_question_that_is_built_from_means():
    table = scores().assign(
        kind=lambda t: (t.y // 1).clip(-1, 1), guess=lambda t: (t.f // 1).clip(-1, 1)
    )
    questions = [
        lambda **how: [patrees.odds_ratio("y", "f", "g", data=events(), **how)],
        lambda **how: patrees.difference("y", "f", "topic", data=table, **how).values(),
        lambda **how: patrees.shares("kind", "guess", data=table, **how).values(),
        lambda **how: [patrees.quantile("y", "f", 0.7, data=table, **how)],
    ]
    for ask in questions:
        for ours, theirs in zip(ask(method=plain), ask(method="ppi"), strict=True):
            assert numbers(ours) == pytest.approx(numbers(theirs), rel=1e-9)


def test_plain_ppi_gives_the_coefficients_of_part_at_depth_zero():
    table = scores().eval("y = y + 100").eval("f = f + 100")
    ours, part = (
        patrees.regression("y ~ x", "f", data=table, method=method)
        for method in (plain, "part(depth=0)")
    )
    for term in ("Intercept", "x"):
        assert ours[term].estimate == pytest.approx(part[term].estimate, rel=1e-9)
        assert ours[term].se == pytest.approx(part[term].se, rel=0.1)


def test_the_second_form_corrects_its_model_by_the_held_out_errors():
    table = scores()
    y, u = table.y[:120], table.f[120:]

    def nearly_exact(sample):
        held_out = sample.y - 0.01 * (sample.y - y.mean()) + 0.003
        return {"held_out": held_out, "unlabelled": sample.unlabelled_prediction}

    # The errors are a small multiple of the outcome's, so the blend gives the model full weight.
    expected = 0.2 * y.mean() + 0.8 * (u.mean() - 0.003 * 119 / 120)
    assert mean(nearly_exact).estimate == pytest.approx(expected)
    assert mean(as_predicted).se < mean("classical").se


def test_the_second_form_takes_every_design_and_is_told_of_it():
    seen = []

    def watching(sample):
        seen.append(sample)
        return as_predicted(sample) | {"details": {"labels": len(sample.y)}}

    design = {"cluster": np.arange(600) // 4, "weights": 1 + np.arange(600) % 3}
    result = mean(watching, population="finite", **design)
    assert result.details == {"labels": 120}
    assert list(np.bincount(seen[0].cluster)) == [4] * 30
    assert seen[0].weights == pytest.approx(design["weights"][:120] / 2)
    assert len(seen[0].unlabelled_prediction) == 480
    assert result.se < mean("classical", population="finite", **design).se
    mean(watching)
    assert (seen[1].weights, seen[1].cluster, seen[1].text) == (None, None, None)
    for options in ({"shrink": True}, {"simultaneous": True}):
        groups = mean(watching, by="topic", **options).values()
        assert all(0 < each.se < np.inf and each.details["labels"] for each in groups)
