"""The sentences with which the report opens. Every number in them comes from the run."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from patrees.results import text
from patrees.study.config.settings import DEFAULT_METHOD, Spec, variants_of
from patrees.study.figures.content import counts_clusters, index_columns, with_missing_groups
from patrees.study.paper.claims import evidence_of, judged_claims
from patrees.study.paper.evidence import (
    OTHER_DATA,
    REAL_DATA,
    extreme,
    quoted_coverage,
)
from patrees.study.paper.headlines import about_paq, about_part
from patrees.study.simulation.summaries import keeps_coverage, least_coverage

_LABELLING = "(?:^|, )labelling={}(?=, |$)"
_LAX_SHORTFALL = 0.025
_HEADLINES = 3
_PLURALS = {"holds": "hold", "holds in part": "hold in part", "does not hold": "do not hold"}


def measured_rows(summary: pd.DataFrame) -> pd.DataFrame:
    """Without the rows that mark missing studies, whose blanks had made `n` a decimal."""
    return summary[summary["trials"] > 0].astype({"n": int})


def headlines(
    summary: pd.DataFrame, studies: dict[str, Spec], estimates: dict[str, pd.DataFrame]
) -> list[str]:
    """Up to three findings of one line each, the most important first."""
    ran = measured_rows(summary)
    answers = [about_estimates(studies[name]["title"], rows) for name, rows in estimates.items()]
    own = [
        _advice(study["title"], best_methods(rows))
        for name, study in sorted(
            studies.items(), key=lambda item: "generator" in variants_of(item[1])[0]
        )
        if not study.get("paper") and len(rows := _main_rows(ran[ran["study"] == name], study))
    ]
    evidence = evidence_of(ran, studies)
    paper = [*islice(about_part(evidence), 1), *_about_claims(judged_claims(evidence))]
    lines = [*answers, *paper, *own, *about_paq(evidence)] or ["No study has results."]
    return [" ".join(line.split()) for line in lines[:_HEADLINES]]


def about_paper(summary: pd.DataFrame, claims: list[Spec]) -> Iterator[str]:
    yield from about_part(summary)
    yield from _about_claims(claims)
    yield from about_paq(summary)


def _about_claims(claims: list[Spec]) -> Iterator[str]:
    judged = [claim for claim in claims if claim["checks"]]
    if not judged:
        return
    counts = Counter(claim["verdict"] for claim in judged)
    tally = ", ".join(
        f"{count} {verdict if count == 1 else plural}"
        for verdict, plural in _PLURALS.items()
        if (count := counts[verdict])
    )
    share = "all" if len(judged) == len(claims) else f"{len(judged)} of"
    line = f"This run judges {share} the paper's {len(claims)} claims: {tally}."
    if count := sum(claim["other_data"] for claim in judged):
        line += f" Judged on data that is not the paper's: {count}."
    if count := sum(claim["provisional"] for claim in judged):
        line += f" Provisional, for want of trials: {count}."
    yield line


def unjudged(claims: list[Spec]) -> dict[str, list[str]]:
    """The claims without a verdict, under what they need."""
    needs: dict[str, list[str]] = {}
    for claim in claims:
        if not claim["checks"]:
            names = tuple(claim["studies"].split())
            need = "the paper's data sets" if names == REAL_DATA else f"the study {names[0]}"
            if OTHER_DATA in names:
                need = f"real data, either the paper's or that of the demo's study {OTHER_DATA}"
            needs.setdefault(need, []).append(claim["claim"])
    return needs


def _main_rows(rows: pd.DataFrame, study: Spec) -> pd.DataFrame:
    """A study's rows without those that only its audit adds."""
    if "audit" not in study:
        return rows
    parts = variants_of(study)
    methods = [label for part in parts for label in part["methods"]]
    protocols = [name for part in parts for name in part["protocols"]]
    return rows[rows["method"].isin(methods) & rows["protocol"].isin(protocols)]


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
    # "last" passes over a blank, and would take the other protocol's worth.
    methods["effective_n"] = methods["effective_n"].where(np.isfinite(methods["mean_width"]))
    narrowest = methods[methods["kept"]].sort_values("mean_width").groupby(cell).head(1)
    best = methods[cell].drop_duplicates().merge(narrowest, how="left", on=cell)
    in_clusters = best["variant"].isin(rows.loc[counts_clusters(rows), "variant"])
    return best.assign(
        saved=best["effective_n"] - best["n"], counted=np.where(in_clusters, "clusters", "labels")
    )


def about_trials(title: str, best: pd.DataFrame) -> str:
    return _advice(title, best, with_saving=True)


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


def _advice(title: str, best: pd.DataFrame, *, with_saving: bool = False) -> str:
    answered = best.dropna(subset="method")
    if answered.empty:
        return f"{title}: no method kept its coverage at any n that was tried. Try more labels."
    row = extreme(answered, "n", highest=True)
    line = (
        f"{_about(title, row)}: with {row['n']:,} {row['counted']}, the narrowest method that "
        f"kept its coverage is {row['method']}, covering {quoted_coverage(row)}."
    )
    if np.isinf(row["mean_width"]):
        line += " Some of its intervals were unbounded, and those count as covering."
    if with_saving:
        line += f" {_saving(row)}"
    line = " ".join([line, *_about_choosing(best)])
    if (least := least_coverage(answered).min()) < 1 - row["alpha"] - _LAX_SHORTFALL:
        line += (
            f" With only {row['trials']:,.0f} trials, a coverage of {max(least, 0):.0%} counts as "
            "kept: run more before you choose a method."
        )
    return line


def _about(title: str, row: pd.Series) -> str:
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


def about_estimates(title: str, estimates: pd.DataFrame) -> str:
    """Quote the last estimate, by the default method if that was run."""
    answered = with_missing_groups(estimates).dropna(subset="estimate")
    row = answered.sort_values(
        "method", key=lambda names: names == DEFAULT_METHOD, kind="stable"
    ).iloc[-1]
    index = index_columns(answered.loc[[row.name]])
    words = {"by": "within", "term": "for", "baseline": "less", "q": "at q ="}
    term = "".join(f" {words.get(key, f'for the {key}')} {index[key].iloc[0]}" for key in index)
    bounds = text.interval(row["lower"], row["upper"], row["se"])
    return (
        f"{_about(title, row)}: {row['method']} estimates "
        f"{text.number(row['estimate'], row['se'])}{term}, with "
        f"the {text.level(row['alpha'])} interval {bounds}, "
        f"from {row['n_labelled']:,} labelled and {row['n_unlabelled']:,} unlabelled rows. "
        f"{row['warnings']}"
    )
