"""Loaders for the catalogue's files that are not yet the table of a study.

Each keeps every column under its source's name. The prediction of `X` is `X_predicted`.
"""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd

_SPIRAL_TYPES = (3, 4, 5)


def tree_cover(path: Path) -> pd.DataFrame:
    return _true_and_predicted(path, ["Treecover", "Population"], ["ClusterIDs"])


def house_prices(path: Path) -> pd.DataFrame:
    return _true_and_predicted(path, ["HousingPrice", "Nightlights", "RoadLength"], [])


def disability(path: Path) -> pd.DataFrame:
    return _true_and_predicted(path, ["Disability"], ["StrataIDs"])


def galaxy_types(path: Path) -> pd.DataFrame:
    """The eight types, and whether each is one of the three spirals."""
    table = pd.read_csv(path)
    return table.assign(
        spiral=table["true_label"].isin(_SPIRAL_TYPES).astype(int),
        spiral_predicted=table["pred_label"].isin(_SPIRAL_TYPES).astype(int),
    )


def moral_machine(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, compression="gzip", low_memory=False)


def summeval(experts: Path, judges: Path) -> pd.DataFrame:
    """A row for each summary. `<aspect>` is the experts' mean, and `<aspect>_<rater>` a score."""
    by_expert = _scores(experts)
    columns = [by_expert.mean(axis="columns", skipna=False).unstack("aspect")]
    for rater, scores in by_expert.join(_scores(judges)).items():
        columns.append(scores.unstack("aspect").add_suffix(f"_{rater}"))
    return pd.concat(columns, axis="columns").rename_axis(columns=None).reset_index()


def politeness(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    predicted = (table["Prediction_gpt-4o"] == "polite").astype(int)
    return table.assign(polite=table["Prediction_human"], polite_predicted=predicted)


def open_qa(people: Path, judge: Path) -> pd.DataFrame:
    """The two files match row for row. Where the judge gave no verdict, it counts as a half."""
    table, judged = (pd.read_csv(path, sep="\t") for path in (people, judge))
    verdicts = {"Yes": 1.0, "No": 0.0}
    return table.assign(
        acceptable=table["Acceptable?"].map(verdicts),
        acceptable_predicted=judged["Acceptable?"].map(verdicts).fillna(0.5),
    )


def films(labels: Path, probabilities: Path) -> pd.DataFrame:
    """The classifier's probabilities reach 1.00001, and are cut to 1."""
    predicted = np.load(probabilities)[:, 1].clip(0, 1)
    return pd.DataFrame(
        {
            "positive": np.load(labels),
            "positive_predicted": predicted,
            "classified": (predicted > 0.5).astype(int),
        }
    )


def spam(path: Path) -> pd.DataFrame:
    """The file has no header, and its quotation marks are part of the messages."""
    names = ["kind", "message"]
    table = pd.read_csv(path, sep="\t", names=names, quoting=csv.QUOTE_NONE, keep_default_na=False)
    return table.assign(spam=(table["kind"] == "spam").astype(int))


def _scores(path: Path) -> pd.DataFrame:
    """A column for each rater."""
    scores = pd.DataFrame(json.loads(Path(path).read_bytes()))
    keys = [tuple(key.split("__")) for key in scores.index]
    return scores.set_axis(pd.MultiIndex.from_tuples(keys, names=["article", "system", "aspect"]))


def _true_and_predicted(path: Path, predicted: list[str], identifiers: list[str]) -> pd.DataFrame:
    """Kluger et al. store one R list: the tables `GoodDat` and `ProxyDat`, row for row."""
    import rdata

    (parts,) = rdata.read_rda(path).values()
    columns = {str(name): column.to_numpy(float) for name, column in parts["GoodDat"].items()}
    columns |= {f"{name}_predicted": parts["ProxyDat"][name].to_numpy(float) for name in predicted}
    columns |= {name: parts[name].astype(int) for name in identifiers}
    return pd.DataFrame(columns)
