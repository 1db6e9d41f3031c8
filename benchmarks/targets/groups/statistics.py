"""Metrics, functions of means, totals and ratings."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from sklearn import metrics as theirs

import patrees
from benchmarks.targets.cells import Answer, Cell, Design, Measured
from benchmarks.targets.tables import fresh
from benchmarks.targets.target import Run, Target
from patrees import Result
from patrees.study.data import loaders

_UNLABELLED = 5_000
_WEIGHTED_COVER = "mean(Treecover * Population) / mean(Population)"
_CORRELATION = "corr(HousingPrice, Nightlights)"
Rng = np.random.Generator


@cache
def _classified(run: Run, name: str) -> pd.DataFrame:
    """The true class `y`, the classifier's class `c`, and any `score`."""
    if name == "films":
        files = (run.mirror / f"imdb_test_set_{part}.npy" for part in ("original_labels", "pyx"))
        y, score, _ = loaders.films(*files).to_numpy().T
    elif name == "forest":
        y, score = (np.load(run.mirror / "forest.npz")[key].ravel() for key in ("Y", "Yhat"))
    elif name == "disability":
        table = loaders.disability(run.mirror / "CensusStratIncomeFormatted.RData")
        y, score = table["Disability"], table["Disability_predicted"]
    else:
        table = loaders.galaxy_types(run.mirror / "galaxy_test_prediction.csv")
        return pd.DataFrame({"y": table["true_label"] * 1.0, "c": table["pred_label"]})
    return pd.DataFrame({"y": y * 1.0, "c": (score > 0.5) * 1, "score": score})


def _true_metrics(table: pd.DataFrame) -> dict[str, float]:
    y, c = table["y"], table["c"]
    if "score" not in table:
        return {"macro_f1": theirs.f1_score(y, c, average="macro")}
    return {
        "accuracy": theirs.accuracy_score(y, c),
        "precision": theirs.precision_score(y, c),
        "recall": theirs.recall_score(y, c),
        "specificity": theirs.recall_score(y, c, pos_label=0),
        "f1": theirs.f1_score(y, c),
        "kappa": theirs.cohen_kappa_score(y, c),
        "auc": theirs.roc_auc_score(y, table["score"]),
    }


def _with_labels_only(name: str, result: Result) -> dict[str, Result | Answer]:
    return {
        name: result,
        f"{name} alone": Answer(result.labels_only_lower, result.labels_only_upper),
    }


def _metrics_trial(run: Run, name: str, n: int | None, rng: Rng) -> dict[str, Result | Answer]:
    """Without `n`, 100 rows of each classified class are labelled."""
    table = _classified(run, name)
    keys = {"score": "score" if "score" in table else None}
    if n is None:
        drawn = table.take(rng.integers(len(table), size=_UNLABELLED)).reset_index(drop=True)
        drawn["y"] = drawn["y"].where(drawn.groupby("c").cumcount() < 100)
        keys["strata"] = "c"
    else:
        drawn = fresh(rng, table, "y", n, _UNLABELLED)
    found = patrees.metrics("y", "c", data=drawn, **keys)
    return {key: each for pair in found.items() for key, each in _with_labels_only(*pair).items()}


def _metrics_cell(run: Run, name: str, n: int | None) -> Cell:
    def design() -> Design:
        return Design(partial(_metrics_trial, run, name, n), _true_metrics(_classified(run, name)))

    labels = "100 labels of each classified class" if n is None else f"n = {n}"
    return Cell(run, f"metrics, {name}, {labels}", design)


def _each_covers(cell: Cell, least: float) -> Target:
    def measure() -> tuple[str, bool]:
        shares = {name: cell[name].coverage.value for name in cell.estimands}
        widths = {name: cell[name].width_over(cell[f"{name} alone"]).value for name in shares}
        parts = (f"{name} {shares[name]:.2%} ({widths[name]:.2f})" for name in shares)
        return f"{', '.join(parts)}; in brackets, width ÷ the labels'", min(
            shares.values()
        ) >= least

    return Target(f"coverage of each, {cell.name}", f"≥ {least:.0%}", measure)


@cache
def _mapped(run: Run, expression: str) -> tuple[pd.DataFrame, list[str], float]:
    """The table, the columns that need labels, and the true value."""
    if expression == _CORRELATION:
        table = loaders.house_prices(run.mirror / "HousingPriceFormattedWithProxyHP.RData")
        return table, ["HousingPrice", "Nightlights"], table.HousingPrice.corr(table.Nightlights)
    table = loaders.tree_cover(run.mirror / "TreecoverFormatted.RData")
    return table, ["Treecover", "Population"], np.average(table.Treecover, weights=table.Population)


def _statistic_trial(run: Run, expression: str, rng: Rng) -> dict[str, Result | Answer]:
    table, (first, second), _ = _mapped(run, expression)
    drawn = fresh(rng, table, first, 300, _UNLABELLED)
    drawn[second] = drawn[second].where(drawn[first].notna())
    predicted = {name: f"{name}_predicted" for name in (first, second)}
    return _with_labels_only("auto", patrees.statistic(expression, predicted, data=drawn))


def _statistic_cell(run: Run, expression: str) -> Cell:
    def design() -> Design:
        return Design(partial(_statistic_trial, run, expression), _mapped(run, expression)[2])

    return Cell(run, f"statistic, {expression}, n = 300", design)


@cache
def _arena(run: Run) -> tuple[pd.DataFrame, pd.Series]:
    """The votes, and statsmodels's ratings on all of them."""
    table = pd.read_csv(run.mirror / "clean_summary.csv").astype({"winner": float})
    first, second = (pd.get_dummies(table[side], dtype=float) for side in ("model_a", "model_b"))
    x = first.sub(second, fill_value=0)
    ratings = (
        sm.Logit(table["winner"], x.iloc[:, 1:]).fit(disp=0).params.reindex(x.columns).fillna(0)
    )
    return table, ratings - ratings.mean()


def _ratings_trial(run: Run, rng: Rng) -> dict[str, Result | Answer]:
    table, truth = _arena(run)
    drawn = fresh(rng, table, "winner", 2_000, _UNLABELLED)
    ask = partial(patrees.ratings, "winner", "prediction", "model_a", "model_b", data=drawn)
    ranks, joint = truth.rank(ascending=False), ask(simultaneous=True)
    all_hold = all(
        each.rank_lower <= ranks[name] <= each.rank_upper for name, each in joint.items()
    )
    answers = {
        key: each for pair in ask().items() for key, each in _with_labels_only(*pair).items()
    }
    return answers | {"ranks": Answer(1 - all_hold, 1)}


def _ratings(run: Run) -> Iterator[Target]:
    def design() -> Design:
        return Design(partial(_ratings_trial, run), _arena(run)[1].to_dict() | {"ranks": 0.0})

    cell = Cell(run, "ratings, arena, n = 2,000", design)

    def average(of: Callable[[str], np.ndarray]) -> np.ndarray:
        return np.mean([of(name) for name in _arena(run)[1].index], axis=0)

    def coverage() -> tuple[str, bool]:
        share = Measured.mean(average(lambda name: cell[name].covers))
        return f"{share.percent()} ({cell['ranks'].failures} failed)", share.value >= 0.935

    def width() -> tuple[str, bool]:
        ours, alone = (
            average(lambda name, end=end: cell[name + end].widths) for end in ("", " alone")
        )
        ratio = Measured.mean(ours / alone)  # of the trials in which the labels alone rate all
        return f"{ratio.value:.3f} ± {ratio.error:.3f}", ratio.value <= 1.02

    yield Target(f"average coverage, {cell.name}", "≥ 93.5%", coverage)
    yield cell.coverage(0.93, "ranks")
    yield Target(f"width ÷ the labels', {cell.name}", "≤ 1.02", width)


def fire_total(run: Run, method: str = "classical") -> Result:
    sample, strata = (
        pd.read_csv(run.extra / f"fire_{part}.tsv", sep="\t") for part in ("sample", "strata")
    )
    design = {"strata": "Stratum", "stratum_size": "Area_km2", "method": method}
    return patrees.mean(
        "Reference", None, data=sample.merge(strata, on="Stratum"), total=True, **design
    )


def olofsson() -> pd.DataFrame:
    """Table 8 of Olofsson et al. (2014), with a row for each sampled pixel."""
    counts = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    mapped, true = np.divmod(np.repeat(np.arange(16), counts.ravel()), 4)
    pixels = np.array([200_000, 150_000, 3_200_000, 6_450_000])
    return pd.DataFrame({"true": true, "map": mapped, "pixels": pixels[mapped]})


def _published(run: Run) -> tuple[str, bool]:
    design = {"data": olofsson(), "strata": "map", "stratum_size": "pixels", "method": "classical"}
    with warnings.catch_warnings(action="ignore", category=patrees.InferenceWarning):
        fire = fire_total(run)
        share = patrees.shares("true", None, **design)[0]
        scores = patrees.metrics("true", "map", **design)
    found = [f"{fire.estimate:.4f}", f"{fire.se:.4f}", _with_margin(share, 6)]
    found += [_with_margin(scores[key], 2) for key in ("precision[0]", "recall[0]", "accuracy")]
    printed = ["1246840.4156", "41425.8708", "0.023509 ± 0.006842"]
    return "; ".join(found), found == [*printed, "0.88 ± 0.07", "0.75 ± 0.21", "0.95 ± 0.02"]


def _with_margin(result: Result, digits: int) -> str:
    return f"{result.estimate:.{digits}f} ± {1.959964 * result.se:.{digits}f}"


def _fully_labelled(run: Run) -> tuple[str, bool]:
    gaps = []
    for name in ("films", "galaxy_types"):
        table = _classified(run, name)
        found = patrees.metrics("y", "c", data=table, score=table.get("score"))
        gaps += [found[key].estimate - value for key, value in _true_metrics(table).items()]
    for expression in (_WEIGHTED_COVER, _CORRELATION):
        table, _, truth = _mapped(run, expression)
        gaps.append(patrees.statistic(expression, None, data=table).estimate - truth)
    votes, truth = _arena(run)
    found = patrees.ratings("winner", None, "model_a", "model_b", data=votes)
    gaps += [found[name].estimate - value for name, value in truth.items()]
    largest = max(map(abs, gaps)) if not any(map(math.isnan, gaps)) else math.nan
    return f"{largest:.1e} over {len(gaps)} numbers", largest < 1e-8


def targets(run: Run) -> Iterator[Target]:
    for name in ("films", "forest", "disability"):
        for n in (100, 300, None):
            cell = _metrics_cell(run, name, n)
            yield _each_covers(cell, 0.93)
            if n is not None:
                yield cell.width("recall alone", 0.95, "recall")
    yield _each_covers(_metrics_cell(run, "galaxy_types", 300), 0.93)
    for expression in (_WEIGHTED_COVER, _CORRELATION):
        cell = _statistic_cell(run, expression)
        yield from (cell.coverage(0.925), cell.width("auto alone", 1))
    yield from _ratings(run)
    yield Target("known strata, the published results", "equal", partial(_published, run))
    name = "fully labelled, the largest gap to scikit-learn, NumPy and statsmodels"
    yield Target(name, "< 1e-8", partial(_fully_labelled, run))
