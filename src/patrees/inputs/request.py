"""What was asked, in the one form that Python, the command line and a study all give it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from patrees.core.errors import InputError, listing, require_choice, suggest
from patrees.estimands.expression import Expression
from patrees.estimands.score import FAMILIES
from patrees.inputs.formula import Formula
from patrees.inputs.options import DEFAULTS, OPTIONS
from patrees.inputs.questions import PARTICULAR_KEYS, QUESTIONS, keys_of
from patrees.inputs.roles import COMBINABLE, LEARNT_FROM, PREDICTIONS, ROLES, SAMPLING, Role
from patrees.inputs.series import are_names, is_name
from patrees.methods.classical import labels_only_form
from patrees.methods.method import Method, Settings
from patrees.tables.names import fold

# The keys that only some methods can honour.
_METHOD_DEPENDENT = (
    "predictions",
    "text",
    "shrink",
    *SAMPLING,
    "predicted",
    "simultaneous",
    "shift: label",
    "shift: covariate",
)
# Two keys that do not go together, and the reason. `predicted` stands for a regression's.
_CLASHES = (
    ("stratum_size", "population: finite", "the table is then a sample of the strata"),
    ("shrink", "simultaneous", "shrunken intervals hold only on average"),
    ("shrink", "looks", "shrunken intervals hold only on average"),
    ("shift", "shrink", "shrunken intervals rest on random labels"),
    ("shift", "population: finite", "the rows that it asks about have no label"),
    ("shift", "strata", "with known chances of a label there is no shift to estimate"),
    ("shift", "label_probability", "with known chances of a label there is no shift to estimate"),
    ("shift", "text", "the two sets of rows are not compared by their text"),
    ("shift: label", "features", "only the predictions are used"),
    ("predicted", "features", "no model of the outcome is fitted"),
    ("predicted", "text", "no model of the outcome is fitted"),
)


@dataclass(frozen=True, eq=False)
class Request:
    """A question with its columns and options, checked as far as is possible without the table.

    Attributes
    ----------
    question
        A key of `QUESTIONS`.
    columns
        For each of the `ROLES` in use, what the user gave: names of columns, or their values.
    options
        For every one of the `OPTIONS`, the value that its check returned.
    term
        Which one of several results a study is about, if it says.
    asks_for_test
        Whether `null` or `alternative` was given.
    """

    KEYS: ClassVar = ("estimand", "term", *(key.name for key in (*ROLES, *OPTIONS)))

    question: str
    columns: Mapping[str, Any]
    options: Mapping[str, Any]
    term: object = None
    asks_for_test: bool = False

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> "Request":
        """Check a call's keywords, a command's flags or a study's keys. Only `KEYS` are read."""
        given = {key: keys[key] for key in cls.KEYS if key in keys and _is_set(keys[key])}
        given = _with_prediction_key_settled(given)
        question = keys.get("estimand") or _implied_question(given)
        require_choice("estimand", question, QUESTIONS)
        options = dict(DEFAULTS)
        for option in OPTIONS:
            if keys.get(option.name, option.default) is not option.default:
                options[option.name] = option.check(keys[option.name])
        _require_keys_of(question, given)

        columns = {role.name: given[role.name] for role in ROLES if role.name in given}
        if options["formula"]:
            columns = _with_roles_in_formula(columns, options["formula"])
        if options["expression"]:
            columns = _with_roles_in_expression(columns, options["expression"])
        in_use = set(given).difference(PREDICTIONS).union(columns)
        _check_together(question, in_use, options)
        asks_for_test = "null" in given or "alternative" in given
        request = cls(question, columns, options, keys.get("term"), asks_for_test)
        # A predictor will give a study its predictions.
        if not (request.has_predictions or request._known_anyway or keys.get("predictor")):
            options["method"] = _method_without_prediction(question, in_use, options)
        return request

    @property
    def method(self) -> Method:
        """The method that is to answer."""
        method: Method = self.options["method"]
        return method

    @property
    def formula(self) -> Formula | None:
        """The parsed formula of a regression, and None for any other question."""
        formula: Formula | None = self.options["formula"]
        return formula

    @property
    def has_predictions(self) -> bool:
        """Whether any column is predicted."""
        predicted = self.columns.get("predicted", {}).values()
        is_outcome_predicted = "prediction" in self.columns or "predictions" in self.columns
        return is_outcome_predicted or any(column is not None for column in predicted)

    @property
    def _known_anyway(self) -> str:
        """What the question itself knows of the unlabelled rows, in words."""
        expression, predicted = self.options["expression"], self.columns.get("predicted", {})
        if expression and len(expression.columns) > len(predicted):
            return "other columns"
        return QUESTIONS[self.question].helped_by

    @property
    def helped_by(self) -> str:
        """What there is beside the labels, in words. It is empty if they are all there is."""
        numbers = "features" if "features" in self.columns else self._known_anyway
        numbers = "predictions" if self.has_predictions else numbers
        if "text" not in self.columns:
            return numbers
        return f"{numbers} and the text" if numbers else "text"

    @property
    def variables(self) -> list[str]:
        """The columns that a formula or an expression uses, apart from the outcome."""
        if expression := self.options["expression"]:
            return [name for name in expression.columns if name != self.columns["outcome"]]
        return self.formula.covariates if self.formula else []

    @property
    def settings(self) -> Settings:
        """The level, the seed and the looks that the method works with.

        A one-sided bound is one end of the two-sided interval at twice its `alpha`.
        """
        alpha = self.options["alpha"]
        if self.options["alternative"] != "two-sided":
            alpha *= 2
        return Settings(alpha, self.options["seed"], self.options["looks"])

    def column_roles(
        self, lists_columns: Callable[[object], bool] = are_names
    ) -> dict[str, list[str]]:
        """Return the names of the columns to read from a file, by kind, as `read_table` takes them.

        In Python, a list for `by`, `cluster` or `strata` may hold values. `lists_columns` tells.
        """
        names: dict[str, list[str]] = {"numbers": [], "mixed": [], "groups": [], "others": []}
        for role in ROLES:
            given: Any = self.columns.get(role.name)
            is_list = (
                lists_columns(given) if role.name in COMBINABLE else role.many and are_names(given)
            )
            entries = given if is_list else [given]
            names[self._kind_of(role)] += [str(entry) for entry in entries if is_name(entry)]
        for name in self.variables:
            names[self._kind_of_variable(name)].append(name)
        # A variable's prediction is read as the variable is.
        for name, prediction in self.columns.get("predicted", {}).items():
            if is_name(prediction):
                names[self._kind_of_variable(name)].append(str(prediction))
        return names

    def labelled_columns(self) -> list[str]:
        """Return the names of the columns that only the labelled rows have."""
        names = self.columns.get("predicted") or [self.columns.get("outcome")]
        return [str(name) for name in names if is_name(name)]

    def _kind_of(self, role: Role) -> str:
        """Return how a role's columns are read. A categorical outcome makes groups of numbers."""
        is_outcome_or_prediction = role.name in ("outcome", *PREDICTIONS)
        if is_outcome_or_prediction and self.options["expression"]:
            return "others"
        if is_outcome_or_prediction and self.options["positive"] is not None:
            return "groups" if role.name == "outcome" else "mixed"
        if is_outcome_or_prediction and self.question == "ratings":
            return "mixed"
        if is_outcome_or_prediction and QUESTIONS[self.question].has_categories:
            # These may be predicted by a class, or by a score.
            takes_scores = "classified" in self.columns or self.options["shift"] == "label"
            return "others" if takes_scores and role.name != "outcome" else "groups"
        return role.kind

    def _kind_of_variable(self, name: str) -> str:
        if self.formula and name not in self.formula.covariates:
            return "numbers" if self.options["positive"] is None else "mixed"
        return "groups" if self.formula and name in self.formula.categories else "others"


def _is_set(value: object) -> bool:
    """Return whether a key has a value. An unused flag is None, False or an empty list."""
    is_empty = isinstance(value, list | dict) and not value
    return value is not None and value is not False and not is_empty


def _method_without_prediction(
    question: str, given: Collection[str], options: Mapping[str, Any]
) -> Method:
    """Return the method, if it can learn from the other columns, or its form for the labels."""
    method: Method = options["method"]
    if (shift := options["shift"]) and "features" not in given:
        needed = "a prediction or features" if shift == "covariate" else "a prediction"
        raise InputError(
            f"shift={shift!r} needs {needed}, by which to compare the two sets of rows."
        )
    if any(key in given for key in LEARNT_FROM):
        method.require_support(question, ["features alone"])
        return method
    if "shrink" in given:
        raise InputError("'shrink' concerns the errors of a prediction, so it needs one.")
    method.require_support(question, ["no prediction"])
    return labels_only_form(method)


def _implied_question(given: Collection[str]) -> str:
    """Return the first question that needs one of the given keys, or else the mean."""
    for name, question in QUESTIONS.items():
        if any(key in given for key in question.needs):
            return name
    return "mean"


def _require_keys_of(question: str, given: Collection[str]) -> None:
    """Refuse a key that belongs to other questions, and the lack of one that this one needs."""
    if misplaced := PARTICULAR_KEYS.intersection(given) - keys_of(question):
        key = min(misplaced)
        owners = " or ".join(repr(name) for name in QUESTIONS if key in keys_of(name))
        raise InputError(f"The key {key!r} goes with the estimand {owners}, not {question!r}.")
    if refused := [key for key in QUESTIONS[question].refuses if key in given]:
        raise InputError(f"{refused[0]!r} does not go with a {question}, which has no one outcome.")
    if missing := set(QUESTIONS[question].needs).difference(given):
        raise InputError(f"The estimand {question!r} needs the key {min(missing)!r}.")


def _with_prediction_key_settled(given: Mapping[str, Any]) -> dict[str, Any]:
    """Put the predictions under the key that fits their form, whichever key they came under.

    That is `predicted` for a mapping from variables, `predictions` for several columns, and
    `prediction` for one.
    """
    used_keys = [key for key in PREDICTIONS if key in given]
    if len(used_keys) > 1:
        raise InputError(f"Give only one of {listing(used_keys)}.")
    settled = dict(given)
    for key in used_keys:
        value = settled.pop(key)
        # Under `prediction`, a list of numbers or with repeats holds a value for each row.
        lists_columns = are_names(value) and (key == "predictions" or _are_distinct_text(value))
        if isinstance(value, Mapping):
            settled["predicted"] = value
        elif lists_columns and len(names := list(dict.fromkeys(value))) > 1:
            settled["predictions"] = names
        elif isinstance(value, pd.DataFrame) and value.shape[1] > 1:
            settled["predictions"] = value
        else:
            settled["prediction"] = value[0] if lists_columns else value
    return settled


def _are_distinct_text(values: Collection[object]) -> bool:
    """Return whether every value is text, and none is repeated."""
    return all(isinstance(value, str) for value in values) and len(set(values)) == len(values)


def _with_roles_in_formula(columns: dict[str, Any], formula: Formula) -> dict[str, Any]:
    """Add the formula's outcome. If it alone is predicted, that is an ordinary `prediction`."""
    columns = {"outcome": formula.outcome} | columns
    if fold(columns["outcome"]) != fold(formula.outcome):
        raise InputError(f"The formula's left side must be the outcome, {columns['outcome']!r}.")
    given = {name: each for name, each in columns.pop("predicted", {}).items() if each is not None}
    predicted = _by_variable(given, [formula.outcome, *formula.covariates], "formula")
    if list(predicted) == [formula.outcome]:
        return columns | {"prediction": predicted[formula.outcome]}
    return columns | {"predicted": predicted} if predicted else columns


def _with_roles_in_expression(columns: dict[str, Any], expression: Expression) -> dict[str, Any]:
    """Add a statistic's outcome, which is its first column with labels."""
    predicted = _by_variable(columns.get("predicted", {}), expression.columns, "expression")
    first = next(iter(predicted or expression.columns))
    columns = {"outcome": first} | columns
    if columns["outcome"] != first:
        raise InputError("'outcome' does not go with a statistic: `predicted` names its columns.")
    return columns | {"predicted": predicted} if predicted else columns


def _by_variable(predicted: Mapping[Any, Any], names: list[str], owner: str) -> dict[str, Any]:
    """Return the predictions under the `names` by which their `owner` knows the variables."""
    by_spelling, found = {fold(name): name for name in names}, {}
    for name, column in predicted.items():
        if fold(name) not in by_spelling:
            hint = suggest(name, names)
            raise InputError(f"The {owner} has no variable {name!r} to predict. {hint}")
        found[str(name) if str(name) in names else by_spelling[fold(name)]] = column
    return found


def _check_together(question: str, given: Collection[str], options: Mapping[str, Any]) -> None:
    """Refuse keys that contradict each other, and any that the method cannot honour."""
    method, q = options["method"], options["q"]
    has_several = QUESTIONS[question].has_several or "by" in given or isinstance(q, tuple)
    for key in ("term", "simultaneous"):
        if key in given and not has_several:
            raise InputError(f"{key!r} goes with several results, and this {question} has one.")
    if "shrink" in given and "by" not in given:
        raise InputError("'shrink' pools groups, so it needs 'by'.")
    if QUESTIONS[question].has_categories and "bounds" in given:
        raise InputError(f"'bounds' does not go with {question}, whose outcome is a category.")
    if "stratum_size" in given and "strata" not in given:
        raise InputError(
            "'stratum_size' needs 'strata', the column that says which each row is in."
        )
    if options["positive"] is not None and question in ("ratings", "statistic"):
        raise InputError(f"'positive' does not go with {question!r}, which has no one class.")
    if options["shift"] == "label" and question not in ("mean", "shares"):
        raise InputError(
            f"shift='label' goes with a proportion or with shares, not with {question!r}."
        )
    keys = {*given, *(f"{name}: {options[name]}" for name in ("population", "shift"))}
    if options["expression"]:  # every method of means takes a statistic's predictions
        keys.discard("predicted")
    for first, second, why in _CLASHES:
        if first in keys and second in keys:
            raise InputError(f"{first!r} does not go with {second!r}: {why}.")
    estimand = FAMILIES[options["family"]].name if options["formula"] else question
    in_use = [key for key in _METHOD_DEPENDENT if key in keys]
    if options["population"] == "finite":
        in_use.append("finite")
    method.require_support(estimand, in_use)
