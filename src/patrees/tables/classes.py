"""Labels as people write them: classes in several spellings, a positive class, and winners."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing, suggest
from patrees.tables.cells import spell
from patrees.tables.columns import to_groups, to_numbers
from patrees.tables.names import describe_cell, fold, option
from patrees.tables.number_text import FALSE_WORDS, NO_ANSWER_WORDS, TRUE_WORDS

_DIGIT_FOR = dict.fromkeys(TRUE_WORDS, "1") | dict.fromkeys(FALSE_WORDS, "0")
_HOW_TO_VOTE = (
    "Give 1 if the first contestant won, 0 if the second did, and 0.5 or 'tie' for a tie. Or name "
    "the winner: by its name, by its column's, or as a/b, first/second or left/right."
)


def spelled_alike(columns: Sequence[pd.Series]) -> tuple[list[pd.Series], list[str]]:
    """Return columns in which billing and Billing are one class, and a remark if any were two.

    A class takes its commonest spelling in the first column that has it.
    """
    usual: dict[str, str] = {}
    merged: dict[str, str] = {}
    respelled = list(columns)
    for place, column in enumerate(columns):
        if not pd.api.types.infer_dtype(column).startswith(("string", "categorical", "mixed")):
            continue
        classes = to_groups(column, str(column.name))
        words = [
            word
            for word, count in classes.value_counts().items()
            if count and isinstance(word, str)
        ]
        new = {word: usual.setdefault(_spelling(word), word) for word in words}
        if variants := {word: new[word] for word in words if word != new[word]}:
            merged |= variants
            respelled[place] = classes.astype(object).replace(variants)
            if isinstance(classes.dtype, pd.CategoricalDtype):
                order = dict.fromkeys(variants.get(word, word) for word in classes.cat.categories)
                respelled[place] = respelled[place].astype(pd.CategoricalDtype(list(order)))
    said = [f"{word!r} as {merged[word]!r}" for word in merged if _spelling(word) not in _DIGIT_FOR]
    remark = f"Spellings that are much alike count as one class: {', '.join(said[:5])}."
    return respelled, [remark] if said else []


def to_indicators(columns: Sequence[pd.Series], positive: object) -> list[pd.Series]:
    """Return an outcome and its predictions with 1 for the `positive` class, and 0 for any other.

    A prediction with fractions is a score, and stays one. So does a column of numbers from 0 to 1
    that are not the other columns' classes, such as labels of 0 and 1 beside a judge's words.
    """
    wanted, numbers = _class_of(positive), list(map(_numbers_in, columns))
    is_fraction = re.fullmatch(r"-?\d*\.\d+", wanted)
    cells = {
        place: _spellings(column).map(_class_of)
        for place, (column, values) in enumerate(zip(columns, numbers, strict=True))
        if place == 0 or values is None or is_fraction or not (values % 1 > 0).any()
    }
    classes = {place: set(cells[place].unique()) - (NO_ANSWER_WORDS - {wanted}) for place in cells}
    known = set().union(*(each for each in classes.values() if wanted in each))
    if not known:
        hint = suggest(positive, sorted(set().union(*classes.values())))
        raise InputError(f"No row has the positive class {spell(positive)!r}. {hint}")
    for place, own in classes.items():
        values = numbers[place]
        if values is not None and not own <= known and not ((values < 0) | (values > 1)).any():
            continue
        # Beside words, a 1 may well mean the positive class.
        digits = {cell for cell in _spellings(columns[place]).unique() if cell.isdigit()}
        is_mixed = values is None and digits - {"0"} == {"1"} and wanted not in ("0", "1")
        if is_mixed or (own and own.isdisjoint(known)):
            raise InputError(
                f"Column {columns[place].name!r} holds {listing(sorted(own))}, but the classes are "
                f"{listing(sorted(known))}. Write them alike, or name any that mean missing with "
                f"{option('missing')}."
            )
        numbers[place] = np.where(cells[place].isin(own), cells[place] == wanted, np.nan)
    pairs = zip(columns, numbers, strict=True)
    return [pd.Series(new, old.index, name=old.name) for old, new in pairs]


def to_votes(values: pd.Series, first: pd.Series, second: pd.Series) -> pd.Series:
    """Return 1 where the `first` contestant won, 0 where the `second` did, and 0.5 for a tie.

    Numbers from 0 to 1 are such votes already. They name contestants only if greater ones do.
    """
    if values.dtype.kind in "biuf" and not ((values < 0) | (values > 1)).any():
        return values
    said, one, other = (_spellings(column).astype(str) for column in (values, first, second))
    is_name, is_vote = ((said == one) | (said == other)) & (said != ""), said.isin(["0", "1"])
    are_numbered = (is_name & ~is_vote & said.str.isdigit()).any()
    if not are_numbered:
        is_name &= ~is_vote
    for_first = is_name & (said == one) | said.isin(["a", "first", "left", fold(first.name)])
    for_second = is_name & (said == other) | said.isin(["b", "second", "right", fold(second.name)])
    if (is_either := (for_first & for_second) | (are_numbered & is_vote & ~is_name)).any():
        raise InputError(
            f"{describe_cell(values, str(values.name), int(is_either.argmax()))}, which could mean "
            "either contestant. Give 1 if the first won, and 0 if the second did."
        )
    is_contestant = said.isin([*one.unique(), *other.unique()])
    cases = [for_first, for_second, said.str.startswith(("tie", "draw")) & ~is_contestant]
    rest = to_numbers(values.mask(np.any(cases, axis=0)), str(values.name), remedy=_HOW_TO_VOTE)
    return pd.Series(np.select(cases, [1, 0, 0.5], rest), values.index, name=values.name)


def _spellings(values: pd.Series) -> pd.Series:
    """Return each cell as text without the differences that people do not mean, or else ""."""
    codes, distinct = pd.factorize(to_groups(values, str(values.name)))
    places, levels = pd.factorize(np.array([*map(_spelling, distinct), ""], dtype=object))
    return pd.Series(pd.Categorical.from_codes(places[codes], levels))


def _spelling(cell: object) -> str:
    """Return a cell as names are matched, and without the full stop that a judge may add."""
    return re.sub(r"(?<=\w\w)\.$", "", fold(cell))


def _class_of(cell: object) -> str:
    """Return one spelling for a class. 1, 1.0, yes and TRUE are the same."""
    word = re.sub(r"^(-?\d+)\.0+$", r"\1", _spelling(spell(cell)))
    return _DIGIT_FOR.get(word, word)


def _numbers_in(values: pd.Series) -> np.ndarray | None:
    with suppress(InputError):
        return to_numbers(values, str(values.name))
    return None
