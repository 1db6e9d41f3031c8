"""Trials on the tables that a user's function draws: `draw(rng, rows, **parameters)`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, require_call
from patrees.inputs.request import Request
from patrees.paper.protocols import unlabelled_count
from patrees.study.config.settings import Spec
from patrees.study.data.tables import quantity_of, studied
from patrees.study.runtime import user_code
from patrees.study.simulation.experiment import degraded, label_chances
from patrees.study.simulation.redrawing import RedrawnSource
from patrees.study.simulation.source import Trial, TrialSource
from patrees.tables.names import find_column

DEFAULT_UNLABELLED_ROWS = 10_000


def checked_generator(settings: Spec) -> Callable[[np.random.Generator, int], Any]:
    """Return the function with its parameters bound, or refuse one that cannot take them."""
    parameters = dict(settings)
    reference = parameters.pop("name")
    function = user_code.load(reference)
    require_call(function, 2, parameters, f"the generator {reference!r} as draw(rng, rows, …)")
    return lambda rng, rows: function(rng, rows, **parameters)


class OwnGenerator(TrialSource):
    """Each trial draws a new table of `n + N` rows, and labels `n` of them as a table's trial does.

    `spec` names the columns and the question. The true value may differ from trial to trial.
    """

    def __init__(self, generator: Spec, spec: Spec) -> None:
        self._name, self._spec = generator["name"], spec
        self._function = checked_generator(generator)
        self.labelling = spec.get("labelling", "random")
        self.counts_clusters = "cluster" in spec and self.labelling != "scattered"

    def trial(self, protocol: str, n: int, rng: np.random.Generator) -> Trial:
        others = self.unlabelled_rows(protocol, n)
        table, truth = self.table(n + others, rng)
        if "selection" in self._spec:
            # The labels come from a table of their own, so that they leave the others even.
            labelled = rng.choice(len(table), n, p=label_chances(table, self._spec["selection"]))
            evenly = without_labels(self.table(others, rng)[0], self._spec, np.ones(others, bool))
            table = pd.concat([table.iloc[labelled], evenly])
        estimand, sample = studied(self._spec | {"term": None}, table)
        if estimand.index_names:
            titles = [estimand.title(sample.name, at) for at in range(len(estimand.names))]
            if self.quantity not in titles:
                return Trial(estimand, [], truth, f"The drawn table lacks this: {self.quantity}.")
            estimand = replace(estimand, chosen=titles.index(self.quantity))
        if "selection" in self._spec:
            return Trial(estimand, estimand.parts(sample), truth)
        if sample.unlabelled.size:
            raise InputError(f"The generator {self._name!r} must give every row its outcome.")
        source = RedrawnSource(estimand, sample, self.labelling, truth=truth)
        if n >= source.size:
            raise InputError(f"n = {n:,} leaves none of the generator's {source.size:,} clusters.")
        return source.trial("pool", n, rng)

    @cached_property
    def quantity(self) -> str:  # type: ignore[override]
        """A long table settles which result is studied."""
        table, _ = self.table(DEFAULT_UNLABELLED_ROWS, np.random.default_rng(0))
        return quantity_of(*studied(self._spec, table))

    def unlabelled_rows(self, protocol: str, n: int) -> int:
        asked = self._spec.get("unlabelled_rows")
        return unlabelled_count(protocol, n, asked) or DEFAULT_UNLABELLED_ROWS

    def table(self, rows: int, rng: np.random.Generator) -> tuple[pd.DataFrame, float]:
        """Return a fully labelled table, with its prediction degraded, and the true value."""
        try:
            drawn = self._function(rng, rows)
        except (Exception, SystemExit) as error:
            cause = user_code.describe(error)
            raise InputError(f"The generator {self._name!r} raised {cause}") from error
        match drawn:
            case (pd.DataFrame() as table, Real() as truth) if math.isfinite(truth):
                if len(table) == rows:
                    return degraded(table.reset_index(drop=True), self._spec, rng), float(truth)
                problem = f"was asked for {rows:,} rows, and gave {len(table):,}"
            case _:
                problem = "must return a pandas DataFrame and the true value, a finite number"
        raise InputError(f"The generator {self._name!r} {problem}.")


def without_labels(table: pd.DataFrame, spec: Spec, is_hidden: np.ndarray) -> pd.DataFrame:
    """Return the table with blanks, on these rows, for all that only labelled rows have."""
    names = [find_column(name, table) for name in Request.from_keys(spec).labelled_columns()]
    return table.assign(**{name: table[name].mask(is_hidden) for name in names})
