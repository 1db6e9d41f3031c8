"""The files that one command asks for."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

from patrees.core.errors import InputError, suggest
from patrees.paper.protocols import DEFAULT_TRIALS
from patrees.study.config import layout
from patrees.study.config.figures import StudyFigure
from patrees.study.config.settings import Spec, Study, has_own_generator

_LARGE_TABLE_ROWS = 250_000
_LARGE_TABLE_TRIALS = 250


@dataclass(frozen=True)
class Scope:
    studies: list[Study]
    skipped: list[Study]
    audited: set[str]
    config: Spec
    default_trials: dict[str, int]
    figures: dict[str, StudyFigure]
    facts_file: Callable[[str, str], str]

    def chunk_files(self, study: Study, part: str) -> list[str]:
        """Chunks start at fixed multiples, so that more trials only add chunks."""
        trials, size = self.trials(study), self.config["chunk_size"]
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
        study, part, _ = self.figures[name]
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
        has_columns = not study.is_simulated or all(map(has_own_generator, study.variants))
        description = [layout.DESCRIPTION.format(study=study.name)] if has_columns else []
        return self.products(study) + list(dict.fromkeys(layout.facts_files(study))) + description

    def numbers_files(self, study: Study) -> list[str]:
        """A study's summary, or else its estimates."""
        return self.summary_files(study) or [layout.ESTIMATES.format(study=study.name)]

    def figure_inputs(self, name: str) -> list[str]:
        """A figure's numbers, followed by the run times if it shows them."""
        source, study = self.figure_source(name), self.figures[name].study
        is_timed = "seconds" in (study.get("measures") or ()) and self._has_truth(study)
        return [source, str(layout.timings_beside(source))] if is_timed else [source]

    def trial_files(self, study: Study) -> list[str]:
        return self.chunk_files(study, self._parts(study)[-1]) if self._has_truth(study) else []

    def report_settings(self) -> Spec:
        return {
            **{key: self.config[key] for key in ("seed", "plugins") if key in self.config},
            "studies": {study.name: study.settings for study in self.studies},
            "skipped": {study.name: study.get("title") for study in self.skipped},
            "missing": {},
            "figures": [
                [name, figure.study.name, figure.part, figure.settings()]
                for name in self._names()
                for figure in [self.figures[name]]
            ],
        }

    def _names(self) -> list[str]:
        return [
            name
            for study in self.studies
            for name, figure in self.figures.items()
            if figure.study is study and figure.part in self._parts(study)
        ]

    def _parts(self, study: Study) -> list[str]:
        return ["main", "audit"] if study.name in self.audited and study.get("audit") else ["main"]

    def trials(self, study: Study) -> int:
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
