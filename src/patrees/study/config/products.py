"""The files that a study makes. Some of them depend on what its table turns out to hold."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from patrees.core.errors import InputError, suggest
from patrees.study.config import layout
from patrees.study.config.board import obstacle
from patrees.study.config.pipeline import Pipeline
from patrees.study.config.settings import Spec, Study, default_trials, has_own_generator


@dataclass(frozen=True)
class Products:
    """`facts_file` takes a study's name and a tag, and gives the facts of that prepared table."""

    pipeline: Pipeline
    facts_file: Callable[[str, str], str]

    def chunks(self, study: Study, part: str) -> list[str]:
        """The trials of a part's summary. That of the audit has the main part's too."""
        trials, size = self.pipeline.trials(study), self.pipeline.chunk_size
        if trials is None:
            trials = default_trials(max((each["rows"] for each in self._facts(study)), default=0))
        return [
            layout.CHUNK.format(study=study.name, part=own, start=at, stop=min(at + size, trials))
            for at in range(0, trials, size)
            for own in dict.fromkeys(["main", part])
        ]

    def summary(self, study: Study) -> list[str]:
        """A study's part of summary.csv. A table with blanks has none."""
        return (
            [self.numbers(study, self.pipeline.parts(study)[-1])] if self._has_truth(study) else []
        )

    def numbers(self, study: Study, part: str) -> str:
        """A part's summary, or for a table with blanks its estimates."""
        source = layout.STUDY_SUMMARY if self._has_truth(study) else layout.ESTIMATES
        return source.format(study=study.name, part=part)

    def drawn_from(self, study: Study, part: str) -> list[str]:
        """The numbers of a figure or a table, followed by the run times if it shows them."""
        source = self.numbers(study, part)
        is_timed = "seconds" in (study.get("measures") or ()) and self._has_truth(study)
        return [source, str(layout.timings_beside(source))] if is_timed else [source]

    def figure_inputs(self, name: str) -> list[str]:
        figures = self.pipeline.figures
        if name not in figures:
            raise InputError(f"There is no figure {name!r}. {suggest(name, figures)}")
        return self.drawn_from(figures[name].study, figures[name].part)

    def own(self, study: Study, parts: list[str] | None = None) -> list[str]:
        """The figures, tables, numbers and trials of these parts, by default of the config's."""
        parts = parts or self.pipeline.parts(study)
        figures = self.pipeline.figures_in(study, parts)
        return [
            *(file.format(figure=name) for name in figures for file in layout.FIGURE_FILES),
            *(file.format(study=study.name) for file in layout.TABLE_FILES),
            *(self.numbers(study, part) for part in parts),
            *(self.chunks(study, parts[-1]) if self._has_truth(study) else []),
        ]

    def reported(self, study: Study) -> list[str]:
        """All that the report reads of a study."""
        files = self.own(study) + list(dict.fromkeys(layout.facts_files(study)))
        if not study.is_simulated or all(map(has_own_generator, study.variants)):
            files.append(layout.DESCRIPTION.format(study=study.name))
        return files

    def ranked(self, entry: Study) -> list[str]:
        """All that the leaderboard has of one of its studies, whose facts may rule it out."""
        (facts,) = self._facts(entry)
        files = layout.facts_files(entry)
        if not obstacle(entry.settings, facts):
            files += [self.numbers(entry, "main"), layout.DESCRIPTION.format(study=entry.name)]
            files += self.chunks(entry, "main")
        return files

    def _has_truth(self, study: Study) -> bool:
        return all(facts["labelled"] == facts["rows"] for facts in self._facts(study))

    def _facts(self, study: Study) -> list[Spec]:
        """None where the truth is known beforehand, so that a dry run can list every job."""
        tags = [] if study.get("audit") else dict.fromkeys(study.prepared_tags)
        files = [Path(self.facts_file(study.name, tag)) for tag in tags]
        return [json.loads(file.read_text(encoding="utf-8")) for file in files]
