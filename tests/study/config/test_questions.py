"""Every question as a study: with trials, and with estimates."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import patrees
from patrees.core.errors import InputError
from patrees.study.config import layout
from patrees.study.data.tables import restored_table, save_table
from patrees.study.report import advice, findings, sections
from patrees.study.simulation.resampling import draw_rows
from patrees.study.stages import draw, tabulate, trials
from support.runs import make_plan, run_in_process


def simulated(rows=600):
    rng = np.random.default_rng(0)
    x, system = rng.normal(size=rows), np.arange(rows) % 3
    y = x + system + rng.normal(size=rows)
    chance, rate, kinds = 1 / (1 + np.exp(-x)), np.exp(x / 2), np.array(["007", "low", "top"])
    return pd.DataFrame(
        {
            **{"y": y, "f": y + rng.normal(size=rows), "f2": y + rng.normal(size=rows)},
            **{"x": x, "x_f": x + rng.normal(0, 0.3, rows), "system": system + 1},
            **{"event": (rng.random(rows) < chance) * 1.0, "chance": chance},
            **{"count": rng.poisson(rate) * 1.0, "rate": rate},
            **{"kind": kinds[np.digitize(y, [0, 2])], "kind_f": kinds[np.digitize(x, [-1, 1])]},
            **{"item": np.arange(rows) // 3, "half": np.arange(rows) // 300},
            **{"w": 1.0 + np.arange(rows) % 2, "row": np.arange(rows)},
        }
    )


TABLE = simulated()
FIRST_HALF = TABLE[TABLE.half == 0]
MEANS = TABLE.groupby("system").y.mean()
Y, KIND = {"outcome": "y", "prediction": "f"}, {"outcome": "kind", "prediction": "kind_f"}
SHARES = KIND | {"estimand": "shares"}
# Each one's keys, the column that is blank without a label, and the true value.
QUESTIONS = {
    "quantile": (
        Y | {"estimand": "quantile", "q": [0.25, 0.9], "term": 0.25},
        "y",
        np.quantile(TABLE.y, 0.25, method="inverted_cdf"),
    ),
    "shares": (SHARES | {"term": "007"}, "kind", (TABLE.kind == "007").mean()),
    "difference": (
        Y | {"estimand": "difference", "group": "system", "baseline": 3, "term": 1},
        "y",
        MEANS[1] - MEANS[3],
    ),
    "simultaneous": (Y | {"by": "system", "simultaneous": True, "term": 2}, "y", MEANS[2]),
    "shrink": (Y | {"by": "system", "shrink": True}, "y", MEANS[3]),
    "logistic": (
        {"formula": "event ~ x", "family": "logistic", "prediction": "chance"},
        "event",
        smf.logit("event ~ x", TABLE).fit(disp=0).params["x"],
    ),
    "poisson": (
        {"formula": "count ~ x", "family": "poisson", "prediction": "rate"},
        "count",
        smf.poisson("count ~ x", TABLE).fit(disp=0).params["x"],
    ),
    "covariate": (
        {"formula": "y ~ x", "prediction": {"x": "x_f"}},
        "x",
        smf.ols("y ~ x", TABLE).fit().params["x"],
    ),
    "regression by": (
        {"formula": "y ~ x", "prediction": "f", "by": "system", "term": [2, "x"]},
        "y",
        smf.ols("y ~ x", TABLE[TABLE.system == 2]).fit().params["x"],
    ),
    "difference by": (
        Y | {"estimand": "difference", "group": "system", "by": "half", "term": [0, 2]},
        "y",
        FIRST_HALF.y[FIRST_HALF.system == 2].mean() - FIRST_HALF.y[FIRST_HALF.system == 1].mean(),
    ),
    "shares by": (
        SHARES | {"by": "half", "term": [0, "007"]},
        "kind",
        (FIRST_HALF.kind == "007").mean(),
    ),
    "several": (Y | {"prediction": ["f", "f2"]}, "y", TABLE.y.mean()),
    "labels only": ({"outcome": "y", "methods": ["classical", "auto"]}, "y", TABLE.y.mean()),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("t.csv", index=False)


def plan_of(keys):
    return make_plan({"s": {"data": "t.csv", "n": [90]} | keys}, run=["s"], trials=2)


def numbers(keys):
    return run_in_process(plan_of(keys), "s")


def asked(keys, table, **options):
    """The public function's answer to a study's question."""
    keys = {key: keys[key] for key in keys if key not in ("term", "methods")}
    function = getattr(patrees, keys.pop("estimand", "regression" if "formula" in keys else "mean"))
    first = keys.pop("formula", None) or keys.pop("outcome")
    return function(first, keys.pop("prediction", None), data=table, **keys, **options)


def blanked(column):
    table = TABLE.assign(**{column: TABLE[column].where(TABLE.item % 4 == 0)})
    table.to_csv("t.csv", index=False)
    return table


@pytest.mark.parametrize("name", QUESTIONS)
def test_trials_aim_at_the_tables_own_value_under_a_design(name):
    keys, _, truth = QUESTIONS[name]
    designs = [{"cluster": "item", "strata": "half", "n": [40]}]
    summary = numbers(
        keys | {"expected": float(truth), "variants": designs, "protocols": ["fresh"]}
    )
    assert list(summary.truth) == pytest.approx([truth] * len(summary))
    assert summary.failures.sum() == 0
    assert (summary.rmse < 1.5 * summary.mean_width).all()
    assert list(summary.n_counts.unique()) == ["clusters"]


@pytest.mark.parametrize("name", QUESTIONS)
def test_estimates_are_those_of_the_function(name):
    keys, column, _ = QUESTIONS[name]
    keys = {key: keys[key] for key in keys if key != "term"} | {"weights": "w"}
    table, rows = blanked(column), numbers(keys)
    result = asked(keys, table).to_frame()
    own = rows[rows.method == "auto"]
    np.testing.assert_allclose(own[["lower", "upper"]], result[["lower", "upper"]], rtol=1e-6)
    facts = json.loads(Path(layout.FACTS.format(study="s", tag="")).read_text())
    assert facts["labelled"] == 150


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_trial_gives_what_the_function_gives_on_its_draw(name):
    keys, column, _ = QUESTIONS[name]
    plan = plan_of(keys | {"protocols": ["pool"]})
    run_in_process(plan, "s")
    found, rng = pd.read_parquet("results/trials/s"), np.random.default_rng()
    trials.seed_trial(rng, {"seed": 0, "study": "s"}, "pool", 90, 0)
    labelled, seed = draw_rows("pool", len(TABLE), 90, rng).labelled, int(rng.integers(2**63))
    table = TABLE.iloc[[*labelled, *np.delete(TABLE.index, labelled)]].reset_index(drop=True)
    table[column] = table[column].where(table.index < 90)
    for row in found[found.trial == 0].itertuples():
        result = asked(keys, table, method=row.method, rng=seed)
        if isinstance(result, patrees.Results):
            term = keys.get("term", list(result)[-1])
            result = result[tuple(term) if isinstance(term, list) else term]
        assert (row.lower, row.upper) == pytest.approx((result.lower, result.upper)), row.method


@pytest.mark.parametrize("term", [[0, 2, "w"], "0, 2, C(w)", [0, 2, "C(w)[T.2]"]])
def test_a_term_names_a_group_of_several_columns_and_a_coefficient(term):
    keys = {"formula": "y ~ C(w)", "prediction": "f", "by": ["half", "system"], "term": term}
    means = FIRST_HALF[FIRST_HALF.system == 2].groupby("w").y.mean()
    summary = numbers(keys | {"methods": ["classical"], "protocols": ["pool"]})
    assert summary.truth[0] == pytest.approx(means[2] - means[1])


def test_trials_of_an_odds_ratio_in_one_group():
    keys = {"outcome": "event", "prediction": "chance", "group": "w", "by": "half", "term": 0}
    counts = pd.crosstab(FIRST_HALF.w, FIRST_HALF.event).to_numpy()
    summary = numbers(keys | {"protocols": ["pool"]})
    assert summary.truth[0] == pytest.approx(
        counts[0, 0] * counts[1, 1] / counts[0, 1] / counts[1, 0]
    )
    assert summary.failures.sum() == 0


@pytest.mark.parametrize("name", ["shares", "difference", "shares by", "difference by"])
def test_methods_for_means_run_in_trials_of_shares_and_differences(name):
    methods = ["part", "paq", "stratified", "reppi"]
    summary = numbers(QUESTIONS[name][0] | {"methods": methods, "protocols": ["pool"]})
    assert list(summary.failures) == [0] * len(methods)
    assert (summary.rmse < 1.5 * summary.mean_width).all()


def test_the_report_names_the_group_of_the_rows_that_have_none():
    blanked("y").assign(half=TABLE.half.where(TABLE.half == 0)).to_csv("t.csv", index=False)
    variants = [{"by": None}, {"by": "half"}]
    keys = Y | {"estimand": "difference", "group": "w", "methods": ["ppi"], "variants": variants}
    rows = numbers(keys)
    assert "within (missing) for the group" in findings.about_estimates("s", rows)
    table = sections.estimate_table(rows)
    assert [row[table.header.index("by")] for row in table.rows][::2] == ["", "(missing)"]


def test_a_simultaneous_trial_is_wider_on_the_same_draws():
    variants = [{"simultaneous": False}, {"simultaneous": True}]
    keys = Y | {"by": "system", "methods": ["classical"], "protocols": ["pool"]}
    alone, together = numbers(keys | {"variants": variants}).mean_width
    assert 1.15 < together / alone < 1.3


@pytest.mark.parametrize(
    ("keys", "methods"),
    [
        (Y, ["classical", "ppi++", "part(depth=2, interval=full)", "auto"]),
        (Y | {"weights": "w"}, ["classical", "ppi++", "auto"]),
        (Y | {"population": "finite"}, ["classical", "auto"]),
        (SHARES, ["classical", "ppi++", "part(depth=2, interval=full)", "auto"]),
        (QUESTIONS["logistic"][0], ["classical", "ppi++", "auto"]),
        (QUESTIONS["covariate"][0], ["classical", "ppi++", "auto"]),
        ({"outcome": "y", "predictions": "f, f2"}, ["auto"]),
        (QUESTIONS["shrink"][0], ["auto"]),
    ],
)
def test_the_default_methods_are_those_that_support_the_study(keys, methods):
    assert plan_of(keys).study("s").get("methods") == methods


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outcome": "y"}, "exactly one of 'prediction'"),
        ({"outcome": "y", "methods": ["auto", "ppi"]}, "only classical and auto"),
        (Y | {"predictions": ["f", "f2"]}, "'prediction'.*'predictions'"),
        (
            {"formula": "y ~ x", "predicted": {"x": "x_f"}, "predictor": {"model": "xgboost"}},
            "'predicted'.*'predictor'",
        ),
        (Y | {"q": 0.5}, "'q'"),
        (Y | {"estimand": "quantile", "methods": ["paq"]}, "paq"),
        (SHARES | {"labelling": "chosen"}, "chosen.*predicted categories"),
        (QUESTIONS["several"][0] | {"labelling": "chosen"}, "chosen.*several predictions"),
        (QUESTIONS["covariate"][0] | {"labelling": "chosen"}, "chosen.*predicted covariates"),
        (QUESTIONS["labels only"][0] | {"labelling": "chosen"}, "chosen.*no prediction"),
        (
            SHARES | {"prediction": None, "predictor": {"model": "sklearn.linear_model.Ridge"}},
            "Shares need a predicted category",
        ),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(keys)


@pytest.mark.parametrize("outcome", ["kind", "system", "event"])
def test_a_predictor_of_shares_gives_a_category(outcome):
    TABLE.assign(copy=TABLE[outcome]).to_csv("t.csv", index=False)
    predictor = {"model": "sklearn.tree.DecisionTreeClassifier", "features": ["copy"]}
    summary = numbers({"estimand": "shares", "outcome": outcome, "predictor": predictor})
    table = restored_table(Path(layout.PREDICTED.format(study="s", tag="")))
    assert list(table["(prediction)"]) == list(table[outcome])
    assert summary.truth[0] == pytest.approx((table[outcome] == max(table[outcome])).mean())


@pytest.mark.parametrize("name", ["shares", "covariate"])
def test_labels_may_come_from_a_file_and_the_table_from_a_loader(name):
    keys, column, _ = QUESTIONS[name]
    table, expected = blanked(column), numbers(keys)
    table[["row", column]].dropna().to_csv("labels.csv", index=False)
    table.drop(columns=column).to_pickle("t.pickle")
    data = {"files": ["t.pickle"], "loader": "pandas:read_pickle"}
    found = numbers(keys | {"data": data, "id": "row", "labels_from": "labels.csv"})
    assert list(found.upper) == pytest.approx(list(expected.upper))


@pytest.mark.parametrize("data", ["t.csv", "t.feather"])
def test_numbered_categories_stay_numbers(data):
    TABLE.astype({"system": "category"}).to_feather("t.feather")
    keys = {"formula": "y ~ C(system, levels=[3, 2, 1])", "prediction": "f", "methods": ["ppi"]}
    assert numbers(keys | {"data": data}).truth[0] == pytest.approx(MEANS[1] - MEANS[3])


@pytest.mark.parametrize("levels", [[10, 2], [0.1 + 0.2, -1.0], [True, False], ["2", "1"]])
def test_a_saved_table_keeps_its_categories_and_their_order(levels):
    column = pd.Categorical([levels[1], None, levels[0]], levels)
    save_table(pd.DataFrame({"g": column}), Path("saved.parquet"))
    restored = restored_table(Path("saved.parquet")).g
    assert (list(restored.cat.categories), list(restored.cat.codes)) == (levels, [1, -1, 0])


@pytest.mark.parametrize(
    ("name", "header", "finding"),
    [
        ("quantile", "q", "at q = 0.25"),
        ("shares", "category", "for the category 007"),
        ("difference", "baseline", "for the group 1 less 3"),
        ("simultaneous", "rank", "for the group 2"),
        ("regression by", "term", "for the group 2 for x"),
        ("difference by", "by", "within 0 for the group 2 less 1"),
    ],
)
def test_tables_and_findings_say_which_value_a_row_is(name, header, finding):
    keys, column, _ = QUESTIONS[name]
    blanked(column)
    rows = numbers(keys)
    assert finding in findings.about_estimates("s", rows)
    assert header in sections.estimate_table(rows).header
    source = Path(layout.ESTIMATES.format(study="s"))
    tabulate.run(plan_of(keys).figure_settings("s"), [source], [Path("s.md")])
    assert f"| {header} " in Path("s.md").read_text(encoding="utf-8").lower()


@pytest.mark.parametrize(("name", "word"), [("shares", "007"), ("logistic", " x ")])
def test_the_figure_table_and_finding_of_trials_say_which_class_or_term(name, word):
    plan = plan_of(QUESTIONS[name][0] | {"methods": ["ppi"], "protocols": ["pool"]})
    rows = run_in_process(plan, "s")
    (quantity,) = rows.quantity
    assert word in f"{quantity} "
    assert quantity in advice.about_trials("s", rows)
    source = Path(layout.STUDY_SUMMARY.format(study="s", part="main"))
    for stage, file in ((tabulate, Path("s.md")), (draw, Path("s.svg"))):
        stage.run(plan.figure_settings("s"), [source], [file])
        assert f"Estimand: {quantity}" in file.read_text(encoding="utf-8")
