"""Progress on standard error, shown only on a terminal and only for work that takes a while."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")
# How long work runs before anything is shown. It is a judgement.
PATIENCE_SECONDS = 1.0


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def counted(items: Sequence[T], unit: str) -> Iterable[T]:
    """Iterate over the items, with a progress bar that is titled `unit`."""
    if not on_terminal():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=unit, unit="", delay=PATIENCE_SECONDS, leave=False)
