"""The sentences with which the report opens. Every number in them comes from the run."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from patrees.core.errors import level
from patrees.paper.claims import judged_claims
from patrees.paper.evidence import (
    OTHER_DATA,
    REAL_DATA,
)
from patrees.paper.headlines import about_paq, about_part
from patrees.results import text
from patrees.study.config.settings import (
    DEFAULT_METHOD,
    EXPERIMENT_KEYS,
    Spec,
    has_own_generator,
    name_in,
    variants_of,
)
from patrees.study.figures.content import index_columns, with_missing_groups
from patrees.study.report.advice import about_trials, titled
from patrees.study.simulation.methods import STUDY_METHODS

HEADLINES = 3
_PLURALS = {"holds": "hold", "holds in part": "hold in part", "does not hold": "do not hold"}


def measured_rows(summary: pd.DataFrame) -> pd.DataFrame:
    """Without the rows that mark missing studies, whose blanks had made `n` a decimal."""
    return summary[summary["trials"] > 0].astype({"n": int})


def evidence_of(summary: pd.DataFrame, studies: dict[str, Spec]) -> pd.DataFrame:
    """A user's own study, method, experiment or sweep is no evidence."""
    names = [
        name
        for name, study in studies.items()
        if study.get("paper") or (name == OTHER_DATA and study.get("data") == {"bundled": name})
        if study.keys().isdisjoint(EXPERIMENT_KEYS) and not has_own_generator(study)
    ]
    sweeps = [
        name for name in names if studies[name].get("variants") and not _is_papers(studies[name])
    ]
    is_built_in = summary["method"].map(name_in).isin(STUDY_METHODS)
    is_swept = summary["study"].isin(sweeps) & (summary["variant"] != "")
    rows = summary[summary["study"].isin(names) & is_built_in & ~is_swept]
    # The claims compare with PPI++, so a ratio to another method says nothing of them.
    is_other, ratios = rows["against"] != "ppi++", rows.filter(like="_ratio")
    return rows.assign(**{name: ratio.mask(is_other) for name, ratio in ratios.items()})


def _is_papers(study: Spec) -> bool:
    """The paper sweeps only a generator's parameters."""
    return (
        all(own.keys() <= {"variant", "generator", "n", "methods"} for own in study["variants"])
        and "data" not in study
    )


def headlines(
    summary: pd.DataFrame,
    studies: dict[str, Spec],
    estimates: dict[str, pd.DataFrame],
    most: int | None = HEADLINES,
) -> list[str]:
    """Findings of one line each, the most important first."""
    ran = measured_rows(summary)
    answers = [about_estimates(studies[name]["title"], rows) for name, rows in estimates.items()]
    evidence = evidence_of(ran, studies)
    first, *others = list(about_part(evidence)) or [""]
    paper = list(filter(None, [first, *_about_claims(judged_claims(evidence))]))
    tried: list[str] = []
    own: list[str] = []
    for name in sorted(studies, key=lambda name: "generator" in variants_of(studies[name])[0]):
        study = studies[name]
        rows = _main_rows(ran[ran["study"] == name], study)
        if len(rows) and (is_users(study, rows, evidence) or not paper):
            line = about_trials(study["title"], rows, in_detail=False)
            (tried if study.get("paper") else own).append(line)
    lines = [*answers, *tried, *paper, *own, *others, *about_paq(evidence)]
    return [" ".join(line.split()) for line in lines or ["No study has results."]][:most]


def is_users(study: Spec, rows: pd.DataFrame, evidence: pd.DataFrame) -> bool:
    """Whether a study is a user's, or has rows that are no evidence on the paper."""
    cell = ["study", "variant", "method"]
    return not study.get("paper") or len(rows.merge(evidence[cell].drop_duplicates())) < len(rows)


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


def about_estimates(title: str, estimates: pd.DataFrame) -> str:
    """Quote each variant's last estimate, by the default method if that was run."""
    answered = with_missing_groups(estimates).dropna(subset="estimate")
    variants = (
        answered.groupby("variant", sort=False) if "variant" in answered else [("", answered)]
    )
    return " ".join(_about_estimate(title, own) for _, own in variants)


def _about_estimate(title: str, answered: pd.DataFrame) -> str:
    row = answered.sort_values(
        "method", key=lambda names: names == DEFAULT_METHOD, kind="stable"
    ).iloc[-1]
    index = index_columns(answered.loc[[row.name]])
    words = {"by": "within", "term": "for", "baseline": "less", "q": "at q ="}
    term = "".join(f" {words.get(key, f'for the {key}')} {index[key].iloc[0]}" for key in index)
    bounds = text.interval(row["lower"], row["upper"], row["se"])
    return (
        f"{titled(title, row)}: {row['method']} estimates "
        f"{text.number(row['estimate'], row['se'])}{term}, with "
        f"the {level(row['alpha'])} interval {bounds}, "
        f"from {row['n_labelled']:,} labelled and {row['n_unlabelled']:,} unlabelled rows. "
        f"{row['warnings']}"
    )
