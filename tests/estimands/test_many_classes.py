"""With over 30 predicted classes, `auto` takes a shrunken mean for each in place of indicators."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as theirs

import patrees

CLASSES, LABELS, ROWS = 40, 1200, 12_000
GUESSED = 0.2


@cache
def table():
    """The classes are equally common. The classifier guesses at one row in five.

    The judge guesses at one in twenty, and calls each class by the next one's name, so that its
    worth shows only to a model that tells its classes apart.
    """
    rng = np.random.default_rng(0)
    true, *guesses = rng.integers(CLASSES, size=(3, ROWS))
    said, judged = np.where(rng.random((2, ROWS)) < [[GUESSED], [0.05]], guesses, true)
    y = np.where(np.arange(ROWS) < LABELS, true, np.nan)
    columns = {"true": true, "y": y, "said": said, "judge": judged}
    return pd.DataFrame(columns | {"renamed": (judged + 1) % CLASSES})


def auto_and_classical(question, *columns):
    methods = "auto", "classical"
    return (question("y", *columns, data=table(), method=each).to_frame() for each in methods)


def widths(frame):
    return frame.upper - frame.lower


def covers(frame, truth):
    return (frame.lower <= truth) & (truth <= frame.upper)


@pytest.mark.parametrize("prediction", ["judge", "renamed"])
def test_shares_are_near_the_post_stratified_ones(prediction):
    auto, classical = auto_and_classical(patrees.shares, prediction)
    own = table()[:LABELS]
    given_prediction = pd.crosstab(own[prediction], own.true, normalize="index")
    by_hand = table()[prediction].value_counts(normalize=True) @ given_prediction
    assert auto.estimate.sum() == pytest.approx(1)
    assert (abs(auto.estimate.to_numpy() - by_hand.to_numpy()) < auto.se).all()
    assert covers(auto, 1 / CLASSES).mean() >= 0.9
    assert widths(auto).mean() < 0.75 * widths(classical).mean()


@pytest.mark.parametrize("judge", [None, "judge"])
def test_metrics_cover_and_are_about_as_narrow_as_the_labels_own(judge):
    auto, classical = auto_and_classical(patrees.metrics, "said", judge)
    accuracy, whole = 1 - GUESSED + GUESSED / CLASSES, table()
    overall = {
        "accuracy": theirs.accuracy_score(whole.true, whole.said),
        "kappa": theirs.cohen_kappa_score(whole.true, whole.said),
        "macro_f1": theirs.f1_score(whole.true, whole.said, average="macro"),
    }
    for name, value in overall.items():
        assert auto.estimate[name] == pytest.approx(value, abs=3 * auto.se[name])
        assert widths(auto)[name] < 1.1 * widths(classical)[name]
    # By symmetry, every class's precision, recall and F1 equal the accuracy.
    of_classes = auto.index.difference(list(overall))
    assert len(of_classes) == 3 * CLASSES
    assert covers(auto.loc[of_classes], accuracy).mean() >= 0.9
    assert widths(auto)[of_classes].mean() < 1.2 * widths(classical)[of_classes].mean()
