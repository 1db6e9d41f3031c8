"""Results as JSON and CSV."""

import json
import math
from typing import Any

import pandas as pd

from patrees.core.errors import joined
from patrees.results.collection import Results
from patrees.results.result import Result

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_json(result: Result | Results) -> str:
    rows = [{name: _for_json(value) for name, value in row.items()} for row in result._records()]
    return json.dumps(rows, indent=2, allow_nan=False, default=str) + "\n"


def to_table(result: Result | Results) -> pd.DataFrame:
    """`to_frame()`, with the group or term as a column."""
    return result._with_keys() if isinstance(result, Results) else result.to_frame()


def to_csv(table: pd.DataFrame) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    cells = {name: pd.Series(map(_for_csv, table[name]), dtype=object) for name in table}
    return str(pd.DataFrame(cells).to_csv(index=False, lineterminator="\n"))


def _for_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_for_json(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _for_csv(value: Any) -> Any:
    value = joined(value) if isinstance(value, tuple) else value
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
