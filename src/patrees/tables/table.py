"""What every file format offers to the reader, and what the formats share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from patrees.core.errors import listing, suggest
from patrees.tables.names import fold
from patrees.tables.number_text import Notation
from patrees.tables.source import Source


class Table(ABC):
    """An opened file whose header is known. The `wanted` names help to find that header."""

    # An empty name stands for a column without one, such as a saved index.
    names: list[str]
    notation = Notation()
    # Whether the format leaves its encoding open, so that a user may name it.
    takes_encoding = False

    @abstractmethod
    def __init__(self, source: Source, wanted: Sequence[str]) -> None: ...

    @abstractmethod
    def read(self, positions: Sequence[int]) -> Iterator[pd.Series]:
        """Yield the columns at these positions as the file has them, indexed by place in it."""

    def stored(self) -> pa.Table | None:
        """Return a file of Arrow's own whole, with its nested types and its writer's notes."""
        return None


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
    source: Source, kind: str, parts: Collection[str], rank: Callable[[str], tuple[int, int]]
) -> str:
    """Return the sheet, data frame or list that the user named, or else the one that ranks highest.

    A rank is the number of wanted columns that a part has, and then a number that breaks a tie.
    """
    if source.sheet is not None:
        name = str(source.sheet)
        alike = [part for part in parts if fold(part) == fold(name)]
        if not alike:
            raise source.error(f"has no {kind} {name!r}. {suggest(name, parts)}")
        return name if name in alike else alike[0]
    ranks = {part: rank(part) for part in parts}
    best = [part for part in parts if ranks[part] == max(ranks.values())]
    if len(best) > 1:
        raise source.error(
            f"has several {kind}s: {listing(best)}. Choose one with --sheet (`sheet:` in a study)."
        )
    return best[0]
