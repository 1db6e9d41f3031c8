"""The two ways in which patrees objects to its input, and the wording that they share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input has no answer. The message names the cause and the remedy."""


class InferenceWarning(UserWarning):
    """There is an answer, but it needs care."""


def suggest(name: object, choices: Iterable[object]) -> str:
    """A sentence that offers the valid name nearest to a wrong one, or else lists them."""
    names = [str(choice) for choice in choices]
    folded = {choice.casefold(): choice for choice in names}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"Choose from {listing(names, most=12)}."


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, quoted, and how many more there are."""
    quoted = [repr(str(item)) for item in items]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def joined(name: object) -> str:
    """A name as text. That of a group of several columns, a tuple, is written like `a, b`."""
    if isinstance(name, tuple):
        return ", ".join("(missing)" if part is None else str(part) for part in name)
    return str(name)


def printable(name: object) -> str:
    """A user's name on one line, with nothing that a terminal would obey."""
    text = "(missing)" if name is None else joined(name)
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
