"""The rules by which `auto` turns its model into an estimate and an interval."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

import patrees
from benchmarks.targets import few_label_cases as cases
from benchmarks.targets.groups.ablation.rule import Ablation
from benchmarks.targets.tables import first_labelled
from patrees.core.sample import Sample
from patrees.intervals.scale import Scale, scale_of
from patrees.intervals.unseen_unit import Side

_RULE, _UNIT = "patrees.intervals.few_labels", "patrees.intervals.unseen_unit"
_AUTO = "patrees.methods.auto"
_FOR_COVERAGE = 2000
_cumulants = Side.cumulants


def _constant(value: Any, *_: Any) -> Any:
    return value


def _argument(position: int, *arguments: Any) -> Any:
    return arguments[position]


def _no_unit(side: Side) -> tuple[Any, ...]:
    return _cumulants(side._replace(like_those_seen=0.0, gross=0.0))


def _whole_unit(side: Side) -> tuple[Any, ...]:
    """The unit's weight `a²/(a² + S)` is 1 where `S` is 0."""
    return _cumulants(side._replace(errors_variance=0.0))


def _normal_critical_value(_: float, tail: float) -> float:
    return -float(special.ndtri(tail))


def _all_near(shares: Any, *_: float) -> np.ndarray:
    return np.ones(len(shares.sample.y), bool)


def _table_scale(sample: Sample, _: np.ndarray) -> Scale:
    return scale_of(sample)


def proportion(rng: Generator, chance: float) -> patrees.Result:
    return patrees.mean(rng.random(50) < chance, None)


def lognormal(rng: Generator) -> patrees.Result:
    return patrees.mean(rng.lognormal(size=40), None)


def normal(rng: Generator, n: int) -> patrees.Result:
    return patrees.mean(rng.normal(size=n), None)


def ratings_that_fail_by_cluster(rng: Generator) -> patrees.Result:
    y = rng.integers(1, 6, cases.ROWS)
    f = np.where(rng.random(len(y)) < 0.1, rng.integers(1, 6, len(y)), y)
    y[(rng.random(100) < 0.05)[cases.CLUSTER]] = 1
    return patrees.mean(first_labelled(y, 500), f, cluster=cases.CLUSTER)


def amounts_in_strata(rng: Generator) -> patrees.Result:
    """An audit: 5% of the accounts err by some amount, and a flag finds most of them."""
    errs = rng.random(2000) < 0.05
    flag = rng.random(2000) < np.where(errs, 0.7, 0.02)
    y = np.where(cases.in_each(rng, flag, [50, 50]), errs * rng.uniform(0, 2, 2000), np.nan)
    return patrees.mean(y, None, strata=flag)


def exact_but_for_failures(rng: Generator) -> patrees.Result:
    f = rng.uniform(0, 100, 20_000)
    return patrees.mean(first_labelled(f * (rng.random(len(f)) > 0.02), 80), f)


def lenient_judge(rng: Generator) -> patrees.Result:
    y = rng.random(20_000) < 0.5
    return patrees.mean(first_labelled(y, 100), y | (rng.random(len(y)) < 0.12))


def slope_only_in_a_light_stratum(rng: Generator) -> patrees.Result:
    is_light, f = rng.random(2000) < 0.2, rng.normal(size=2000)
    y = np.where(is_light, 3 * f, 0) + rng.normal(0, 0.5, 2000)
    labels = np.where(cases.in_each(rng, is_light, [40, 300]), y, np.nan)
    return patrees.mean(labels, f, strata=is_light)


def median_of_few(rng: Generator) -> patrees.Result:
    f = rng.normal(size=1000)
    return patrees.quantile(first_labelled(rng.normal(f, 0.2), 30), f)


def quantile_in_a_labelled_tail(rng: Generator) -> patrees.Result:
    """The tail is all labelled, and holds the 0.9 quantile of the table: 1,799."""
    y = rng.permutation(2000) * 1.0
    labels = np.where(cases.in_each(rng, y > 1700, [60, 2000]), y, np.nan)
    f = rng.normal(y, 50)
    return patrees.quantile(labels, f, 0.9, strata=y > 1700, population="finite")


def thin_group(rng: Generator, outcome: str) -> patrees.Result:
    group = np.arange(2000) % 40
    y = rng.normal(size=2000) if outcome == "normal" else 4.0 - rng.binomial(4, 0.2, 2000) - 3.2
    return patrees.mean(first_labelled(y, 240), rng.normal(y, 0.6), by=group)[0]


def groups_with_opposite_slopes(rng: Generator) -> patrees.Result:
    group, f = np.arange(2000) % 2, rng.normal(size=2000)
    y = rng.normal((2 * group - 1) * f, 0.5)
    return patrees.mean(first_labelled(y, 120), f, by=group)[0]


def shrunken_agreeing_judge(rng: Generator) -> patrees.Result:
    """Every group's true mean is 0.49, and its predictions' is 0.5."""
    f, group = np.arange(4000) // 4 % 2, np.arange(4000) % 4
    y = np.where(rng.permutation(4000) < 100, f * (rng.random(4000) > 0.02), np.nan)
    return patrees.mean(y, f, by=group, shrink=True, population="finite")[0]


def influential_rows(rng: Generator) -> patrees.Result:
    x = rng.lognormal(size=30)
    return patrees.regression("y ~ x", None, data={"y": rng.normal(0, x), "x": x})["x"]


def log_odds(rng: Generator) -> patrees.Result:
    x = 1.0 * (rng.random(100) < 0.3)
    data = {"y": rng.random(100) < special.expit(x - 2.5), "x": x}
    return patrees.regression("y ~ x", None, data=data, family="logistic")["Intercept"]


def predicted_covariate(rng: Generator) -> patrees.Result:
    x = rng.lognormal(0, 0.7, 300)
    data = {"y": rng.normal(x, x), "x": first_labelled(x, 50), "f": x * rng.lognormal(size=300)}
    return patrees.regression("y ~ x", {"x": "f"}, data=data)["x"]


def for_coverage(rule: str, off: dict[str, object], case: Any, truth: float = 0.0) -> Ablation:
    return Ablation(rule, off, case, truth, _FOR_COVERAGE)


ABLATIONS = [
    for_coverage(
        "the unseen unit",
        {f"{_UNIT}.Side.cumulants": _no_unit},
        partial(proportion, chance=0.03),
        0.03,
    ),
    Ablation("its fading weight", {f"{_UNIT}.Side.cumulants": _whole_unit}, partial(normal, n=100)),
    for_coverage(
        "Student's end",
        {
            "patrees.core.pivot.critical_value": _normal_critical_value,
            f"{_UNIT}._normal_for": partial(_argument, 1),
        },
        partial(normal, n=3),
    ),
    for_coverage(
        "discreteness",
        {"patrees.intervals.scale.discreteness": partial(_constant, 0.0)},
        ratings_that_fail_by_cluster,
        2.9,
    ),
    for_coverage(
        "sparse outcomes",
        {"patrees.intervals.scale.sparseness": partial(_constant, 0.0)},
        amounts_in_strata,
        0.05,
    ),
    for_coverage(
        "agreement",
        {"patrees.intervals.scale.sparseness": partial(_constant, 0.0)},
        exact_but_for_failures,
        49.0,
    ),
    for_coverage(
        "the outcome's skew",
        {"patrees.core.arrays.PerGroup.skewness": partial(_constant, 0.0)},
        partial(proportion, chance=0.2),
        0.2,
    ),
    for_coverage(
        "the skew of rare mistakes",
        {"patrees.intervals.scale.sparseness": partial(_constant, 0.0)},
        lenient_judge,
        0.5,
    ),
    for_coverage("the lean", {f"{_RULE}._LEAN_PER_L_SKEWNESS": 0.0}, lognormal, math.exp(0.5)),
    for_coverage(
        "symmetry for a log odds",
        {"patrees.estimands.score.Logistic.inherits_skew": True},
        log_odds,
        -2.5,
    ),
    for_coverage(
        "leave-one-out residuals",
        {f"{_AUTO}.fits.one_minus_leverage": partial(_constant, 1.0)},
        influential_rows,
    ),
    Ablation(
        "the blend with the labels alone",
        {f"{_AUTO}.fits.model_weight": partial(_constant, 1.0)},
        slope_only_in_a_light_stratum,
    ),
    for_coverage(
        "a quantile's continuity correction",
        {f"{_AUTO}.distribution._CONTINUITY_LABELS": 0.0},
        median_of_few,
    ),
    Ablation(
        "the limit on crossing a threshold",
        {f"{_AUTO}.distribution._near": _all_near},
        quantile_in_a_labelled_tail,
        1799.0,
    ),
    Ablation(
        "borrowed degrees of freedom",
        {f"{_AUTO}.groups._BORROWED_DF": 1e-9},
        partial(thin_group, outcome="normal"),
    ),
    Ablation(
        "the table's errors for a thin group's",
        {f"{_AUTO}.groups._scale": _table_scale},
        partial(thin_group, outcome="stars"),
    ),
    Ablation(
        "a large group's own model",
        {f"{_AUTO}.method._ThinGroups.labels_for_own_fit": math.inf},
        groups_with_opposite_slopes,
    ),
    Ablation(
        "one mistake under shrink",
        {"patrees.intervals.scale.Scale.gross_mistake": 0.0},
        shrunken_agreeing_judge,
        0.49,
        500,
    ),
    for_coverage(
        "held-out tuning for a predicted covariate",
        {f"{_AUTO}.debiased._leverage": partial(_constant, 0.0)},
        predicted_covariate,
        1.0,
    ),
]
