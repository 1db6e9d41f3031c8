"""A figure of a set width, whose panels stack and whose text wraps to fit it."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from patrees.core.errors import printable
from patrees.files import replacing
from patrees.results.drawing.fonts import Fonts, fallback_fonts
from patrees.results.drawing.style import FONT_POINTS, Style, styled

WIDTH_INCHES = 7.2
_SCREEN_DPI = 96
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class _ShownInNotebooks(Figure):
    """A notebook shows a plain `Figure` only once pyplot has been set up for it."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue(), {"width": round(_SCREEN_DPI * self.get_figwidth())}


class Page:
    """Lengths are in inches. The height grows with each thing that is added."""

    def __init__(self, title: str, width: float, fonts: Fonts) -> None:
        self._fonts = fonts
        self.figure = _ShownInNotebooks((width, 0.1), dpi=220, layout="constrained")
        self._renderer = FigureCanvasAgg(self.figure).get_renderer()
        self.width = width
        self._titled = 0
        # The room that text needs grows with a style's font.
        self.scale = max(points(name) for name in ("font.size", "axes.labelsize")) / FONT_POINTS
        self.plot_width = self.plot_height = width
        if title:
            heading = self.figure.suptitle(self.wrap(title, width - 0.15, "figure.titlesize"))
            self.grow(self._size(heading)[1] + 0.1)

    def strips(self, heights: Sequence[float], margin: float) -> list[Axes]:
        """Panels of the given heights, one above another, with `margin` for names at the left."""
        self.plot_width = max(self.width - margin - 0.3, 0.8)
        self.grow(sum(heights) + 0.7 * self.scale * len(heights))
        return list(self.figure.subplots(len(heights), squeeze=False, height_ratios=heights).flat)

    def name_panel(self, axes: Axes, title: str, y_label: str = "") -> None:
        """Panels are lettered in the order in which they are named."""
        if len(self.figure.axes) > 1:
            rounds, letter = divmod(self._titled, len(ascii_lowercase))
            title = f"({ascii_lowercase[letter] * (rounds + 1)}) {title}"
        self._titled += 1
        axes.set_title(self.wrap(title, self.plot_width, "axes.titlesize"))
        axes.set_ylabel(self.wrap(y_label, self.plot_height + 0.1, "axes.labelsize", 3))

    def legend(self, handles: Sequence[Line2D], note: str = "") -> None:
        """Below the panels, in as few rows as fit."""
        room = self.width - 0.15
        key = (mpl.rcParams["legend.handlelength"] + 2) * points("legend.fontsize") / 72
        names = [self.wrap(str(h.get_label()), room - key, "legend.fontsize", 99) for h in handles]
        note = self.wrap(note, room - 0.15, "legend.title_fontsize", 99)
        choices = {-(-len(handles) // rows) for rows in range(1, len(handles) + 1)}
        for columns in sorted((count for count in choices if count <= 8), reverse=True):
            legend = self.figure.legend(
                handles, names, loc="outside lower center", ncols=columns, title=note or None
            )
            legend.get_title().set_multialignment("center")
            width, height = self._size(legend)
            if width <= room or columns == 1:
                break
            legend.remove()
        self.grow(height + 0.1)

    def wrap(self, text: str, room: float, size: str, most_lines: int = 5) -> str:
        """`text` in lines that fit `room`, at the font size of the setting named `size`."""
        text = printable(text)
        estimate = int(1.3 * len(text) * room / (self.measure(text, size) or 1))
        for characters in range(max(estimate, 6), 5, -1):
            lines = textwrap.wrap(text, characters, max_lines=most_lines, placeholder="…")
            if all(self.measure(line, size) <= room for line in lines):
                break
        # Lines of a like length leave no word alone on the last.
        for fewer in range(max(map(len, text.split()), default=1), characters):
            even = textwrap.wrap(text, fewer)
            if len(even) <= len(lines) and all(self.measure(line, size) <= room for line in even):
                return "\n".join(even)
        return "\n".join(lines)

    def measure(self, line: str, size: str) -> float:
        self._fonts.cover(line)
        font = FontProperties(size=points(size))
        pixels = self._renderer.get_text_width_height_descent(line, font, ismath=False)[0]
        return float(pixels / self.figure.dpi)

    def _size(self, artist: Any) -> tuple[float, float]:
        box = artist.get_window_extent(self._renderer)
        return box.width / self.figure.dpi, box.height / self.figure.dpi

    def grow(self, height: float) -> None:
        self.figure.set_figheight(round(self.figure.get_figheight() + height, 2))


@contextmanager
def drawing(
    title: str, paths: Sequence[Path], style: Style | None = None, width: float | None = None
) -> Iterator[Page]:
    """A page that is saved to each of `paths`, in the format that its ending names."""
    with styled(style), fallback_fonts() as fonts:
        page = Page(title, width or WIDTH_INCHES, fonts)
        yield page
        fonts.apply(page.figure)
        page.figure.align_ylabels()
        # The layout takes as long as the drawing, so all the formats share one.
        page.figure.draw_without_rendering()
        page.figure.set_layout_engine(None)
        for path in paths:
            kind = path.suffix.lower().lstrip(".")
            with replacing(path) as temporary:
                page.figure.savefig(temporary, format=kind, metadata=_UNDATED.get(kind))


def points(setting: Any) -> float:
    return FontProperties(size=mpl.rcParams[setting]).get_size_in_points()
