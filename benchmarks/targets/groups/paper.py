"""`auto` and PAQ's full interval on the paper's studies."""

import errno
import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.targets.pipeline import made_by_pipeline
from benchmarks.targets.tables import INCOMES
from benchmarks.targets.target import Run, Target
from patrees.study.config import catalogue, layout

MEANS = ["forest", "galaxies", "wine", "housing"]
PAQ_FULL, PAQ_PAPER = (f"paq(degree=1, interval={kind})" for kind in ("full", "paper"))
# What `auto` may add to a width ratio, in return for its coverage on hard data.
ALLOWANCE = 0.02


class Cells(NamedTuple):
    """Those of a study with `n` from `least` to `most`."""

    study: str
    protocol: str
    least: int = 0
    most: float = math.inf
    method: str = "auto"

    def rows(self, summary: pd.DataFrame) -> pd.DataFrame:
        own = summary[["study", "protocol", "method"]] == [self.study, self.protocol, self.method]
        return summary[own.all(axis="columns") & summary["n"].between(self.least, self.most)]


class Line(NamedTuple):
    """`judge` gets the summary's rows for each of `reads`. Only those cells are run."""

    name: str
    goal: str
    reads: list[Cells]
    judge: Callable[..., tuple[str, bool]]


def studies(extra: Path) -> dict[str, dict[str, Any]]:
    paper = catalogue.defaults()["studies"]
    sizes = {"n": [50, 100, 200, 500]}

    def like(name: str, **changes: Any) -> dict[str, Any]:
        return paper[name] | {"figure": None} | changes

    weak = {"data": str(extra / "forest_badmodel.npz"), "outcome": "Y", "prediction": "Yhat"}
    income = {"data": str(extra / INCOMES), "outcome": "income", "predictor": {"model": "xgboost"}}
    return {name: {"n": paper[name]["n"]} for name in [*MEANS, "alphafold"]} | {
        "slope": like("housing", **sizes, formula="median_house_value ~ housing_median_age"),
        "judge": sizes,
        "rare": {"generator": {"name": "rare_event"}, "n": [50, 100, 200, 300, 500]},
        "noise": {"generator": {"name": "pure_noise"}, "n": [200]},
        "finite": like("forest", n=[500], population="finite"),
        "paq_10000": like("paq_noise"),
        "paq_100000": like("paq_noise", generator={"name": "sine", "unlabelled_rows": 100_000}),
        "weak": sizes | weak,
        "income": sizes | income,
        "sex": sizes | income | {"formula": "income ~ age + sex"},
    }


def coverage(name: str, cells: Cells, least: float) -> Line:
    def judge(rows: pd.DataFrame) -> tuple[str, bool]:
        worst = rows.loc[rows["coverage"].idxmin()]
        measured = f"{worst.coverage:.2%} ± {100 * worst.coverage_se:.2f} (n = {worst.n})"
        return measured, worst.coverage >= least

    return Line(f"coverage, {name}", f"≥ {least:.1%}", [cells], judge)


def coverage_lines() -> Iterator[Line]:
    for study in [*MEANS, "alphafold", "slope", "weak", "judge"]:
        if study not in ("housing", "alphafold"):
            yield coverage(f"{study}, n = 50", Cells(study, "fresh", 50, 50), 0.93)
        yield coverage(f"{study}, n ≥ 100", Cells(study, "fresh", 100), 0.935)
    yield Line(
        "coverage, rare event, average",
        "≥ 93.5%",
        [Cells("rare", "fresh")],
        lambda rows: (f"{rows['coverage'].mean():.2%}", rows["coverage"].mean() >= 0.935),
    )
    yield coverage("rare event, each n", Cells("rare", "fresh"), 0.92)
    for study in ("income", "sex"):
        yield coverage(f"{study}, n = 500", Cells(study, "fresh", 500, 500), 0.935)
    yield coverage("forest, finite, pool", Cells("finite", "pool"), 0.935)
    for size in (10_000, 100_000):
        cells = Cells(f"paq_{size}", "fresh", method=PAQ_FULL)
        yield coverage(f"PAQ full at 90%, N = {size:,}", cells, 0.87)


def width(name: str, reads: list[Cells], most: float, ratios: Callable[..., pd.DataFrame]) -> Line:
    def judge(*found: pd.DataFrame) -> tuple[str, bool]:
        rows = ratios(*found)
        worst = rows.loc[rows["width_ratio"].idxmax()]
        error = "" if math.isnan(worst.width_ratio_se) else f" ± {worst.width_ratio_se:.3f}"
        return f"{worst.width_ratio:.3f}{error} (n = {worst.n})", worst.width_ratio <= most

    return Line(f"width ÷ {name}", f"≤ {most:g}", reads, judge)


def against(rows: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    ratio = rows["mean_width"] / other["mean_width"].item()
    return rows.assign(width_ratio=ratio, width_ratio_se=math.nan)


def width_lines() -> Iterator[Line]:
    def over_ppi(when: str, cells: Cells, most: float) -> Line:
        reads = [cells, cells._replace(method="ppi++")]
        return width(f"PPI++, {cells.study}, {when}", reads, most + ALLOWANCE, lambda own, _: own)

    for study in MEANS:
        yield over_ppi("n ≤ 100", Cells(study, "pool", most=100), 1.08)
        yield over_ppi("n ≥ 200", Cells(study, "pool", 200), 1.02)
    yield over_ppi("n = 400", Cells("wine", "pool", 400, 400), 0.97)
    yield over_ppi("n = 2000", Cells("housing", "pool", 2000, 2000), 0.99)
    yield over_ppi("n = 200", Cells("judge", "fresh", 200, 200), 0.66)
    reads = [Cells("finite", "pool"), Cells("forest", "pool", 500, 500, "ppi++")]
    yield width("PPI++, forest, finite", reads, 0.82 + ALLOWANCE, against)
    yield width(
        "classical, pure noise",
        [Cells("noise", "fresh")],
        1.03 + ALLOWANCE,
        lambda rows: rows.eval("width_ratio = (n / effective_n) ** 0.5"),
    )
    yield width(
        "paper's, PAQ full, σ = 0",
        [Cells("paq_10000", "fresh", 100, 100, method) for method in (PAQ_FULL, PAQ_PAPER)],
        1.1,
        lambda *both: against(*(rows.query("variant == 'noise=0'") for rows in both)),
    )


def narrowed(study: dict[str, Any], read: list[Cells]) -> dict[str, Any]:
    return study | {
        "n": [n for n in study["n"] if any(cells.least <= n <= cells.most for cells in read)],
        "protocols": sorted({cells.protocol for cells in read}),
        "methods": sorted({cells.method for cells in read}),
        "audit": None,
        "paper": None,
    }


def targets(run: Run) -> Iterator[Target]:
    lines = [line for line in (*coverage_lines(), *width_lines()) if run.wants(line.name)]
    known = studies(run.extra)
    files = {name: own["data"] for name, own in known.items() if isinstance(own.get("data"), str)}
    absent = {name: file for name, file in files.items() if not Path(file).exists()}

    @cache
    def summary() -> pd.DataFrame:
        read: dict[str, list[Cells]] = {}
        for cells in (cells for line in lines for cells in line.reads):
            if cells.study not in absent:
                read.setdefault(cells.study, []).append(cells)
        chosen = {name: narrowed(known[name], read[name]) for name in read}
        config = {"run": list(chosen), "studies": chosen}
        return made_by_pipeline(layout.SUMMARY, layout.SUMMARY, config, run)

    def measure(line: Line) -> tuple[str, bool]:
        for study in absent.keys() & {cells.study for cells in line.reads}:
            raise FileNotFoundError(errno.ENOENT, "absent", absent[study])
        return line.judge(*(cells.rows(summary()) for cells in line.reads))

    return (Target(line.name, line.goal, partial(measure, line)) for line in lines)
