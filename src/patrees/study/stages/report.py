"""Judge the paper's claims, and put the whole run on one page."""

import base64
import json
import platform
from importlib import metadata
from pathlib import Path

import pandas as pd
import yaml

from patrees.files import write_text
from patrees.paper.claims import judged_claims
from patrees.paper.coverage import COVERAGE_RULE
from patrees.paper.evidence import VERDICT_RULE
from patrees.results.drawing.names import showing_plugins
from patrees.study.config import layout
from patrees.study.config.addresses import without_secrets
from patrees.study.config.settings import Spec, Study
from patrees.study.figures.content import PROTOCOL_NAMES
from patrees.study.report import advice, description, findings, leaderboard, sections
from patrees.study.report.page import render, thumbnail
from patrees.study.simulation.columns import COLUMNS
from patrees.study.simulation.summaries import load_table

_PACKAGES = (
    *("patrees", "numpy", "scipy", "pandas", "numba", "scikit-learn", "xgboost", "xgboost-cpu"),
    *("formulaic", "matplotlib", "snakemake"),
)


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    summary = load_table(layout.SUMMARY) if spec["studies"] else pd.DataFrame(columns=COLUMNS)
    with showing_plugins(spec):
        page = _about_studies(spec, summary)
        board = leaderboard.section() if spec["has_leaderboard"] else {}
    # The second verdict stands under the first.
    claims = [*page["claims"][:1], *board.get("claims", []), *page["claims"][1:]]
    text = render(
        **page | {"claims": [claim for claim in claims if claim["checks"]]},
        leaderboard=board,
        headlines=findings.HEADLINES,
    )
    write_text(outputs[0], text)
    write_text(outputs[1], pd.DataFrame(claims).to_csv(index=False, lineterminator="\n"))


def _about_studies(spec: Spec, table: pd.DataFrame) -> Spec:
    summary, studies = findings.measured_rows(table), spec["studies"]
    evidence = findings.evidence_of(summary, studies)
    claims = judged_claims(evidence)
    judged = [claim for claim in claims if claim["checks"]]
    files = {
        name: layout.facts_files(Study(name, study, spec["seed"]))
        for name, study in studies.items()
    }
    facts = {
        name: [json.loads(Path(file).read_text(encoding="utf-8")) for file in own]
        for name, own in files.items()
    }
    sources = [
        (name, source["file"], source.get("sha256"))
        for name in facts
        for each in facts[name]
        for source in each.get("files") or [each]
    ]
    parts = [
        _section(figure, own, studies[own["study"]], facts[own["study"]], evidence)
        for figure, own in spec["figures"].items()
    ]
    estimates = {
        name: load_table(layout.ESTIMATES.format(study=name))
        for name in studies
        if any(each["labelled"] < each["rows"] for each in facts[name])
    }
    return {
        "findings": findings.headlines(summary, studies, estimates, most=None) if parts else [],
        "claims": claims,
        "unjudged": findings.unjudged(claims) if judged else {},
        "rules": [VERDICT_RULE, COVERAGE_RULE],
        "sections": parts,
        "missing": spec["missing"],
        "skipped": spec["skipped"],
        "sources": list(dict.fromkeys(sources)),
        "seed": spec["seed"],
        "trials": [f"{count:,}" for count in sorted(set(summary["trials"]))],
        "samplings": [
            (name, PROTOCOL_NAMES[name], sections.PROTOCOL_NOTES[name])
            for name in sorted(set(summary["protocol"]))
        ],
        "versions": {"Python": platform.python_version()} | _versions(),
        "config": yaml.safe_dump(
            without_secrets(
                {key: spec[key] for key in ("seed", "plugins", "studies") if key in spec}
            ),
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        ),
    }


def _section(
    figure: str, settings: Spec, study: Spec, facts: list[Spec], evidence: pd.DataFrame
) -> Spec:
    name, part = settings["study"], settings["part"]
    image = Path(layout.FIGURE_FILES[1].format(figure=figure)).read_bytes()
    section: Spec = {
        "id": figure,
        "heading": sections.heading(figure, part, study),
        "image": base64.b64encode(image).decode(),
        "thumbnail": base64.b64encode(thumbnail(image)).decode() if part == "main" else None,
        "predictions": description.about_predictions(name) if part == "main" else [],
        "warnings": description.warnings_of(name) if part == "main" else [],
    }
    if any(each["labelled"] < each["rows"] for each in facts):
        rows = load_table(layout.ESTIMATES.format(study=name))
        return section | {
            "caption": sections.caption("estimates", study, settings, facts, rows),
            "answer": sections.estimate_table(rows),
            "warnings": list(filter(None, rows["warnings"].unique())),
        }
    rows = load_table(layout.STUDY_SUMMARY.format(study=name, part=part))
    section["caption"] = sections.caption(part, study, settings, facts, rows)
    section["numbers"] = sections.trial_table(rows)
    if part == "main" and findings.is_users(study, rows, evidence):
        section["finding"] = advice.about_trials(study["title"], rows)
        section["answer"] = sections.advice_table(advice.best_methods(rows))
    return section


def _versions() -> dict[str, str]:
    installed = {
        package.name.lower().replace("_", "-"): package.version
        for package in metadata.distributions()
    }
    return {name: installed[name] for name in _PACKAGES if name in installed}
