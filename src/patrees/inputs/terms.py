"""Which of several results a study's `term` names."""

from collections.abc import Hashable, Iterable

from patrees.core.errors import InputError, joined, listing, suggest
from patrees.tables.names import fold


def find_term(term: str, result_names: Iterable[Hashable], noun: str | None) -> int:
    """Return the position of `term` among the results, which a message calls by `noun`.

    The exact name comes first, then one that differs only in case, spaces or backticks. Failing
    those, `sex` stands for `sex[T.male]`, if that is its only coefficient.
    """
    names = list(map(joined, result_names))
    if names.count(term) == 1:
        return names.index(term)
    wanted = _loosely(term)
    loose_names = list(enumerate(map(_loosely, names)))
    matches = [position for position, name in loose_names if name == wanted]
    if not matches:
        matches = [position for position, name in loose_names if _is_main_effect(name, wanted)]
    if len(matches) > 1:
        candidates = listing(names[position] for position in matches)
        raise InputError(f"The term {term!r} could be any of {candidates}.")
    if not matches:
        raise InputError(f"There is no {noun} {term!r}. {suggest(term, names)}")
    return matches[0]


def _loosely(name: str) -> str:
    """Return a name in lower case, without backticks or unusual spacing."""
    return fold(name.replace("`", ""))


def _is_main_effect(coefficient: str, variable: str) -> bool:
    """Return whether a coefficient is that of a level of `variable`, outside any interaction."""
    factor, _, _ = coefficient.partition("[")
    return factor in (variable, f"c({variable})") and ":" not in coefficient
