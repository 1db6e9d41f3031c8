"""Repeated looks at growing labels: how often some look misses, and what that costs in width."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from benchmarks.targets.cells import Answer, Cell, Design, Measured
from benchmarks.targets.tables import passages, summeval
from benchmarks.targets.target import Run, Target
from patrees.inputs.checked import checked
from patrees.inputs.request import Request
from patrees.methods.estimator import infer_one
from patrees.study.config.settings import PREDICTED_COLUMN
from patrees.study.data.predictors import with_predictions

_ROWS = 5_000
_TWELVE = tuple(range(50, 601, 50))
_HUNDRED = tuple(range(30, 3001, 30))


@cache
def _table(run: Run, name: str) -> pd.DataFrame:
    """The outcome `y` and its prediction `f`. A pair's second member has `y2` and `f2`."""
    if name == "housing":
        keys = {"outcome": "median_house_value", "model": "random_forest", "train_fraction": 0.2}
        table = with_predictions(pd.read_csv(run.mirror / "housing.csv"), keys)
        return pd.DataFrame({"y": table["median_house_value"], "f": table[PREDICTED_COLUMN]})
    if name == "a paired difference":
        table = summeval(run).set_index(["system", "article"])[["coherence", "coherence_gpt-4o"]]
        first, second = (
            table.loc[system].set_axis(["y", "f"], axis=1) for system in table.index.levels[0][:2]
        )
        return first.join(second, rsuffix="2") * 1.0
    return passages(run, name)


def _trial(
    run: Run, name: str, sizes: Sequence[int], looks: int | str, rng: np.random.Generator
) -> dict[str, Answer]:
    """The same rows get more labels at each look. The public functions would only add warnings."""
    table = _table(run, name)
    drawn = table.take(rng.integers(len(table), size=_ROWS))
    y, item, keys = drawn["y"].to_numpy(), np.arange(_ROWS), {"prediction": drawn["f"].to_numpy()}
    if "y2" in drawn:
        y, item = np.append(y, drawn["y2"]), np.tile(item, 2)
        keys = {"prediction": np.append(drawn["f"], drawn["f2"]), "cluster": item}
        keys |= {"estimand": "difference", "group": np.repeat([0, 1], _ROWS)}
    answers = {}
    for n in sizes:
        request = Request.from_keys(
            keys | {"outcome": np.where(item < n, y, np.nan), "looks": looks}
        )
        estimand, sample, _ = checked(request, None)
        pivot = infer_one(estimand, request.method, estimand.parts(sample), request.settings)
        answers[f"{n}"] = Answer(*pivot.interval(0.05))
        pivot.multiplicity = None
        answers[f"{n} alone"] = Answer(*pivot.interval(0.05))
    return answers


def _lines(
    run: Run, name: str, sizes: Sequence[int], looks: int | str, misses: float, width: float
) -> Iterator[Target]:
    def design() -> Design:
        means = _table(run, name).mean()
        truth = means["y2"] - means["y"] if "y2" in means else means["y"]
        return Design(partial(_trial, run, name, sizes, looks), truth)

    cell = Cell(run, f"looks={looks}, {name}, {len(sizes)} looks", design)

    def some_look() -> tuple[str, bool]:
        ours, plain = (
            Measured.share(~np.all([cell[f"{n}{end}"].covers for n in sizes], axis=0))
            for end in ("", " alone")
        )
        return f"{ours.percent()}; without the option {plain.percent()}", ours.value <= misses

    def widths() -> tuple[str, bool]:
        ratios = {n: cell[f"{n}"].width_over(cell[f"{n} alone"]).value for n in sizes}
        judged = ratios[300] if looks == "any" else float(np.mean(list(ratios.values())))
        ends = ", ".join(f"{ratios[n]:.3f} at {n:,}" for n in (sizes[0], sizes[-1]))
        return (
            f"{judged:.3f} {'at 300' if looks == 'any' else 'on average'}; {ends}",
            judged <= width,
        )

    yield Target(f"some look misses, {cell.name}", f"≤ {misses:.0%}", some_look)
    yield Target(f"width ÷ one look's, {cell.name}", f"≤ {width}", widths)


def targets(run: Run) -> Iterator[Target]:
    for name in ("passages_2019", "housing", "a paired difference"):
        yield from _lines(run, name, _TWELVE, 12, 0.07, 1.35)
    yield from _lines(run, "passages_2019", _HUNDRED, "any", 0.05, 1.65)
