"""Which method a study of one's own speaks for."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from patrees.core.errors import level
from patrees.paper.coverage import keeps_coverage, least_coverage
from patrees.paper.evidence import extreme, quoted_coverage
from patrees.results import text
from patrees.study.figures.content import counts_clusters, quantities

_LABELLING = "(?:^|, )labelling={}(?=, |$)"
_LAX_SHORTFALL = 0.025


def best_methods(rows: pd.DataFrame) -> pd.DataFrame:
    """At each `n`, the narrowest method among those that kept their coverage under every protocol.

    They are compared by calibrated width, so that none wins by covering a little less. As in the
    figure, width comes from the first protocol, and coverage from the first that is not `pool`, if
    any. `level` names the other such methods that are within 2 Monte Carlo errors of it.
    """
    cell = ["variant", "n"]
    rows = rows.assign(kept=keeps_coverage(rows))
    rows["kept"] = rows.groupby([*cell, "method"])["kept"].transform("all")
    widths = rows.drop_duplicates([*cell, "method"])
    rows = rows.sort_values("protocol", key=lambda names: names == "pool", kind="stable")
    coverages = rows.drop_duplicates([*cell, "method"])[
        [*cell, "method", "coverage", "coverage_se"]
    ]
    methods = widths.drop(columns=["coverage", "coverage_se"]).merge(coverages)
    kept = methods[methods["kept"]].sort_values(["calibrated_width", "mean_width"], kind="stable")
    narrowest = kept.drop_duplicates(cell)
    ties = [_level_with(row, kept) for _, row in narrowest.iterrows()]
    best = methods[cell].drop_duplicates().merge(narrowest.assign(level=ties), how="left", on=cell)
    in_clusters = best["variant"].isin(rows.loc[counts_clusters(rows), "variant"])
    return best.assign(
        saved=best["effective_n"] - best["n"], counted=np.where(in_clusters, "clusters", "labels")
    )


def _level_with(best: pd.Series, kept: pd.DataFrame) -> str:
    others = kept[(kept["variant"] == best["variant"]) & (kept["n"] == best["n"])]
    others = others[others["method"] != best["method"]]
    # Both ratios are to one method, on the same draws. This is the least error that their
    # difference can have, and its very error if either is that method's own.
    error = (others["calibrated_ratio_se"] - best["calibrated_ratio_se"]).abs()
    return ", ".join(
        others.loc[
            others["calibrated_ratio"] - best["calibrated_ratio"] <= 2 * error + 1e-9, "method"
        ]
    )


def about_trials(title: str, rows: pd.DataFrame, *, in_detail: bool = True) -> str:
    """Name the best method at the largest `n` that has one, for every variant."""
    if quantities(rows):
        title = f"{title} ({quantities(rows)})"
    best, failures = best_methods(rows), list(_about_failures(rows))
    answered = best.dropna(subset="method")
    if answered.empty:
        return " ".join(
            [f"{title}: no method kept its coverage at any n that was tried.", *failures]
        )
    largest = answered.sort_values("n", kind="stable").drop_duplicates("variant", keep="last")
    largest = largest.sort_index()
    if best["variant"].nunique() > 1:
        sentences = [_about_sweep(title, largest, best)]
    else:
        sentences = list(_about_one(title, largest.iloc[0], in_detail))
    if np.isinf(largest["mean_width"]).any():
        sentences.append("Some of its intervals were unbounded, and those count as covering.")
    return " ".join([*sentences, *failures, *_about_choosing(best), *_about_few_trials(answered)])


def _about_failures(rows: pd.DataFrame) -> Iterator[str]:
    """Name each method that failed in more trials than an interval may miss, with the reason."""
    for method, own in rows.groupby("method", sort=False):
        share = own["failures"].sum() / own["trials"].sum()
        if share > own["alpha"].min():
            reason = extreme(own, "failures", highest=True)["failure_reason"]
            yield f"{method} had no answer in {share:.0%} of its trials. {reason.rstrip('.')}."


def _winner(row: pd.Series) -> str:
    return row["method"] + (f" (level with {row['level']})" if row["level"] else "")


def _about_one(title: str, row: pd.Series, in_detail: bool) -> Iterator[str]:
    yield (
        f"{titled(title, row)}: with {row['n']:,} {row['counted']}, the narrowest method that "
        f"kept its coverage, by calibrated width, is {_winner(row)}, "
        f"covering {quoted_coverage(row)}."
    )
    if row["method"] != row["against"] and 0 < row["width_difference_se"] < np.inf:
        difference, error = row["width_difference"], row["width_difference_se"]
        yield (
            f"Its mean width less {row['against']}'s on the same draws is "
            f"{text.number(difference, 10 * error)} ± {text.number(error, 10 * error)}."
        )
    if in_detail:
        yield _saving(row)


def _about_sweep(title: str, largest: pd.DataFrame, best: pd.DataFrame) -> str:
    """Variants with the same winner, at the same `n`, are named together."""
    outcomes = [f"{_winner(row)} with {row.n:,} {row.counted}" for _, row in largest.iterrows()]
    parts = []
    for outcome, rows in largest.groupby(np.array(outcomes), sort=False):
        names = " and ".join(name or "no variant" for name in rows["variant"])
        names = "every variant" if len(rows) == best["variant"].nunique() else names
        lowest = quoted_coverage(extreme(rows, "coverage"))
        if len(rows) > 1:
            lowest = f"at least {lowest}"
        parts.append(f"{outcome}, for {names}, covering {lowest}")
    line = f"{title}: the narrowest method that kept its coverage, by calibrated width, is "
    line += f"{'; '.join(parts)}."
    lost = best.loc[~best["variant"].isin(largest["variant"]), "variant"].unique()
    names = " and ".join(name or "no variant" for name in lost)
    return f"{line} No method kept its coverage for {names}." if names else line


def _about_few_trials(answered: pd.DataFrame) -> Iterator[str]:
    """Say how low a coverage passes, at each nominal level where that is far below it."""
    least = least_coverage(answered).groupby(answered["alpha"], sort=False).min()
    lax = [
        f"{max(share, 0):.1%}" + (f" at a nominal {level(alpha)}" if len(least) > 1 else "")
        for alpha, share in least.items()
        if share < 1 - alpha - _LAX_SHORTFALL
    ]
    if lax:
        yield (
            f"With only {answered['trials'].min():,.0f} trials, a coverage of {', or '.join(lax)} "
            "counts as kept: run more before you choose a method."
        )


def _about_choosing(best: pd.DataFrame) -> Iterator[str]:
    """Chosen against random labels, where two variants differ in nothing else."""
    rows = best[np.isfinite(best["mean_width"]) & (best["mean_width"] > 0)]
    is_chosen = rows["variant"].str.contains(_LABELLING.format("chosen"))
    rest = rows["variant"].str.replace(_LABELLING.format("(?:chosen|random)"), "", regex=True)
    rows = rows.assign(rest=rest.str.removeprefix(", "))
    pairs = rows[is_chosen].merge(rows[~is_chosen], on=["rest", "n"], suffixes=("", "_random"))
    for others, own in pairs.groupby("rest", sort=False):
        row = extreme(own, "n", highest=True)
        yield (
            f"With {row['n']:,} {row['counted']}{f' ({others})' if others else ''}, choosing them "
            f"gives {row['mean_width'] / row['mean_width_random']:.2f} times the width of random "
            f"ones ({row['method']} against {row['method_random']})."
        )


def titled(title: str, row: pd.Series) -> str:
    return f"{title} ({row['variant']})" if row.get("variant") else title


def _saving(row: pd.Series) -> str:
    counted = row["counted"]
    if row["saved"] < 0.5:
        return f"It saves no {counted} against the classical interval."
    if not np.isfinite(row["saved"]):
        return f"Its saving of {counted} against the classical interval cannot be measured here."
    return (
        f"The classical interval would need about {row['effective_n']:,.0f} {counted} to match "
        f"it, so it saves about {row['saved']:,.0f}."
    )
