"""Judge the paper's claims, and put the whole run on one page."""

import base64
import json
import platform
from importlib import metadata
from pathlib import Path

import pandas as pd
import yaml

from patrees._files import write_text
from patrees.study import layout
from patrees.study.audit.evidence import VERDICT_RULE
from patrees.study.audit.paq_claims import PAQ_CLAIMS
from patrees.study.audit.part_claims import PART_CLAIMS
from patrees.study.report import findings, sections
from patrees.study.report.page import render
from patrees.study.settings import Spec
from patrees.study.summaries import COVERAGE_RULE, load_table

_PACKAGES = (
    *("patrees", "numpy", "scipy", "pandas", "numba", "scikit-learn", "xgboost", "xgboost-cpu"),
    *("formulaic", "matplotlib", "snakemake"),
)


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    summary, studies = load_table(layout.SUMMARY), spec["studies"]
    of_paper = summary[
        summary["study"].isin([name for name in studies if studies[name].get("paper")])
    ]
    claims = pd.DataFrame([claim.judge(of_paper) for claim in (*PART_CLAIMS, *PAQ_CLAIMS)])
    facts = {
        name: json.loads(Path(layout.FACTS.format(study=name)).read_text(encoding="utf-8"))
        for name, study in studies.items()
        if "data" in study
    }
    parts = [
        _section(figure, name, part, studies[name], facts.get(name, {}))
        for figure, name, part in spec["figures"]
    ]
    page = render(
        findings=[
            *findings.about_paper(of_paper),
            *filter(None, (part["finding"] for part in parts)),
        ],
        claims=claims.to_dict("records") if len(of_paper) else [],
        rules=[VERDICT_RULE, COVERAGE_RULE],
        sections=parts,
        skipped=spec["skipped"],
        facts=facts,
        seed=spec["seed"],
        trials=[f"{count:,}" for count in sorted(set(summary["trials"]))],
        versions={"Python": platform.python_version()} | _versions(),
        config=yaml.safe_dump(
            {"seed": spec["seed"], "studies": studies},
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        ),
    )
    write_text(outputs[0], page)
    write_text(outputs[1], claims.to_csv(index=False, lineterminator="\n"))


def _section(figure: str, name: str, part: str, study: Spec, facts: Spec) -> Spec:
    image = Path(layout.FIGURE_FILES[1].format(figure=figure)).read_bytes()
    section: Spec = {
        "id": figure,
        "heading": sections.heading(figure, part, study),
        "image": base64.b64encode(image).decode(),
        "finding": None,
    }
    if facts and facts["labelled"] < facts["rows"]:
        rows = load_table(layout.ESTIMATES.format(study=name))
        return section | {
            "caption": sections.caption("estimates", study, facts, rows),
            "finding": findings.about_estimates(study["title"], rows),
            "answer": sections.estimate_table(rows),
            "warnings": list(filter(None, rows["warnings"].unique())),
        }
    rows = load_table(layout.STUDY_SUMMARY.format(study=name, part=part))
    section["caption"] = sections.caption(
        "audit" if part == "audit" else study["plot"], study, facts, rows
    )
    section["numbers"] = sections.trial_table(rows)
    if part == "main" and not study.get("paper"):
        best = findings.best_methods(rows)
        section["finding"] = findings.about_trials(study["title"], best)
        section["answer"] = sections.advice_table(best)
    return section


def _versions() -> dict[str, str]:
    installed = {
        package.name.lower().replace("_", "-"): package.version
        for package in metadata.distributions()
    }
    return {name: installed[name] for name in _PACKAGES if name in installed}
