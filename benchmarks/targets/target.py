"""A line of the output, and what the command asked for."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    trials: int
    seed: int
    mirror: Path
    extra: Path
    only: tuple[str, ...] = ()
    leaderboard: Path | None = None

    def wants(self, name: str) -> bool:
        return not self.only or any(text.casefold() in name.casefold() for text in self.only)


class Target(NamedTuple):
    """`measure` does the work, and gives what it found and whether that meets the goal."""

    name: str
    goal: str
    measure: Callable[[], tuple[str, bool]]
