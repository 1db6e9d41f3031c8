"""Trials accumulate: only what is new is computed, and the order of asking moves no number."""

import random
import shutil
from pathlib import Path

import pandas as pd
import pytest

from patrees.study.stages import trials
from support.runs import make_plan, run_in_process
from support.tables import scores

STUDY = {"data": "t.csv", "outcome": "y", "prediction": "f", "features": ["x"]}
STUDY |= {"n": [30], "methods": ["ppi"], "protocols": ["pool"], "trials": 20}
PLUGIN = "def mine(sample):\n    return {{'estimate': sample.y.mean(), 'se': {}}}"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scores(200, 200).to_csv("t.csv", index=False)
    Path("mine.py").write_text(PLUGIN.format(1))


def summary(keys, name="s", **settings):
    plan = make_plan({name: STUDY | keys}, plugins={"mine": "mine.py:mine"}, **settings)
    return run_in_process(plan, name)


@pytest.fixture
def computed(monkeypatch):
    """Runs the study, and counts each method's intervals, without the classical yardstick's."""
    calls, infer = [], trials.infer

    def counting(estimand, method, *rest):
        calls.append(method.name)
        return infer(estimand, method, *rest)

    def run(keys, **settings):
        calls.clear()
        summary(keys, **settings)
        return {name: calls.count(name) for name in calls if name != "classical"}

    monkeypatch.setattr(trials, "infer", counting)
    return run


def test_only_what_is_new_is_computed_and_nothing_is_deleted(computed):
    assert computed({}) == {"ppi": 20}
    stored = set(Path("results/store").rglob("*.parquet"))
    assert computed({"trials": 5}) == {}
    assert len(pd.read_parquet("results/trials/s")) == 5
    assert computed({}, chunk_size=7) == {}
    assert computed({"trials": 26}) == {"ppi": 6}
    assert computed({"methods": ["ppi++", "ppi"], "title": "Other"}) == {"ppi++": 20}
    assert computed({"n": [30, 40], "protocols": ["fresh", "pool"]}) == {"ppi": 60}
    assert computed({"variants": [{"alpha": 0.05}, {"alpha": 0.1}]}) == {"ppi": 20}
    assert stored < set(Path("results/store").rglob("*.parquet"))


def test_whatever_could_move_a_trial_computes_it_anew(computed, monkeypatch):
    computed({})
    for keys in ({"features": ["topic"]}, {"prediction_noise": 1}, {"unlabelled_rows": 50}):
        assert computed(keys) == {"ppi": 20}
    assert computed({}, seed=1) == computed({}, name="other") == {"ppi": 20}
    scores(200, 200).eval("y = y + 1").to_csv("t.csv", index=False)
    assert computed({}) == {"ppi": 20}
    monkeypatch.setattr("patrees.study.simulation.store.numbers_version", lambda: "other code")
    assert computed({}) == {"ppi": 20}


def test_editing_a_plug_in_or_a_generator_reruns_only_what_uses_it(computed):
    both = {"methods": ["ppi", "mine"]}
    computed(both)
    Path("mine.py").write_text(PLUGIN.format(2))
    assert computed(both) == {"mine": 20}
    assert set(pd.read_parquet("results/trials/s").query("method == 'mine'").se) == {2}

    draw = "import pandas\ndef draw(rng, rows):\n"
    draw += "    return pandas.DataFrame(rng.random((rows, 3)), columns=list('yfx')), {}"
    drawn = {"data": None, "generator": {"name": "draw.py:draw"}, "protocols": ["fresh"]}
    for truth in (0.5, 0.6):
        Path("draw.py").write_text(draw.format(truth))
        assert summary(drawn | {"trials": 2, "unlabelled_rows": 50}).truth[0] == truth


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_asking_moves_no_number(seed):
    methods = ["classical", "ppi++", "part(depth=1)", "part(depth=2)", "auto", "mine"]
    whole = {"methods": methods, "n": [30, 60], "trials": 24}
    at_once, records = summary(whole), pd.read_parquet("results/trials/s")
    shutil.rmtree("results")
    chance = random.Random(seed)
    for _ in range(3):
        some = {"methods": chance.sample(methods, 2), "n": [chance.choice([30, 60])]}
        summary(some | {"trials": chance.randrange(1, 30)}, chunk_size=chance.randrange(8, 20))
    pd.testing.assert_frame_equal(summary(whole), at_once, check_exact=True)
    pd.testing.assert_frame_equal(pd.read_parquet("results/trials/s"), records, check_exact=True)
