"""The public functions."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypedDict, TypeVar, Unpack, get_args, overload

import numpy as np
import pandas as pd
from numpy.random import Generator

from patrees.core.errors import InferenceWarning, InputError, NotEnoughMemory
from patrees.inputs.checked import checked
from patrees.inputs.options import OPTIONS
from patrees.inputs.request import Request
from patrees.inputs.series import are_names, as_frame
from patrees.labelling.choose.rows import make_choice
from patrees.labelling.plan.forecast import make_plan, require_plannable
from patrees.labelling.plan.result import Plan
from patrees.methods.paq.method import PAQ
from patrees.methods.part.method import PART
from patrees.results.assemble import answer
from patrees.results.collection import Results
from patrees.results.result import Result
from patrees.tables.names import REMARKS

F = TypeVar("F", bound=Callable[..., Any])


class ReadingOptions(TypedDict, total=False):
    """The keywords that say how a table is read. `mean` describes them."""

    positive: Any
    missing: Any
    id: str | None
    labels_from: str | os.PathLike[str] | None
    sheet: str | None
    separator: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None


class Options(ReadingOptions, total=False):
    """The keywords that every question takes. `mean` describes them."""

    features: Any
    text: Any
    method: str | PART | PAQ | Callable[..., Any]
    alpha: float
    alternative: Literal["two-sided", "less", "greater"]
    population: Literal["infinite", "finite"]
    null: float | None
    rng: int | Generator | None
    weights: Any
    cluster: Any
    strata: Any
    label_probability: Any
    stratum_size: Any
    bounds: tuple[float | None, float | None] | None
    simultaneous: bool
    shift: Literal["label", "covariate"] | None
    looks: int | Literal["any"] | None


def _spelled_out(function: F) -> F:
    """Show `**options` as its keywords and their defaults, to `help` and to editors."""
    signature = inspect.signature(function)
    defaults = {each.name: each.default for each in OPTIONS} | {"rng": 0}
    *own, further = signature.parameters.values()
    (taken,) = get_args(further.annotation)
    keywords = (
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name), annotation=kind
        )
        for name, kind in taken.__annotations__.items()
    )
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords])
    return function


@overload
def mean(
    y: Any,
    prediction: Any,
    *,
    data: Any = ...,
    by: None = ...,
    shrink: bool = ...,
    total: bool = ...,
    **options: Unpack[Options],
) -> Result: ...


@overload
def mean(
    y: Any,
    prediction: Any,
    *,
    data: Any = ...,
    by: Any,
    shrink: bool = ...,
    total: bool = ...,
    **options: Unpack[Options],
) -> Results: ...


@_spelled_out
def mean(
    y: Any,
    prediction: Any,
    *,
    data: Any = None,
    by: Any = None,
    shrink: bool = False,
    total: bool = False,
    **options: Unpack[Options],
) -> Result | Results:
    """A confidence interval for the mean of `y`, from a few labels and many predictions.

    Every method averages the predictions and corrects them with the labels. The simplest, PPI,
    is `mean(u) + mean(y − f)`, with `f` the labelled rows' predictions and `u` the others'.

    The model must not have been trained on the labelled rows. They must be a random sample, unless
    the options say how they were picked.

    Parameters
    ----------
    y, prediction
        One value for each row, or with `data` the columns' names. A row whose `y` is missing
        is unlabelled. `prediction` may be several, for `auto` (a list of names, or a DataFrame),
        or None. Without features or text, the labels are then used alone.
    data
        A DataFrame, a dictionary of columns, or the path of a table file.
    features
        Columns on which the model's error may depend: numbers, categories or vectors, with any
        missing values. With `data`, a name may be a pattern such as `"e_*"`.
    text
        A column of free text. `auto` learns from its words, beside any prediction and features.
    by
        A column of groups, each of which gets a result of its own. With `data` it may be a list of
        columns: each combination is then a group, whose name is a tuple.
    shrink
        Pull thin groups together. The intervals then hold only on average over the groups.
    total
        Give the population's total: the mean times the sum of the weights, or of the strata's
        sizes, or else the count of rows. With `by`, each group has its own.
    simultaneous
        Widen the intervals so that they all hold together, and rank the groups.
    method
        `"auto"`, `"classical"`, `"ppi"`, `"ppi++"`, `"partition"`, `"part"`, `"paq"`,
        `"stratified"`, `"reppi"`, `"cross-ppi"`, `"ppboot"`, a label with options such as
        `"part(depth=2)"`, a `PART` or `PAQ` object, or a function of your own that takes a
        sample and gives its `estimate` and `se`.
    alpha
        The share of intervals that may miss: 0.05 gives a 95% interval.
    alternative
        `"less"` gives an upper bound and `"greater"` a lower one, as in SciPy.
    population
        `"finite"` estimates the value on these very rows (`auto` and `classical` only).
    null
        The value that `p_value` tests, 0 by default. The summary shows the p-value only if this
        or `alternative` is given.
    weights, cluster, strata, label_probability
        Columns that say how the rows were sampled: how many units each stands for, which are not
        independent, within which the labels were drawn, and each one's chance of a label. With
        `data`, `cluster` and `strata` may be lists of columns, as `by` may.
    stratum_size
        With `strata`: a column with the size of each row's stratum, in any unit. The table is then
        a stratified sample of a population with these known sizes, and may be fully labelled.
    shift
        The labelled rows are no random sample, and the question is about the population of the
        unlabelled ones. `"label"` assumes that, given the true class, the predictions behave alike
        in both. `"covariate"` assumes that the outcome does, given the prediction and the
        features. No data can check either.
    looks
        Widen the interval so that it holds at all of so many looks at equally growing labels, or
        with `"any"` at any number of looks, at any times.
    bounds
        The outcome's possible range, either end of which may be None. It clips the interval of a
        mean, and tells `auto` how large an unseen mistake could be.
    rng
        The seed of a method's trees, folds or resamples, or a NumPy generator.
    positive
        The class that counts as 1, such as "polite". Any other is 0, in the outcome, the
        prediction and `classified`. A prediction that is a probability stays one.
    missing
        A list of further values that mean missing, in every column, such as `["REFUSED", -99]`.
    id, labels_from
        Where `data` is a path: the column that names the rows, and a file of labels to join by it.
    sheet, separator, decimal, encoding
        Where `data` is a path that leaves them open: the sheet, R data frame or JSON list; the
        separator, such as ";" or "tab"; the decimal mark; and the encoding, such as "gbk".

    Returns
    -------
    Result or Results
        The estimate with its interval, or with `by` one for each group.

    Raises
    ------
    InputError
        If the input has no answer, or the method cannot honour an option.

    Warns
    -----
    InferenceWarning
        If the answer needs care, as with few labels.

    Examples
    --------
    >>> import patrees
    >>> y = [1, 2, 3, 4] * 10 + [None] * 600
    >>> prediction = [1, 3, 2, 4] * 10 + [1, 2, 3, 4] * 150
    >>> result = patrees.mean(y, prediction, method="ppi")
    >>> round(result.lower, 3), round(result.upper, 3)
    (2.263, 2.737)
    """
    keys = {"outcome": y, "prediction": prediction, "shrink": shrink, "total": total}
    return _answer("mean", data, options, by=by, **keys)


@overload
def odds_ratio(
    y: Any,
    prediction: Any,
    group: Any,
    *,
    data: Any = ...,
    by: None = ...,
    **options: Unpack[Options],
) -> Result: ...


@overload
def odds_ratio(
    y: Any, prediction: Any, group: Any, *, data: Any = ..., by: Any, **options: Unpack[Options]
) -> Results: ...


@_spelled_out
def odds_ratio(
    y: Any,
    prediction: Any,
    group: Any,
    *,
    data: Any = None,
    by: Any = None,
    **options: Unpack[Options],
) -> Result | Results:
    """A confidence interval for the odds ratio of a 0/1 outcome between two groups.

    The ratio is `(μ₁/(1 − μ₁)) / (μ₀/(1 − μ₀))`, where each group's mean `μ` is estimated by
    itself. For independent groups, its logarithm gets `SE² = Σ se²/(μ(1 − μ))²`.

    Parameters
    ----------
    y, prediction
        As in `mean`. The labels are 0 or 1, and a prediction may be a probability.
    group
        A column with exactly two groups. The one that sorts last is the numerator.
    data, by, **options
        As in `mean`, but `null` is 1 by default.

    Returns
    -------
    Result or Results
        The odds ratio, whose `se` is that of its logarithm. With `by`, one for each of its groups.

    Examples
    --------
    >>> import patrees
    >>> y = [1, 0, 0, 0] * 20 + [1, 1, 0, 0] * 20 + [None] * 800
    >>> prediction = ([0.9, 0.1, 0.2, 0.1] * 20 + [0.8, 0.9, 0.1, 0.2] * 20) * 6
    >>> group = (["a"] * 80 + ["b"] * 80) * 6
    >>> result = patrees.odds_ratio(y, prediction, group, method="ppi++")
    >>> result.numerator, round(result.estimate, 2)
    ('b', 3.0)
    """
    if group is None:
        raise InputError("An odds ratio needs a group column, with two groups.")
    return _answer(
        "odds_ratio", data, options, outcome=y, prediction=prediction, group=group, by=by
    )


@_spelled_out
def regression(
    formula: str,
    prediction: Any,
    *,
    data: Any,
    family: Literal["gaussian", "logistic", "poisson"] = "gaussian",
    by: Any = None,
    **options: Unpack[Options],
) -> Results:
    """Confidence intervals for the coefficients that solve `E[x(y − μ(xᵀθ))] = 0`, by term.

    Parameters
    ----------
    formula
        The model in formulaic's language, such as `"y ~ a * C(b)"`. A formula is code: never pass
        one from a source that you do not trust.
    prediction
        The outcome's prediction, as in `mean`. Or a mapping from the formula's variables to their
        predictions, each such variable being blank on the unlabelled rows.
    data
        The table that holds the formula's variables, in any form that `mean` takes.
    family
        Gives the mean function `μ`: the identity for `"gaussian"` (least squares), the logistic
        function for `"logistic"`, and the exponential for `"poisson"`.
    by
        Groups, as in `mean`. Each gets a fit of its own, with the terms of the whole table.
    **options
        As in `mean`.

    Returns
    -------
    Results
        The coefficients on the link's scale, by term, or with `by` by `(group, term)`.

    Examples
    --------
    >>> import numpy as np, patrees
    >>> rng = np.random.default_rng(0)
    >>> x, z = rng.normal(size=(2, 5000))
    >>> y = np.where(np.arange(5000) < 200, 2 * x + z + rng.normal(0, 0.1, 5000), np.nan)
    >>> result = patrees.regression("y ~ x", "f", data={"y": y, "x": x, "f": x + z})
    >>> round(result["x"].estimate, 1)
    2.0
    """
    if formula is None:
        raise InputError("The formula must be text, such as 'y ~ a + b', not None.")
    return _answer(
        "regression", data, options, formula=formula, prediction=prediction, family=family, by=by
    )


@_spelled_out
def difference(
    y: Any,
    prediction: Any,
    group: Any,
    *,
    baseline: Any = None,
    data: Any = None,
    by: Any = None,
    **options: Unpack[Options],
) -> Results:
    """Confidence intervals for each group's mean less that of `baseline`, by group.

    A difference `μ − μ₀` has the variance `Var(μ̂) + Var(μ̂₀) − 2·Cov(μ̂, μ̂₀)`. With `cluster`, rows
    that share an item are paired through that covariance.

    Parameters
    ----------
    y, prediction
        As in `mean`.
    group
        The column of the groups to compare.
    baseline
        The group to subtract, by default the one that sorts first.
    data, by, **options
        As in `mean`. With `by`, the groups are compared within each of its values.

    Returns
    -------
    Results
        A difference for each group but the baseline. With `by`, a key is `(by, group)`.

    Examples
    --------
    >>> import patrees
    >>> y = [1, 3, 2, 5] * 20 + [None] * 400
    >>> result = patrees.difference(y, [1, 3, 2, 4] * 120, ["a", "b"] * 240, method="ppi")
    >>> result["b"].estimate
    2.5
    """
    if group is None:
        raise InputError("A difference needs a group column.")
    keys = {"outcome": y, "prediction": prediction, "group": group, "baseline": baseline}
    return _answer("difference", data, options, by=by, **keys)


@_spelled_out
def quantile(
    y: Any,
    prediction: Any,
    q: float | Sequence[float] = 0.5,
    *,
    data: Any = None,
    by: Any = None,
    **options: Unpack[Options],
) -> Any:
    """A confidence interval for the least value with a share `q` of the rows at or below it.

    The interval holds each value `t` at which a test does not reject `P(y ≤ t) = q`. An end that
    the labels cannot bound is infinite.

    Parameters
    ----------
    y, prediction
        As in `mean`. Ties and discrete outcomes are allowed.
    q
        A share between 0 and 1, or a list of them. The default gives the median.
    data, by, **options
        As in `mean`.

    Returns
    -------
    Result or Results
        One `Result`, or else `Results` by `q` for a list, by group for `by`, and by `(group, q)`
        for both.

    Examples
    --------
    >>> import patrees
    >>> result = patrees.quantile(list(range(1, 101)), None, method="classical")
    >>> result.estimate, result.lower, result.upper
    (50.0, 41.0, 60.0)
    """
    return _answer("quantile", data, options, outcome=y, prediction=prediction, q=q, by=by)


@_spelled_out
def shares(
    y: Any,
    prediction: Any,
    *,
    data: Any = None,
    by: Any = None,
    total: bool = False,
    **options: Unpack[Options],
) -> Results:
    """Confidence intervals for `P(y = k)`, by category `k`.

    Each share is the mean of the indicator `1{y = k}`, and the estimates add up to 1.

    Parameters
    ----------
    y
        The true category. A blank is unlabelled, and so is "NA" unless it is also predicted.
    prediction
        The predicted category of every row. As in `mean`, there may be several, or None.
    data, by, total, **options
        As in `mean`, but without `bounds`.

    Returns
    -------
    Results
        A share for each category of `y` or `prediction`. With `by`, a key is `(group, category)`.

    Examples
    --------
    >>> import patrees
    >>> y = ["cat", "dog", "dog", "owl"] * 25 + [None] * 400
    >>> result = patrees.shares(y, ["cat", "dog", "cat", "owl"] * 125, method="ppi")
    >>> round(result["dog"].estimate, 2)
    0.5
    """
    return _answer("shares", data, options, outcome=y, prediction=prediction, by=by, total=total)


@_spelled_out
def statistic(
    expression: str,
    predicted: Mapping[str, Any] | None,
    *,
    data: Any,
    by: Any = None,
    **options: Unpack[Options],
) -> Any:
    """A confidence interval for any smooth function of means, such as a ratio or a correlation.

    By the delta method, `G(μ)` errs as the mean of `∇G(μ)ᵀg(row)` does, where `g` holds the
    expressions whose means are `μ`. The method estimates that mean, with the same function of the
    predicted columns for its prediction.

    Parameters
    ----------
    expression
        Arithmetic on `mean(…)` and `total(…)` of expressions in the columns, with `log`, `exp`,
        `sqrt`, `abs`, comparisons, and the shorthands `var`, `cov` and `corr`. It is parsed, and
        never run.
    predicted
        Maps each column that is blank on the unlabelled rows to its prediction, or to None.
    data
        The table, in any form that `mean` takes.
    by, **options
        As in `mean`, but without `bounds`.

    Returns
    -------
    Result or Results
        The statistic, or with `by` one for each group.

    Warns
    -----
    InferenceWarning
        If a denominator could be near zero.

    Examples
    --------
    >>> import patrees
    >>> table = {"y": [1, 2, 4, 5] * 10 + [None] * 400, "f": [1, 3, 3, 5] * 110, "w": [1, 3] * 220}
    >>> result = patrees.statistic("mean(y * w) / mean(w)", {"y": "f"}, data=table, method="ppi")
    >>> round(result.estimate, 3)
    3.25
    """
    if expression is None or not isinstance(predicted, Mapping | None):
        raise InputError(
            "A statistic needs an expression, and a mapping from each column that only the "
            "labelled rows have to its prediction, as in statistic('mean(y)', {'y': 'f'}, …)."
        )
    return _answer("statistic", data, options, expression=expression, prediction=predicted, by=by)


@_spelled_out
def metrics(
    y: Any,
    classified: Any,
    prediction: Any = None,
    *,
    score: Any = None,
    data: Any = None,
    by: Any = None,
    **options: Unpack[Options],
) -> Results:
    """Confidence intervals for a classifier's accuracy, precision, recall, F1, kappa and AUC.

    Each is a function of the shares of rows with each true and classified class. The classifier's
    output on the unlabelled rows narrows the intervals, even with no `prediction`.

    Parameters
    ----------
    y
        The true class, which is blank on the unlabelled rows.
    classified
        The classifier's class, on every row.
    prediction
        A further guess at `y`, such as a judge's: a class, or for the classes 0 and 1 any number.
    score
        The classifier's score for the class 1, which gives the AUC.
    data, by, **options
        As in `mean`, but without `bounds`.

    Returns
    -------
    Results
        For the classes 0 and 1: `accuracy`, `precision`, `recall`, `specificity`, `f1`, `kappa`
        and any `auc`. For others: `accuracy`, `kappa`, `macro_f1`, and `precision[c]`, `recall[c]`
        and `f1[c]` for each class `c`.

    Examples
    --------
    >>> import patrees
    >>> y = [1, 1, 1, 0, 0, 0, 0, 1] * 10 + [None] * 400
    >>> found = patrees.metrics(y, [1, 1, 0, 0, 0, 0, 0, 1] * 60)
    >>> round(found["recall"].estimate, 2), round(found["precision"].estimate, 2)
    (0.75, 1.0)
    """
    keys = {"outcome": y, "classified": classified, "prediction": prediction, "score": score}
    return _answer("metrics", data, options, by=by, **keys)


@_spelled_out
def ratings(
    y: Any,
    prediction: Any,
    first: Any,
    second: Any,
    *,
    baseline: Any = None,
    data: Any = None,
    by: Any = None,
    **options: Unpack[Options],
) -> Results:
    """Confidence intervals for Bradley–Terry ratings, by contestant.

    The log odds that `first` beats `second` is the difference of their ratings.

    Parameters
    ----------
    y, prediction
        1 if `first` won, 0 if `second` did, and 0.5 for a tie. A prediction may be a probability.
    first, second
        The columns of each row's two contestants.
    baseline
        The contestant whose rating is 0. By default the ratings add up to 0.
    data, by, **options
        As in `mean`. `simultaneous` adds each contestant's range of ranks.

    Returns
    -------
    Results
        A rating for each contestant. With `by`, a key is `(group, contestant)`.

    Examples
    --------
    >>> import patrees
    >>> found = patrees.ratings([1, 1, 1, 0] * 10, None, ["a"] * 40, ["b"] * 40, baseline="b")
    >>> round(found["a"].estimate, 3)  # log(3)
    1.099
    """
    keys = {"outcome": y, "prediction": prediction, "first": first, "second": second}
    return _answer("ratings", data, options, by=by, baseline=baseline, **keys)


@_spelled_out
def choose(
    prediction: Any,
    labels: int,
    *,
    y: Any = None,
    data: Any = None,
    cluster: Any = None,
    strata: Any = None,
    rng: int | Generator | None = 0,
    **options: Unpack[ReadingOptions],
) -> pd.DataFrame:
    """Draw the rows that are most worth a label, as the columns `chosen` and `label_probability`.

    A row's chance is half even, and half in proportion to a guess at its error: `√(f(1 − f))` for
    a probability, and `f` for a positive amount. Pass `label_probability` to the estimate.

    Parameters
    ----------
    prediction, data, **options
        As in `mean`, of whose options it takes those that say how a table is read.
    labels
        How many rows to draw, or with `cluster` how many whole clusters.
    y
        The labels of a uniform pilot. Its rows are not drawn again, and `label_probability` is
        then every row's chance of a label at either stage.
    cluster
        A column of clusters, whose rows are drawn together or not at all.
    strata
        Each stratum is drawn from separately, and ends with at least two labels.
    rng
        The seed of the draw.

    Returns
    -------
    DataFrame
        For each row, whether it is `chosen`, and its `label_probability`.

    Examples
    --------
    >>> import patrees
    >>> drawn = patrees.choose([0.5, 0.0] * 500, 100)
    >>> int(drawn["chosen"].sum()), drawn["label_probability"].head(2).round(2).tolist()
    (100, [0.15, 0.05])
    """
    columns = {"prediction": prediction, "outcome": y, "cluster": cluster, "strata": strata}
    _refuse_unknown("choose", options, ReadingOptions)
    request = Request.from_keys({**options, **columns, "seed": rng})
    with _within_memory():
        table = _table_for(request, data, options)
        for remark in () if table is data else table.attrs.get(REMARKS, ()):
            warnings.warn(remark, InferenceWarning, stacklevel=2)
        return make_choice(request, data if table is data else table.reset_index(drop=True), labels)


@_spelled_out
def plan(
    y: Any, prediction: Any, *, half_width: float, data: Any = None, **options: Unpack[Options]
) -> Plan:
    """How many labels the mean's interval needs for `half_width`, with predictions and without.

    The labelled rows are a pilot. With `n` labels among the table's `N` rows, the variance is
    `a/N + b(1/n − 1/N)`, and the pilot gives `a` and `b`. With `cluster`, `n` counts clusters.

    Parameters
    ----------
    y, prediction, data
        As in `mean`. The labelled rows are the pilot, and a prediction is required.
    half_width
        The wanted distance from the estimate to an end of its interval, in the outcome's units.
    **options
        As in `mean`, but without `by`, `null`, `shift` and `simultaneous`. The `method` is
        `"auto"`, `"ppi++"` or `"classical"`.

    Returns
    -------
    Plan
        The labels needed in all, with predictions and without.

    Examples
    --------
    >>> import numpy as np, patrees
    >>> rng = np.random.default_rng(0)
    >>> f = rng.normal(size=20_000)
    >>> y = np.where(np.arange(20_000) < 200, rng.normal(f, 0.5), np.nan)
    >>> needed = patrees.plan(y, f, half_width=0.05)
    >>> 300 < needed.labels < 600 < 1500 < needed.labels_only
    True
    """
    _refuse_unknown("plan", options.keys() - {"by", "total"})
    keys = {"outcome": y, "prediction": prediction, "seed": options.get("rng", 0)}
    request = Request.from_keys({**options, **keys})
    require_plannable(request, half_width)
    with _within_memory():
        result = make_plan(request, _table_for(request, data, options), half_width)
    for message in result.warnings:
        warnings.warn(message, InferenceWarning, stacklevel=2)
    return result


def _table_for(request: Request, data: Any, options: Mapping[str, Any]) -> Any:
    """`data`, or the table in the file that it names."""
    if isinstance(data, str | os.PathLike):
        from patrees.inputs.files import read_for

        return read_for(request, data, options)
    for key in ("sheet", "separator", "decimal", "encoding"):
        if options.get(key) is not None:
            raise InputError(f"{key} needs data to be a path. A table in memory is already read.")
    if options.get("id") is not None or options.get("labels_from") is not None:
        raise InputError("id and labels_from need data to be a path. Merge DataFrames in pandas.")
    return data


def _answer(question: str, data: Any, options: Options, **keys: Any) -> Any:
    """Check a question's arguments, answer it, and raise its warnings."""
    _refuse_unknown(question, options)
    with _within_memory():
        if not (data is None or isinstance(data, str | os.PathLike)):
            data = as_frame(data)
        keys |= _prediction_key(keys.pop("prediction"), data)
        keys |= {"estimand": question, "seed": options.get("rng", 0)}
        request = Request.from_keys({**options, **keys})
        result = answer(request, *checked(request, _table_for(request, data, options)))
    for message in result.warnings:
        warnings.warn(message, InferenceWarning, stacklevel=3)
    return result


def _prediction_key(given: Any, data: Any) -> dict[str, Any]:
    """A list with an entry for each row is values, and any other names columns of `data`."""
    if are_names(given):
        if data is None or (isinstance(data, pd.DataFrame) and len(given) == len(data)):
            return {"prediction": np.array(given, dtype=object)}
        if isinstance(data, pd.DataFrame) and all(name in data for name in given):
            return {"predictions": given}
    return {"prediction": given}


def _refuse_unknown(function: str, keywords: Iterable[str], known: type = Options) -> None:
    if unknown := [name for name in keywords if name not in known.__annotations__]:
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown[0]!r}")


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise NotEnoughMemory from error
