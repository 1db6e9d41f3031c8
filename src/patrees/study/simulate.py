"""One study, run in this process by the stages that the pipeline runs."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from patrees.core.errors import InputError, suggest
from patrees.methods.plugin.method import Plugin
from patrees.methods.registry import parse_method
from patrees.results import markup
from patrees.study.config import schema, validation, variants
from patrees.study.config.figures import StudyFigure
from patrees.study.config.settings import Spec, Study, default_trials, sources_of
from patrees.study.data.predictors import with_predictions
from patrees.study.figures.content import shown_rows
from patrees.study.runtime.user_code import InMemory
from patrees.study.simulation.columns import COLUMNS
from patrees.study.simulation.methods import STUDY_METHODS
from patrees.study.simulation.sources import source_of
from patrees.study.stages.prepare import prepared
from patrees.study.stages.summarise import summarise
from patrees.study.stages.tabulate import trials_table
from patrees.study.stages.trials import cells_of, series_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A study's numbers. It prints, and shows in a notebook, as its table.

    Attributes
    ----------
    summary
        A row for each variant, protocol, method and `n`, with the columns of summary.csv.
    trials
        A row for each method and draw, with the columns of the pipeline's trials.
    """

    summary: pd.DataFrame
    trials: pd.DataFrame
    _shown: pd.DataFrame
    _figure: Spec

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Return the study's Matplotlib figure, and save it too if a path is given."""
        from patrees.study.stages.draw import draw_trials

        return draw_trials(self._figure, self._shown, [Path(path)] if path else [])

    def __repr__(self) -> str:
        table = self._table()
        return (
            f"{table.caption}\n{pd.DataFrame(table.names | table.numbers).to_string(index=False)}"
        )

    def _repr_html_(self) -> str:
        return markup.html(self._table())

    def _table(self) -> markup.TextTable:
        return trials_table(shown_rows(self._shown, self._figure), self._figure)


def simulate(
    data: pd.DataFrame | str | os.PathLike[str] | None,
    *,
    name: str = "study",
    seed: int = 0,
    **keys: Any,
) -> Simulation:
    """Measure the methods' width and coverage on a fully labelled table, or on a simulation.

    Each trial hides all but `n` of the labels, and checks whether each method's interval holds the
    whole table's value. The study runs in this process, and leaves no file.

    Parameters
    ----------
    data
        A DataFrame or a file's path, or None beside a `generator`.
    name, seed
        These decide the draws. With the same two, the numbers are the pipeline's.
    **keys
        A study's keys, such as `outcome`, `prediction`, `n`, `trials` and `methods`. A method, a
        `generator` or a predictor's `model` may be the object itself.

    Returns
    -------
    Simulation
        It has the DataFrames `summary` and `trials`, and `plot()` draws the study's figure.

    Examples
    --------
    >>> import patrees
    >>> run = patrees.simulate(
    ...     "examples/reviews.csv", outcome="true_score", prediction="model_score",
    ...     methods=["classical", "ppi++"], n=[100], trials=200, protocols=["fresh"],
    ... )
    >>> run.summary["width_ratio"].round(1).tolist()
    [1.4, 1.0]
    """
    study = _study(name, seed, {"data": data} | keys)
    tables, rows = _tables(study)
    count = study.get("trials") or default_trials(rows)
    sources = [
        None if table is None else source_of(spec, table)
        for spec, table in zip(
            study.trial_settings("main", 0, count)["variants"], tables, strict=True
        )
    ]
    jobs = [
        (part, spec, source)
        for part in (["main", "audit"] if study.get("audit") else ["main"])
        for spec, source in zip(
            study.trial_settings(part, 0, count)["variants"], sources, strict=True
        )
    ]
    draws = count * sum(len(series_of(spec, source)) for _, spec, source in jobs)
    cells: dict[str, list[pd.DataFrame]] = {"main": [], "audit": []}
    with tqdm(total=draws, desc="trials", unit="", delay=1, mininterval=0.5, leave=False) as bar:
        for part, spec, source in jobs:
            cells[part] += cells_of(spec, source, after_draw=bar.update)
    trials = pd.concat(cells["main"] + cells["audit"], ignore_index=True)
    summary = summarise([trials], study.summary_settings())
    figure = StudyFigure(study, "main", study.get("show")).settings()
    shown = summary[: sum(len(each) for each in cells["main"]) // count]
    if "seconds" not in (study.get("measures") or []):
        shown = shown.drop(columns="seconds")
    return Simulation(summary[COLUMNS], trials.drop(columns="seconds"), shown, figure)


def _study(name: str, seed: int, keys: Spec) -> Study:
    """Check the keys as those of a config are checked."""
    form, plugins = schema.load(), dict[str, str]()
    known = schema.of_study(form)["properties"]
    if unknown := [key for key in keys if key not in known]:
        raise InputError(f"A study has no key {unknown[0]!r}. {suggest(unknown[0], known)}")
    keys = _as_config(keys, plugins)
    config = {
        "seed": _as_config(seed, plugins),
        "chunk_size": 1,
        "run": [],
        "studies": {name: keys},
    }
    seed = schema.checked(config, form)["seed"]
    settings = variants.swept(str(name), keys, schema.of_study(form), plugins)
    return Study(str(name), settings, seed, plugins)


def _as_config(value: Any, plugins: dict[str, str], key: str = "") -> Any:
    """Return a key's value as a config would hold it, with a reference in place of an object.

    Each function among the methods is added to `plugins`, under its label.
    """
    if value is None or key == "params":
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, pd.DataFrame) and key == "data":
        return {"loader": InMemory.of(lambda: value, "DataFrame")}
    if isinstance(value, Mapping) and key == "generator":
        # Its other keys are the generator's own parameters.
        return (
            {**value, **_as_config({"name": value.get("name")}, plugins)}
            if "name" in value
            else value
        )
    if isinstance(value, Mapping):
        return {own: _as_config(item, plugins, own) for own, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index):
        return [_as_config(item, plugins, key) for item in value]
    if key == "generator":
        return {"name": _as_config(value, plugins, "name")}
    if isinstance(value, str):
        return value
    if key in ("methods", "show", "against"):
        return _label_of(value, plugins)
    return InMemory.of(value) if key in ("name", "model", "loader") else value


def _label_of(given: object, plugins: dict[str, str]) -> str:
    method = parse_method(given, STUDY_METHODS)
    if isinstance(method, Plugin):
        known = plugins.setdefault(method.label, InMemory.of(given))
        if isinstance(known, InMemory) and known.value != given:
            raise InputError(f"Two methods are both named {method.label!r}. Rename a function.")
    return method.label


def _tables(study: Study) -> tuple[list[pd.DataFrame | None], int]:
    """Return each variant's table with its predictions, and the longest one's count of rows."""
    if study.is_simulated:
        return [None] * len(study.variants), 0
    for variant in study.variants:
        if any(isinstance(source, dict) for source in sources_of(variant)):
            raise InputError("`simulate` downloads nothing. Give a DataFrame or a file's path.")
        validation.require_files(variant)
    read = {
        tag: prepared(study.prepare_settings(tag)) for tag in dict.fromkeys(study.prepared_tags)
    }
    for _, facts in read.values():
        if blanks := facts["rows"] - facts["labelled"]:
            raise InputError(
                f"Trials need every outcome, but {blanks:,} are blank. Drop those rows, or "
                "estimate from this table as it is, with a function such as `patrees.mean`."
            )
    tables: dict[str, pd.DataFrame] = {}
    for variant, source, tag in zip(
        study.variants, study.prepared_tags, study.table_tags, strict=True
    ):
        if tag not in tables:
            tables[tag] = read[source][0]
            if "predictor" in variant:
                tables[tag] = with_predictions(tables[tag], study.predict_settings(tag))
    return [tables[tag] for tag in study.table_tags], max(
        facts["rows"] for _, facts in read.values()
    )
