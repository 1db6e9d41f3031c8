"""The page's template, filled in with every value escaped."""

import io
from pathlib import Path
from typing import Any

import jinja2
from PIL import Image

_THUMBNAIL_PIXELS = (560, 400)


def thumbnail(png: bytes) -> bytes:
    """Return a small copy of a figure, since the page holds each image's bytes."""
    image, small = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    image.thumbnail(_THUMBNAIL_PIXELS)
    image.quantize().save(small, "png")
    return small.getvalue()


def render(**values: Any) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return environment.from_string(template).render(values)
