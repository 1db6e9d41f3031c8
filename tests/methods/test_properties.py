"""What holds for every method."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import patrees
from support.tables import METHODS, events, numbers, scores

FOR_MEANS = [
    "paq",
    "paq(degree=2)",
    "paq(transform=rank)",
    "stratified",
    "reppi",
    "cross-ppi",
    "ppboot",
]
EVERY_METHOD = pytest.mark.parametrize(
    "method", [*dict.fromkeys(METHODS + FOR_MEANS), "part(depth=cv)"]
)
SEEDS = st.integers(0, 10**6)


def answer(table, method, estimand="mean", **options):
    features = (
        ["topic"] if method == "partition" else ["x"] if "degree" in method else ["x", "topic"]
    )
    asked = {"data": table, "features": features, "method": method} | options
    if estimand == "mean" or method in FOR_MEANS:
        return patrees.mean("y", "f", **asked)
    return patrees.regression("y ~ x", "f", **asked)["x"]


ESTIMANDS = st.sampled_from(["mean", "regression"])


@EVERY_METHOD
@given(SEEDS, ESTIMANDS, st.booleans())
def test_the_order_of_the_rows_does_not_matter(method, seed, estimand, ties):
    table = scores(200, 60, seed).round(1 if ties else 9)
    shuffled = table.sample(frac=1, random_state=seed)
    expected = numbers(answer(table, method, estimand))
    assert numbers(answer(shuffled, method, estimand)) == pytest.approx(expected, rel=1e-7)


@EVERY_METHOD
@given(SEEDS, ESTIMANDS, st.floats(1e-6, 1e6))
def test_rescaling_rescales_the_interval(method, seed, estimand, scale):
    table = scores(200, 60, seed)
    scaled = answer(table.assign(y=scale * table.y, f=scale * table.f), method, estimand)
    expected = scale * np.array(numbers(answer(table, method, estimand)))
    assert numbers(scaled) == pytest.approx(expected, rel=1e-6)


@EVERY_METHOD
@given(SEEDS, ESTIMANDS, st.floats(1e-6, 0.4), st.booleans())
def test_a_smaller_alpha_widens_the_interval(method, seed, estimand, alpha, binary):
    table, alpha = scores(200, 60, seed), max(alpha, 0.02 * (method == "ppboot"))
    if binary:
        table["y"] = (table.y > 3).astype(float).where(table.y.notna())
    narrow, wide = (answer(table, method, estimand, alpha=a) for a in (alpha, alpha / 2))
    assert wide.lower < narrow.lower < narrow.estimate < narrow.upper < wide.upper


@pytest.mark.parametrize("method", ["auto", "ppi++", "part", "paq", "stratified", "reppi"])
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_p_value_at_a_bound_is_alpha(method, alternative):
    asked = {"method": method, "alternative": alternative, "alpha": 0.2}
    for call in (
        lambda **more: patrees.mean("y", "f", data=scores(), **asked, **more),
        lambda **more: patrees.mean("y", "f", data=events(), **asked, **more),
        lambda **more: patrees.odds_ratio("y", "f", "g", data=events(), **asked, **more),
    ):
        result = call()
        bound = result.upper if alternative == "less" else result.lower
        assert call(null=bound).p_value == pytest.approx(0.2)


AWKWARD = st.sampled_from([0.0, 1.0, -1.0, 0.1, 1e-300, 1e-160, 1e9, 1e49, -1e49])
PALETTES = st.lists(AWKWARD | st.floats(-1e50, 1e50), min_size=1, max_size=4)


@st.composite
def tables(draw):
    rng, rows = np.random.default_rng(draw(SEEDS)), draw(st.sampled_from([0, 1, 2, 3, 5, 12, 90]))

    def column(blank):
        kind = draw(st.sampled_from(["palette", "binary", "normal"]))
        values = rng.choice(draw(PALETTES) if kind == "palette" else [0.0, 1.0], rows)
        values = rng.normal(size=rows) if kind == "normal" else values
        return np.where(rng.random(rows) < draw(st.sampled_from(blank)), np.nan, values)

    return pd.DataFrame(
        {"y": column([0.4, 0, 0.9]), "f": column([0]), "x": column([0]), "w": column([0, 0.3, 1])}
        | {"g": rng.choice(["a", "b"], rows)}
    )


ORDINARY = events(300, 150).assign(x=np.arange(300) % 3)


@EVERY_METHOD
@example(ORDINARY, ["x"])
@given(tables(), st.sampled_from([None, ["x"], ["g"], ["x", "w", "g"]]))
def test_any_table_gives_a_finite_interval_or_an_input_error(method, table, features):
    asked = {"data": table, "features": features, "method": method}
    for call, is_offered in (
        (lambda: patrees.mean("y", "f", **asked), True),
        (lambda: patrees.odds_ratio("y", "f", "g", **asked), method != "ppboot"),
        (lambda: patrees.regression("y ~ x", "f", **asked), method not in FOR_MEANS),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            try:
                result = call()
            except patrees.InputError:
                # Refusing everything must not pass.
                if table is ORDINARY and is_offered:
                    raise
                continue
        frame = result.to_frame()
        is_open = method == "auto" and table.y.nunique() == 1 and np.isinf(frame.se).all()
        assert is_open or np.isfinite(frame[["estimate", "se", "lower", "upper", "p_value"]]).all(
            axis=None
        )
        assert (frame.lower <= frame.upper).all()
        assert "interval" in str(result)
