"""One study's settings, and the slice of them on which each stage depends."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from patrees.paper.protocols import AMPLE, DEFAULT_TRIALS
from patrees.tables.folders import table_digest

if TYPE_CHECKING:
    from patrees.methods.method import Method

_LARGE_TABLE_ROWS, _LARGE_TABLE_TRIALS = 250_000, 250
# A study gets those of them that support it.
DEFAULT_METHOD = "auto"
DEFAULT_METHODS = ["classical", "ppi++", "part(depth=2, interval=full)", DEFAULT_METHOD]
PREDICTION_KEYS = ("prediction", "predictions", "predicted", "predictor")
# The default sizes leave at least two thirds of a table unlabelled.
ROWS_PER_LABEL = 3
# It ends the name of a study that stands for another on the leaderboard. No user's name has it.
ENTRY_SUFFIX = "@leaderboard"
PREDICTED_COLUMN = "(prediction)"
READING_KEYS: tuple[str, ...] = (
    "sheet",
    "decimal",
    "separator",
    "encoding",
    "rename",
    "id",
    "labels_from",
)
# These two are options of a question too, but only the stage that reads the table is given them.
RECODING_KEYS = ("positive", "missing")
READING_KEYS += RECODING_KEYS
# These change what a trial draws, and nothing about the table or its true value.
EXPERIMENT_KEYS = ("unlabelled_rows", "prediction_noise", "prediction_bias", "selection")
# These say how the trials of several methods are compared and shown.
COMPARISON_KEYS = ("x", "measures", "against")
# Ratios refer to this method, where it is run and no other is named.
DEFAULT_AGAINST = "ppi++"
# These change an interval, but nothing about the table.
_INTERVAL_KEYS = ("alpha", "population")

Spec = dict[str, Any]


def digest(settings: object) -> str:
    """Return a short name that changes with any of these settings."""
    return hashlib.sha256(json.dumps(settings, default=repr).encode()).hexdigest()[:16]


def default_trials(rows: int) -> int:
    """Return the count of trials on a table of this length, if a study does not say."""
    return _LARGE_TABLE_TRIALS if rows > _LARGE_TABLE_ROWS else DEFAULT_TRIALS


def variants_of(study: Spec) -> list[Spec]:
    """Each variant's whole settings, with its label under `variant`. Without a sweep, one."""
    shared = {key: value for key, value in study.items() if key != "variants"}
    return [{"variant": ""} | shared | own for own in study.get("variants", [{}])]


def sources_of(variant: Spec) -> list[str | Spec]:
    """The paths and the downloads that a table is made from. A file of labels comes last."""
    data = variant.get("data", {})
    own = [data] if isinstance(data, str) or "url" in data else data.get("files", [])
    return [*own, *_only(variant, "labels_from").values()]


def has_categories(variant: Spec) -> bool:
    """Whether the outcome and its prediction are categories, and not numbers."""
    from patrees.inputs.questions import QUESTIONS

    implied = "metrics" if "classified" in variant else "mean"
    return QUESTIONS[variant.get("estimand", implied)].has_categories


def for_method(variant: Spec, method: "Method") -> Spec:
    """Return the keys of one method's request.

    A method that cannot learn from the text, or from features alone, runs without them, so that a
    study can compare it with one that does.
    """
    unread = [] if "text" in method.supports else ["text"]
    if not (
        variant.keys() & {*PREDICTION_KEYS, "classified"} or "features alone" in method.supports
    ):
        unread.append("features")
    return {key: variant[key] for key in variant if key not in unread} | {"method": method}


def has_labels_alone(variant: Spec) -> bool:
    """Whether nothing is known of the unlabelled rows that a method could use."""
    from patrees.inputs.request import Request

    return "predictor" not in variant and not Request.from_keys(variant).helped_by


def first_of(keys: Iterable[str], study: Mapping[str, Any]) -> str | None:
    """Return the first of these keys that a study has, if it has any."""
    return next((key for key in keys if key in study), None)


def columns_of(variant: Spec, role: str) -> list[str]:
    """The columns that a key such as `cluster` names: none, one or several."""
    names = variant.get(role, [])
    return [names] if isinstance(names, str) else list(names)


def has_own_generator(variant: Spec) -> bool:
    """Whether a user's function draws its tables. A built-in generator has a plain name."""
    return "generator" in variant and not variant["generator"]["name"].isidentifier()


def plain_name(study: str) -> str:
    return study.removesuffix(ENTRY_SUFFIX)


def name_in(label: str) -> str:
    return label.partition("(")[0].strip()


@dataclass(frozen=True)
class Study:
    """`settings` have been checked, and their defaults filled in.

    Variants share a stage's job unless they differ in its slice. A `tag` tells such jobs' files
    apart, and is empty where one job serves all.
    """

    name: str
    settings: Spec
    seed: int
    plugins: Mapping[str, str] = field(default_factory=dict)

    def get(self, key: str) -> Any:
        return self.settings.get(key)

    @cached_property
    def variants(self) -> list[Spec]:
        return variants_of(self.settings)

    @property
    def is_simulated(self) -> bool:
        return "generator" in self.variants[0]

    @cached_property
    def prepared_tags(self) -> list[str]:
        """One for each variant, as are the next."""
        return [] if self.is_simulated else self._tags(self._preparation)

    @cached_property
    def table_tags(self) -> list[str]:
        return [] if self.is_simulated else self._tags(self._table)

    def prepared_variant(self, tag: str) -> Spec:
        return self.variants[self.prepared_tags.index(tag)]

    def download_settings(self, file: str) -> Spec:
        sources = (source for each in self.variants for source in sources_of(each))
        named = next(each for each in sources if isinstance(each, dict) and each["file"] == file)
        return {"study": self.name, **named}

    def prepare_settings(self, tag: str = "") -> Spec:
        variant = self.prepared_variant(tag)
        paths = [source for source in sources_of(variant) if isinstance(source, str)]
        return self._preparation(variant) | {"versions": list(map(table_digest, paths))}

    def predict_settings(self, tag: str = "") -> Spec:
        return self._prediction(self.variants[self.table_tags.index(tag)])

    def trial_settings(self, part: str, start: int, stop: int) -> Spec:
        """For each variant, the trials from `start` to `stop` of the `main` part or the `audit`."""
        variants = []
        for variant in self.variants:
            grid = _grid(variant, part)
            plugins = self._plugins(label for block in grid for label in block["methods"])
            trials = {"start": start, "stop": stop, "grid": grid}
            variants.append(self._inference(variant) | plugins | trials)
        return {"study": self.name, "variants": variants}

    def estimate_settings(self) -> Spec:
        keys = ("variant", "methods", *COMPARISON_KEYS)
        own = [self._inference(each) | _only(each, *keys) for each in self.variants]
        method_labels = [label for each in own for label in each["methods"]]
        return {"study": self.name, "variants": own} | self._plugins(method_labels)

    def description_settings(self) -> Spec:
        own = [
            self._inference(each) | _only(each, "variant", "generator", "n", "predictor")
            for each in self.variants
        ]
        return {"study": self.name, "variants": own}

    def summary_settings(self) -> Spec:
        keys = ("variant", "methods", "against", "audit", *_INTERVAL_KEYS)
        own = [_only(each, *keys) for each in self.variants]
        return {"study": self.name, "seed": self.seed, "variants": own}

    def _tags(self, slice_of: Callable[[Spec], Any]) -> list[str]:
        tags = [f".{digest(slice_of(each))}" for each in self.variants]
        return tags if len(set(tags)) > 1 else [""] * len(tags)

    def _preparation(self, variant: Spec) -> Spec:
        spec = self._question(variant)
        spec |= _only(variant, "data", *READING_KEYS, "expected")
        if "selection" in variant:
            spec["selected_by"] = variant["selection"]["column"]
        if "predictor" in variant:
            spec["predictor_features"] = _predictor_features(variant)
        return spec | {"needs_truth": "audit" in variant}

    def _prediction(self, variant: Spec) -> Spec:
        from patrees.inputs.roles import SAMPLING

        inputs = {"features": _predictor_features(variant)} | _only(variant, *SAMPLING)
        inputs |= _only(variant, "text")
        if has_categories(variant):
            inputs["categories"] = True
        return {"study": self.name} | _only(variant, "outcome") | variant["predictor"] | inputs

    def _table(self, variant: Spec) -> list[Any]:
        return [self._preparation(variant), variant.get("predictor")]

    def _question(self, variant: Spec) -> Spec:
        # Every job imports this module, and most need no estimator.
        from patrees.inputs.request import Request

        later = (key for key in Request.KEYS if key not in (*_INTERVAL_KEYS, *RECODING_KEYS))
        spec = _only(variant, *later)
        predicted = {"prediction": PREDICTED_COLUMN} if "predictor" in variant else {}
        return {"study": self.name} | spec | predicted

    def _inference(self, variant: Spec) -> Spec:
        from patrees.inputs.roles import SAMPLING

        if variant.get("draws_singly"):
            variant = {key: value for key, value in variant.items() if key not in SAMPLING}
        own = _only(variant, *_INTERVAL_KEYS, *EXPERIMENT_KEYS, "labelling", "max_rows")
        takes_columns = "generator" not in variant or has_own_generator(variant)
        if takes_columns and has_labels_alone(variant):
            own["labels_only"] = True
        return self._question(variant) | own | {"seed": self.seed}

    def _plugins(self, method_labels: Iterable[str]) -> Spec:
        names = {name for label in method_labels for name in (label, name_in(label))}
        used = {name: reference for name, reference in self.plugins.items() if name in names}
        return {"plugins": used} if used else {}


def _grid(variant: Spec, part: str) -> list[Spec]:
    """Return the sizes and the methods that a part of the study tries under each protocol."""
    return [
        _only(variant, "variant", "generator")
        | {"protocol": protocol, "n": _sizes(variant, part, protocol), "methods": methods}
        for protocol, methods in _wanted(variant, part).items()
        if methods
    ]


def _wanted(variant: Spec, part: str) -> dict[str, list[str]]:
    """Methods by protocol. The audit leaves out what the main part has tried on the same draws."""
    method_labels: list[str] = variant["methods"]
    main = dict.fromkeys(variant["protocols"], method_labels)
    if part == "main":
        return main
    audit = variant["audit"]
    methods = list(dict.fromkeys(method_labels + audit.get("methods", [])))
    # The extra rows serve to judge the paper, so only its own methods take the time for them.
    papers = [label for label in methods if label == "ppi++" or "interval=paper" in label]
    return {
        protocol: [
            label
            for label in (papers if protocol == AMPLE else methods)
            if label not in main.get(protocol, [])
        ]
        for protocol in audit.get("protocols", variant["protocols"])
    }


def _sizes(variant: Spec, part: str, protocol: str) -> list[int] | None:
    """To save time, an audit's long draws are at every second `n`, counted from the largest."""
    sizes: list[int] | None = variant.get("n")
    return sorted(sizes[::-2]) if sizes and part == "audit" and protocol == AMPLE else sizes


def _predictor_features(variant: Spec) -> list[str] | None:
    """None stands for every column but the outcome and the design's."""
    return variant["predictor"].get("features") or variant.get("features") or None


def _only(settings: Spec, *keys: str) -> Spec:
    return {key: settings[key] for key in keys if key in settings}
