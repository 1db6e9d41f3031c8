"""Every claim of the paper, and the rows of a run that may speak for them."""

import pandas as pd

from patrees.paper.evidence import OTHER_DATA
from patrees.paper.paq_claims import PAQ_CLAIMS
from patrees.paper.part_claims import PART_CLAIMS
from patrees.study.config.settings import EXPERIMENT_KEYS, Spec, has_own_generator, name_in
from patrees.study.simulation.methods import STUDY_METHODS

CLAIMS = (*PART_CLAIMS, *PAQ_CLAIMS)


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


def judged_claims(evidence: pd.DataFrame) -> list[Spec]:
    return [claim.judge(evidence) for claim in CLAIMS]
