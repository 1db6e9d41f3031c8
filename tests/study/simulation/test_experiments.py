import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.study.config import layout
from patrees.study.figures.content import shown_rows
from patrees.study.report import advice, description, findings
from patrees.study.simulation.experiment import label_chances
from patrees.study.simulation.sources import source_of, table_for_trials
from patrees.study.simulation.summaries import load_table
from patrees.study.stages import describe
from support.runs import make_plan, run_in_process

RNG = np.random.default_rng(1)
TABLE = pd.DataFrame({"f": RNG.normal(size=400), "c": np.arange(400), "item": np.arange(400) // 4})
TABLE["y"] = 3 * TABLE.f + RNG.normal(size=400)
COLUMNS = {"outcome": "y", "prediction": "f"}
CODE = """
import numpy as np, pandas as pd

def draw(rng, rows, *, shift=0, kind="plain"):
    f = rng.normal(size=rows)
    y = shift + f + rng.normal(size=rows)
    return pd.DataFrame({"y": y, "f": f, "item": np.arange(rows) // 5}), shift

def short(rng, rows):
    return draw(rng, rows - 1)

def grouped(rng, rows):
    g = rng.choice(3, rows, p=[0.5, 0.49, 0.01])
    return draw(rng, rows)[0].assign(g=g).eval("y = y + 100 * g"), 200

def broken(sample):
    return sample.predictions

def load(path, *, factor):
    return pd.read_csv(path).eval("y = y * @factor")

def counting(sample):
    details = {"N": len(sample.unlabelled_prediction)}
    return {"estimate": sample.y.mean(), "se": 1, "details": details}
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("table.csv", index=False)
    Path("mine.py").write_text(CODE)


def planned(trials=4, **keys):
    source = {} if "generator" in keys else {"data": "table.csv"}
    study = source | COLUMNS | {"n": [20], "methods": ["classical", "ppi"]} | keys
    plugins = {name: f"mine.py:{name}" for name in ("counting", "broken")}
    return make_plan({"mine": study}, trials=trials, plugins=plugins)


def summary(**keys):
    return run_in_process(planned(**keys), "mine")


def trials():
    return pd.read_parquet("results/trials/mine")


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"unlabelled_rows": 50}, 50),
        ({"unlabelled_rows": 5000, "protocols": ["fresh"]}, 5000),
        ({"protocols": ["fresh_40n"]}, 800),
        ({"generator": {"name": "mine.py:draw"}}, 10_000),
        ({"generator": {"name": "mine.py:draw"}, "unlabelled_rows": 70}, 70),
        (
            {
                "generator": {"name": "step"},
                "unlabelled_rows": 70,
                "outcome": None,
                "prediction": None,
            },
            70,
        ),
    ],
)
def test_a_trial_has_the_unlabelled_rows_asked_for_and_keeps_the_details(keys, count):
    summary(methods=["classical", "counting"], **keys)
    details = trials().groupby("method").details.unique()
    assert [json.loads(text) for text in details["counting"]] == [{"N": count}]
    assert list(details["classical"]) == ["{}"]


@pytest.mark.parametrize("labelling", ["random", "scattered"])
def test_with_clusters_the_unlabelled_rows_are_still_rows(labelling):
    spec = COLUMNS | {"cluster": "item", "labelling": labelling, "unlabelled_rows": 1000}
    (sample,) = source_of(spec, TABLE).draw("fresh", 20, np.random.default_rng(0))
    assert np.isnan(sample.outcome).sum() == 1000


def test_a_prediction_is_degraded_in_standard_deviations_of_the_outcome():
    spec = COLUMNS | {"prediction_noise": 0.5, "prediction_bias": 2}
    added = (table_for_trials(spec, TABLE).f - TABLE.f) / TABLE.y.std()
    assert [added.mean(), added.std()] == pytest.approx([2, 0.5], abs=0.06)


def test_selection_tilts_the_labels_alone():
    chances = label_chances(TABLE, {"column": "c", "strength": 2})
    assert chances[-1] / chances[0] == pytest.approx(np.exp(2))
    rows = summary(selection={"column": "y", "strength": 3}, trials=200).set_index("method")
    assert set(rows.protocol) == {"fresh"}
    weights = np.exp(3 * (TABLE.y.rank() - 1) / 399)
    for method, values in (("classical", TABLE.y), ("ppi", TABLE.y - TABLE.f)):
        bias = np.average(values, weights=weights) - values.mean()
        assert rows.bias[method] == pytest.approx(bias, abs=3.5 * rows.bias_se[method])
    assert len(summary(selection={"column": "c", "strength": 1})) == 2


@pytest.mark.parametrize(
    "source", [{}, {"generator": {"name": "mine.py:draw"}, "unlabelled_rows": 300}]
)
def test_covariate_shift_repairs_a_selection(source):
    keys = {"selection": {"column": "f", "strength": 3}, "variants": [{}, {"shift": "covariate"}]}
    rows = summary(trials=20, n=[100], methods=["classical"], **source, **keys).set_index("variant")
    assert rows.coverage[""] < 0.1 and rows.coverage["shift=covariate"] >= 0.85


def test_label_shift_repairs_a_selection_by_the_outcome():
    TABLE.assign(y=(TABLE.y > 1) * 1).to_csv("table.csv", index=False)
    keys = {"selection": {"column": "y", "strength": 4}, "variants": [{}, {"shift": "label"}]}
    rows = summary(trials=30, n=[150], methods=["auto"], **keys).set_index("variant")
    assert rows.truth["shift=label"] == pytest.approx((TABLE.y > 1).mean())
    assert rows.coverage[""] < 0.5 and rows.coverage["shift=label"] >= 0.85


def test_a_study_refuses_looks():
    with pytest.raises(patrees.InputError, match="A study takes no 'looks'"):
        planned(looks=12)


def test_a_generator_has_its_own_truth_and_design():
    generator = {"name": "mine.py:draw", "kind": "any text"}
    keys = {"cluster": "item", "unlabelled_rows": 300, "variants": [{"shift": -2}, {"shift": 5}]}
    rows = summary(generator=generator, trials=30, **keys)
    assert rows.groupby("variant").truth.first().to_dict() == {"shift=-2": -2, "shift=5": 5}
    assert set(rows.n_counts) == {"clusters"}
    assert (rows.bias.abs() < 4 * rows.bias_se).all()
    selected = summary(generator=generator, selection={"column": "y", "strength": 5})
    assert (selected.bias > 0.3).all()


def test_a_loaders_parameters_can_be_swept():
    data = {"files": ["table.csv"], "loader": "mine.py:load", "params": {"factor": 1}}
    rows = summary(data=data, variants=[{}, {"data": {"params": {"factor": 3}}}])
    assert list(rows.truth.unique()) == pytest.approx([TABLE.y.mean(), 3 * TABLE.y.mean()])


def test_comparisons_are_paired_and_refer_to_the_first_method_or_the_one_named():
    assert set(summary().against) == {"classical"}
    row = summary(against="ppi", trials=40, protocols=["fresh"]).iloc[0]
    tried = trials().eval("width = upper - lower").eval("covers = (lower <= truth <= upper) * 1")
    for name, column in (("width", "width"), ("coverage", "covers")):
        own = tried.pivot(index="trial", columns="method", values=column)
        gaps = own.classical - own.ppi
        found = row[f"{name}_difference"], row[f"{name}_difference_se"]
        assert found == pytest.approx((gaps.mean(), gaps.sem()))
    timings = load_table("results/summaries/timings/mine.main.csv")
    assert list(timings) == ["study", "variant", "method", "n", "seconds"]
    assert list(timings.method[timings.seconds > 0]) == ["classical", "ppi"]


def test_a_sweeps_finding_speaks_of_every_variant_at_its_own_level():
    rows = summary(variants=[{"alpha": 0.3}, {"alpha": 0.1}, {"alpha": 0.01}], protocols=["fresh"])
    rows = rows.assign(
        trials=100,
        calibrated_width=rows.mean_width,
        calibrated_ratio=rows.width_ratio,
        calibrated_ratio_se=0.0,
    )
    rows = rows.assign(coverage=[0.7, 0.7, 0.9, 0.5, 0.5, 0.5])
    line = advice.about_trials("T", rows)
    assert "ppi with 20 labels, for alpha=0.3, covering 70" in line
    assert "classical with 20 labels, for alpha=0.1, covering 90" in line
    assert "No method kept its coverage for alpha=0.01" in line
    assert "58.5% at a nominal 70%, or 82.5% at a nominal 90%" in line


def test_a_plug_in_in_a_papers_study_gets_a_finding_and_a_figure_of_its_own():
    plugins = {"counting": "mine.py:counting"}
    plan = make_plan(
        {"paq": {"methods": ["ppi++", "counting"], "n": [20]}}, plugins=plugins, trials=4
    )
    rows = run_in_process(plan, "paq").assign(coverage=0.9)
    assert (
        "the narrowest method"
        in findings.headlines(rows, {"paq": plan.study("paq").settings}, {})[0]
    )
    assert plan.figures_in(plan.study("paq"), ["main"]) == ["fig8_paq_plugins"]
    papers = make_plan().study("alphafold").get("methods")
    plan = make_plan({"alphafold": {"methods": [*papers, "counting"]}}, plugins=plugins)
    assert plan.figure_settings("fig6_alphafold")["show"] == papers
    assert plan.figure_settings("fig6_alphafold_plugins")["show"] is None


def described(**keys):
    plan = planned(**keys)
    run_in_process(plan, "mine")
    study, file = plan.study("mine"), Path(layout.DESCRIPTION.format(study="mine"))
    describe.run(study.description_settings(), layout.table_files(study), [file])
    return " ".join(description.about_predictions("mine")), description.warnings_of("mine")


def test_a_study_describes_its_predictions_and_shows_its_tables_warnings():
    assert described(n=[100]) == (
        f"The predictions' correlation with the outcome is {TABLE.y.corr(TABLE.f):.2f}.",
        [],
    )
    predictor = {"model": "sklearn.linear_model.Ridge"}
    assert "inputs are f, c, item." in described(prediction=None, predictor=predictor)[0]
    TABLE.assign(f=1).to_csv("table.csv", index=False)
    assert "The predictions are constant" in " ".join(described(n=[100])[1])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"unlabelled_rows": 5000}, r"protocols: \[fresh\]"),
        ({"unlabelled_rows": 50, "population": "finite"}, "does not go with population"),
        ({"selection": {"column": "y", "strength": 1}, "protocols": ["pool"]}, "'fresh' alone"),
        ({"selection": {"column": "y", "strength": 1}, "cluster": "item"}, "without 'cluster'"),
        ({"selection": {"column": "nope", "strength": 1}}, "nope"),
        ({"prediction_noise": 1, "prediction": None, "methods": ["auto"]}, "no prediction"),
        ({"unlabelled_rows": 50, "protocols": ["fresh_40n"]}, "sets its own N"),
        ({"against": "auto"}, "not one of `methods`"),
        ({"x": "alpha"}, "no `variants`"),
        ({"x": "alpah", "variants": [{"alpha": 0.1}, {"alpha": 0.2}]}, "Did you mean 'alpha'"),
        ({"generator": {"name": "mine.py:draw", "shfit": 1}}, "Did you mean 'shift'"),
        ({"generator": {"name": "mine.py:short"}}, "was asked for 10,020 rows"),
        ({"methods": ["counting"], "cluster": "item"}, r"'counting'.*'cluster'"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(keys, message):
    with pytest.raises(patrees.InputError, match=message):
        summary(**keys)


def test_a_table_with_blanks_refuses_what_only_trials_have():
    TABLE.assign(y=TABLE.y.where(TABLE.c < 100)).to_csv("table.csv", index=False)
    sweep = {"variants": [{"alpha": 0.1}, {"alpha": 0.2}]}
    assert len(summary(**sweep)) == 4
    for key, value in {"x": "alpha", "measures": ["bias"], "against": "ppi"}.items():
        with pytest.raises(patrees.InputError, match=f"`{key}` is for trials"):
            summary(**sweep, **{key: value})


def test_a_draw_without_the_studied_group_fails_and_is_not_scored_on_another():
    keys = {"by": "g", "unlabelled_rows": 1, "n": [120], "methods": ["classical"], "trials": 20}
    summary(generator={"name": "mine.py:grouped"}, **keys)
    assert trials().estimate.dropna().between(190, 210).all()
    assert trials().estimate.count()
    assert trials().failure.str.contains("lacks this: Mean of y where g is 2").any()


def test_a_finding_names_a_method_that_fails_and_takes_its_widths_as_the_figure_does():
    rows = summary(methods=["ppi", "broken", "classical"], protocols=["fresh", "pool"])
    line = advice.about_trials("T", rows)
    assert "broken had no answer in 100% of its trials. The plug-in 'broken' raised Attr" in line
    (width,) = advice.best_methods(
        rows.assign(coverage=1.0, calibrated_width=rows.mean_width)
    ).mean_width
    assert width == rows.query("protocol == 'fresh'").mean_width.min()


def test_a_finite_variant_keeps_its_rows_beside_those_with_fresh_coverage():
    rows = summary(
        methods=["auto"], variants=[{"population": "infinite"}, {"population": "finite"}]
    )
    rows["coverage"] = [0.1, 0.2, 0.3]
    assert list(rows.protocol) == ["pool", "fresh", "pool"]
    assert list(shown_rows(rows, {"protocol": "pool"}).coverage) == [0.2, 0.3]


def test_parameters_keep_their_values_and_their_places_on_the_axis():
    params = {"factor": "007", "since": datetime.date(2020, 1, 2)}
    study = planned(data={"files": ["table.csv"], "loader": "mine.py:load", "params": params})
    assert study.study("mine").get("data")["params"] == {"factor": "007", "since": "2020-01-02"}
    variants = [{"generator": {"alpha": value}} for value in (0.5, 2)]
    Path("other.py").write_text("def draw(rng, rows, alpha): ...")
    plan = planned(generator={"name": "other.py:draw"}, variants=variants, x="alpha")
    assert [place for _, place, _ in plan.figure_settings("mine")["sweep"]] == [0.5, 2]


def test_another_plot_replaces_the_catalogues_measures():
    study = make_plan({"paq_noise": {"plot": "variance"}}).study("paq_noise")
    assert (study.get("plot"), study.get("measures")) == ("variance", None)
