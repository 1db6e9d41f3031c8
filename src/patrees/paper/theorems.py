"""What the paper's theorems predict, and the fitted rates to hold against them."""

from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from patrees.methods.registry import parse_method

RATES = ("bias", "variance")


class Rate(NamedTuple):
    """A line fitted to the logarithm of |bias| or of the variance, against that of `n`."""

    case: str
    slope: float
    slope_se: float
    intercept: float
    theorem: float


def leaves_of(label: str) -> int | None:
    """Return the most leaves that PART's tree can have, or None for any other method."""
    options = _options(label, "part")
    return 2 ** int(options["depth"]) if options else None


def _options(label: str, method: str) -> dict[str, Any]:
    """Return a label's options if it names this method. The theorems say nothing of others."""
    is_named = label.partition("(")[0].strip().lower() == method
    return asdict(parse_method(label)) if is_named else {}


def coverage_bound(n: Any, leaves: Any, alpha: Any, features: int = 2) -> Any:
    """`1 − α − √(2L·log(dn)/n) − (dn)^−L`."""
    log_dn = np.log(features * n)
    return 1 - alpha - np.sqrt(2 * leaves * log_dn / n) - np.exp(-leaves * log_dn)


def fitted_rate(rows: pd.DataFrame, quantity: str) -> Rate:
    """The theorem's bias falls as `n^(−(p+1)/d)`, and its variance as the square of that."""
    pairs = rows["variant"].iloc[0].replace("generator.", "").split(", ")
    variant = dict(pair.partition("=")[::2] for pair in pairs)
    settings = variant | _options(rows["method"].iloc[0], "paq")
    degree, dimensions = int(settings.get("degree", 1)), int(settings.get("dimensions", 1))
    size = rows[quantity].abs().where(lambda values: values > 0)
    x, y = np.log(rows["n"]), np.log(size)
    weights = (x - x.mean()) / (((x - x.mean()) ** 2).sum() or np.nan)
    slope = float(weights @ y)
    exponent = -(degree + 1) / dimensions
    return Rate(
        case=f"Degree {degree}, {dimensions}-D",
        slope=slope,
        slope_se=float(np.sqrt(weights**2 @ (rows[f"{quantity}_se"] / size) ** 2)),
        intercept=float(y.mean() - slope * x.mean()),
        theorem=exponent if quantity == "bias" else 2 * exponent,
    )
