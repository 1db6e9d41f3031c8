"""Trials that go through the public functions, and the targets that can be set on them."""

import math
import multiprocessing
import os
import warnings
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from benchmarks.targets.target import Run, Target
from patrees import InferenceWarning, InputError, Result

_PROCESSES = 2
_CHUNKS = 8
# A ratio of widths is precise long before a coverage is.
COMPARED_TRIALS = 200
_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


class Answer(NamedTuple):
    lower: float = math.nan
    upper: float = math.nan
    warnings: tuple[str, ...] = ()
    estimate: float = math.nan

    @classmethod
    def less(cls, result: Result, truth: float) -> "Answer":
        """A result less a truth that changes from trial to trial, as a finite table's does."""
        lower, upper = result.lower - truth, result.upper - truth
        return cls(lower, upper, result.warnings, result.estimate - truth)


# Draws one table, and names each answer to it. Another process must be able to import it.
Trial = Callable[[np.random.Generator], Mapping[str, Result | Answer]]


class Design(NamedTuple):
    """`truth` is that of every answer, or of each by its name.

    `with_peers` replaces `trial` in the first few, to add answers of which only the width counts.
    """

    trial: Trial
    truth: float | Mapping[str, float]
    with_peers: Trial | None = None


class Measured(NamedTuple):
    value: float
    error: float

    @classmethod
    def share(cls, happened: np.ndarray) -> "Measured":
        if not len(happened):
            return cls(math.nan, math.nan)
        share = float(np.mean(happened))
        return cls(share, math.sqrt(share * (1 - share) / len(happened)))

    @classmethod
    def mean(cls, values: np.ndarray) -> "Measured":
        return _ratio(values, np.ones(len(values)))

    def percent(self) -> str:
        return f"{self.value:.2%} ± {100 * self.error:.2f}"


class Answers:
    """One answer of each trial. A trial that has none counts as not covering."""

    def __init__(self, answers: list[Answer], truth: float) -> None:
        lower, upper = np.array([answer[:2] for answer in answers]).T
        self.widths = upper - lower
        self.failures = int(np.isnan(self.widths).sum())
        self.covers = (lower <= truth) & (truth <= upper)
        self.coverage = Measured.share(self.covers)
        self.too_low, self.too_high = Measured.share(upper < truth), Measured.share(lower > truth)
        self.errors = np.array([answer.estimate for answer in answers]) - truth
        self.is_warned = np.array([bool(answer.warnings) for answer in answers])
        self._warnings = [answer.warnings for answer in answers]

    @property
    def width(self) -> Measured:
        return Measured.mean(self.widths)

    def width_over(self, other: "Answers") -> Measured:
        return _ratio(self.widths, other.widths)

    def warned(self, text: str) -> Measured:
        return Measured.share(np.array([any(text in w for w in own) for own in self._warnings]))


def _ratio(top: np.ndarray, bottom: np.ndarray) -> Measured:
    """Of the means over the trials that have both, with the delta method's error."""
    both = ~np.isnan(top) & ~np.isnan(bottom)
    top, bottom = top[both], bottom[both]
    if len(top) < 2:
        return Measured(math.nan, math.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = top.mean() / bottom.mean()
        error = np.std(top - ratio * bottom, ddof=1) / bottom.mean() / math.sqrt(len(top))
    return Measured(float(ratio), float(error))


@dataclass(eq=False)
class Cell:
    """Nothing is loaded or run until a target is measured, and then only once."""

    run: Run
    name: str
    design: Callable[[], Design]

    def __getitem__(self, answer: str) -> Answers:
        truth, trials = self._trials
        own = truth.get(answer, math.nan) if isinstance(truth, Mapping) else truth
        return Answers([each.get(answer, Answer()) for each in trials], own)

    @property
    def estimands(self) -> list[str]:
        """The answers that have a truth of their own."""
        truth = self._trials[0]
        return list(truth) if isinstance(truth, Mapping) else ["auto"]

    @cached_property
    def _trials(self) -> tuple[float | Mapping[str, float], list[dict[str, Answer]]]:
        trial, truth, with_peers = self.design()
        work = partial(
            _run, trial, with_peers or trial, (self.run.seed, zlib.crc32(self.name.encode()))
        )
        chunks = _pool().map(work, np.array_split(np.arange(self.run.trials), _CHUNKS))
        return truth, [each for chunk in chunks for each in chunk]

    def coverage(self, least: float, answer: str = "auto") -> Target:
        def measure() -> tuple[str, bool]:
            own = self[answer]
            details = (
                f"{own.too_low.value:.1%} too low, {own.too_high.value:.1%} too high, "
                f"width {own.width.value:.4g}, {own.failures} failed"
            )
            return f"{own.coverage.percent()} ({details})", own.coverage.value >= least

        return Target(f"coverage, {self._about(answer)}", f"≥ {least:.1%}", measure)

    def coverage_between(self, least: float, most: float, answer: str = "auto") -> Target:
        lower = self.coverage(least, answer)

        def measure() -> tuple[str, bool]:
            text, is_enough = lower.measure()
            return text, is_enough and self[answer].coverage.value <= most

        return Target(lower.name, f"{100 * least:g}–{most:.1%}", measure)

    def worse_side(self, most: float, answer: str = "auto") -> Target:
        def measure() -> tuple[str, bool]:
            worse = max(self[answer].too_low, self[answer].too_high)
            return worse.percent(), worse.value <= most

        return Target(f"misses on one side, {self._about(answer)}", f"≤ {most:.1%}", measure)

    def width(self, against: str, most: float, answer: str = "auto") -> Target:
        def measure() -> tuple[str, bool]:
            ratio = self[answer].width_over(self[against])
            return f"{ratio.value:.3f} ± {ratio.error:.3f}", ratio.value < most

        return Target(f"width ÷ {against}, {self._about(answer)}", f"< {most:g}", measure)

    def warns(self, text: str, least: float, answer: str = "auto") -> Target:
        def measure() -> tuple[str, bool]:
            share = self[answer].warned(text)
            return share.percent(), share.value >= least

        return Target(f"warning, {self._about(answer)}", f"≥ {least:.0%}", measure)

    def is_quiet(self, most: float, answer: str = "auto") -> Target:
        def measure() -> tuple[str, bool]:
            share = self[answer].warned("")
            return share.percent(), share.value < most and not self[answer].failures

        return Target(f"any warning, {self._about(answer)}", f"< {most:.0%}", measure)

    def _about(self, answer: str) -> str:
        return self.name if answer == "auto" else f"{self.name}, {answer}"


@cache
def _pool() -> ProcessPoolExecutor:
    # The libraries read these as they load, so the workers are started afresh and not forked.
    os.environ.update({f"{name}_NUM_THREADS": "1" for name in _THREAD_SETTINGS})
    return ProcessPoolExecutor(_PROCESSES, multiprocessing.get_context("spawn"))


def _run(
    trial: Trial, with_peers: Trial, seed: tuple[int, int], numbers: np.ndarray
) -> list[dict[str, Answer]]:
    warnings.simplefilter("ignore", InferenceWarning)
    return [
        _answers(with_peers if n < COMPARED_TRIALS else trial, np.random.default_rng([*seed, n]))
        for n in numbers
    ]


def _answers(trial: Trial, rng: np.random.Generator) -> dict[str, Answer]:
    try:
        results = trial(rng)
    except InputError:
        return {}
    return {
        name: Answer(each.lower, each.upper, each.warnings, each.estimate)
        for name, each in results.items()
    }
