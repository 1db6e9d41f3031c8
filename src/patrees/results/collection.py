"""Several results of one question: one for each term, group or category."""

import math
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InferenceWarning, InputError, printable, suggest
from patrees.intervals.wald import WaldTest
from patrees.results import text
from patrees.results.joint import JointEstimates
from patrees.results.markup import TextTable
from patrees.results.publish import Axis, Publishable
from patrees.results.result import Result, cells_of, footnotes, frame_of
from patrees.results.text import natural_key
from patrees.tables.cells import spell

# What a function of the results takes over from them.
_INHERITED = (
    *("method", "alpha", "alternative", "population", "shift", "looks"),
    *("_helped_by", "_uses_predictions"),
)
# The exponential of anything larger leaves the floats.
_LARGEST_EXPONENT = 700


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Results(Mapping[Any, Result], Publishable):
    """A mapping with a `Result` for each term, group or category.

    Where `by` is added to a question that already has several results, a key is `(group, name)`.
    The group of the rows that have none is None.

    Attributes
    ----------
    title : str
        What was estimated, in words.
    index_name : str
        What the keys are, such as `"term"` or `"group, category"`.
    warnings : tuple of str
        What needs care, with one warning for all the groups that share it.
    design : str or None
        How the rows were sampled, in words.

    Examples
    --------
    >>> import patrees
    >>> y = [1, 4, 3, 8] * 20 + [None] * 400
    >>> means = patrees.mean(y, [1, 4, 3, 7] * 120, by=["a", "b"] * 240, method="ppi")
    >>> list(means), means["b"].estimate
    (['a', 'b'], 6.0)
    """

    title: str
    index_name: str
    warnings: tuple[str, ...]
    _results: dict[Hashable, Result] = field(repr=False)
    design: str | None = None
    _joint: JointEstimates
    _keeps_order: bool = True
    _notes: tuple[str, ...] = ()

    def __getitem__(self, key: Any) -> Result:
        return self._results[self._known(key)]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def to_frame(self) -> pd.DataFrame:
        """Return a DataFrame with a row for each result, and the keys as its index."""
        return frame_of(self._results.values()).set_axis(self._index())

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the estimates, in the results' order.

        It is on the scale of `se`, so its diagonal is `se²`, and an odds ratio enters by its
        logarithm. A result without an answer has NaN in its row and column.

        Examples
        --------
        >>> import patrees
        >>> y = ["cat", "dog", "dog", "owl"] * 25
        >>> covariance = patrees.shares(y, None, method="classical").covariance
        >>> covariance["dog"].round(6).to_dict()
        {'cat': -0.00125, 'dog': 0.0025, 'owl': -0.00125}
        """
        return pd.DataFrame(self._joint.covariance(), self._index(), self._index(), copy=False)

    def derive(self, function: Callable[[dict[Any, float]], float], *, null: float = 0) -> Result:
        """Estimate a smooth function of the results, by the delta method.

        Its variance is `∇gᵀV∇g`, where `V` is `covariance`. Where the results' own intervals lean
        to one side, as a rare event's does, so does this one. It is a single interval, even if
        the results are `simultaneous`.

        Parameters
        ----------
        function : callable
            `g`, which takes a dictionary of each result's estimate by its key, and gives a number.
        null : float, default 0
            The value that the p-value tests.

        Returns
        -------
        Result
            With the same `alpha`, `alternative` and `looks` as the results.

        Warns
        -----
        InferenceWarning
            If the function is too curved for the delta method, or has no slope.

        Examples
        --------
        >>> import patrees
        >>> y = [1, 4, 3, 8] * 20 + [None] * 400
        >>> means = patrees.mean(y, [1, 4, 3, 7] * 120, by=["a", "b"] * 240, method="ppi")
        >>> ratio = means.derive(lambda mean: mean["b"] / mean["a"], null=1)
        >>> round(ratio.estimate, 3), round(ratio.lower, 3), round(ratio.upper, 3)
        (3.0, 2.755, 3.245)
        """
        if not callable(function):
            raise InputError(f"derive takes a function of the estimates, not {function!r:.40}.")
        if isinstance(null, bool) or not isinstance(null, Real) or not math.isfinite(null):
            raise InputError(f"null must be a finite number, not {null!r}.")
        asked = {name: getattr(self._first, name) for name in _INHERITED} | {"null": float(null)}
        fields, found = self._joint.derive(self._on_arrays(function), asked)
        _warn(found)
        title = f"Derived from: {self.title}"
        return Result(**fields, title=title, design=self.design, warnings=(*self.warnings, *found))

    def test(self, names: Any = None) -> WaldTest:
        """Test that several true values all equal their `null`, by a joint Wald test.

        The statistic is `(θ̂ − θ₀)ᵀV⁻¹(θ̂ − θ₀)`, where `V` is `covariance`. To test that some
        groups' means are all equal, test the results of `difference`.

        Parameters
        ----------
        names : key or list of keys, optional
            The results to test. By default it tests them all.

        Returns
        -------
        WaldTest
            With the attributes `statistic`, `df` and `p_value`.

        Examples
        --------
        >>> import patrees
        >>> y, system = [1, 2, 2, 3, 3, 4] * 10, ["a", "b", "c"] * 20
        >>> found = patrees.difference(y, None, system, method="classical").test()
        >>> round(found.statistic, 2), found.df, round(found.p_value, 4)
        (10.0, 2, 0.0067)
        """
        first = self._first
        if first.alternative != "two-sided":
            raise InputError(
                f"test does not go with alternative={first.alternative!r}: a Wald test has no "
                "side. Ask the question again without it."
            )
        if first.looks is not None:
            raise InputError(
                "test does not go with `looks`: a Wald test holds for one look. Use the results' "
                "own p-values, with `simultaneous`."
            )
        position = {key: place for place, key in enumerate(self)}
        test, found = self._joint.test([position[key] for key in self._chosen(names)], first.null)
        _warn(found)
        return test

    def _known(self, key: Any) -> Hashable:
        """Return the key that is meant. A file's group 7 may be asked for as "7", and a term with
        or without its backticks."""
        if key in self._results:
            return cast(Hashable, key)
        alike = [known for known in self._results if _spelling(known) == _spelling(key)]
        if len(alike) != 1:
            raise KeyError(f"There is no {self.index_name} {key!r}. {suggest(key, self)}")
        return alike[0]

    def _chosen(self, names: Any) -> list[Hashable]:
        """Return the keys that `names` stands for: all, one, or several."""
        if names is None:
            return list(self)
        is_one = isinstance(names, str) or not isinstance(names, Iterable)
        if is_one or (isinstance(names, tuple) and names in self):
            names = [names]
        try:
            chosen = list(dict.fromkeys(map(self._known, names)))
        except KeyError as error:
            raise InputError(*error.args) from None
        if not chosen:
            raise InputError("test needs at least one name, or None for all the results.")
        return chosen

    def _on_arrays(self, function: Callable[[dict[Any, float]], float]) -> Callable[[Array], float]:
        """Return a user's function as one of an array, which is NaN where it has no value."""
        keys = list(self)

        def on_array(values: Array) -> float:
            try:
                with np.errstate(all="ignore"):
                    value = function(_Estimates(self, zip(keys, values.tolist(), strict=True)))
            except (ArithmeticError, ValueError):  # as math.log(0) raises
                return math.nan
            value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
            if isinstance(value, complex):  # as the root of a negative number is
                return math.nan
            if isinstance(value, bool) or not isinstance(value, Real):
                raise InputError(f"The function must give one number, not {value!r:.40}.")
            return float(value)

        return on_array

    @property
    def _first(self) -> Result:
        """Any one result, for what was asked of them all."""
        return next(iter(self._results.values()))

    def _key_columns(self) -> dict[str, list[Hashable]]:
        """Return a column for each part of the keys, such as the group and the term."""
        names = self._joint.estimand.index_names
        parts = zip(*self, strict=True) if len(names) > 1 else [self]
        return dict(zip(names, map(list, parts), strict=True))

    def _groups(self) -> list[Hashable]:
        """Return the first part of each key."""
        return next(iter(self._key_columns().values()))

    def _index(self) -> pd.Index:
        levels = [
            pd.Index(column, name=name, dtype=object, tupleize_cols=False)
            for name, column in self._key_columns().items()
        ]
        return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)

    def _records(self) -> list[dict[str, Any]]:
        keys = self._key_columns()
        return [
            {name: column[row] for name, column in keys.items()} | result._record()
            for row, result in enumerate(self._results.values())
        ]

    def _with_keys(self) -> pd.DataFrame:
        """Return `to_frame()`, with a column for each part of the key."""
        keys = pd.DataFrame(self._key_columns(), dtype=object)
        return keys.join(frame_of(self._results.values()))

    def _as_shown(self) -> "Results":
        """Return the results with their groups in natural order, for printing.

        Groups other than text, such as dates, are in that order already. Results that are ranked
        among themselves, as ratings are, come with the highest first.
        """
        estimand, groups = self._joint.estimand, dict(zip(self, self._groups(), strict=True))
        if not estimand.has_groups and estimand.rivals(0) is not None:
            order = sorted(self, key=lambda key: -np.nan_to_num(self[key].estimate, nan=-np.inf))
        elif not self._keeps_order and any(isinstance(g, str | tuple) for g in groups.values()):
            order = sorted(self, key=lambda key: natural_key(groups[key]))
        else:
            return self
        return replace(self, _results={key: self._results[key] for key in order})

    def _summary(self) -> str:
        table, notes = self._as_shown()._table_and_notes()
        title = f"{printable(self.title)}, {self._first._how()}"
        return "\n".join([title, text.table(table.rows(str)), *notes])

    def _published(self) -> TextTable:
        return self._as_shown()._table_and_notes()[0]

    def _plotted(self) -> tuple[pd.DataFrame, Axis]:
        return self._as_shown()._with_keys(), self._first._plotted()[1]

    def _table_and_notes(self) -> tuple[TextTable, list[str]]:
        results = list(self._results.values())
        numbers = cells_of(results)
        if self._first.rank_lower is not None:
            numbers["rank"] = list(map(_ranks, results))
        if ratio := self._joint.estimand.within_group.ratio:
            numbers[ratio] = list(map(_as_ratio, results))
        notes = [*footnotes(results, self.design), *self._notes, *self._reasons()]
        names = {self.index_name: list(map(printable, self))}
        return TextTable(self._caption(self._first._how(), notes), names, numbers), notes

    def _reasons(self) -> list[str]:
        """Return why results have no answer, once for a group whose results all share a reason."""
        by_group: dict[Hashable, dict[Hashable, str | None]] = {}
        for group, (key, result) in zip(self._groups(), self._results.items(), strict=True):
            reason = result.warnings[0] if math.isnan(result.estimate) else None
            by_group.setdefault(group, {})[key] = reason
        lines = []
        for group, reasons in by_group.items():
            if len(reasons) > 1 and len(distinct := set(reasons.values())) == 1:
                reasons = {group: distinct.pop()}
            lines += [f"{printable(key)}: {printable(why)}" for key, why in reasons.items() if why]
        return lines


def _ranks(result: Result) -> str:
    best, worst = result.rank_lower, result.rank_upper
    return str(best) if best == worst else f"{best} to {worst}"


def _as_ratio(result: Result) -> str:
    """Return the exponential of an estimate and of its interval."""
    logarithms = [result.estimate, result.lower, result.upper]
    value, lower, upper = np.exp(np.minimum(logarithms, _LARGEST_EXPONENT))
    return "" if math.isnan(value) else f"{value:.3g} [{lower:.3g}, {upper:.3g}]"


class _Estimates(dict[Any, float]):
    """The estimates by their keys, which may be spelled as loosely as in `Results`."""

    def __init__(self, results: Results, items: Iterable[tuple[Any, float]]) -> None:
        super().__init__(items)
        self._results = results

    def __missing__(self, key: Any) -> float:
        return self[self._results._known(key)]


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, InferenceWarning, stacklevel=3)


def _spelling(key: object) -> tuple[str, ...]:
    """Return a key's parts as text, without the quoting of a formula."""
    if isinstance(key, tuple):
        return tuple(word for part in key for word in _spelling(part))
    return (re.sub(r"""\bQ\((["'])(.+?)\1\)""", r"\2", spell(key)).replace("`", ""),)
