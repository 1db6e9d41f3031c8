"""The pinned cases of every question and design, and the script that records their numbers.

The numbers of `auto`, `reppi` and `cross-ppi` may improve with their learner. After a change that
is meant to move them, this rewrites theirs, in learned.json, and no others:

    python tests/promises/questions.py learned

Every other method keeps its numbers, in fixed.json. Record those from a release only:

    PYTHONPATH=<the released commit>/src python tests/promises/questions.py fixed

Some cases follow NumPy's random streams: trees, folds, resamples, joint intervals and `choose`.
"""

import argparse
import itertools
import random
import re
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import patrees

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parents[1])

from promises import pins
from promises.survey import AWKWARD_DESIGNS, DESIGNS, OUTCOMES

AMOUNTS, EVENTS = ["score", "income", "rating", "count"], ["event", "verdict"]
BOUNDS = {"income": (0, None), "rating": (1, 5), "rare": (0, 1), "count": (0, 40)}
FEATURES = [None, ["w", "topic"], ["gappy", "x"]]
HYPOTHESES = [
    {},
    {"null": 0.4, "alpha": 0.2},
    {"alternative": "less", "null": 1.5},
    {"alternative": "greater", "alpha": 0.01},
]
JOINT = {"simultaneous": True}


class Question(NamedTuple):
    """`{y}` in a formula stands for the outcome. `predicted` names the predicted covariates."""

    function: str
    outcomes: list
    keywords: dict
    predicted: tuple = ()


def regression(terms, outcomes, predicted=(), **keywords):
    return Question("regression", outcomes, {"formula": f"{{y}} ~ {terms}"} | keywords, predicted)


QUESTIONS = {
    "mean": Question("mean", OUTCOMES, {}),
    "by": Question("mean", OUTCOMES, {"by": "site"}),
    "ranks": Question("mean", OUTCOMES, {"by": "system"} | JOINT),
    "difference": Question("difference", OUTCOMES, {"group": "g"}),
    "differences": Question("difference", OUTCOMES, {"group": "system", "baseline": "new"} | JOINT),
    "shares": Question("shares", ["kind"], {}),
    # Shares add up to 1, so the root of their correlation holds rounding noise of 1e-8, and so do
    # simulated ends. At this alpha the ends are Bonferroni's, and only the p-values are simulated.
    "joint-shares": Question("shares", ["kind"], {"alpha": 0.004, "null": 0.33} | JOINT),
    "median": Question("quantile", AMOUNTS, {}),
    "quantiles": Question("quantile", AMOUNTS, {"q": [0.2, 0.9]} | JOINT),
    "quantile-by": Question("quantile", AMOUNTS, {"q": 0.75, "by": "g"}),
    "odds-ratio": Question("odds_ratio", EVENTS, {"group": "g"}),
    "linear": regression("x + g", OUTCOMES),
    "joint-linear": regression("x", AMOUNTS, **JOINT),
    "logistic": regression("x", EVENTS, family="logistic"),
    "poisson": regression("g", ["count"], family="poisson"),
    "predicted": regression("dose", AMOUNTS, predicted=("dose",)),
    "predicted-logistic": regression("smoker", EVENTS, predicted=("smoker",), family="logistic"),
    "plan": Question("plan", OUTCOMES, {"half_width": 0.08}),
    "shrink": Question("mean", OUTCOMES, {"by": "site", "shrink": True}),
}
REFUSED = {"classical": ["shrink"], "ppi": ["shrink", "plan"], "ppi++": ["shrink"]}
WITH_SEVERAL_OR_NO_PREDICTIONS = ["mean", "by", "difference", "median", "linear"]


def shifted(sample, share=0.5):
    """A plug-in that gives a standard error, and uses all that it is handed."""
    errors = sample.y - share * sample.prediction
    estimate = errors.mean() + share * sample.unlabelled_prediction.mean()
    if sample.features is not None:
        estimate += np.nanmean(sample.features) - np.nanmean(sample.unlabelled_features)
    return {"estimate": estimate, "se": errors.std() / len(errors) ** 0.5}


def lopsided(sample):
    """A plug-in that gives the ends of its interval."""
    estimate, reach = sample.y.mean(), sample.y.std() * (1 - sample.alpha) / 8
    return {"estimate": estimate, "lower": estimate - reach, "upper": estimate + 2 * reach}


PLUGINS = {"shifted": shifted, "lopsided": lopsided}
GENERAL = ["classical", "ppi", "ppi++"]
HAVE_FINITE_FORM = ["auto", "classical"]
SCATTERED = ["scattered", "scattered+strata", "everything"]
MEANS = ["mean", "by"]
# What the methods answer that take no design. pins.py has more of PART's and PAQ's options.
SPECIAL = {
    "partition": [*MEANS, "odds-ratio", "linear"],
    "part": [*MEANS, "odds-ratio", "linear"],
    "part(depth=cv)": [*MEANS, "odds-ratio", "linear"],
    "paq": [*MEANS, "odds-ratio"],
    "stratified": [*MEANS, "odds-ratio"],
    "stratified(strata=3)": ["mean"],
    "ppboot": MEANS,
    "ppboot(resamples=600)": ["mean"],
    "shifted": MEANS,
    "lopsided": ["mean"],
    "reppi": [*MEANS, "odds-ratio"],
    "reppi(folds=3)": ["mean"],
    "cross-ppi": [*MEANS, "odds-ratio"],
}
LEARNED = ["auto", "reppi", "reppi(folds=3)", "cross-ppi"]
SECTIONS = {
    "learned": LEARNED,
    "fixed": [*GENERAL, *(method for method in SPECIAL if method not in LEARNED), "choose"],
}


def case(method, question, design, **given):
    """A case's name and its keywords. What is not given is drawn, from the name alone.

    So the cases cover the options between them, and a new case changes no other.
    """
    name = " ".join([question, design, *(f"{key}={value}" for key, value in given.items())])
    uniform = random.Random(f"{method} {name}").random

    def one_of(choices):
        return choices[int(uniform() * len(choices))]

    function, outcomes, keywords, predicted = QUESTIONS[question]
    table, sampling = (DESIGNS | AWKWARD_DESIGNS)[design]
    y = given.pop("y", one_of(outcomes))
    asked = {"data": table, "method": PLUGINS.get(method, method), "prediction": f"{y}_f"}
    asked |= {"features": one_of(FEATURES), "rng": one_of([0, 7])}
    asked |= one_of(HYPOTHESES) | keywords | sampling | given
    # The release cannot give a finite population's covariance where labels are scattered.
    needs_covariance = function == "difference" or "simultaneous" in keywords or predicted
    if method in HAVE_FINITE_FORM and not (needs_covariance and design in SCATTERED):
        asked.setdefault("population", one_of(["infinite", "infinite", "finite"]))
    if y in BOUNDS:
        asked.setdefault("bounds", one_of([None, BOUNDS[y]]))
    if method == "partition":
        asked["features"] = ["topic"]
    if predicted:
        asked["prediction"] = {column: f"{column}_f" for column in (y, *predicted)}
    if predicted or asked["prediction"] is None:
        del asked["features"]
    if function == "plan":
        asked.pop("null", None)
    if function == "regression":
        asked["formula"] = asked["formula"].format(y=y)
    else:
        asked["y"] = y
    return name, (getattr(patrees, function), asked)


def general_cases(method):
    """`auto` meets every question under every design. The other three take them in turn."""
    for row, question in enumerate(QUESTIONS):
        for column, design in enumerate(DESIGNS):
            is_its_turn = GENERAL[(row + column) % len(GENERAL)] == method
            if method == "auto" or (is_its_turn and question not in REFUSED[method]):
                yield case(method, question, design)
    for y, design in zip(OUTCOMES, itertools.cycle(DESIGNS)):
        yield case(method, "mean", design, y=y, prediction=None)
    for question, design in zip(WITH_SEVERAL_OR_NO_PREDICTIONS, reversed(DESIGNS), strict=False):
        yield case(method, question, design, y="income", prediction=None)
    for question, design in itertools.product(["by", "median", "linear"], AWKWARD_DESIGNS):
        if method in ("auto", "ppi++"):
            yield case(method, question, design)


def auto_cases():
    """Its rules depend on the kind of outcome, so it meets each with and without their options."""
    for y, design in itertools.product(OUTCOMES, ["random", "clusters", "few-labels"]):
        yield case("auto", "mean", design, y=y, features=None, bounds=None)
        yield case("auto", "mean", design, y=y, features=["w", "topic"], bounds=BOUNDS.get(y))
    for question, design in zip(WITH_SEVERAL_OR_NO_PREDICTIONS, DESIGNS, strict=False):
        yield case("auto", question, design, y="score", prediction=["score_f", "second_f"])


def special_cases(method):
    for question in SPECIAL[method]:
        yield case(method, question, "random")
    for y in ("score", "income", "rare", "rating"):
        yield case(method, "mean", "random", y=y)


def choice_cases():
    pilot = AWKWARD_DESIGNS["few-clusters"].table[:240]
    designs = [{}, {"cluster": "item"}, {"strata": "region"}]
    designs.append({"cluster": "item", "strata": "region"})
    for y, design in itertools.product(["event", "income", "score"], designs):
        asked = {"prediction": f"{y}_f", "labels": 12, "data": pilot, "rng": 3} | design
        yield " ".join([y, *design]), (patrees.choose, asked)
        yield " ".join([y, *design, "pilot"]), (patrees.choose, asked | {"y": y})


def cases(method):
    if method == "choose":
        return dict(choice_cases())
    found = dict(special_cases(method) if method in SPECIAL else general_cases(method))
    for name, design in AWKWARD_DESIGNS.items():
        if not (method in SPECIAL and design.keywords):
            found.update([case(method, "mean", name, y="score")])
    return found | dict(auto_cases() if method == "auto" else ())


PLAN_FIELDS = ["labels", "labels_only", "unit", "pilot", "available", "narrowest"]
OPENING_WORDS = 5


def kind_of(warning):
    """A warning's opening words, without its numbers and names. The rest is free to be reworded."""
    without_names = re.sub(r"^In the group \[.*?]|of \d+ groups \(.*?\) ha\w+|'\w+'", "", warning)
    words = re.findall(r"[^\W\d]+", without_names)
    return " ".join(words[:OPENING_WORDS])


def flat(answer):
    """All of an answer's numbers, and the kinds of its warnings."""
    if isinstance(answer, patrees.Results):
        values = [value for key, each in answer.items() for value in (key, *flat(each))]
    elif isinstance(answer, patrees.Result):
        ranks = [] if answer.rank_lower is None else [answer.rank_lower, answer.rank_upper]
        values = [*pins.flat(answer), *ranks]
    elif isinstance(answer, patrees.Plan):
        curve = answer.to_frame().to_numpy(dtype=float)
        ends_and_middle = curve[[0, len(curve) // 2, -1]].ravel().tolist()
        values = [*(getattr(answer, name) for name in PLAN_FIELDS), *ends_and_middle]
    else:
        chances = answer["label_probability"].to_numpy()
        checksum = float(chances @ np.arange(len(chances)))
        chosen = np.flatnonzero(answer["chosen"])
        return [len(chosen), int(chosen.sum()), *chances[:3].tolist(), checksum]
    return [*values, *map(kind_of, answer.warnings)]


def answers(method):
    found = {}
    for name, (function, asked) in cases(method).items():
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", patrees.InferenceWarning)
            answer = function(**asked)
        messages = [
            str(each.message) for each in raised if each.category is patrees.InferenceWarning
        ]
        assert messages == list(getattr(answer, "warnings", ())), name
        found[name] = flat(answer)
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Rewrite one file of pinned numbers.")
    parser.add_argument("file", choices=SECTIONS)
    file = parser.parse_args().file
    pins.store(file, {method: answers(method) for method in SECTIONS[file]})
