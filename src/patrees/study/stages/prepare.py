"""Read a study's data into the common form: a Parquet table of the columns that it uses."""

import json
import math
import tempfile
from pathlib import Path

import pandas as pd

from patrees.core.errors import InputError, joined
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand
from patrees.files import write_text
from patrees.inputs.checked import recoded_table
from patrees.inputs.covariates import to_categories
from patrees.inputs.files import read_for
from patrees.inputs.request import Request
from patrees.study.config import layout
from patrees.study.config.settings import PREDICTED_COLUMN, RECODING_KEYS, Spec, has_categories
from patrees.study.data.bundled import BUNDLED
from patrees.study.data.loading import load_to
from patrees.study.data.tables import save_table, studied, true_value
from patrees.study.runtime.user_code import InMemory
from patrees.tables.folders import table_digest
from patrees.tables.names import find_column

_TOLERANCE = 1e-5


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    table, facts = prepared(spec)
    save_table(table, outputs[0])
    write_text(outputs[1], json.dumps(facts))


def prepared(spec: Spec) -> tuple[pd.DataFrame, Spec]:
    """Return the checked table, and the facts about it."""
    table, origin = _table(spec)
    table = table.rename(columns={find_column(spec["outcome"], table): spec["outcome"]})
    posed = table.assign(**{PREDICTED_COLUMN: _stand_in(spec, table)})
    table = recoded_table(Request.from_keys(spec), posed)[table.columns]
    spec = {key: value for key, value in spec.items() if key not in RECODING_KEYS}
    # Posing the question now reports bad input once, and with the file's line numbers.
    estimand, sample = studied(spec, table.assign(**{PREDICTED_COLUMN: _stand_in(spec, table)}))
    labelled = len(sample.y)
    if spec["needs_truth"] and labelled < len(table):
        raise InputError(f"An audit needs every outcome, but {len(table) - labelled:,} are blank.")
    if "expected" in spec:
        _check_true_value(estimand, sample, spec["expected"])

    facts: Spec = {"rows": len(table), "labelled": labelled}
    facts |= origin
    if estimand.index_names:
        facts["term"] = joined(estimand.names[estimand.wanted[0]])
    if estimand.index_names or estimand.name != "mean" or spec.get("total"):
        facts["quantity"] = estimand.title(sample.name, estimand.wanted[0])
    return table, facts


def _stand_in(spec: Spec, table: pd.DataFrame) -> object:
    """For the predictions of a predictor, which is yet to be fitted."""
    return table[spec["outcome"]].ffill().bfill() if has_categories(spec) else 0.0


def _table(spec: Spec) -> tuple[pd.DataFrame, Spec]:
    """The table, and the facts that say where it came from."""
    data = spec["data"] if isinstance(spec["data"], dict) else {}
    if "bundled" in data:
        return BUNDLED[data["bundled"]].load(), {"file": BUNDLED[data["bundled"]].description}
    paths = list(map(Path, layout.source_paths(spec["study"], spec)))
    files = [{"file": path.name, "sha256": table_digest(path)} for path in paths]
    labels_from = paths.pop() if "labels_from" in spec else None
    if "loader" not in data:
        return _read(spec, paths[0], labels_from), files[0] | (
            {"files": files} if labels_from else {}
        )
    with tempfile.TemporaryDirectory() as folder:
        loaded = Path(folder, "loaded.parquet")
        load_to(loaded, data["loader"], paths, data.get("params", {}))
        try:
            table = _read(spec, loaded, labels_from)
        except InputError as error:
            name = "The table" if isinstance(data["loader"], InMemory) else "The loader's table"
            raise InputError(str(error).replace(repr(str(loaded)), name)) from None
    return table, {"file": ", ".join(path.name for path in paths) or data["loader"], "files": files}


def _check_true_value(estimand: Estimand, sample: Sample, expected: float) -> None:
    if blanks := int(sample.unlabelled.size):
        raise InputError(
            f"`expected` needs every outcome, but {blanks:,} are blank. Remove `expected`."
        )
    found = true_value(estimand, sample)
    # Nothing is relatively close to 0, so there the outcome's size sets the scale of rounding.
    rounding = 0.0 if expected else 1e-12 * float(abs(sample.y).max())
    if not math.isclose(found, expected, rel_tol=_TOLERANCE, abs_tol=rounding):
        raise InputError(
            f"The table's true value is {found:.9g}, but `expected` is {expected:.9g}. Check that "
            "this is the right file and the right question, or correct `expected`."
        )


def _read(spec: Spec, path: Path, labels_from: Path | None) -> pd.DataFrame:
    request = Request.from_keys(spec)
    roles = request.column_roles()
    roles["others"] += spec.get("predictor_features") or []
    if (column := spec.get("selected_by")) and not any(column in own for own in roles.values()):
        roles["others"].append(column)
    wanted = {role: [name for name in roles[role] if name != PREDICTED_COLUMN] for role in roles}
    rest = "predictor_features" in spec and not spec["predictor_features"]
    table = read_for(request, path, spec | {"labels_from": labels_from}, **wanted, rest=rest)
    # Text is stored as categories, so codes that are numbers must become numbers first.
    if request.formula:
        for name in table.columns.intersection(list(request.formula.categories)):
            table[name] = to_categories(table[name], name)
    return table
