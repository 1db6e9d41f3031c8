"""Reduce a study's trials to a row for each cell.

One chunk is in memory at a time, and of the others only the two numbers that calibration needs.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.results.fields import labels_needed
from patrees.study.config import layout
from patrees.study.config.settings import DEFAULT_AGAINST, Spec, variants_of
from patrees.study.simulation.calibration import calibrated, stretches
from patrees.study.simulation.columns import CELL, STUDY_COLUMNS, TIMED_TRIALS, TIMING_COLUMNS
from patrees.study.simulation.summaries import load_trials, save_summary


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    summary = summarise(_read_chunks(inputs), spec)
    save_summary(summary, outputs[0], STUDY_COLUMNS)
    timings = summary.drop_duplicates(["variant", "method", "n"])
    save_summary(timings, layout.timings_beside(outputs[0]), TIMING_COLUMNS)
    # The folder reads as the trials of this config alone. The store still has all the others.
    for chunk in set(inputs[0].parents[1].rglob("*.parquet")).difference(inputs):
        chunk.unlink(missing_ok=True)


def _read_chunks(inputs: list[Path]) -> Iterator[pd.DataFrame]:
    """The main part's file and the audit's of one name hold the same draws."""
    for _, paths in groupby(inputs, lambda path: path.name):
        yield pd.concat([each for each in map(load_trials, paths) if len(each)], ignore_index=True)


def summarise(chunks: Iterable[pd.DataFrame], spec: Spec) -> pd.DataFrame:
    sums: dict[str, Array] = {}
    reasons: list[str] = []
    stretched, timed = [], []
    settings = {each["variant"]: each for each in variants_of(spec)}
    for chunk in chunks:
        trials = chunk["trial"].nunique()
        cells = chunk.iloc[::trials].reset_index(drop=True)
        cells["against"] = _against(cells, settings)
        stretched.append(
            stretches(*_matrices(chunk, trials, "estimate", "lower", "upper", "truth"))
        )
        timed.append(chunk[chunk["trial"] < TIMED_TRIALS])
        for name, term in _terms(chunk, cells, trials).items():
            # Strictly in the trials' order, so that the sums do not depend on the cuts.
            carried = sums.get(name, np.zeros(len(cells)))
            sums[name] = np.column_stack([carried, term]).cumsum(axis=1)[:, -1]
        (failures,) = _matrices(chunk, trials, "failure")
        reasons = [
            known or next(filter(None, own), "")
            for known, own in zip(reasons or [""] * len(cells), failures, strict=True)
        ]
    statistics = _statistics(pd.DataFrame(sums))
    own = pd.DataFrame([settings[label] for label in cells["variant"]])
    rows = cells["rows"].where(own["population"] == "finite", np.inf)
    # No number of labels matches an unbounded interval.
    against_classical = statistics.pop("against_classical").replace(np.inf, np.nan)
    worth = list(map(labels_needed, cells["n"], against_classical, rows))
    factors, widths = np.concatenate(stretched, axis=2)
    calibration = _calibration(cells.assign(alpha=own["alpha"]), factors, widths, spec)
    described = cells[[*CELL, "against", "n_counts", "quantity", "rows"]]
    return pd.concat([described, statistics, calibration], axis=1).assign(
        study=spec["study"],
        alpha=own["alpha"],
        truth=sums["truth"] / sums["trials"],
        effective_n=worth,
        failure_reason=reasons,
        without_width=(widths == 0).sum(axis=1),
        seconds=_seconds(pd.concat(timed), cells),
    )


def _calibration(cells: pd.DataFrame, factors: Array, widths: Array, spec: Spec) -> pd.DataFrame:
    """The methods on the same draws are calibrated together, so that their ratios are paired."""
    parts = []
    for (_, _, n), own in cells.groupby(["variant", "protocol", "n"], sort=False):
        methods, against = list(own["method"]), own["against"].iloc[0]
        reference = methods.index(against) if against in methods else None
        rng = np.random.default_rng([spec["seed"], n, *spec["study"].encode()])
        part = calibrated(
            factors[own.index], widths[own.index], reference, rng, own["alpha"].iloc[0]
        )
        part["best_method"] = part.pop("best").map(dict(enumerate(methods)))
        parts.append(part.set_axis(own.index))
    return pd.concat(parts).sort_index()


def _seconds(timed: pd.DataFrame, cells: pd.DataFrame) -> list[float]:
    """The median over every protocol. It passes over a job's first trial, which also loads code."""
    keys = ["variant", "method", "n"]
    medians = cells[keys].join(timed.groupby(keys)["seconds"].median(), on=keys)["seconds"]
    return [float(f"{median:.3g}") for median in medians]


def _matrices(chunk: pd.DataFrame, trials: int, *names: str) -> list[Array]:
    """Return these columns as matrices of cells by trials."""
    return [chunk[name].to_numpy().reshape(-1, trials) for name in names]


def _against(cells: pd.DataFrame, settings: dict[str, Spec]) -> pd.Series:
    """Return the method that each cell is compared with: the one named, PPI++, or the first."""
    chosen = {}
    for variant, methods in cells.groupby("variant")["method"]:
        first = settings[variant].get("methods", list(methods))[0]
        default = DEFAULT_AGAINST if DEFAULT_AGAINST in set(methods) else first
        chosen[variant] = settings[variant].get("against", default)
    return cells["variant"].map(chosen)


def _terms(chunk: pd.DataFrame, cells: pd.DataFrame, trials: int) -> dict[str, Array]:
    """Matrices of cells by trials, whose sums give every statistic. A failure adds nothing.

    An unbounded interval is an answer: it covers, and its width is infinite.
    """
    estimate, se, lower, upper, truth, classical = _matrices(
        chunk, trials, "estimate", "se", "lower", "upper", "truth", "classical_width"
    )
    width, error = upper - lower, estimate - truth
    # An interval of zero width at the truth covers it, whichever way the truth was rounded.
    slack = 1e-14 * np.abs(truth)
    terms = {
        "answered": ~np.isnan(width),
        "covered": (lower - slack <= truth) & (truth <= upper + slack),
        "w": width,
        "w2": width**2,
        "se2": se**2,
        **{f"e{power}": error**power for power in (1, 2, 3, 4)},
    }
    terms = {name: np.where(np.isnan(width), 0.0, term) for name, term in terms.items()}
    terms["trials"] = np.ones_like(width)
    terms["truth"] = truth
    terms["own"], terms["classical"] = _paired(width, classical)
    keys = list(cells[CELL].itertuples(index=False, name=None))
    place = {key: position for position, key in enumerate(keys)}
    pairs = zip(keys, cells["against"], strict=True)
    partner = np.array([place.get((v, p, against, n), -1) for (v, p, _, n), against in pairs])
    for name, own in (("width", width), ("mse", error**2), ("coverage", terms["covered"])):
        other = np.where(partner[:, np.newaxis] >= 0, own[partner], np.nan)
        a, b = _paired(own, other)
        with np.errstate(invalid="ignore"):
            products = {"a": a, "b": b, "aa": a * a, "ab": a * b, "bb": b * b, "dd": (a - b) ** 2}
        products["pairs"] = ~np.isnan(own) & ~np.isnan(other)
        terms |= {f"{name}_{key}": product for key, product in products.items()}
    return terms


def _paired(own: Array, other: Array) -> tuple[Array, Array]:
    """Both, with zero in the trials where either has no answer."""
    failed = np.isnan(own) | np.isnan(other)
    return np.where(failed, 0.0, own), np.where(failed, 0.0, other)


def _statistics(sums: pd.DataFrame) -> pd.DataFrame:
    count = sums["answered"]
    mean = sums.div(count, axis=0)
    coverage, bias, mse = sums["covered"] / sums["trials"], mean["e1"], mean["e2"]
    variance = (mse - bias**2).clip(lower=0)
    fourth = mean["e4"] - 4 * bias * mean["e3"] + 6 * bias**2 * mse - 3 * bias**4
    width_ratio, width_ratio_se = _paired_ratio(sums, "width")
    mse_ratio, mse_ratio_se = _paired_ratio(sums, "mse")

    def error_of_mean(spread: pd.Series) -> pd.Series:
        return (spread.clip(lower=0) / (count - 1).where(count > 1)) ** 0.5

    return pd.DataFrame(
        {
            "trials": sums["trials"].astype(int),
            "mean_width": mean["w"],
            "sd_width": error_of_mean(mean["w2"] - mean["w"] ** 2) * count**0.5,
            "coverage": coverage,
            "coverage_se": (coverage * (1 - coverage) / sums["trials"]) ** 0.5,
            "bias": bias,
            "rmse": mse**0.5,
            "failures": (sums["trials"] - count).astype(int),
            "bias_se": error_of_mean(variance),
            "rmse_se": error_of_mean(mean["e4"] - mse**2) / (2 * mse**0.5),
            "variance": variance * count / (count - 1),
            "variance_se": error_of_mean(fourth - variance**2),
            "mean_squared_se": mean["se2"],
            "width_ratio": width_ratio,
            "width_ratio_se": width_ratio_se,
            "rmse_ratio": mse_ratio**0.5,
            "rmse_ratio_se": mse_ratio_se / (2 * mse_ratio**0.5),
            "against_classical": sums["own"] / sums["classical"],
        }
        | _paired_difference(sums, "width")
        | _paired_difference(sums, "coverage")
    )


def _paired_difference(sums: pd.DataFrame, name: str) -> dict[str, pd.Series]:
    """The mean of the differences on the same draws, and its standard error."""
    a, b, squares, pairs = (sums[f"{name}_{key}"] for key in ("a", "b", "dd", "pairs"))
    mean = (a - b) / pairs
    variance = (squares / pairs - mean**2).clip(lower=0) / (pairs - 1).where(pairs > 1)
    return {f"{name}_difference": mean, f"{name}_difference_se": variance**0.5}


def _paired_ratio(sums: pd.DataFrame, name: str) -> tuple[pd.Series, pd.Series]:
    """A ratio of means over the same draws, and its standard error by the delta method."""
    a, b, aa, ab, bb = (sums[f"{name}_{key}"] for key in ("a", "b", "aa", "ab", "bb"))
    ratio = a / b
    return ratio, (aa - 2 * ratio * ab + ratio**2 * bb).clip(lower=0) ** 0.5 / b
