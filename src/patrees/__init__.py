"""Confidence intervals from a few labels and many predictions."""

from patrees._api import mean, odds_ratio, regression
from patrees._errors import InferenceWarning, InputError
from patrees._results.result import Result, Results
from patrees.estimators.paq import PAQ
from patrees.estimators.part import PART

__version__ = "0.1.0"

__all__ = [
    "PAQ",
    "PART",
    "InferenceWarning",
    "InputError",
    "Result",
    "Results",
    "mean",
    "odds_ratio",
    "regression",
]
