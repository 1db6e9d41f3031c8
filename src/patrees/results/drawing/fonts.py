"""Installed fonts for the characters that a figure's own font lacks."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from patrees.core.errors import listing


class Fonts:
    """For use while a style is in force, whose list of families it extends."""

    def __init__(self) -> None:
        self._seen = {"\n"}
        self._added: list[str] = []
        self.lacking: set[str] = set()

    def cover(self, text: str) -> None:
        wanted = set(text) - self._seen
        self._seen |= wanted
        for family in mpl.rcParams["font.family"]:
            wanted -= _drawn_by(family, wanted)
        if not wanted:
            return
        drawn = {family: _drawn_by(family, wanted) for family in _installed()}
        while wanted:
            best = max(drawn, key=lambda name: len(drawn[name] & wanted))
            if not drawn[best] & wanted:
                break
            wanted -= drawn[best]
            self._added.append(best)
            mpl.rcParams["font.family"] = [*mpl.rcParams["font.family"], best]
        self.lacking |= wanted

    def apply(self, figure: Figure) -> None:
        """A text keeps the families that were in force when it was made."""
        texts = figure.findobj(Text)
        self.cover("".join(text.get_text() for text in texts))
        if self._added:
            for text in texts:
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *self._added])))


@contextmanager
def fallback_fonts() -> Iterator[Fonts]:
    """One warning stands for Matplotlib's, of which each character would get its own."""
    fonts = Fonts()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield fonts
    if fonts.lacking:
        print(
            f"Warning: No installed font has {listing(sorted(fonts.lacking))}, so the figure shows "
            "boxes there. Install a font that does, such as Noto Sans CJK for Chinese or "
            "Japanese, and draw it again.",
            file=sys.stderr,
        )


def _installed() -> list[str]:
    """Upright families of ordinary weight, those without serifs first."""
    manager = font_manager.fontManager
    # Matplotlib's cached list lacks any font that was installed after it was made.
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    names = {
        font.name
        for font in manager.ttflist
        if font.style == "normal" and font.weight in (400, 500, "normal", "regular")
        # It has a box for every character.
        if not font.name.replace(" ", "").lstrip(".").startswith("LastResort")
    }
    return sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name))


def _drawn_by(family: str, characters: set[str]) -> set[str]:
    if not characters:
        return set()
    try:
        font = font_manager.get_font(
            font_manager.findfont(font_manager.FontProperties(family=[family]))
        )
    except (OSError, RuntimeError, ValueError):
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
