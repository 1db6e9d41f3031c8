"""`choose` records true chances, and `plan` agrees with the textbook."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import patrees
from patrees.labelling.choose.unequal_sampling import choose_rows

pytestmark = pytest.mark.filterwarnings("ignore::patrees.InferenceWarning")
ROWS = np.arange(120)
AMOUNTS = np.random.default_rng(0).lognormal(0, 1.2, len(ROWS))


@pytest.mark.parametrize(
    ("labels", "pilot", "design"),
    [
        (50, None, {}),
        (30, ROWS, {}),
        (20, None, {"stratum": (ROWS > 3) * 1 + (ROWS > 50)}),
        (10, ROWS // 3, {"cluster": ROWS // 3}),
        (10, ROWS, {"cluster": ROWS // 3}),
    ],
)
def test_recorded_chances_are_the_true_ones(labels, pilot, design):
    rng, trials, seen, recorded = np.random.default_rng(1), 1200, 0, 0
    for _ in range(trials):
        known = np.zeros(len(ROWS), bool)
        if pilot is not None:
            known = np.isin(pilot, rng.permutation(pilot.max() + 1)[: (pilot.max() + 1) // 4])
        y = np.where(known, 1.0, np.nan)
        chosen, chance = choose_rows(AMOUNTS, labels, rng, y=y, **design)
        assert len(set(design.get("cluster", ROWS)[chosen])) == labels
        assert not (chosen & known).any()
        seen, recorded = seen + (chosen | known) / trials, recorded + chance / trials
    assert chance.min() > 0
    assert chance.max() <= 1
    assert (np.abs(seen - recorded) <= 4 * np.sqrt(chance * (1 - chance) / trials) + 1e-9).all()


def chances(prediction, labels=20, **options):
    return patrees.choose(prediction, labels, **options)["label_probability"].to_numpy()


def test_the_guess_at_the_spread():
    f = np.linspace(0.01, 0.99, 200)
    for prediction, spread in ((f, np.sqrt(f * (1 - f))), (50 * f, f), (9 * f - 4, f**0)):
        assert chances(prediction) == pytest.approx(0.05 + 0.05 * spread / spread.mean())
    incomes = stats.gamma.ppf(f, 4) - 1.3  # a model's, of which a few are negative
    assert chances(incomes) == pytest.approx(chances(incomes.clip(0)))
    assert np.ptp(chances(incomes)) > 0.1
    for constant in (0, -3, 0.5, 7):
        assert chances([constant] * 200) == pytest.approx(0.1)
    assert chances([0, 1] * 100) == pytest.approx(0.1)


@pytest.mark.parametrize(("scale", "code"), [(1, -99), (1, 99), (50, 99999)])
def test_codes_get_an_ordinary_chance(scale, code):
    f = scale * np.linspace(0.01, 0.99, 190)
    assert chances([*f, *[code] * 10]) == pytest.approx([*chances(f, 19), *[0.1] * 10])


def test_strata_and_the_index():
    data = pd.DataFrame({"f": AMOUNTS, "s": np.minimum(ROWS, 7) // 3}, index=ROWS[::-1])
    drawn = patrees.choose("f", 8, data=data, strata="s")
    assert drawn.index.equals(data.index)
    assert drawn["chosen"].groupby(data["s"]).sum().tolist() == [2, 2, 4]
    assert patrees.choose(AMOUNTS, 8, strata=data["s"]).equals(drawn)


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (0, {}, "whole number"),
        (121, {}, "only 120 rows"),
        (5, {"strata": ROWS % 3}, "6 or more"),
        (5, {"strata": ROWS % 2, "cluster": ROWS // 3}, "span several"),
    ],
)
def test_choose_refuses(labels, options, message):
    with pytest.raises(patrees.InputError, match=message):
        patrees.choose(AMOUNTS, labels, **options)


@pytest.fixture(scope="module")
def table():
    rng, cluster = np.random.default_rng(2), np.arange(5000) // 5
    f = rng.normal(size=5000)
    truth = rng.normal(f + rng.normal(0, 0.4, 1000)[cluster], 0.3)
    columns = {"f": f, "truth": truth, "c": cluster, "w": rng.uniform(1, 4, 5000)}
    return pd.DataFrame(columns).assign(s=f > 0, y=lambda t: t["truth"].head(300))


@pytest.mark.parametrize("population", ["infinite", "finite"])
def test_the_labels_alone_follow_student(table, population):
    n = np.arange(10, 5001)
    variance = table["y"].var() * (1 / n - (population == "finite") / 5000)
    needed = n[np.argmax(stats.t.ppf(0.975, n - 1) * np.sqrt(variance) <= 0.05)]
    plan = patrees.plan("y", "f", data=table, half_width=0.05, population=population)
    assert plan.labels_only == pytest.approx(needed, rel=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "ppi++"},
        {"population": "finite"},
        {"cluster": "c"},
        {"weights": "w", "strata": "s"},
        {"alpha": 0.1, "alternative": "less"},
    ],
)
def test_the_planned_labels_give_the_width(table, options):
    wanted = 0.025 if "alpha" in options else 0.06 if "cluster" in options else 0.04
    reached = []
    # One pilot of 60 clusters leaves the width a tenth in doubt.
    for start in range(0, 5000, 625):
        rows = table.iloc[np.roll(np.arange(5000), start)]
        ask = {"data": rows.assign(y=rows["truth"].head(300)), **options}
        plan = patrees.plan("y", "f", half_width=wanted, **ask)
        count = plan.labels * (5 if "cluster" in options else 1)
        result = patrees.mean("y", "f", **ask | {"data": rows.assign(y=rows["truth"].head(count))})
        reached.append(result.upper - result.estimate)
    assert np.mean(reached) == pytest.approx(wanted, rel=0.06)
    assert plan.labels < plan.labels_only
    assert plan.to_frame()["half_width"].is_monotonic_decreasing


def test_a_width_out_of_reach(table):
    with pytest.warns(patrees.InferenceWarning, match="5,000 rows cannot give"):
        plan = patrees.plan("y", "f", data=table, half_width=0.01)
    assert plan.labels is None
    assert plan.narrowest == pytest.approx(1.96 * table["truth"].sem(), rel=0.05)


@pytest.mark.parametrize(
    "options", [{"by": "s"}, {"null": 1}, {"method": "paq"}, {"half_width": 0}]
)
def test_plan_refuses_by_name(table, options):
    with pytest.raises(patrees.InputError, match=next(iter(options))):
        patrees.plan("y", "f", data=table, **{"half_width": 0.1} | options)
