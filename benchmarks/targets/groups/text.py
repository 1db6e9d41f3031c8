"""What `auto` gains from free text, and whether it still covers."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.targets.cells import COMPARED_TRIALS, Answer, Cell, Design
from benchmarks.targets.target import Run, Target
from patrees.methods.auto.method import Auto
from patrees.methods.classical import labels_only_form
from patrees.methods.estimator import infer_one
from patrees.methods.method import Settings
from patrees.study.data import loaders
from patrees.study.simulation.sources import FromTable, source_of

_TEMPLATES, _SHARE_OF_COPIES = 10, 0.2


def spam(run: Run) -> pd.DataFrame:
    table = loaders.spam(run.mirror / "sms.tsv")
    return pd.DataFrame({"y": table["spam"] * 1.0, "text": table["message"]})


def politeness(run: Run) -> pd.DataFrame:
    table = loaders.politeness(run.mirror / "politeness_dataset.csv")
    return pd.DataFrame(
        {"y": table["polite"] * 1.0, "f": table["polite_predicted"], "text": table["Text"]}
    )


def answers(run: Run) -> pd.DataFrame:
    """The answers to one question are a cluster, and share most of their words."""
    table = loaders.open_qa(*(run.mirror / f"NQ301_{who}.tsv" for who in ("human", "gpt-4")))
    text = table["Question"] + " " + table["Model answer"].fillna("")
    columns = {"y": table["acceptable"], "f": table["acceptable_predicted"], "item": table["id"]}
    return pd.DataFrame(columns | {"text": text})


def shuffled(load: Callable[[Run], pd.DataFrame], run: Run) -> pd.DataFrame:
    table = load(run)
    return table.assign(text=np.random.default_rng(run.seed).permutation(table["text"]))


def with_templates(load: Callable[[Run], pd.DataFrame], run: Run) -> pd.DataFrame:
    """A fifth of the rows become copies of ten others, each with one more word."""
    table, rng = load(run), np.random.default_rng(run.seed)
    templates = table.groupby("y").sample(_TEMPLATES // 2, random_state=rng)
    copies = templates.sample(round(_SHARE_OF_COPIES * len(table)), replace=True, random_state=rng)
    words = rng.choice(" ".join(table["text"]).split(), len(copies))
    copies = copies.assign(text=copies["text"] + " " + words)
    return pd.concat([table.sample(len(table) - len(copies), random_state=rng), copies])


def with_length(load: Callable[[Run], pd.DataFrame], run: Run) -> pd.DataFrame:
    table = load(run)
    return table.assign(length=np.log(table["text"].str.len()))


class Case(NamedTuple):
    """A table, and any further keys of its study."""

    name: str
    load: Callable[[Run], pd.DataFrame]
    keys: tuple[tuple[str, str], ...] = ()


_CASES = {
    case.name: case
    for case in (
        Case("spam", spam),
        Case("politeness", politeness),
        Case("shuffled spam", partial(shuffled, spam)),
        Case("shuffled politeness", partial(shuffled, politeness)),
        Case("spam with templates", partial(with_templates, spam)),
        Case("politeness with templates", partial(with_templates, politeness)),
        Case("open_qa's clusters", answers, (("cluster", "item"),)),
        Case("spam's slope", partial(with_length, spam), (("formula", "y ~ length"),)),
        Case(
            "politeness's log odds",
            partial(with_length, politeness),
            (("formula", "y ~ length"), ("family", "logistic")),
        ),
    )
}


@cache
def _source(run: Run, name: str) -> tuple[FromTable, bool]:
    table = _CASES[name].load(run).reset_index(drop=True)
    keys = {"outcome": "y", "text": "text", "prediction": "f" if "f" in table else None}
    return source_of(keys | dict(_CASES[name].keys), table), "f" in table


def _trial(
    run: Run, name: str, protocol: str, n: int, with_peer: bool, rng: np.random.Generator
) -> dict[str, Answer]:
    source, has_prediction = _source(run, name)
    estimand, samples, *_ = source.trial(protocol, n, rng)
    settings = Settings(seed=int(rng.integers(2**32)))
    pivots = {"auto": infer_one(estimand, Auto(), samples, settings)}
    if with_peer:
        method = Auto() if has_prediction else labels_only_form(Auto())
        plain = [sample.without_text() for sample in samples]
        pivots["no text"] = infer_one(estimand, method, plain, settings)
    return {key: Answer(*each.interval(0.05), (), each.estimate) for key, each in pivots.items()}


def _cell(run: Run, name: str, protocol: str, n: int) -> Cell:
    def design() -> Design:
        trial, with_peers = (
            partial(_trial, run, name, protocol, n, peer) for peer in (False, True)
        )
        return Design(trial, _source(run, name)[0].truth, with_peers)

    trials = run.trials if protocol == "fresh" else min(run.trials, COMPARED_TRIALS)
    return Cell(run._replace(trials=trials), f"text, {name}, n = {n}, {protocol}", design)


def targets(run: Run) -> Iterator[Target]:
    most_width = {
        "spam": {100: 0.78, 300: 0.62, 1000: 0.60},
        "politeness": {100: 1.02, 300: 0.99, 1000: 0.96},
        "open_qa's clusters": {30: 1.02, 100: 1.02},
        "spam's slope": {300: 1.02},
        "politeness's log odds": {300: 1.02},
    }
    for name in _CASES:
        for n, most in most_width.get(name, {100: 1.02, 300: 1.02}).items():
            yield _cell(run, name, "pool", n).width("no text", most)
            yield _cell(run, name, "fresh", n).coverage(0.935)
