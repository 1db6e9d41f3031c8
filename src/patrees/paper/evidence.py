"""Rows of the summary as evidence: selecting them, quoting them and weighing them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from patrees.core.errors import level
from patrees.paper.coverage import coverage_text, keeps_coverage
from patrees.paper.protocols import DEFAULT_TRIALS

REAL_DATA = ("forest", "galaxies", "wine", "housing", "alphafold", "census")
OTHER_DATA = "breast_cancer"
_OTHER_DATA_NOTE = "Measured on scikit-learn's breast cancer data, which the paper does not use. "
_LEAST_TRIALS = 100
_ERRORS = (
    *("coverage_se", "bias_se", "rmse_se", "variance_se", "width_ratio_se", "rmse_ratio_se"),
    "calibrated_ratio_se",
)
SPLIT_PART = r"part\(depth=[1-9]\d*, interval=paper\)"
VERDICT_RULE = (
    "A claim holds if all of its checks pass, holds in part if at least half do, and otherwise "
    "does not hold. A verdict is provisional if it rests on fewer than "
    f"{_LEAST_TRIALS} trials, or if it is a close call on fewer than {DEFAULT_TRIALS:,}."
)


class NotRunError(Exception):
    """The summary lacks the rows that a claim needs."""


class Finding(NamedTuple):
    """`is_close` says that a deciding number is within 2 Monte Carlo errors of its threshold."""

    measured: str
    checks: Iterable[bool]
    is_close: bool = False


@dataclass(frozen=True)
class Claim:
    """`studies` are the evidence. A general claim is about any data, and an exact one has no
    Monte Carlo error."""

    key: str
    claim: str
    rule: str
    measure: Callable[[pd.DataFrame], Finding]
    studies: tuple[str, ...]
    is_general: bool = False
    is_exact: bool = False

    def judge(self, summary: pd.DataFrame) -> dict[str, Any]:
        rows = summary[summary["study"].isin(self.studies)]
        measured, checks = self._measured(rows)
        on_other_data = False
        if self.is_general and not checks:
            rows = summary[summary["study"] == OTHER_DATA]
            measured, checks = self._measured(rows)
            on_other_data = bool(checks)
        needed = (*self.studies, OTHER_DATA) if self.is_general else self.studies
        if on_other_data:
            measured = _OTHER_DATA_NOTE + measured
        return {
            "key": self.key,
            "claim": self.claim,
            "measured": measured,
            "rule": self.rule,
            "passed": sum(checks),
            "checks": len(checks),
            "verdict": verdict(checks),
            "provisional": bool(checks) and self._is_provisional(rows, verdict(checks)),
            "other_data": on_other_data,
            "studies": " ".join(rows["study"].unique() if checks else needed),
        }

    def _measured(self, rows: pd.DataFrame) -> tuple[str, list[bool]]:
        try:
            measured, outcomes, _ = self.measure(rows)
        except NotRunError:
            return "", []
        return measured, list(map(bool, outcomes))

    def _is_provisional(self, rows: pd.DataFrame, given: str) -> bool:
        """Wide errors forgive a shortfall and hide a gain, so they can decide a verdict."""
        if self.is_exact:
            return False
        if rows["trials"].max() < DEFAULT_TRIALS and self.measure(rows).is_close:
            return True
        trials = rows["trials"].clip(lower=DEFAULT_TRIALS)
        shrink = (rows["trials"] / trials) ** 0.5
        errors = {name: rows[name] * shrink for name in _ERRORS if name in rows}
        _, sharper = self._measured(rows.assign(trials=trials, **errors))
        return bool(rows["trials"].min() < _LEAST_TRIALS) or verdict(sharper) != given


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


def against_ppi(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have ratios to PPI++."""
    if (compared := rows.dropna(subset="width_ratio")).empty:
        raise NotRunError
    return compared


def paired(rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Two methods side by side at each `n`. The second's columns end in `_other`."""
    both = rows.merge(others, on=["study", "variant", "n"], suffixes=("", "_other"))
    if both.empty:
        raise NotRunError
    return both


def quoted_coverage(row: pd.Series) -> str:
    return coverage_text(row["coverage"], int(row["trials"]))


def extreme(rows: pd.DataFrame, column: str, *, highest: bool = False) -> pd.Series:
    return rows.sort_values(column, ascending=not highest, kind="stable").iloc[0]


def coverage_span(rows: pd.DataFrame, *, located: bool = True) -> str:
    low, high = extreme(rows, "coverage"), extreme(rows, "coverage", highest=True)
    place = f" ({where(low, rows)})" if located else ""
    return f"from {quoted_coverage(low)}{place} to {quoted_coverage(high)}"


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


def geometric_mean(values: pd.Series) -> float:
    """Of those that are positive and finite."""
    return float(np.exp(np.log(values[np.isfinite(values) & (values > 0)]).mean()))
