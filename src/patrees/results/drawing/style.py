"""Matplotlib's settings for every figure: ours, then the user's style, then a few fixed ones."""

import logging
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style

from patrees.core.errors import InputError, suggest

FONT_POINTS = 8.5

# Sizes are relative, so that they follow a user's font.
_OURS: dict[Any, Any] = {
    "font.size": FONT_POINTS,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "figure.titlesize": "large",
    "legend.fontsize": "small",
    "legend.title_fontsize": "small",
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#808080",
    "grid.linewidth": 0.4,
    "axes.axisbelow": True,
    "figure.constrained_layout.wspace": 0.05,
    "figure.constrained_layout.w_pad": 0.05,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.0,
    "lines.markeredgewidth": 0.8,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "savefig.dpi": 220,
}
_FIXED: dict[Any, Any] = {
    # A user's $a_b$ is text, not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    # Cropping would change the width.
    "savefig.bbox": "standard",
    # Without a salt, an SVG file's identifiers are random.
    "svg.hashsalt": "patrees",
}


def styled(style: str | None) -> AbstractContextManager[None]:
    """`style` is the name of one of Matplotlib's, or a file."""
    theirs = _settings(style)
    # A grid that the style did not ask for is faint, whatever its colour.
    faint = {} if theirs != "default" and theirs.get("axes.grid") else {"grid.alpha": 0.2}
    return mpl.style.context(["default", _OURS | faint, theirs, _FIXED])


def _settings(style: str | None) -> Any:
    if style is None:
        return {}
    if not Path(style).is_file():
        names: dict[str, Any] = {"default": "default", **mpl.style.library}
        if style in names:
            return names[style]
        raise InputError(f"There is no Matplotlib style or file {style!r}. {suggest(style, names)}")
    logger = logging.getLogger("matplotlib")
    logger.addFilter(_refuse_warning)
    try:
        return mpl.rc_params_from_file(Path(style), fail_on_error=True, use_default_template=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the style {style!r}: {error}") from None
    finally:
        logger.removeFilter(_refuse_warning)


def _refuse_warning(record: logging.LogRecord) -> bool:
    """Matplotlib skips a line that it does not know, and says so only in a log."""
    if record.levelno >= logging.WARNING:
        raise ValueError(record.getMessage().strip().splitlines()[0])
    return True
