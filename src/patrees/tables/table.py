"""What every file format offers to the reader, and what the formats share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from patrees.core.errors import listing, suggest
from patrees.tables.names import fold, option
from patrees.tables.number_text import Notation
from patrees.tables.source import TableFile


class OpenTable(ABC):
    """A file whose header is known."""

    # An empty name stands for a column without one, such as a saved index.
    names: list[str]
    notation = Notation()

    @abstractmethod
    def __init__(self, file: TableFile) -> None: ...

    @abstractmethod
    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        """Yield the columns at these positions as the file has them, indexed by place in it."""


def by_row(values: pd.Series) -> pd.Series:
    """Return a column with its rows numbered from 1, as a message names them."""
    values.index = pd.RangeIndex(1, len(values) + 1, name="row")
    return values


def place_index(places: np.ndarray, name: str) -> pd.Index:
    """Return increasing line or row numbers as an index. Without a gap, it takes no memory."""
    if len(places) and places[-1] - places[0] == len(places) - 1:
        return pd.RangeIndex(places[0], places[-1] + 1, name=name)
    return pd.Index(places, dtype=np.int64, name=name)


def choose_part(
    file: TableFile, kind: str, parts: Collection[str], rank: Callable[[str], tuple[int, int]]
) -> str:
    """Return the sheet, data frame or list that the user named, or else the one that ranks highest.

    A rank is the number of wanted columns that a part has, and then a number that breaks a tie.
    In a further file, the part that was named need not be the one with the wanted columns.
    """
    named = [part for part in parts if file.sheet is not None and fold(part) == fold(file.sheet)]
    if file.sheet is not None and not file.is_further:
        if not named:
            raise file.error(f"has no {kind} {str(file.sheet)!r}. {suggest(file.sheet, parts)}")
        return str(file.sheet) if file.sheet in named else named[0]
    ranks = {part: (*rank(part), part in named) for part in parts}
    best = [part for part in parts if ranks[part] == max(ranks.values())]
    if len(best) > 1:
        raise file.error(
            f"has several {kind}s: {listing(best)}. Choose one with {option('sheet')}."
        )
    return best[0]
