"""A file's bytes: found, decompressed, kept within the size limit and never written to."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from patrees.core import limits
from patrees.core.errors import InputError, listing

# The options that say how to read a file, as flags and as a study's keys.
FILE_OPTIONS = ("sheet", "separator", "decimal", "encoding")
HEAD_BYTES = 2**20
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PARTS = {"_rels/.rels", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError)


class Source:
    """A file, or what it holds if it is compressed. The content decides, not the extension."""

    def __init__(
        self, path: Path, separator: str | None = None, encoding: str | None = None
    ) -> None:
        self.path = path
        self.separator = checked_separator(separator)
        self.encoding = checked_encoding(encoding)
        self.name = repr(str(path))
        if path.is_dir():
            self.head = b""
            return
        if not path.exists():
            raise InputError(f"The file {self.name} does not exist. Check the path.")
        if not path.is_file():
            raise InputError(f"{self.name} is a pipe or a device. Save the table to a file.")
        self.check_size(path.stat().st_size)
        with self.open() as stream:
            self.head = stream.read(HEAD_BYTES)

    def check_size(self, size: int) -> None:
        if size > limits.MAX_TABLE_BYTES:
            raise InputError(
                f"{self.name} exceeds the size limit of {limits.MAX_TABLE_BYTES:,} bytes, which "
                "applies after decompression too. Save only the columns and rows that you need."
            )

    def check_rows(self, count: int) -> None:
        if count > limits.MAX_ROWS:
            raise InputError(
                f"{self.name} exceeds the limit of {limits.MAX_ROWS:,} rows. "
                "Keep the labelled rows and a random sample of the others."
            )

    def damaged(self, error: BaseException) -> InputError:
        """The refusal of a file that a parser or a decompressor could not finish."""
        detail = " ".join(str(error).split())[:200].rstrip(".")
        return InputError(
            f"{self.name} is damaged or cut off ({detail}). Save or download it again."
        )

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content as a stream. Damage that shows while it is read becomes an InputError."""
        try:
            with ExitStack() as stack:
                file = stack.enter_context(self.path.open("rb"))
                content = self._decompress(file, stack)
                if content is not file:
                    content = io.BufferedReader(_Metered(stack.enter_context(content), self))
                yield content
        except PermissionError:
            raise InputError(
                f"There is no permission to read {self.name}, or another program has locked it."
            ) from None
        except _DAMAGE as error:
            raise self.damaged(error) from error

    @contextmanager
    def open_seekable(self) -> Iterator[IO[bytes]]:
        """The content for formats that keep their table of contents at the end."""
        with self.open() as stream:
            yield stream if stream.seekable() else io.BytesIO(stream.read())

    @contextmanager
    def open_text(self) -> Iterator[IO[bytes]]:
        """The content without a byte-order mark, and recoded to UTF-8 if it is UTF-16 or -32."""
        encoding = self.encoding or _wide_encoding(self.head)
        with self.open() as stream:
            if encoding:
                yield io.BufferedReader(_Recoded(stream, encoding))
            else:
                stream.read(len(codecs.BOM_UTF8) if self.head.startswith(codecs.BOM_UTF8) else 0)
                yield stream

    def _decompress(self, file: IO[bytes], stack: ExitStack) -> Any:
        magic = file.read(10)
        file.seek(0)
        if magic.startswith(b"\x1f\x8b"):
            return gzip.open(file)
        if magic.startswith(b"BZh") and magic[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
            return bz2.open(file)
        if magic.startswith(b"\xfd7zXZ\x00"):
            return lzma.open(file)
        if magic.startswith(b"\x28\xb5\x2f\xfd"):
            return pa.CompressedInputStream(pa.OSFile(str(self.path)), "zstd")
        if magic.startswith(ZIP_MAGIC):
            archive = stack.enter_context(zipfile.ZipFile(file))
            self.check_size(sum(member.file_size for member in archive.infolist()))
            if not (is_workbook(archive) or is_npz(archive)):
                return self._open_only_member(archive)
            file.seek(0)
        return file

    def _open_only_member(self, archive: zipfile.ZipFile) -> IO[bytes]:
        members = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
        ]
        if len(members) != 1:
            held = f"several files ({listing(members)})" if members else "no file"
            raise InputError(f"The archive {self.name} holds {held}. Give one table by itself.")
        try:
            return archive.open(members[0])
        except RuntimeError:
            raise InputError(
                f"The archive {self.name} is encrypted or compressed in an unusual way. Unpack it."
            ) from None


def checked_separator(separator: str | None) -> str | None:
    """One character, or None to leave it to the reader. A tab is hard to type, so it has names."""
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


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def is_npz(archive: zipfile.ZipFile) -> bool:
    return any(name.endswith(".npy") for name in archive.namelist())


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero half of every digit and separator.
    even, odd = head[0:2000:2], head[1:2000:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


class _Metered(io.RawIOBase):
    """Stops a decompressor at the size limit, since few formats state their size up front."""

    def __init__(self, stream: IO[bytes], source: Source) -> None:
        self._stream, self._source, self._size = stream, source, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        self._size += len(data)
        self._source.check_size(self._size)
        buffer[: len(data)] = data
        return len(data)


class _Recoded(io.RawIOBase):
    """A stream in another encoding, as UTF-8."""

    def __init__(self, stream: IO[bytes], encoding: str) -> None:
        self._text = io.TextIOWrapper(stream, encoding, newline="")
        self._pending = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._pending = self._pending or self._text.read(len(buffer)).encode()
        data, self._pending = self._pending[: len(buffer)], self._pending[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)
