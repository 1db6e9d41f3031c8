"""Tables on which an interval from few labels is easily wrong. Each function draws one trial.

A table has 2,000 rows, and a clustered one 100 clusters of 20, unless its function says otherwise.
Every answer is given less its truth. `methods` are tried beside `auto`.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

import patrees
from benchmarks.targets.cells import Answer
from benchmarks.targets.tables import first_labelled

Named = dict[str, Answer]
ROWS = 2000
CLUSTER = np.arange(ROWS) // 20


def _means(y: Any, f: Any, truth: float, methods: Sequence[str], **design: Any) -> Named:
    return {
        method: Answer.less(patrees.mean(y, f, method=method, **design), truth)
        for method in ("auto", *methods)
    }


def _with_labels_alone(result: patrees.Result, truth: float) -> Named:
    alone = Answer(result.labels_only_lower - truth, result.labels_only_upper - truth)
    return {"auto": Answer.less(result, truth), "labels only": alone}


def in_each(rng: Generator, stratum: np.ndarray, counts: Sequence[int]) -> np.ndarray:
    """Say which rows are drawn, with so many from each stratum."""
    shuffled = pd.Series(stratum, dtype=int).sample(frac=1, random_state=rng)
    rank = shuffled.groupby(shuffled).cumcount().sort_index().to_numpy()
    return rank < np.take(counts, stratum.astype(int))


def _cluster_effects(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    f = rng.normal(size=ROWS)
    return f + rng.normal(size=100)[CLUSTER] + rng.normal(0, 0.3, ROWS), f


def one_blank_label(rng: Generator, methods: Sequence[str] = ()) -> Named:
    """85 whole clusters of a finite table are labelled, but for one row."""
    y, f = _cluster_effects(rng)
    labels = first_labelled(y, 1700)
    labels[rng.integers(1700)] = np.nan
    return _means(labels, f, y.mean(), methods, cluster=CLUSTER, population="finite")


def pilot_then_clusters(rng: Generator, methods: Sequence[str] = ()) -> Named:
    """300 random rows of a finite table are labelled, and then 10 chosen clusters."""
    y, f = _cluster_effects(rng)
    pilot = np.where(rng.permutation(ROWS) < 300, y, np.nan)
    drawn = patrees.choose(f, 10, y=pilot, cluster=CLUSTER, rng=rng)
    design = {"cluster": CLUSTER, "label_probability": drawn["label_probability"]}
    labels = np.where(drawn["chosen"], y, pilot)
    return _means(labels, f, y.mean(), methods, population="finite", **design)


def mistakes_by_cluster(rng: Generator, methods: Sequence[str] = ()) -> Named:
    """A judge is wrong on 2% of rows, and misses that 6% of the clusters fail throughout."""
    y = rng.random(ROWS) < 0.7
    f = 1.0 * (y ^ (rng.random(ROWS) < 0.02))
    y &= (rng.random(100) >= 0.06)[CLUSTER]
    return _means(first_labelled(y, 500), f, 0.7 * 0.94, methods, cluster=CLUSTER)


def events_by_cluster(rng: Generator, methods: Sequence[str] = ()) -> Named:
    """The rate is 0.8 in 8% of the clusters, and 0.02 in the others. 20 are labelled."""
    y = rng.random(ROWS) < np.where(rng.random(100) < 0.08, 0.8, 0.02)[CLUSTER]
    f = special.expit(y - 3 + rng.normal(size=ROWS))
    return _means(first_labelled(y, 400), f, 0.08 * 0.8 + 0.92 * 0.02, methods, cluster=CLUSTER)


def strata_by_predicted_class(rng: Generator, methods: Sequence[str] = ()) -> Named:
    """A flag marks 70% of a 5% event, and 2% of the rest. Each side has 50 labels."""
    y = rng.random(ROWS) < 0.05
    flag = rng.random(ROWS) < np.where(y, 0.7, 0.02)
    labels = np.where(in_each(rng, flag, [50, 50]), y, np.nan)
    return _means(labels, None, 0.05, methods, strata=flag)


def strata_by_predicted_covariate(rng: Generator) -> Named:
    """The slope on a rare 0/1 covariate, whose prediction misses the rows of low outcome."""
    x = rng.random(ROWS) < 0.08
    y = 2 * x + rng.normal(size=ROWS)
    guess = rng.random(ROWS) < np.where(x, special.expit(2 * y - 2.5), 0.02)
    labels = np.where(in_each(rng, guess, [50, 100]), x, np.nan)
    data = {"y": y, "x": labels, "guess": 1.0 * guess, "side": guess}
    slope = patrees.regression("y ~ x", {"x": "guess"}, data=data, strata="side")["x"]
    return {"auto": Answer.less(slope, 2.0)}


def skewed_pairs(rng: Generator) -> Named:
    """Two systems differ by a lognormal amount, which their own spread hides. 100 pairs."""
    a = rng.normal(0, 5, 1000)
    b, f = a + 0.1 * rng.lognormal(0, 1.5, 1000), rng.normal(a, 2)
    y, rows = first_labelled(np.column_stack([a, b]).ravel(), 200), np.arange(ROWS)
    result = patrees.difference(y, f.repeat(2), rows % 2, cluster=rows // 2)[1]
    return {"auto": Answer.less(result, 0.1 * np.exp(1.5**2 / 2))}


def _finite_quantile(y: Any, f: Any, is_labelled: Any, q: float, **design: Any) -> Named:
    labels = np.where(is_labelled, y, np.nan)
    result = patrees.quantile(labels, f, q, population="finite", **design)
    return _with_labels_alone(result, float(np.quantile(y, q, method="inverted_cdf")))


def thinly_labelled_tail(rng: Generator) -> Named:
    """The 0.1 quantile, where the low rows have a small chance of a label."""
    x = rng.normal(size=ROWS)
    f, chance = np.exp(x / 2), special.expit(x - 3)
    y = f + np.abs(x) * rng.normal(size=ROWS)
    return _finite_quantile(y, f, rng.random(ROWS) < chance, 0.1, label_probability=chance)


def wholly_labelled_tail(rng: Generator) -> Named:
    """The 0.99 quantile, which lies in a stratum that is all labelled. The other has 60 labels."""
    f = rng.lognormal(size=ROWS)
    y, is_top = f * rng.lognormal(0, 0.3, ROWS), f > np.exp(1.5)
    return _finite_quantile(y, f, in_each(rng, is_top, [60, ROWS]), 0.99, strata=is_top)


def one_large_cluster(rng: Generator, correlation: float, methods: Sequence[str] = ()) -> Named:
    """200 weighted labels in 135 clusters, of which one holds a tenth. There is no other row."""
    cluster = np.repeat(np.arange(135), [20, 6, 5, 4, 4, 4, 3, 3] + [2] * 24 + [1] * 103)
    weight = rng.choice([44.0, 44.0, 20.0, 15.0], len(cluster))
    shared, single = rng.normal(size=135)[cluster], rng.normal(size=len(cluster))
    y = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * single
    return _means(y, None, 0.0, methods, cluster=cluster, weights=weight)


def _zero_or_gamma(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    f = rng.gamma(2, size=ROWS) * (rng.random(ROWS) < 0.4)
    return f * rng.normal(1, 0.1, ROWS), f


def mostly_zeros(rng: Generator) -> Named:
    """60% of the outcomes are zero, and are predicted exactly. The rest are within a tenth."""
    y, f = _zero_or_gamma(rng)
    return _means(first_labelled(y, 100), f, 0.8, ())


def one_more_zero(rng: Generator) -> Named:
    """Such a table with 50 zeros among its 100 labels, and with one more label set to zero."""
    y, f = _zero_or_gamma(rng)
    rows = np.concatenate([np.flatnonzero(f == 0)[:50], np.flatnonzero(f)[:50], np.arange(ROWS)])
    y, f = first_labelled(y[rows], 100), f[rows]
    fifty = _means(y, f, 0.8, ())["auto"]
    y[50] = f[50] = 0.0
    return {"50": fifty, "51": _means(y, f, 0.8, ())["auto"]}


def star_ratings(rng: Generator) -> Named:
    """2,000 labels among 200 groups of 300 ratings. Each group's answer has the group's number."""
    y, group = 5.0 - rng.binomial(4, rng.beta(0.4, 1.6, 60_000)), np.arange(60_000) // 300
    labels = np.where(rng.permutation(60_000) < 2000, y, np.nan)
    results = patrees.mean(labels, rng.normal(y, 0.6), by=group, population="finite")
    truth = y.reshape(200, 300).mean(axis=1)
    return {str(name): Answer.less(result, truth[name]) for name, result in results.items()}


def many_terms(rng: Generator, table: pd.DataFrame, n: int, family: str) -> Named:
    """The mean width of a regression's terms, on all the columns of a table but `y` and `f`."""
    terms = " + ".join(table.columns.drop(["y", "f"]))
    data = table.assign(y=table["y"].where(rng.permutation(len(table)) < n))
    ask = partial(patrees.regression, f"y ~ {terms}" + " - 1" * (family == "logistic"), "f")
    found = ask(data=data, family=family).to_frame()  # type: ignore[arg-type]
    return {
        "auto": Answer(found["lower"].mean(), found["upper"].mean()),
        "labels only": Answer(found["labels_only_lower"].mean(), found["labels_only_upper"].mean()),
    }


def fixed_effects(rng: Generator, n: int) -> Named:
    """A 0/1 outcome on one covariate and 48 fixed effects, with a weak 0/1 judge. 10,000 rows."""
    level, x = rng.integers(48, size=10_000), rng.normal(size=10_000)
    y = rng.random(10_000) < special.expit(x / 2 + rng.normal(0, 0.5, 48)[level])
    f = 1.0 * (y ^ (rng.random(10_000) < 0.45))
    table = pd.DataFrame({"y": 1.0 * y, "f": f, "x": x, "level": level.astype(str)})
    return many_terms(rng, table, n, "gaussian")
