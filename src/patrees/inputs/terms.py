"""Which of several results a study's `term` names."""

from collections.abc import Hashable, Iterable

from patrees.core.errors import InputError, joined, listing, suggest
from patrees.tables.names import fold


def find_term(given: object, result_names: Iterable[Hashable], noun: str | None) -> int:
    """Return the position of a term among the results, which a message calls by `noun`.

    The exact name comes first, then one that differs only in case, spaces or backticks. Failing
    those, `sex` stands for `sex[T.male]`, if that is its only coefficient. Under `by` a name has
    several parts, and is written like `north, sex`, or as a list.
    """
    term = joined(tuple(given) if isinstance(given, list) else given)
    parts = [_parts(name) for name in result_names]
    names = list(map(joined, parts))
    if names.count(term) == 1:
        return names.index(term)
    wanted = _loosely(term)
    matches = [position for position, name in enumerate(names) if _loosely(name) == wanted]
    if not matches:
        matches = [position for position, name in enumerate(parts) if wanted in _short_forms(name)]
    if len(matches) > 1:
        candidates = listing(names[position] for position in matches)
        raise InputError(f"The term {term!r} could be any of {candidates}.")
    if not matches:
        raise InputError(f"There is no {noun} {term!r}. {suggest(term, names)}")
    return matches[0]


def _parts(name: Hashable) -> tuple[Hashable, ...]:
    """Return a name as one flat tuple, in which a group of several columns has a part for each."""
    if not isinstance(name, tuple):
        return (name,)
    return tuple(part for each in name for part in _parts(each))


def _loosely(name: str) -> str:
    """Return a name in lower case, without backticks or unusual spacing."""
    return fold(name.replace("`", ""))


def _short_forms(name: tuple[Hashable, ...]) -> set[str]:
    """Return the loose spellings of a name that leave out the level of its coefficient.

    `C(sex)[T.male]` may be written `C(sex)` or `sex`. An interaction has no short form.
    """
    *group, coefficient = name
    if ":" in str(coefficient):
        return set()
    factor, _, _ = _loosely(str(coefficient)).partition("[")
    variable = factor[2:-1] if factor.startswith("c(") and factor.endswith(")") else factor
    return {_loosely(joined((*group, spelling))) for spelling in (factor, variable)}
