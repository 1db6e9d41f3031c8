import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor

from patrees import InputError
from patrees.study.config.settings import PREDICTED_COLUMN
from patrees.study.data.models import check_model, model_and_task
from patrees.study.data.predictors import with_predictions
from support.runs import make_plan
from support.tables import events, scores

MODELS = pytest.mark.parametrize("model", ["random_forest", "xgboost"])


def predicted(table, model, **settings):
    return with_predictions(
        table, {"outcome": "y", "model": model, "params": {"n_estimators": 10}} | settings
    )


@MODELS
def test_only_rows_that_the_model_has_not_seen_go_on(model):
    table = scores(1599, 1599)
    kept = predicted(table, model)
    assert len(kept) == 1280
    assert kept[PREDICTED_COLUMN].corr(kept.y) > 0.8
    # Spoiling the kept rows' labels must not move their predictions.
    table.loc[kept.index, "y"] = -5
    assert predicted(table, model)[PREDICTED_COLUMN].equals(kept[PREDICTED_COLUMN])
    assert not predicted(table, model, seed=1).index.equals(kept.index)


@MODELS
def test_a_classifier_gives_a_class_or_the_probability_of_one(model):
    table = scores(600, 500).round({"y": 0})
    kept = predicted(table, model, task="classification")
    assert set(kept[PREDICTED_COLUMN]) <= set(table.y)
    assert (kept.y.count(), len(kept)) == (400, 500)
    kept = predicted(events(3000, 3000), model)
    assert kept[PREDICTED_COLUMN].between(0, 1).all()
    assert kept[PREDICTED_COLUMN].nunique() > 2
    assert np.corrcoef(kept.f, kept[PREDICTED_COLUMN])[0, 1] > 0.3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"params": {"max_dept": 2}}, "Did you mean 'max_depth'"),
        ({"params": {"max_depth": -2}}, "cannot be fitted"),
        ({"features": ["x", "y"]}, "cannot use the outcome"),
        ({"train_fraction": 0.001}, "at least 2"),
    ],
)
def test_a_bad_predictor_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        predicted(scores(), "random_forest", **settings)


@pytest.mark.parametrize(
    ("cause", "message"),
    [
        ("Library not loaded: @rpath/libomp.dylib", "^xgboost needs .* `brew install libomp`"),
        ("incompatible architecture", "incompatible architecture"),
    ],
)
def test_missing_openmp_on_macos_is_explained(tmp_path, monkeypatch, cause, message):
    complaint = (
        "XGBoost Library (libxgboost.dylib) could not be loaded.\\n"
        f"- libomp.dylib for Mac OSX\\nError message(s): [dlopen(libxgboost.dylib): {cause}]"
    )
    (tmp_path / "xgboost.py").write_text(f"raise ValueError('{complaint}')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost", raising=False)
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(ValueError, match=message):
        predicted(scores(), "xgboost")


OWN = """
import numpy as np
from sklearn.base import BaseEstimator
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

def trees(count=3):
    return make_pipeline(SimpleImputer(), ExtraTreesRegressor(count, n_jobs=-1))

def words():
    return make_pipeline(CountVectorizer(token_pattern="[a-z]+"), Ridge())

def nothing():
    pass

ready = Ridge()

class Duck:
    def __init__(self, gives="np.full(len(x), self.mean)"):
        self.gives = gives
    def fit(self, x, y):
        self.mean = y.mean()
    def predict(self, x):
        return eval(self.gives)

class Chances(Duck):
    predict_proba = Duck.predict

class Threads(BaseEstimator):
    def __init__(self, n_jobs=None, random_state=None):
        self.n_jobs, self.random_state = n_jobs, random_state
    def fit(self, x, y):
        self.fitted_ = True
    def predict(self, x):
        return np.full(len(x), 10 * self.random_state + self.n_jobs)

def nested():
    return make_pipeline(SimpleImputer(), Threads(n_jobs=-1))
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(OWN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def predictions(model, table=None, **settings):
        table = scores(200, 200) if table is None else table
        spec = {"outcome": "y", "features": ["f"], "model": model} | settings
        return with_predictions(table, spec)[PREDICTED_COLUMN]

    return predictions


def test_the_built_in_forest_is_scikit_learn_s_with_the_seed(own):
    table = scores(200, 200)
    found = own("random_forest", params={"n_estimators": 5}, seed=3)
    training = table.drop(found.index)
    forest = RandomForestRegressor(5, random_state=3).fit(training[["f"]], training.y)
    assert np.array_equal(found, forest.predict(table.loc[found.index, ["f"]]))


@pytest.mark.parametrize("model", ["sklearn.linear_model.Ridge", "own.py:ready"])
def test_ridge_agrees_with_its_formula(own, model):
    table = scores(200, 200)
    found = own(model, params={"alpha": 20})
    f, y = table.f.drop(found.index), table.y.drop(found.index)
    slope = (f - f.mean()) @ y / (((f - f.mean()) ** 2).sum() + 20)
    assert np.allclose(found, y.mean() + slope * (table.f[found.index] - f.mean()))


def test_params_reach_the_function_or_its_estimator(own):
    seven = own("own.py:trees", params={"count": 7})
    assert seven.equals(own("own.py:trees", params={"extratreesregressor__n_estimators": 7}))
    assert not seven.equals(own("own.py:trees"))


@pytest.mark.parametrize("model", ["own.py:Threads", "own.py:nested"])
def test_every_step_is_seeded_and_has_one_thread(own, model):
    assert set(own(model, seed=4)) == {41}


def test_fit_and_predict_are_enough(own):
    found = own("own.py:Duck")
    assert np.allclose(found, scores(200, 200).y.drop(found.index).mean())
    noise = {"gives": "np.random.rand(len(x), 1)"}
    assert own("own.py:Duck", params=noise).equals(own("own.py:Duck", params=noise))


def test_the_estimator_decides_the_task(own):
    table = events(1000, 1000)
    chances = own("sklearn.linear_model.LogisticRegression", table)
    assert chances.between(0, 1).all()
    assert chances.corr(table.f) > 0.9
    assert set(own("sklearn.svm.SVC", table)) <= {0, 1}
    assert own("sklearn.linear_model.Ridge", table).corr(table.f) == pytest.approx(1)
    halves = table.assign(y=np.where(table.f > table.f.median(), 2.5, -1))
    assert set(own("sklearn.svm.SVC", halves)) == {2.5, -1}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "random_forrest"}, "Did you mean 'random_forest'"),
        ({"model": "sklearn.linear_model.Rigde"}, "Did you mean 'Ridge'"),
        ({"model": "sklearn.linear_model.Ridge", "params": {"alfa": 1}}, "Did you mean 'alpha'"),
        ({"model": "xgboost.XGBRegressor", "params": {"max_dept": 1}}, "mean 'max_depth'"),
        ({"model": "sklearn.svm.SVC", "task": "regression"}, "is for classification"),
        ({"model": "own.py:trees", "task": "classification"}, "is for regression"),
        ({"model": "own.py:trees", "params": {"cont": 1}}, "Did you mean 'count'"),
        ({"model": "own.py:nothing"}, "`fit` and `predict`, but gave None"),
        ({"model": "sklearn.preprocessing.StandardScaler"}, "`fit` and `predict`"),
        ({"model": "sklearn.pipeline.Pipeline"}, "cannot be built.*steps"),
    ],
)
def test_a_bad_model_is_refused_before_it_is_fitted(own, settings, message):
    with pytest.raises(InputError, match=message):
        check_model(settings)


@pytest.mark.parametrize(
    ("model", "gives", "message"),
    [
        ("Duck", "None", "must give numbers"),
        ("Duck", "['a'] * len(x)", "must give numbers"),
        ("Duck", "x[:, 0] * 1j", "must give numbers"),
        ("Duck", "0.5", "one number for each of 160 rows"),
        ("Duck", "x[1:, 0]", "one number for each of 160 rows"),
        ("Duck", "x[:, 0] * np.nan", "NaN or infinity for 160 of 160"),
        ("Duck", "1 / 0", "cannot predict: ZeroDivisionError"),
        ("Chances", "x[:, 0]", "two probabilities"),
        ("Chances", "np.full((len(x), 2), 3)", "outside 0 to 1"),
    ],
)
def test_nonsense_is_refused(own, model, gives, message):
    with pytest.raises(InputError, match=message):
        own(f"own.py:{model}", events(200, 200), params={"gives": gives})


def test_blank_features_need_an_estimator_that_takes_them(own):
    table = scores(200, 200)
    table.loc[::3, "f"] = np.nan
    with pytest.raises(InputError, match="The features have blanks"):
        own("sklearn.linear_model.Ridge", table)
    assert own("own.py:trees", table).notna().all()


def test_checking_a_built_in_model_imports_no_library_of_models():
    script = (
        "import sys; from patrees.study.data.models import check_model\n"
        "check_model({'model': 'xgboost'}); check_model({'model': 'random_forest'})\n"
        "assert not {'sklearn', 'xgboost'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_class_weight_goes_to_the_class_that_it_names(own):
    table = scores(600, 600).assign(y=lambda t: pd.qcut(t.y, 5, labels=False) + 1.0)
    params = {"max_iter": 1000}
    for outcome, first in ((table.y, 1), (table.y.map("c{:.0f}".format), "c1")):
        params["class_weight"] = {first: 1e6}
        keys = {"params": params, "categories": first == "c1", "features": ["x"]}
        found = own("sklearn.linear_model.LogisticRegression", table.assign(y=outcome), **keys)
        assert found.mode()[0] == first


def test_params_may_be_null_and_a_list_may_stand_for_a_tuple(own):
    def built(model, params):
        study = {"data": "own.py", "outcome": "y", "predictor": {"model": model, "params": params}}
        return model_and_task(make_plan({"s": study}).study("s").predict_settings(), True)[0]

    assert built("random_forest", {"max_features": None}).max_features is None
    words = built("own.py:words", {"countvectorizer__ngram_range": [1, 2]})
    assert "a few" in words[0].fit(["a few words"]).vocabulary_


def test_a_table_has_its_categories_as_categories(own):
    table = scores(300, 300).assign(y=lambda t: 10.0 * (t.topic == "law") + 2)
    keys = {"input": "table", "features": ["topic"]}
    found = own(
        "sklearn.ensemble.HistGradientBoostingRegressor",
        table,
        params={"min_samples_leaf": 2},
        **keys,
    )
    assert list(found) == pytest.approx(list(table.y[found.index]), abs=0.01)
