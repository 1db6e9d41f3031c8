"""Progress on standard error, shown only on a terminal and only for work that takes a while."""

import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
# How long work runs before anything is shown, and how often a clock is redrawn: two judgements.
_PATIENCE_SECONDS = 1.0
_TICK_SECONDS = 0.25


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def counted(items: Sequence[T], unit: str) -> Iterable[T]:
    """Iterate over the items, with a progress bar that is titled `unit`."""
    if not _on_terminal():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=unit, unit="", delay=_PATIENCE_SECONDS, leave=False)


@contextmanager
def ticking(activity: str) -> Iterator[None]:
    """Show a running clock during a `with` block whose work has no steps to count."""
    if not _on_terminal():
        yield
        return
    from tqdm import tqdm

    done = threading.Event()

    def tick() -> None:
        with tqdm(
            desc=activity, bar_format="{desc} {elapsed}", delay=_PATIENCE_SECONDS, leave=False
        ) as bar:
            while not done.wait(_TICK_SECONDS):
                bar.update()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
