"""Random tables, written in each dialect, come back with every row and cell."""

import csv
import io

import numpy as np
import pytest

from patrees.tables import delimited
from patrees.tables.reader import read_table

# Each of these has been taken for a header, a comment, a rule, a summary or a number.
WORDS = ["correct", "incorrect", "g", "y", "Total", "average", "SD", "SE", "Max", "N", "#1", "---"]
WORDS += [
    "NA",
    "007",
    "3-",
    "(3)",
    "=1+1",
    "Can you help me?",
    "JOSÉ’S",
    "Fuß…",
    "C:\\data",
    "it's",
]
MARKS = ["a, b", "a;b", "a|b", "a\tb", '5" nail', '"so" it is', 'he said "no"', "two\nlines"]


def standard(rows, separator, end, **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return text.getvalue()


def by_cell(spell, gap=""):
    def write(rows, separator, end):
        return "".join((separator + gap).join(map(spell, row)) + end for row in rows)

    return write


def without_trailing_blanks(rows, separator, end):
    header, *body = rows
    return standard([[*header, "Approve", "Reject"], *body], separator, end, quoting=csv.QUOTE_ALL)


# How each dialect is written, its separators, and the awkward cells that it can hold.
DIALECTS = {
    "standard": (standard, ",;\t| ", MARKS),
    "all quoted": (lambda *given: standard(*given, quoting=csv.QUOTE_ALL), ",;\t| ", MARKS),
    "spaced": (by_cell(lambda cell: '"' + cell.replace('"', '""') + '"', " "), ",;", MARKS),
    "backslash": (
        by_cell(lambda cell: '"' + cell.replace("\\", "\\\\").replace('"', '\\"') + '"'),
        ",;\t",
        MARKS,
    ),
    "bare quotes": (by_cell(lambda cell: f'"{cell}"'), ",;\t", MARKS[:7]),
    "unquoted": (by_cell(str), "\t", [*MARKS[:3], *MARKS[4:7]]),
    "short rows": (without_trailing_blanks, ",;\t", MARKS),
    "closing separator": (
        lambda rows, *rest: standard([rows[0], *([*row, ""] for row in rows[1:])], *rest),
        ",;\t",
        MARKS,
    ),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_row_and_cell_comes_back(tmp_path, monkeypatch, dialect):
    write, separators, marks = DIALECTS[dialect]
    for seed in range(25):
        rng = np.random.default_rng(seed)
        size, mark = rng.integers(8, 60), rng.choice([".", ","])
        y = np.where(rng.random(size) < 0.5, rng.integers(1, 6, size), np.nan)
        f = rng.normal(0, 10, size).round(2)
        cells = {
            "y": ["" if np.isnan(each) else f"{each:.0f}" for each in y],
            "f": [f"{each:.2f}".replace(".", mark) for each in f],
            "g": rng.choice([*rng.choice(WORDS, 3), "café"], size).tolist(),
            # A quote shows how quotes are written, and an accent which encoding is used.
            "note": ['é "x" é', *rng.choice(WORDS + marks * 2, size - 1).tolist()],
        }
        names = rng.permutation(list(cells)).tolist()
        rows = [names, *map(list, zip(*map(cells.get, names), strict=True))]
        end = rng.choice(["\n", "\r\n"])
        text = write(rows, rng.choice(list(separators)), end)
        text = text.removesuffix(end) if rng.random() < 0.5 else text
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        (tmp_path / "table").write_bytes(text.encode(encoding))
        monkeypatch.setattr(delimited, "BLOCK_SIZE", rng.choice([300, 2**20]))

        found = read_table(tmp_path / "table", numbers=["y", "f"], groups=["g", "note"])
        np.testing.assert_array_equal(found[["y", "f"]], np.c_[y, f], err_msg=text)
        assert (list(found.g), list(found.note)) == (cells["g"], cells["note"]), text
        heights = [1 + note.count("\n") for note in cells["note"]]
        assert list(found.index) == list(2 + np.cumsum(heights) - heights), text
        assert not found.attrs, text
