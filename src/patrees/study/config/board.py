"""The leaderboard as a list of ordinary studies, one for the mean of each of its data sets."""

from collections.abc import Mapping

from patrees.core.errors import InputError, listing, suggest
from patrees.inputs.request import Request
from patrees.inputs.roles import SAMPLING
from patrees.study.config import catalogue, layout, validation
from patrees.study.config.settings import (
    DEFAULT_AGAINST,
    ENTRY_SUFFIX,
    EXPERIMENT_KEYS,
    READING_KEYS,
    ROWS_PER_LABEL,
    Spec,
    Study,
    first_of,
    plain_name,
    sources_of,
)
from patrees.study.data.predictors import training_count
from patrees.study.simulation.methods import study_method

_COMMON: Spec = {"alpha": 0.05, "population": "infinite", "protocols": ["pool", "fresh"]}
# The design's columns stay in the table, so that a predictor is fitted as in the study itself.
_KEPT = ("title", "data", *READING_KEYS, "outcome", "predictor", "features", "bounds", *SAMPLING)
_OTHER_QUESTIONS = ("formula", "group", "by", "q", "first", "total")


class Board:
    """`entries` has the study that stands for each data set. `given` has the keys of
    `leaderboard` that are the user's own. `left_out` has the reason for each study that the
    config alone rules out, and `changes` what the leaderboard sets aside of a study."""

    def __init__(self, config: Spec, given: Spec, studies: Mapping[str, Study]) -> None:
        shipped = catalogue.defaults()
        own = {key: value for key, value in config.get("leaderboard", {}).items() if key in given}
        self._own_features = given.get("features") or {}
        self._config, self._keys = config, shipped["leaderboard"] | own
        self._plugins: dict[str, str] = config.get("plugins", {})
        self.left_out: dict[str, str] = {}
        self.plugins_left_out: dict[str, str] = {}
        self.changes: dict[str, str] = {}
        self.entries: dict[str, Study] = {}
        self._against = study_method(
            self._keys.get("against", DEFAULT_AGAINST), self._plugins
        ).label
        self._methods = self._method_labels(with_plugins="methods" not in own)
        named = [*own.get("studies", []), *self._keys["features"].keys() - shipped["studies"]]
        for name in named:
            if name not in studies:
                raise InputError(f"There is no study {name!r}. {suggest(name, studies)}")
        joining = [name for name in config["run"] if not _is_papers_simulation(studies[name])]
        self._names = list(dict.fromkeys(own.get("studies") or self._keys["studies"] + joining))
        for name in self._names:
            try:
                self._enter(name, studies.get(name))
            except InputError as error:
                self.left_out[name] = str(error)
        self.evidence = [
            name
            for name in shipped["leaderboard"]["studies"]
            if name in self.entries and _is_catalogues(name, self.entries[name].settings)
        ]
        taken = {study.get("figure").lower() for study in studies.values()} | set(
            map(str.lower, studies)
        )
        self.figure = (
            f"_{layout.BOARD_TARGET}" if layout.BOARD_TARGET in taken else layout.BOARD_TARGET
        )

    def resolved(self, studies: list[str]) -> Spec:
        """Return its keys, with the lists that repeat it on these data sets."""
        features = {name: own for name, own in self._keys["features"].items() if name in studies}
        lists = {"studies": studies, "methods": self._methods, "features": features}
        return self._keys | lists | {"against": self._against}

    def notices(self) -> list[str]:
        """What a user should hear before the trials start."""
        skip = self._config.get("skip", [])
        notices = [
            f"The study {name!r} joins the leaderboard with changes. {text}"
            for name, text in self.changes.items()
            if name not in (*skip, *self.evidence)
        ]
        if layout.BOARD_TARGET in self._config["studies"]:
            notices.append(
                "The target 'leaderboard' ranks the methods. Your study of that name runs "
                "through `run`."
            )
        return notices

    def rank_settings(self, entries: list[Study]) -> Spec:
        skip = self._config.get("skip", [])
        return {
            "seed": self._config["seed"],
            "studies": {plain_name(entry.name): entry.settings for entry in entries},
            "changes": self.changes,
            "evidence": self.evidence,
            "untouched": [name for name in self._keys["untouched"] if name in self.evidence],
            "left_out": {name: why for name, why in self.left_out.items() if name not in skip},
            "plugins_left_out": self.plugins_left_out,
            "skipped": [name for name in self._names if name in skip],
            "figure": self.figure,
        }

    def _method_labels(self, *, with_plugins: bool) -> list[str]:
        methods = [study_method(label, self._plugins) for label in self._keys["methods"]]
        if with_plugins:
            for name in self._plugins:
                try:
                    methods.append(study_method(name, self._plugins))
                except InputError as error:
                    remedy = "List it with its options under `leaderboard.methods`."
                    self.plugins_left_out[name] = f"{error} {remedy}"
        for method in methods:
            method.require_support("mean")
        return list(dict.fromkeys([*(method.label for method in methods), self._against]))

    def _enter(self, name: str, study: Study | None) -> None:
        if study is None:
            raise InputError("The config removes that study.")
        first, *others = map(_as_mean, study.variants)
        if any(other != first for other in others):
            raise InputError(
                "Its variants differ in their table, prediction or features. Make a study of the "
                "one to rank."
            )
        settings = first | _COMMON | {"methods": self._methods, "n": sorted(set(self._keys["n"]))}
        settings |= {"max_rows": self._keys["max_rows"], "against": self._against}
        settings["draws_singly"] = True
        is_given = name in self._own_features or _is_catalogues(name, settings)
        if is_given and name in self._keys["features"]:
            settings["features"] = self._keys["features"][name]
        self.entries[name] = Study(name + ENTRY_SUFFIX, settings, study.seed, study.plugins)
        if changes := dict.fromkeys(text for each in study.variants for text in _changes(each)):
            self.changes[name] = " ".join(changes)


def obstacle(settings: Spec, facts: Spec) -> str:
    """Why a table turns out not to suit the leaderboard, if it does not."""
    rows = facts["rows"]
    if blanks := rows - facts["labelled"]:
        return f"Its true mean is unknown: {blanks:,} of its {rows:,} outcomes are blank."
    if "predictor" in settings:
        rows -= training_count(settings["predictor"], rows)
    if (rows := min(rows, settings["max_rows"])) < ROWS_PER_LABEL * settings["n"][0]:
        return (
            f"The smallest n, {settings['n'][0]:,}, is over a third of its {rows:,} rows. Add a "
            "smaller one to `leaderboard.n`."
        )
    return ""


def _as_mean(variant: Spec) -> Spec:
    if "generator" in variant:
        raise InputError("It is simulated, and the leaderboard is of tables.")
    if instead := validation.without_one_prediction(variant):
        raise InputError(
            f"The leaderboard needs one numeric prediction of the outcome, and it has {instead}."
        )
    if key := first_of(("weights", "stratum_size"), variant):
        raise InputError(f"With its `{key}`, the truth is not the mean of its rows.")
    if "label_probability" in variant:
        raise InputError("It has `label_probability`, but trials do their own labelling.")
    kept = {key: variant[key] for key in _KEPT if key in variant}
    if "predictor" not in variant:
        kept["prediction"] = Request.from_keys(variant).columns["prediction"]
    if "expected" in variant and _asks_for_the_mean(variant):
        kept["expected"] = variant["expected"]
    return kept


def _asks_for_the_mean(variant: Spec) -> bool:
    return variant.get("estimand", "mean") == "mean" and not variant.keys() & _OTHER_QUESTIONS


def _changes(variant: Spec) -> list[str]:
    changes = []
    if not _asks_for_the_mean(variant):
        changes.append(f"The mean of {variant['outcome']!r} stands in for its own question.")
    if design := [key for key in (*SAMPLING, "labelling", "shift") if key in variant]:
        changes.append(f"Rows are drawn singly and at random, without its {listing(design)}.")
    if "text" in variant:
        changes.append("Every method gets the same columns, and so not its 'text'.")
    if experiment := [key for key in EXPERIMENT_KEYS if key in variant]:
        changes.append(f"The table is taken as it is, without its {listing(experiment)}.")
    for key in ("alpha", "population"):
        if variant[key] != _COMMON[key]:
            changes.append(f"{key!r} is {_COMMON[key]}, and not its own {variant[key]}.")
    return changes


def _is_catalogues(name: str, study: Spec) -> bool:
    """Whether a study has the very files of the catalogue's study of its name."""
    return _hashes(study) == _hashes(catalogue.shipped_study(name))


def _hashes(study: Spec) -> list[str | None]:
    return [each["sha256"] if isinstance(each, dict) else None for each in sources_of(study)]


def _is_papers_simulation(study: Study) -> bool:
    return study.is_simulated and bool(study.get("paper"))
