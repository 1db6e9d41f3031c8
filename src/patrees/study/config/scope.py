"""The files that one command asks for."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

from patrees.core.errors import InputError, suggest
from patrees.study.config import layout
from patrees.study.config.settings import DEFAULT_TRIALS, Spec, Study

AUDIT_PREFIX = "audit_"
_LARGE_TABLE_ROWS = 250_000
_LARGE_TABLE_TRIALS = 250


@dataclass(frozen=True)
class Scope:
    studies: list[Study]
    skipped: list[Study]
    audited: set[str]
    config: Spec
    default_trials: dict[str, int]
    figures: dict[str, tuple[Study, str]]
    facts_file: Callable[[str, str], str]

    def chunk_files(self, study: Study, part: str) -> list[str]:
        """Chunks start at fixed multiples, so that more trials only add chunks."""
        trials, size = self._trials(study), self.config["chunk_size"]
        jobs = [(own, tag) for own in dict.fromkeys(["main", part]) for tag in study.batches(own)]
        return [
            layout.CHUNK.format(
                study=study.name, part=own, start=at, stop=min(at + size, trials), tag=tag
            )
            for at in range(0, trials, size)
            for own, tag in jobs
        ]

    def without(self, names: Collection[str]) -> "Scope":
        return replace(self, studies=[study for study in self.studies if study.name not in names])

    def summary_files(self, study: Study) -> list[str]:
        file = layout.STUDY_SUMMARY.format(study=study.name, part=self._parts(study)[-1])
        return [file] if self._has_truth(study) else []

    def figure_source(self, name: str) -> str:
        if name not in self.figures:
            raise InputError(f"There is no figure {name!r}. {suggest(name, self.figures)}")
        study, part = self.figures[name]
        source = layout.STUDY_SUMMARY if self._has_truth(study) else layout.ESTIMATES
        return source.format(study=study.name, part=part)

    def products(self, study: Study) -> list[str]:
        """A study's figures and tables."""
        # Snakemake waits here for this study's table, and goes on with the other studies.
        self.facts(study)
        names = [name for name in self._names() if self.figures[name][0] is study]
        return [
            *(file.format(figure=name) for name in names for file in layout.FIGURE_FILES),
            *(file.format(study=study.name) for file in layout.TABLE_FILES),
        ]

    def report_files(self, study: Study) -> list[str]:
        return self.products(study) + list(dict.fromkeys(layout.facts_files(study)))

    def report_settings(self) -> Spec:
        return {
            **{key: self.config[key] for key in ("seed", "plugins") if key in self.config},
            "studies": {study.name: study.settings for study in self.studies},
            "skipped": {study.name: study.get("title") for study in self.skipped},
            "missing": {},
            "figures": [
                [name, self.figures[name][0].name, self.figures[name][1]] for name in self._names()
            ],
        }

    def _names(self) -> list[str]:
        names = {(study.name, part): name for name, (study, part) in self.figures.items()}
        return [names[study.name, part] for study in self.studies for part in self._parts(study)]

    def _parts(self, study: Study) -> list[str]:
        return ["main", "audit"] if study.name in self.audited and study.get("audit") else ["main"]

    def _trials(self, study: Study) -> int:
        default = self.default_trials.get(study.name, self.default_trials.get("default"))
        chosen = self.config.get("trials") or study.get("trials") or default
        if chosen:
            return int(chosen)
        is_large = any(facts["rows"] > _LARGE_TABLE_ROWS for facts in self.facts(study))
        return _LARGE_TABLE_TRIALS if is_large else DEFAULT_TRIALS

    def _has_truth(self, study: Study) -> bool:
        return all(facts["labelled"] == facts["rows"] for facts in self.facts(study))

    def facts(self, study: Study) -> list[Spec]:
        """None where the truth is known beforehand, so that a dry run can list every job."""
        tags = [] if study.get("audit") else dict.fromkeys(study.prepared_tags)
        files = [Path(self.facts_file(study.name, tag)) for tag in tags]
        return [json.loads(file.read_text(encoding="utf-8")) for file in files]
