"""Fetch a file from the first source that has the right bytes."""

import hashlib
import logging
import os
import shutil
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import requests
from requests.adapters import HTTPAdapter
from urllib3 import HTTPResponse
from urllib3.exceptions import DecodeError, HTTPError
from urllib3.util import Retry

from patrees.files import replacing
from patrees.study.config import layout
from patrees.study.config.addresses import is_address, without_secrets
from patrees.study.config.settings import Spec
from patrees.study.runtime.outcomes import DownloadError

logger = logging.getLogger(__name__)
_CONNECT_SECONDS = 5
_SILENCE_SECONDS = 30
# Three such pauses outlast a limit on requests per minute.
_LONGEST_PAUSE_SECONDS = 30
_CHUNK_BYTES = 1 << 16


class _SourceError(Exception):
    """Why a source did not give the file. A fault of this machine, such as a full disk, is not."""


class _ImpatientRetry(Retry):
    """A server may ask for a day's wait, and the next source is the better choice."""

    def parse_retry_after(self, retry_after: str) -> float:
        return min(super().parse_retry_after(retry_after), _LONGEST_PAUSE_SECONDS)


# A server that is busy, or cuts the connection, gets three more attempts. One that cannot be
# reached, or has a bad certificate, gets none.
_RETRY = _ImpatientRetry(
    total=3,
    connect=0,
    other=0,
    status_forcelist=[408, 429, *range(500, 600)],
    backoff_factor=1,
    raise_on_status=False,
)


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    (target,) = outputs
    if target.is_file() and _is_accepted(target, spec):
        logger.info("%s: already here", target)
        return
    target.unlink(missing_ok=True)
    by_hand = Path(layout.BY_HAND.format(file=spec["file"])).absolute()
    sources = [str(by_hand), *_sources(spec)] if by_hand.exists() else _sources(spec)
    tried = []
    for source in sources:
        try:
            _fetch(source, spec, target)
        except _SourceError as error:
            logger.info("%s: %s", without_secrets(source), error)
            tried.append(f"{without_secrets(source)} ({error})")
        else:
            logger.info("%s: fetched", without_secrets(source))
            return
    checksums = f"SHA-256 {spec['sha256']}"
    if spec.get("git_blob"):
        checksums += f" or git blob {spec['git_blob']}"
    raise DownloadError(
        f"Could not get {spec['file']}. Tried {'; '.join(tried)}. If you have the file "
        f"({checksums}), put it at {by_hand} and repeat the command. To go on without it, add "
        f"--config skip={spec['study']}",
        spec["file"],
    )


def _sources(spec: Spec) -> list[str]:
    """A mirror replaces the public sources."""
    mirror = os.environ.get("PATREES_MIRROR")
    if not mirror:
        return list(spec["url"])
    if mirror.startswith("file://"):
        mirror = url2pathname(urlsplit(mirror).path)
    return [f"{mirror.rstrip('/')}/{spec['file']}"]


def _is_accepted(path: Path, spec: Spec) -> bool:
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() == spec["sha256"]:
            return True
        if not spec.get("git_blob"):
            return False
        file.seek(0)
        blob = hashlib.sha1(b"blob %d\0" % path.stat().st_size, usedforsecurity=False)
        return hashlib.file_digest(file, lambda: blob).hexdigest() == spec["git_blob"].lower()


def _fetch(source: str, spec: Spec, target: Path) -> None:
    with replacing(target) as temporary:
        if is_address(source):
            _download(source, temporary, spec)
        else:
            _copy(Path(source).expanduser(), temporary)
        if not _is_accepted(temporary, spec):
            raise _SourceError("wrong hash: a web page, a cut-off file or other bytes")


def _copy(source: Path, target: Path) -> None:
    try:
        if not source.is_file():
            raise _SourceError("no such file")
        original = source.open("rb")
    except PermissionError:
        raise _SourceError("no permission") from None
    with original, target.open("wb") as copy:
        shutil.copyfileobj(original, copy)


def _download(url: str, target: Path, spec: Spec) -> None:
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=_RETRY))
        # Zenodo turns away the user agent of requests.
        session.headers["User-Agent"] = f"patrees/{metadata.version('patrees')}"
        try:
            response = session.get(url, stream=True, timeout=(_CONNECT_SECONDS, _SILENCE_SECONDS))
        # A malformed address may raise a plain ValueError.
        except (requests.RequestException, ValueError) as error:
            raise _SourceError(f"no answer: {type(error).__name__}") from None
        if not response.ok:
            raise _SourceError(f"HTTP {response.status_code}")
        try:
            with target.open("wb") as file:
                file.writelines(response.raw.stream(_CHUNK_BYTES, decode_content=False))
        except HTTPError:
            raise _SourceError("cut off") from None
    # Servers send this header both for a file that they have compressed on the way, and for a
    # `.gz` file as it is. Only the hash tells which it was.
    encoding = response.headers.get("Content-Encoding")
    if encoding and not _is_accepted(target, spec):
        _decompress(target, encoding)


def _decompress(path: Path, encoding: str) -> None:
    """Undo a `Content-Encoding` in place."""
    with replacing(path) as temporary, path.open("rb") as sent, temporary.open("wb") as file:
        body = HTTPResponse(sent, {"Content-Encoding": encoding}, preload_content=False)
        try:
            file.writelines(body.stream(_CHUNK_BYTES, decode_content=True))
        except DecodeError:
            raise _SourceError("badly compressed") from None
