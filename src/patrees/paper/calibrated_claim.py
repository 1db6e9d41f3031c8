"""A second verdict on the claim that PART beats PPI++, from the leaderboard."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from patrees.paper.evidence import (
    REAL_DATA,
    SPLIT_PART,
    Claim,
    Finding,
    NotRunError,
    geometric_mean,
)


def second_verdict(rows: pd.DataFrame, studies: Iterable[str]) -> dict[str, Any]:
    """`studies` are the catalogue's data sets among the leaderboard's `rows`."""
    claim = Claim(
        "narrower_calibrated",
        "PART's intervals are narrower than PPI++'s on each of the paper's data sets, at equal "
        "coverage.",
        "The first claim's rule, with the leaderboard's calibrated width. One check for the mean "
        "of each of the paper's own data sets: at every n, some depth with the paper's interval is "
        "narrower by more than 2 Monte Carlo errors.",
        _narrower,
        tuple(studies),
    )
    return claim.judge(rows)


def _narrower(rows: pd.DataFrame) -> Finding:
    # Where PPI++ has no calibrated width, there is nothing to beat.
    rows = rows[rows["against"] == "ppi++"]
    comparable = rows.loc[rows["method"] == "ppi++"].dropna(subset="calibrated_ratio")
    part = rows[rows["method"].str.fullmatch(SPLIT_PART)].merge(comparable[["study", "n"]])
    if part.empty:
        raise NotRunError
    ratio, reach = part["calibrated_ratio"], 2 * part["calibrated_ratio_se"]
    cell = [part["study"], part["n"]]
    narrower = (ratio + reach < 1).groupby(cell, sort=False).any()
    wider = ((ratio - reach > 1) | ratio.isna()).groupby(cell).all()
    passed = narrower.groupby("study", sort=False).all()
    papers = passed[passed.index.isin(REAL_DATA)]
    means = [
        f"{geometric_mean(own['calibrated_ratio']):.3f} for {method}"
        for method, own in part.dropna(subset="calibrated_ratio").groupby("method")
    ]
    text = (
        f"Of {len(narrower)} pairs of a data set and n, some depth is clearly narrower in "
        f"{narrower.sum()}, and every depth is clearly wider, or has no calibrated width, in "
        f"{wider.sum()}. It passes on {', '.join(passed.index[passed]) or 'no data set'}"
    )
    text += f": {papers.sum()} of the {len(papers)} that are the paper's." if len(papers) else "."
    if means:
        text += f" Calibrated width ÷ PPI++ has a geometric mean of {' and '.join(means)}."
    return Finding(text, papers)
