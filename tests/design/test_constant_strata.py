"""Strata whose labels are all equal leave errors of exactly 0, and not rounding noise.

Skewness and degrees of freedom have no scale, so they would make something of that noise, and the
interval would then depend on the order in which the rows are added up.
"""

import numpy as np
import pandas as pd
import pytest

import patrees
from support.tables import numbers

# No sum of these is exact in binary.
VALUES = np.array([0.1, 0.7, 0.3, 1.9])
LABELS = np.array([10, 25, 7, 40])
OPTIONS = {
    "plain": {},
    "finite": {"population": "finite"},
    "known sizes": {"stratum_size": "size"},
    "weights": {"weights": "w"},
    "groups": {"by": "g"},
}


def stratified(constant):
    """The first so many strata are `constant`, and the others are not."""
    rng, row = np.random.default_rng(0), np.arange(600)
    stratum, f = row % 4, rng.normal(size=600)
    y = np.where(stratum < constant, VALUES[stratum], rng.normal(f))
    columns = {"y": np.where(row // 4 < LABELS[stratum], y, np.nan), "f": f, "s": stratum}
    columns |= {"size": 1000 * (1 + stratum), "w": 0.3 * (1 + stratum), "g": row // 4 % 2}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("constant", [3, 4])
@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
@pytest.mark.parametrize("method", ["auto", "classical"])
def test_the_order_of_the_rows_does_not_matter(method, options, constant):
    def answer(table):
        found = patrees.mean("y", "f", data=table, strata="s", method=method, **options)
        result = found[0] if "by" in options else found
        return [*numbers(result), result.labels_only_lower, result.labels_only_upper]

    table = stratified(constant)
    expected = pytest.approx(answer(table), rel=1e-9, abs=1e-12)
    for seed in range(4):
        assert answer(table.sample(frac=1, random_state=seed)) == expected
