"""What was asked, in the one form that Python, the command line and a study all give it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from patrees.core.errors import InputError, joined, listing, suggest
from patrees.estimands.score import FAMILIES
from patrees.inputs.formula import Formula
from patrees.inputs.options import OPTIONS
from patrees.inputs.questions import PARTICULAR_KEYS, QUESTIONS, keys_of
from patrees.inputs.roles import COMBINABLE, PREDICTIONS, ROLES, SAMPLING
from patrees.inputs.series import are_names, is_name
from patrees.methods.classical import labels_only_form
from patrees.methods.method import Method, Settings, require_choice
from patrees.tables.names import fold

# The keys that only some methods can honour.
_METHOD_DEPENDENT = ("predictions", "shrink", *SAMPLING, "predicted", "simultaneous")
_CLASHES = (
    ("shrink", "simultaneous", "shrunken intervals hold only on average"),
    ("predicted", "features", "no model of the outcome is fitted"),
)


@dataclass(frozen=True, eq=False)
class Request:
    """`columns` holds a name or the values for each role in use. `options` are checked."""

    KEYS: ClassVar = ("estimand", "term", *(each.name for each in (*ROLES, *OPTIONS)))

    question: str
    columns: Mapping[str, Any]
    options: Mapping[str, Any]
    term: str | None = None

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> "Request":
        """Keys other than `KEYS` are someone else's."""
        given = _sorted_predictions({key: keys[key] for key in cls.KEYS if _is_set(keys.get(key))})
        implied = (name for name, each in QUESTIONS.items() if given.keys() & each.needs)
        question = keys.get("estimand") or next(implied, "mean")
        require_choice("estimand", question, QUESTIONS)
        options = {each.name: each.check(keys.get(each.name, each.default)) for each in OPTIONS}
        for key in sorted(given.keys() & PARTICULAR_KEYS - keys_of(question)):
            owners = " or ".join(repr(name) for name in QUESTIONS if key in keys_of(name))
            raise InputError(f"The key {key!r} goes with the estimand {owners}, not {question!r}.")
        for key in sorted(set(QUESTIONS[question].needs) - given.keys()):
            raise InputError(f"The estimand {question!r} needs the key {key!r}.")

        columns = {role.name: given[role.name] for role in ROLES if role.name in given}
        if formula := options["formula"]:
            outcome = columns.setdefault("outcome", formula.outcome)
            if fold(outcome) != fold(formula.outcome):
                raise InputError(f"The formula's left side must be the outcome, {outcome!r}.")
            columns |= _by_variable(columns.pop("predicted", {}), formula)
        given = {key: None for key in given if key not in PREDICTIONS} | columns
        _check_together(question, given, options)
        # A predictor will give a study its predictions.
        if not (columns.keys() & PREDICTIONS or keys.get("predictor")):
            for key in sorted(given.keys() & {"features", "shrink"}):
                raise InputError(f"{key!r} concerns the errors of a prediction, so it needs one.")
            options["method"].require_support(question, ["no prediction"])
            options["method"] = labels_only_form(options["method"])
        term = keys.get("term")
        term = tuple(term) if isinstance(term, list) else term
        return cls(question, columns, options, None if term is None else joined(term))

    @property
    def method(self) -> Method:
        method: Method = self.options["method"]
        return method

    @property
    def formula(self) -> Formula | None:
        formula: Formula | None = self.options["formula"]
        return formula

    @property
    def has_predictions(self) -> bool:
        return bool(self.columns.keys() & PREDICTIONS)

    @property
    def settings(self) -> Settings:
        """A one-sided bound is one end of the two-sided interval at twice its `alpha`."""
        sides = 1 if self.options["alternative"] == "two-sided" else 2
        return Settings(sides * self.options["alpha"], self.options["seed"])

    def column_roles(self, lists_columns: Callable[[Any], bool] = are_names) -> dict[str, Any]:
        """The names of the columns to read from a file, as `read_table` takes them.

        In Python, a list for `by`, `cluster` or `strata` may hold values. `lists_columns` tells.
        """
        names: dict[str, Any] = {"numbers": [], "labels": [], "others": []}
        for role in ROLES:
            given: Any = self.columns.get(role.name)
            is_list = role.many and are_names(given)
            is_list |= role.name in COMBINABLE and lists_columns(given)
            parts = given if is_list else [given]
            is_text = QUESTIONS[self.question].has_categories and role.name in (
                "outcome",
                *PREDICTIONS,
            )
            names["labels" if is_text else role.kind] += [str(p) for p in parts if is_name(p)]
        if formula := self.formula:
            kinds = {
                n: "labels" if n in formula.categories else "others" for n in formula.covariates
            }
            for name, kind in kinds.items():
                names[kind].append(name)
            for name, column in self.columns.get("predicted", {}).items():
                names[kinds.get(name, "numbers")] += [str(column)] * is_name(column)
        return names

    def labelled_columns(self) -> list[str]:
        """The names of those that only the labelled rows have."""
        names = self.columns.get("predicted") or [self.columns.get("outcome")]
        return [str(name) for name in names if is_name(name)]


def _is_set(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, list) and not value)


def _sorted_predictions(given: dict[str, Any]) -> dict[str, Any]:
    """`prediction` may stand for either of the other two keys."""
    if len(named := [key for key in PREDICTIONS if key in given]) > 1:
        raise InputError(f"Give only one of {listing(named)}.")
    for key in named:
        value = given.pop(key)
        is_list = are_names(value) and (key == "predictions" or _are_distinct_text(value))
        if isinstance(value, Mapping):
            given["predicted"] = value
        elif is_list and len(names := list(dict.fromkeys(value))) > 1:
            given["predictions"] = names
        elif isinstance(value, pd.DataFrame) and value.shape[1] > 1:
            given["predictions"] = value
        else:
            given["prediction"] = value[0] if is_list else value
    return given


def _are_distinct_text(values: Any) -> bool:
    return all(isinstance(each, str) for each in values) and len(set(values)) == len(values)


def _by_variable(predicted: Mapping[Any, Any], formula: Formula) -> dict[str, Any]:
    variables = {fold(name): name for name in (formula.outcome, *formula.covariates)}
    for name in predicted:
        if fold(name) not in variables:
            hint = suggest(name, variables.values())
            raise InputError(f"The formula has no variable {name!r} to predict. {hint}")
    found = {variables[fold(name)]: column for name, column in predicted.items()}
    if list(found) == [formula.outcome]:
        return {"prediction": found[formula.outcome]}
    return {"predicted": found} if found else {}


def _check_together(question: str, given: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    method, q = options["method"], options["q"]
    has_several = QUESTIONS[question].has_several or "by" in given or isinstance(q, tuple)
    for key in ("term", "simultaneous"):
        if key in given and not has_several:
            raise InputError(f"{key!r} goes with several results, and this {question} has one.")
    if "shrink" in given and "by" not in given:
        raise InputError("'shrink' pools groups, so it needs 'by'.")
    if QUESTIONS[question].has_categories and "bounds" in given:
        raise InputError(f"'bounds' does not go with {question}, whose outcome is a category.")
    for first, second, why in _CLASHES:
        if first in given and second in given:
            raise InputError(f"{first!r} does not go with {second!r}: {why}.")
    estimand = FAMILIES[options["family"]].name if options["formula"] else question
    in_use = [key for key in _METHOD_DEPENDENT if key in given]
    in_use += ["finite"] if options["population"] == "finite" else []
    method.require_support(estimand, in_use)
