"""The leaderboard over its data sets: each method's average at each n, and its rank."""

import numpy as np
import pandas as pd

from patrees.paper.evidence import geometric_mean
from patrees.study.config.settings import DEFAULT_AGAINST

_MARGIN = 0.03


def ranking(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each method and n, the best first. `ratio` is the geometric mean of calibrated
    width ÷ the reference method's, over `count` of the `data_sets` on which that has one. Only a
    method that has them all is ranked, since the data sets differ in how much any method can gain.
    One that `leads` is first, or within the first's Monte Carlo error of it."""
    ratio = rows["calibrated_ratio"]
    ratio = ratio.where(np.isfinite(ratio) & (ratio > 0))
    terms = rows.assign(log=np.log(ratio), variance=(rows["calibrated_ratio_se"] / ratio) ** 2)
    cells = terms.groupby(["method", "n"], sort=False)
    table = cells.agg(
        log=("log", "mean"),
        count=("log", "count"),
        coverage=("coverage", "mean"),
        tried=("coverage", "count"),
        lowest=("coverage", "min"),
    )
    table["ratio"] = np.exp(table.pop("log"))
    # Each data set has draws of its own.
    table["ratio_se"] = table["ratio"] * cells["variance"].sum(min_count=1) ** 0.5 / table["count"]
    table = table.reset_index()
    reference = table[table["method"].isin(rows["against"])]
    table["data_sets"] = table["n"].map(reference.set_index("n")["count"])
    whole = table["ratio"].where(table["count"] == table["data_sets"])
    table["rank"] = whole.groupby(table["n"]).rank(method="min")
    table = table.sort_values(["n", "rank", "ratio"], kind="stable", ignore_index=True)
    first = table.drop_duplicates("n").set_index("n")
    reach = table["n"].map(first["ratio"] + first["ratio_se"].fillna(0))
    return table.assign(leads=table["rank"].notna() & (table["ratio"] <= reach))


def limits(rows: pd.DataFrame) -> pd.Series:
    """Each data set's `limit_ratio`, if the ratios beside it are to PPI++ too."""
    rows = rows.loc[rows["against"] == DEFAULT_AGAINST, ["study", "limit_ratio"]]
    return rows.dropna().groupby("study", sort=False)["limit_ratio"].first()


def limit_at(rows: pd.DataFrame, n: int) -> float:
    """The geometric mean of the limits of the data sets that are ranked at `n`, or NaN."""
    is_ranked = (rows["method"] == rows["against"]) & np.isfinite(rows["calibrated_ratio"])
    own = limits(rows).reindex(rows.loc[is_ranked & (rows["n"] == n), "study"])
    return geometric_mean(own) if own.notna().all() else np.nan


def in_order(ranks: pd.DataFrame) -> list[str]:
    """The methods by their mean rank, with those that are never ranked last."""
    means = ranks.groupby("method", sort=False)[["rank", "ratio"]].mean()
    return list(means.sort_values(["rank", "ratio"], kind="stable").index)


def losses(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    """The method's cells that are behind the best by over 3% and by over 2 Monte Carlo errors,
    or where only others have a calibrated width. The worst is first."""
    own = rows[(rows["method"] == method) & (rows["best_method"] != "")]
    behind = own["ratio_to_best"] - 1
    is_level = (behind <= _MARGIN) | (behind <= 2 * own["ratio_to_best_se"])
    return own[~is_level].sort_values("ratio_to_best", ascending=False, na_position="first")
