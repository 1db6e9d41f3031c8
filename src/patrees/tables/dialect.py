"""What the first lines of a text table reveal: its separator, header and decimal mark."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from patrees.tables.headers import (
    SAMPLE_ROWS,
    find_header,
    is_comment,
    is_filler,
    is_value,
    names_in,
)
from patrees.tables.names import count_found
from patrees.tables.number_text import Notation, decimal_marks_in

# In order of preference: commas also occur within the cells of the other kinds.
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Dialect:
    separator: str
    names: list[str]
    # The number of lines up to the end of the header, and of fields in each row below it.
    header_lines: int
    width: int
    notation: Notation
    quotes_names: bool
    # The first rows end with a separator that the header lacks.
    has_spare_field: bool


@dataclass(frozen=True)
class _Sample:
    """The first rows under one separator, and the line on which each ends."""

    separator: str
    rows: list[list[str]]
    last_lines: list[int]

    @property
    def widths(self) -> Counter[int]:
        widths = [len(row) for row in self.rows if row]
        # A header without a name for the row names agrees with its rows.
        if widths and widths[0] > 1 and set(widths[1:]) == {widths[0] + 1}:
            widths[0] += 1
        return Counter(widths)

    @property
    def share_of_values(self) -> float:
        cells = [cell for row in self.rows[:20] for cell in row]
        return sum(map(is_value, cells)) / max(len(cells), 1)

    def names_found(self, wanted: Sequence[str]) -> int:
        return max((count_found(wanted, row) for row in self.rows[:20]), default=0)

    @property
    def agreement(self) -> float:
        """The share of rows that split into the commonest number of fields, if that is several."""
        split = [count for width, count in self.widths.items() if width > 1]
        return max(split) / self.widths.total() if split else 0

    @property
    def has_header(self) -> bool:
        first = next((row for row in self.rows if len(row) > 1), None)
        is_on_top = first is next(filter(None, self.rows), None)
        return first is not None and (is_on_top or not all(map(is_value, filter(None, first))))


def detect_dialect(head: str, wanted: Sequence[str], separator: str | None) -> Dialect | None:
    """The dialect of a file that starts with `head`; None if no row has any content."""
    sample = _choose_sample(head, wanted, separator)
    if not any(sample.rows):
        return None
    header = find_header(sample.rows, wanted)
    names = names_in(sample.rows[header])
    # numpy.savetxt writes its header as a comment.
    names[0] = names[0].removeprefix("# ") if _is_bare_comment(names) else names[0]
    body = [row for row in sample.rows[header + 1 :] if row]
    if _has_row_names(names, body):
        names = ["", *names]
    width = _width_of_rows(names, body)
    header_line = io.StringIO(head, newline="").readlines()[sample.last_lines[header] - 1]
    return Dialect(
        separator=sample.separator,
        names=(names + [""] * width)[:width],
        header_lines=sample.last_lines[header],
        width=width,
        notation=_notation(sample.separator, body),
        quotes_names='"' in header_line,
        has_spare_field=width > len(names),
    )


def _is_bare_comment(names: list[str]) -> bool:
    return names[0].startswith("# ") and len(names[0].split()) == 2


def _has_row_names(names: list[str], body: list[list[str]]) -> bool:
    """Whether each row starts with a name of its own that the header omits, as R writes it."""
    return (
        all(len(row) == len(names) + 1 for row in body)
        and any(row[-1].strip() for row in body)
        and len({row[0] for row in body}) == len(body) > 1
    )


def _choose_sample(head: str, wanted: Sequence[str], chosen: str | None) -> _Sample:
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', head, re.IGNORECASE)
    if declared and declared[1].isascii() and declared[1] not in '"\r':
        return _split(head[declared.end() :], chosen or declared[1])
    if chosen:
        return _split(head, chosen)
    samples = [_split(head, separator) for separator in _SEPARATORS]
    best = max(
        (sample for sample in samples if sample.has_header),
        key=lambda sample: (sample.names_found(wanted), sample.agreement, sample.share_of_values),
        default=None,
    )
    spaced = _split(head, " ")
    is_better = best is None or spaced.names_found(wanted) > best.names_found(wanted)
    if is_better and spaced.has_header and spaced.agreement > 0.9:
        return spaced
    return best or _split(head, _NO_SEPARATOR)


def _split(head: str, separator: str) -> _Sample:
    plain = _split_with(head, separator, None)
    if '\\"' not in head and f"\\{separator}" not in head:
        return plain
    escaped = _split_with(head, separator, "\\")
    return max(plain, escaped, key=lambda sample: (sample.agreement, _rows_like_first(sample.rows)))


def _rows_like_first(rows: list[list[str]]) -> int:
    widths = [len(row) for row in rows if len(row) > 1]
    return widths.count(widths[0]) if widths else 0


def _split_with(head: str, separator: str, escape: str | None) -> _Sample:
    lines = io.StringIO(head, newline="")
    reader = csv.reader(
        lines, delimiter=separator, skipinitialspace=separator != " ", escapechar=escape
    )
    rows, last_lines = [], []
    # A cell beyond the csv module's limit only ends the sample early.
    with suppress(csv.Error):
        for row in reader:
            rows.append([] if is_filler(row) or is_comment(row) else row)
            last_lines.append(reader.line_num)
            if len(rows) == SAMPLE_ROWS:
                break
    return _Sample(separator, rows, last_lines)


def _width_of_rows(names: list[str], body: list[list[str]]) -> int:
    """The header's width, unless only the header or only the rows end with a separator."""
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(names)
    # If any row fills the extra field, its cells may have shifted.
    if any(cell.strip() for row in (names, *body) for cell in row[min(width, len(names)) :]):
        return len(names)
    return width


def _notation(separator: str, body: list[list[str]]) -> Notation:
    marks = decimal_marks_in({cell for row in body for cell in row})
    # Between commas, a quoted 1,2 is as likely a list as a number: too weak to speak for others.
    is_clear = len(marks) == 1 and separator not in marks
    return Notation(
        seen_elsewhere=min(marks) if is_clear else None,
        point_is_usual=separator != ";" and marks != {","},
    )
