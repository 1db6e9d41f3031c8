"""Fetch a file from the first source that has the right bytes."""

import hashlib
import logging
import os
import re
import shutil
import ssl
from http import HTTPStatus
from importlib import metadata
from pathlib import Path
from time import sleep
from urllib.parse import urlsplit
from urllib.request import url2pathname

import requests
from urllib3 import HTTPResponse
from urllib3.exceptions import DecodeError, HTTPError, InvalidHeader, ProtocolError
from urllib3.util import Retry

from patrees.files import replacing
from patrees.study.config import layout
from patrees.study.config.settings import Spec
from patrees.study.data.reachability import Reachability
from patrees.study.runtime.outcomes import DownloadError

logger = logging.getLogger(__name__)
_CONNECT_SECONDS = 5
_SILENCE_SECONDS = 30
_PAUSES_SECONDS = (1, 2, 4)
# Three such pauses outlast a limit on requests per minute.
_LONGEST_PAUSE_SECONDS = 30
_CHUNK_BYTES = 1 << 16
# These, and the server's own errors from 500 up, invite another attempt.
_PASSING_STATUSES = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class _SourceError(Exception):
    """Why a source did not give the file. A fault of this machine, such as a full disk, is not."""


class _PassingError(_SourceError):
    """A fault that may be gone at the next attempt."""

    def __init__(self, reason: str, retry_after: float = 0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    (target,) = outputs
    if target.is_file() and _is_accepted(target, spec):
        logger.info("%s: already here", target)
        return
    target.unlink(missing_ok=True)
    by_hand = Path(layout.BY_HAND.format(file=spec["file"])).absolute()
    sources = [str(by_hand), *_sources(spec)] if by_hand.exists() else _sources(spec)
    network = Reachability(list(filter(_is_remote, sources)))
    tried = []
    for source in sources:
        try:
            _fetch(source, spec, target, network)
        except _SourceError as error:
            logger.info("%s: %s", _shown(source), error)
            tried.append(f"{_shown(source)} ({error})")
        else:
            logger.info("%s: fetched", _shown(source))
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


def _is_remote(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def _shown(source: str) -> str:
    """Without a user name and password, since the message goes into the report."""
    return re.sub(r"^(https?://)[^/]*@", r"\1", source)


def _is_accepted(path: Path, spec: Spec) -> bool:
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() == spec["sha256"]:
            return True
        if not spec.get("git_blob"):
            return False
        file.seek(0)
        blob = hashlib.sha1(b"blob %d\0" % path.stat().st_size, usedforsecurity=False)
        return hashlib.file_digest(file, lambda: blob).hexdigest() == spec["git_blob"].lower()


def _fetch(source: str, spec: Spec, target: Path, network: Reachability) -> None:
    with replacing(target) as temporary:
        if not _is_remote(source):
            _copy(Path(source).expanduser(), temporary)
        elif problem := network.problem(source):
            raise _SourceError(f"no answer: {problem}")
        else:
            _download_patiently(source, temporary, spec)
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


def _download_patiently(url: str, target: Path, spec: Spec) -> None:
    for pause in _PAUSES_SECONDS:
        try:
            return _download(url, target, spec)
        except _PassingError as error:
            seconds = min(max(pause, error.retry_after), _LONGEST_PAUSE_SECONDS)
            logger.info("%s: %s; trying again in %.0f s", _shown(url), error, seconds)
            sleep(seconds)
    try:
        return _download(url, target, spec)
    except _PassingError as error:
        raise _SourceError(f"{error}, after {len(_PAUSES_SECONDS) + 1} attempts") from None


def _download(url: str, target: Path, spec: Spec) -> None:
    with _request(url) as response:
        status = response.status_code
        if status in _PASSING_STATUSES or status >= 500:
            raise _PassingError(f"HTTP {status}", _retry_after(response))
        if status >= 400:
            raise _SourceError(f"HTTP {status}")
        try:
            with target.open("wb") as file:
                file.writelines(response.raw.stream(_CHUNK_BYTES, decode_content=False))
        except HTTPError:
            raise _PassingError("cut off") from None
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


def _request(url: str) -> requests.Response:
    try:
        return requests.get(
            url,
            headers={"User-Agent": _user_agent()},
            stream=True,
            timeout=(_CONNECT_SECONDS, _SILENCE_SECONDS),
        )
    except requests.ReadTimeout:
        raise _PassingError(f"no reply for {_SILENCE_SECONDS} s") from None
    # A redirection to a malformed address raises a plain ValueError.
    except (requests.RequestException, ValueError) as error:
        if _was_cut(error):
            raise _PassingError("cut off") from None
        raise _SourceError(f"no answer: {type(error).__name__}") from None


def _was_cut(error: BaseException | None) -> bool:
    """requests has one class for a connection that was cut and for one that was never made."""
    while error is not None:
        if isinstance(error, ProtocolError | ConnectionResetError | ssl.SSLEOFError):
            return True
        error = error.__cause__ or error.__context__
    return False


def _retry_after(response: requests.Response) -> float:
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except (InvalidHeader, ValueError, OverflowError):
        return 0


def _user_agent() -> str:
    """Zenodo turns away the user agent of requests."""
    try:
        return f"patrees/{metadata.version('patrees')}"
    except metadata.PackageNotFoundError:
        return "patrees/unknown"
