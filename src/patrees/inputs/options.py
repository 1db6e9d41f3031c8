"""The choices that are not columns. The checks, the flags and the config follow from this table."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from patrees.core import limits
from patrees.core.errors import InputError, require_choice
from patrees.core.pivot import NO_LIMITS
from patrees.estimands.score import FAMILIES
from patrees.inputs.expression import parse_expression
from patrees.inputs.formula import Formula
from patrees.intervals.looks import Looks
from patrees.methods.registry import parse_method

# Far below any level in use, and far above the 1e-308 at which a float underflows.
_SMALLEST_ALPHA = 1e-100
# A seed that is drawn from a user's Generator is below this, so that it fits an int64.
_SEED_LIMIT = 2**63
_WORDS_FOR_AN_OPEN_END = ("", "none", "null")


class Option(NamedTuple):
    """A keyword in Python, which is also a flag and a study's key.

    Attributes
    ----------
    name, default
        A default of False makes the flag a switch.
    check
        Takes whatever the user gave but the default, and returns
        its standard form or raises an `InputError`.
    help, metavar
        What `--help` shows for the flag and for its value.
    from_text
        Reads the flag's value, before it is checked.
    """

    name: str
    check: Callable[[Any], object]
    help: str
    default: object = None
    metavar: str | None = None
    from_text: Callable[[str], object] = str


def _choice(name: str, choices: tuple[str, ...], help: str, is_optional: bool = False) -> Option:
    """Return an option that takes one of `choices`: by default the first, or if optional none."""

    def check(value: object) -> object:
        require_choice(name, value, choices)
        return value

    default = None if is_optional else choices[0]
    return Option(name, check, help, default, metavar="{" + ",".join(choices) + "}")


def _switch(name: str, help: str) -> Option:
    """Return an option that is true or false, by default false."""

    def check(value: object) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {value!r}.")
        return bool(value)

    return Option(name, check, help, default=False)


def _is_real(value: object) -> TypeGuard[float]:
    """Return whether `value` is a real number. Python counts True as one, and this does not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def _checked_alpha(alpha: object) -> float:
    """Return the share of intervals that may miss, which lies strictly between 0 and 1."""
    if not (_is_real(alpha) and _SMALLEST_ALPHA <= alpha < 1):
        raise InputError(
            f"alpha must lie strictly between 0 and 1, not {alpha!r}. For a 95% interval, use 0.05."
        )
    return float(alpha)


def _checked_null(null: object) -> float:
    """Return the value under the null hypothesis."""
    if not (_is_real(null) and math.isfinite(null)):
        raise InputError(f"null must be a finite number, not {null!r}.")
    return float(null)


def _checked_bounds(bounds: Any) -> tuple[float, float]:
    """Return the outcome's lowest and highest possible value. An open end is infinite.

    A flag or a config may give them as text, such as `1,5` or `0,`.
    """
    ends = bounds
    if isinstance(ends, str):
        words = (word.strip().lower() for word in ends.split(","))
        ends = [None if word in _WORDS_FOR_AN_OPEN_END else word for word in words]
    try:
        given_low, given_high = ends
        low = -math.inf if given_low is None else float(given_low)
        high = math.inf if given_high is None else float(given_high)
    except (TypeError, ValueError):
        raise InputError(
            f"bounds must be two numbers, low and high, or None for an open end, not {bounds!r}."
        ) from None
    if not low < high:
        raise InputError(f"bounds must go from low to high, not from {low:g} to {high:g}.")
    return low, high


def _checked_q(q: Any) -> float | tuple[float, ...]:
    """Return the level of one quantile, or a tuple of levels, which asks for a result for each.

    A flag may give them as text, such as `0.1,0.9`.
    """
    try:
        if isinstance(q, str):
            q = [float(word) for word in q.split(",")] if "," in q else float(q)
        levels = [q] if _is_real(q) else list(q)
    except (TypeError, ValueError):
        levels = []
    if not (levels and all(_is_real(level) and 0 < level < 1 for level in levels)):
        raise InputError(f"q must lie strictly between 0 and 1, as 0.5 for the median, not {q!r}.")
    return float(q) if _is_real(q) else tuple(dict.fromkeys(map(float, levels)))


def _checked_looks(looks: object) -> Looks | None:
    """Return the number of looks, or "any". One look needs no allowance, and gives None."""
    if isinstance(looks, str):
        if looks == "any":
            return "any"
        looks = int(looks) if looks.isdecimal() else looks
    if not (_is_real(looks) and looks in range(1, limits.MAX_LOOKS + 1)):
        raise InputError(
            f"looks must be a whole number from 1 to {limits.MAX_LOOKS}, not {looks!r}. For more "
            "looks, or looks at uneven times, use 'any'."
        )
    return int(looks) if looks > 1 else None


def _checked_cell(value: object) -> object:
    """Return one value of a cell, or None."""
    if not (value is None or np.isscalar(value)):
        raise InputError(f"positive and missing take words or numbers, and not {value!r}.")
    return value


def _checked_missing(values: Any) -> tuple[object, ...]:
    """Return the further values that mean missing, of which one may stand by itself."""
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    given = values if is_several else [values]
    return tuple(_checked_cell(value) for value in given if value is not None)


def _checked_seed(rng: Any) -> int:
    """Return a seed: the user's number, or one drawn from anything that `default_rng` takes."""
    if isinstance(rng, Integral) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(_SEED_LIMIT))
    except (TypeError, ValueError):
        raise InputError(
            f"The seed (rng) must be a whole number from 0 up or a NumPy Generator, not {rng!r}."
        ) from None


OPTIONS = (
    Option("formula", Formula, 'such as "y ~ a * C(b)"; a formula is code, so use only your own'),
    Option(
        "expression",
        parse_expression,
        'arithmetic on means, such as "mean(a * b) / mean(b)" or "corr(a, b)"',
    ),
    Option(
        "method",
        parse_method,
        "auto (the default), classical, ppi, ppi++, partition, part, paq, stratified, reppi, "
        "cross-ppi or ppboot; with options: 'part(depth=2)'",
        default="auto",
        metavar="M",
    ),
    Option(
        "alpha",
        _checked_alpha,
        "0.05, the default, gives a 95% interval",
        default=0.05,
        metavar="A",
        from_text=float,
    ),
    _choice(
        "alternative",
        ("two-sided", "less", "greater"),
        "less gives an upper bound, greater a lower one",
    ),
    _choice("population", ("infinite", "finite"), "finite estimates the value on these very rows"),
    Option(
        "null",
        _checked_null,
        "the value that the p-value tests (0, or 1 for an odds ratio)",
        metavar="X",
        from_text=float,
    ),
    Option(
        "bounds",
        _checked_bounds,
        "the outcome's possible range; an end may be blank",
        metavar="LOW,HIGH",
    ),
    _choice("family", tuple(FAMILIES), "coefficients are on the scale of its link"),
    Option(
        "q",
        _checked_q,
        "the share of rows at or below it, or several as 0.1,0.9",
        default=0.5,
        metavar="Q",
    ),
    Option(
        "baseline",
        lambda group: group,  # only the table can say whether there is such a group
        "the group to subtract, or the contestant whose rating is 0",
        metavar="GROUP",
    ),
    _switch(
        "total", "multiply by the sum of the weights, or of the strata's sizes, or by the rows"
    ),
    _switch("shrink", "pull thin groups together; intervals then hold only on average"),
    _switch("simultaneous", "widen the intervals so that all hold together"),
    _choice(
        "shift",
        ("label", "covariate"),
        "the labels are no random sample; ask about the unlabelled rows, assuming that the "
        "predictions behave alike given the class (label), or the outcome given the prediction "
        "and the features (covariate)",
        is_optional=True,
    ),
    Option(
        "looks",
        _checked_looks,
        "widen the intervals to hold at all of K looks at equally growing labels, or at any",
        metavar="{K,any}",
    ),
    Option("positive", _checked_cell, "the class that counts as 1, not 0", metavar="CLASS"),
    Option("missing", _checked_missing, "also means missing; may be repeated", (), metavar="VALUE"),
    Option(
        "seed",
        _checked_seed,
        "the seed of auto's trees",
        default=0,
        metavar="S",
        from_text=int,
    ),
)
# The standard form of each option that is not given.
DEFAULTS: dict[str, Any] = {option.name: option.default for option in OPTIONS}
DEFAULTS |= {"method": parse_method(DEFAULTS["method"]), "bounds": NO_LIMITS}
