"""Bytes as text, in one encoding for the whole file."""

import io
import re
from collections.abc import Iterator
from functools import lru_cache
from math import inf
from typing import IO

BLOCK_SIZE = 2**20
# Latin-1 stands for Windows-1252 and for its mixtures with UTF-8, which `mended` finishes.
LATIN_1 = "latin_1"
_ENCODINGS = ["utf_8", "utf_16", "utf_32", LATIN_1]
# Almost any bytes are valid in these, so they are offered only where many bytes are zero.
_WITHOUT_BYTE_ORDER_MARK = ["utf_16_le", "utf_16_be"]


def detect_encoding(stream: IO[bytes]) -> str:
    """Return the encoding of the first block that is not UTF-8, which may be the file's last."""
    from charset_normalizer import from_bytes

    while block := bytearray(stream.read(BLOCK_SIZE)):
        # A block must not end within a character.
        while not block[-2:].isascii() and (more := stream.read(4)):
            block += more
        unmarked = _WITHOUT_BYTE_ORDER_MARK if block.count(0, 0, 400) > len(block[:400]) / 4 else []
        # Neither a table's many digits and signs nor a cell that names a charset is evidence.
        matches = from_bytes(
            block, cp_isolation=_ENCODINGS + unmarked, threshold=inf, preemptive_behaviour=False
        )
        # Latin-1 fits any bytes, and so comes last.
        encoding = min(matches, key=lambda match: match.encoding == LATIN_1).encoding
        if encoding != "utf_8":
            return encoding
    return "utf_8"


@lru_cache(maxsize=2**16)
def mended(cell: str) -> str:
    """Return a cell that was decoded as Latin-1 as the UTF-8 or Windows-1252 that it holds."""
    from ftfy import fix_encoding

    # These two repairs would alter sound text, such as “CAFÉ” and IRMÃ DE.
    return fix_encoding(cell, decode_inconsistent_utf8=False, restore_byte_a0=False)


class Text:
    """A stream of bytes that is read as whole lines of text, with their line endings."""

    def __init__(self, stream: IO[bytes], encoding: str, separator: str) -> None:
        self._stream = io.TextIOWrapper(stream, encoding, newline="")
        # Each cell is mended by itself, so that equal cells stay equal in any row.
        plain = "A-Za-z" if separator == " " else "A-Za-z "
        self._accented = re.compile(rf"(?<![{plain}])[{plain}]*+[\x80-\xff][{plain}\x80-\xff]*")

    def read_lines(self, size: int = 0, longest: int = -1) -> str:
        """Return `size` characters, and up to `longest` more that complete the last line."""
        text = self._stream.read(size) + self._stream.readline(longest)
        if self._stream.encoding == LATIN_1 and not text.isascii():
            text = self._accented.sub(lambda cell: mended(cell[0]), text)
        return text.removeprefix("\ufeff")

    def __iter__(self) -> Iterator[str]:
        while block := self.read_lines(BLOCK_SIZE):
            yield from io.StringIO(block, newline="")
