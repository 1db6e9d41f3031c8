"""What a file showed beyond the columns that were read. It travels in the table's `attrs`."""

from collections.abc import Iterable

import pandas as pd

from patrees.tables.names import fold

# A key is present only where its fact holds. Studies store these keys with their prepared tables.
_HAS_PROBABILITIES = "patrees_probabilities"
_HAS_IDENTIFIERS = "patrees_identifiers"


def note(table: pd.DataFrame, header: Iterable[str], has_identifiers: bool) -> None:
    """Record in `table` whether its file has chances of a label, and whether its rows had ids."""
    facts = {_HAS_PROBABILITIES: _names_probabilities(header), _HAS_IDENTIFIERS: has_identifiers}
    table.attrs |= {key: True for key, holds in facts.items() if holds}


def has_probabilities(table: pd.DataFrame | None) -> bool:
    """Return whether the table, or its file, has the column of chances that `choose` writes."""
    if table is None:
        return False
    return _HAS_PROBABILITIES in table.attrs or _names_probabilities(table.columns)


def has_identifiers(table: pd.DataFrame | None) -> bool:
    """Return whether the table was read with an `id`, which shows that no row is there twice."""
    return table is not None and _HAS_IDENTIFIERS in table.attrs


def _names_probabilities(names: Iterable[object]) -> bool:
    """Return whether one of the names is `label_probability`, however it is spelled."""
    return fold("label_probability") in map(fold, names)
