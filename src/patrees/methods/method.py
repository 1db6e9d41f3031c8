"""What a method must provide."""

import dataclasses
from collections.abc import Collection, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar, NamedTuple

from patrees.core.errors import InputError, listing, suggest
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.core.scale import Scale
from patrees.estimands.equation import Equation

INTERVALS = ("full", "paper")


class Settings(NamedTuple):
    """The choices that belong to the request and not to one method. `alpha` is two-sided.

    A fit that `is_one_of_many` for the same answer should be quick.
    """

    alpha: float = 0.05
    seed: int = 0
    scale: Scale | None = None
    is_one_of_many: bool = False


@dataclasses.dataclass(frozen=True, eq=False)
class Method:
    """An estimator. Its dataclass fields are its options, spelled the same way in its label.

    `estimands` names those that it supports. A general method, with None, needs only a score.
    `prediction_weight` is its `λ`, if that is fixed.
    """

    name: ClassVar[str]
    always_labelled: ClassVar[tuple[str, ...]] = ()
    estimands: ClassVar[tuple[str, ...] | None] = None
    has_finite_form: ClassVar[bool] = False
    needs_unlabelled_rows: ClassVar[bool] = True
    uses_features: ClassVar[bool] = True
    uses_scale: ClassVar[bool] = False
    needs_labels: ClassVar[bool] = True
    prediction_weight: ClassVar[float | None] = None

    @cached_property
    def label(self) -> str:
        """How configs, the command line and result tables spell this method."""
        options = ", ".join(f"{name}={value}" for name, value in self.labelled_options().items())
        return f"{self.name}({options})" if options else self.name

    def labelled_options(self) -> dict[str, Any]:
        return {
            option.name: getattr(self, option.name)
            for option in dataclasses.fields(self)
            if option.name in self.always_labelled or getattr(self, option.name) != option.default
        }

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        """A fit for each wanted term. Internal: use `patrees.mean` and its kin."""
        raise NotImplementedError

    def fit_together(self, equations: Sequence[Equation], settings: Settings) -> list[Fit]:
        """Of equations on the same rows, whose solutions are parts of one whole."""
        return [fit for equation in equations for fit in self.fit(equation, settings)]

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> "Method":
        """Itself, for the means of this table's groups, with whatever they can share."""
        return self

    def labels_only(self) -> "Method | None":
        """Its own way with the labels alone, if that is not the classical one."""
        return None

    def require_support(
        self, estimand: str, *, finite: bool = False, options: Collection[str] = ()
    ) -> None:
        """`options` are those in use that only the general methods can honour."""
        if self.estimands is not None and estimand not in self.estimands:
            raise InputError(
                f"The method {self.name!r} estimates {' and '.join(map(_plural, self.estimands))}, "
                f"not {_plural(estimand)}. Use 'auto'."
            )
        if self.estimands is not None and options:
            raise InputError(
                f"The method {self.name!r} does not support {listing(options)}. "
                "Use 'auto', 'classical', 'ppi' or 'ppi++'."
            )
        if finite and not self.has_finite_form:
            raise InputError(
                f"The method {self.name!r} has no form for population='finite'. "
                "Use 'auto' or 'classical'."
            )


def _plural(estimand: str) -> str:
    words = estimand.replace("_", " ").replace("regression", "regression coefficient")
    return f"{words.removesuffix('s')}s"


def require_integer(name: str, value: object, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least or (most is not None and int(value) > most):
        span = f"at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} must be {span}, not {value}.")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")
