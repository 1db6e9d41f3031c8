"""A division of a table's rows into groups."""

from collections.abc import Hashable
from itertools import product
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, PerGroup
from patrees.core.errors import joined


class Grouping(NamedTuple):
    """Each row's group, as its position among `levels`.

    Attributes
    ----------
    name
        The column's name.
    has_own_order
        Whether someone chose the order of the levels.
    factors
        The two groupings of which this is the cross, if it is one.
    """

    name: str
    codes: Array
    levels: list[Hashable]
    has_own_order: bool = False
    factors: tuple["Grouping", ...] = ()

    def crossed_with(self, inner: "Grouping") -> "Grouping":
        """Return a group for each pair of levels, whether or not any row has that pair."""
        return Grouping(
            f"{self.name}, {inner.name}",
            self.codes * len(inner.levels) + inner.codes,
            list(product(self.levels, inner.levels)),
            self.has_own_order,
            factors=(self, inner),
        )

    def take(self, rows: Array) -> "Grouping":
        """Return the grouping of some of the rows, with all the levels kept."""
        factors = tuple(factor.take(rows) for factor in self.factors)
        return self._replace(codes=self.codes[rows], factors=factors)

    def describe(self, group: int) -> str:
        """Return a group's name in messages, such as `topic = law`."""
        if self.factors:
            outer, inner = self.factors
            outer_group, inner_group = divmod(group, len(inner.levels))
            return f"{outer.describe(outer_group)}, {inner.describe(inner_group)}"
        return f"{self.name} = {joined((self.levels[group],))}"

    @property
    def per_group(self) -> PerGroup:
        return PerGroup(self.codes, len(self.levels))

    def members(self) -> list[Array]:
        """Return the positions of each group's rows."""
        per_group = self.per_group
        return np.split(per_group.order, per_group.starts[1:-1])
