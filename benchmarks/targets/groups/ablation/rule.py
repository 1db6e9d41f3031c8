"""One rule's ablation: the same draws with the rule and without it."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from copy import deepcopy
from typing import NamedTuple
from unittest.mock import patch

from numpy.random import Generator

from benchmarks.targets.cells import COMPARED_TRIALS, Answers, Cell, Design, Measured
from benchmarks.targets.target import Run, Target
from patrees import Result

_MISSES_A_SIDE = 0.025
_LEAST_WIDENING = 1.01
_ERRORS = 2


class Ablation(NamedTuple):
    """A `rule`, and a simulated `case` on which it matters.

    `off` maps dotted names in the package to the values that switch the rule off. They and `case`
    go to another process, so none may be a lambda. A line runs at most `trials` trials: the
    default is enough for a width, but a loss of coverage needs more unless it is gross.
    """

    rule: str
    off: Mapping[str, object]
    case: Callable[[Generator], Result]
    truth: float = 0.0
    trials: int = COMPARED_TRIALS

    def trial(self, rng: Generator) -> dict[str, Result]:
        with_rule = self.case(deepcopy(rng))
        with ExitStack() as patches:
            for name, value in self.off.items():
                patches.enter_context(patch(name, value))
            return {"with": with_rule, "without": self.case(rng)}

    def target(self, run: Run) -> Target:
        run = run._replace(trials=min(run.trials, self.trials))
        cell = Cell(run, self.rule, lambda: Design(self.trial, self.truth))

        def measure() -> tuple[str, bool]:
            on, off = cell["with"], cell["without"]
            ratio = off.width_over(on)
            found = (
                f"coverage {on.coverage.percent()} → {off.coverage.percent()}, "
                f"width × {ratio.value:.3f} ± {ratio.error:.3f} ({run.trials:,} trials)"
            )
            return found, _loses_coverage(on, off) or _is_wider(ratio)

        return Target(f"without {self.rule}", "is worse", measure)


def _loses_coverage(on: Answers, off: Answers) -> bool:
    """Say whether, without the rule, one end clearly misses too often and coverage is lower."""
    loss = Measured.mean(on.covers.astype(float) - off.covers)
    worse_side = max(off.too_low, off.too_high)
    misses_too_often = worse_side.value - _ERRORS * worse_side.error > _MISSES_A_SIDE
    return misses_too_often and loss.value > _ERRORS * loss.error


def _is_wider(ratio: Measured) -> bool:
    if ratio.value == math.inf:
        return True
    return ratio.value >= _LEAST_WIDENING and ratio.value - 1 > _ERRORS * ratio.error
