"""The leaderboard as a command, beside the ordinary run."""

import pandas as pd

from patrees.study.report.leaderboard import _resting_on
from support.real_data import ROOT
from support.tables import scores


def test_the_leaderboard_goes_on_without_a_data_set_and_leaves_the_summary_alone(folder):
    scores(300, 300).to_csv(folder.path / "t.csv", index=False)
    study = {"data": "t.csv", "outcome": "y", "prediction": "f", "n": [40], "methods": ["ppi"]}
    folder.configure(
        {"mine": study | {"title": "Mine"}},
        trials=5,
        plugins={"own": f"{ROOT}/examples/plugins.py:plain_ppi"},
        leaderboard={"studies": ["mine", "forest", "paq"], "methods": ["ppi", "own"], "n": [50]},
    )
    output = folder.run("leaderboard", status=1)
    for part in ("leads at n = 50", "provisional", "'paq' cannot join", "--config skip=forest"):
        assert part in output
    assert not folder.stamps("summary.csv")
    table = folder.table("leaderboard.csv")
    assert list(table.study[table.trials == 0]) == ["paq", "forest"]
    widths = table.set_index("method").calibrated_width.dropna().round(6)
    assert widths["own"] == widths["ppi"] != widths["ppi++"]
    documented = (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8")
    assert all(f"`{name.removesuffix('_se')}`" in documented for name in table)
    page = folder.read("report.html")
    assert page.count("<figure>") == 1
    assert "narrower_calibrated" in folder.read("claims.csv")


def test_a_lead_that_rests_on_one_data_set_is_said():
    ratios = pd.DataFrame({"first": [0.25, 1.0], "second": [0.9, 0.8]}, index=["a", "b"])
    assert list(_resting_on(ratios)) == [" Without a, second would lead: 0.800 against 1.000."]
    assert not list(_resting_on(ratios.assign(first=0.5)))
