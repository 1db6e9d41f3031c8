"""What the first lines of a text table reveal: its separator, header and decimal mark."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from patrees.tables.headers import SAMPLE_ROWS, find_header, is_comment, is_filler, is_value
from patrees.tables.names import count_found
from patrees.tables.number_text import Notation, notation_of

# In order of preference: commas also occur within the cells of the other kinds.
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"


class Dialect(NamedTuple):
    separator: str
    # One name for each field of a row.
    names: list[str]
    # The number of lines up to the end of the header.
    header_lines: int
    notation: Notation
    quotes_names: bool
    # The first rows end with a separator that the header lacks.
    has_spare_field: bool


class _Sample:
    """The first rows under one separator, and the line on which each ends."""

    def __init__(self, head: str, separator: str, escape: str | None) -> None:
        lines, skips_spaces = io.StringIO(head, newline=""), separator != " "
        reader = csv.reader(
            lines, delimiter=separator, skipinitialspace=skips_spaces, escapechar=escape
        )
        self.separator = separator
        self.rows: list[list[str]] = []
        self.last_lines: list[int] = []
        # A cell beyond the csv module's limit only ends the sample early.
        with suppress(csv.Error):
            for _, row in zip(range(SAMPLE_ROWS), reader, strict=False):
                self.rows.append([] if is_filler(row) or is_comment(row) else row)
                self.last_lines.append(reader.line_num)

    def agreement(self) -> float:
        """Return the share of rows with the commonest number of fields, if that is several."""
        widths = [len(row) for row in self.rows if row]
        # A header without a name for the row names agrees with its rows.
        if widths and widths[0] > 1 and set(widths[1:]) == {widths[0] + 1}:
            widths[0] += 1
        return max((widths.count(width) / len(widths) for width in {*widths} - {1}), default=0)

    def rows_like_first(self) -> int:
        widths = [len(row) for row in self.rows if len(row) > 1]
        return widths.count(widths[0]) if widths else 0

    def share_of_values(self) -> float:
        cells = [cell for row in self.rows[:20] for cell in row]
        return sum(map(is_value, cells)) / max(len(cells), 1)

    def names_found(self, wanted: Sequence[str]) -> int:
        return max((count_found(wanted, row) for row in self.rows[:20]), default=0)

    def has_header(self) -> bool:
        first = next((row for row in self.rows if len(row) > 1), None)
        is_on_top = first is next(filter(None, self.rows), None)
        return first is not None and (is_on_top or not all(map(is_value, filter(None, first))))


def detect_dialect(head: str, wanted: Sequence[str], separator: str | None) -> Dialect | None:
    """Return the dialect of a file that starts with `head`, or None if no row has any content."""
    sample = _choose_sample(head, wanted, separator)
    if not any(sample.rows):
        return None
    header, names = find_header(sample.rows, wanted)
    # numpy.savetxt writes its header as a comment.
    names[0] = re.sub(r"^# (?=\s*\S+$)", "", names[0])
    body = [row for row in sample.rows[header + 1 :] if row]
    if _has_row_names(names, body):
        names = ["", *names]
    width = _width_of_rows(names, body)
    header_line = io.StringIO(head, newline="").readlines()[sample.last_lines[header] - 1]
    return Dialect(
        separator=sample.separator,
        names=(names + [""] * width)[:width],
        header_lines=sample.last_lines[header],
        notation=notation_of((cell for row in body for cell in row), sample.separator),
        quotes_names='"' in header_line,
        has_spare_field=width > len(names),
    )


def _choose_sample(head: str, wanted: Sequence[str], chosen: str | None) -> _Sample:
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', head, re.IGNORECASE)
    if declared and declared[1].isascii() and declared[1] not in '"\r':
        return _split(head[declared.end() :], chosen or declared[1])
    if chosen:
        return _split(head, chosen)
    best = max(
        filter(_Sample.has_header, (_split(head, separator) for separator in _SEPARATORS)),
        key=lambda each: (each.names_found(wanted), each.agreement(), each.share_of_values()),
        default=None,
    )
    spaced = _split(head, " ")
    is_better = best is None or spaced.names_found(wanted) > best.names_found(wanted)
    if is_better and spaced.has_header() and spaced.agreement() > 0.9:
        return spaced
    return best or _split(head, _NO_SEPARATOR)


def _split(head: str, separator: str) -> _Sample:
    """Split the first rows, with the backslash as an escape if that makes them more alike."""
    escapes = [None, "\\"] if '\\"' in head or f"\\{separator}" in head else [None]
    samples = [_Sample(head, separator, escape) for escape in escapes]
    return max(samples, key=lambda sample: (sample.agreement(), sample.rows_like_first()))


def _has_row_names(names: list[str], body: list[list[str]]) -> bool:
    """Tell whether each row starts with a name of its own that the header omits, as in R."""
    are_longer = all(len(row) == len(names) + 1 for row in body)
    are_distinct = len({row[0] for row in body}) == len(body) > 1
    return are_longer and are_distinct and any(row[-1].strip() for row in body)


def _width_of_rows(names: list[str], body: list[list[str]]) -> int:
    """Return the header's width, unless only the header or only the rows end with a separator."""
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(names)
    # If any row fills the extra field, its cells may have shifted.
    if any(cell.strip() for row in (names, *body) for cell in row[min(width, len(names)) :]):
        return len(names)
    return width
