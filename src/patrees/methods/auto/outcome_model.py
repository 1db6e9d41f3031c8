"""What `auto` needs of a model of the outcome, be it its own or a plug-in's."""

from dataclasses import dataclass
from typing import NamedTuple

from patrees.core.arrays import Array


class Doubt(NamedTuple):
    """Some cells that lie beyond the labels' range, and by how much the fit may be off at each."""

    cells: Array
    amount: Array


@dataclass(eq=False)
class OutcomeModel:
    """Each label's held-out error, and the fit at each of the sample's unlabelled cells.

    Attributes
    ----------
    details
        Any further numbers that a plug-in returned with its model.
    error_scale
        Multiplies the errors in a variance, where the labels' errors depend on each other.
    """

    errors: Array
    fitted: Array
    doubt: list[Doubt]
    details: dict[str, float] | None = None
    error_scale: float = 1.0

    def with_doubts(self, values: Array) -> Array:
        """Move the cells' values, in place, by as much as the fit may be off at each."""
        for cells, amount in self.doubt:
            values[cells] += amount
        return values
