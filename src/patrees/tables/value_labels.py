"""Codes with names, as statistics packages store them. A column's role says which are meant."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.errors import InputError
from patrees.tables.cells import spell
from patrees.tables.columns import to_numbers
from patrees.tables.names import fold
from patrees.tables.number_text import NO_ANSWER_WORDS

_KEY = "value labels"
_NO_ANSWER = (
    r"(n/a|inapplicable|not (applicable|available|asked|answered|ascertained|rated|stated)"
    r"|does not apply|no (answer|data)|refus(ed|al)( to answer)?|skipped|missing"
    r"|(?P<undecided>(don.?t|do not) know|dk|unknown))($| ?[/,(-]| or )"
)


def labelled(codes: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Attach labels to a column of codes, except those of missing values such as Stata's .a."""
    is_text = codes.dtype.kind not in "biuf"
    codes.attrs[_KEY] = {
        code: str(label).strip()
        for code, label in labels.items()
        if isinstance(code, str) == is_text and not pd.isna(code) and str(label).strip()
    }
    return codes


def with_codes(words: Sequence[object], values: pd.Series) -> list[object]:
    """Return the words, and the codes that have one of them as their label."""
    labels = values.attrs.get(_KEY, {})
    return [*words, *(code for code in labels if fold(labels[code]) in map(fold, words))]


def as_categories(values: pd.Series) -> pd.Series:
    """Return categories in the order of their codes. A code without a label names itself."""
    labels = values.attrs.get(_KEY)
    if not labels or labels.keys().isdisjoint(present := _present(values)):
        return values
    codes = sorted({*present, *labels})
    names = pd.Series([labels.get(code, spell(code)) for code in codes])
    # Two codes with one label are still two groups.
    names = names.mask(names.duplicated(keep=False), names + [f" ({spell(c)})" for c in codes])
    places = pd.Index(codes).get_indexer(values)
    return pd.Series(pd.Categorical.from_codes(places, names), index=values.index)


def as_feature(values: pd.Series) -> pd.Series:
    """Return categories if every code has a label. An age with "90 or more" stays a number."""
    labels = values.attrs.get(_KEY)
    if not labels:
        return values
    return as_categories(values) if labels.keys() >= set(_present(values)) else _answers(values)


def as_measurement(values: pd.Series, name: str) -> pd.Series:
    """Return the codes, unless the labels spell other numbers, as 1 = yes and 2 = no do."""
    if not values.attrs.get(_KEY):
        return values
    values = _answers(values)
    labels = values.attrs[_KEY]
    spelled = {code: _number(label) for code, label in labels.items()}
    differing = [code for code, number in spelled.items() if number not in (None, code)]
    if set(differing).isdisjoint(_present(values)):
        return values
    if set(differing) == {0, 1} and not any(map(str.isdigit, labels[0] + labels[1])):
        raise InputError(
            f"Column {name!r} labels 0 as {labels[0]!r} and 1 as {labels[1]!r}, so either could "
            "count as 1. Swap the codes, or remove the labels."
        )
    return as_categories(values)


def _answers(values: pd.Series) -> pd.Series:
    """Return the codes without those that are labelled as no answer, such as −1 "N/A".

    "Don't know" still counts in the middle of a scale. Beside a single other code, as in 0
    "answered" and 1 "refused", a code is what the column measures.
    """
    labels = values.attrs[_KEY]
    # Some archives put the code first, as in "-9. Refused".
    words = {code: re.sub(r"^\W*\d+\W+(?=\w)", "", labels[code]).lower() for code in labels}
    found = {code: re.match(_NO_ANSWER, words[code]) for code in labels}
    missing = {code for code in labels if found[code] or words[code] in NO_ANSWER_WORDS}
    scale = {*_present(values), *labels} - missing
    if len(scale) < 2 and set(labels) <= {0, 1}:
        return values
    undecided = {code for code, match in found.items() if match and match["undecided"]}
    missing -= {code for code in undecided if scale and min(scale) < code < max(scale)}
    others = {code: label for code, label in labels.items() if code not in missing}
    return labelled(values.mask(values.isin(missing)), others)


def _present(values: pd.Series) -> list[Any]:
    return [code for code in values.dropna().unique() if code != ""]


def _number(label: str) -> float | None:
    try:
        (number,) = to_numbers(pd.Series([label]), "")
    except InputError:
        return None
    return None if np.isnan(number) else float(number)
