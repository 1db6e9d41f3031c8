"""The config that repeats a run."""

from patrees.study.config import layout
from patrees.study.config.pipeline import Pipeline
from patrees.study.config.settings import Spec, plain_name, sources_of

_TOP_KEYS = ("seed", "trials", "chunk_size", "plugins", "style", "figure_width", "figure_titles")
# A study has these spelled out, since their defaults may change.
_RESOLVED_KEYS = ("methods", "protocols", "alpha", "population")


def archive_settings(pipeline: Pipeline) -> Spec:
    """Return that config, and for each table its study, the file of its facts and its sources."""
    given, studies = pipeline.as_given, {}
    for study in pipeline.studies:
        resolved = {key: study.get(key) for key in _RESOLVED_KEYS if study.get(key) is not None}
        if study.get("audit") and "audit" not in pipeline.parts(study):
            resolved["audit"] = None
        studies[study.name] = {**given["studies"][study.name], **resolved}
    entries = pipeline.entries if layout.LEADERBOARD in pipeline.products else []
    ranked = [plain_name(entry.name) for entry in entries]
    config = {key: given[key] for key in _TOP_KEYS if given.get(key) is not None}
    config["run"] = list(studies)
    config["studies"] = {name: given["studies"][name] for name in ranked} | studies
    if entries:
        config["leaderboard"] = pipeline.board.resolved(ranked)
    tables = [
        [plain_name(study.name), file, sources_of(variant)]
        for study in pipeline.studies + entries
        for file, variant in zip(layout.facts_files(study), study.variants, strict=False)
    ]
    return {"config": config, "tables": tables}
