"""The Wald test that several values all equal their nulls."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.estimate import Estimate
from patrees.core.fit import share_units

# A combination of standardised errors with less variance than this has none but for rounding.
_NO_VARIANCE = 1e-10
# Along such a combination, the nulls may be this many standard errors off by rounding.
_NO_GAP = 1e-6


@dataclass(frozen=True)
class WaldTest:
    """A joint test of several null hypotheses.

    Attributes
    ----------
    statistic : float
        `W = (θ̂ − θ₀)ᵀV⁻¹(θ̂ − θ₀)`, where `V` is the covariance of the estimates.
    df : int
        The rank of `V`: the number of hypotheses, less any that the others imply.
    p_value : float
        The chance of a `W` as large. It comes from chi-squared where the intervals are normal,
        and from an F distribution where they are Student's.
    """

    statistic: float
    df: int
    p_value: float


def wald_test(estimate: Estimate, standardised_gaps: Array, variance_df: float) -> WaldTest:
    """Test an estimate whose entries lie so many standard errors from their nulls.

    `variance_df`, or `ν`, is the least degrees of freedom of any entry. For `k` hypotheses, `W/k`
    is referred to `F(k, ν)`. Where all the variances come from the same few rows or clusters,
    their inverse is less certain still, and Hotelling's `W(ν − k + 1)/(kν)` is referred to
    `F(k, ν − k + 1)`.
    """
    variances, directions = np.linalg.eigh(estimate.correlation())
    gaps, varies = directions.T @ standardised_gaps, variances > _NO_VARIANCE * variances[-1]
    if np.abs(gaps[~varies]).max(initial=0.0) > _NO_GAP * max(np.abs(gaps).max(), 1.0):
        raise InputError(
            "These results cannot be tested together, because some of them fix the others: shares "
            "add up to 1, and a few clusters cannot support many results. Test fewer of them."
        )
    statistic, df = float((gaps[varies] ** 2 / variances[varies]).sum()), int(varies.sum())
    if math.isinf(variance_df):
        return WaldTest(statistic, df, float(special.chdtrc(df, statistic)))
    denominator_df = variance_df - (df - 1) * share_units(estimate.components)
    if denominator_df < 1:
        raise InputError(
            f"The labels leave about {variance_df:.0f} degrees of freedom, too few to test {df} "
            "results together. Test fewer of them, or label more rows or clusters."
        )
    ratio = statistic / df * denominator_df / variance_df
    return WaldTest(statistic, df, float(special.fdtrc(df, denominator_df, ratio)))
