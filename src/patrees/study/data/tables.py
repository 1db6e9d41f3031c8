"""A study's table, as the sample that the methods take."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.files import replacing
from patrees.inputs.checked import checked
from patrees.inputs.request import Request
from patrees.methods.classical import Classical
from patrees.methods.estimator import infer_one
from patrees.methods.method import Settings
from patrees.study.config.settings import Spec

_LEVEL_TYPES = "patrees_level_types"


def studied(spec: Spec, table: pd.DataFrame) -> tuple[Estimand, Sample]:
    """Trials are about one value: the study's `term`, or else the last."""
    estimand, sample, _ = checked(Request.from_keys(spec), table)
    return replace(estimand, chosen=estimand.wanted[-1]), sample


def quantity_of(estimand: Estimand, sample: Sample) -> str:
    """Return the title of the result that is studied, if the question has several."""
    return estimand.title(sample.name, estimand.chosen) if estimand.index_names else ""


def true_value(estimand: Estimand, sample: Sample) -> float:
    estimand = replace(estimand, shift=None)
    return infer_one(estimand, Classical(), estimand.parts(sample), Settings()).value


def save_table(table: pd.DataFrame, path: Path) -> None:
    """As categories, text stays text in any subset of the rows. Parquet gives back categories,
    and their order, only if they are text, so the type of any others is noted beside them."""
    table, types = table.copy(deep=False), {}
    for name, column in table.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = column.cat.categories
            table[name] = column.cat.rename_categories([str(level) for level in levels])
            if levels.dtype.kind in "iufb":
                types[name] = str(levels.dtype)
        elif isinstance(column.dtype, pd.StringDtype):
            table[name] = column.astype("category")
    table.attrs = table.attrs | {_LEVEL_TYPES: types}
    with replacing(path) as temporary:
        table.to_parquet(temporary)


def restored_table(path: Path) -> pd.DataFrame:
    """The table that `save_table` was given."""
    table = pd.read_parquet(path)
    for name, kind in table.attrs.pop(_LEVEL_TYPES, {}).items():
        text = table[name].cat.categories
        levels = text == "True" if kind.startswith("bool") else text.astype(kind)
        table[name] = table[name].cat.rename_categories(levels)
    return table
