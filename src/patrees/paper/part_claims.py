"""The paper's claims about PART and the partition estimator."""

import numpy as np
import pandas as pd

from patrees.paper import theorems
from patrees.paper.coverage import keeps_coverage, least_coverage
from patrees.paper.evidence import (
    OTHER_DATA,
    REAL_DATA,
    SPLIT_PART,
    Claim,
    Finding,
    against_ppi,
    coverage_finding,
    coverage_span,
    extreme,
    nominal,
    paired,
    quoted_coverage,
    ratio_span,
    select,
)
from patrees.paper.protocols import AMPLE, DEFAULT_TRIALS

_TABLES = (*REAL_DATA, OTHER_DATA)


def _at_depth(depth: int | str) -> str:
    return rf"part\(depth={depth}, interval=paper\)"


def _narrower(summary: pd.DataFrame) -> Finding:
    rows = against_ppi(select(summary, REAL_DATA, SPLIT_PART, "pool"))
    best = rows.sort_values("width_ratio").groupby(["study", "n"]).head(1).sort_index()
    clearly = (best["width_ratio"] + 2 * best["width_ratio_se"] < 1).groupby(best["study"]).all()
    spans = [
        f"{name} {ratio_span(own, 'width_ratio')}"
        for name, own in best.groupby("study", sort=False)
    ]
    absent = "".join(f" Not run: {name}." for name in REAL_DATA if name not in clearly)
    return Finding(f"Width ÷ PPI++ at the best depth: {'; '.join(spans)}.{absent}", clearly)


def _more_accurate(summary: pd.DataFrame) -> Finding:
    rows = against_ppi(select(summary, REAL_DATA, SPLIT_PART, AMPLE))
    better, worse = (
        sign * (rows["rmse_ratio"] - 1) > 2 * rows["rmse_ratio_se"] for sign in (-1, 1)
    )
    return Finding(
        f"RMSE ÷ PPI++ runs from {ratio_span(rows, 'rmse_ratio')}, with a median of "
        f"{rows['rmse_ratio'].median():.2f}, while the median width ratio is "
        f"{rows['width_ratio'].median():.2f}. The error is clearly smaller in {better.sum()} of "
        f"{len(rows)} cases, and clearly larger in {worse.sum()}.",
        better,
    )


def _coverage_in_theory(summary: pd.DataFrame) -> Finding:
    """The theorem allows a shortfall that fades with n, so only the largest n must be nominal."""
    rows = select(summary, _TABLES, SPLIT_PART, AMPLE)
    leaves = rows["method"].map(theorems.leaves_of)
    # With one feature the bound is at its highest.
    bound = theorems.coverage_bound(rows["n"], leaves, rows["alpha"], features=1)
    is_above = rows["coverage"] >= bound - 2 * rows["coverage_se"]
    largest = rows.sort_values("n").groupby(["study", "method"]).tail(1)
    text = (
        f"At the largest n, a nominal {nominal(rows)} covers {coverage_span(largest)}. Over all "
        f"sizes it covers {coverage_span(rows)}, and {keeps_coverage(rows).sum()} of {len(rows)} "
        "cases keep their coverage."
    )
    within_bound = is_above.groupby([rows["study"], rows["method"]]).all()
    return Finding(text, [*within_bound, *keeps_coverage(largest)])


def _deeper(summary: pd.DataFrame) -> Finding:
    """The paper says that depth can help, so the depth with the most checks passed decides."""
    shallow = against_ppi(select(summary, "forest", _at_depth(1), "pool"))
    deeper = select(summary, "forest", _at_depth(r"(?:[2-9]|\d\d)"), "pool")
    found = [_against_depth_one(paired(own, shallow)) for _, own in deeper.groupby("method")]
    best = max((list(each.checks) for each in found), key=sum)
    return Finding(" ".join(each.measured for each in found), best)


def _against_depth_one(both: pd.DataFrame) -> Finding:
    def change(name: str) -> tuple[float, float]:
        """Return the change in a ratio to PPI++'s, averaged over n, and its Monte Carlo error."""
        errors = both[[f"{name}_se", f"{name}_se_other"]].to_numpy()
        return (both[name] - both[f"{name}_other"]).mean(), np.linalg.norm(errors) / len(both)

    (width, width_error), (rmse, rmse_error) = change("width_ratio"), change("rmse_ratio")
    kept_at_depth_one = keeps_coverage(both.assign(coverage=both["coverage_other"]))
    depth = (theorems.leaves_of(both["method"].iloc[0]) or 1).bit_length() - 1
    return Finding(
        f"From depth 1 to {depth}, width ÷ PPI++ changes by {width:+.3f} ± {width_error:.3f} and "
        f"RMSE ÷ PPI++ by {rmse:+.3f} ± {rmse_error:.3f}, and it covers {coverage_span(both)}.",
        [
            width < -2 * width_error,
            rmse <= 2 * rmse_error,
            (keeps_coverage(both) | ~kept_at_depth_one).all(),
        ],
    )


def _depth_zero(summary: pd.DataFrame) -> Finding:
    both = paired(*(select(summary, _TABLES, method, "pool") for method in (_at_depth(0), "ppi")))
    gap = (
        np.maximum(*((both[key] - both[f"{key}_other"]).abs() for key in ("bias", "rmse")))
        / both["rmse"]
    )
    widths = both["mean_width"] / both["mean_width_other"]
    return Finding(
        "On the same draws, bias and RMSE differ from PPI's by a relative "
        f"{max(gap.max(), 1e-10):.0e} at most. The paper's interval is {widths.min():.2f} to "
        f"{widths.max():.2f} times as wide as PPI's, because it leaves out the unlabelled rows' "
        "sampling error.",
        gap < 1e-8,
    )


def _bound(summary: pd.DataFrame) -> Finding:
    rows = select(summary, "coverage_bound", SPLIT_PART)
    bound = theorems.coverage_bound(
        rows["n"], rows["method"].map(theorems.leaves_of), rows["alpha"]
    )
    margin = rows["coverage"] - bound
    return Finding(
        f"Coverage runs {coverage_span(rows)}. The bound runs from {bound.min():.0%} to "
        f"{bound.max():.0%}, and the least margin is {100 * margin.min():.1f} points.",
        margin >= -2 * rows["coverage_se"],
    )


def _partition_example(summary: pd.DataFrame) -> Finding:
    texts, checks = [], []
    for method, expected in (("partition", 1), ("ppi", 2)):
        rows = select(summary, "partition_example", method)
        scaled = (rows["n"] * rows["variance"]).mean()
        error = np.hypot.reduce(rows["n"] * rows["variance_se"]) / len(rows)
        texts.append(f"{scaled:.2f} ± {error:.2f} for {method}")
        checks.append(abs(scaled - expected) <= max(3 * error, 0.02 * expected))
    return Finding(f"n × variance is {' and '.join(texts)}.", checks)


def _regression_coverage(summary: pd.DataFrame) -> Finding:
    rows = select(summary, "regression_coverage", _at_depth(1)).sort_values("n")
    first, last, half = rows.iloc[0], rows.iloc[-1], max(len(rows) // 2, 1)
    rise = rows["coverage"].tail(half).mean() - rows["coverage"].head(half).mean()
    is_falling = rise < -2 * np.hypot.reduce(rows["coverage_se"]) / half
    kept = keeps_coverage(rows).iloc[-1]
    threshold = least_coverage(rows.assign(trials=DEFAULT_TRIALS)).iloc[-1]
    return Finding(
        f"With the theorem's V estimated by each leaf's sample covariance, coverage is "
        f"{quoted_coverage(first)} at n = {first['n']:,} and {quoted_coverage(last)} at "
        f"n = {last['n']:,}, where the estimate's bias is "
        f"{abs(last['bias']) / np.sqrt(last['variance']):.2f} of its standard deviation. The "
        "claim is about the limit, which no finite run can refute.",
        [kept or not is_falling, kept],
        is_close=abs(last["coverage"] - threshold) < 2 * last["coverage_se"],
    )


def _printed_variance(summary: pd.DataFrame) -> Finding:
    methods = r"part_printed\(depth=1\)", _at_depth(1)
    both = paired(*(select(summary, "regression_coverage", method) for method in methods))
    last = extreme(both, "n", highest=True)
    printed, ours = (
        last[key] / last["variance"] for key in ("mean_squared_se", "mean_squared_se_other")
    )
    noise = last["variance_se"] / last["variance"]
    return Finding(
        f"At n = {last['n']:,} the printed estimator gives {printed:.2f} ± {printed * noise:.2f} "
        f"times the estimate's real variance, and covers {quoted_coverage(last)}. The leaves' "
        f"sample covariance gives {ours:.2f} ± {ours * noise:.2f} times.",
        [abs(printed - 1) <= max(3 * noise, 0.1)],
    )


PART_CLAIMS = [
    Claim(
        "narrower",
        "PART's intervals are narrower than PPI++'s on every data set.",
        "One check for each data set, on random splits: at every n, some depth above 0 "
        "is narrower by more than 2 Monte Carlo errors.",
        _narrower,
        REAL_DATA,
    ),
    Claim(
        "coverage_pool",
        "PART keeps nominal coverage in the paper's own experiment, on random splits.",
        "One check for each data set, depth above 0 and n: it keeps its coverage.",
        lambda summary: coverage_finding(select(summary, REAL_DATA, SPLIT_PART, "pool")),
        REAL_DATA,
    ),
    Claim(
        "coverage_fresh",
        "PART's coverage approaches the nominal level on i.i.d. samples with N ≫ n.",
        "Two checks for each data set and depth above 0, with N = 40n: at every n its coverage is "
        "at least the theorem's bound; at the largest n it keeps its coverage.",
        _coverage_in_theory,
        REAL_DATA,
        is_general=True,
    ),
    Claim(
        "accuracy",
        "PART's narrower intervals reflect a more precise estimate than PPI++'s.",
        "One check for each data set, depth above 0 and n, on i.i.d. samples with N = 40n: the "
        "RMSE is smaller by more than 2 Monte Carlo errors.",
        _more_accurate,
        REAL_DATA,
    ),
    Claim(
        "deeper",
        "On the forest data, a depth beyond 1 can help without overfitting.",
        "Three checks of the best such depth against depth 1, on random splits. Averaged over n it "
        "is narrower, and its RMSE is no larger, each as judged by 2 Monte Carlo errors. It keeps "
        "its coverage wherever depth 1 does.",
        _deeper,
        ("forest",),
    ),
    Claim(
        "depth_zero",
        "PART at depth 0 is PPI.",
        "One check for each n: the estimates' bias and RMSE agree to 1e-8 of the RMSE.",
        _depth_zero,
        ("forest",),
        is_general=True,
        is_exact=True,
    ),
    Claim(
        "bound",
        "PART's coverage is at least the theorem's bound.",
        "One check for each tree size and n: coverage is not below the bound by more than 2 "
        "Monte Carlo errors.",
        _bound,
        ("coverage_bound",),
    ),
    Claim(
        "partition",
        "In the partition example the variance is 1/n, against PPI's 2/n.",
        "One check for each estimator: n × variance, averaged over n, is within 3 Monte Carlo "
        "errors or 2% of the stated value.",
        _partition_example,
        ("partition_example",),
    ),
    Claim(
        "regression_coverage",
        "PART's interval for a coefficient reaches nominal coverage as n grows.",
        "Two checks: no shortfall grows from the smaller sizes to the larger by more than 2 "
        "Monte Carlo errors; it keeps its coverage at the largest n.",
        _regression_coverage,
        ("regression_coverage",),
    ),
    Claim(
        "regression_variance",
        "The printed variance estimator for a coefficient is consistent.",
        "One check: at the largest n its mean is within 3 Monte Carlo errors or 10% of the "
        "estimate's variance.",
        _printed_variance,
        ("regression_coverage",),
    ),
]
