"""`--shift` and `--looks`."""

import json

import numpy as np
import pandas as pd
import pytest

import patrees

RNG = np.random.default_rng(0)


def judged(passed, first_id):
    judge = RNG.random(len(passed)) < np.where(passed, 0.9, 0.2)
    return pd.DataFrame(
        {"id": first_id + np.arange(len(passed)), "y": passed * 1.0, "f": judge * 1}
    )


LABELLED = judged(np.repeat([1, 0], 60), 0)
OLD, NEW = (
    judged(RNG.random(800) < share, first).assign(y=np.nan)
    for share, first in [(0.2, 200), (0.7, 1000)]
)
FLAGS = ("--outcome", "y", "--prediction", "f", "--format", "json")


@pytest.mark.parametrize("shift", ["label", "covariate"])
@pytest.mark.parametrize("by_id", [False, True])
def test_unlabelled_names_the_rows_to_ask_about(run, shift, by_id):
    NEW.drop(columns="y").to_csv("new.csv", index=False)
    main = pd.concat([LABELLED, OLD, NEW.head(100 * by_id)])
    flags = ("--unlabelled", "new.csv", "--shift", shift, *["--id", "id"] * by_id)
    (row,) = json.loads(run(main, "mean", *FLAGS, *flags).out)
    expected = patrees.mean("y", "f", data=pd.concat([LABELLED, NEW]), shift=shift)
    assert (row["n_unlabelled"], row["shift"]) == (800, shift)
    assert row["upper"] == pytest.approx(expected.upper)


def test_shares_take_a_score_from_a_file(run):
    table = pd.concat([LABELLED, NEW]).eval("f = 0.1 + 0.8 * f")
    rows = json.loads(run(table, "shares", *FLAGS, "--shift", "label").out)
    expected = patrees.mean("y", "f", data=table, shift="label")
    assert rows[1]["upper"] == pytest.approx(expected.upper)


def test_a_check_judges_the_interval_that_allows_for_the_looks(run):
    table = judged(RNG.random(2000) < 0.8, 0).assign(y=lambda t: t.y.where(t.id < 200))
    check = ("--check", f"lower>{patrees.mean('y', 'f', data=table).lower - 0.005}")
    run(table, "mean", *FLAGS, *check)
    for looks in (12, "any"):
        printed = run(table, "mean", *FLAGS, *check, "--looks", str(looks), status=1)
        assert json.loads(printed.out)[0]["looks"] == looks
