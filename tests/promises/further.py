"""The pinned cases of the further questions and options, and the script that records them.

    PYTHONPATH=<the released commit>/src python tests/promises/further.py

These are statistics, a classifier's metrics, ratings, totals, strata of known size, both shifts,
repeated looks, text, `by` on each question, and what `Results` derives from its covariance.
"""

import random
import sys
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import patrees

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parents[1])

from promises import pins, survey

METHODS = ["auto", "classical", "ppi", "ppi++"]
CONTESTANTS = np.array(["ant", "bee", "cod", "doe", "eel"])
WORDS = ["awful", "poor", "plain", "fine", "superb"]


def further_columns():
    """Votes, a text, the strata's sizes, and a classifier with a judge, for the survey's rows."""
    uniform = random.Random(3).random
    table = survey.WHOLE
    u = np.array([[uniform() for _ in table.index] for _ in range(7)])
    first = (5 * u[0]).astype(int)
    second = (first + 1 + (4 * u[1]).astype(int)) % 5
    chance = 1 / (1 + np.exp(-0.4 * (first - second)))

    def vote(lot):
        return np.select([lot < chance - 0.05, lot < chance + 0.05], [1.0, 0.5], 0.0)

    error = table.score - table.score_f
    tone = np.array(WORDS)[np.digitize(error, [-1.2, -0.6, 0, 0.6])]
    filler = np.array(["today", "again", "so far", "overall"])[(4 * u[4]).astype(int)]
    kinds = np.array(["cat", "dog", "owl"])
    return {
        "first": CONTESTANTS[first],
        "second": CONTESTANTS[second],
        "won": vote(u[2]),
        "won_f": vote((u[2] + 0.3 * (u[3] - 0.5)).clip(0, 1)),
        "note": [
            f"The {topic} lesson was {word} {when}"
            for topic, word, when in zip(table.topic, tone, filler, strict=True)
        ],
        "region_size": np.array([9000, 4000, 2500])[table.region],
        "flagged": 1.0 * (table.event_f > 0.5),
        "kind_judged": np.where(u[5] < 0.85, table.kind, kinds[(3 * u[6]).astype(int)]),
    }


COLUMNS = further_columns()


def extended(table):
    further = pd.DataFrame(COLUMNS)
    return table.join(further.assign(won=further.won.where(table.score.notna())))


DESIGNS = {
    name: survey.Design(extended(table), keywords)
    for name, (table, keywords) in survey.DESIGNS.items()
}
SIZES = {"strata": "region", "stratum_size": "region_size"}
DESIGNS["sizes"] = survey.Design(DESIGNS["strata"].table, SIZES)
DESIGNS["sizes+clusters"] = survey.Design(
    DESIGNS["clusters+strata+weights"].table, SIZES | survey.CLUSTER
)
DESIGNS["picked"] = survey.Design(DESIGNS["chances"].table, {"shift": "covariate"})
BY_CLASS = extended(survey.labelled_where(survey.WHOLE.row_lot < 0.15 + 0.2 * survey.WHOLE.event))
DESIGNS["by-class"] = survey.Design(BY_CLASS, {"shift": "label"})

SCORE = {"score": "score_f"}
QUESTIONS = {
    "mean": partial(patrees.mean, "score", "score_f"),
    "proportion": partial(patrees.mean, "event", "event_f"),
    "verdict": partial(patrees.mean, "verdict", "verdict_f"),
    "difference": partial(patrees.difference, "score", "score_f", "system"),
    "shares": partial(patrees.shares, "kind", "kind_f"),
    "quantiles": partial(patrees.quantile, "income", "income_f", [0.5, 0.8]),
    "odds-ratio": partial(patrees.odds_ratio, "event", "event_f", "g"),
    "linear": partial(patrees.regression, "score ~ x + g", "score_f"),
    "logistic": partial(patrees.regression, "event ~ x", "event_f", family="logistic"),
    "offset": partial(
        patrees.regression, "count ~ x + offset(np.log(weight))", "count_f", family="poisson"
    ),
    "predicted": partial(patrees.regression, "score ~ dose", SCORE | {"dose": "dose_f"}),
    "ratio": partial(patrees.statistic, "mean(score * weight) / mean(weight)", SCORE),
    "correlation": partial(patrees.statistic, "corr(score, dose)", SCORE | {"dose": "dose_f"}),
    "unpredicted": partial(patrees.statistic, "total(log(income) > x)", {"income": None}),
    "binary-metrics": partial(patrees.metrics, "event", "flagged", score="event_f"),
    "judged-metrics": partial(patrees.metrics, "event", "flagged", "verdict_f"),
    "class-metrics": partial(patrees.metrics, "kind", "kind_f"),
    "judged-class-metrics": partial(patrees.metrics, "kind", "kind_f", "kind_judged"),
    "ratings": partial(patrees.ratings, "won", "won_f", "first", "second"),
    "baseline-ratings": partial(patrees.ratings, "won", "won_f", "first", "second", baseline="bee"),
}
NEW_QUESTIONS = list(QUESTIONS)[list(QUESTIONS).index("offset") :]
FEATURES = {"features": ["w", "topic"]}
JOINT = {"simultaneous": True}


def case(question, design="random", **options):
    name = " ".join([question, design, *(f"{key}={value}" for key, value in options.items())])
    table, keywords = DESIGNS[design]
    return name, partial(QUESTIONS[question], data=table, **keywords, **options)


def new_questions():
    for question in NEW_QUESTIONS:
        for design in ("random", "clusters+strata+weights", "chances"):
            yield case(question, design)
    for question in ("ratio", "judged-metrics", "class-metrics", "ratings"):
        yield case(question, **FEATURES)
        yield case(question, "scattered", population="finite")
    # Ratings add up to 0, so their simulated ends hold rounding noise of 1e-8. These do not.
    yield case("ratings", alpha=0.004, **JOINT)
    yield case("binary-metrics", alpha=0.004, **JOINT)


def totals_and_sizes():
    for question in ("mean", "shares"):
        for design in ("random", "weights", "sizes", "sizes+clusters"):
            yield case(question, design, total=True)
        yield case(question, "sizes", total=True, by="g")
    for question in ("proportion", "difference", "quantiles", "linear", "ratio", "class-metrics"):
        yield case(question, "sizes")


def shifts():
    for question in ("mean", "shares", "quantiles", "logistic", "ratio", "binary-metrics"):
        yield case(question, "picked", **FEATURES)
    yield case("proportion", "picked", by="g")
    yield case("mean", "picked", cluster="item", weights="weight", total=True)
    for question in ("proportion", "verdict", "shares"):
        yield case(question, "by-class")
        yield case(question, "by-class", by="site")
        yield case(question, "by-class", cluster="item", weights="weight")


def looks():
    for count in (12, "any"):
        yield case("mean", looks=count)
        yield case("proportion", "clusters", looks=count, population="finite")
        yield case("quantiles", looks=count)
        yield case("difference", "strata", looks=count, **JOINT)


def text():
    for question in ("mean", "proportion", "shares", "linear", "ratio"):
        yield case(question, text="note")
    yield case("mean", "clusters", text="note", by="g", **FEATURES)


def groups():
    for question in QUESTIONS:
        yield case(question, by="topic")
        yield case(question, "clusters+strata+weights", by="topic")
    for question in ("mean", "shares", "linear", "class-metrics"):
        yield case(question, by="site")
    yield case("mean", by=["system", "g"], **FEATURES)
    yield case("mean", "strata", by=["system", "topic"], **JOINT)
    yield case("linear", "clusters", by="topic", **JOINT)


def together():
    for design in ("random", "everything", "sizes+clusters"):
        yield case("mean", design, by="system")
        yield case("odds-ratio", design, by="topic")
        for question in ("difference", "shares", "quantiles", "linear", "predicted"):
            yield case(question, design)
        yield case("binary-metrics", design)
        yield case("baseline-ratings", design)
    yield case("proportion", "picked", by="g")
    yield case("shares", "by-class")


def derived(results):
    """The covariance, a value derived from two of the results, and the test of those two."""
    first, *_, last = results
    value = results.derive(lambda each: each[first] * np.exp(each[last]), null=0.5)
    test = results.test([first, last])
    covariance = results.covariance.to_numpy().ravel().tolist()
    ends = [value.estimate, value.se, value.lower, value.upper, value.p_value]
    return [*covariance, *ends, test.statistic, test.df, test.p_value]


def numbers(answer):
    """An answer's keys and numbers. Its warnings are free to change."""
    if isinstance(answer, patrees.Results):
        return [value for key, each in answer.items() for value in (str(key), *numbers(each))]
    further = [answer.rank_lower, answer.rank_upper, answer.text_width_ratio]
    return [*pins.flat(answer), *(value for value in further if value is not None)]


TOPICS = {
    "questions": (new_questions, numbers),
    "totals": (totals_and_sizes, numbers),
    "shifts": (shifts, numbers),
    "looks": (looks, numbers),
    "text": (text, numbers),
    "groups": (groups, numbers),
    "together": (together, derived),
}
SECTIONS = [f"{topic} {method}" for topic in TOPICS if topic != "text" for method in METHODS]
SECTIONS += ["text auto", "questions part", "questions stratified", "groups part"]


def answers(section):
    """The numbers of the cases that the section's method answers."""
    topic, method = section.split()
    cases, read = TOPICS[topic]
    found = {}
    for name, call in cases():
        with suppress(patrees.InputError):
            found[name] = read(call(method=method))
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", patrees.InferenceWarning)
    pins.store("further", {section: answers(section) for section in SECTIONS})
