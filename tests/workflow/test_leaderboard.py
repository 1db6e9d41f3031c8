"""The leaderboard as a command, beside the ordinary run."""

from pathlib import Path

import pandas as pd
import yaml

from patrees.study.config import layout
from patrees.study.config.plan import Pipeline
from patrees.study.report.leaderboard import _resting_on
from patrees.study.runtime.command import Command
from patrees.study.stages import report
from support.real_data import ROOT
from support.tables import scores


def test_the_leaderboard_and_the_studies_share_a_report_and_a_stale_one_is_left_out(
    folder, monkeypatch
):
    scores(300, 300).to_csv(folder.path / "t.csv", index=False)
    study = {"data": "t.csv", "outcome": "y", "prediction": "f", "n": [40], "methods": ["ppi"]}
    folder.configure(
        {"mine": study | {"title": "Kept"}},
        trials=5,
        plugins={"own": f"{ROOT}/examples/plugins.py:plain_ppi"},
        leaderboard={"studies": ["mine", "forest", "paq"], "methods": ["ppi", "own"], "n": [50]},
    )
    folder.run()
    kept = folder.stamps("trials/mine/*/*") | folder.stamps("summary.csv")

    output = folder.run("leaderboard", status=1)
    for part in ("leads at n = 50", "provisional", "'paq' cannot join", "--config skip=forest"):
        assert part in output
    assert kept.items() < folder.stamps("**/*").items()
    table = folder.table("leaderboard.csv")
    assert list(table.study[table.trials == 0]) == ["paq", "forest"]
    widths = table.set_index("method").calibrated_width.dropna().round(6)
    assert widths["own"] == widths["ppi"] != widths["ppi++"]
    documented = (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8")
    assert all(f"`{name.removesuffix('_se')}`" in documented for name in table)
    page = folder.read("report.html")
    assert page.count("<figure>") == 2
    assert "<h3>Kept</h3>" in page
    assert "narrower_calibrated" in folder.read("claims.csv")

    monkeypatch.chdir(folder.path)
    config = yaml.safe_load(Path("mine.yaml").read_text(encoding="utf-8"))
    for seed, is_current in ((0, True), (1, False)):
        ordinary = Command(Pipeline(config | {"seed": seed}), lambda target: False, facts_file)
        report.run(ordinary.report_settings(), [], [Path(layout.REPORT), Path(layout.CLAIMS)])
        page = folder.read("report.html")
        assert page.count("<figure>") == 1 + is_current
        assert ("made with other code, data or settings" in page) != is_current
        assert ("narrower_calibrated" in folder.read("claims.csv")) == is_current


def facts_file(name, tag):
    return layout.FACTS.format(study=name, tag=tag)


def test_a_lead_that_rests_on_one_data_set_is_said():
    ratios = pd.DataFrame({"first": [0.25, 1.0], "second": [0.9, 0.8]}, index=["a", "b"])
    assert list(_resting_on(ratios)) == [" Without a, second would lead: 0.800 against 1.000."]
    assert not list(_resting_on(ratios.assign(first=0.5)))
