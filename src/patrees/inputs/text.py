"""A column of free text, as vectors of its words and pairs of words.

A text is folded to lower case, and all its digits are made alike. Its *tokens* are its words, its
punctuation marks and symbols, and each character of a script that has no spaces. Its *terms* are
its tokens and its pairs of neighbouring tokens.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from patrees.core.arrays import Array, blocks
from patrees.core.errors import InputError
from patrees.core.texts import Texts
from patrees.tables.cells import as_text

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_UNSPACED_SCRIPTS = ("Han", "Hiragana", "Katakana", "Thai", "Lao", "Khmer", "Myanmar", "Tibetan")
_TOKEN_BY_ITSELF = r"[\pP\pS" + "".join(rf"\p{{{name}}}" for name in _UNSPACED_SCRIPTS) + "]"
# A rarer term could hardly be learnt from one row and used on another.
_MIN_ROWS_FOR_TERM = 3
# Texts are split about so many bytes at a time, which bounds the memory.
_BLOCK_BYTES = 2**21
# A term is known by a hash of this many bits. Any large odd multiplier would do, to make a pair's
# hash depend on the order of its tokens.
_TERM_BITS = 32
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class _Terms(NamedTuple):
    """The `hashes` of some texts' distinct terms, text by text, and how many each text has."""

    hashes: Array
    counts: Array


def texts_of(column: pd.Series) -> Texts:
    """Return a column's texts. A blank cell is the empty text."""
    if column.dtype.kind in "fiub" and column.count():
        raise InputError(
            f"Column {column.name!r} holds numbers, and 'text' takes free text. Give it among the "
            "features."
        )
    coded = as_text(column).fill_null("").combine_chunks().dictionary_encode()
    codes = coded.indices.to_numpy()
    return Texts(codes, WordCorpus(coded.dictionary, np.bincount(codes)))


class WordCorpus:
    """Distinct `texts`, with the number of `rows` that has each."""

    def __init__(self, texts: pa.Array, rows: Array) -> None:
        self._texts, self._rows = texts, rows

    def strings(self, codes: Array) -> Array:
        return np.asarray(self._texts.take(codes).to_numpy(zero_copy_only=False))

    @cached_property
    def vectors(self) -> "csr_array":
        """Each text's terms, with the weights `√log(1 + M/m)`, scaled to the length 1.

        `m` of the table's `M` rows have the term. How often it occurs within a text does not count.
        """
        from scipy.sparse import csr_array

        hashes, counts = zip(*map(_terms_of, _in_blocks(self._texts)), strict=True)
        terms = pa.array(np.concatenate(hashes)).dictionary_encode()
        starts = np.append(0, np.cumsum(np.concatenate(counts)))
        columns = terms.indices.to_numpy(zero_copy_only=False, writable=True)
        shape = len(self._texts), max(len(terms.dictionary), 1)
        del hashes, terms
        vectors = csr_array((np.ones(len(columns), np.float32), columns, _narrow(starts)), shape)
        rows_with_term = self._rows.astype(np.float32) @ vectors
        weights = np.sqrt(np.log1p(self._rows.sum() / np.maximum(rows_with_term, 1)))
        weights = (weights * (rows_with_term >= _MIN_ROWS_FOR_TERM)).astype(np.float32)
        lengths = np.sqrt(vectors @ weights**2)
        vectors.data = np.repeat(1 / np.where(lengths > 0, lengths, 1), np.diff(starts))
        for block in blocks(vectors.nnz):
            vectors.data[block] *= weights[vectors.indices[block]]
        vectors.eliminate_zeros()
        return vectors


def _narrow(positions: Array) -> Array:
    """Use 32 bits if they suffice, or SciPy would widen every term's number to match."""
    return positions.astype(np.int32) if positions[-1] < 2**31 else positions


def _in_blocks(texts: pa.Array) -> Iterator[pa.Array]:
    block_of_text = np.cumsum(pc.binary_length(texts).to_numpy()) // _BLOCK_BYTES
    starts = np.flatnonzero(np.diff(block_of_text)) + 1
    return (texts[start:stop] for start, stop in pairwise([0, *starts, len(texts)]))


def _terms_of(texts: pa.Array) -> _Terms:
    folded = pc.utf8_lower(pc.utf8_normalize(texts, "NFKC"))
    spaced = pc.replace_substring_regex(folded, _TOKEN_BY_ITSELF, r" \0 ")
    lists = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(spaced))
    tokens, text = pc.list_flatten(lists).dictionary_encode(), pc.list_parent_indices(lists)
    distinct = pc.replace_substring_regex(tokens.dictionary, r"\p{Nd}", "0")
    singles = pd.util.hash_array(distinct.to_numpy(zero_copy_only=False))[tokens.indices.to_numpy()]
    pairs = (singles[:-1] * _HASH_MULTIPLIER + singles[1:]) * _HASH_MULTIPLIER
    text = text.to_numpy().astype(np.uint64)
    is_within_text = text[1:] == text[:-1]

    # Sorted by the text and then the term, the repeats of a term in a text become neighbours.
    terms = np.append(singles, pairs[is_within_text]) >> (64 - _TERM_BITS)
    keys = np.sort(np.append(text, text[1:][is_within_text]) << _TERM_BITS | terms)
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    counts = np.bincount((keys >> _TERM_BITS).astype(np.int64), minlength=len(texts))
    return _Terms(keys.astype(np.uint32), counts)
