import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.methods.estimator import infer_one
from patrees.methods.method import Settings
from patrees.methods.registry import parse_method
from patrees.paper.printed_variance import PrintedPART
from patrees.study.data.tables import studied
from patrees.study.simulation.generators import GENERATORS, make_generator
from patrees.study.simulation.resampling import TableSource, draw_rows
from patrees.study.stages.summarise import summarise
from patrees.study.stages.trials import trial_table
from support.runs import measure, trial_spec
from support.tables import METHODS, events, scores

TABLE = scores(500, 500).assign(
    x=lambda t: t.x.round(), g=events(500, 500).g, event=lambda t: t.y > 3
)


def source(**roles):
    return TableSource(*studied({"outcome": "y", "prediction": "f"} | roles, TABLE))


@pytest.mark.parametrize("protocol", ["pool", "fresh"])
@pytest.mark.parametrize("features", [None, ["topic"]])
@pytest.mark.parametrize("estimand", ["mean", "odds_ratio", "regression"])
def test_a_trial_equals_the_public_function_on_the_drawn_rows(protocol, features, estimand):
    outcome = "event" if estimand == "odds_ratio" else "y"
    roles = {"odds_ratio": {"group": "g"}, "regression": {"formula": "y ~ x"}}.get(estimand, {})
    fast = source(outcome=outcome, features=features, **roles)
    draw = draw_rows(protocol, 500, 150, np.random.default_rng(0))
    others = np.setdiff1d(range(500), draw.labelled) if protocol == "pool" else draw.unlabelled
    drawn = pd.concat([TABLE.iloc[draw.labelled], TABLE.iloc[others].assign(**{outcome: None})])
    plain = {
        "mean": lambda **asked: patrees.mean("y", "f", **asked),
        "odds_ratio": lambda **asked: patrees.odds_ratio("event", "f", "g", **asked),
        "regression": lambda **asked: patrees.regression("y ~ x", "f", **asked)["x"],
    }[estimand]
    samples = fast.samples(draw)
    others = ["paq(transform=rank)", "stratified", "reppi", "cross-ppi", "ppboot", "part(depth=cv)"]
    for label in ["part(interval=paper)", *METHODS, *others]:
        is_offered = estimand in (parse_method(label).estimands or [estimand])
        if not is_offered or (label in ("partition", "cross-ppi") and not features):
            continue
        ours = infer_one(fast.estimand, parse_method(label), samples, Settings())
        expected = plain(data=drawn, features=features, method=label)
        assert [ours.value, *ours.interval(0.05)] == pytest.approx(
            [expected.estimate, expected.lower, expected.upper], rel=1e-9
        )


def test_neither_further_methods_nor_the_cuts_move_a_number():
    spec = trial_spec(["auto", "ppi++"], [40, 60], 12)
    whole = trial_table(spec, source())
    chunks = [
        trial_table(spec | {"start": a, "stop": b}, source()) for a, b in ((0, 5), (5, 6), (6, 12))
    ]
    pd.testing.assert_frame_equal(
        *(summarise(each, spec).drop(columns="seconds") for each in (chunks, [whole])),
        check_exact=True,
    )
    alone = trial_table(trial_spec(["ppi++"], [60], 12), source())
    assert list(alone.upper) == list(whole.query("method == 'ppi++' and n == 60").upper)
    for change in ({"seed": 1}, {"study": "other"}):
        assert not set(trial_table(spec | change, source()).upper) & set(whole.upper)


def test_the_summary_equals_a_direct_calculation():
    # With 9 labels, a topic often has fewer than the two that `partition` needs.
    spec = trial_spec(["ppi++", "partition", "classical"], [9], 200, "pool")
    trials = trial_table(spec, source(features=["topic"])).eval("width = upper - lower")
    row = summarise([trials], spec).set_index("method").loc["partition"]
    own, other, plain = (
        trials[trials.method == m].set_index("trial") for m in ("partition", "ppi++", "classical")
    )
    error, answered = own.estimate - TABLE.y.mean(), own.width.notna()
    coverage = ((own.lower <= TABLE.y.mean()) & (TABLE.y.mean() <= own.upper)).sum() / 200
    ratio = own.width.mean() / other.width[answered].mean()
    expected = {
        "failures": 200 - answered.sum(),
        "mean_width": own.width.mean(),
        "sd_width": own.width.std(),
        "coverage": coverage,
        "coverage_se": (coverage * (1 - coverage) / 200) ** 0.5,
        "bias": error.mean(),
        "bias_se": error.sem(),
        "rmse": (error**2).mean() ** 0.5,
        "variance": error.var(),
        "width_ratio": ratio,
        "width_ratio_se": (own.width - ratio * other.width).sem(ddof=0)
        / other.width[answered].mean(),
        "effective_n": 9 * (plain.width[answered].mean() / own.width.mean()) ** 2,
    }
    assert 0 < row.failures < 200
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert "fewer than two labels" in row.failure_reason


def test_sizes():
    assert list(measure(["ppi"], None, 2, source()).index.get_level_values("n")) == [20, 50, 100]
    with pytest.raises(patrees.InputError, match="largest usable n is 499"):
        measure(["ppi"], [50, 500], 2, source())


@pytest.mark.parametrize("name", sorted(GENERATORS.keys() - {"quadrature"}))
def test_a_generators_truth_is_the_value_of_many_rows(name):
    generator = make_generator({"name": name})
    outcomes, rows = generator.rows(400_000, np.random.default_rng(0))
    y = outcomes()
    value = y.mean() if rows.covariates is None else np.polyfit(rows.covariates[1], y, 1)[0]
    assert abs(value - generator.truth) < 4 * y.std() / len(y) ** 0.5


def test_the_quadrature_generator_gives_the_papers_trapezoid_rule():
    generator = make_generator({"name": "quadrature"})
    (sample,) = generator.draw("fresh", 30, np.random.default_rng(0))
    x, r = sample.labelled.features.dense()[0], sample.y
    expected = (x[0] * r[0] + np.trapezoid(r, x) + (np.pi - x[-1]) * r[-1]) / np.pi
    assert infer_one(
        generator.estimand, patrees.PAQ(), [sample], Settings()
    ).value == pytest.approx(expected, rel=1e-12)


def test_the_printed_variance_follows_the_papers_formula():
    (sample,) = make_generator({"name": "bent_line"}).draw("fresh", 50, np.random.default_rng(0))
    x, z, r = sample.labelled.covariates.T, sample.unlabelled.cells.covariates.T, sample.residual
    inverse = np.linalg.inv(z.T @ z / len(z))
    left = r - x @ (inverse @ x.T @ r / 50)
    m = sum(e**2 * np.outer(row, row) for e, row in zip(left, x, strict=True)) / 49
    estimate = infer_one(GENERATORS["bent_line"].estimand, PrintedPART(0), [sample], Settings())
    assert estimate.se**2 == pytest.approx((inverse @ m @ inverse)[1, 1] / 50)


def test_a_study_by_group_is_about_the_group_that_term_names():
    table = source(by="topic", term="law")
    assert table.truth == pytest.approx(TABLE.y[TABLE.topic == "law"].mean())
    assert measure(["ppi++"], [150], 1000, table).coverage.item() > 0.92
