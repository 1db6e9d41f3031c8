"""Free text: its terms, the ridge regression on them, and every question with `text`."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import patrees
from patrees.cli import main
from patrees.inputs.text import texts_of
from patrees.methods.auto import text_ridge
from support.runs import make_plan, run_in_process
from support.tables import numbers


def messages(rows=900, labelled=200, seed=0, alphabet=None, space=" "):
    """The outcome is 1, but for a few flips, where a message has the first word."""
    rng = np.random.default_rng(seed)
    words = np.array(list(alphabet or [f"w{chr(97 + at)}" for at in range(20)]))
    drawn = rng.integers(len(words), size=(rows, 8))
    y = ((drawn == 0).any(axis=1) ^ (rng.random(rows) < 0.02)) * 1.0
    table = pd.DataFrame({"t": [space.join(row) for row in words[drawn]], "y": y})
    table = table.assign(f=rng.random(rows), x=rng.normal(size=rows), g=np.arange(rows) % 2)
    return table.assign(y=table.y.where(table.index < labelled), amount=y + 0.1 * table.x)


def similarities(texts):
    vectors = texts_of(pd.Series(texts * 3, name="t")).vectors()[: len(texts)]
    return (vectors @ vectors.T).toarray()


def test_terms_are_words_marks_and_their_pairs():
    alike = similarities(["Call 0871 NOW!", " call  ９９９９ now ! ", "now call", "zzz"])
    assert alike[0, 1] == pytest.approx(1)
    assert alike[0, 3] == 0
    # Of the 12 rows, 9 have "call" and "now", 6 the first text's other terms, and 3 "now call".
    common, first, last = np.log1p(12 / np.array([9, 6, 3]))
    expected = 2 * common / np.sqrt((2 * common + 5 * first) * (2 * common + last))
    assert alike[0, 2] == pytest.approx(expected, rel=1e-6)


@given(st.lists(st.none() | st.text(), min_size=1, max_size=6))
def test_any_text_has_the_length_one(texts):
    assert similarities(texts).diagonal() == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("most_in_part", [100, 16])
@pytest.mark.parametrize("cluster_size", [1, 3, 20])
def test_held_out_predictions_are_those_of_fits_without_the_cluster(
    cluster_size, most_in_part, monkeypatch
):
    monkeypatch.setattr(text_ridge, "_MAX_LABELS_IN_PART", most_in_part)
    rng, n = np.random.default_rng(0), 40
    x, side, errors = rng.random((n, 6)), rng.normal(size=(n, 2)), rng.normal(size=n)
    weight, cluster = rng.uniform(0.5, 2, n), np.arange(n) // cluster_size
    columns = np.c_[x, side]

    def slopes(rows):
        weighted = columns[rows].T * weight[rows]
        return np.linalg.solve(weighted @ columns[rows] + np.eye(8), weighted @ errors[rows])

    parts = np.array_split(np.arange(n), -(-n // most_in_part))
    expected = [
        np.mean(
            [
                columns[i] @ slopes(rows[cluster[rows] != cluster[i]])
                for rows in parts
                if i in rows or cluster[i] not in cluster[rows]
            ]
        )
        for i in range(n)
    ]
    fit = text_ridge.fit_text_ridge(csr_array(x), side, errors, weight, cluster)
    assert fit.held_out == pytest.approx(expected)
    assert np.r_[fit.term_slopes, fit.side_slopes] == pytest.approx(
        np.mean(list(map(slopes, parts)), axis=0)
    )
    if (cluster_size, len(parts)) == (1, 1):
        without_both = columns[0] @ slopes(np.arange(2, n))
        assert fit.pairs.effects[0, 1] == pytest.approx(expected[0] - without_both)


@pytest.mark.parametrize(
    "script",
    [{}, {"alphabet": "的一是不了人我在有他这中大来上国个到说们", "space": ""}],
    ids=["words", "chinese"],
)
def test_telling_words_narrow_the_interval_and_the_summary_says_so(script):
    table = messages(**script)
    found, plain = (patrees.mean("y", "f", data=table, text=text) for text in ("t", None))
    ratio = (found.upper - found.lower) / (plain.upper - plain.lower)
    assert found.text_width_ratio == pytest.approx(ratio)
    assert ratio < 0.8
    assert f"The text narrowed the interval by {1 - ratio:.0%}." in repr(found)
    assert found.to_frame().columns[-1] == "text_width_ratio"
    alone = patrees.mean("y", None, data=table, text="t")
    assert alone.se < 0.8 * plain.se
    assert "The text was worth" in repr(alone)
    assert not alone.warnings
    reordered = patrees.mean("y", "f", data=table[::-1], text="t")
    assert numbers(reordered) == pytest.approx(numbers(found), rel=1e-5)


@pytest.mark.parametrize("text", [None, "", "always the same", "long " * 20_000], ids=list("abcd"))
def test_texts_that_say_nothing_change_nothing(text):
    table = messages().assign(t=text)
    found = patrees.mean("y", "f", data=table, text="t")
    assert numbers(found) == numbers(patrees.mean("y", "f", data=table))
    assert "The text did not narrow the interval." in repr(found)


def test_a_clusters_signature_is_not_learnt():
    rng, cluster = np.random.default_rng(0), np.arange(2000) // 10
    y = np.where(cluster < 40, rng.normal(size=200)[cluster], np.nan)
    text = [chr(0x4E00 + each) for each in cluster]
    assert patrees.mean(y, None, text=text, cluster=cluster).text_width_ratio > 0.99
    assert patrees.mean(y, None, text=text).text_width_ratio < 0.9


def test_repeats_do_not_flatter_the_variance():
    """Most texts have about one other label, and so two labels often predict each other."""
    rng, estimates, variances = np.random.default_rng(0), [], []
    texts, value = np.array([chr(0x4E00 + at) for at in range(100)]), rng.normal(size=100)
    for _ in range(300):
        drawn = rng.integers(100, size=1000)
        y = np.where(np.arange(1000) < 120, value[drawn], np.nan)
        result = patrees.mean(y, None, text=texts[drawn], population="finite")
        estimates.append(result.estimate - value[drawn].mean())
        variances.append(result.se**2)
    assert 0.8 < np.mean(np.square(estimates)) / np.mean(variances) < 1.12


@pytest.mark.parametrize(
    "ask",
    [
        lambda **keys: patrees.mean("y", "f", by="g", **keys)[1],
        lambda **keys: patrees.mean("y", "f", by=np.arange(900) % 5, **keys)[1],
        lambda **keys: patrees.mean("y", "f", weights=1 + np.arange(900) % 3, **keys),
        lambda **keys: patrees.difference("y", "f", "g", **keys)[1],
        lambda **keys: patrees.odds_ratio("y", "f", "g", **keys),
        lambda **keys: patrees.shares("y", None, **keys)[1],
        lambda **keys: patrees.regression("y ~ x", "f", **keys)["x"],
        lambda **keys: patrees.regression("y ~ x", None, family="logistic", **keys)["x"],
    ],
)
def test_every_question_gains(ask):
    assert ask(data=messages(labelled=240), text="t").text_width_ratio < 0.95


def test_a_quantile_and_a_plan_gain():
    table = messages(3000, 300)
    amount = table.amount.where(table.y.notna())
    assert patrees.quantile(amount, None, 0.6, text=table.t).text_width_ratio < 0.9
    plan = patrees.plan("y", None, half_width=0.03, data=table, text="t")
    assert plan.labels < plan.labels_only


def test_a_plug_in_gets_the_texts():
    def lookup(sample):
        has_word = [
            np.char.count(t.astype(str), "wa") > 0 for t in (sample.text, sample.unlabelled_text)
        ]
        return dict(zip(("held_out", "unlabelled"), has_word, strict=True))

    found = patrees.mean("y", None, data=messages(), text="t", method=lookup)
    assert found.upper - found.lower < 0.7 * (found.labels_only_upper - found.labels_only_lower)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"text": "t", "method": "ppi++"}, r"'ppi\+\+' does not support 'text'"),
        ({"text": "x"}, "holds numbers"),
        ({"features": "t", "data": messages(1500)}, "Give free text as `text`"),
        ({"features": "e_*"}, "No column matches the pattern"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(patrees.InputError, match=message):
        patrees.mean("y", "f", **{"data": messages()} | keys)


def test_free_text_among_the_features_of_a_short_table_gets_a_warning():
    (warning,) = patrees.mean("y", "f", data=messages(400), features="t").warnings
    assert "looks like free text" in warning


def test_the_command_line_and_a_study_agree_with_python(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = messages()
    table.loc[:3, "t"] = [None, 'a "quoted",\nbroken line', "NA", "long " * 100_000]
    table.to_csv("t.csv", index=False)
    expected = patrees.mean("y", None, data=table, text="t").se
    assert main(["mean", "t.csv", "--outcome", "y", "--text", "t", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["se"] == pytest.approx(expected)
    study = {"data": "t.csv", "outcome": "y", "text": "t"}
    found = run_in_process(make_plan({"s": study}), "s").set_index("method")
    assert list(found.index) == ["classical", "auto"]
    assert found.se["auto"] == pytest.approx(expected)
    messages(labelled=900).to_csv("t.csv", index=False)
    plan = make_plan({"s": study | {"prediction": "f", "n": [200]}}, trials=3)
    assert run_in_process(plan, "s").query("method == 'auto'").width_ratio.max() < 0.85
    with pytest.raises(patrees.InputError, match="None of the `methods` can learn from 'text'"):
        make_plan({"s": study | {"prediction": "f", "methods": ["ppi++"]}})
