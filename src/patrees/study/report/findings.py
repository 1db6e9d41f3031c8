"""The sentences with which the report opens. Every number in them comes from the run."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from patrees._results import text
from patrees.study.audit.evidence import (
    REAL_DATA,
    SPLIT_PART,
    NotRunError,
    coverage_span,
    extreme,
    nominal,
    quoted_coverage,
    select,
)
from patrees.study.summaries import keeps_coverage, least_coverage

_LAX_SHORTFALL = 0.025


def about_paper(summary: pd.DataFrame) -> Iterator[str]:
    with suppress(NotRunError):
        pool, fresh = (
            select(summary, REAL_DATA, SPLIT_PART, protocol) for protocol in ("pool", "fresh")
        )
        yield (
            f"On the paper's data, PART's intervals are {_ratios(pool)} times as wide as PPI++'s. "
            f"On fresh draws their nominal {nominal(fresh)} covers {coverage_span(fresh)}; "
            f"{_kept(fresh)}."
        )
    with suppress(NotRunError):
        pool, fresh = (
            select(summary, REAL_DATA, "auto", protocol) for protocol in ("pool", "fresh")
        )
        yield (
            f"The default method, auto, is {_ratios(pool)} times as wide as PPI++. On fresh draws "
            f"it covers {coverage_span(fresh)}; {_kept(fresh)}."
        )
    with suppress(NotRunError):
        fresh = select(summary, REAL_DATA, r"ppi\+\+")
        yield f"On those draws PPI++ itself covers {coverage_span(fresh)}; {_kept(fresh)}."
    for interval, name in (("paper", "as the paper draws it"), ("full", "with its full interval")):
        with suppress(NotRunError):
            rows = select(summary, "paq_noise", rf"paq\(degree=1, interval={interval}\)")
            yield (
                f"Across the noise levels, PAQ {name} covers {coverage_span(rows)}, at a nominal "
                f"{nominal(rows)}."
            )


def best_methods(rows: pd.DataFrame) -> pd.DataFrame:
    """At each `n`, the narrowest method among those that kept their coverage under every protocol.

    Width comes from `pool` and coverage from `fresh`, where both were run.
    """
    cell = ["variant", "n"]
    rows = rows.assign(kept=keeps_coverage(rows), is_pool=rows["protocol"] == "pool")
    by_method = rows.sort_values("is_pool").groupby([*cell, "method"])
    methods = by_method.agg(
        kept=("kept", "all"),
        mean_width=("mean_width", "last"),
        effective_n=("effective_n", "last"),
        coverage=("coverage", "first"),
        coverage_se=("coverage_se", "first"),
        alpha=("alpha", "first"),
        trials=("trials", "first"),
    ).reset_index()
    narrowest = methods[methods["kept"]].sort_values("mean_width").groupby(cell).head(1)
    best = methods[cell].drop_duplicates().merge(narrowest, how="left", on=cell)
    return best.assign(saved=best["effective_n"] - best["n"])


def about_trials(title: str, best: pd.DataFrame) -> str:
    answered = best.dropna(subset="method")
    if answered.empty:
        return f"{title}: no method kept its coverage at any n that was tried. Try more labels."
    row = extreme(answered, "n", highest=True)
    if row["method"] == "classical" or row["saved"] < 0.5:
        saving = "It saves no labels against the classical interval."
    elif np.isfinite(row["saved"]):
        saving = (
            f"The classical interval would need about {row['effective_n']:,.0f} labels to match "
            f"it, so it saves about {row['saved']:,.0f}."
        )
    else:
        saving = "Its saving of labels against the classical interval cannot be measured here."
    if (least := least_coverage(answered).min()) < 1 - row["alpha"] - _LAX_SHORTFALL:
        saving += (
            f" With only {row['trials']:,.0f} trials, a coverage of {max(least, 0):.0%} counts as "
            "kept: run more before you choose a method."
        )
    return (
        f"{title}: with {row['n']:,} labels, the narrowest method that kept its coverage is "
        f"{row['method']}, covering {quoted_coverage(row)}. {saving}"
    )


def about_estimates(title: str, estimates: pd.DataFrame) -> str:
    answered = estimates.dropna(subset="estimate")
    row = answered.sort_values("method", key=lambda names: names == "auto", kind="stable").iloc[-1]
    term = f" for {row['term']}" if "term" in row else ""
    bounds = text.interval(row["lower"], row["upper"], row["se"])
    return (
        f"{title}: {row['method']} estimates {text.number(row['estimate'], row['se'])}{term}, with "
        f"the {text.level(row['alpha'])} interval {bounds}, "
        f"from {row['n_labelled']:,} labelled and {row['n_unlabelled']:,} unlabelled rows. "
        f"{row['warnings']}"
    )


def _ratios(rows: pd.DataFrame) -> str:
    return f"{rows['width_ratio'].min():.2f} to {rows['width_ratio'].max():.2f}"


def _kept(rows: pd.DataFrame) -> str:
    return f"{keeps_coverage(rows).sum()} of {len(rows)} cases keep their coverage"
