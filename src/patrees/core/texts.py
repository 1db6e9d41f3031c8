"""A column of free text, as the methods see it."""

from typing import TYPE_CHECKING, NamedTuple, Protocol

from patrees.core.arrays import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Corpus(Protocol):
    """A table's distinct texts. `inputs/text.py` makes one."""

    @property
    def vectors(self) -> "csr_array":
        """A row for each text and a column for each term. A row has the length 1, or 0."""

    def strings(self, codes: Array) -> Array:
        """Return the texts at these positions."""


class Texts(NamedTuple):
    """Each row's text, as its position in a `corpus` that all subsets of the table share."""

    codes: Array
    corpus: Corpus

    def take(self, index: Array | slice) -> "Texts":
        return Texts(self.codes[index], self.corpus)

    def vectors(self) -> "csr_array":
        return self.corpus.vectors[self.codes]

    def strings(self) -> Array:
        return self.corpus.strings(self.codes)
