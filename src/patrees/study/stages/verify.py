"""Compare a run's summary with the reference, allowing for the Monte Carlo error of both."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing
from patrees.study.archive.comparison import require_same_numbers
from patrees.study.config import layout
from patrees.study.config.settings import Spec
from patrees.study.runtime.fingerprint import numbers_digest
from patrees.study.runtime.outcomes import log_note
from patrees.study.simulation.columns import CELL
from patrees.study.simulation.summaries import load_table

FALSE_ALARM_RATE = 0.001
_KEY = ["study", *CELL]
_SHOWN = 5
logger = logging.getLogger(__name__)


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    if spec.get("compare_with"):
        require_same_numbers(Path(spec["compare_with"]))
        return
    stamp = Path(layout.SUMMARY_STAMP)
    if stamp.exists() and stamp.read_text() != numbers_digest():
        raise InputError(
            f"The estimators have changed since {layout.SUMMARY} was made. Repeat the run, then "
            "verify it."
        )
    summary, reference = load_table(layout.SUMMARY).query("trials > 0"), load_table(inputs[0])
    shared = len(summary.merge(reference, on=_KEY))
    if not shared:
        raise InputError(f"No row of {layout.SUMMARY} is in the reference, so nothing is verified.")
    log_note(f"Compared {shared:,} of the run's {len(summary):,} rows with the reference.")
    if absent := sorted(set(reference["study"]) - set(summary["study"])):
        log_note(f"Not in this run: {listing(absent, most=20)}.")
    found = differences(summary, reference)
    if len(found):
        logger.info("%s", found.to_string(index=False))
        log_note(found.head(_SHOWN).to_string(index=False))
        raise InputError(
            f"Verification failed: {len(found):,} values, in {listing(found['study'].unique())}, "
            "differ from the reference by more than Monte Carlo error."
        )
    log_note("Verified: every difference is within Monte Carlo error.")


def differences(summary: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """The values that differ, clearest first. Chance alone gives any once in 1,000 runs."""
    both = summary.merge(reference, on=_KEY, suffixes=("", "_reference"))
    ours = both[summary.columns]
    theirs = both[[f"{name}_reference" for name in reference if name not in _KEY]]
    theirs = theirs.rename(columns=lambda name: name.removesuffix("_reference"))
    tests = {
        "mean_width": _compare_means(ours, theirs, "mean_width", "sd_width"),
        "bias": _compare_means(ours, theirs, "bias", "bias_se"),
        "rmse": _compare_means(ours, theirs, "rmse", "rmse_se"),
        "coverage": _compare_counts(
            ours, theirs, *(t["coverage"] * t["trials"] for t in (ours, theirs))
        ),
        "failures": _compare_counts(ours, theirs, ours["failures"], theirs["failures"]),
    }
    rows = pd.concat(
        both[_KEY].assign(value=name, run=ours[name], reference=theirs[name], p=p)
        for name, p in tests.items()
    )
    return rows[rows["p"] < FALSE_ALARM_RATE / max(len(rows), 1)].sort_values("p")


def _compare_means(ours: pd.DataFrame, theirs: pd.DataFrame, value: str, spread: str) -> Array:
    """The larger spread of a trial serves for both, which keeps heavy tails from false alarms."""
    counts = [table["trials"] - table["failures"] for table in (ours, theirs)]
    spreads = [
        table[spread] * (count**0.5 if spread.endswith("_se") else 1)
        for table, count in zip((ours, theirs), counts, strict=True)
    ]
    error = np.fmax(*spreads) * (1 / counts[0] + 1 / counts[1]) ** 0.5 + 1e-8 * theirs[value].abs()
    z = ((ours[value] - theirs[value]) / error).abs()
    is_lost = ours[value].isna() & (counts[0] > 0)
    return np.where(is_lost, 0.0, 2 * stats.t.sf(z, np.minimum(*counts) + 1))


def _compare_counts(ours: pd.DataFrame, theirs: pd.DataFrame, a: pd.Series, b: pd.Series) -> Array:
    """Fisher's exact test."""
    a, b = a.round(), b.round()
    shape = ours["trials"] + theirs["trials"], a + b, ours["trials"]
    p = 2 * np.minimum(stats.hypergeom.cdf(a, *shape), stats.hypergeom.sf(a - 1, *shape))
    return np.asarray(np.nan_to_num(p))
