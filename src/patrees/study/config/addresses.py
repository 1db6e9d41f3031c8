"""Addresses as others may see them, in a message, a report or an archive."""

from collections.abc import Mapping
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from patrees.study.config.settings import sources_of


def is_address(text: object) -> bool:
    return isinstance(text, str) and text.lower().startswith(("http://", "https://"))


def without_secrets(value: Any) -> Any:
    """Return the settings with each address cut to its host and its path.

    A name, a password or a query may be a secret. The catalogue's own addresses are public.
    """
    if isinstance(value, Mapping):
        return {key: without_secrets(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(without_secrets, value))
    if not is_address(value) or value in _public_addresses():
        return value
    try:
        parts = urlsplit(value)
    except ValueError:
        return "a malformed address"
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


@cache
def _public_addresses() -> set[str]:
    # The catalogue brings the estimators with it, which a download from a folder does not need.
    from patrees.study.config import catalogue

    sources = [
        each for study in catalogue.defaults()["studies"].values() for each in sources_of(study)
    ]
    urls = [source["url"] for source in sources if isinstance(source, dict)]
    return {url for own in urls for url in (own if isinstance(own, list) else [own])}
