"""Matplotlib's settings for every figure: ours, then the user's style, then a few fixed ones."""

from contextlib import AbstractContextManager
from typing import Any, Literal

import matplotlib as mpl
import matplotlib.style

Style = mpl.RcParams | Literal["default"]
"""A user's own settings, or Matplotlib's in place of ours."""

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


def styled(style: Style | None) -> AbstractContextManager[None]:
    theirs: Any = style or {}
    # A grid that the style did not ask for is faint, whatever its colour.
    faint = {} if theirs != "default" and theirs.get("axes.grid") else {"grid.alpha": 0.2}
    return mpl.style.context(["default", _OURS | faint, theirs, _FIXED])
