"""A running clock on standard error, while a command reads, estimates or writes."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from patrees import progress

# How often the clock is redrawn. It is a judgement.
_TICK_SECONDS = 0.25


@contextmanager
def ticking(activity: str) -> Iterator[None]:
    """Show a running clock during a `with` block whose work has no steps to count."""
    if not progress.on_terminal():
        yield
        return
    from tqdm import tqdm

    done = threading.Event()

    def tick() -> None:
        with tqdm(
            desc=activity,
            bar_format="{desc} {elapsed}",
            delay=progress.PATIENCE_SECONDS,
            leave=False,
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
