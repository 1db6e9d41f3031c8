"""Fetch a file from the first source that has the right bytes."""

import logging
import os
import shutil
import tempfile
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pooch
import requests

from patrees._errors import InputError
from patrees._files import PARTIAL_SUFFIX
from patrees.study import layout
from patrees.study.settings import Spec

logger = logging.getLogger(__name__)
_TIMEOUT_SECONDS = 30


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    (target,) = outputs
    by_hand = Path(layout.BY_HAND.format(file=spec["file"])).absolute()
    sources = [str(by_hand)] * by_hand.exists() + _sources(spec)
    pooch.get_logger().setLevel(logging.WARNING)
    target.parent.mkdir(parents=True, exist_ok=True)
    tried = []
    for source in sources:
        problem = _fetch(source, spec["sha256"], target)
        logger.info("%s: %s", source, problem or "fetched")
        if problem is None:
            return
        tried.append(f"{source} ({problem})")
    raise InputError(
        f"Could not get {spec['file']}. Tried {'; '.join(tried)}. If you have the file (SHA-256 "
        f"{spec['sha256']}), put it at {by_hand} and repeat the command. To go on without it, add "
        f"--config skip={spec['study']}"
    )


def _sources(spec: Spec) -> list[str]:
    """A mirror replaces the public sources."""
    mirror = os.environ.get("PATREES_MIRROR")
    if not mirror:
        return list(spec["url"])
    if mirror.startswith("file://"):
        mirror = url2pathname(urlsplit(mirror).path)
    return [f"{mirror.rstrip('/')}/{spec['file']}"]


def _fetch(source: str, sha256: str, target: Path) -> str | None:
    """What went wrong with the source, or None once `target` is in place."""
    is_remote = source.startswith(("http://", "https://"))
    if not is_remote and not Path(source).expanduser().is_file():
        return "no such file"
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS) if is_remote else _copy
    with tempfile.TemporaryDirectory(PARTIAL_SUFFIX, ".", target.parent) as folder:
        try:
            fetched = pooch.retrieve(
                source, f"sha256:{sha256}", target.name, folder, None, downloader
            )
        except requests.HTTPError as error:
            return f"HTTP {getattr(error.response, 'status_code', 'error')}"
        except requests.exceptions.ChunkedEncodingError:
            return "cut off"
        except requests.RequestException as error:
            return f"no answer: {type(error).__name__}"
        except PermissionError:
            return "no permission"
        except ValueError:
            return "wrong hash: a web page, a cut-off file or other bytes"
        Path(fetched).replace(target)
    return None


def _copy(source: str, target: str, _: object) -> None:
    shutil.copyfile(Path(source).expanduser(), target)
