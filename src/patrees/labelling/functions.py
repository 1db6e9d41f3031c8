"""The public functions that come before an estimate: how many rows to label, and which."""

import warnings
from typing import Any, Unpack

import pandas as pd
from numpy.random import Generator

from patrees.api import Options, spelled_out, table_for
from patrees.core.errors import InferenceWarning
from patrees.inputs.request import Request
from patrees.labelling.chosen_rows import make_choice
from patrees.labelling.plan import Plan
from patrees.labelling.planning import make_plan, require_plannable


def choose(
    prediction: Any,
    labels: int,
    *,
    y: Any = None,
    data: Any = None,
    cluster: Any = None,
    strata: Any = None,
    rng: int | Generator | None = 0,
) -> pd.DataFrame:
    """Draw the rows that are most worth a label, as the columns `chosen` and `label_probability`.

    A row's chance is half even, and half in proportion to a guess at its error: `√(f(1 − f))` for
    a probability, and `f` for a positive amount. Pass `label_probability` to the estimate.

    Parameters
    ----------
    prediction, data
        As in `mean`.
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
    request = Request.from_keys(columns | {"seed": rng})
    table = table_for(request, data, {})
    return make_choice(request, data if table is data else table.reset_index(drop=True), labels)


@spelled_out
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
    for name in options.keys() - {*Options.__annotations__, "by", "total"}:
        raise TypeError(f"plan() got an unexpected keyword argument {name!r}")
    keys = {"outcome": y, "prediction": prediction, "seed": options.get("rng", 0)}
    request = Request.from_keys({**options, **keys})
    require_plannable(request, half_width)
    result = make_plan(request, table_for(request, data, options), half_width)
    for message in result.warnings:
        warnings.warn(message, InferenceWarning, stacklevel=2)
    return result
