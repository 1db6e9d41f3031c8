"""A file's content: found, decompressed, kept within the size limit and never written to."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from patrees.core import limits
from patrees.core.errors import InputError, listing
from patrees.tables.names import option
from patrees.tables.text import BYTES_EXAMINED, encoding_of

# Enough of a file's start to tell its format.
_HEAD_SIZE = 4096
# How much text is parsed at once, and the most that one row may have.
BLOCK_SIZE = 2**20
LONGEST_ROW = 4 * 2**20
ZIP_MAGIC = rb"PK\x03\x04|PK\x05\x06"
_DECOMPRESSORS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh.(1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda file: pa.input_stream(file.name, "zstd"),
}
# A zip archive with such a member is a format of its own, and not a table that was packed.
_FORMAT_MEMBER = re.compile(r"_rels/\.rels|xl/workbook\.(xml|bin)|content\.xml|.*\.npy")


# What a user may say about a file. Each is a keyword, a flag and a study's key.
FILE_OPTIONS = ("sheet", "separator", "decimal", "encoding")


@dataclass
class TableFile:
    """A file, or what it holds if it is compressed. The content decides, not the extension.

    Attributes
    ----------
    wanted
        The columns that are asked for, which help to find the sheet, the separator and the header.
    labelled
        Those columns that only the labelled rows have.
    is_further
        Whether the options were given for another file, so that they may not fit this one.
    left_out
        The lines or rows that proved to be titles, comments, drawn rules or further headers.
    """

    path: Path
    wanted: Sequence[str] = ()
    labelled: Sequence[str] = ()
    is_further: bool = False
    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    left_out: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.name, self.head = repr(str(self.path)), b""
        self.separator = checked_separator(self.separator)
        self.encoding = checked_encoding(self.encoding)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal option must be '.' or ',', not {self.decimal!r}.")
        if not self.path.exists():
            raise InputError(f"The file {self.name} does not exist. Check the path.")
        if self.path.is_file():
            self.check_size(self.path.stat().st_size)
            self.head = self.read(_HEAD_SIZE)
        elif not self.path.is_dir():
            raise self.error("is a pipe or a device. Save the table to a file.")

    def error(self, complaint: str) -> InputError:
        """Return the error whose message is the file's name and then the complaint."""
        return InputError(f"{self.name} {complaint}")

    def check_size(self, size: int) -> None:
        if size > limits.MAX_TABLE_BYTES:
            raise self.error(
                f"exceeds the size limit of {limits.MAX_TABLE_BYTES:,} bytes, which applies after "
                "decompression too. Save only the columns and rows that you need."
            )

    def check_rows(self, count: int, columns: int = 1) -> None:
        """Count 8 bytes a cell, since a constant column is tiny until it is decoded."""
        self.check_size(8 * count * columns)
        if count > limits.MAX_ROWS:
            raise self.error(
                f"exceeds the limit of {limits.MAX_ROWS:,} rows. "
                "Keep the labelled rows and a random sample of the others."
            )

    @contextmanager
    def parsing(self, remedy: str = "Download it again, or save it as CSV.") -> Iterator[None]:
        """Turn a library's failure to read the file into an InputError. They share no error."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except PermissionError:
            raise self.error("is locked by another program, or you lack permission.") from None
        except Exception as error:
            detail = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            # Only its message tells ReadStat's error for this from its others.
            if isinstance(error, UnicodeError) or re.search(
                "requested encoding|character set", detail
            ):
                raise self.error(
                    f"holds text that is not in {self.encoding or 'the expected encoding'}. Name "
                    f"its own, such as utf-8, cp1252 or gbk, with {option('encoding')}."
                ) from error
            complaint = f"is damaged or cut off, or holds what cannot be read ({detail})."
            raise self.error(f"{complaint} {remedy}") from error

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the content as a stream. A fault that shows while it is read is an InputError."""
        with self.parsing(), self.path.open("rb") as file, self._decompressed(file) as content:
            yield file if content is file else io.BufferedReader(_Metered(content, self))

    @contextmanager
    def open_seekable(self) -> Iterator[IO[bytes]]:
        """Open the content for a format that is not read from its start to its end."""
        with self.open() as stream:
            yield stream if stream.seekable() else io.BytesIO(stream.read())

    def read(self, size: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    @contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        """Open the content as text, with its line endings as they are."""
        if self.encoding is None:
            self.encoding = encoding_of(self.read(BYTES_EXAMINED))
        if self.encoding is None:
            raise self.error(
                "is a binary file of an unknown kind. Save the table as CSV, or if it is text, "
                f"give its {option('encoding')}."
            )
        with self.open() as stream:
            yield io.TextIOWrapper(stream, self.encoding, newline="")

    @cached_property
    def first_lines(self) -> str:
        with self.open_text() as text:
            return (text.read(BLOCK_SIZE) + text.readline(LONGEST_ROW)).removeprefix("\ufeff")

    def members(self, archive: zipfile.ZipFile) -> list[str]:
        """Return the names of the files in a zip archive, provided that it is not too large."""
        self.check_size(sum(member.file_size for member in archive.infolist()))
        return [name for name in archive.namelist() if not name.endswith("/")]

    def _decompressed(self, file: IO[bytes]) -> Any:
        start = file.read(10)
        file.seek(0)
        for magic, decompressor in _DECOMPRESSORS.items():
            if re.match(magic, start):
                return decompressor(file)
        if not re.match(ZIP_MAGIC, start):
            return file
        members = self.members(archive := zipfile.ZipFile(file))
        if any(map(_FORMAT_MEMBER.fullmatch, members)):
            file.seek(0)
            return file
        members = [name for name in members if not PurePosixPath(name).name.startswith(".")]
        if len(members) != 1:
            held = f"several files ({listing(members)})" if members else "no file"
            raise InputError(f"The archive {self.name} holds {held}. Give one table by itself.")
        return archive.open(members[0])


def checked_separator(separator: str | None) -> str | None:
    """Return one character, or None to leave it to the reader. A tab may be given by name."""
    if separator is None:
        return None
    mark = "\t" if separator.lower() in ("\\t", "tab") else separator
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(
            f"The separator must be one ASCII mark, such as ';', or 'tab', not {separator!r}."
        )
    return mark


def checked_encoding(encoding: str | None) -> str | None:
    """Return the encoding's standard name, or None to leave it to the reader."""
    if encoding is None:
        return None
    try:
        "".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no text encoding {encoding!r}. Name one such as 'utf-8', 'cp1252' or 'gbk'."
        ) from None
    return codecs.lookup(encoding).name


class _Metered(io.RawIOBase):
    """Stops a decompressor at the size limit, since few formats state their size up front."""

    def __init__(self, stream: IO[bytes], source: TableFile) -> None:
        self._stream, self._source, self._size = stream, source, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        self._size += len(data)
        self._source.check_size(self._size)
        buffer[: len(data)] = data
        return len(data)
