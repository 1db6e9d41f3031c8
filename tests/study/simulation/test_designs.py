import numpy as np
import pandas as pd
import pytest

import patrees
from patrees.core.errors import InputError
from patrees.methods.estimator import infer_one
from patrees.methods.method import Settings
from patrees.methods.registry import parse_method
from patrees.study.config.pipeline import Pipeline
from patrees.study.data.predictors import with_predictions
from patrees.study.data.tables import studied
from patrees.study.figures import content
from patrees.study.report import advice, sections
from patrees.study.simulation.resampling import TableSource
from patrees.study.simulation.sources import sizes_for, source_of
from patrees.study.stages import estimates
from patrees.study.stages.summarise import summarise
from patrees.study.stages.trials import trial_table
from support.runs import trial_spec


def clustered():
    """90 clusters of unequal sizes, in no order. `s` has whole clusters, and `g` cuts across."""
    rng = np.random.default_rng(0)
    c = rng.permutation(np.repeat(np.arange(90), 3 + np.arange(90) % 5))
    f = rng.normal(size=90)[c] + rng.normal(size=len(c))
    y = f + rng.normal(size=90)[c] + rng.normal(size=len(c))
    design = {"c": c, "s": np.digitize(c, [15, 45]), "w": rng.uniform(1, 5, len(c))}
    return pd.DataFrame({"y": y, "f": f, "g": rng.integers(2, size=len(c)), "p": 0.5} | design)


TABLE = clustered()
BASE = {"outcome": "y", "prediction": "f"}
EVERY = {"weights": "w", "cluster": "c", "strata": "s"}


def source(**keys):
    return source_of(BASE | keys, TABLE)


def drawn(protocol, n, **keys):
    return source(**keys).drawn_table(protocol, n, np.random.default_rng(1))


def study(**keys):
    own = BASE | {"data": "table.csv"} | keys
    return Pipeline({"run": ["judge"], "studies": {"mine": own}}).study("mine")


@pytest.mark.parametrize("protocol", ["pool", "fresh"])
@pytest.mark.parametrize(
    "keys",
    [
        {"weights": "w"},
        {"cluster": "c", "by": "g"},
        {"strata": "g", "formula": "y ~ w"},
        {"labelling": "chosen"},
        EVERY,
        EVERY | {"labelling": "scattered"},
        EVERY | {"labelling": "chosen"},
    ],
    ids=str,
)
def test_a_trial_equals_the_public_function_on_the_drawn_table(protocol, keys):
    ours, draw = source(**keys), drawn(protocol, 30, **keys)
    table = TABLE.iloc[draw.rows].reset_index(drop=True)
    table["y"] = table.y.where(draw.is_labelled)
    options = {key: keys[key] for key in keys.keys() - {"labelling", "formula"}}
    if "cluster" in keys:
        table["c"] = draw.sampling.cluster
    if keys.get("labelling") == "chosen":
        table["p"], options["label_probability"] = draw.sampling.probability, "p"
    for label in ("classical", "ppi++", "auto"):
        if "formula" in keys:
            public = patrees.regression("y ~ w", "f", data=table, method=label, **options)["w"]
        else:
            public = patrees.mean("y", "f", data=table, method=label, **options)
            public = public[1] if "by" in keys else public
        pivot = infer_one(ours.estimand, parse_method(label), ours.samples(draw), Settings())
        assert [pivot.value, *pivot.interval(0.05)] == pytest.approx(
            [public.estimate, public.lower, public.upper], rel=1e-9
        )


@pytest.mark.parametrize("protocol", ["pool", "fresh"])
@pytest.mark.parametrize("keys", [{}, {"strata": "s"}, {"labelling": "chosen"}], ids=str)
def test_clusters_are_drawn_and_labelled_whole(protocol, keys):
    draw = drawn(protocol, 21, cluster="c", **keys)
    table = TABLE.iloc[draw.rows].assign(labelled=draw.is_labelled, row=draw.rows)
    clusters = table.groupby(draw.sampling.cluster)
    assert len(clusters) == 90
    for _, own in clusters:
        assert sorted(own.row) == list(TABLE.index[TABLE.c == own.c.iloc[0]])
    assert sorted(clusters.labelled.mean()) == [0] * 69 + [1] * 21
    assert (table.c.nunique() < 90) == (protocol == "fresh")
    if "strata" in keys:
        assert list(clusters.first().groupby("s").labelled.sum()) == [7, 7, 7]


@pytest.mark.parametrize("protocol", ["pool", "fresh"])
def test_scattered_labels_count_rows_and_share_out_a_remainder(protocol):
    draw = drawn(protocol, 32, labelling="scattered", **EVERY)
    assert sorted(np.bincount(TABLE.s.to_numpy()[draw.rows[draw.is_labelled]])) == [10, 11, 11]
    assert len(set(draw.sampling.cluster[draw.is_labelled])) > 20


@pytest.mark.parametrize("protocol", ["pool", "fresh"])
def test_groups_keep_their_numbers_and_weights_change_only_the_truth(protocol):
    spec = trial_spec(["classical", "ppi++", "part"], [60], 3, protocol)
    merged = TableSource(*studied(BASE | {"by": "g"}, TABLE))
    pd.testing.assert_frame_equal(
        *(trial_table(spec, each).drop(columns="seconds") for each in (source(by="g"), merged)),
        rtol=1e-9,
    )
    weighted = source(weights="w").draw(protocol, 60, np.random.default_rng(0))
    assert list(weighted[0].y) == list(source().draw(protocol, 60, np.random.default_rng(0))[0].y)
    assert source(weights="w").truth == pytest.approx(np.average(TABLE.y, weights=TABLE.w))


def test_n_counts_clusters_and_respects_the_strata():
    assert sizes_for(None, source(cluster="c")) == [5, 10, 20]
    assert sizes_for(None, source(**EVERY)) == [10, 20]
    assert sizes_for([45], source(**EVERY)) == [45]
    for keys, n, message in [
        ({"cluster": "c"}, 90, "90 clusters .* largest usable n is 89"),
        (EVERY, 46, "has 15 clusters. The largest usable n is 45"),
        (EVERY, 2, "smallest usable n is 3"),
        (EVERY | {"labelling": "chosen"}, 5, "smallest usable n is 6"),
    ]:
        with pytest.raises(InputError, match=message):
            sizes_for([n], source(**keys))


def test_what_cannot_work_is_refused_by_name():
    with pytest.raises(InputError, match="Remove `label_probability`"):
        source(label_probability="p")
    with pytest.raises(InputError, match="`cluster` spans several `strata`"):
        source(cluster="c", strata="g")
    with pytest.raises(InputError, match="needs `cluster`"):
        study(labelling="scattered")
    with pytest.raises(InputError, match=r"'part' does not support.*labelling: chosen"):
        study(labelling="chosen", methods=["part"])
    with pytest.raises(InputError, match=r"'part' does not support.*cluster"):
        study(cluster="c", audit={"methods": ["part"]})


def test_a_table_with_blanks_takes_probabilities_but_no_labelling(tmp_path):
    table = TABLE.assign(y=TABLE.y.where(TABLE.g == 1), p=TABLE.w / 5)
    table.to_parquet(path := tmp_path / "table.parquet")
    estimates.run(study(label_probability="p").estimate_settings(), [path], [tmp_path / "out"])
    found = pd.read_csv(tmp_path / "out").set_index("method").estimate
    assert list(found.index) == ["classical", "ppi++", "auto"]
    own = table.dropna()
    assert found["classical"] == pytest.approx(np.average(own.y, weights=1 / own.p))
    with pytest.raises(InputError, match="`labelling`"):
        estimates.run(study(labelling="chosen").estimate_settings(), [path], [tmp_path / "out"])


def test_one_study_compares_chosen_with_random_clusters():
    variants = [{"labelling": "random"}, {"labelling": "chosen"}]
    mine = study(cluster="c", n=[20], protocols=["pool"], methods=["ppi++"], variants=variants)
    specs = mine.trial_settings("main", 0, 10)["variants"]
    random, chosen = (trial_table(spec, source_of(spec, TABLE)) for spec in specs)
    assert not set(random.upper) & set(chosen.upper)
    assert list(random.classical_width) == list(chosen.classical_width)
    rows = summarise([pd.concat([random, chosen])], mine.summary_settings())
    assert content.n_name(rows) == "Labelled clusters, n"
    assert "n counts whole clusters" in content.trials_note(rows)
    rows = rows.assign(coverage=0.95)
    ratio = (chosen.upper - chosen.lower).mean() / (random.upper - random.lower).mean()
    assert f"20 clusters, choosing them gives {ratio:.2f} times" in advice.about_trials("", rows)
    assert sections.advice_table(advice.best_methods(rows)).header[-1] == "clusters saved"


def test_a_predictor_holds_out_whole_clusters_and_never_sees_the_design():
    def predicted(table, **keys):
        predictor = {"model": "sklearn.linear_model.LinearRegression"}
        spec = study(prediction=None, predictor=predictor, **keys).predict_settings()
        return with_predictions(table, spec)

    kept = predicted(TABLE[["y", "f", "w", "c", "s"]], **EVERY)
    assert kept.c.nunique() == 72
    assert list(kept.index) == list(TABLE.index[TABLE.c.isin(kept.c)])
    training = TABLE.drop(kept.index)
    line = np.polyfit(training.f, training.y, 1)
    assert list(kept["(prediction)"]) == pytest.approx(np.polyval(line, kept.f))

    # Nearly all the labels are in one stratum, which must keep its share of the rows.
    blanks = TABLE.assign(y=TABLE.y.where((TABLE.g == 1) | (TABLE.c < 3)))
    kept = predicted(blanks, strata="g")
    assert kept.g.mean() == pytest.approx(TABLE.g.mean(), abs=0.01)
