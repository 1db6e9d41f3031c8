"""The work that bench.py times for the further questions and designs, beside their peers.

Both packages get the same rows, with the labels scattered among them.
"""

from typing import Any

import numpy as np
from cases import LABELS, Work, named

_COLUMNS = 10
_CLUSTER_SIZE, _STRATA, _GROUPS, _LABELS_IN_GROUP = 10, 10, 1_000, 30


def _rows(rows: str, labels: int = LABELS) -> tuple[np.random.Generator, int, Any]:
    """A generator, the table's length, and the positions of the labelled rows."""
    rng, length = np.random.default_rng(0), int(rows) + labels
    return rng, length, rng.choice(length, labels, replace=False)


def _blank_but(length: int, own: Any, labels: Any) -> Any:
    y = np.full(length, np.nan)
    y[own] = labels
    return y


def _plain(rows: str, labels: int = LABELS) -> tuple[np.random.Generator, Any, Any]:
    rng, length, own = _rows(rows, labels)
    f = rng.standard_normal(length)
    return rng, _blank_but(length, own, f[own] + rng.standard_normal(labels)), f


def _apart(y: Any, *columns: Any) -> tuple[Any, ...]:
    """As ppi-python takes them: the labels, the labelled rows' columns, and the others'."""
    own = ~np.isnan(y)
    return y[own], *(each[own] for each in columns), *(each[~own] for each in columns)


def _frame(**columns: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(columns, copy=False)


def _linked(rows: str, family: str) -> tuple[Any, Any, Any]:
    """The model sees a noisy index, and predicts a probability or an expected count."""
    rng, length, own = _rows(rows)
    x = rng.standard_normal((_COLUMNS, length))
    index = np.linspace(-0.3, 0.3, _COLUMNS) @ x + rng.normal(0, 0.7, length)
    true = index[own] + rng.normal(0, 0.3, LABELS)
    index += rng.normal(0, 0.3, length)
    if family == "logistic":
        labels, f = rng.random(LABELS) < 1 / (1 + np.exp(-2 * true)), 1 / (1 + np.exp(-2 * index))
    else:
        labels, f = rng.poisson(np.exp(true)), np.exp(index)
    return _blank_but(length, own, labels), f, x


def glm(rows: str, family: str, method: str) -> Work:
    import patrees

    y, f, x = _linked(rows, family)
    table = _frame(y=y, f=f, **{f"x{j}": column for j, column in enumerate(x)})
    formula = f"y ~ {' + '.join(table.columns[2:])} - 1"
    return lambda: patrees.regression(formula, "f", data=table, family=family, method=method)


def their_glm(rows: str, family: str) -> Work:
    import ppi_py

    y, f, x = _linked(rows, family)
    y, f, x, u, z = _apart(y, f, x.T)
    interval = getattr(ppi_py, f"ppi_{family}_ci")
    return lambda: interval(x, y, f, z, u, alpha=0.05)


def mean(rows: str, labels: str) -> Work:
    import patrees

    _, y, f = _plain(rows, int(labels))
    return lambda: patrees.mean(y, f)


def median(rows: str) -> Work:
    import patrees

    _, y, f = _plain(rows)
    return lambda: patrees.quantile(y, f)


def their_median(rows: str) -> Work:
    import ppi_py

    y, f, u = _apart(*_plain(rows)[1:])
    return lambda: ppi_py.ppi_quantile_ci(y, f, u, 0.5, alpha=0.05)


def _weighted(rows: str) -> tuple[Any, Any, Any]:
    rng, y, f = _plain(rows)
    return y, f, rng.uniform(0.5, 2, len(y))


def weighted(rows: str, method: str) -> Work:
    import patrees

    y, f, w = _weighted(rows)
    return lambda: patrees.mean(y, f, weights=w, method=method)


def their_weighted(rows: str) -> Work:
    import ppi_py

    y, f, w, u, v = _apart(*_weighted(rows))
    return lambda: ppi_py.ppi_mean_ci(y, f, u, alpha=0.05, w=w, w_unlabeled=v)


def _designed(rows: str, role: str, names: str) -> tuple[Any, Any, Any]:
    """Labels fill whole clusters, or are spread over the strata. The rows are in no order."""
    rng, length, own = _rows(rows)
    count = length // _CLUSTER_SIZE if role == "cluster" else _STRATA
    codes = rng.permutation(length) % count
    if role == "cluster":
        own = np.flatnonzero(np.isin(codes, rng.choice(count, LABELS // _CLUSTER_SIZE, False)))
    f, shared = rng.standard_normal(length), rng.normal(0, 0.5, count)
    labels = f[own] + shared[codes[own]] + rng.standard_normal(len(own))
    return _blank_but(length, own, labels), f, named(codes, names)


def designed(rows: str, role: str, names: str) -> Work:
    import patrees

    y, f, codes = _designed(rows, role, names)
    return lambda: patrees.mean(y, f, **{role: codes})


def their_designed(rows: str, role: str, names: str) -> Work:
    from glide.estimators import ClusteredPPIMeanEstimator, StratifiedPPIMeanEstimator

    columns = _designed(rows, role, names)
    estimator = ClusteredPPIMeanEstimator if role == "cluster" else StratifiedPPIMeanEstimator
    return lambda: estimator().estimate(*columns)


def with_probabilities(rows: str) -> Work:
    import patrees

    rng, length, _ = _rows(rows)
    f, chance = rng.standard_normal(length), rng.uniform(0.5, 1.5, length) * LABELS / length
    y = np.where(rng.random(length) < chance, f + rng.standard_normal(length), np.nan)
    return lambda: patrees.mean(y, f, label_probability=chance)


def grouped(rows: str, features: str, names: str, by: str) -> Work:
    """Each group has the same count of labels. With an empty `by`, the groups are left out."""
    import patrees

    rng = np.random.default_rng(0)
    place = rng.permutation(int(rows))
    codes, own = place % _GROUPS, np.flatnonzero(place < _GROUPS * _LABELS_IN_GROUP)
    f, *x = rng.standard_normal((1 + int(features), int(rows)))
    labels = f[own] + rng.normal(0, 0.3, _GROUPS)[codes[own]] + rng.standard_normal(len(own))
    labels += 2 * (np.abs(x[0][own]) > 0.7) if x else 0
    columns = {f"x{j}": column for j, column in enumerate(x)}
    table = _frame(y=_blank_but(len(f), own, labels), f=f, group=named(codes, names), **columns)
    return lambda: patrees.mean("y", "f", data=table, features=list(columns), by=by or None)


def simultaneous(rows: str, strata: str) -> Work:
    """Intervals that hold together, for 1,000 groups that cut across so many `strata`, or none."""
    import patrees

    rng = np.random.default_rng(0)
    place = rng.permutation(int(rows))
    group, own = place % _GROUPS, np.flatnonzero(place < _GROUPS * _LABELS_IN_GROUP)
    f = rng.standard_normal(int(rows))
    y = _blank_but(len(f), own, f[own] + rng.standard_normal(len(own)))
    stratum = rng.integers(int(strata), size=len(f)) if int(strata) else None
    return lambda: patrees.mean(y, f, by=group, strata=stratum, simultaneous=True)


def shares(rows: str) -> Work:
    import patrees

    rng, length, own = _rows(rows)
    guess = rng.integers(5, size=length)
    labels = np.where(rng.random(LABELS) < 0.8, guess[own], rng.integers(5, size=LABELS))
    y = _blank_but(length, own, labels)
    return lambda: patrees.shares(y, guess)


def difference(rows: str) -> Work:
    import patrees

    rng, y, f = _plain(rows)
    group = rng.integers(3, size=len(y))
    return lambda: patrees.difference(y, f, group)


def predicted_covariate(rows: str) -> Work:
    import patrees

    rng, length, own = _rows(rows)
    x, z, blur, noise = rng.standard_normal((4, length))
    table = _frame(y=x + z + noise, x=_blank_but(length, own, x[own]), z=z, guess=x + blur / 2)
    return lambda: patrees.regression("y ~ x + z", {"x": "guess"}, data=table)


def choose(rows: str) -> Work:
    import patrees

    f = np.random.default_rng(0).beta(0.5, 2, int(rows))
    return lambda: patrees.choose(f, LABELS)


def plan(rows: str) -> Work:
    import patrees

    _, y, f = _plain(rows)
    return lambda: patrees.plan(y, f, half_width=0.03)


def one_feature(rows: str) -> Work:
    import patrees

    rng, length, own = _rows(rows)
    f, x = rng.standard_normal((2, length))
    labels = f[own] + 2 * (np.abs(x[own]) > 0.7) + rng.standard_normal(LABELS)
    y = _blank_but(length, own, labels)
    return lambda: patrees.mean(y, f, features=x)


def _classified(rows: str, classes: str, labels: str) -> tuple[Any, Any, Any]:
    """The labels, and the answers of a classifier and a judge, who each guess one row in five."""
    rng, length, own = _rows(rows, int(labels))
    true, *noise = rng.integers(int(classes), size=(3, length))
    said, judged = np.where(rng.random((2, length)) < 0.8, true, noise)
    return _blank_but(length, own, true[own]), said, judged


def metrics(rows: str, classes: str, labels: str) -> Work:
    import patrees

    y, said, judged = _classified(rows, classes, labels)
    return lambda: patrees.metrics(y, said, judged)


def many_shares(rows: str, classes: str, labels: str, shift: str) -> Work:
    """`shift` is `label` or empty."""
    import patrees

    y, said, _ = _classified(rows, classes, labels)
    return lambda: patrees.shares(y, said, shift=shift or None)


def ratings(rows: str, contestants: str, labels: str) -> Work:
    """Random pairs meet. The judge sees how each match leans, with some noise."""
    import patrees

    (rng, length, own), count = _rows(rows, int(labels)), int(contestants)
    strength, first = rng.normal(0, 0.7, count), rng.integers(count, size=length)
    second = (first + rng.integers(1, count, size=length)) % count
    lead = rng.normal(strength[first] - strength[second])
    y = _blank_but(length, own, rng.logistic(lead[own]) > 0)
    f = 1 / (1 + np.exp(-rng.normal(lead, 0.5)))
    return lambda: patrees.ratings(y, f, first, second)


def statistic(rows: str, expression: str) -> Work:
    import patrees

    rng, length, own = _rows(rows)
    a, b, blur_a, blur_b = rng.standard_normal((4, length))
    a, b = a + b + 5, b + 5
    true = {"a": _blank_but(length, own, a[own]), "b": _blank_but(length, own, b[own])}
    table = _frame(**true, fa=a + blur_a / 2, fb=b + blur_b / 2)
    return lambda: patrees.statistic(expression, {"a": "fa", "b": "fb"}, data=table)
