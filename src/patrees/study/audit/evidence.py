"""Rows of the summary as evidence: selecting them, quoting them and weighing them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from patrees._results.text import level
from patrees.study.summaries import keeps_coverage

REAL_DATA = ("forest", "galaxies", "wine", "housing", "alphafold", "census")
SPLIT_PART = r"part\(depth=[1-9]\d*, interval=paper\)"
VERDICT_RULE = (
    "A claim holds if all of its checks pass, holds in part if at least half do, and otherwise "
    "does not hold. It is not run if this run has no results for it."
)


class NotRunError(Exception):
    """The summary lacks the rows that a claim needs."""


class Finding(NamedTuple):
    measured: str
    checks: Iterable[bool]


@dataclass(frozen=True)
class Claim:
    key: str
    claim: str
    rule: str
    measure: Callable[[pd.DataFrame], Finding]

    def judge(self, summary: pd.DataFrame) -> dict[str, Any]:
        try:
            measured, outcomes = self.measure(summary)
            checks = list(map(bool, outcomes))
        except NotRunError:
            measured, checks = "", []
        return {
            "key": self.key,
            "claim": self.claim,
            "measured": measured,
            "rule": self.rule,
            "passed": sum(checks),
            "checks": len(checks),
            "verdict": verdict(checks),
        }


def verdict(checks: list[bool]) -> str:
    if not checks:
        return "not run"
    if all(checks):
        return "holds"
    return "holds in part" if 2 * sum(checks) >= len(checks) else "does not hold"


def select(
    summary: pd.DataFrame, studies: str | Iterable[str], method: str, protocol: str = "fresh"
) -> pd.DataFrame:
    """The studies' rows for the methods whose label matches the pattern `method`."""
    rows = summary[
        summary["study"].isin([studies] if isinstance(studies, str) else studies)
        & summary["method"].str.fullmatch(method)
        & (summary["protocol"] == protocol)
    ]
    if rows.empty:
        raise NotRunError
    return rows


def paired(rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Two methods side by side at each `n`. The second's columns end in `_other`."""
    both = rows.merge(others, on=["study", "variant", "n"], suffixes=("", "_other"))
    if both.empty:
        raise NotRunError
    return both


def quoted_coverage(row: pd.Series) -> str:
    return f"{100 * row['coverage']:.1f}% ± {100 * row['coverage_se']:.1f}"


def extreme(rows: pd.DataFrame, column: str, *, highest: bool = False) -> pd.Series:
    return rows.sort_values(column, ascending=not highest, kind="stable").iloc[0]


def coverage_span(rows: pd.DataFrame) -> str:
    low, high = extreme(rows, "coverage"), extreme(rows, "coverage", highest=True)
    return f"from {quoted_coverage(low)} ({where(low, rows)}) to {quoted_coverage(high)}"


def ratio_span(rows: pd.DataFrame, column: str) -> str:
    ends = extreme(rows, column), extreme(rows, column, highest=True)
    return " to ".join(f"{row[column]:.3f} ± {row[f'{column}_se']:.3f}" for row in ends)


def nominal(rows: pd.DataFrame) -> str:
    return level(rows["alpha"].iloc[0])


def coverage_finding(rows: pd.DataFrame) -> Finding:
    return Finding(
        f"At a nominal {nominal(rows)}, coverage runs {coverage_span(rows)}.", keeps_coverage(rows)
    )


def where(row: pd.Series, among: pd.DataFrame) -> str:
    """What tells a row apart from the others."""
    names = [str(row[key]) for key in ("study", "variant", "method") if among[key].nunique() > 1]
    return ", ".join([*names, f"n = {row['n']:,}"])
