"""Confidence intervals from a few labels and many predictions."""

import importlib
from typing import TYPE_CHECKING

from patrees.core.errors import InferenceWarning, InputError

if TYPE_CHECKING:
    from patrees.api import (
        choose,
        difference,
        mean,
        metrics,
        odds_ratio,
        plan,
        quantile,
        ratings,
        regression,
        shares,
        statistic,
    )
    from patrees.labelling.plan.result import Plan
    from patrees.methods.paq.method import PAQ
    from patrees.methods.part.method import PART
    from patrees.results.collection import Results
    from patrees.results.result import Result
    from patrees.study.simulate import simulate

__version__ = "0.1.0"

__all__ = [
    "PAQ",
    "PART",
    "InferenceWarning",
    "InputError",
    "Plan",
    "Result",
    "Results",
    "choose",
    "difference",
    "mean",
    "metrics",
    "odds_ratio",
    "plan",
    "quantile",
    "ratings",
    "regression",
    "shares",
    "simulate",
    "statistic",
]

# The other names load on first use, since most of the pipeline's jobs need no estimator.
if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = "patrees.study.simulate" if name == "simulate" else "patrees.api"
        return globals().setdefault(name, getattr(importlib.import_module(module), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
