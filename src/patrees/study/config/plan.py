"""The checked config: which studies exist, which are to run, and what their figures are called."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from patrees.core.errors import InputError, listing, suggest
from patrees.files import content_digest
from patrees.study.config import catalogue, layout, schema, validation, variants
from patrees.study.config.board import Board
from patrees.study.config.figures import StudyFigure, figures_of
from patrees.study.config.scope import Scope
from patrees.study.config.settings import Spec, Study, plain_name
from patrees.study.runtime import console

# A study with one of these names runs through `run` only.
RULES = (
    *("download", "prepare", "predict", "trials", "estimates", "summarise", "combine"),
    *("draw", "tabulate", "report", "verify", "leaderboard", "calibrate_widths", "rank_methods"),
)


class Target(NamedTuple):
    """A word that a command can ask for. One with a report also gets its studies' audits."""

    studies: list[Study]
    has_report: bool


class Pipeline:
    def __init__(self, given: Mapping[str, Any]) -> None:
        form, whole = schema.load(), catalogue.with_defaults(given)
        self.config = schema.checked(whole, form)
        self._plugins = validation.checked_plugins(self.config.get("plugins", {}))
        plugins = {name: plugin["function"] for name, plugin in self._plugins.items()}
        if plugins:
            self.config["plugins"] = plugins
        self.as_given = whole
        self._has_own_chunk_size = "chunk_size" in given
        self.mirror: str = self.config.get("mirror") or os.environ.get("PATREES_MIRROR", "")
        self._studies: dict[str, Study] = {}
        # As they were given, since a null in a variant unsets a key.
        given_studies = {str(name): keys for name, keys in whole["studies"].items()}
        for name in self.config["studies"]:
            with _about(name):
                settings = variants.swept(name, given_studies[name], schema.of_study(form), plugins)
                self._studies[name] = Study(name, settings, self.config["seed"], plugins)
                validation.require_distinct_downloads(self._studies[name].variants)
        self._skip = [self.study(name).name for name in self.config.get("skip", []) if name]
        self._run = [self.study(name) for name in dict.fromkeys(self.config["run"])]
        self._demo = [self.study(name) for name in self.config.get("demo", {}).get("run", [])]
        self._figures = self._name_figures()
        self.targets = self._name_targets()
        try:
            self.board = Board(self.config, given.get("leaderboard") or {}, self._studies)
        except InputError as error:
            raise InputError(f"In the config, at leaderboard: {error}") from None
        self.require_data([])
        if "style" in self.config:
            from patrees.results.drawing.style import styled

            styled(self.config["style"])

    def require_data(self, targets: Collection[str]) -> None:
        studies = self.scope(targets, lambda name, tag: name).studies
        if layout.BOARD_TARGET in targets:
            studies += self.board.scope(lambda name, tag: name).studies
        for study in studies:
            with _about(plain_name(study.name)):
                for variant in study.variants:
                    validation.require_files(variant)

    def study(self, name: str) -> Study:
        if name not in self._studies:
            raise InputError(f"There is no study {name!r}. {suggest(name, self._studies)}")
        return self._studies[name]

    def study_or_entry(self, name: str) -> Study:
        """By the name that its files carry."""
        entries = {entry.name: entry for entry in self.board.entries.values()}
        return entries.get(name) or self.study(name)

    def scope(self, targets: Collection[str], facts_file: Callable[[str, str], str]) -> Scope:
        """What the named targets cover. `facts_file` gives a prepared table's facts."""
        named = [name for name in self.targets if name in targets] or ["all"]
        wanted = [self.targets[name] for name in named]
        listed = {study.name: study for target in wanted for study in target.studies}.values()
        demo = self.config.get("demo", {}) if named == ["demo"] else {}
        trials = demo.get("trials", {})
        own_chunks = "chunk_size" in demo and not self._has_own_chunk_size
        return Scope(
            studies=[study for study in listed if study.name not in self._skip],
            skipped=[study for study in listed if study.name in self._skip],
            audited={study.name for each in wanted if each.has_report for study in each.studies},
            config=self.config | ({"chunk_size": demo["chunk_size"]} if own_chunks else {}),
            default_trials=trials if isinstance(trials, dict) else {"default": trials},
            figures=self._figures,
            facts_file=facts_file,
        )

    def table_figure(self, study: Study) -> str:
        """Return the figure whose numbers a study's tables hold, which has any plug-ins."""
        own = [
            name
            for name, (its, part, _) in self._figures.items()
            if its is study and part == "main"
        ]
        return own[-1]

    def study_of(self, figure: str) -> Study:
        return self._figures[figure][0]

    def figure_settings(self, figure: str) -> Spec:
        study, part, _ = self._figures[figure]
        return (
            self._figures[figure].settings()
            | {"study": study.name, "part": part}
            | self.appearance()
        )

    def appearance(self) -> Spec:
        keys = {key: self.config.get(key) for key in ("style", "figure_width", "figure_titles")}
        keys["plugin_looks"] = {
            name: {key: value for key, value in plugin.items() if key != "function"}
            for name, plugin in self._plugins.items()
        }
        if keys["style"] and Path(keys["style"]).is_file():
            keys["style_version"] = content_digest(keys["style"])
        return keys

    def forgotten(self) -> list[str]:
        """A user's studies, if the config defines some but runs only the paper's."""
        if not all(study.get("paper") for study in self._run):
            return []
        listed = {study.name for study in self._demo} | set(catalogue.defaults()["studies"])
        return [
            name
            for name, study in self._studies.items()
            if not study.get("paper") and name not in listed
        ]

    def _name_targets(self) -> dict[str, Target]:
        targets = {
            "all": Target(self._run, True),
            "figures": Target([each for each in self._run if each.get("paper") != "check"], False),
            "demo": Target(self._demo, True),
        }
        for name, study in self._studies.items():
            if name not in RULES:
                targets.setdefault(name, Target([study], True))
        for name, (study, *_) in self._figures.items():
            if numbered := re.match(r"fig\d+(?=_|$)", name):
                targets.setdefault(numbered[0], Target([study], False))
        return targets

    def _name_figures(self) -> dict[str, StudyFigure]:
        figures: dict[str, StudyFigure] = {}
        shipped = catalogue.defaults()["studies"]
        for study in self._studies.values():
            for name, figure in figures_of(study, shipped.get(study.name, {})).items():
                # Some file systems do not tell upper case from lower.
                if name.lower() in map(str.lower, figures):
                    raise InputError(f"Two figures are named {name!r}. Rename a study.")
                figures[name] = figure
        return figures


def load_plan(config: Mapping[str, Any], asked: Callable[[str], bool]) -> Pipeline:
    """For the Snakefile: a bad config ends the run with one line, before any job starts."""
    try:
        plan = Pipeline(config)
        targets = list(filter(asked, [*plan.targets, layout.BOARD_TARGET]))
        plan.require_data(targets)
    except InputError as error:
        console.refuse(str(error))
    if layout.BOARD_TARGET in targets:
        targets += plan.board.entries
        for notice in plan.board.notices():
            console.warn(notice)
    if names := [name for name in plan.forgotten() if name not in targets]:
        console.warn(f"Not in `run`, and so not run: {listing(names)}.")
    return plan


def require_targets(asked: Collection[str], rules: Collection[str]) -> None:
    for name in asked:
        if name not in rules and re.fullmatch(r"[\w-]+", name) and not Path(name).exists():
            console.refuse(f"There is no target {name!r}. {suggest(name, rules)}")


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In the study {name!r}: {error}") from None
