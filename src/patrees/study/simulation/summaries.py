"""Saving and loading the tables of numbers."""

from pathlib import Path

import pandas as pd

from patrees.files import replacing, write_text
from patrees.study.simulation.columns import COLUMNS, TIMED_TRIALS

_TEXT = (
    *("study", "variant", "protocol", "method", "failure_reason", "warnings"),
    *("term", "by", "group", "category", "baseline", "best_method", "reason", "against"),
    *("metric", "contestant", "quantity"),
)


def save_summary(summary: pd.DataFrame, path: Path, columns: list[str] = COLUMNS) -> None:
    table = summary.reindex(columns=columns)
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def load_table(path: str | Path) -> pd.DataFrame:
    """A summary or a table of estimates. A study called NA or 007 stays that text."""
    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values="")
    return table.fillna(dict.fromkeys(_TEXT, ""))


def save_trials(trials: pd.DataFrame, path: Path) -> None:
    """The run times go into the file's notes, so that its values are the same in every run."""
    table = trials.drop(columns="seconds")
    table.attrs = {"seconds": trials.loc[trials["trial"] < TIMED_TRIALS, "seconds"].tolist()}
    with replacing(path) as temporary:
        table.to_parquet(temporary, index=False)


def load_trials(path: Path) -> pd.DataFrame:
    trials = pd.read_parquet(path)
    seconds = trials.attrs.pop("seconds")
    timed = trials.index[trials["trial"] < TIMED_TRIALS]
    return trials.assign(seconds=pd.Series(seconds, timed, dtype=float))
