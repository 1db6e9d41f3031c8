"""The two ways in which patrees objects to its input, and the wording that they share."""

import difflib
import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral
from typing import NamedTuple

# Both are judgements. The first is on the scale of `difflib`, where equal names score 1.
_MIN_SIMILARITY = 0.5
_MAX_CHOICES_LISTED = 12


class InputError(ValueError):
    """The input has no answer. The message names the cause and the remedy.

    Examples
    --------
    >>> import patrees
    >>> try:
    ...     patrees.mean("y", "modle", data={"y": [1, 2, None], "model": [1, 2, 3]})
    ... except patrees.InputError as error:
    ...     print("Did you mean 'model'?" in str(error))
    True
    """


class NotEnoughMemory(InputError, MemoryError):
    """What the public functions and the commands make of a `MemoryError`."""

    def __str__(self) -> str:
        return (
            "There is not enough memory. Use fewer features, categories or unlabelled rows, or a "
            "machine with more memory."
        )


class InferenceWarning(UserWarning):
    """There is an answer, but it needs care. The result's `warnings` hold the same text.

    Examples
    --------
    To refuse such an answer, turn the warning into an error.

    >>> import warnings, patrees
    >>> with warnings.catch_warnings(action="error", category=patrees.InferenceWarning):
    ...     patrees.mean([1, 2, 4, 3], None)
    Traceback (most recent call last):
    patrees.core.errors.InferenceWarning: ...
    """


class Caution(NamedTuple):
    """A warning. `kind` completes "3 groups have …", when cautions of one kind are combined."""

    kind: str
    message: str


def suggest(name: object, choices: Iterable[object]) -> str:
    """Return a sentence that offers the valid name nearest to a wrong one, or else lists them."""
    names = [str(choice) for choice in choices]
    folded = {choice.casefold(): choice for choice in names}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=_MIN_SIMILARITY)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"Choose from {listing(names, most=_MAX_CHOICES_LISTED)}."


def require_integer(name: str, value: object, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least or (most is not None and int(value) > most):
        span = f"at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} must be {span}, not {value}.")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")


def require_call(
    function: Callable[..., object], positional: int, keywords: Mapping[str, object], call: str
) -> None:
    """Refuse a user's function that cannot take these arguments. `call` says how it is called."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        raise InputError(f"Cannot call {call}: it is not a function.") from None
    try:
        signature.bind(*range(positional), **keywords)
    except TypeError as error:
        known = list(signature.parameters)[positional:]
        hints = [suggest(name, known) for name in keywords if known and name not in known]
        raise InputError(" ".join([f"Cannot call {call}: {error}.", *hints])) from None


def listing(items: Iterable[object], most: int = 5) -> str:
    """Quote the first `most` items, and say how many more there are."""
    quoted = [repr(str(item)) for item in items]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def joined(name: object) -> str:
    """Return a name as text. A group of several columns, a tuple, is written like `a, b`."""
    if isinstance(name, tuple):
        return ", ".join("(missing)" if part is None else joined(part) for part in name)
    return str(name)


def printable(name: object) -> str:
    """Return a name from the user's data on one line, with its control characters escaped."""
    text = "(missing)" if name is None else joined(name)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def level(alpha: float) -> str:
    """Return the confidence level in words, such as "95%"."""
    return f"{100 * (1 - alpha):.10g}%"
