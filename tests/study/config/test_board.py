"""Which studies and methods join the leaderboard, and what it makes of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from patrees.core.errors import InputError
from patrees.study.config import layout
from patrees.study.config.board import obstacle
from patrees.study.simulation.sources import source_of
from patrees.study.stages.rank import standing
from patrees.study.stages.summarise import summarise
from patrees.study.stages.trials import trial_table
from support.runs import make_plan
from support.tables import scores

TABLE = {"data": "t.csv", "outcome": "y", "prediction": "f"}


@pytest.fixture(autouse=True)
def _beside_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").touch()


def board_with(study, **settings):
    return make_plan({"mine": study}, run=["mine"], **settings).board


def test_the_catalogues_data_sets_all_join_and_share_their_downloads():
    plan = make_plan()
    assert len(plan.board.evidence) == len(plan.board.entries) == 17
    assert not plan.board.left_out
    assert not plan.board.notices()
    for name, entry in plan.board.entries.items():
        assert layout.source_files(entry, "") == layout.source_files(plan.study(name), "")
        (spec,) = entry.trial_settings("main", 0, 1)["variants"]
        assert not spec.keys() & {"cluster", "labelling", "formula", "group", "estimand"}
    assert plan.board.entries["census"].get("features") == ["age", "sex"]


@pytest.mark.parametrize(
    ("study", "reason"),
    [
        ({"generator": {"name": "step"}}, "simulated"),
        (TABLE | {"weights": "w"}, "the truth is not the mean"),
        (TABLE | {"estimand": "shares"}, "predicted categories"),
        (TABLE | {"prediction": ["f", "g"]}, "several predictions"),
        (TABLE | {"variants": [{}, {"prediction": "g"}]}, "variants differ"),
    ],
)
def test_a_study_that_cannot_join_is_named_with_the_reason(study, reason):
    board = board_with(study)
    assert "mine" not in board.entries
    assert reason in board.left_out["mine"]


def test_what_is_set_aside_of_a_study_is_said():
    board = board_with(TABLE | {"estimand": "quantile", "cluster": "c", "alpha": 0.1})
    (notice,) = board.notices()
    assert all(part in notice for part in ("'mine'", "mean of 'y'", "'cluster'", "0.1"))
    assert "mine" not in board.evidence


def test_a_table_is_ruled_out_by_its_blanks_or_by_the_rows_that_its_predictor_leaves():
    settings = {"n": [50], "max_rows": 1000}
    assert not obstacle(settings, {"rows": 150, "labelled": 150})
    assert "1 of its 150" in obstacle(settings, {"rows": 150, "labelled": 149})
    assert "120 rows" in obstacle(settings | {"predictor": {}}, {"rows": 150, "labelled": 150})


def test_plugins_join_unless_the_methods_are_listed():
    Path("p.py").write_text("def free(sample, k=1): ...\ndef bound(sample, k): ...")
    plugins = {"free": "p.py:free", "bound": "p.py:bound"}
    board = board_with(TABLE, plugins=plugins)
    assert board.entries["forest"].get("methods")[-2:] == ["auto", "free"]
    assert list(board.plugins_left_out) == ["bound"]
    board = board_with(TABLE, plugins=plugins, leaderboard={"methods": ["bound(k=2)"]})
    assert board.entries["mine"].get("methods") == ["bound(k=2)", "ppi++"]
    with pytest.raises(InputError, match=r"at leaderboard.*Did you mean 'mine'"):
        board_with(TABLE, leaderboard={"studies": ["mien"]})


def test_a_study_named_leaderboard_keeps_its_run_and_its_figure():
    plan = make_plan({"leaderboard": TABLE}, run=["leaderboard"])
    assert [study.name for study in plan.studies] == ["leaderboard"]
    assert (plan.figures["leaderboard"].study.name, plan.board.figure) == (
        "leaderboard",
        "_leaderboard",
    )


def test_a_cut_table_gives_the_same_rows_in_any_chunks():
    keys = {"methods": ["ppi", "cross-ppi"], "n": [20, 40, 41], "max_rows": 120}
    entry = board_with(TABLE | {"cluster": "c"}, leaderboard=keys).entries["mine"]
    table = scores(300, 300).assign(c=np.arange(300) // 10)

    def rows(*cuts):
        specs = [entry.trial_settings("main", *ends)["variants"][0] for ends in cuts]
        chunks = [trial_table(spec, source_of(spec, table)) for spec in specs]
        return standing(summarise(chunks, entry.summary_settings())).drop(
            columns="seconds"
        ), chunks[0]

    whole, trials = rows((0, 20))
    pd.testing.assert_frame_equal(whole, rows((0, 7), (7, 20))[0], check_exact=True)
    assert (set(whole.n), set(whole.rows), set(trials.n_counts)) == ({20, 40}, {120}, {"labels"})
    assert whole.truth.iloc[0] != pytest.approx(table.y.mean())

    row = whole.query("method == 'ppi' and n == 20").iloc[0]
    own = trials.query("method == 'ppi' and n == 20")
    pool, fresh = (own[own.protocol == protocol] for protocol in ("pool", "fresh"))
    assert row.coverage == fresh.eval("lower <= truth <= upper").mean()
    width = pool.upper - pool.lower
    needed = sorted(2 * abs(pool.estimate - pool.truth) / width)[18]
    assert row.calibrated_width == pytest.approx(needed * width.mean())

    blank = whole.query("method == 'cross-ppi'")
    assert blank[["coverage", "mean_width", "calibrated_width"]].isna().all(axis=None)
    assert blank.reason.str.contains("needs features").all()


def test_a_study_with_its_own_data_does_not_take_the_catalogues_features():
    board = make_plan({"census": TABLE}).board
    assert board.entries["census"].get("features") is None
    assert "census" not in board.evidence
