"""Real samples: clusters, weights, strata and label probabilities."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

import patrees
from benchmarks.targets import tables
from benchmarks.targets.cells import Cell, Design
from benchmarks.targets.tables import first_labelled, fresh
from benchmarks.targets.target import Run, Target
from patrees.study.data import loaders

Named = dict[str, patrees.Result]
# A table with blank outcomes, and the options that say how it was drawn.
Drawn = tuple[pd.DataFrame, dict[str, str]]
_STRATUM_SHARES, _STRATUM_MEANS = np.array([0.4, 0.3, 0.2, 0.1]), np.array([0.0, 5.0, 10.0, 15.0])
_TRIVIAL = {
    "cluster": "every row its own cluster",
    "weights": "equal weights",
    "strata": "one stratum",
    "label_probability": "equal probabilities",
}


class Population(NamedTuple):
    """The table has the outcome `y`, the prediction `f`, a covariate `x`, and perhaps `weight`."""

    table: pd.DataFrame
    features: tuple[str, ...] = ()

    def truth(self, is_slope: bool) -> float:
        y, weight = self.table["y"], self.table.get("weight", np.ones(len(self.table)))
        if is_slope:
            return float(np.polyfit(self.table["x"], y, 1, w=np.sqrt(weight))[0])
        return float(np.average(y, weights=weight))


def _named(table: pd.DataFrame, **columns: str) -> pd.DataFrame:
    return pd.DataFrame({new: table[old] for new, old in columns.items()})


@cache
def _tree_cover(run: Run) -> Population:
    table = loaders.tree_cover(run.mirror / "TreecoverFormatted.RData")
    names = {"x": "Elevation", "people": "Population_predicted", "cluster": "ClusterIDs"}
    table = _named(table, y="Treecover", f="Treecover_predicted", **names)
    return Population(table.sort_values("cluster"), ("people", "x"))


@cache
def _summeval(run: Run) -> Population:
    table = _named(tables.summeval(run), y="coherence", f="coherence_gpt-4o", system="system")
    table["cluster"] = pd.factorize(tables.summeval(run)["article"])[0]
    return Population(table.astype({"system": "category"}).sort_values("cluster"), ("system",))


@cache
def _schools(run: Run) -> Population:
    table = pd.read_csv(run.extra / "apipop.csv").dropna(subset="enroll")
    return Population(_named(table, y="api00", f="api99", x="meals", weight="enroll"))


@cache
def _disability(run: Run) -> Population:
    table = loaders.disability(run.mirror / "CensusStratIncomeFormatted.RData")
    names = {"x": "Age", "income": "Income", "stratum": "StrataIDs"}
    table = _named(table, y="Disability", f="Disability_predicted", **names)
    return Population(table, ("income", "x"))


@cache
def _arrays(run: Run, name: str, **covariate: str) -> Population:
    table = pd.DataFrame(dict(np.load(run.mirror / f"{name}.npz"))).astype(float)
    return Population(_named(table, y="Y", f="Yhat", **covariate))


def _rows(rng: Generator, table: pd.DataFrame, count: int) -> pd.DataFrame:
    return table.take(rng.integers(len(table), size=count)).reset_index(drop=True)


def _labelled(table: pd.DataFrame, is_labelled: Any) -> pd.DataFrame:
    return table.assign(y=table["y"].where(is_labelled))


def clustered(rng: Generator, table: pd.DataFrame, drawn: int, n: int, scattered: bool) -> Drawn:
    """The table is in order of cluster. Scattered labels are as many as `n` clusters hold."""
    sizes = np.unique(table["cluster"], return_counts=True)[1]
    picks = rng.integers(len(sizes), size=drawn)
    cluster = np.repeat(np.arange(drawn), sizes[picks])
    shift = sizes.cumsum()[picks] - sizes[picks].cumsum()
    data = table.take(np.arange(len(cluster)) + shift[cluster]).reset_index(drop=True)
    is_labelled = rng.permutation(len(data)) < n * sizes.mean() if scattered else cluster < n
    return _labelled(data.assign(cluster=cluster), is_labelled), {"cluster": "cluster"}


def weighted(rng: Generator, table: pd.DataFrame, n: int) -> Drawn:
    return fresh(rng, table, "y", n, len(table) - n), {"weights": "weight"}


def stratified(rng: Generator, table: pd.DataFrame, rows: int, n: int) -> Drawn:
    return _in_each_stratum(_rows(rng, table, rows), n)


def _in_each_stratum(data: pd.DataFrame, n: int) -> Drawn:
    return _labelled(data, data.groupby("stratum").cumcount() < n), {"strata": "stratum"}


def piloted(rng: Generator, table: pd.DataFrame, pilot: int, n: int) -> Drawn:
    data = _rows(rng, table, len(table))
    is_pilot = data.index < pilot
    picked = patrees.choose(data["f"], n, y=data["y"].where(is_pilot), rng=rng)
    data = _labelled(data, picked["chosen"] | is_pilot)
    return data.assign(chance=picked["label_probability"]), {"label_probability": "chance"}


def by_chance(rng: Generator, table: pd.DataFrame, n: int) -> Drawn:
    """Each row by a toss of its own, the highest predictions five times as often as the lowest."""
    data = _rows(rng, table, len(table))
    odds = 1 + 4 * data["f"]
    data["chance"] = n * odds / odds.sum()
    return _labelled(data, rng.random(len(data)) < data["chance"]), {"label_probability": "chance"}


def answers(
    rng: Generator, draw: Callable[..., Drawn], population: Population, is_slope: bool
) -> Named:
    return _both(*draw(rng, population.table), population.features, is_slope)


def _both(
    data: pd.DataFrame, design: dict[str, Any], features: tuple[str, ...], is_slope: bool
) -> Named:
    def answer(**options: Any) -> Any:
        if is_slope:
            return patrees.regression("y ~ x", "f", data=data, **design, **options)["x"]
        return patrees.mean("y", "f", data=data, **design, **options)

    return {"auto": answer(features=list(features)), "classical": answer(method="classical")}


def separated_strata(rng: Generator) -> Named:
    stratum = rng.choice(len(_STRATUM_SHARES), 2000, p=_STRATUM_SHARES)
    f = rng.normal(_STRATUM_MEANS[stratum])
    data = pd.DataFrame({"y": rng.normal(f, 0.5), "f": f, "stratum": stratum})
    return _both(*_in_each_stratum(data, 50), (), False)


def trivial_designs(rng: Generator, table: pd.DataFrame, n: int, rows: int) -> Named:
    data = fresh(rng, table[["y", "f"]], "y", n, rows - n)
    data = data.assign(cluster=np.arange(rows), weights=3.0, strata=1, label_probability=n / rows)
    given: dict[str, Any] = {name: {role: role} for role, name in _TRIVIAL.items()} | {"none": {}}
    return {name: patrees.mean("y", "f", data=data, **given[name]) for name in given}


def _same_width(cell: Cell, answer: str) -> Target:
    def measure() -> tuple[str, bool]:
        ratio = cell[answer].width_over(cell["none"])
        is_met = abs(ratio.value - 1) <= 0.03 and not cell[answer].failures
        return f"{ratio.value:.3f} ± {ratio.error:.3f}", is_met

    return Target(f"width ÷ no design, {cell.name}, {answer}", "1 ± 0.03", measure)


def _quietly(*columns: Any, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=patrees.InferenceWarning):
        return patrees.mean(*columns, **options)


def _as_in_r(run: Run, name: str, field: str, printed: str, **design: Any) -> Target:
    def measure() -> tuple[str, bool]:
        data = pd.read_csv(run.extra / f"{name}.csv")
        result = _quietly("api00", "api99", data=data, method="classical", weights="pw", **design)
        found = f"{getattr(result, field):.4f}"
        return found, found == printed

    return Target(f"R's survey, {name}, {field}", printed, measure)


def _as_in_ppi_python(run: Run) -> Target:
    def measure() -> tuple[str, bool]:
        from ppi_py import ppi_mean_pointestimate

        n, table = 150, _schools(run).table.sample(frac=1, random_state=run.seed)
        y, f, w = table[["y", "f", "weight"]].to_numpy(float).T
        ours = _quietly(first_labelled(y, n), f, weights=w, method="ppi").estimate
        theirs = ppi_mean_pointestimate(y[:n], f[:n], f[n:], lam=1, w=w[:n], w_unlabeled=w[n:])
        gap = abs(ours - np.asarray(theirs).item())
        return f"{ours:.9f}, off by {gap:.1e}", gap <= 1e-9

    return Target("ppi-python's estimate, weighted schools, ppi", "± 1e-9", measure)


def targets(run: Run) -> Iterator[Target]:
    def real(name: str, load: Any, draw: Any, is_slope: bool = False, **sizes: Any) -> Cell:
        def design() -> Design:
            own, drawing = load(run), partial(draw, **sizes)
            trial = partial(answers, draw=drawing, population=own, is_slope=is_slope)
            return Design(trial, own.truth(is_slope))

        return Cell(run, "a coefficient, " * is_slope + name, design)

    for name, load, drawn, counts in (
        ("tree cover", _tree_cover, 500, (20, 50)),
        ("SummEval coherence", _summeval, 100, (10, 25)),
    ):
        for scattered in (False, True):
            for n in counts:
                about = f"{name}, {n} of {drawn} clusters" + "' worth, scattered" * scattered
                cell = real(about, load, clustered, drawn=drawn, n=n, scattered=scattered)
                yield cell.coverage_between(0.93, 0.985)
                yield cell.width(
                    "classical", 0.5 if load is _tree_cover and not scattered else 1.08
                )

    forest = partial(_arrays, name="forest")
    alphafold = partial(_arrays, name="alphafold", x="phosphorylated")
    separated = Design(separated_strata, float(_STRATUM_SHARES @ _STRATUM_MEANS))
    schools = partial(real, "weighted schools, n = 150", _schools, weighted, n=150)
    strata = partial(real, "disability, 100 a stratum", _disability, stratified, rows=10_000, n=100)
    trees = partial(real, load=_tree_cover, draw=clustered, is_slope=True, drawn=500, n=50)
    for cell, widest in (
        (schools(), 0.4),
        (strata(), 1.08),
        (Cell(run, "four separated strata, 50 in each", lambda: separated), 1.08),
        (real("forest, a pilot of 100 and 200 chosen", forest, piloted, pilot=100, n=200), 1.08),
        (trees("tree cover, 50 of 500 clusters", scattered=False), 1.08),
        (trees("tree cover, 50 of 500 clusters' worth, scattered", scattered=True), 1.08),
        (schools(True), 1.08),
        (strata(True), 1.08),
        (
            real("AlphaFold, unequal probabilities, n = 300", alphafold, by_chance, True, n=300),
            1.08,
        ),
    ):
        yield from (cell.coverage(0.935), cell.width("classical", widest))

    def trivial(load: Callable[[Run], Population]) -> Design:
        table = load(run).table
        return Design(partial(trivial_designs, table=table, n=150, rows=2000), table["y"].mean())

    for cell in (
        Cell(run, "schools", partial(trivial, _schools)),
        Cell(run, "forest", partial(trivial, forest)),
    ):
        yield from (_same_width(cell, answer) for answer in _TRIVIAL.values())

    yield _as_in_r(run, "apistrat", "estimate", "662.2874", strata="stype")
    yield _as_in_r(run, "apiclus1", "estimate", "644.1694", cluster="dnum")
    yield _as_in_r(run, "apiclus1", "se", "23.7790", cluster="dnum")
    yield _as_in_ppi_python(run)
