"""From a request and its table to the chosen rows."""

from numbers import Integral

import numpy as np
import pandas as pd

from patrees.core.errors import InputError
from patrees.inputs.request import Request
from patrees.inputs.sampling import codes_of
from patrees.inputs.series import Gatherer, as_frame
from patrees.inputs.values import outcome_values, prediction_values
from patrees.labelling.choose.unequal_sampling import choose_rows
from patrees.tables.classes import to_indicators
from patrees.tables.names import fold

ADDED_COLUMNS = ("chosen", "label_probability")


def make_choice(request: Request, data: object, labels: object) -> pd.DataFrame:
    """Check the input, choose the rows, and return `ADDED_COLUMNS` on the input's index."""
    if isinstance(labels, bool) or not isinstance(labels, Integral) or int(labels) < 1:
        raise InputError(f"labels must be a whole number from 1 up, not {labels!r}.")
    table = None if data is None else as_frame(data)
    gather, given = Gatherer(table, request.options["missing"]), request.columns
    prediction = gather.one(given.get("prediction"), "prediction")
    pilot = [gather.one(given["outcome"], "y")] if "outcome" in given else []
    if request.options["positive"] is not None:
        *pilot, prediction = to_indicators([*pilot, prediction], request.options["positive"])
    y = outcome_values(*pilot) if pilot else None
    codes = {
        role: codes_of(*gather.columns(given[role], role))
        for role in ("cluster", "strata")
        if role in given
    }
    names = [] if table is None else [fold(str(name)) for name in table]
    if "outcome" in given and fold("label_probability") in names:
        raise InputError(
            "The table has a column 'label_probability', so its labels are no uniform pilot, and "
            "a further round's chances cannot be known. If they are one, drop that column."
        )
    drawn = choose_rows(
        prediction_values(prediction),
        int(labels),
        # A stream of its own, since the same seed may well have drawn the pilot.
        np.random.default_rng([request.options["seed"], int(labels), len(prediction)]),
        y=y,
        cluster=codes.get("cluster"),
        stratum=codes.get("strata"),
    )
    sources = (table, *given.values())
    indexed = (source for source in sources if isinstance(source, pd.Series | pd.DataFrame))
    index = next(indexed, prediction).index
    return pd.DataFrame(dict(zip(ADDED_COLUMNS, drawn, strict=True)), index)
