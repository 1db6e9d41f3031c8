"""A classifier's metrics, against scikit-learn and the textbooks' variances."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as theirs

import patrees
from patrees.cli import main
from support.runs import make_plan, run_in_process
from support.tables import blanked, numbers

RNG = np.random.default_rng(0)
Y = (RNG.random(1200) < 0.3) * 1
SCORE = (2 * Y + RNG.normal(size=1200)).round(1)
FULL = pd.DataFrame({"y": Y, "s": SCORE, "c": (SCORE > 1) * 1, "w": RNG.uniform(1, 3, 1200)})
FULL["judge"] = np.where(RNG.random(1200) < 0.97, Y, 1 - Y)
TABLE = blanked(FULL, "y", FULL.index < 300)
KINDS = np.array(["cat", "dog", "owl"])[RNG.integers(3, size=(3, 1200))]
MANY = pd.DataFrame({"y": KINDS[0], "w": FULL.w})
MANY[["c", "judge"]] = np.where(RNG.random((2, 1200)) < [[0.6], [0.95]], KINDS[0], KINDS[1:]).T


@pytest.mark.parametrize("method", ["auto", "classical"])
def test_a_fully_labelled_table_gives_scikit_learns_values(method):
    def expect(function, table, column="c", **keys):
        return pytest.approx(function(table.y, table[column], sample_weight=table.w, **keys))

    found = patrees.metrics("y", "c", score="s", data=FULL, weights="w", method=method)
    assert {key: each.estimate for key, each in found.items()} == {
        "accuracy": expect(theirs.accuracy_score, FULL),
        "precision": expect(theirs.precision_score, FULL),
        "recall": expect(theirs.recall_score, FULL),
        "specificity": expect(theirs.recall_score, FULL, pos_label=0),
        "f1": expect(theirs.f1_score, FULL),
        "kappa": expect(theirs.cohen_kappa_score, FULL),
        "auc": expect(theirs.roc_auc_score, FULL, "s"),
    }
    assert not found.warnings
    found = patrees.metrics("y", "c", data=MANY, weights="w", method=method).to_frame().estimate
    assert found["kappa"] == expect(theirs.cohen_kappa_score, MANY)
    assert found["macro_f1"] == expect(theirs.f1_score, MANY, average="macro")
    for kind in ("precision", "recall", "f1"):
        each = found[[f"{kind}[{name}]" for name in ("cat", "dog", "owl")]].to_numpy()
        assert each == expect(getattr(theirs, f"{kind}_score"), MANY, average=None)


def test_the_classical_errors_are_the_binomial_one_and_delongs():
    found, rows = patrees.metrics("y", "c", score="s", data=TABLE, method="classical"), FULL[:300]
    recall = rows.c[rows.y == 1]
    assert found["recall"].se == pytest.approx(np.sqrt(recall.var(ddof=0) / len(recall)))
    wins = (1 + np.sign(np.subtract.outer(*(rows.s[rows.y == k].to_numpy() for k in (1, 0))))) / 2
    variance = sum(wins.mean(axis=axis).var() / wins.shape[1 - axis] for axis in (0, 1))
    assert found["auc"].se == pytest.approx(np.sqrt(variance))


def test_the_classifiers_own_output_helps_and_a_judge_helps_more():
    alone, judged = (patrees.metrics("y", "c", judge, data=TABLE) for judge in (None, "judge"))
    assert 300 < alone["recall"].effective_n < judged["recall"].effective_n
    assert not alone.warnings
    few = patrees.metrics("y", "c", data=TABLE[:300])["recall"]
    assert (alone["recall"].labels_only_lower, alone["recall"].labels_only_upper) == pytest.approx(
        (few.lower, few.upper)
    )
    many = blanked(MANY, "y", MANY.index < 300)
    merged = patrees.metrics("y", "c", "judge", data=many, method="ppi")["macro_f1"]
    by_row = patrees.metrics("y", "c", "judge", data=many, method="ppi", weights=np.ones(1200))
    assert numbers(merged) == pytest.approx(numbers(by_row["macro_f1"]))
    assert patrees.metrics("y", "c", "judge", data=many)["macro_f1"].effective_n > 450


@pytest.mark.parametrize("method", ["auto", "classical", "ppi++", "part"])
def test_intervals_stay_in_range_and_a_perfect_record_is_no_certainty(method):
    table = blanked(FULL.assign(y=FULL.c, s=FULL.s + 0.05), "y", FULL.index < 40)
    found = patrees.metrics("y", "c", score="s", data=table, method=method)
    for result in found.values():
        assert 0 <= result.lower <= result.upper <= 1
        assert result.lower < 0.95 if method == "auto" else result.warnings


def test_a_class_without_a_label_has_rows_and_reasons():
    table = blanked(MANY, "y", MANY.index < 300)
    table.loc[1000:, "c"] = "yak"
    found = patrees.metrics("y", "c", data=table)
    for key in ("precision[yak]", "recall[yak]", "f1[yak]", "macro_f1"):
        assert np.isnan(found[key].estimate)
        assert "the class 'yak'" in found[key].warnings[0]
    assert np.isfinite(found["recall[cat]"].se)


def test_by_gives_each_groups_own_and_ranks_them():
    group = np.arange(1200) % 2
    found = patrees.metrics("y", "c", data=TABLE, by=group)
    assert numbers(found[1, "f1"]) == numbers(patrees.metrics("y", "c", data=TABLE[1::2])["f1"])
    assert patrees.metrics("y", "c", data=TABLE, by=group, simultaneous=True)[1, "f1"].rank_upper


@pytest.mark.parametrize(
    ("classified", "keys", "message"),
    [
        ("s", {}, "holds scores"),
        (None, {}, "needs the key 'classified'"),
        (FULL.c.mask(FULL.index == 900), {}, "must be known on every row"),
        ("c", {"data": MANY, "score": "w"}, "needs the classes 0 and 1"),
        ("c", {"bounds": (0, 1)}, "'bounds' does not go"),
    ],
)
def test_refusals(classified, keys, message):
    with pytest.raises(patrees.InputError, match=message):
        patrees.metrics("y", classified, **{"data": TABLE} | keys)


def test_the_command_line_and_a_study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = {0: "no", 1: "Yes"}
    TABLE.assign(y=TABLE.y.map(words), c=TABLE.c == 1).to_csv("t.csv", index=False)
    expected = patrees.metrics("y", "c", "judge", score="s", data=TABLE).to_frame().se
    flags = "t.csv --outcome y --classified c --prediction judge --score s --format json"
    assert main(["metrics", *flags.split(), "--plot", "p.svg"]) == 0
    found = {row["metric"]: row["se"] for row in json.loads(capsys.readouterr().out)}
    assert found == pytest.approx(expected.to_dict())
    study = {"data": "t.csv", "outcome": "y", "classified": "c"}
    found = run_in_process(make_plan({"s": study | {"prediction": "judge", "score": "s"}}), "s")
    assert list(found.query("method == 'auto'").se) == pytest.approx(list(expected))
    MANY.to_csv("t.csv", index=False)
    plan = make_plan({"s": study | {"term": "recall[dog]", "n": [100]}}, trials=3)
    rows = run_in_process(plan, "s")
    assert rows.truth.to_numpy() == pytest.approx((MANY.c[MANY.y == "dog"] == "dog").mean())
    assert rows.method.nunique() == 4
    assert not rows.failures.any()
