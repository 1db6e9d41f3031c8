"""What the first lines of a text table reveal: its separator and its header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress, islice

from patrees.tables import headers
from patrees.tables.headers import holds_numbers, is_comment, is_filler, is_number, is_word
from patrees.tables.names import count_found
from patrees.tables.source import TableFile

# In order of preference. The first stands for none, as in a table of one column. Commas also
# occur within the cells of the other kinds.
_SEPARATORS = "\x1f\t;|, "


class Dialect:
    """A file's first lines, split at one separator.

    Attributes
    ----------
    names, rows
        A name for each field of a row, and the first rows below the header.
    header_lines, titles
        The number of lines up to the end of the header, and those of them that precede it.
    quotes_cells
        Whether the header has quotes, or a cell has the separator, so that quotes are no strays.
    takes_comments
        Whether no row is one cell, so that a line such as `#tag` cannot be a row.
    writes_blanks
        Whether any row spells out a last cell that is empty.
    """

    def __init__(
        self, lines: list[str], wanted: Sequence[str], separator: str, escape: str | None
    ) -> None:
        reader = csv.reader(
            lines, delimiter=separator, skipinitialspace=separator != " ", escapechar=escape
        )
        rows, ends = [], [0]
        # A cell beyond the csv module's limit only ends the sample early.
        with suppress(csv.Error):
            for row in islice(reader, headers.SAMPLE_ROWS):
                rows.append([] if is_filler(row) or is_comment(row) else row)
                ends.append(reader.line_num)
        self.separator, self.names, self.rows = separator, [], []
        if not any(rows):
            return
        header = headers.find_header(rows, wanted)
        self.header_lines = ends[header + 1]
        self.titles = [
            at + 1 for at in range(ends[header]) if lines[at].strip(f' "\r\n{separator}')
        ]
        self.rows = list(filter(None, rows[header + 1 :]))
        names = headers.names_in(rows[header])
        # numpy.savetxt writes its header as a comment.
        names[0] = re.sub(r"^# (?=\s*\S+$)", "", names[0])
        if _has_row_names(names, self.rows):
            names = ["", *names]
        self.names, full = names, [row for row in self.rows if len(row) == len(names)]
        self.takes_comments = all(len(row) > 1 for row in self.rows)
        self.writes_blanks = not all(row[-1] for row in full)
        protects = any(separator in cell and "\n" not in cell for row in full for cell in row)
        self.quotes_cells = protects or '"' in lines[self.header_lines - 1]
        self._numeric = list(map(holds_numbers, zip(*full, strict=True)))

    def has_a_row_on_every_line(self, block: str) -> bool:
        """Tell whether lines make a table without their quotes too, with numbers under numbers."""
        lines = filter(str.strip, io.StringIO(block.replace('"', ""), newline=""))
        rows = (line.split(self.separator) for line in lines)
        return all(len(row) == len(self.names) > 1 and not self.is_shifted(row) for row in rows)

    def is_shifted(self, row: list[str]) -> bool:
        """Tell whether a row has a word in a column of numbers."""
        return any(map(is_word, compress(row, self._numeric)))

    def merit(self, wanted: Sequence[str]) -> tuple[int, float, float]:
        """Return the wanted names that are found, and the shares of even rows and of numbers."""
        widths = Counter(map(len, [self.names, *self.rows]))
        evenness = max(widths.values()) / widths.total()
        # Spaces also part the words of a name.
        if not self.names or (self.separator == " " and evenness <= 0.9):
            return -1, 0, 0
        cells = [cell for row in self.rows[:20] for cell in row]
        numbers = sum(map(is_number, cells)) / max(len(cells), 1)
        if len(self.names) == 1:
            evenness = widths[1] / widths.total() / 2
        return count_found(wanted, self.names), evenness, numbers


def detect_dialect(file: TableFile) -> Dialect:
    """Return the dialect that finds the most wanted names, and then gives the most even rows."""
    text, separators = file.first_lines, _SEPARATORS
    if declared := re.match(r'(?i)"?sep=([\t !#-~])"?[,;\t]*(?=[\r\n])', text):
        text, separators = text[declared.end() :], declared[1]
    if file.separator:
        separators = file.separator + separators if file.is_further else file.separator
    escapes = [None, "\\"] if re.search(r'\\["\t;|,]', text) else [None]
    lines = list(islice(io.StringIO(text, newline=""), 100 * headers.SAMPLE_ROWS))
    dialects = (Dialect(lines, file.wanted, mark, each) for mark in separators for each in escapes)
    best = max(dialects, key=lambda dialect: dialect.merit(file.wanted))
    if not best.names:
        raise file.error("is empty. It needs a header and rows of data.")
    return best


def _has_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """Tell whether each row starts with a name of its own that the header omits, as in R."""
    are_longer = all(len(row) == len(names) + 1 for row in rows)
    are_distinct = len({row[0] for row in rows}) == len(rows) > 1
    return are_longer and are_distinct and any(row[-1].strip() for row in rows)
