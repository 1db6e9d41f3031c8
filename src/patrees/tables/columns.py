"""The three roles of a column: numbers, labels and features."""

import json
import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from patrees.core.errors import InputError
from patrees.tables.cells import TEXT, Cells, as_days, as_text, split_cells, unwrapped
from patrees.tables.names import describe_cell
from patrees.tables.number_text import (
    MISSING_WORDS,
    WORDS_FOR_NOTHING,
    Notation,
    Spelled,
    distinct_cells,
    matches,
    read_numbers,
    read_verdicts,
)

_NO_CONTEXT = Notation()
_INTEGER = r"0|-?[1-9]\d{0,17}"
_CODE_WITH_LEADING_ZERO = r"^\s*0\d+\s*$"
_RANGE_OF_NUMBERS = r"^\s*([<>≤≥]=? ?[\d.]+|[\d.]+ ?(\+|[-–] ?[\d.]+|(or|and|to) .*))\s*$"
# A column with more distinct numbers than this holds measurements, not categories.
_MOST_LEVELS = 20


def to_numbers(values: pd.Series, name: str, notation: Notation = _NO_CONTEXT) -> np.ndarray:
    """An outcome or a prediction as float64, with NaN where it is missing."""
    if values.dtype.kind in "Mm":
        raise InputError(f"Column {name!r} holds dates or durations. Convert them to numbers.")
    values = unwrapped(values)
    cells = split_cells(values, name)
    spelled = _read_cells(cells, notation)
    if len(spelled.word_positions) and (lists := _parsed_lists(values, spelled)) is not None:
        return to_numbers(lists, name, notation)
    if len(spelled.word_positions):
        spelled = read_verdicts(cells.text, spelled)
    if len(spelled.word_positions):
        raise _stray_word(values, name, spelled.word_positions)
    return _trusted_numbers(spelled, values, name)


def to_feature(values: pd.Series, name: str, notation: Notation = _NO_CONTEXT) -> pd.Series:
    """A feature or covariate as float64 if it holds numbers, and otherwise as categories."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values
    values = unwrapped(values)
    numbers = as_days(values)
    if numbers is None:
        cells = split_cells(values, name)
        if cells.text is not None and (_holds_codes(cells.text) or _answers_none(cells.text)):
            return _to_text(values)
        spelled = _read_cells(cells, notation)
        if len(spelled.word_positions):
            strays = _strays_among_numbers(values, spelled, cells)
            if len(strays):
                raise _stray_word(values, name, strays)
            return _to_text(values)
        numbers = _trusted_numbers(spelled, values, name)
    return pd.Series(numbers, index=values.index, name=values.name, copy=False)


def to_labels(values: pd.Series, name: str) -> pd.Series:
    """A group column as its text, or as Int64 if every label is an integer. Categories keep
    their order."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        places, levels = pd.factorize(to_labels(pd.Series(values.cat.categories), name))
        # The extra entry serves the code −1 of a missing value.
        groups = pd.Categorical.from_codes(np.append(places, -1)[values.cat.codes], levels)
        return pd.Series(groups, index=values.index, name=values.name)
    try:
        codes, distinct = pd.factorize(unwrapped(values))
    except (TypeError, pa.ArrowException):
        raise InputError(
            f"Column {name!r} holds lists or other nested values. Give each cell one plain value."
        ) from None
    labels = _to_text(pd.Series(distinct))
    present = labels.dropna()
    # pandas writes 1.0 and 2.0 for a column of integers that has a gap.
    if any(present.str.fullmatch(rf"(?:{_INTEGER}){end}").all() for end in ("", r"\.0")):
        integers = pa.array(labels.str.removesuffix(".0")).cast(pa.int64())
        labels = integers.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    return pd.Series(
        labels.array.take(codes, allow_fill=True), index=values.index, name=values.name, copy=False
    )


def missing_marks(levels: Collection[object], predicted: Collection[object]) -> list[str]:
    """Return those of an outcome's categories that stand for a row without a label, as NA does.

    A word that is also `predicted` is a category. Among words rather than numbers, so is one that
    there is no prediction to test, and so is None, as beside Mild and Severe.
    """
    words = [level for level in levels if isinstance(level, str)]
    marks = [word for word in words if word.lower() in MISSING_WORDS and word not in predicted]
    if all(re.fullmatch(r"[-+\d.,]+", word) for word in words if word not in marks):
        return marks
    return [mark for mark in marks if predicted and mark.lower() not in WORDS_FOR_NOTHING]


def _parsed_lists(values: pd.Series, spelled: Spelled) -> pd.Series | None:
    """Return a column with its words parsed, if they are lists as JSON or Python writes them."""
    words = values.iloc[spelled.word_positions].astype(str)
    if words.str.startswith("[").all():
        with suppress(ValueError, RecursionError):
            lists = {word: json.loads(word.replace("'", '"')) for word in words.unique()}
            return values.astype(object).map(lambda cell: lists.get(cell, cell))
    return None


def _read_cells(cells: Cells, notation: Notation) -> Spelled:
    if cells.text is None:
        return Spelled(np.asarray(cells.numbers))
    spelled = read_numbers(cells.text, notation)
    if cells.numbers is None:
        return spelled
    numbers = np.where(np.isnan(cells.numbers), spelled.numbers, cells.numbers)
    return Spelled(numbers, spelled.word_positions, spelled.doubt)


def _trusted_numbers(spelled: Spelled, values: pd.Series, name: str) -> np.ndarray:
    if spelled.doubt:
        position, reason = spelled.doubt
        raise InputError(f"{describe_cell(values, name, position)}, {reason}")
    return spelled.numbers


def _stray_word(values: pd.Series, name: str, positions: np.ndarray) -> InputError:
    more = f" (the first of {len(positions):,} such cells)" if len(positions) > 1 else ""
    return InputError(
        f"{describe_cell(values, name, positions[0])}, which is not a number{more}. "
        "Correct it, or leave the cell blank if the value is missing."
    )


def _holds_codes(text: pa.ChunkedArray) -> bool:
    return bool(matches(text.filter(pc.starts_with(text, "0")), _CODE_WITH_LEADING_ZERO).any())


def _answers_none(text: pa.ChunkedArray) -> bool:
    """Beside Yes and No, None is a third answer and not a missing one."""
    return all(matches(text, rf"(?i)^\s*({words})\s*$").any() for words in ("none", "yes|no"))


def _strays_among_numbers(values: pd.Series, spelled: Spelled, cells: Cells) -> np.ndarray:
    """The positions of words that are mistakes; none if the words are real categories."""
    words = spelled.word_positions
    is_number = ~np.isnan(spelled.numbers)
    if cells.text is not None and is_number.sum() > len(words):
        # Yes, no and a rare maybe are three categories.
        is_number &= ~matches(cells.text, r"^\D+$")
    numbers = spelled.numbers[is_number]
    if len(numbers) <= len(words):
        return words[:0]

    levels = pd.unique(numbers)
    text = as_text(values.iloc[words])
    if len(levels) > _MOST_LEVELS:
        are_mistakes = len(words) <= 0.05 * len(numbers) or len(pc.unique(text)) <= 3
    else:
        words = words[~matches(text, _RANGE_OF_NUMBERS)]
        has_fractions = bool((levels != np.round(levels)).any())
        most = 0.05 * len(numbers) if has_fractions else min(3, 0.02 * len(numbers))
        are_mistakes = len(words) <= max(1, most)
    return words if are_mistakes else words[:0]


def _to_text(values: pd.Series) -> pd.Series:
    distinct, codes = distinct_cells(as_text(values))
    labels = pd.Series(pc.utf8_trim_whitespace(distinct), dtype=TEXT)
    is_ascii = np.asarray(pc.string_is_ascii(distinct), dtype=bool)
    labels[~is_ascii] = labels[~is_ascii].astype(object).str.normalize("NFC")
    labels = labels.mask(labels == "")
    return pd.Series(labels.array.take(codes), index=values.index, name=values.name, copy=False)
