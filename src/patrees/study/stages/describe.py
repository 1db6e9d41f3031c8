"""Say what a study's predictions are worth, and what its table would be warned of in Python."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from patrees.core.arrays import is_constant
from patrees.core.errors import InputError
from patrees.files import write_text
from patrees.inputs.checked import checked
from patrees.inputs.request import Request
from patrees.results.assemble import answer
from patrees.study.config.settings import Spec, has_categories
from patrees.study.data.predictors import INPUTS
from patrees.study.data.tables import restored_table, studied
from patrees.study.simulation.limit import limit_ratio
from patrees.study.simulation.own_generator import OwnGenerator, without_labels
from patrees.study.simulation.redrawing import RedrawnSource
from patrees.study.simulation.sources import sizes_for, table_for_trials


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    """`inputs` has a table for each variant, unless a generator draws them."""
    descriptions = []
    for position, variant in enumerate(spec["variants"]):
        rng = np.random.default_rng(0)
        if inputs:
            table = restored_table(inputs[position])
        else:
            generator = OwnGenerator(variant["generator"], variant)
            n = max(sizes_for(variant.get("n"), None))
            table, _ = generator.table(n + generator.unlabelled_rows("fresh", n), rng)
        predictor_inputs = table.attrs.get(INPUTS)
        table = table_for_trials(variant, table) if inputs else table
        if "max_rows" in variant:
            # The leaderboard asks only how much there is to win on the table.
            about = {"limit_ratio": limit_ratio(studied(variant, table)[1])}
        else:
            about = _description(variant, table, rng)
        descriptions.append({"variant": variant["variant"], "inputs": predictor_inputs} | about)
    write_text(outputs[0], json.dumps(descriptions))


def _description(spec: Spec, table: pd.DataFrame, rng: np.random.Generator) -> Spec:
    """A table with blanks has its warnings among its estimates. Any other is labelled at random,
    at the study's largest `n`, and answered by the default method."""
    request, (estimand, sample) = Request.from_keys(spec), studied(spec, table)
    y, f, correlation = sample.y, sample.labelled.prediction, None
    is_numeric = request.columns.keys() & {"prediction", "predictions"} and not has_categories(spec)
    if is_numeric and not is_constant(y) and not is_constant(f):
        correlation = float(np.corrcoef(y, f)[0, 1])
    if sample.unlabelled.size:
        return {"correlation": correlation, "warnings": []}

    labelling = "scattered" if spec.get("labelling") == "scattered" else "random"
    source = RedrawnSource(estimand, sample, labelling)
    n = max(sizes_for(spec.get("n"), None if "generator" in spec else source))
    rows, is_labelled, _ = source.drawn_table("pool", n, rng)
    is_hidden = np.ones(len(table), bool)
    is_hidden[rows[is_labelled]] = False
    try:
        estimand, sample, notes = checked(request, without_labels(table, spec, is_hidden))
        estimand = replace(estimand, chosen=estimand.wanted[-1])
        warnings = list(answer(request, estimand, sample, notes).warnings)
    except InputError as error:
        warnings = [str(error)]
    return {"correlation": correlation, "warnings": warnings}
