"""Labels that are no random sample: balanced by class, from another year, or picked by a rule."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
from ppi_py import ppi_distribution_label_shift_ci

import patrees
from benchmarks.targets.cells import Answer, Cell, Design, Measured
from benchmarks.targets.tables import passages
from benchmarks.targets.target import Run, Target
from patrees import Result
from patrees.study.data import loaders

_LABELS, _UNLABELLED = 300, 3_000
Rng = np.random.Generator
Answers = dict[str, Result | Answer]


@cache
def _table(run: Run, name: str) -> pd.DataFrame:
    """The outcome `y`, its prediction `f`, and any features."""
    if name.startswith("passages"):
        return passages(run, name)
    if name in ("galaxies", "genes"):
        file = np.load(run.mirror / {"genes": "gene_expression.npz"}.get(name, "galaxies.npz"))
        return pd.DataFrame({"y": file["Y"].ravel() * 1.0, "f": file["Yhat"].ravel()})
    if name == "galaxies cut at 0.35":
        return _table(run, "galaxies").assign(f=lambda table: (table["f"] > 0.35) * 1.0)
    if name == "disability":
        table = loaders.disability(run.mirror / "CensusStratIncomeFormatted.RData")
        return pd.DataFrame({"y": table["Disability"], "f": table["Disability_predicted"]})
    if name == "galaxy_types":
        table = loaders.galaxy_types(run.mirror / "galaxy_test_prediction.csv")
        return pd.DataFrame({"y": table["true_label"] * 1.0, "f": table["pred_label"]})
    table = loaders.house_prices(run.mirror / "HousingPriceFormattedWithProxyHP.RData")
    table = table.rename(columns={"HousingPrice": "y", "HousingPrice_predicted": "f"})
    return table[["y", "f", "Income", "Nightlights_predicted", "RoadLength_predicted"]]


def _joined(labelled: pd.DataFrame, population: pd.DataFrame, rng: Rng) -> pd.DataFrame:
    others = population.take(rng.integers(len(population), size=_UNLABELLED)).assign(y=np.nan)
    return pd.concat([labelled, others], ignore_index=True)


@cache
def _classes(run: Run, name: str) -> list[np.ndarray]:
    return list(_table(run, name).groupby("y").indices.values())


def _balanced(run: Run, name: str, each: int, rng: Rng) -> pd.DataFrame:
    rows = np.concatenate([rng.choice(members, each) for members in _classes(run, name)])
    return _joined(_table(run, name).take(rows), _table(run, name), rng)


def _other_year(run: Run, source: str, name: str, rng: Rng) -> pd.DataFrame:
    return _joined(
        _table(run, source).sample(200, replace=True, random_state=rng), _table(run, name), rng
    )


def _ppi_python(drawn: pd.DataFrame, classes: int, wanted: int) -> Answer:
    """It takes classes alone, so a score is cut at a half."""
    known, f = drawn["y"].notna().to_numpy(), drawn["f"].round().to_numpy(int)
    y, nu = drawn["y"].to_numpy()[known].astype(int), np.eye(classes)[wanted]
    try:
        lower, upper = ppi_distribution_label_shift_ci(
            y, f[known], f[~known], classes, nu, alpha=0.05, return_counts=False
        )
    except ValueError:  # its search for a binomial bound fails on some counts
        return Answer()
    return Answer(float(lower), float(upper))


def _proportion(draw: Callable[[Rng], pd.DataFrame], with_peers: bool, rng: Rng) -> Answers:
    drawn = draw(rng)
    answers: Answers = {"auto": patrees.mean("y", "f", data=drawn, shift="label")}
    if with_peers:
        answers["no shift"] = patrees.mean("y", "f", data=drawn)
        answers["ppi-python"] = _ppi_python(drawn, 2, 1)
    return answers


def _proportion_cell(run: Run, title: str, name: str, draw: Callable[[Rng], pd.DataFrame]) -> Cell:
    def design() -> Design:
        trial, with_peers = (partial(_proportion, draw, peers) for peers in (False, True))
        return Design(trial, _table(run, name)["y"].mean(), with_peers)

    return Cell(run, f"label shift, {title}", design)


def _beside(cell: Cell, *peers: str) -> Target:
    """Report the peers on the first draws. The line is met if all of them ran."""

    def measure() -> tuple[str, bool]:
        parts, all_ran = [], True
        for peer in peers:
            own = cell[peer]
            ran = ~np.isnan(own.widths)
            all_ran &= bool(ran.any())
            covers = Measured.share(own.covers[ran]).percent()
            width = own.widths[ran].mean()
            parts.append(f"{peer} covers {covers} of {ran.sum()}, at a width of {width:.4g}")
        return "; ".join(parts), all_ran

    return Target(f"on the same draws, {cell.name}", "reported", measure)


def _absolute_width(cell: Cell, most: float) -> Target:
    def measure() -> tuple[str, bool]:
        width = cell["auto"].width
        return f"{width.value:.4f} ± {width.error:.4f}", width.value <= most

    return Target(f"width, {cell.name}", f"≤ {most}", measure)


def _types(run: Run, with_peers: bool, rng: Rng) -> Answers:
    """`ppi-python` is slow, so it is asked for one type, drawn at random."""
    drawn, truth = _balanced(run, "galaxy_types", 40, rng), _table(run, "galaxy_types")["y"]
    found = patrees.shares("y", "f", data=drawn, shift="label")
    answers: Answers = {str(k): Answer.less(found[k], (truth == k).mean()) for k in range(8)}
    if with_peers:
        k = rng.integers(8)
        answers["ppi-python"] = Answer.less(_ppi_python(drawn, 8, k), (truth == k).mean())
    return answers


def _types_targets(run: Run) -> Iterator[Target]:
    design = partial(Design, partial(_types, run, False), 0.0, partial(_types, run, True))
    cell = Cell(run, "label shift, the eight galaxy_types, 40 labels of each", design)

    def measure() -> tuple[str, bool]:
        answers = [cell[str(k)] for k in range(8)]
        covers = Measured.mean(np.mean([each.covers for each in answers], axis=0))
        width = np.mean([each.width.value for each in answers])
        return f"{covers.percent()} at a width of {width:.3f}", covers.value >= 0.93

    yield Target(f"average coverage, {cell.name}", "≥ 93%", measure)
    yield _beside(cell, "ppi-python")


def _label_shift(run: Run) -> Iterator[Target]:
    for name in ("galaxies", "galaxies cut at 0.35", "disability"):
        title = f"{name}, 50 labels of each class"
        cell = _proportion_cell(run, title, name, partial(_balanced, run, name, 50))
        yield cell.coverage(0.93)
        if name != "disability":
            yield _absolute_width(cell, 0.24)
        yield _beside(cell, "no shift", "ppi-python")
    years = "passages_2019", "passages_2020"
    for source, name in (years, years[::-1]):
        draw = partial(_other_year, run, source, name)
        cell = _proportion_cell(run, f"200 labels of {source}, on {name}", name, draw)
        yield from (cell.coverage(0.90), _beside(cell, "no shift", "ppi-python"))
    yield from _types_targets(run)


@cache
def _chances(run: Run, name: str, rule: str) -> np.ndarray:
    table = _table(run, name)
    rank = table["Income" if name == "house_prices" else "f"].rank(pct=True).to_numpy()
    chances = {
        "random": np.ones(len(rank)),
        "exp(2u) in Income": np.exp(2 * rank),
        "five times as high in the middle": np.where((rank > 0.5) & (rank < 0.85), 5.0, 1.0),
        "none in Income's top fifth": (rank < 0.8) * 1.0,
    }[rule]
    return chances / chances.sum()


def _selected(run: Run, name: str, rule: str, rng: Rng, **options: object) -> Result:
    table = _table(run, name)
    labelled = table.take(rng.choice(len(table), _LABELS, p=_chances(run, name, rule)))
    features = list(table.columns[2:]) or None
    return patrees.mean("y", "f", data=_joined(labelled, table, rng), features=features, **options)


def _covariate(run: Run, name: str, rule: str, with_peers: bool, rng: Rng) -> Answers:
    seed = int(rng.integers(2**63))

    def answer(rule: str, **options: object) -> Result:
        return _selected(run, name, rule, np.random.default_rng(seed), **options)

    answers: Answers = {"auto": answer(rule, shift="covariate")}
    if with_peers:
        answers |= {"no shift": answer(rule), "random labels": answer("random")}
        answers["ppi++ with shift"] = answer(rule, shift="covariate", method="ppi++")
    return answers


def _covariate_cell(run: Run, name: str, rule: str) -> Cell:
    def design() -> Design:
        trial, with_peers = (partial(_covariate, run, name, rule, peers) for peers in (False, True))
        return Design(trial, _table(run, name)["y"].mean(), with_peers)

    return Cell(run, f"covariate shift, {name}, {rule}", design)


def _check(run: Run, rule: str, rng: Rng) -> Answers:
    """The check is the same for every method, and `ppi++` is quick."""
    return {"auto": _selected(run, "house_prices", rule, rng, method="ppi++")}


def _check_for_random_labels(run: Run) -> Iterator[Target]:
    def cell(rule: str) -> Cell:
        design = partial(Design, partial(_check, run, rule), np.nan)
        return Cell(run, f"the check for random labels, house_prices, {rule}", design)

    def false_alarms() -> tuple[str, bool]:
        share = cell("random")["auto"].warned("random sample")
        return share.percent(), share.value <= 0.004

    yield Target(
        "false alarms of the check for random labels, with features", "≤ 0.4%", false_alarms
    )
    yield cell("exp(2u) in Income").warns("see `shift`", 0.95)


def _covariate_shift(run: Run) -> Iterator[Target]:
    rules = {"house_prices": "exp(2u) in Income", "genes": "five times as high in the middle"}
    for name, rule in rules.items():
        cell = _covariate_cell(run, name, rule)
        yield from (cell.coverage(0.93), cell.width("random labels", 1.35))
        yield _beside(cell, "no shift", "ppi++ with shift")
        cell = _covariate_cell(run, name, "random")
        yield from (cell.coverage(0.93), cell.width("no shift", 1.10))
    cell = _covariate_cell(run, "house_prices", "none in Income's top fifth")
    yield from (cell.warns("do not reach", 0.95), _beside(cell, "auto", "no shift"))


def targets(run: Run) -> Iterator[Target]:
    yield from _label_shift(run)
    yield from _covariate_shift(run)
    yield from _check_for_random_labels(run)
