"""What one command asks for: some studies, the leaderboard, or both."""

from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

from patrees.core.errors import InputError
from patrees.files import content_digest
from patrees.study.config import layout
from patrees.study.config.plan import Pipeline
from patrees.study.config.scope import Scope
from patrees.study.config.settings import ENTRY_SUFFIX, Spec, plain_name, sources_of
from patrees.study.runtime.fingerprint import entry_digest, estimators_digest

# An archive's config has these keys, and spells out the defaults of those of a study.
_ARCHIVED_KEYS = (
    "seed",
    "trials",
    "chunk_size",
    "plugins",
    "style",
    "figure_width",
    "figure_titles",
)
_RESOLVED_KEYS = ("methods", "protocols", "alpha", "population")


class Command:
    """The studies that a command covers, and the settings of the stages that join them.

    `is_asked` says whether a target is on the command line, and `facts_file` gives the file with a
    prepared table's facts. The report covers the studies, unless the command asks for it only
    through the leaderboard.
    """

    def __init__(
        self, plan: Pipeline, is_asked: Callable[[str], bool], facts_file: Callable[[str, str], str]
    ) -> None:
        self.plan, self._facts_file = plan, facts_file
        self._targets = list(filter(is_asked, plan.targets))
        self.ranks = is_asked(layout.BOARD_TARGET) or is_asked(layout.LEADERBOARD)
        asks_for_report = any(plan.targets[name].has_report for name in self._targets)
        archives = is_asked(layout.ARCHIVE_TARGET) or is_asked(layout.ARCHIVE)
        self.reports_studies = asks_for_report or archives or not is_asked(layout.BOARD_TARGET)

    def scope(self, targets: Collection[str] = ()) -> Scope:
        """Return what these targets cover, or by default the command's own."""
        return self.plan.scope(targets or self._targets, self._facts_file)

    def board(self) -> Scope:
        """Return the leaderboard's data sets."""
        return self.plan.board.scope(self._facts_file)

    def rank_settings(self, missing: Spec | None = None) -> Spec:
        """Return the settings of the ranking, which leaves out the `missing` data sets."""
        finished = self.board().without([name + ENTRY_SUFFIX for name in missing or {}])
        about_this_run = {"missing": missing or {}, "digests": self._digests()}
        return self.plan.board.rank_settings(finished) | self.plan.appearance() | about_this_run

    def report_settings(self, missing: Spec | None = None) -> Spec:
        """Return the settings of the report, which only names the `missing` studies."""
        settings = {"seed": self.plan.config["seed"], "estimators": estimators_digest()}
        if self.reports_studies:
            settings |= self.scope().without(missing or {}).report_settings()
            settings["plugin_looks"] = self.plan.appearance()["plugin_looks"]
            settings["missing"] = missing or {}
        if self.ranks:
            settings["leaderboard"] = {"digests": self._digests()}
        elif Path(layout.LEADERBOARD).exists():
            # It is no input, or every report would wait for it.
            version = content_digest(layout.LEADERBOARD)
            settings["leaderboard"] = {"digests": self._digests(), "version": version}
        return settings

    def archive_settings(self) -> Spec:
        """Return the config that repeats this command, and the files whose hashes it lists."""
        scope, given = self.scope(), self.plan.as_given
        board = self.board().studies if self.ranks else []
        studies = {}
        for study in scope.studies:
            defaults = {key: study.get(key) for key in _RESOLVED_KEYS if study.get(key) is not None}
            resolved = defaults | {"trials": scope.trials(study)}
            if study.name not in scope.audited and study.get("audit"):
                resolved["audit"] = None
            studies[study.name] = given["studies"][study.name] | resolved
        ranked = [plain_name(entry.name) for entry in board]
        config = {key: given[key] for key in _ARCHIVED_KEYS if given.get(key) is not None}
        config |= {
            "run": list(studies),
            "studies": {name: given["studies"][name] for name in ranked} | studies,
        }
        if self.ranks:
            config["leaderboard"] = self.plan.board.resolved(ranked)
        tables = [
            [plain_name(study.name), file, sources_of(variant)]
            for study in [*scope.studies, *board]
            for file, variant in zip(layout.facts_files(study), study.variants, strict=False)
        ]
        return {"config": config, "tables": tables, "estimators": estimators_digest()}

    def _digests(self) -> dict[str, str]:
        """Return the hashes by which the report tells that a leaderboard is out of date."""
        digests = {}
        for name, entry in self.plan.board.entries.items():
            # Only a command that runs a study needs its files to exist.
            with suppress(InputError, OSError):
                digests[name] = entry_digest(entry)
        return digests
