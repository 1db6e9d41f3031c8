"""Simulated tables on which one rule of `auto`'s model matters. Each gives `auto`'s mean."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import patrees
from benchmarks.targets.tables import first_labelled
from patrees import Result

_ROWS = 1500
_CLUSTER = np.arange(_ROWS) // 5
_RARE_SHARE = 0.02
# The means of the outcomes below whose mean is not 0.
LOGNORMAL_MEAN = np.exp(1.3**2 / 2)
CEILING_MEAN = 1 - np.exp(-3)
SHARES_MEAN = 0.05 + 0.8 * _RARE_SHARE


def _mean(y: Any, f: Any, n: int, **options: Any) -> Result:
    return patrees.mean(first_labelled(y, n), f, **options)


def _normal(rng: Generator, columns: int) -> np.ndarray:
    return rng.normal(size=(columns, _ROWS))


def _by_cluster(rng: Generator, columns: int) -> np.ndarray:
    return _normal(rng, columns)[:, _CLUSTER]


def _coded(rng: Generator, values: np.ndarray, code: float) -> np.ndarray:
    return np.where(rng.random(_ROWS) < 0.005, code, values)


def failure_code(rng: Generator) -> Result:
    f = rng.normal(size=_ROWS)
    return _mean(rng.normal(f, 0.5), _coded(rng, f, -99), 100)


def coded_rare_count(rng: Generator) -> Result:
    f, count = rng.normal(size=_ROWS), rng.poisson(0.05, _ROWS)
    return _mean(rng.normal(f + 2 * (count - 0.05), 0.5), f, 100, features=_coded(rng, count, 99))


def few_large_shares(rng: Generator) -> Result:
    f = rng.uniform(0, 0.1, _ROWS) + 0.8 * (rng.random(_ROWS) < _RARE_SHARE)
    return _mean(rng.normal(f, 0.01), f, 50)


def long_tailed_feature(rng: Generator) -> Result:
    f, z = _normal(rng, 2)
    return _mean(rng.normal(2 * f + z, 0.3), f, 50, features=np.exp(1.5 * z))


def lognormal(rng: Generator) -> Result:
    f = rng.lognormal(0, 1.3, _ROWS)
    return _mean(rng.normal(f, 0.5), f, 50)


def ceiling(rng: Generator) -> Result:
    f = rng.exponential(size=4 * _ROWS)
    return _mean(rng.normal(np.minimum(f, 3), 0.05), f, 30)


def telling_blanks(rng: Generator) -> Result:
    (f, x), is_blank = _normal(rng, 2), rng.random(_ROWS) < 0.2
    y = rng.normal(f + x / 2 + is_blank - 0.2, 0.5)
    return _mean(y, f, 50, features=np.where(is_blank, np.nan, x))


def group_in_three_clusters(rng: Generator) -> Result:
    f, group = _by_cluster(rng, 1)[0], np.arange(_ROWS) % 2
    return patrees.mean(first_labelled(rng.normal(f, 1), 15), f, by=group, cluster=_CLUSTER)[0]


def useless_rare_flags(rng: Generator) -> Result:
    f = rng.uniform(0, 0.02, _ROWS) + 0.9 * (rng.random(_ROWS) < _RARE_SHARE)
    return _mean(rng.normal(size=_ROWS), f, 50)


def features_of_clusters(rng: Generator) -> Result:
    f, (own, *features) = rng.normal(size=_ROWS), _by_cluster(rng, 13)
    y = rng.normal(f + own, 0.3)
    return _mean(y, f, 100, features=np.transpose(features), cluster=_CLUSTER)


def linear_features(rng: Generator, slope: float, features: int, n: int) -> Result:
    columns = _normal(rng, 1 + features)
    y = rng.normal(columns[0] + slope * columns[1:].sum(axis=0), 0.5)
    return _mean(y, columns[0], n, features=columns[1:].T)


def many_categories(rng: Generator) -> Result:
    f, category = rng.normal(size=_ROWS), rng.integers(200, size=_ROWS)
    y = rng.normal(f + np.linspace(-2, 2, 200)[category], 0.5)
    return _mean(y, f, 400, features=pd.DataFrame({"category": pd.Categorical(category)}))


def judge_that_errs_by_stratum(rng: Generator) -> Result:
    signal, stratum = rng.normal(size=_ROWS), np.arange(_ROWS) % 4
    return _mean(rng.normal(signal, 0.5), signal + stratum, 100, strata=stratum)


def wavy(rng: Generator) -> Result:
    f = rng.normal(size=4 * _ROWS)
    return _mean(rng.normal(0.5 * np.sin(2.5 * f), 0.6), f, 1000)


def few_features_of_many(rng: Generator) -> Result:
    columns = _normal(rng, 12)
    y = rng.normal(np.sign(columns[1]) * (1 + np.sign(columns[2])), 0.5)
    return _mean(y, columns[0], 200, features=columns[1:].T)


def step(rng: Generator) -> Result:
    columns = _normal(rng, 4)
    return _mean(rng.normal(np.sign(columns[1]), 0.7), columns[0], 200, features=columns[1:].T)


def eight_labels(rng: Generator) -> Result:
    f = rng.normal(size=_ROWS)
    return _mean(rng.normal(f, 0.5), f, 8)
