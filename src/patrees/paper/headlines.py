"""The audit's main findings, a sentence each. One whose studies were not run is left out."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from patrees.paper.coverage import keeps_coverage
from patrees.paper.evidence import (
    REAL_DATA,
    SPLIT_PART,
    NotRunError,
    against_ppi,
    coverage_span,
    nominal,
    select,
)
from patrees.paper.protocols import AMPLE


def about_part(summary: pd.DataFrame) -> Iterator[str]:
    """Yield the width and the coverage on real data of PART, of `auto` and of PPI++."""
    with suppress(NotRunError):
        pool = against_ppi(select(summary, REAL_DATA, SPLIT_PART, "pool"))
        line = (
            f"On {pool['study'].nunique()} of the paper's {len(REAL_DATA)} data sets, PART's "
            f"intervals are {_ratios(pool)} times as wide as PPI++'s."
        )
        with suppress(NotRunError):
            ample = select(summary, REAL_DATA, SPLIT_PART, AMPLE)
            line += (
                f" With N = 40n, as the theorems assume, their nominal {nominal(ample)} covers "
                f"{coverage_span(ample, located=False)}."
            )
        yield line
    with suppress(NotRunError):
        fresh = select(summary, REAL_DATA, SPLIT_PART)
        full = select(summary, REAL_DATA, SPLIT_PART.replace("paper", "full"))
        yield (
            "Advice for tables with few unlabelled rows, which the theorems exclude: with the data "
            f"sets' own N, the paper's interval covers {coverage_span(fresh, located=False)}, and "
            f"the full one {coverage_span(full, located=False)}. Use interval=full, or auto."
        )
    with suppress(NotRunError):
        pool = against_ppi(select(summary, REAL_DATA, "auto", "pool"))
        fresh = select(summary, REAL_DATA, "auto")
        yield (
            f"The default method, auto, is {_ratios(pool)} times as wide as PPI++. On i.i.d. "
            f"samples it covers {coverage_span(fresh)}; {_kept(fresh)}."
        )
    with suppress(NotRunError):
        fresh = select(summary, REAL_DATA, r"ppi\+\+")
        yield f"On i.i.d. samples PPI++ itself covers {coverage_span(fresh)}; {_kept(fresh)}."


def about_paq(summary: pd.DataFrame) -> Iterator[str]:
    """Yield the coverage of each of PAQ's two intervals, when the labels are noisy."""
    for interval, name in (
        ("paper", "with our reading of the paper's interval"),
        ("full", "with its full interval"),
    ):
        with suppress(NotRunError):
            rows = select(summary, "paq_noise", rf"paq\(degree=1, interval={interval}\)")
            yield (
                f"Across the noise levels, PAQ {name} covers {coverage_span(rows)}, at a nominal "
                f"{nominal(rows)}."
            )


def _ratios(rows: pd.DataFrame) -> str:
    span = f"{rows['width_ratio'].min():.2f} to {rows['width_ratio'].max():.2f}"
    return span.replace("inf", "∞")


def _kept(rows: pd.DataFrame) -> str:
    return f"{keeps_coverage(rows).sum()} of {len(rows)} cases keep their coverage"
