"""The leaderboard's section of the report, and its lines on the console."""

import base64
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from patrees.paper.calibrated_claim import second_verdict
from patrees.paper.evidence import extreme, geometric_mean, quoted_coverage
from patrees.paper.protocols import DEFAULT_TRIALS
from patrees.results import markup
from patrees.results.drawing.names import method_name
from patrees.study.config import layout
from patrees.study.config.settings import DEFAULT_METHOD, Spec
from patrees.study.figures.content import against_name, data_sets
from patrees.study.report.findings import measured_rows
from patrees.study.report.sections import ReportTable, table_of
from patrees.study.simulation.columns import PERCENT
from patrees.study.simulation.standings import in_order, limit_at, limits, losses, ranking
from patrees.study.simulation.summaries import load_table

_MOST_LOSSES = 5
_BEATEN = "more than 3% behind the best method, and by more than 2 Monte Carlo errors"


def section() -> Spec:
    made, rows = _load()
    image = Path(layout.FIGURE_FILES[1].format(figure=made["figure"]))
    missing = [f"Missing: {name}. {each['reason']}" for name, each in made["missing"].items()]
    about = {
        "headline": _headline(rows, made),
        "absences": [*missing, *_absences(made)],
        "findings": [],
    }
    if rows.empty:
        return about
    ranks, claim = ranking(rows), second_verdict(rows, made["evidence"])
    return about | {
        "claims": [claim],
        "findings": [
            *(_leader(rows, own) for _, own in ranks.groupby("n")),
            *_about_default(rows),
            *_about_untouched(rows, made),
            *_about_limit(rows, ranks),
            *_about_claim(claim),
        ],
        "figure": made["figure"],
        "image": base64.b64encode(image.read_bytes()).decode(),
        "caption": (
            "Calibrated width is a method's mean width once each interval is stretched about its "
            f"estimate by the smallest factor at which {PERCENT}% of the trials cover. That factor "
            "needs the truth, so a user gets the coverage of (b), and not the calibrated one. Each "
            f"cell has {rows['trials'].max():,} trials, from the seed {made['seed']}."
        ),
        "tables": [
            (
                "The ranking",
                _ranking_note(rows),
                _ranking_table(rows, ranks),
            ),
            (f"Where {DEFAULT_METHOD} is beaten", f"It is {_BEATEN}.", _loss_table(rows)),
            ("Blank cells", "These have no finite calibrated width.", _blank_table(rows)),
            ("The data sets", "Each is a table's mean.", _data_table(rows, made)),
        ],
    }


def table_to_publish(rows: pd.DataFrame) -> markup.TextTable:
    """Return the ranking, for LaTeX and Markdown."""
    if rows.empty:
        return markup.TextTable("No data set of the leaderboard has results.", {"Method": []}, {})
    header, cells, _ = _ranking_table(rows, ranking(rows))
    (_, methods), *others = zip(header, map(list, zip(*cells, strict=True)), strict=True)
    numbers = {name if name.startswith("n =") else name.capitalize(): own for name, own in others}
    names = {"Method": list(map(method_name, methods))}
    return markup.TextTable(f"The leaderboard. {_ranking_note(rows)}", names, numbers)


def _ranking_note(rows: pd.DataFrame) -> str:
    return (
        f"The rank at each n, with the geometric mean of calibrated width ÷ "
        f"{against_name(rows)}'s. A mean over only some of the data sets is not ranked. "
        "Coverage is over every cell."
    )


def closing_lines() -> list[str]:
    made, rows = _load()
    return [_headline(rows, made), *_about_untouched(rows, made), *_absences(made)]


def _load() -> tuple[Spec, pd.DataFrame]:
    made = json.loads(Path(layout.LEADERBOARD_STAMP).read_text(encoding="utf-8"))
    return made, measured_rows(load_table(layout.LEADERBOARD))


def _absences(made: Spec) -> Iterator[str]:
    for name, why in made["left_out"].items():
        yield f"The study {name!r} cannot join the leaderboard. {why}"
    for name, why in made["plugins_left_out"].items():
        yield f"The plug-in {name!r} cannot join the leaderboard. {why}"
    if made["skipped"]:
        yield f"Skipped on the leaderboard: {', '.join(made['skipped'])}"


def _headline(rows: pd.DataFrame, made: Spec) -> str:
    line = _leaders(rows)
    if made["missing"]:
        line += f" Missing from it: {', '.join(made['missing'])}."
    if len(rows) and (trials := rows["trials"].min()) < DEFAULT_TRIALS:
        line += f" This is provisional, on {trials:,} trials in place of {DEFAULT_TRIALS:,}."
    return line


def _about_claim(claim: Spec) -> Iterator[str]:
    if claim["checks"]:
        caveat = " (provisionally)" if claim["provisional"] else ""
        yield (
            f"At equal coverage, the paper's claim that PART beats PPI++ {claim['verdict']}"
            f"{caveat}. {claim['measured']}"
        )


def _about_untouched(rows: pd.DataFrame, made: Spec) -> Iterator[str]:
    """Rank apart on the data sets on which no method's constants were set."""
    own = rows[rows["study"].isin(made["untouched"])]
    if 0 < len(own) < len(rows):
        yield _leaders(own, f"No constant was set on {', '.join(own['study'].unique())}. There")


def _about_limit(rows: pd.DataFrame, ranks: pd.DataFrame) -> Iterator[str]:
    """Say how much there is left to win, at the largest `n`."""
    n = ranks["n"].max()
    leaders, limit = ranks[ranks["leads"] & (ranks["n"] == n)], limit_at(rows, n)
    if len(leaders) and not np.isnan(limit):
        yield (
            f"With many labels, no method can go much below {limit:.3f} of PPI++'s width on the "
            f"columns of the data sets at n = {n:,}, where {leaders['method'].iloc[0]} has "
            f"{leaders['ratio'].iloc[0]:.3f}."
        )


def _leaders(rows: pd.DataFrame, opening: str = "Leaderboard") -> str:
    if rows.empty:
        return "No data set of the leaderboard has results."
    leaders, against = ranking(rows).query("leads"), against_name(rows)
    if leaders.empty:
        return f"The leaderboard has no ranking, since {against} has no calibrated width on it."
    places: dict[str, list[str]] = {}
    for n, own in leaders.groupby("n"):
        places.setdefault(_who_leads(own), []).append(f"n = {n:,} ({own['ratio'].iloc[0]:.3f})")
    leads = "; ".join(f"{who} at {', '.join(where)}" for who, where in places.items())
    sets = data_sets(rows["study"].nunique())
    line = f"{opening}: by calibrated width ÷ {against}'s on {sets}, {leads}."
    for method in leaders.drop_duplicates("n")["method"].unique():
        shares = rows.loc[rows["method"] == method, "coverage"]
        line += f" {method} covers {shares.mean():.1%} on average, and {shares.min():.1%} at worst."
    if cells := (rows["method"] == DEFAULT_METHOD).sum():
        line += (
            f" {DEFAULT_METHOD} is beaten in {len(losses(rows, DEFAULT_METHOD))} of {cells} cells."
        )
    return line


def _who_leads(leaders: pd.DataFrame) -> str:
    *others, last = leaders["method"]
    return f"{', '.join(others)} and {last} are level" if others else f"{last} leads"


def _leader(rows: pd.DataFrame, ranks: pd.DataFrame) -> str:
    """At one n."""
    n, ranked = ranks["n"].iloc[0], ranks.dropna(subset="rank")
    if ranked.empty:
        return f"At n = {n:,} {against_name(rows)} has no calibrated width, so nothing is ranked."
    first = ranked.iloc[0]
    line = (
        f"At n = {n:,}, on {data_sets(first['data_sets'])}, {_who_leads(ranked.query('leads'))}. "
        f"{first['method']} has {_ratio(first, 'ratio')} of {against_name(rows)}'s "
        "calibrated width."
    )
    for place, (_, row) in enumerate(ranked.iloc[1:].iterrows()):
        if place == 0 or row["method"] == DEFAULT_METHOD:
            line += f" Rank {row['rank']:.0f} is {row['method']}, with {_ratio(row, 'ratio')}."
    ratios = rows[rows["n"] == n].pivot(index="study", columns="method", values="calibrated_ratio")
    line += "".join(_resting_on(ratios[ranked["method"]].dropna()))
    for _, row in ranks[ranks["rank"].isna()].iterrows():
        theirs = geometric_mean(ratios.loc[np.isfinite(ratios[row["method"]]), first["method"]])
        if row["ratio"] < theirs:
            line += (
                f" {row['method']} is not ranked, but is ahead on the {data_sets(row['count'])} "
                f"where it has a width: {row['ratio']:.3f} against {theirs:.3f}."
            )
    return line


def _resting_on(ratios: pd.DataFrame) -> Iterator[str]:
    """Of data sets by methods, the leader first: whether one data set decides the lead."""
    if len(ratios) > 1:
        others = {name: ratios.drop(name).apply(geometric_mean) for name in ratios.index}
        name = max(others, key=lambda name: others[name].iloc[0] / others[name].min())
        if (means := others[name]).min() < means.iloc[0]:
            yield (
                f" Without {name}, {means.idxmin()} would lead: {means.min():.3f} against "
                f"{means.iloc[0]:.3f}."
            )


def _about_default(rows: pd.DataFrame) -> Iterator[str]:
    own = rows[rows["method"] == DEFAULT_METHOD].dropna(subset="coverage")
    if own.empty:
        return
    lost = losses(rows, DEFAULT_METHOD)
    line = f"{DEFAULT_METHOD} is beaten in {len(lost)} of {len(own)} cells, where it is {_BEATEN}."
    if lost.empty:
        line = f"In none of its {len(own)} cells is {DEFAULT_METHOD} {_BEATEN}."
    worst = [
        f"{_cell(row)} ({_ratio(row, 'ratio_to_best')} of {row['best_method']})"
        if np.isfinite(row["ratio_to_best"])
        else f"{_cell(row)} (no finite width)"
        for _, row in lost.head(_MOST_LOSSES).iterrows()
    ]
    yield f"{line} The worst: {'; '.join(worst)}." if worst else line
    lowest = extreme(own, "coverage")
    line = (
        f"On i.i.d. samples {DEFAULT_METHOD} covers {own['coverage'].mean():.1%} on average, and "
        f"at the lowest {quoted_coverage(lowest)} ({_cell(lowest)})."
    )
    padding = (1 / own["stretch"]).replace(np.inf, np.nan).groupby(own["n"]).mean().dropna()
    means = [f"{mean:.2f} at n = {n:,}" for n, mean in padding.items()]
    yield f"{line} Its raw ÷ calibrated width averages {', '.join(means)}." if means else line


def _ranking_table(rows: pd.DataFrame, ranks: pd.DataFrame) -> ReportTable:
    def standing(row: pd.Series) -> str:
        if np.isnan(row["rank"]):
            of = f"on {row['count']:.0f}/{row['data_sets']:.0f}"
            return f"({row['ratio']:.3f} {of})" if row["count"] else "–"
        return f"{row['rank']:.0f}: {_ratio(row, 'ratio')}"

    methods = pd.Series(in_order(ranks))
    columns = {"method": methods}
    for name, how in (("coverage", "mean"), ("lowest", "min")):
        shares = methods.map(rows.groupby("method")["coverage"].agg(how))
        columns[name] = shares.map("{:.1%}".format, na_action="ignore").fillna("–")
    for n, own in ranks.groupby("n"):
        columns[f"n = {n:,}"] = methods.map(own.set_index("method").apply(standing, axis=1))
    return table_of(columns, pd.Series(False, methods.index))


def _loss_table(rows: pd.DataFrame) -> ReportTable:
    return _listed(
        ["data set", "n", "best method", f"{DEFAULT_METHOD} ÷ best"],
        [
            [row["study"], f"{row['n']:,}", row["best_method"], _ratio(row, "ratio_to_best")]
            for _, row in losses(rows, DEFAULT_METHOD).iterrows()
        ],
    )


def _blank_table(rows: pd.DataFrame) -> ReportTable:
    blank = rows[~np.isfinite(rows["calibrated_width"])]
    return _listed(
        ["data set", "method", "n", "why"],
        [
            [study, method, "; ".join(f"{n:,}" for n in own["n"]), reason]
            for (study, method, reason), own in blank.groupby(
                ["study", "method", "reason"], sort=False
            )
        ],
    )


def _data_table(rows: pd.DataFrame, made: Spec) -> ReportTable:
    lines, limit = [], limits(rows)
    for _, row in rows.drop_duplicates("study").iterrows():
        name = row["study"]
        study, facts = made["studies"][name], made["facts"][name]
        files = [
            f"{each['file']} {each.get('sha256', '')}".strip()
            for each in facts.get("files") or [facts]
        ]
        lines.append(
            [
                *(name, study["outcome"], f"{row['truth']:,.6g}"),
                f"{row['rows']:,.0f} of {facts['rows']:,}",
                f"{limit[name]:.3f}" if name in limit else "–",
                made["changes"].get(name, ""),
                ", ".join(study.get("features", [])),
                "; ".join(files),
            ]
        )
    header = ["data set", "outcome", "true mean", "rows", "limit", "unlike its study", "features"]
    return _listed([*header, "files, with their SHA-256"], lines)


def _listed(header: list[str], lines: list[list[str]]) -> ReportTable:
    return ReportTable(header, lines, [False] * len(lines))


def _ratio(row: pd.Series, column: str) -> str:
    value, error = row[column], row[f"{column}_se"]
    if not np.isfinite(value):
        return "–"
    return f"{value:.3f} ± {error:.3f}" if error > 0 else f"{value:.3f}"


def _cell(row: pd.Series) -> str:
    return f"{row['study']}, n = {row['n']:,}"
