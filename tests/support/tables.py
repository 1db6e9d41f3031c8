"""Simulated tables."""

import numpy as np
import pandas as pd

METHODS = ["auto", "classical", "ppi", "ppi++", "partition", "part(depth=2)", "paq"]


def scores(rows=600, labelled=120, seed=0):
    """A model's scores `f`, biased by `topic`, with the first `labelled` outcomes known."""
    rng = np.random.default_rng(seed)
    topic, x = rng.integers(3, size=rows), rng.normal(size=rows)
    y = 3 + x + rng.normal(size=rows)
    table = pd.DataFrame(
        {
            "y": y,
            "f": y + np.array([0, 1.5, -1])[topic] + rng.normal(0, 0.5, rows),
            "x": x,
            "topic": np.array(["art", "law", "maths"])[topic],
        }
    )
    return blanked(table, "y", np.arange(rows) < labelled)


def events(rows=900, labelled=300, seed=0):
    """A 0/1 outcome in two groups."""
    rng = np.random.default_rng(seed)
    group = rng.integers(2, size=rows)
    f = rng.beta(2 + group, 3)
    table = pd.DataFrame(
        {"y": (rng.random(rows) < f) * 1.0, "f": f, "g": np.array(["a", "b"])[group]}
    )
    return blanked(table, "y", np.arange(rows) < labelled)


def blanked(table, outcome, keep):
    return table.assign(**{outcome: table[outcome].where(keep)})


def numbers(result):
    return [result.estimate, result.se, result.lower, result.upper]
