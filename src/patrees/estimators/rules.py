"""Regions of the features, put into words."""

import math
from collections.abc import Sequence

from patrees.estimators.sample import Array


class Indicator(str):
    """The name of a 0/1 column that marks one category of a text feature."""

    feature: str
    category: str

    @classmethod
    def of(cls, feature: str, category: str) -> "Indicator":
        name = cls(f"{feature} = {category}")
        name.feature, name.category = feature, category
        return name


def describe_side(name: str, threshold: float, left: bool, has_missing: bool) -> str:
    if isinstance(name, Indicator):
        return f"{name.feature} is not {name.category}" if left else str(name)
    if left:
        return f"{name} <= {threshold:.8g}"
    return f"({name} > {threshold:.8g} or missing)" if has_missing else f"{name} > {threshold:.8g}"


def describe_cell(names: Sequence[str], point: Array) -> str:
    parts = []
    for name, value in zip(names, point.tolist(), strict=True):
        if not isinstance(name, Indicator):
            parts.append(f"{name} is missing" if math.isnan(value) else f"{name} = {value:.12g}")
        elif value:
            parts.append(str(name))
    return " and ".join(parts)
