"""Intervals from few labels, under the designs and on the outcomes that are hardest for them."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import patrees
from benchmarks.targets import few_label_cases as cases
from benchmarks.targets.cells import Cell, Design, Measured
from benchmarks.targets.target import Run, Target

_BASELINES = ("classical", "ppi++")
# The interval that R's `survey` gives for `apistrat`, with its districts as clusters.
_WIDTH_IN_R = 687.7 - 636.9
# These lines average many intervals in each trial, so they take a share of the trials.
_GROUPS_SHARE, _TERMS_SHARE = 1 / 20, 1 / 100


def _near_what_is_needed(cell: Cell, most: float) -> Target:
    def measure() -> tuple[str, bool]:
        answers = cell["auto"]
        ratio = answers.width.value / (3.92 * np.sqrt(np.nanmean(answers.errors**2)))
        return f"{ratio:.3f}", ratio <= most

    return Target(f"width ÷ 3.92 RMSE, {cell.name}", f"≤ {most:g}", measure)


def _covers_or_warns(cell: Cell) -> Target:
    def measure() -> tuple[str, bool]:
        answers = cell["auto"]
        silent = Measured.share(~answers.covers & ~answers.is_warned)
        details = f"coverage {answers.coverage.percent()}, {answers.is_warned.mean():.0%} warn"
        return f"{silent.percent()} ({details})", silent.value <= 0.07

    return Target(f"misses without a warning, {cell.name}", "≤ 7%", measure)


def _warns_when_it_misses(cell: Cell, method: str) -> Target:
    def measure() -> tuple[str, bool]:
        answers = cell[method]
        warned = Measured.share(answers.is_warned[~answers.covers])
        return f"{warned.percent()} (coverage {answers.coverage.percent()})", warned.value >= 0.8

    return Target(f"a warning among the misses, {cell.name}, {method}", "≥ 80%", measure)


def _at_most_the_labels_width(cell: Cell, most: float) -> Target:
    def measure() -> tuple[str, bool]:
        ratio = cell["auto"].width_over(cell["labels only"])
        details = f"{np.mean(~np.isfinite(cell['auto'].widths)):.1%} without a finite width"
        return f"{ratio.value:.3f} ± {ratio.error:.3f} ({details})", ratio.value <= most

    return Target(f"width ÷ the labels' alone, {cell.name}", f"≤ {most:g}", measure)


def _smooth(cell: Cell) -> Target:
    def measure() -> tuple[str, bool]:
        change = np.abs(cell["51"].widths / cell["50"].widths - 1)
        typical, large = np.quantile(change, [0.5, 0.99])
        return f"{large:.1%} (the median is {typical:.1%})", large <= 0.1

    return Target(f"change of width, 99th centile, {cell.name}", "≤ 10%", measure)


def _over_groups(cell: Cell) -> Iterator[Target]:
    def average(measure: Callable[[Any], np.ndarray]) -> Measured:
        values = [measure(cell[str(group)]) for group in range(200)]
        return Measured.mean(np.nanmean(values, axis=0))

    def coverage() -> tuple[str, bool]:
        share = average(lambda answers: answers.covers)
        return share.percent(), share.value >= 0.94

    def half_width() -> tuple[str, bool]:
        half = average(lambda answers: answers.widths / 2)
        return f"{half.value:.3f} ± {half.error:.3f}", half.value <= 0.55

    yield Target(f"average coverage, {cell.name}", "≥ 94%", coverage)
    yield Target(f"half-width, {cell.name}", "≤ 0.55", half_width)


def _as_wide_as_in_r(run: Run, method: str) -> Target:
    def measure() -> tuple[str, bool]:
        data = pd.read_csv(run.extra / "apistrat.csv")
        with warnings.catch_warnings(action="ignore", category=patrees.InferenceWarning):
            result = patrees.mean(
                "api00", None, data=data, weights="pw", cluster="dnum", method=method
            )
        ratio = (result.upper - result.lower) / _WIDTH_IN_R
        return f"{ratio:.3f} ([{result.lower:.1f}, {result.upper:.1f}])", abs(ratio - 1) <= 0.1

    return Target(f"width ÷ R's, apistrat by district, {method}", "1 ± 0.1", measure)


def _arena(run: Run, n: int) -> Design:
    """Each vote has +1 for its first model and −1 for its second. One model is the baseline."""
    votes = pd.read_csv(run.mirror / "clean_summary.csv")
    first, second = (pd.get_dummies(votes[side], dtype=float) for side in ("model_a", "model_b"))
    signs = first.sub(second, fill_value=0.0).iloc[:, 1:]
    table = signs.set_axis([f"m{j}" for j in range(signs.shape[1])], axis="columns")
    table = table.assign(y=votes["winner"].astype(float), f=votes["prediction"])
    return Design(partial(cases.many_terms, table=table, n=n, family="logistic"), 0.0)


def targets(run: Run) -> Iterator[Target]:
    def part_of_run(share: float) -> Run:
        return run._replace(trials=max(round(run.trials * share), 2))

    def cell(case: Callable[..., Any], about: str = "", share: float = 1, **given: Any) -> Cell:
        name = case.__name__.replace("_", " ") + about
        return Cell(part_of_run(share), name, lambda: Design(partial(case, **given), 0.0))

    for case in (cases.one_blank_label, cases.pilot_then_clusters):
        finite = cell(case, methods=["classical"])
        yield from (finite.coverage_between(0.93, 0.985, each) for each in ("auto", "classical"))
        yield _near_what_is_needed(finite, 1.6)
    for case in (
        cases.mistakes_by_cluster,
        cases.events_by_cluster,
        cases.strata_by_predicted_class,
    ):
        rare = cell(case, methods=_BASELINES)
        yield from (rare.coverage(0.93), _near_what_is_needed(rare, 1.6))
        yield from (_warns_when_it_misses(rare, method) for method in _BASELINES)
    for skewed in (
        cases.strata_by_predicted_covariate,
        cases.skewed_pairs,
        cases.thinly_labelled_tail,
    ):
        yield _covers_or_warns(cell(skewed))
    tail = cell(cases.wholly_labelled_tail)
    yield from (tail.coverage(0.93), _at_most_the_labels_width(tail, 1))

    yield _as_wide_as_in_r(run, "classical")
    for correlation in (0.0, 0.2, 0.5):
        about = f", correlation {correlation:g}"
        unequal = cell(
            cases.one_large_cluster, about, correlation=correlation, methods=["classical"]
        )
        yield from (unequal.coverage_between(0.93, 0.98, each) for each in ("auto", "classical"))

    zeros = cell(cases.mostly_zeros)
    yield from (zeros.coverage(0.93), _near_what_is_needed(zeros, 1.25))
    yield _smooth(cell(cases.one_more_zero))
    yield from _over_groups(cell(cases.star_ratings, share=_GROUPS_SHARE))
    for n in (1000, 8000):
        arena = Cell(
            part_of_run(_TERMS_SHARE), f"38 terms on arena, n = {n}", partial(_arena, run, n)
        )
        yield _at_most_the_labels_width(arena, 1.03)
    effects = cell(cases.fixed_effects, ", n = 1000", share=_TERMS_SHARE, n=1000)
    yield _at_most_the_labels_width(effects, 1.03)
