"""A column of free text, as vectors of its words and pairs of words.

A text is folded to lower case, and all its digits are made alike. Its *tokens* are its words, its
punctuation marks and symbols, and each character of a script that has no spaces. Its *terms* are
its tokens and its pairs of neighbouring tokens.
"""

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.rows import Texts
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


class _TermHashes(NamedTuple):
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
    coded = as_text(column).fill_null("").dictionary_encode().combine_chunks()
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
        from scipy.sparse import csr_array, vstack

        stretches = _stretches(self._texts)
        terms = [_terms_of(self._texts[stretch]) for stretch in stretches]
        vocabulary, rows_with_term = _common_terms(terms, [self._rows[at] for at in stretches])
        weights = np.sqrt(np.log1p(self._rows.sum() / rows_with_term)).astype(np.float32)
        index, parts = pd.Index(vocabulary), []
        while terms:
            hashes, counts = terms.pop(0)
            column, row = index.get_indexer(hashes), np.repeat(np.arange(len(counts)), counts)
            row, column = row[column >= 0].astype(np.int32), column[column >= 0].astype(np.int32)
            lengths = np.sqrt(np.bincount(row, weights[column] ** 2), dtype=np.float32)
            entries = weights[column] / lengths[row], (row, column)
            parts.append(csr_array(entries, shape=(len(counts), max(len(vocabulary), 1))))
        return vstack(parts, format="csr")


def _common_terms(terms: list[_TermHashes], rows: list[Array]) -> tuple[Array, Array]:
    """Return the hashes of the terms that enough rows have, and how many rows have each."""
    hashes = np.concatenate(
        [
            np.repeat(own.hashes, np.repeat(copies, own.counts))
            for own, copies in zip(terms, rows, strict=True)
        ]
    )
    hashes.sort()
    # A common term's run starts where it differs from the hash before, and equals a later one.
    later = _MIN_ROWS_FOR_TERM - 1
    is_common = hashes[later:] == hashes[:-later]
    is_common[1:] &= hashes[1:-later] != hashes[: -later - 1]
    common = hashes[:-later][is_common]
    return common, hashes.searchsorted(common, "right") - hashes.searchsorted(common)


def _stretches(texts: pa.Array) -> list[slice]:
    """Return consecutive stretches of the texts, each of about `_BLOCK_BYTES`."""
    block_of_text = np.cumsum(pc.binary_length(texts).to_numpy()) // _BLOCK_BYTES
    starts = np.flatnonzero(np.diff(block_of_text)) + 1
    return [slice(start, stop) for start, stop in pairwise([0, *starts, len(texts)])]


def _terms_of(texts: pa.Array) -> _TermHashes:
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
    return _TermHashes(keys.astype(np.uint32), counts)
