"""A table of text, written as LaTeX, Markdown or HTML. Nothing in its text is obeyed."""

import re
from collections.abc import Callable
from html import escape
from typing import NamedTuple

from patrees.core.errors import printable

_ROWS_ON_A_PAGE = 40
_CHARACTERS_ON_A_LINE = 66
_SHRINK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After a row's end, [ and * would be its options.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"`": r"\textasciigrave{}", '"': r"\texttt{\char34}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "“": "``", "”": "''"}
    | {"±": r"$\pm$", "×": r"$\times$", "÷": r"$\div$", "σ": r"$\sigma$", "†": r"$^\dagger$"}
    | {"≥": r"$\geq$", "≤": r"$\leq$", "−": "$-$", "–": r"\textendash{}", "∞": r"$\infty$"}
)
_MARKDOWN = str.maketrans({character: f"\\{character}" for character in "\\`*_[]<>|&~$#@"})


class TextTable(NamedTuple):
    """`names` are the columns of words, at the left, and `numbers` the others."""

    caption: str
    names: dict[str, list[str]]
    numbers: dict[str, list[str]]

    def rows(self, escaped: Callable[[str], str]) -> list[list[str]]:
        """The headings, then the cells."""
        columns = [[name, *cells] for name, cells in (self.names | self.numbers).items()]
        return [list(map(escaped, row)) for row in zip(*columns, strict=True)]

    def sides(self, left: str, right: str) -> list[str]:
        """Each column's alignment, in the words of one format."""
        return [left for _ in self.names] + [right for _ in self.numbers]


def latex(table: TextTable, name: str = "") -> str:
    """Return the table with any label `tab:name`. A study's name is safe there as it is."""
    heading, *body = (" & ".join(row) + r" \\" for row in table.rows(_for_latex))
    columns = "".join(table.sides("l", "r"))
    caption = rf"\caption{{{_for_latex(table.caption)}}}"
    if name:
        caption += rf"\label{{tab:{name}}}"
    top = [r"\toprule", heading, r"\midrule"]
    if len(body) > _ROWS_ON_A_PAGE:
        lines = [
            r"% Needs \usepackage{booktabs,longtable}.",
            rf"{{\footnotesize\begin{{longtable}}{{{columns}}}",
            *(caption + r" \\", *top, r"\endfirsthead", *top, r"\endhead"),
            *(*body, r"\bottomrule", r"\end{longtable}}"),
        ]
        return "\n".join(lines) + "\n"
    lines = [rf"\begin{{tabular}}{{{columns}}}", *top, *body, r"\bottomrule", r"\end{tabular}"]
    packages, tabular = "booktabs", "\n".join(lines)
    widths = (max(map(len, column)) for column in zip(*table.rows(str), strict=True))
    if sum(widths) > _CHARACTERS_ON_A_LINE:
        packages, tabular = "booktabs,graphicx", f"{_SHRINK}\n{tabular}}}"
    lines = [rf"% Needs \usepackage{{{packages}}}.", r"\begin{table}", r"\centering\footnotesize"]
    return "\n".join([*lines, caption, tabular, r"\end{table}"]) + "\n"


def markdown(table: TextTable) -> str:
    heading, *body = table.rows(_for_markdown)
    rows = (f"| {' | '.join(row)} |" for row in (heading, table.sides(":--", "--:"), *body))
    caption = f"Table: {_for_markdown(table.caption)}"
    return "\n".join([caption, "", *rows]) + "\n"


def html(table: TextTable) -> str:
    """The classes keep a notebook from reading a name's dollar signs as mathematics."""
    sides = table.sides("left", "right")

    def row(cells: list[str], tag: str) -> str:
        pairs = zip(sides, cells, strict=True)
        return "".join(f'<{tag} style="text-align: {s}">{cell}</{tag}>' for s, cell in pairs)

    heading, *body = table.rows(_for_html)
    lines = [
        '<table class="tex2jax_ignore mathjax_ignore">',
        f"<caption>{_for_html(table.caption)}</caption>",
        f"<thead><tr>{row(heading, 'th')}</tr></thead>",
        *("<tbody>", *(f"<tr>{row(cells, 'td')}</tr>" for cells in body), "</tbody></table>"),
    ]
    return "\n".join(lines)


def _for_latex(text: str) -> str:
    # TeX would join two hyphens into a dash.
    return re.sub("-(?=-)", "-{}", printable(text).translate(_LATEX))


def _for_html(text: str) -> str:
    return escape(printable(text))


def _for_markdown(text: str) -> str:
    return printable(text).translate(_MARKDOWN)
