"""The one rule for whether a method kept its coverage, and how a coverage is quoted."""

import math

import numpy as np
import pandas as pd

COVERAGE_RULE = (
    "A method keeps its coverage at a given n unless it falls short of the nominal level by more "
    "than 2.5 Monte Carlo errors and by more than one percentage point."
)


def least_coverage(rows: pd.DataFrame) -> pd.Series:
    error = np.sqrt(rows["alpha"] * (1 - rows["alpha"]) / rows["trials"])
    return 1 - rows["alpha"] - np.maximum(2.5 * error, 0.01)


def keeps_coverage(rows: pd.DataFrame) -> pd.Series:
    return rows["coverage"] >= least_coverage(rows) - 1e-12


def coverage_error(coverage: float, trials: int) -> float:
    """The Monte Carlo error. At 0% and 100%, where the binomial formula gives zero, it is the
    reach of Wilson's interval of one standard error."""
    return math.sqrt(coverage * (1 - coverage) / trials) or 1 / (trials + 1)


def coverage_text(coverage: float, trials: int) -> str:
    """Like `93.4% ± 0.8`, with the decimals that its error needs, or `100% (500 of 500)`."""
    if coverage in (0, 1):
        return f"{coverage:.0%} ({round(coverage * trials):,} of {int(trials):,})"
    error = 100 * coverage_error(coverage, trials)
    decimals = max(1, -math.floor(math.log10(1.05 * error)))
    return f"{coverage:.{decimals}%} ± {error:.{decimals}f}"
