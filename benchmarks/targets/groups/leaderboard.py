"""`auto` against the other methods, on the leaderboard."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import pandas as pd

from benchmarks.targets.pipeline import made_by_pipeline
from benchmarks.targets.target import Run, Target
from patrees.paper.protocols import DEFAULT_TRIALS
from patrees.study.config import layout
from patrees.study.simulation.standings import losses, ranking
from patrees.study.simulation.summaries import load_table

Judge = Callable[[pd.DataFrame], tuple[str, bool]]


def leads(rows: pd.DataFrame) -> tuple[str, bool]:
    ranks = ranking(rows).dropna(subset="rank").set_index("method")["ratio"]
    if "auto" not in ranks:
        return "it lacks a calibrated width on some data set", False
    others = ranks.drop("auto")
    text = f"{ranks['auto']:.3f} ({others.idxmin()}: {others.min():.3f})"
    return text, ranks["auto"] <= others.min()


def keeps_up(rows: pd.DataFrame) -> tuple[str, bool]:
    beaten = [
        f"{row.study}: {row.ratio_to_best:.3f} ± {row.ratio_to_best_se:.3f} of {row.best_method}"
        for row in losses(rows, "auto").itertuples()
    ]
    return "; ".join(beaten) or "beaten on none, within 2 Monte Carlo errors", not beaten


def covers(rows: pd.DataFrame) -> tuple[str, bool]:
    worst = rows.query("method == 'auto'").nsmallest(1, "coverage").iloc[0]
    text = f"{worst.coverage:.2%} ± {100 * worst.coverage_se:.2f} ({worst.study})"
    return text, worst.coverage >= 0.935


def is_unpadded(rows: pd.DataFrame) -> tuple[str, bool]:
    own = rows.query("method == 'auto'")
    ratio = (own["mean_width"] / own["calibrated_width"]).mean(skipna=False)
    return f"{ratio:.3f}", ratio <= 1.1


LINES: list[tuple[str, str, Judge]] = [
    ("calibrated width ÷ PPI++, geometric mean", "smallest", leads),
    ("calibrated width ÷ the best, each data set", "≤ 1.03", keeps_up),
    ("coverage, each data set", "≥ 93.5%", covers),
    ("raw ÷ calibrated width, average", "≤ 1.1", is_unpadded),
]


def targets(run: Run) -> Iterator[Target]:
    @cache
    def table() -> pd.DataFrame:
        if run.leaderboard:
            return load_table(run.leaderboard)
        config = {"skip": ["census"], "trials": min(run.trials, DEFAULT_TRIALS)}
        return made_by_pipeline(layout.BOARD_TARGET, layout.LEADERBOARD, config, run)

    def measure(judge: Judge, n: int) -> tuple[str, bool]:
        rows = table()[table()["n"] == n]
        return judge(rows) if "auto" in set(rows["method"]) else ("it was not run", False)

    for name, goal, judge in LINES:
        for n in (100, 300, 1000):
            yield Target(f"leaderboard, {name}, n = {n}", goal, partial(measure, judge, n))
