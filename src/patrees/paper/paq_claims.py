"""The paper's claims about PAQ."""

import pandas as pd

from patrees.paper import theorems
from patrees.paper.coverage import keeps_coverage
from patrees.paper.evidence import (
    Claim,
    Finding,
    NotRunError,
    against_ppi,
    coverage_span,
    extreme,
    paired,
    quoted_coverage,
    ratio_span,
    select,
)

SLOPE_TOLERANCE = 0.25
_PAPER = r"paq\(degree=1, interval=paper\)"
_FULL = r"paq\(degree=1, interval=full\)"
_SMALL_NOISE = ("noise=0.1", "noise=0.2")


def _rates(summary: pd.DataFrame) -> Finding:
    texts, margins = [], []
    for _, rows in select(summary, "paq_rates", "paq.*").groupby(["variant", "method"], sort=False):
        rates = [theorems.fitted_rate(rows, quantity) for quantity in theorems.RATES]
        slopes = (
            f"{quantity} {rate.slope:.2f} ± {rate.slope_se:.2f} ({rate.theorem:g})"
            for quantity, rate in zip(theorems.RATES, rates, strict=True)
        )
        texts.append(f"{rates[0].case}: {', '.join(slopes)}.")
        margins += [(rate.theorem + SLOPE_TOLERANCE - rate.slope, rate.slope_se) for rate in rates]
    return Finding(
        f"Slopes on log n, with the theorem's in brackets. {' '.join(texts)}",
        [margin >= 0 for margin, _ in margins],
        is_close=any(abs(margin) < 2 * error for margin, error in margins),
    )


def _without_noise(summary: pd.DataFrame) -> Finding:
    rows = against_ppi(select(summary, "paq", _PAPER))
    both = paired(rows, select(summary, "paq", r"part\(.*interval=full\)"))
    is_narrowest = (both["width_ratio"] < 1) & (both["mean_width"] < both["mean_width_other"])
    return Finding(
        f"Width ÷ PPI++ runs from {ratio_span(rows, 'width_ratio')}. At a nominal "
        f"{1 - rows['alpha'].iloc[0]:.0%}, coverage runs {coverage_span(rows)}.",
        is_narrowest & keeps_coverage(both),
    )


def _under_noise(summary: pd.DataFrame) -> Finding:
    rows = select(summary, "paq_noise", _PAPER)
    small = rows[rows["variant"].isin(_SMALL_NOISE)]
    if small.empty:
        raise NotRunError
    worst = extreme(rows, "coverage")
    full = select(summary, "paq_noise", _FULL)
    full = full[full["variant"].isin(_SMALL_NOISE)]
    return Finding(
        "The paper defines no interval for PAQ, and the answer depends on it. With σ of 0.1 or "
        f"0.2, our reading of its figures covers {coverage_span(small)} at a nominal "
        f"{1 - worst['alpha']:.0%}, and over all noise levels falls to {quoted_coverage(worst)}; "
        f"the paper expects a fall. An interval that allows for noise covers "
        f"{coverage_span(full)}.",
        [*keeps_coverage(small), *keeps_coverage(full)],
    )


PAQ_CLAIMS = [
    Claim(
        "rates",
        "PAQ's bias falls as n^(−(p+1)/d) and its variance as n^(−(2p+2)/d), the 1/N term apart.",
        f"One check for each fitted slope: it is at most {SLOPE_TOLERANCE} shallower than the "
        "theorem's.",
        _rates,
        ("paq_rates",),
    ),
    Claim(
        "paq_exact",
        "On a smooth residual without noise, PAQ beats PPI++ and PART.",
        "One check for each n: it is narrower than both, and keeps its coverage.",
        _without_noise,
        ("paq",),
    ),
    Claim(
        "paq_noise",
        "PAQ is resilient to small amounts of label noise.",
        "One check for each of the two intervals and each n, at σ = 0.1 and 0.2: it keeps its "
        "coverage.",
        _under_noise,
        ("paq_noise",),
    ),
]
