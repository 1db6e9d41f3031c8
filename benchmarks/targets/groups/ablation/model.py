"""The rules of `auto`'s model of the outcome."""

import math
from functools import partial

import numpy as np

from benchmarks.targets.groups.ablation import model_cases as cases
from benchmarks.targets.groups.ablation.rule import Ablation
from patrees.methods.auto import linear, model
from patrees.methods.auto.fits import Doubt

_OUTLIERS = "patrees.methods.outliers"
_INPUTS, _LINEAR, _MODEL, _FOREST = (
    f"patrees.methods.auto.{name}" for name in ("inputs", "linear", "model", "forest")
)
# A small loss of coverage takes more trials to show than a loss of width.
_MANY = 1000
_weights, _start_fitter = linear._weights, linear.LinearFitter.__init__
_linear_model = model._linear_model


def _constant(value, *_):
    return value


def _without_flat_line(totals):
    weights = _weights(totals)
    weights[0], weights[1] = 0.0, weights[0] + weights[1]
    return weights


def _by_row(fitter, basis, weight, cluster):
    _start_fitter(fitter, basis, weight, None)


def _no_trust(numbers, log_weights):
    for number in numbers:
        number.set_trust(0.0)


def _without_marks(*arguments):
    """The blanks have been filled by now, and the line is not told where they were."""
    *_, inputs = arguments
    for number in inputs.numbers:
        number.is_incomplete = False
    return _linear_model(*arguments)


def _no_doubt(cells, amount):
    return Doubt(cells, 0 * amount)


def _all_of_the_outcome(prediction, fitter, y):
    return y


def _full_weight(predicted, errors):
    return np.ones(len(errors))


_strong_features = partial(cases.linear_features, slope=1.0, features=5, n=50)
_weak_features = partial(cases.linear_features, slope=0.05, features=20, n=100)
_noise_features = partial(cases.linear_features, slope=0.0, features=10, n=50)

_COLUMNS = [
    Ablation("wild values", {f"{_OUTLIERS}._WILD_RATIO": math.inf}, cases.failure_code),
    Ablation(
        "a width for rare counts",
        {f"{_OUTLIERS}._width_of_the_rest": partial(_constant, 0.0)},
        cases.coded_rare_count,
    ),
    Ablation(
        "the exception for probabilities",
        {f"{_OUTLIERS}._PROBABILITIES": (math.inf, -math.inf)},
        cases.few_large_shares,
        cases.SHARES_MEAN,
    ),
    Ablation("the fence", {f"{_INPUTS}._FENCE": 1e9}, cases.long_tailed_feature),
    Ablation(
        "trust in the tails",
        {f"{_MODEL}.trust_tails": _no_trust},
        cases.lognormal,
        cases.LOGNORMAL_MEAN,
    ),
    Ablation(
        "judging a feature's tails after the prediction",
        {f"{_MODEL}._left_by": _all_of_the_outcome},
        cases.long_tailed_feature,
    ),
    Ablation("the margin", {f"{_INPUTS}._MARGIN": 0.0}, cases.lognormal, cases.LOGNORMAL_MEAN),
    Ablation(
        "halving a line beyond the labels",
        {f"{_INPUTS}._MARGIN": 1e9},
        cases.ceiling,
        cases.CEILING_MEAN,
    ),
    Ablation(
        "following a line beyond the labels",
        {f"{_INPUTS}._BELIEVED_SHARE": 0.0},
        cases.lognormal,
        cases.LOGNORMAL_MEAN,
        _MANY,
    ),
    Ablation(
        "the doubt beyond the labels",
        {f"{_MODEL}.Doubt": _no_doubt},
        cases.lognormal,
        cases.LOGNORMAL_MEAN,
        _MANY,
    ),
    Ablation("marks for blanks", {f"{_MODEL}._linear_model": _without_marks}, cases.telling_blanks),
    Ablation(
        "strata as a feature",
        {f"{_MODEL}._strata": partial(_constant, [])},
        cases.judge_that_errs_by_stratum,
    ),
]
_LINES = [
    Ablation(
        "the flat line",
        {f"{_LINEAR}._weights": _without_flat_line},
        cases.useless_rare_flags,
        trials=_MANY,
    ),
    Ablation(
        "the slope's penalty",
        {f"{_LINEAR}._SLOPE_PENALTY": 1e-9},
        cases.group_in_three_clusters,
        trials=_MANY,
    ),
    Ablation(
        "the light ridge penalties",
        {f"{_LINEAR}._RIDGE_PENALTIES": linear._RIDGE_PENALTIES[-1:]},
        _strong_features,
    ),
    Ablation(
        "the heavy ridge penalties",
        {f"{_LINEAR}._RIDGE_PENALTIES": linear._RIDGE_PENALTIES[:1]},
        _weak_features,
    ),
    Ablation("weighing the candidates", {f"{_LINEAR}._LIKELIHOOD_POWER": 0.0}, _strong_features),
    Ablation(
        "holding out whole clusters",
        {f"{_LINEAR}.LinearFitter.__init__": _by_row},
        cases.features_of_clusters,
    ),
    Ablation(
        "the means of many categories",
        {f"{_MODEL}._add_category_means": partial(_constant, None)},
        cases.many_categories,
    ),
]
_TREES = [
    Ablation("the trees", {f"{_MODEL}._add_trees": partial(_constant, None)}, cases.step),
    Ablation("shallow trees for few columns", {f"{_FOREST}._DEPTH_PER_COLUMN": 10}, cases.wavy),
    Ablation(
        "more splits for more columns",
        {f"{_FOREST}._MAX_TRIED_SPLITS": 1},
        cases.few_features_of_many,
    ),
    Ablation(
        "the trees' earned weight", {f"{_FOREST}.earned_weights": _full_weight}, _noise_features
    ),
    Ablation(
        "shrinking the trees' weight",
        {f"{_FOREST}._CHANCE_SQUARED_T": 0.0},
        cases.eight_labels,
        trials=_MANY,
    ),
]
ABLATIONS = [*_COLUMNS, *_LINES, *_TREES]
