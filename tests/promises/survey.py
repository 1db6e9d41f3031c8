"""A simulated table with every kind of outcome, and the ways in which its labels may be drawn."""

import random
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

ROWS, ROWS_PER_CLUSTER, LABELLED_SHARE = 1200, 6, 0.25
OUTCOMES = ["score", "income", "event", "verdict", "rare", "rating", "count"]
KNOWN_ONLY_IF_LABELLED = [*OUTCOMES, "kind", "dose", "smoker"]


def simulate():
    """Python promises that `random()` keeps its stream. NumPy's generators do not."""
    uniform = random.Random(2).random

    def uniforms(repeats=1):
        return np.repeat([uniform() for _ in range(ROWS // repeats)], repeats)

    def normals(repeats=1):
        return np.vectorize(NormalDist().inv_cdf)(uniforms(repeats))

    x, w, shared, error = normals(), normals(), normals(ROWS_PER_CLUSTER), normals()
    topic, group = (3 * uniforms()).astype(int), (2 * uniforms()).astype(int)
    system = np.arange(ROWS) % 3
    score = 0.2 + 0.7 * x + 0.3 * group + 0.3 * system + 0.6 * shared + 0.6 * normals()
    guess = score + np.array([0, 0.9, -0.6])[topic] + 0.6 * (w > 0) + 0.2 * shared + 0.4 * error
    risk = 1 / (1 + np.exp(0.5 - 1.3 * x - 0.5 * group - 0.6 * shared))
    event = uniforms() < risk
    dose = 0.5 * score + normals()
    kinds = np.array(["cat", "dog", "owl"])
    topics = np.array(["art", "law", "maths"])[topic]
    columns = {
        "score": score,
        "score_f": guess,
        "income": np.exp(score),
        "income_f": np.exp(0.8 * guess),
        "event": 1.0 * event,
        "event_f": risk,
        "verdict": 1.0 * event,
        "verdict_f": 1.0 * (event ^ (uniforms() < 0.08)),
        "rare": 1.0 * (uniforms() < risk**2 / 6),
        "rare_f": (risk**2 / 6).round(2),
        "rating": (3 + score).round().clip(1, 5),
        "rating_f": (3 + score + 0.3 * error).round().clip(1, 5),
        "count": np.floor(np.exp(0.5 * score) + 2 * uniforms() - 1).clip(0),
        "count_f": np.exp(0.4 * guess),
        "kind": kinds[np.digitize(score, [0.3, 1.6])],
        "kind_f": kinds[np.digitize(score + 0.4 * error, [0.2, 1.8])],
        "dose": dose,
        "dose_f": dose + 0.4 * normals(),
        "smoker": 1.0 * (dose > 0),
        "smoker_f": 1.0 * (dose + 0.3 * normals() > 0),
        "second_f": score + 0.7 * normals(),
        "x": x,
        "w": w,
        "gappy": np.where(uniforms() < 0.2, np.nan, w),
        "topic": topics,
        "g": np.array(["a", "b"])[group],
        "system": np.array(["base", "new", "newer"])[system],
        "site": np.array(["large", "thin", "thinner"])[np.digitize(uniforms(), [0.85, 0.96])],
        "item": np.arange(ROWS) // ROWS_PER_CLUSTER,
        "weight": np.exp(0.5 * normals() + 0.2 * x),
        "region": (3 * uniforms(ROWS_PER_CLUSTER)).astype(int),
        "chance": 0.1 + 0.35 * risk,
        "item_chance": 0.12 + 0.3 * uniforms(ROWS_PER_CLUSTER),
        "row_lot": uniforms(),
        "item_lot": uniforms(ROWS_PER_CLUSTER),
    }
    return pd.DataFrame(columns).round(4)


def labelled_where(is_labelled):
    labels = {name: WHOLE[name].where(is_labelled) for name in KNOWN_ONLY_IF_LABELLED}
    return WHOLE.assign(**labels)


class Design(NamedTuple):
    table: pd.DataFrame
    keywords: dict


WHOLE = simulate()
REGION_RATE = np.array([0.12, 0.25, 0.4])[WHOLE.region]
RANDOM_ROWS = labelled_where(WHOLE.row_lot < LABELLED_SHARE)
WHOLE_ITEMS = labelled_where(WHOLE.item_lot < LABELLED_SHARE)
ROWS_BY_REGION = labelled_where(WHOLE.row_lot < REGION_RATE)
ITEMS_BY_REGION = labelled_where(WHOLE.item_lot < REGION_RATE)
ROWS_BY_CHANCE = labelled_where(WHOLE.row_lot < WHOLE.chance)
ITEMS_BY_CHANCE = labelled_where(WHOLE.item_lot < WHOLE.item_chance)

WEIGHTS, CLUSTER, STRATA = {"weights": "weight"}, {"cluster": "item"}, {"strata": "region"}
CHANCE, ITEM_CHANCE = {"label_probability": "chance"}, {"label_probability": "item_chance"}
DESIGNS = {
    "random": Design(RANDOM_ROWS, {}),
    "weights": Design(RANDOM_ROWS, WEIGHTS),
    "clusters": Design(WHOLE_ITEMS, CLUSTER),
    "scattered": Design(RANDOM_ROWS, CLUSTER),
    "strata": Design(ROWS_BY_REGION, STRATA),
    "chances": Design(ROWS_BY_CHANCE, CHANCE),
    "clusters+strata+weights": Design(ITEMS_BY_REGION, CLUSTER | STRATA | WEIGHTS),
    "clusters+chances": Design(ITEMS_BY_CHANCE, CLUSTER | ITEM_CHANCE),
    "scattered+strata": Design(ROWS_BY_REGION, CLUSTER | STRATA),
    "everything": Design(ROWS_BY_CHANCE, CLUSTER | STRATA | WEIGHTS | CHANCE),
}
# Each of these should draw a warning, or take a path of its own.
AWKWARD_DESIGNS = {
    "few-labels": Design(labelled_where(WHOLE.row_lot < 0.02), {}),
    "few-clusters": Design(labelled_where(WHOLE.item_lot < 0.04), CLUSTER),
    "all-labelled": Design(WHOLE[:240], {}),
    "not-random": Design(labelled_where(WHOLE.row_lot < 0.4 * WHOLE.event_f), {}),
}
