"""Bytes as text. chardet tells the encoding."""

from collections.abc import Iterable

# How much of a file shows its encoding, which then holds for all of it.
BYTES_EXAMINED = 2**28
# Latin-1 takes the five bytes that Windows-1252 lacks, so a file in any code page can be read.
_ENCODINGS = ("utf8", "utf-8-sig", "utf16", "utf-16le", "utf-16be", "utf32", "cp1252", "latin1")


def encoding_of(content: bytes) -> str | None:
    """Return the encoding of some text, or None if it is no text."""
    import chardet

    return chardet.detect(
        content, max_bytes=BYTES_EXAMINED, include_encodings=_ENCODINGS, prefer_superset=True
    )["encoding"]


def decoded(cells: Iterable[bytes]) -> dict[bytes, str]:
    """Return the text of each of a column's cells. Those of a binary column are escaped."""
    distinct = dict.fromkeys(cells)
    encoding = encoding_of(b"\n".join([*distinct, b""])) or "ascii"
    return {cell: cell.decode(encoding, "backslashreplace") for cell in distinct}
