"""The pinned cases, and the script that records their numbers.

    PYTHONPATH=<the released commit>/src python tests/promises/pins.py

These are the paper's methods, with their options. questions.py has every other case.
"""

import csv
import itertools
import json
import os
import random
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

import patrees

HERE = Path(__file__).parent


def simulate(rows=360, labelled=150):
    """Python promises that `random()` keeps its stream. NumPy's generators do not."""
    uniform = random.Random(1).random
    u = np.array([[uniform() for _ in range(rows)] for _ in range(9)])
    x, noise, error, w = np.vectorize(NormalDist().inv_cdf)(u[:4])
    topic, group = (3 * u[4]).astype(int), (2 * u[5]).astype(int)
    score = 0.2 + x + 0.5 * group + noise
    risk = 1 / (1 + np.exp(0.5 - 1.5 * x - 0.6 * group))
    table = pd.DataFrame(
        {
            "score": score,
            "score_f": score + np.array([0, 1.5, -1])[topic] + 0.6 * (w > 0) + 0.5 * error,
            "event": 1.0 * (u[6] < risk),
            "event_f": risk,
            "rare": 1.0 * (u[7] < risk**2 / 4),
            "rare_f": (risk**2 / 4).round(1),
            "x": x,
            "w": w,
            "gappy": np.where(u[8] < 0.2, np.nan, w),
            "topic": np.array(["art", "law", "maths"])[topic],
            "gappy_topic": np.where(u[8] > 0.85, None, np.array(["art", "law", "maths"])[topic]),
            "g": np.array(["a", "b"])[group],
        }
    ).round(4)
    table.loc[labelled:, ["score", "event", "rare"]] = np.nan
    return table


TABLES = {"usual": simulate(), "all labelled": simulate(120, 120), "few labels": simulate(200, 14)}
METHODS = ["classical", "ppi", "ppi++", "partition", "part", "paq"]
METHOD_OPTIONS = [
    "partition(interval=paper)",
    "part(depth=0)",
    "part(depth=2, interval=paper)",
    "part(depth=3, min_leaf=4)",
    "paq(interval=paper)",
    "paq(degree=2)",
    "paq(degree=3, interval=paper)",
    "paq(transform=rank)",
]
FEATURES = [["w"], ["topic"], ["gappy"], ["gappy_topic"], ["x", "w", "topic"]]
OPTIONS = [
    {"alpha": 0.2, "null": 0.4},
    {"alternative": "less", "null": 1.5},
    {"alternative": "greater", "alpha": 0.01},
    {"population": "finite"},
    {"rng": 7},
]
ESTIMANDS = {
    "mean": lambda y, **asked: patrees.mean(y, f"{y}_f", **asked),
    "by": lambda y, **asked: patrees.mean(y, f"{y}_f", by="g", **asked),
    "odds_ratio": lambda y, **asked: patrees.odds_ratio(y, f"{y}_f", "g", **asked),
    "regression": lambda y, **asked: patrees.regression(f"{y} ~ x + g", f"{y}_f", **asked),
}
FIELDS = [
    *("estimate", "se", "lower", "upper", "p_value", "effective_n", "n_labelled", "n_unlabelled"),
    *("labels_only_estimate", "labels_only_lower", "labels_only_upper"),
]


def cases(method):
    """A call for each case's name. Each case departs from the usual one in one respect."""
    usual = ["topic"] if method.startswith("partition") else ["w"]
    for estimand, ask in ESTIMANDS.items():
        main = "event" if estimand == "odds_ratio" else "score"
        changes = [{"y": y} for y in ("score", "event", "rare")]
        changes += [{"features": features} for features in [None, *FEATURES] if features != usual]
        if method not in METHOD_OPTIONS:
            changes += [{"data": name} for name in TABLES if name != "usual"]
            changes += [{"y": y} | each for y in sorted({main, "event"}) for each in OPTIONS]
            changes += [{"y": "rare", "features": None}]
        for change in changes:
            asked = {"y": main, "data": "usual", "features": usual, "method": method} | change
            name = " ".join([estimand, *(f"{key}={value}" for key, value in change.items())])
            yield name, partial(ask, **asked | {"data": TABLES[asked["data"]]})


def flat(result):
    if isinstance(result, patrees.Results):
        return [value for key, each in result.items() for value in (key, *flat(each))]
    leaves = [] if result.tree is None else result.tree.to_frame().to_numpy()[:, :4].tolist()
    return [*(getattr(result, name) for name in FIELDS), *itertools.chain(*leaves)]


def answers(method):
    found = {}
    for name, call in cases(method):
        try:
            found[name] = flat(call())
        except patrees.InputError:
            found[name] = ["refused"]
    return found


LABELS = ["classical", "ppi", "ppi++", "part(depth=2)", "part(interval=paper)"]
STUDY = {"data": "table.csv", "outcome": "score", "prediction": "score_f", "n": [40, 90]}
STUDY |= {"features": ["w", "topic"], "methods": LABELS}
STUDIES = {
    "a_mean": STUDY | {"methods": [*LABELS, "paq"]},
    "a_ratio": STUDY | {"outcome": "event", "prediction": "event_f", "group": "g"},
    "a_slope": STUDY | {"formula": "score ~ g + x", "alpha": 0.1},
    "a_generator": {
        "generator": {"name": "sine", "noise": 0.1},
        "n": [30],
        "methods": [*LABELS, "paq(degree=2)"],
    },
}
CELL = ["study", "protocol", "n", "method"]


def summary(folder):
    """A small run's summary, as its rows by name. The trials do follow NumPy's streams."""
    simulate(300, 300).to_csv(folder / "table.csv", index=False)
    config = {"run": list(STUDIES), "studies": STUDIES, "trials": 6, "seed": 3}
    (folder / "mine.yaml").write_text(json.dumps(config))
    command = ["reproduce", "results/summary.csv", "--configfile", "mine.yaml", "--cores", "2"]
    done = subprocess.run(
        [sys.executable, "-m", "patrees", *command],
        cwd=folder,
        env=os.environ | {"PATREES_MIRROR": str(folder / "mirror")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    with (folder / "results/summary.csv").open(encoding="utf-8") as file:
        return {
            " ".join(row[key] for key in CELL): {key: parsed(text) for key, text in row.items()}
            for row in csv.DictReader(file)
        }


def parsed(text):
    try:
        return float(text)
    except ValueError:
        return text


def stored(name):
    return json.loads((HERE / f"{name}.json").read_text(encoding="utf-8"))


def store(name, sections):
    """One case to a line, to 12 digits."""

    def line(case, values):
        values = [float(f"{v:.12g}") if isinstance(v, float) else v for v in values]
        return f"{json.dumps(case)}:{json.dumps(values, separators=(',', ':'))}"

    blocks = [
        f"{json.dumps(title)}:{{\n" + ",\n".join(itertools.starmap(line, section.items())) + "\n}"
        for title, section in sections.items()
    ]
    (HERE / f"{name}.json").write_text("{" + ",\n".join(blocks) + "}\n", encoding="utf-8")


def record():
    warnings.simplefilter("ignore", patrees.InferenceWarning)
    with tempfile.TemporaryDirectory() as folder:
        rows = summary(Path(folder))
    header = {"columns": list(next(iter(rows.values())))}
    own = {cell: list(row.values()) for cell, row in rows.items()}
    found = {method: answers(method) for method in METHODS + METHOD_OPTIONS}
    store("numbers", found | {"summary": header | own})


if __name__ == "__main__":
    record()
