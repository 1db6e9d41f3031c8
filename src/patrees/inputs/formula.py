"""Regression formulas: the columns that they use, and their design matrix.

formulaic is imported only when a formula is used, since the import is slow.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing
from patrees.inputs.covariates import (
    checked_categories,
    complete_covariate,
    require_known,
    to_categories,
    whole_as_integers,
    without_proxy,
)
from patrees.inputs.formula_code import Factor, alias, read_factor, unquoted, without_aliases
from patrees.inputs.refusals import refuse_rows, require_at_most
from patrees.inputs.values import finite_values
from patrees.tables.columns import to_feature

if TYPE_CHECKING:
    from formulaic import ModelMatrix, ModelSpec, SimpleFormula

Covariates = Mapping[str, pd.Series]

_HOW_TO_WRITE = "Write it like 'y ~ a + b', with backticks around a name such as `house age`."
_NO_VALUE = "No row is dropped for you: change the term so that every row has a value."
_STANDARDISES = re.compile(r"\b(center|scale|standardize)\(")
_OFFSET = re.compile(r"(?<![\w.`])offset\s*\(")
_NUMBER = re.compile(r"[\d.]+")
_MATCHES_NOTHING = "(?!)"
# These join formulaic's functions, or take the place of one.
_FUNCTIONS = {"C": checked_categories, "offset": lambda values: values}
# A message quotes about two lines of a formula.
_MOST_CHARACTERS_QUOTED = 200
# Two evaluations of a term on the same row may differ by rounding, and by no more.
_RELATIVE_ROUNDING = 1e-9
_ABSOLUTE_ROUNDING = 1e-12


class Formula:
    """A parsed formula. Its right-hand side is code, which `matrix` runs.

    Attributes
    ----------
    text
        The formula as the user wrote it.
    outcome
        The column on its left side.
    covariates
        The columns that its right side uses.
    categories
        Those of the covariates that stand alone in a C().
    offsets
        Its `offset(…)` terms.
    empty_terms
        The terms that got no coefficient in the last `matrix`, as one with a single category.
    """

    def __init__(self, text: object) -> None:
        import formulaic

        if not isinstance(text, str):
            raise InputError(
                f"The formula must be text, not a {type(text).__name__}. {_HOW_TO_WRITE}"
            )
        self.text = text
        self.empty_terms: list[str] = []
        with self._explaining_errors():
            parsable, summands = unquoted(text)
            # Parsing a very long sum takes minutes.
            self._require_within_limit(summands)
            parsed = formulaic.Formula(parsable)
            left, right = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
            one_side = formulaic.SimpleFormula
            if not (isinstance(left, one_side) and isinstance(right, one_side)):
                raise InputError(
                    f"The formula {text!r} needs one outcome and one '~'. {_HOW_TO_WRITE}"
                )
            self._require_within_limit(len(right))
            outcomes = [factor for term in left for factor in term.factors]
            self._terms = [[read_factor(factor) for factor in term.factors] for term in right]
        if len(outcomes) != 1 or outcomes[0].eval_method.value != "lookup":
            raise InputError(
                f"The left side of the formula {text!r} must be one column's name. To transform "
                "the outcome, make that a column, and put the predictions on the same scale."
            )
        self.outcome: str = outcomes[0].expr
        self.offsets = self._offsets_taken_out(parsable)
        self._factors = list(dict.fromkeys(factor for term in self._terms for factor in term))
        if not self._factors:
            raise InputError(f"The formula {text!r} has no terms. {_HOW_TO_WRITE}")
        self.covariates = _each_once(factor.columns for factor in (*self._factors, *self.offsets))
        self.categories = _each_once(factor.declared_categorical for factor in self._factors)
        self._require_within_limit(max(factor.basis_size for factor in self._factors))

    def matrix(
        self, covariates: Covariates, index: pd.Index, like: Covariates | None = None
    ) -> tuple[Array, tuple[str, ...]]:
        """Return the transposed design matrix of `covariates`, and a name for each of its rows.

        `index` names the table's rows in messages. With `like`, those columns define the terms:
        their levels, centres and knots.
        """
        frame = self._aliased_frame(covariates, len(index))
        template = self._aliased_frame(like, len(next(iter(like.values())))) if like else frame
        for name in self.covariates:
            if _is_categorical(frame[alias(name)]) != _is_categorical(template[alias(name)]):
                raise InputError(f"{name!r} holds numbers in one column and categories in another.")
        if self._is_sum_of_numeric_columns(frame):
            return self._stacked_columns(frame)

        # A term that is not finite is refused below, with its row.
        with self._explaining_errors(), np.errstate(all="ignore"):
            self._refuse_too_many_terms(template, template.index if like else index)
            built = self._aliased_formula().get_model_matrix(
                template, context=_FUNCTIONS, output="numpy", na_action="ignore"
            )
            self.empty_terms = self._terms_without_columns(built.model_spec)
            names = self._coefficient_names(built.model_spec)
            if like:
                built = self._carried_over(built, template, frame, index)
            values = np.ascontiguousarray(np.asarray(built, dtype=np.float64).T)
        for name, term in zip(names, values, strict=True):
            finite_values(pd.Series(term, index, name=name, copy=False), _NO_VALUE)
        return values, _require_distinct(names)

    def offset(self, covariates: Covariates, index: pd.Index) -> Array:
        """Return the sum of the formula's `offset(…)` terms on each row."""
        used = {name: covariates[name] for factor in self.offsets for name in factor.columns}
        frame, total = self._aliased_frame(used, len(index)), np.zeros(len(index))
        for factor in self.offsets:
            with self._explaining_errors(), np.errstate(all="ignore"):
                values = _evaluated(factor, frame, index, {})
                if _is_categorical(values):
                    raise InputError(f"The term {factor.name!r} must hold numbers.")
                total += np.asarray(values, dtype=np.float64)
            finite_values(pd.Series(total, index, name=factor.name, copy=False), _NO_VALUE)
        return total

    def _offsets_taken_out(self, text: str) -> list[Factor]:
        """Remove the offsets from the terms, and return them."""
        offsets = [
            term[0] for term in self._terms if len(term) == 1 and _OFFSET.match(term[0].code)
        ]
        if len(offsets) != len(_OFFSET.findall(re.sub("`[^`]*`", "", text))):
            raise InputError(
                f"In the formula {self.text!r}, an offset must be added once, as a term by itself. "
                "To subtract one, write + offset(-x)."
            )
        self._terms = [term for term in self._terms if term[0] not in offsets]
        return offsets

    def refuse_standardising(self, predicted: Collection[str]) -> None:
        """Refuse a term that centres or scales one of the `predicted` variables, or is its offset.

        The centre and the scale would be the predictions', and not the true values'.
        """
        for factor in self.offsets:
            if set(factor.columns).intersection(predicted):
                raise InputError(f"The term {factor.name!r} must be known, and not predicted.")
        for factor in self._factors:
            if _STANDARDISES.search(factor.code) and set(factor.columns).intersection(predicted):
                raise InputError(
                    f"The term {factor.name!r} needs the mean of a predicted variable, which is "
                    "not known. Use numbers of your own, as in I((x - 3) / 2)."
                )

    def _aliased_frame(self, covariates: Covariates, rows: int) -> pd.DataFrame:
        """Return the checked covariates, as numbers or categories, under their aliases."""
        categorical_factors = [factor for factor in self._factors if factor.name.startswith("C(")]
        used_as_codes = {name for factor in categorical_factors for name in factor.columns}
        columns = {}
        for name, raw in covariates.items():
            column = to_categories(raw, name) if name in self.categories else to_feature(raw, name)
            column = complete_covariate(column)
            columns[alias(name)] = whole_as_integers(column) if name in used_as_codes else column
        return pd.DataFrame(columns, index=pd.RangeIndex(rows), copy=False)

    def _aliased_formula(self) -> "SimpleFormula":
        """Return the right-hand side for formulaic, with the terms in order and columns aliased."""
        from formulaic import SimpleFormula
        from formulaic.parser import types

        def translated(factor: Factor) -> types.Factor:
            is_literal = _NUMBER.fullmatch(factor.code)
            return types.Factor(factor.code, eval_method="literal" if is_literal else "python")

        terms = [types.Term(map(translated, term)) for term in self._terms]
        return SimpleFormula(terms, _ordering="none")

    def _is_sum_of_numeric_columns(self, frame: pd.DataFrame) -> bool:
        """Return whether every term is the intercept or a column of numbers, as in `y ~ a + b`."""
        has_interaction = any(len(term) != 1 for term in self._terms)
        return not has_interaction and all(
            frame[factor.code].dtype == np.float64 if factor.is_column else factor.code == "1"
            for factor in self._factors
        )

    def _stacked_columns(self, frame: pd.DataFrame) -> tuple[Array, tuple[str, ...]]:
        """Return the design matrix of such a sum. formulaic would copy a long table three times."""
        names = [factor.name if factor.is_column else "Intercept" for factor in self._factors]
        values = np.empty((len(names), len(frame)))
        for term, factor in zip(values, self._factors, strict=True):
            term[:] = frame[factor.code].to_numpy() if factor.is_column else 1.0
        return values, _require_distinct(names)

    def _terms_without_columns(self, spec: "ModelSpec") -> list[str]:
        """Return the names of the terms that add no column to the design matrix."""
        assert spec.structure is not None
        return [
            ":".join(factor.name for factor in term)
            for term, encoded in zip(self._terms, spec.structure, strict=True)
            if not encoded.columns
        ]

    def _coefficient_names(self, spec: "ModelSpec") -> list[str]:
        """Return formulaic's name for each coefficient, with its factors as the user wrote them."""
        if not spec.column_names:
            raise InputError(f"The formula {self.text!r} has no terms that vary. {_HOW_TO_WRITE}")
        self._require_within_limit(len(spec.column_names))
        name_of = {factor.code: factor.name for factor in self._factors if factor.columns}
        # One factor's code may be part of another's, so the longer must be tried first.
        longest_first = sorted(name_of, key=len, reverse=True)
        any_code = "|".join(map(re.escape, longest_first)) or _MATCHES_NOTHING
        return [re.sub(any_code, lambda code: name_of[code[0]], name) for name in spec.column_names]

    def _carried_over(
        self, built: "ModelMatrix", template: pd.DataFrame, frame: pd.DataFrame, index: pd.Index
    ) -> "ModelMatrix":
        """Return the terms that were `built` from `template`, on the rows of `frame`."""
        spec = built.model_spec
        for factor in self._factors:
            values = _evaluated(factor, frame, index, spec.transform_state)
            if _is_categorical(values):
                _, encoding = spec.encoder_state[factor.code]
                fault = f"The term {factor.name!r} has no category"
                remedy = "Use the same categories in both columns."
                require_known(values, encoding["categories"], fault, remedy)
        if _depends_on_other_rows(built, template):
            raise InputError(
                f"A term of the formula {self.text!r} depends on other rows, so it cannot be "
                "carried over to other columns. Use center() or scale(), or make it a column."
            )
        return spec.get_model_matrix(frame, context=_FUNCTIONS)

    def _refuse_too_many_terms(self, frame: pd.DataFrame, index: pd.Index) -> None:
        """Count the matrix's columns before it is built, as an identifier would exhaust the memory.

        A term spans, for each subset of its categorical factors, `w·Π(levels − 1)` columns, where
        `w` is the width of its numeric factors. A subset that two terms share counts once.
        """
        widths: dict[Factor, int] = {}
        level_counts: dict[Factor, int] = {}
        for factor in self._factors:
            values = _evaluated(factor, frame, index, {})
            if _is_categorical(values):
                level_counts[factor] = pd.Series(without_proxy(values)).nunique()
            else:
                widths[factor] = _width(values)
        columns_spanned: dict[frozenset[Factor], int] = {}
        for term in self._terms:
            numeric = frozenset(factor for factor in term if factor in widths and factor.columns)
            categorical = [factor for factor in term if level_counts.get(factor, 1) > 1]
            width = math.prod(widths[factor] for factor in numeric)
            cells = math.prod(level_counts[factor] for factor in categorical)
            # This check also keeps the subsets few.
            self._require_within_limit(width * cells)
            for size in range(len(categorical) + 1):
                for subset in itertools.combinations(categorical, size):
                    contrasts = math.prod(level_counts[factor] - 1 for factor in subset)
                    columns_spanned[numeric.union(subset)] = width * contrasts
        self._require_within_limit(sum(columns_spanned.values()))

    def _require_within_limit(self, terms: int) -> None:
        """Refuse the formula if this number of terms, which it has at least, is too many."""
        is_long = len(self.text) > _MOST_CHARACTERS_QUOTED
        shown = f"{self.text[:_MOST_CHARACTERS_QUOTED]}…" if is_long else self.text
        who = f"The formula {shown!r} has at least"
        remedy = "Leave out identifiers, or merge categories."
        require_at_most(limits.MAX_FEATURE_COLUMNS, terms, who, "terms", remedy)

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        """Turn whatever parsing or running the formula raises into an `InputError` of one line."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a formula is code, and can raise anything
            first_line, _, _ = str(error).strip().partition("\n")
            # What formulaic goes on to say is advice for programmers.
            cause, _, _ = first_line.partition(". This can")
            cause = without_aliases(cause.rstrip("."))
            raise InputError(
                f"Cannot use the formula {self.text!r}: {cause}. {_HOW_TO_WRITE}"
            ) from error


def _each_once(lists: Iterable[Iterable[str]]) -> list[str]:
    """Return the names in several lists, in order and without repeats."""
    return list(dict.fromkeys(itertools.chain.from_iterable(lists)))


def _require_distinct(names: list[str]) -> tuple[str, ...]:
    """Return the coefficients' names, unless two are the same."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Two terms would be called {listing(repeated)}. Rename that column.")
    return tuple(names)


def _depends_on_other_rows(built: "ModelMatrix", template: pd.DataFrame) -> bool:
    """Return whether the first half of the rows get other values when evaluated by themselves.

    formulaic remembers the centre in center(x), but not that in I(x - x.mean()).
    """
    first_half = template[: len(template) // 2]
    alone = np.asarray(built.model_spec.get_model_matrix(first_half, context=_FUNCTIONS), float)
    among_all = np.asarray(built, float)[: len(alone)]
    return not np.allclose(
        alone, among_all, rtol=_RELATIVE_ROUNDING, atol=_ABSOLUTE_ROUNDING, equal_nan=True
    )


def _evaluated(
    factor: Factor, frame: pd.DataFrame, index: pd.Index, transform_state: dict[str, Any]
) -> object:
    """Return a factor's values before they are encoded, when a missing category can still be seen.

    `transform_state` is what formulaic remembers of other rows, such as a centre or knots.
    """
    from formulaic import ModelSpec
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_eval

    columns = {alias(name): frame[alias(name)] for name in factor.columns}
    namespace = TRANSFORMS | _FUNCTIONS | columns
    try:
        values = stateful_eval(factor.code, namespace, None, transform_state, ModelSpec(formula=[]))
    except InputError as error:
        raise InputError(f"In the term {factor.name!r}, {error}") from None
    if _is_categorical(values):
        is_missing = np.asarray(pd.isna(without_proxy(values)))
        column = pd.Series(is_missing, index, name=factor.name)
        refuse_rows(is_missing, column, "missing", _NO_VALUE)
    return values


def _is_categorical(values: object) -> bool:
    """Return whether formulaic will encode a column, or a factor's values, as categories."""
    metadata = getattr(values, "__formulaic_metadata__", None)
    if metadata is not None and metadata.kind.value != "unknown":
        return bool(metadata.kind.value == "categorical")
    return isinstance(values, pd.Series | pd.Categorical) and values.dtype.kind in "OU"


def _width(values: Any) -> int:
    """Return the number of columns in a numeric factor's values: an array, or a basis by name."""
    if isinstance(values, dict):
        return sum(not str(key).startswith("__") for key in values)
    return math.prod(np.shape(values)[1:])
