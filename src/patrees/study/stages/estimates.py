"""Answer a table that has blank outcomes, by each of the study's methods."""

import logging
from pathlib import Path

import pandas as pd

from patrees.core.errors import InputError
from patrees.files import write_text
from patrees.inputs.checked import checked
from patrees.inputs.request import Request
from patrees.results.assemble import answer, unanswered
from patrees.results.export import to_csv, to_table
from patrees.results.fields import extra_columns
from patrees.study.config.settings import (
    COMPARISON_KEYS,
    EXPERIMENT_KEYS,
    Spec,
    first_of,
    for_method,
)
from patrees.study.data.tables import restored_table
from patrees.study.simulation.methods import study_method

logger = logging.getLogger(__name__)


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """`inputs` has a table for each variant."""
    answers = [
        _answers(variant, restored_table(path), spec.get("plugins")).assign(
            variant=variant["variant"]
        )
        for variant, path in zip(spec["variants"], inputs, strict=True)
    ]
    table = pd.concat(answers, ignore_index=True)
    table.insert(0, "method", table.pop("method"))
    if (variants := table.pop("variant")).any():
        table.insert(0, "variant", variants)
    write_text(outputs[0], to_csv(table))


def _answers(spec: Spec, table: pd.DataFrame, plugins: dict[str, str] | None) -> pd.DataFrame:
    """A method without an answer keeps its row, with the reason, unless none has one."""
    if "labelling" in spec:
        raise InputError(
            "`labelling` says how trials draw their labels, but a table with blank outcomes gets "
            "no trials. Remove it. `label_probability` says how a table's own labels were drawn."
        )
    if key := first_of((*EXPERIMENT_KEYS, *COMPARISON_KEYS), spec):
        raise InputError(f"`{key}` is for trials, but a table with blank outcomes gets none.")
    estimand, sample, notes = checked(Request.from_keys(spec), table)
    tables, errors = [], []
    for label in spec["methods"]:
        request = Request.from_keys(for_method(spec, study_method(label, plugins)))
        try:
            result = answer(request, estimand, sample, notes)
            logger.info("%s", result)
            tables.append(to_table(result))
        except InputError as error:
            errors.append(error)
            tables.append(
                to_table(unanswered(request, estimand, sample)).assign(warnings=str(error))
            )
    if len(errors) == len(tables):
        raise errors[0]
    return pd.concat(tables, ignore_index=True).assign(
        **extra_columns(request, estimand, sample.name)
    )
