"""The Matplotlib style that a config names."""

import logging
from pathlib import Path

import matplotlib as mpl
import matplotlib.style

from patrees.core.errors import InputError, suggest
from patrees.results.drawing.style import Style


def read_style(style: str | None) -> Style | None:
    """`style` is the name of one of Matplotlib's, or a file."""
    if style is None:
        return None
    if not Path(style).is_file():
        names: dict[str, Style] = {"default": "default", **mpl.style.library}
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
