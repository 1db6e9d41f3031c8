"""What a method hands back: an estimate, and how much each row moves it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from patrees.core.arrays import Array
from patrees.core.rows import Unlabelled


class Leaf(NamedTuple):
    """One region of a PART tree."""

    rule: str
    share: float
    n_labelled: int
    mean_residual: float


class Influence(NamedTuple):
    """Of the unlabelled rows: the sum of its squares, which is all that independent rows need,
    and on demand its value on one row of each of some cells, with how many `rows` each has.

    `weighted` is the sum of squares of those values times `rows`, if it is already known.
    """

    squares: float = 0.0
    at: Callable[[slice | Array], Array] | None = None
    rows: Array | None = None
    weighted: float | None = None

    @classmethod
    def of_mean(cls, values: Array, rows: Unlabelled) -> "Influence":
        """On the mean over these rows of a value for each cell."""
        mean, squares = rows.moments(values, float(values[rows.count.argmax()]))
        return cls(
            squares / rows.size**2, lambda block: (values[block] - mean) / rows.size, rows.count
        )


_NONE = Influence()


@dataclass(eq=False, slots=True)
class Fit:
    """The estimate's error is about the sum of the rows' influence values.

    Attributes
    ----------
    labelled
        Each labelled row's influence, with any divisor such as `n − 1` folded in.
    expected
        What each labelled row's influence would be without its label. The rest is the labelling's.
    further
        Variance that no row accounts for, such as a quadrature error.
    least
        The floor under its variance, for mistakes that no label shows. Pairing cannot cancel those.
    settled
        Variance from a model that has allowed for the design itself.
    df
        The degrees of freedom that the method's own guess at `further` leaves.
    leverage
        Each label's weight in the estimate. With it, the design allows for few labels.
    parameters
        How many were fitted to the labels.
    borrowed_df, skew
        What a thin group learns of its errors from the other groups.
    is_proportion
        The estimate lies in [0, 1], and its variance falls to nothing at both ends.
    plain
        The influence values without predictions. With them, the interval leans with the skew.
    sides
        How far the interval reaches below and above the estimate, against a symmetric one.
    """

    value: float
    labelled: Array
    unlabelled: Influence = _NONE
    expected: Array | float = 0.0
    further: float = 0.0
    least: float = 0.0
    settled: float = 0.0
    df: float = math.inf
    leverage: Array | None = None
    parameters: int = 1
    borrowed_df: float = 0.0
    is_proportion: bool = False
    plain: Array | None = None
    skew: float | None = None
    sides: tuple[float, float] = (1.0, 1.0)
    leaves: Callable[[], list[Leaf]] | None = None
