"""The checked config: which studies exist, which are to run, and what their figures are called."""

import os
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from patrees._errors import InputError, listing, suggest
from patrees.study import schema, validation
from patrees.study.scope import AUDIT_PREFIX, Scope
from patrees.study.settings import Spec, Study


class Plan:
    def __init__(self, config: Mapping[str, Any], workflow_root: str | os.PathLike[str]) -> None:
        form = Path(workflow_root, "workflow", "schemas", "config.schema.yaml")
        self.config = schema.checked(config, yaml.safe_load(form.read_text(encoding="utf-8")))
        self.mirror: str = self.config.get("mirror") or os.environ.get("PATREES_MIRROR", "")
        self._studies: dict[str, Study] = {}
        for name, given in self.config["studies"].items():
            with _about(name):
                self._studies[name] = Study(
                    name, validation.completed(name, given), self.config["seed"]
                )
        self._skip = [self.study(name).name for name in self.config.get("skip", []) if name]
        self._run = [self.study(name) for name in dict.fromkeys(self.config["run"])]
        self._demo = [self.study(name) for name in self.config.get("demo", {}).get("run", [])]
        for study in self._run:
            if study.name not in self._skip:
                with _about(study.name):
                    validation.require_data_file(study.settings)
        self._figures = self._name_figures()

    def study(self, name: str) -> Study:
        if name not in self._studies:
            raise InputError(f"There is no study {name!r}. {suggest(name, self._studies)}")
        return self._studies[name]

    def scope(self, targets: Collection[str], facts_file: Callable[[str], str]) -> Scope:
        """What the named targets cover. `facts_file` gives a prepared table's facts."""
        named = set(targets) & {"all", "figures", "demo"} or {"all"}
        listed = self._demo if named == {"demo"} else self._run + self._demo * ("demo" in named)
        if "all" not in named:
            listed = [study for study in listed if study.get("paper") != "check"]
        listed = list({study.name: study for study in listed}.values())
        return Scope(
            studies=[study for study in listed if study.name not in self._skip],
            skipped=[study for study in listed if study.name in self._skip],
            audited="all" in named,
            config=self.config,
            default_trials=self.config["demo"].get("trials") if named == {"demo"} else None,
            figures=self._figures,
            facts_file=facts_file,
        )

    def figure_settings(self, figure: str) -> Spec:
        study, part = self._figures[figure]
        shown = {key: study.get(key) for key in ("title", "unit", "plot", "alpha", "outcome")}
        return shown | {"study": study.name, "part": part, "protocol": study.get("protocols")[0]}

    def forgotten(self) -> list[str]:
        """A user's studies, if the config defines some but runs only the paper's."""
        if not all(study.get("paper") for study in self._run):
            return []
        listed = {study.name for study in self._demo}
        return [
            name
            for name, study in self._studies.items()
            if not study.get("paper") and name not in listed
        ]

    def _name_figures(self) -> dict[str, tuple[Study, str]]:
        figures: dict[str, tuple[Study, str]] = {}
        for study in self._studies.values():
            names = {"main": study.get("figure"), "audit": AUDIT_PREFIX + study.name}
            for part in ("main", "audit") if study.get("audit") else ("main",):
                # Some file systems do not tell upper case from lower.
                if names[part].lower() in map(str.lower, figures):
                    raise InputError(f"Two figures are named {names[part]!r}. Rename a study.")
                figures[names[part]] = study, part
        return figures


def load_plan(config: Mapping[str, Any], workflow_root: str) -> Plan:
    """For the Snakefile: a bad config ends the run with one line, before any job starts."""
    try:
        plan = Plan(config, workflow_root)
    except InputError as error:
        print(f"patrees: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    if names := plan.forgotten():
        print(f"patrees: Not in `run`, and so not run: {listing(names)}.", file=sys.stderr)
    return plan


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In the study {name!r}: {error}") from None
