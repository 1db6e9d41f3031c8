"""Text that spells numbers: missing values, yes and no, signs, units and decimal marks."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from patrees.tables.names import option

# A dash is absent on purpose: accounting formats write zero that way.
MISSING_WORDS = (
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "nil"),
    *("missing", "\\n", ".", "?"),
)
# Among other words, None and nil are an answer rather than the lack of one.
NO_ANSWER_WORDS = frozenset(MISSING_WORDS) - {"none", "nil"}
TRUE_WORDS = ("true", "yes")
FALSE_WORDS = ("false", "no")
# Words for 1 and 0 in an outcome or a prediction. In a feature they are categories.
VERDICTS = (("pass", "fail"), ("passed", "failed"), ("correct", "incorrect"), ("c", "i"))

_USUAL_MISSING = pa.array(["", "NA", "N/A", "null", "NULL", "None", "#N/A"])
_NO_TEXT = pa.scalar(None, pa.string())
_UNIT = r"[%$€£¥₹₩₽¢]"
_THOUSANDS_AND_CENTS = r"\d[.,' ]\d{3}[.,]\d\d[)-]?$"
_OPEN_TO_BOTH = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
# A number by its decimal mark, with its digits grouped by thousands or as in India: 12,34,567.
_NUMBER = {
    decimal: rf"^[+-]?(((\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+"
    rf"|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}})([{decimal}]\d*)?|[{decimal}]\d+)"
    r"([eE][+-]?\d+)?|inf|infinity)$"
    for decimal, group in ((".", ","), (",", "."))
}


class Notation(NamedTuple):
    """What is known about the decimal mark, for a column that does not show it by itself."""

    chosen: str | None = None
    seen_elsewhere: str | None = None
    point_is_usual: bool = True


class Spelled(NamedTuple):
    """The numbers that a column of text spells, with NaN for missing values and for words."""

    numbers: np.ndarray
    word_positions: np.ndarray = np.empty(0, dtype=np.intp)
    # The position of a number that cannot be trusted, and the rest of a sentence that says why.
    doubt: tuple[int, str] | None = None


def notation_of(cells: Iterable[str], separator: str | None = None) -> Notation:
    """Judge a table's decimal mark from those of its cells that can be read in one way only."""
    marks = set()
    for cell in set(cells):
        bare = re.sub(_UNIT, "", cell).strip("() ") if len(cell) < 40 else ""
        fitting = [decimal for decimal, pattern in _NUMBER.items() if re.match(pattern, bare)]
        marks.update(fitting if len(fitting) == 1 else [])
    # Between commas, a quoted 1,2 is as likely a list as a number: too weak to speak for others.
    seen = min(marks) if len(marks) == 1 and separator not in marks else None
    return Notation(seen_elsewhere=seen, point_is_usual=separator != ";" and marks != {","})


def matches(text: pa.ChunkedArray, pattern: str) -> np.ndarray:
    """Mark the cells that match a regular expression. A missing cell does not."""
    return np.asarray(pc.fill_null(pc.match_substring_regex(text, pattern), False), dtype=bool)


def read_numbers(text: pa.ChunkedArray, notation: Notation) -> Spelled:
    """Read a column of text as numbers, with one decimal mark throughout."""
    if (plain := _read_plain(text)) is not None:
        return Spelled(plain)
    # The general rules cost many passes, so each distinct cell goes through them once.
    distinct, codes = distinct_cells(text)
    spelled = _read_general(distinct, notation)
    is_word = np.isin(np.arange(len(distinct)), spelled.word_positions)
    doubt = spelled.doubt and (int(np.argmax(codes == spelled.doubt[0])), spelled.doubt[1])
    return Spelled(spelled.numbers[codes], np.flatnonzero(is_word[codes]), doubt)


def read_verdicts(text: pa.ChunkedArray, spelled: Spelled) -> Spelled:
    """Read one pair of words such as pass and fail as 1 and 0, unless they stand among scores."""
    others = spelled.numbers[~np.isnan(spelled.numbers)]
    if not np.isin(others, (0, 1)).all():
        return spelled
    distinct, codes = distinct_cells(text.take(spelled.word_positions))
    words = _tidy(distinct).to_numpy(zero_copy_only=False)
    # Among numbers, a single letter is more likely a slip.
    pairs = [pair for pair in VERDICTS if len(pair[0]) > 1 or len(others) == 0]
    pair = max(pairs, key=lambda pair: np.isin(words, pair)[codes].sum())
    is_verdict = np.isin(words, pair)[codes]
    numbers = spelled.numbers.copy()
    numbers[spelled.word_positions[is_verdict]] = (words == pair[0])[codes][is_verdict]
    return Spelled(numbers, spelled.word_positions[~is_verdict], spelled.doubt)


def distinct_cells(text: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """Return the distinct cells in order of appearance, and each row's position among them."""
    if not len(text):  # pyarrow 18 cannot join the chunks of an empty dictionary
        return pa.array([], pa.large_string()), np.zeros(0, np.int32)
    encoded = pc.dictionary_encode(pc.fill_null(text, "")).combine_chunks()
    return encoded.dictionary.cast(pa.large_string()), encoded.indices.to_numpy()


def _read_plain(text: pa.ChunkedArray) -> np.ndarray | None:
    """Read bare numbers with an evident decimal mark quickly, and return None for all else."""
    if pc.any(is_missing := pc.is_in(text, _USUAL_MISSING)).as_py():
        text = pc.if_else(is_missing, _NO_TEXT, text)
    if matches(text[:1000], ",").any() and not pc.any(pc.match_substring(text, ".")).as_py():
        text = pc.replace_substring(text, ",", ".")
    with suppress(pa.ArrowInvalid):
        # A cast is slow to fail on a long column, so the first rows go ahead.
        pc.cast(text[:1000], pa.float64())
        return pc.cast(text, pa.float64()).to_numpy() if _point_is_evident(text) else None
    return None


def _point_is_evident(text: pa.ChunkedArray) -> bool:
    for part in (text[:1000], text):
        marked = part.filter(pc.match_substring(part, "."))
        if not matches(marked, _OPEN_TO_BOTH).all():
            return True
    return len(marked) == 0


def _read_general(text: pa.Array, notation: Notation) -> Spelled:
    text = _tidy(text)
    is_missing = np.asarray(pc.is_in(text, pa.array(MISSING_WORDS)))
    for words, digit in ((TRUE_WORDS, "1"), (FALSE_WORDS, "0")):
        text = pc.if_else(pc.is_in(text, pa.array(words)), digit, text)
    text, units = _split_units(text)
    # Only in accounts do (3) and 3- stand for −3.
    if not np.isin(units, ("", "%")).all() or matches(text, _THOUSANDS_AND_CENTS).any():
        text = pc.replace_substring_regex(text, r"^\(([\d.,' ]+)\)$|^([\d.,' ]+)-$", r"-\1\2")

    fits = {decimal: matches(text, pattern) for decimal, pattern in _NUMBER.items()}
    decimal, doubt = _choose_decimal(text, fits, notation)
    is_number = fits[decimal]
    group_marks = "[, ']" if decimal == "." else "[. ']"
    digits = pc.replace_substring_regex(text.filter(is_number), group_marks, "")
    digits = pc.replace_substring(digits, ",", ".")
    # Moving the exponent gives the float nearest to 0.073 for 7.3%, which division does not.
    is_percent, has_exponent = units[is_number] == "%", matches(digits, "[ei]")
    shifted = pc.replace_substring_regex(digits, r"^(.+)$", r"\1e-2")
    digits = pc.if_else(is_percent & ~has_exponent, shifted, digits)
    numbers = np.full(len(text), np.nan)
    divisors = np.where(is_percent & has_exponent, 100, 1)
    numbers[is_number] = pc.cast(digits, pa.float64()).to_numpy() / divisors
    is_word = ~(is_missing | fits["."] | fits[","])
    return Spelled(numbers, np.flatnonzero(is_word), doubt or _mixed_units(units, numbers))


def _tidy(text: pa.Array) -> pa.Array:
    """Return cells in lower case, with plain digits, spaces, minus signs and apostrophes."""
    if not pc.all(pc.string_is_ascii(text)).as_py():
        # Only full-width forms are normalised: the same step would turn 10² into 102.
        is_full_width = matches(text, r"^[ -~\x{3000}\x{FF01}-\x{FF5E}]+$")
        text = pc.if_else(is_full_width, pc.utf8_normalize(text, "NFKC"), text)
        for typographic, plain in ((r"\p{Zs}", " "), ("[−–]", "-"), ("’", "'"), (r"\p{Cf}", "")):
            text = pc.replace_substring_regex(text, typographic, plain)
    return pc.utf8_lower(pc.utf8_trim_whitespace(text))


def _split_units(text: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Return each cell without its percent or currency sign, and that sign."""
    units = np.full(len(text), "", dtype="U1")
    before, after = rf"{_UNIT} ?[(+-]?[\d.,][\de.,' +-]*", rf"[\d.,][\de.,' +-]*\)? ?{_UNIT}"
    has_unit = matches(text, rf"^[+(-]?({before}|{after})\)?$")
    if has_unit.any():
        signs = pc.extract_regex(text.filter(has_unit), f"(?P<unit>{_UNIT})").field("unit")
        units[has_unit] = signs.to_numpy(zero_copy_only=False)
        text = pc.if_else(has_unit, pc.replace_substring_regex(text, f" ?{_UNIT} ?", ""), text)
    return text, units


def _mixed_units(units: np.ndarray, numbers: np.ndarray) -> tuple[int, str] | None:
    """Object to two currencies, or to percentages among other numbers. Zero needs no unit."""
    counted = ~np.isnan(numbers) & (numbers != 0)
    if not (units[counted] == "%").any():
        counted &= units != ""
    positions = np.flatnonzero(counted)
    differing = positions[units[positions] != units[positions[:1]]]
    if len(differing) == 0:
        return None
    return int(differing[0]), "whose unit differs from that of earlier values. Use one unit."


def _choose_decimal(
    text: pa.Array, fits: dict[str, np.ndarray], notation: Notation
) -> tuple[str, tuple[int, str] | None]:
    only = {".": fits["."] & ~fits[","], ",": fits[","] & ~fits["."]}
    shown = [decimal for decimal in only if only[decimal].any()]
    if len(shown) == 2:
        rarer, commoner = sorted(shown, key=lambda decimal: only[decimal].sum())
        reason = "but the column mixes decimal points and decimal commas. Use one of them."
        return commoner, (int(only[rarer].argmax()), reason)
    if shown:
        return shown[0], None
    is_open = matches(text, _OPEN_TO_BOTH)
    if notation.chosen or not is_open.any():
        return notation.chosen or ".", None

    has_comma = matches(text, ",")
    only_points = not (is_open & has_comma).any()
    decimal = notation.seen_elsewhere or ("." if only_points and notation.point_is_usual else None)
    if decimal is None or _looks_grouped(text, is_open & (has_comma == (decimal == ","))):
        reason = (
            "which is ambiguous: the mark may separate decimals or thousands. "
            f"Set {option('decimal')} to '.' or ','."
        )
        return ".", (int(is_open.argmax()), reason)
    return decimal, None


def _looks_grouped(text: pa.Array, is_marked: np.ndarray) -> bool:
    """Tell whether marks sit as in 950, 1.234 and 12.500, as no format for decimals has them."""
    if not is_marked.any() or not matches(text, r"^[+-]?[1-9]\d{1,2}$").any():
        return False
    return bool(is_marked.sum() >= 30 or (is_marked & matches(text, "0$")).any())
