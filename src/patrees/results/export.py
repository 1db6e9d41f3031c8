"""Results as a flat table, and a table as CSV."""

from typing import Any

import pandas as pd

from patrees.core.errors import joined
from patrees.results.collection import Results
from patrees.results.result import Result

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_table(result: Result | Results) -> pd.DataFrame:
    """`to_frame()`, with the group or term as a column."""
    return result._with_keys() if isinstance(result, Results) else result.to_frame()


def to_csv(table: pd.DataFrame) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    cells = {name: pd.Series(map(_for_csv, table[name]), dtype=object) for name in table}
    return str(pd.DataFrame(cells).to_csv(index=False, lineterminator="\n"))


def _for_csv(value: Any) -> Any:
    value = joined(value) if isinstance(value, tuple) else value
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
