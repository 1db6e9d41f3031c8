"""Confidence intervals from a few labels and many predictions."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from patrees.api import (
        difference,
        mean,
        metrics,
        odds_ratio,
        quantile,
        ratings,
        regression,
        shares,
        statistic,
    )
    from patrees.core.errors import InferenceWarning, InputError
    from patrees.labelling.functions import choose, plan
    from patrees.labelling.plan import Plan
    from patrees.methods.paq.method import PAQ
    from patrees.methods.part.method import PART
    from patrees.results.collection import Results
    from patrees.results.result import Result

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
    "statistic",
]

# The names load on first use, since most of the pipeline's jobs need no estimator.
_MODULES = (
    *("core.errors", "results.result", "results.collection", "labelling.plan", "api"),
    *("labelling.functions", "methods.part.method", "methods.paq.method"),
)

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in _MODULES:
                if name in (found := vars(importlib.import_module(f"{__name__}.{module}"))):
                    return globals().setdefault(name, found[name])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
