"""`--check`: conditions that every row of a result must meet. They are parsed, never evaluated."""

import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass

from patrees.core.errors import InputError, printable, suggest
from patrees.results.collection import Results
from patrees.results.result import Result

_RANKS = ("rank_lower", "rank_upper")
_FIELDS = (
    *("estimate", "se", "lower", "upper", "p_value", *_RANKS),
    *("n_labelled", "n_unlabelled", "effective_n"),
    *("labels_only_estimate", "labels_only_lower", "labels_only_upper"),
)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_GRAMMAR = re.compile(
    r"\s*([A-Za-z][\w-]*)\s*([<>]=?|[=!]=)\s*([+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|inf))\s*",
    re.ASCII,
)


@dataclass(frozen=True)
class Check:
    field: str
    comparison: str
    limit: str

    @classmethod
    def parse(cls, text: str, *, has_ranks: bool) -> "Check":
        match = _GRAMMAR.fullmatch(text)
        if not match:
            raise InputError(
                f"--check takes a field, one of {' '.join(_COMPARISONS)} and a number, unlike "
                f'{text!r}. Quote it for the shell, as in --check "lower>0.8", and repeat the flag '
                "for several."
            )
        check = cls(*match.groups())
        if check.field not in _FIELDS:
            raise InputError(
                f"--check has no field {check.field!r}. {suggest(check.field, _FIELDS)}"
            )
        if check.field in _RANKS and not has_ranks:
            raise InputError(
                f"--check has no {check.field} here. Only a result with --by and --simultaneous "
                "has ranks, and ratings with --simultaneous."
            )
        return check

    def fault(self, result: Result) -> str | None:
        """Why the row fails, if it does."""
        if math.isnan(result.estimate):
            return "there is no answer"
        value = getattr(result, self.field)
        if value is None or math.isnan(value):
            return f"{self.field} is missing"
        if _COMPARISONS[self.comparison](value, float(self.limit)):
            return None
        # Rounded, a near miss would look like a pass.
        short = f"{value:.6g}"
        is_misleading = _COMPARISONS[self.comparison](float(short), float(self.limit))
        return f"{self.field} is {value if is_misleading else short}"

    def __str__(self) -> str:
        return f"{self.field}{self.comparison}{self.limit}"


def failures(checks: Sequence[Check], result: Result | Results) -> list[str]:
    """A line for each check and each row that fails it."""
    if isinstance(result, Results):
        shown = result._as_shown().items()
        rows = [(f" for {result.index_name} {printable(key)}", row) for key, row in shown]
    else:
        rows = [("", result)]
    return [
        f"Check {check} fails{where}: {fault}."
        for check in checks
        for where, row in rows
        if (fault := check.fault(row))
    ]
