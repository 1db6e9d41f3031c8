"""The roles of a column: numbers, features, groups and identifiers."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from patrees.core.errors import InputError
from patrees.tables import number_text
from patrees.tables.cells import TEXT, as_days, as_text, spell, split_cells, unwrapped
from patrees.tables.names import describe_cell, first_of, option
from patrees.tables.number_text import MISSING_WORDS, NO_ANSWER_WORDS, Notation, Spelled, matches

_NO_CONTEXT = Notation()
_INTEGER = r"0|-?[1-9]\d{0,17}"
_RANGE_OF_NUMBERS = r"^\s*([<>≤≥]=? ?[\d.]+|[\d.]+ ?(\+|[-–] ?[\d.]+|(or|and|to) .*))\s*$"
# A column with more distinct numbers than this holds measurements, not categories.
_MOST_LEVELS = 20


def to_numbers(
    values: pd.Series, name: str, notation: Notation = _NO_CONTEXT, remedy: str = ""
) -> np.ndarray:
    """Return an outcome or a prediction as float64, with NaN where it is missing.

    `remedy` is the advice for a word that is no number.
    """
    if values.dtype.kind in "biuf":
        return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))
    if values.dtype.kind in "Mm":
        raise InputError(f"Column {name!r} holds dates or durations. Convert them to numbers.")
    values = unwrapped(values)
    spelled, text = _read_cells(values, name, notation)
    if len(spelled.word_positions):
        if (lists := _parsed_lists(values, spelled)) is not None:
            return to_numbers(lists, name, notation)
        spelled = number_text.read_verdicts(text, spelled)
        if not remedy and np.isin(np.nan_to_num(spelled.numbers), (0, 1)).all():
            remedy = (
                f"If these are classes, name the one that counts as 1 with {option('positive')}."
            )
    _refuse_words(values, name, spelled.word_positions, remedy)
    return _trusted_numbers(spelled, values, name)


def to_feature(values: pd.Series, name: str, notation: Notation = _NO_CONTEXT) -> pd.Series:
    """Return a feature or covariate as float64 if it holds numbers, and otherwise as text.

    Categories, and vectors such as embeddings, stay as they are.
    """
    if isinstance(values.dtype, pd.CategoricalDtype) or holds_vectors(values):
        return values
    values = unwrapped(values)
    if (numbers := as_days(values)) is None:
        spelled, text = _read_cells(values, name, notation)
        if text is not None and _only_resemble_numbers(text):
            return _to_text(values)
        if len(spelled.word_positions):
            _refuse_words(values, name, _strays_among_numbers(text, spelled))
            return _to_text(values)
        numbers = _trusted_numbers(spelled, values, name)
    return pd.Series(numbers, index=values.index, name=values.name, copy=False)


def has_words(values: pd.Series, name: str) -> bool:
    """Tell whether any cell is neither a number nor missing."""
    spelled, _ = _read_cells(unwrapped(values), name, _NO_CONTEXT)
    return len(spelled.word_positions) > 0


def without(
    values: pd.Series, missing: Sequence[object], notation: Notation = _NO_CONTEXT
) -> pd.Series:
    """Return a column with a blank for each of the values that a user says are `missing`.

    A word matches in any case, and a number in any spelling, as −99 does `-99.0`.
    """
    if not missing or holds_vectors(values):
        return values
    words = pd.Series([spell(each).strip().lower() for each in missing])
    codes = pd.to_numeric(words, errors="coerce").dropna().tolist()
    is_missing = np.zeros(len(values), dtype=bool)
    if values.dtype.kind in "iuf":
        for code in codes:
            is_missing |= (values == code).to_numpy(bool, na_value=False)
    else:
        text = as_text(unwrapped(values))
        is_missing |= np.asarray(
            pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(text)), pa.array(words))
        )
        if codes:
            is_missing |= np.isin(number_text.read_numbers(text, notation).numbers, codes)
    return values.mask(is_missing) if is_missing.any() else values


def holds_vectors(values: pd.Series) -> bool:
    """Return whether the first cell with a value is a list of several floating-point numbers."""
    if values.dtype.kind != "O" or isinstance(values.dtype, pd.StringDtype):
        return False
    first = next(iter(values.dropna().head(1)), None)
    is_list = isinstance(first, list | tuple | np.ndarray) and len(first) > 1
    return is_list and pd.api.types.infer_dtype(first) in ("floating", "mixed-integer-float")


def vector_columns(values: pd.Series, name: str) -> list[pd.Series]:
    """Return a column of vectors as the columns `name[0]`, `name[1]` and so on."""
    present = np.flatnonzero(values.notna())
    vectors = values.to_numpy(object)[present]
    matrix = np.full((len(vectors[0]), len(values)), np.nan)
    for position, vector in zip(present.tolist(), vectors, strict=True):
        try:
            matrix[:, position] = np.reshape(vector, len(matrix))
        except (TypeError, ValueError):
            raise InputError(
                f"{describe_cell(values, name, position)}, which is not a vector of "
                f"{len(matrix):,} numbers, as the first is. Correct it, or leave the cell blank."
            ) from None
    return [
        pd.Series(entries, values.index, name=f"{name}[{place}]", copy=False)
        for place, entries in enumerate(matrix)
    ]


def to_groups(values: pd.Series, name: str) -> pd.Series:
    """Return groups as text, or as Int64 if all are integers. Categories keep their order."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        places, levels = pd.factorize(to_groups(pd.Series(values.cat.categories), name))
        # The extra entry serves the code −1 of a missing value.
        groups = pd.Categorical.from_codes(np.append(places, -1)[values.cat.codes], levels)
        return pd.Series(groups, index=values.index, name=values.name)
    try:
        codes, distinct = pd.factorize(unwrapped(values))
    except (TypeError, pa.ArrowException):
        raise InputError(
            f"Column {name!r} holds lists or other nested values. Give each cell one plain value."
        ) from None
    groups = _to_text(pd.Series(distinct))
    present = groups.dropna()
    # pandas writes 1.0 and 2.0 for a column of integers that has a gap.
    if any(present.str.fullmatch(rf"(?:{_INTEGER}){end}").all() for end in ("", r"\.0")):
        integers = pa.array(groups.str.removesuffix(".0")).cast(pa.int64())
        groups = integers.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    groups = groups.array.take(codes, allow_fill=True)
    return pd.Series(groups, index=values.index, name=values.name, copy=False)


def to_identifiers(values: pd.Series) -> pd.Series:
    """Return the names of rows as text. 7, 7.0 and "7" are one identifier, and 007 is another."""
    text = pc.replace_substring_regex(as_text(values), r"^\s*(0|-?[1-9]\d*)\.0+\s*$", r"\1")
    return _normalised(text).set_axis(values.index)


def without_missing_words(outcome: pd.Series, predictions: Sequence[pd.Series]) -> pd.Series:
    """Return a categorical outcome with a blank for each word that means no label, as NA does.

    A word that is also predicted is a category. Among words rather than numbers, so is None, as
    beside Mild and Severe, and so is any word if there is no prediction.
    """
    words = {word: word.strip().lower() for word in _words_in(outcome)}
    predicted = {word.strip().lower() for column in predictions for word in _words_in(column)}
    others = set(words.values()).difference(MISSING_WORDS)
    are_codes = all(re.fullmatch(r"[-+\d.,]+", word) for word in others)
    missing = set(MISSING_WORDS if are_codes else NO_ANSWER_WORDS if predictions else ())
    marks = [word for word in words if words[word] in missing - predicted - {""}]
    return to_groups(outcome.mask(outcome.isin(marks)), str(outcome.name)) if marks else outcome


def _words_in(values: pd.Series) -> set[str]:
    cells = values if values.dtype == object else values.unique()
    return {cell for cell in cells if isinstance(cell, str)}


def _parsed_lists(values: pd.Series, spelled: Spelled) -> pd.Series | None:
    """Return a column with its words parsed, if they are lists as JSON or Python writes them."""
    words = values.iloc[spelled.word_positions].astype(str)
    if words.str.startswith("[").all():
        with suppress(ValueError, RecursionError):
            lists = {word: json.loads(word.replace("'", '"')) for word in words.unique()}
            return values.astype(object).map(lambda cell: lists.get(cell, cell))
    return None


def _read_cells(values: pd.Series, name: str, notation: Notation) -> tuple[Spelled, Any]:
    """Return the numbers that a column holds or spells, and its text if it has any."""
    typed, text = split_cells(values, name)
    if text is None:
        return Spelled(typed), None
    spelled = number_text.read_numbers(text, notation)
    if len(typed):
        spelled = spelled._replace(numbers=np.fmax(typed, spelled.numbers))
    return spelled, text


def _trusted_numbers(spelled: Spelled, values: pd.Series, name: str) -> np.ndarray:
    if spelled.doubt:
        position, reason = spelled.doubt
        raise InputError(f"{describe_cell(values, name, position)}, {reason}")
    return spelled.numbers


def _refuse_words(values: pd.Series, name: str, positions: np.ndarray, remedy: str = "") -> None:
    if len(positions):
        raise InputError(
            f"{describe_cell(values, name, positions[0])}, which is not a number"
            f"{first_of(len(positions), 'such cells')}. {remedy or 'Correct it.'} "
            f"If it means that the value is missing, name it with {option('missing')}."
        )


def _only_resemble_numbers(text: pa.ChunkedArray) -> bool:
    """Tell whether cells are codes such as 007, or have None as a third answer to yes or no."""
    has_codes = bool(matches(text.filter(pc.starts_with(text, "0")), r"^0\d+\s*$").any())
    return has_codes or all(matches(text, rf"(?i)^\s*({w})\s*$").any() for w in ("none", "yes|no"))


def _strays_among_numbers(text: pa.ChunkedArray, spelled: Spelled) -> np.ndarray:
    """Return the positions of words that are mistakes, or none if the words are categories."""
    words = spelled.word_positions
    is_number = ~np.isnan(spelled.numbers)
    # Yes, no and a rare maybe are three categories.
    numbers = spelled.numbers[is_number & ~matches(text, r"^\D+$")]
    if len(numbers) <= len(words):
        return words[:0]

    levels, text = pd.unique(numbers), text.take(words)
    if len(levels) > _MOST_LEVELS:
        are_mistakes = len(words) <= 0.05 * len(numbers) or len(pc.unique(text)) <= 3
    else:
        words = words[~matches(text, _RANGE_OF_NUMBERS)]
        has_fractions = bool((levels != np.round(levels)).any())
        most = 0.05 * len(numbers) if has_fractions else min(3, 0.02 * len(numbers))
        are_mistakes = len(words) <= max(1, most)
    return words if are_mistakes else words[:0]


def _to_text(values: pd.Series) -> pd.Series:
    distinct, codes = number_text.distinct_cells(as_text(values))
    groups = _normalised(distinct).array.take(codes)
    return pd.Series(groups, index=values.index, name=values.name, copy=False)


def _normalised(text: pa.Array) -> pd.Series:
    """Return text without outer spaces, with one spelling for each accent and blanks missing.

    The apostrophe that `choose` puts before a formula is no part of the text.
    """
    text = pc.replace_substring_regex(text, r"^'+([-=+@\t\r])", r"\1")
    groups = pd.Series(pc.utf8_trim_whitespace(text), dtype=TEXT)
    is_accented = matches(text, r"[^\x00-\x7f]")
    groups[is_accented] = groups[is_accented].astype(object).str.normalize("NFC")
    return groups.mask(groups == "")
