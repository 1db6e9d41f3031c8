"""The leaderboard as a command, beside the ordinary run."""

from support.real_data import ROOT
from support.tables import scores


def test_the_leaderboard_and_the_studies_share_a_report_and_a_stale_one_is_left_out(folder):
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
    assert page.count("<img") == 2
    assert "<h3>Kept</h3>" in page
    assert "narrower_calibrated" in folder.read("claims.csv")

    # The study's own trials stay as they are, and the leaderboard's would not.
    kept = folder.stamps("trials/*/*/*")
    folder.run("--config", "leaderboard={max_rows: 200}")
    assert kept == folder.stamps("trials/*/*/*")
    page = folder.read("report.html")
    assert page.count("<img") == 1
    assert "made with other code, data or settings" in page
    assert "narrower_calibrated" not in folder.read("claims.csv")
