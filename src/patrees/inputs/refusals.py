"""The forms of complaint that many checks share."""

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.tables.names import describe_row


def refuse_rows(is_bad: Array, column: pd.Series, fault: str, remedy: str) -> None:
    """Raise an `InputError` if any row is bad, which says how many are and where the first is.

    `fault` is an adjective for their values, such as "missing", and `remedy` is a sentence.
    """
    if count := np.count_nonzero(is_bad):
        place = describe_row(column.index, int(is_bad.argmax()))
        found = f"1 {fault} value, in" if count == 1 else f"{count:,} {fault} values, the first in"
        raise InputError(f"Column {column.name!r} has {found} {place}. {remedy}")


def require_at_most(limit: int, count: int, who_has: str, things: str, remedy: str) -> None:
    """Refuse a `count` of `things` that is above its `limit`. `who_has` starts the message."""
    if count > limit:
        raise InputError(f"{who_has} {count:,} {things}, and the limit is {limit:,}. {remedy}")
