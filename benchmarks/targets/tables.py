"""The real tables, each loaded once, and fresh draws from them."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.targets.target import Run
from patrees.study.config.settings import PREDICTED_COLUMN
from patrees.study.data import loaders
from patrees.study.data.predictors import with_predictions

INCOMES = "california_adults_2019.csv.gz"


@cache
def summeval(run: Run) -> pd.DataFrame:
    return loaders.summeval(*(run.mirror / f"{who}_annotations.json" for who in ("human", "llm")))


@cache
def incomes(run: Run) -> pd.DataFrame:
    """The rows on which XGBoost was not trained, with its prediction as `f`."""
    table = pd.read_csv(run.extra / INCOMES).astype({"income": float})
    table = with_predictions(table, {"outcome": "income", "model": "xgboost"})
    return table.rename(columns={PREDICTED_COLUMN: "f"})


@cache
def passages(run: Run, name: str) -> pd.DataFrame:
    """Whether people (`y`), and the judge (`f`), graded a search result 2 or more."""
    table = pd.read_csv(run.extra / f"{name}.csv")
    return pd.DataFrame({"y": table["human"] >= 2, "f": table["judge"] >= 2}).astype(float)


def fresh(
    rng: np.random.Generator, table: pd.DataFrame, outcome: str, n: int, unlabelled: int
) -> pd.DataFrame:
    """Rows drawn with replacement, so that the table is the population."""
    drawn = table.take(rng.integers(len(table), size=n + unlabelled)).reset_index(drop=True)
    return drawn.assign(**{outcome: first_labelled(drawn[outcome].to_numpy(), n)})


def first_labelled(y: np.ndarray, n: int) -> np.ndarray:
    return np.where(np.arange(len(y)) < n, y, np.nan)
