"""Answer a table that has blank outcomes, by each of the study's methods."""

import logging
from pathlib import Path

import pandas as pd

from patrees._errors import InputError
from patrees._files import write_text
from patrees._inference.answers import unanswered
from patrees._inference.solve import solve
from patrees._inputs.options import Options
from patrees._results.export import to_csv, to_table
from patrees.study.methods import study_method
from patrees.study.settings import Spec
from patrees.study.tables import pose

logger = logging.getLogger(__name__)


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """A method without an answer keeps its row, with the reason, unless none has one."""
    posed = pose(spec, pd.read_parquet(inputs[0]), every_term=True)
    tables, errors = [], []
    for label in spec["methods"]:
        options = Options.checked(
            study_method(label), spec["alpha"], population=spec["population"], rng=spec["seed"]
        )
        try:
            result = solve(posed, options)
            logger.info("%s", result)
            tables.append(to_table(result))
        except InputError as error:
            errors.append(error)
            tables.append(
                to_table(unanswered(posed.problem, options, "")).assign(warnings=str(error))
            )
    if len(errors) == len(tables):
        raise errors[0]
    table = pd.concat(tables, ignore_index=True)
    table.insert(0, "method", table.pop("method"))
    write_text(outputs[0], to_csv(table))
