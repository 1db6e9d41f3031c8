"""A result in the forms that people publish: Markdown, LaTeX, HTML and a plot."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from patrees.core.errors import InputError
from patrees.results import markup
from patrees.results.text import with_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


class Axis(NamedTuple):
    """What a plot needs to name a result's axis: its outcome, and any further columns."""

    outcome: str
    columns: dict[str, object]


class Publishable:
    """Every form has the summary's numbers and its warnings. Nothing in a name is obeyed."""

    title: str
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return with_warnings(self._summary(), self.warnings)

    def to_markdown(self) -> str:
        """Return a Markdown table, with a caption that holds any warnings.

        Examples
        --------
        >>> import patrees
        >>> print(patrees.mean([1, 2, 3, 4] * 10, None, method="classical").to_markdown())
        Table: Mean of y, by classical. ...
        <BLANKLINE>
        | estimate | 95% interval | labels only | labels | worth |
        ...
        """
        return markup.markdown(self._published())

    def to_latex(self) -> str:
        """Return a LaTeX table for the package `booktabs`, with any warnings in its caption."""
        return markup.latex(self._published())

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw each estimate with its interval, beside that of the labels alone.

        Parameters
        ----------
        path : optional
            A `.png`, `.pdf` or `.svg` file to save it to.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it by itself.
        """
        from patrees.results.drawing.intervals import interval_plot

        paths = [] if path is None else [Path(path)]
        if paths and paths[0].suffix.lower() not in PLOT_SUFFIXES:
            raise InputError(
                f"The plot's name must end in .png, .pdf or .svg, unlike {paths[0].name!r}."
            )
        table, axis = self._plotted()
        return interval_plot(table.assign(**axis.columns), self.title, axis.outcome, paths)

    def _repr_html_(self) -> str:
        return markup.html(self._published())

    def _caption(self, how: str, notes: list[str]) -> str:
        """Return all that a published table must say beside its numbers."""
        warned = (f"Warning: {message}" for message in self.warnings)
        return " ".join([f"{self.title}, {how}.", *notes, *warned])

    def _summary(self) -> str:
        raise NotImplementedError

    def _published(self) -> markup.TextTable:
        raise NotImplementedError

    def _plotted(self) -> tuple[pd.DataFrame, Axis]:
        raise NotImplementedError
