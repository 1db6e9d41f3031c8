"""The checked config: which studies exist, which of them run, and what the run is to make."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from patrees.core.errors import InputError, listing, suggest
from patrees.files import content_digest
from patrees.study.config import catalogue, layout, schema, validation, variants
from patrees.study.config.board import Board
from patrees.study.config.figures import StudyFigure, figures_of
from patrees.study.config.settings import Spec, Study, plain_name
from patrees.study.runtime import console

# The workflow's own rules. A study with one of these names has no rule of its own.
RULES = (
    *("all", "download", "prepare", "predict", "describe", "trials", "estimates", "summarise"),
    *("combine", "draw", "tabulate", "leaderboard", "report", "archive", "verify"),
)


class Target(NamedTuple):
    """A word for some studies. One with a report also gets its studies' audits."""

    studies: list[Study]
    has_report: bool


class Pipeline:
    """All that follows from a config. Nothing else decides what a file holds.

    Attributes
    ----------
    targets
        Each word that the config's `targets` may hold, but for `leaderboard` and `archive`.
    studies, entries
        The studies of the summary, and those of the leaderboard, without any that were skipped
        or have failed.
    products
        Those of the summary, the leaderboard, the report and the archive that the run makes.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        form, self.as_given = schema.load(), catalogue.with_defaults(given)
        self.config = schema.checked(self.as_given, form)
        self._plugins = validation.checked_plugins(self.config.get("plugins", {}))
        plugins = {name: plugin["function"] for name, plugin in self._plugins.items()}
        if plugins:
            self.config["plugins"] = plugins
        self.mirror: str = self.config.get("mirror") or os.environ.get("PATREES_MIRROR", "")
        self._studies: dict[str, Study] = {}
        for name in self.config["studies"]:
            with _about(name):
                # As it was given, since a null in a variant unsets a key.
                keys = self.as_given["studies"][name]
                settings = variants.swept(name, keys, schema.of_study(form), plugins)
                self._studies[name] = Study(name, settings, self.config["seed"], plugins)
                validation.require_distinct_downloads(self._studies[name].variants)
        self._skip = [self.study(name).name for name in self.config.get("skip", []) if name]
        self.figures = self._name_figures()
        self.targets = self._name_targets()
        try:
            self.board = Board(self.config, given.get("leaderboard") or {}, self._studies)
        except InputError as error:
            raise InputError(f"In the config, at leaderboard: {error}") from None
        self._studies |= {entry.name: entry for entry in self.board.entries.values()}

        self._asked = self.config.get("targets") or ["all"]
        named = [name for name in self.targets if name in self._asked]
        self.products = self._products(named)
        self._demo = self.config.get("demo", {}) if named == ["demo"] else {}
        demo_size = None if "chunk_size" in given else self._demo.get("chunk_size")
        self.chunk_size: int = demo_size or self.config["chunk_size"]
        wanted = [self.targets[name] for name in named or ["all"]]
        self._listed = list({each.name: each for own in wanted for each in own.studies}.values())
        self.audited = {each.name for own in wanted if own.has_report for each in own.studies}
        self.studies = self.running(self._listed)
        self.skipped = [study for study in self._listed if study.name in self._skip]
        self.entries = self.running(list(self.board.entries.values()))
        self._require_files()

    def study(self, name: str) -> Study:
        if name not in self._studies:
            raise InputError(f"There is no study {name!r}. {suggest(name, self.config['studies'])}")
        return self._studies[name]

    def running(self, studies: list[Study]) -> list[Study]:
        """Return those of the studies that were not skipped and have not failed."""
        failed = self.config.get("failed", {})
        return [
            study
            for study in studies
            if plain_name(study.name) not in self._skip and study.name not in failed
        ]

    def trials(self, study: Study) -> int | None:
        """Return a study's count of trials, or None if its table's length is to decide."""
        demo = self._demo.get("trials")
        if isinstance(demo, dict):
            demo = demo.get(study.name, demo.get("default"))
        count: int | None = self.config.get("trials") or study.get("trials") or demo
        return count

    def parts(self, study: Study) -> list[str]:
        """Return the parts of a study that the summary and the report cover."""
        return ["main", "audit"] if study.name in self.audited and study.get("audit") else ["main"]

    def figures_in(self, study: Study, parts: list[str]) -> list[str]:
        """Return the names of the figures of these parts. The last main one has any plug-ins."""
        figures = self.figures.items()
        return [name for name, each in figures if each.study is study and each.part in parts]

    def figure_settings(self, name: str) -> Spec:
        return self.figures[name].settings() | self._appearance()

    def table_settings(self, study: Study) -> Spec:
        return self.figure_settings(self.figures_in(study, ["main"])[-1])

    def combine_settings(self) -> Spec:
        return {"missing": self._missing(self._listed)}

    def rank_settings(self) -> Spec:
        missing = self._missing(list(self.board.entries.values()))
        return self.board.rank_settings(self.entries) | self._appearance() | {"missing": missing}

    def report_settings(self) -> Spec:
        """The report covers the summary's studies, unless the run is of the leaderboard alone."""
        listed = self._listed if layout.SUMMARY in self.products else []
        studies = self.running(listed)
        names = [name for study in studies for name in self.figures_in(study, self.parts(study))]
        return {
            **{key: self.config[key] for key in ("seed", "plugins") if key in self.config},
            "studies": {study.name: study.settings for study in studies},
            "skipped": {each.name: each.get("title") for each in listed if each in self.skipped},
            "missing": self._missing(listed),
            "figures": {name: self.figures[name].settings() for name in names},
            "plugin_appearances": self._appearance()["plugin_appearances"],
            "has_leaderboard": layout.LEADERBOARD in self.products,
        }

    def notices(self) -> list[str]:
        """Return what a user should hear before the jobs start."""
        is_ranked = layout.LEADERBOARD in self.products
        notices = self.board.notices() if is_ranked else []
        if all(study.get("paper") for study in self.targets["all"].studies):
            known = {study.name for study in self._listed + self.targets["demo"].studies}
            known |= set(self.board.entries if is_ranked else [])
            forgotten = [
                name
                for name in self.config["studies"]
                if not (name in known or catalogue.shipped_study(name))
                and not self.study(name).get("paper")
            ]
            if forgotten:
                notices.append(f"Not in `run`, and so run only by name: {listing(forgotten)}.")
        return notices

    def _products(self, named: list[str]) -> list[str]:
        known = [*self.targets, layout.BOARD_TARGET, layout.ARCHIVE_TARGET]
        for name in self._asked:
            if name not in known:
                raise InputError(
                    f"There is no target {name!r}. {suggest(name, [*known, 'verify'])}"
                )
        is_ranked = layout.BOARD_TARGET in self._asked
        # A user's study that is named `archive` keeps its target.
        is_archived = layout.ARCHIVE_TARGET in self._asked and layout.ARCHIVE_TARGET not in named
        has_report = any(self.targets[name].has_report for name in named)
        is_made = {
            layout.SUMMARY: bool(named) or is_archived,
            layout.LEADERBOARD: is_ranked,
            layout.REPORT: has_report or is_ranked or is_archived,
            layout.ARCHIVE: is_archived,
        }
        return [file for file in is_made if is_made[file]]

    def _require_files(self) -> None:
        ranked = self.entries if layout.LEADERBOARD in self.products else []
        for study in self.studies + ranked:
            with _about(plain_name(study.name)):
                for variant in study.variants:
                    validation.require_safe_files(variant)
                    validation.require_files(variant)
        if "style" in self.config:
            from patrees.study.figures.style import read_style

            read_style(self.config["style"])

    def _missing(self, studies: list[Study]) -> Spec:
        failed = self.config.get("failed", {})
        return {
            plain_name(study.name): {"title": study.get("title"), "reason": failed[study.name]}
            for study in studies
            if study.name in failed
        }

    def _appearance(self) -> Spec:
        keys = {key: self.config.get(key) for key in ("style", "figure_width", "figure_titles")}
        keys["plugin_appearances"] = {
            name: {key: value for key, value in plugin.items() if key != "function"}
            for name, plugin in self._plugins.items()
        }
        if keys["style"] and Path(keys["style"]).is_file():
            keys["style_version"] = content_digest(keys["style"])
        return keys

    def _name_targets(self) -> dict[str, Target]:
        run = [self.study(name) for name in dict.fromkeys(self.config["run"])]
        demo = [self.study(name) for name in self.config.get("demo", {}).get("run", [])]
        targets = {
            "all": Target(run, True),
            "figures": Target([study for study in run if study.get("paper") != "check"], False),
            "demo": Target(demo, True),
        }
        for name, study in self._studies.items():
            if name != layout.BOARD_TARGET:
                targets.setdefault(name, Target([study], True))
        for name, figure in self.figures.items():
            if numbered := re.match(r"fig\d+(?=_|$)", name):
                targets.setdefault(numbered[0], Target([figure.study], False))
        return targets

    def _name_figures(self) -> dict[str, StudyFigure]:
        figures: dict[str, StudyFigure] = {}
        for study in self._studies.values():
            for name, figure in figures_of(study, catalogue.shipped_study(study.name)).items():
                # Some file systems do not tell upper case from lower.
                if name.lower() in map(str.lower, figures):
                    raise InputError(f"Two figures are named {name!r}. Rename a study.")
                figures[name] = figure
        return figures


def load_pipeline(config: Mapping[str, Any]) -> Pipeline:
    """For the Snakefile: a bad config ends the run with one line, before any job starts."""
    try:
        pipeline = Pipeline(config)
    except InputError as error:
        console.refuse(str(error))
    for notice in pipeline.notices():
        console.warn(notice)
    return pipeline


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In the study {name!r}: {error}") from None
