"""How a study's figure divides its page."""

from collections.abc import Mapping, Sequence
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from patrees.results.drawing.page import Page, points

_NARROWEST_PANEL = 2.0


def title_of(title: str, spec: Mapping[str, Any]) -> str:
    """Return a figure's title, which is empty if the config leaves titles to a paper's captions."""
    return "" if spec.get("figure_titles") is False else title


def panels(page: Page, x_label: str, columns: int, rows: int = 1) -> list[Axes]:
    """Panels against n, in reading order. They stack where `columns` would be too narrow."""
    if not _has_room_for(page, columns):
        columns, rows = 1, rows * columns
    page.plot_width = max(page.width / columns - 0.7 * page.scale, 0.8)
    page.plot_height = max(0.52 * page.plot_width, 1.75 * page.scale)
    if columns == 1:
        page.plot_height = 1.35 * page.scale
    page.grow(rows * page.plot_height + (0.45 * rows + 0.17) * page.scale)
    grid = page.figure.subplots(rows, columns, squeeze=False)
    for axes in grid[-1]:
        axes.set_xlabel(page.wrap(x_label, page.plot_width, "axes.labelsize"))
    return list(grid.flat)


def panels_in_rows(page: Page, x_label: str, columns: int, count: int) -> list[Axes]:
    """So many panels, of which the last row may be short."""
    if not _has_room_for(page, columns):
        return panels(page, x_label, 1, count)
    grid = panels(page, x_label, columns, -(-count // columns))
    for axes in grid[count - columns : count]:
        axes.set_xlabel(grid[-1].get_xlabel())
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def bands(page: Page, heights: Sequence[float], titles: Sequence[str]) -> list[SubFigure]:
    """Lettered parts of the given heights, one above another, each for panels of its own."""
    texts = [
        page.wrap(f"({letter}) {title}", page.width - 0.15, "axes.titlesize", 9)
        for letter, title in zip(ascii_lowercase, titles, strict=False)
    ]
    line = 1.2 * points("axes.titlesize") / 72
    whole = [h + line * len(text.splitlines()) for h, text in zip(heights, texts, strict=True)]
    page.grow(sum(whole))
    bands = list(page.figure.subfigures(len(whole), squeeze=False, height_ratios=whole).flat)
    for band, text in zip(bands, texts, strict=True):
        band.suptitle(text, x=0.01, ha="left", size=points("axes.titlesize"))
    return bands


def _has_room_for(page: Page, columns: int) -> bool:
    return bool(page.width / columns >= _NARROWEST_PANEL * page.scale)
