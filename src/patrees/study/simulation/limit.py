"""How narrow any method's interval could be, on the columns that it is given.

With random labels, no estimator's variance falls below `E Var(y | prediction, features)/n`. A
strong model, cross-fitted on the whole labelled table, estimates that from above.
"""

import math

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample

_FOLDS = 5
_RIDGE_PENALTIES = np.logspace(-2, 4, 7)
# Slow learning, which a held-out tenth of the rows stops.
_BOOSTING = {"learning_rate": 0.05, "max_iter": 1_000, "early_stopping": True, "random_state": 0}
_FEWEST_ROWS = 50


def limit_ratio(table: Sample) -> float:
    """Return the least residual standard deviation of any model, over that of PPI++'s line."""
    y, rows = table.y, table.labelled
    f = rows.prediction - rows.prediction.mean()
    weight = np.clip(f @ y / (f @ f), 0, 1) if f.any() else 0.0
    variance = float(np.var(y - weight * f))
    if len(y) < _FEWEST_ROWS or not variance:
        return math.nan
    x = np.vstack([f, *([] if rows.features is None else [rows.features.dense()])]).T
    of_ridge, of_trees = _held_out_fits(x, (y - y.mean()) / math.sqrt(variance))
    errors = (y - y.mean()) / math.sqrt(variance) - of_ridge
    earned = max(of_trees @ errors, 0.0) / (of_trees @ of_trees or 1.0)
    return min(float(np.std(errors - earned * of_trees)), 1.0)


def _held_out_fits(x: Array, y: Array) -> tuple[Array, Array]:
    """Return each row's value under a ridge regression, and under boosted trees for its errors."""
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.impute import SimpleImputer
    from sklearn.linear_model import RidgeCV
    from sklearn.model_selection import KFold
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    of_ridge, of_trees = np.empty((2, len(y)))
    for training, held_out in KFold(_FOLDS, shuffle=True, random_state=0).split(x):
        ridge = make_pipeline(SimpleImputer(), StandardScaler(), RidgeCV(_RIDGE_PENALTIES))
        errors = y[training] - ridge.fit(x[training], y[training]).predict(x[training])
        trees = HistGradientBoostingRegressor(**_BOOSTING).fit(x[training], errors)
        of_ridge[held_out], of_trees[held_out] = (
            ridge.predict(x[held_out]),
            trees.predict(x[held_out]),
        )
    return of_ridge, of_trees
