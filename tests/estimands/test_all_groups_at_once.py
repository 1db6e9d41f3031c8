"""The means of all groups are fitted in one pass, and none may be moved by the others."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import patrees

DESIGNS = {
    "none": {},
    "weights": {"weights": "w"},
    "clusters": {"cluster": "c"},
    "weighted clusters": {"weights": "w", "cluster": "c"},
    "label probabilities": {"label_probability": "p"},
    "strata": {"strata": "s"},
}
FIELDS = ["estimate", "se", "lower", "upper", "n_labelled", "n_unlabelled", "effective_n"]
FIELDS += ["labels_only_estimate", "labels_only_lower", "labels_only_upper"]


def one_group(rng, group, least_labels):
    """Pairs of rows are clusters. No cluster or stratum reaches into another group."""
    labels = least_labels + 2 * rng.integers(20)
    place = np.arange(labels + 2 * rng.integers(10, 100))
    f = rng.normal(size=len(place))
    y = rng.normal(rng.uniform(-0.5, 1.5) * f)
    if rng.random() < 0.3:
        y, f = 1.0 * (y > 0), 1.0 * (f > 0)
    else:
        y, f = 10.0 ** rng.integers(-3, 4) * (rng.normal(0, 5) + np.array([y, f]))
    spread = rng.choice([0, 0.5])
    columns = {"g": group, "y": np.where(place < labels, y, np.nan), "f": f}
    columns |= {"c": 1000 * group + place // 2, "s": 2 * group + place % 2}
    columns["w"] = rng.uniform(1, 5) * rng.uniform(1 - spread, 1 + spread, len(place))
    columns["p"] = labels / len(place) * rng.uniform(1 - spread / 2, 1 + spread / 2, len(place))
    return pd.DataFrame(columns)


def unlike_groups(seed, least_labels):
    """The groups differ in size, scale, kind of outcome and weights. Their rows are mixed."""
    rng = np.random.default_rng(seed)
    groups = [one_group(rng, group, least_labels) for group in range(rng.integers(2, 6))]
    return pd.concat(groups).sample(frac=1, random_state=rng, ignore_index=True)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", ["classical", "ppi", "ppi++"])
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
def test_a_groups_mean_is_that_of_its_rows_alone(method, design, seed):
    table, options = unlike_groups(seed, least_labels=8), {"method": method, **DESIGNS[design]}
    together = patrees.mean("y", "f", data=table, by="g", **options)
    for group, rows in table.groupby("g"):
        alone = patrees.mean("y", "f", data=rows, **options)
        for field in FIELDS:
            expected = pytest.approx(getattr(alone, field), rel=1e-8)
            assert getattr(together[group], field) == expected, field
