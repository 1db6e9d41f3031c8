"""A result's numbers, from the pivots of its method and of the labels alone."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from patrees.core.errors import InputError
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.inputs.request import Request

Fields = dict[str, Any]
"""Some of a `Result`'s fields, by name."""

# One over a count of labels that no table has.
_NO_LIMIT = 1e-20


class RowCounts(NamedTuple):
    """The labelled and the unlabelled rows in each of a question's samples."""

    labelled: list[int]
    unlabelled: list[int]

    @classmethod
    def of(cls, sample: Sample) -> "RowCounts":
        listed = sample.design.per_group.listed
        return cls(listed(sample.design.labels), list(map(round, listed(sample.unlabelled.size))))

    def within(self, groups: Collection[int]) -> Fields:
        return {
            "n_labelled": sum(map(self.labelled.__getitem__, groups)),
            "n_unlabelled": sum(map(self.unlabelled.__getitem__, groups)),
        }


def interval_fields(pivot: Pivot, asked: Mapping[str, Any]) -> Fields:
    """Return the estimate, its interval and its p-value, at the `alpha` and `null` asked for."""
    lower, upper = pivot.interval(asked["alpha"], asked["alternative"])
    return {
        "estimate": pivot.estimate,
        "se": pivot.se,
        "lower": lower,
        "upper": upper,
        "p_value": pivot.p_value(asked["null"], asked["alternative"]),
    }


def labels_only_fields(pivot: Pivot | InputError, asked: Mapping[str, Any]) -> Fields:
    """Return the labels-only estimate and interval, if the labels alone give one."""
    if isinstance(pivot, InputError):
        return {}
    lower, upper = pivot.interval(asked["alpha"], asked["alternative"])
    return {
        "labels_only_estimate": pivot.value,
        "labels_only_lower": lower,
        "labels_only_upper": upper,
    }


def effective_n(result: Mapping[str, Any], classical: Pivot | InputError) -> float:
    """Return how many labels the classical interval would need for the result's standard error."""
    n, classical_se = (
        result["n_labelled"],
        classical.se if isinstance(classical, Pivot) else math.nan,
    )
    if not math.isfinite(result["se"] + classical_se):
        return math.nan
    rows = n + result["n_unlabelled"] if result["population"] == "finite" else math.inf
    return labels_needed(n, result["se"] / classical_se, rows) if classical_se else float(n)


def labels_needed(n: int, ratio: float, rows: float = math.inf) -> float:
    """Return the labels, out of `rows`, that scale the classical standard error at `n` by `ratio`.

    That variance is in proportion to `1/n − 1/rows`.
    """
    inverse = 1 / rows + ratio * ratio * (1 / n - 1 / rows)
    return math.inf if inverse <= _NO_LIMIT else 1 / inverse


def extra_columns(request: Request, estimand: Estimand, outcome: str) -> dict[str, object]:
    """Return a single quantile's `q`, a regression's family or another quantity's name, to add."""
    if request.options["total"] or request.question in ("statistic", "metrics", "ratings"):
        return {"quantity": estimand.within_group.title(outcome)}
    if request.question == "quantile" and "q" not in estimand.index_names:
        return {"q": request.options["q"]}
    family = request.options["family"]
    return {} if family == "gaussian" else {"family": family}
