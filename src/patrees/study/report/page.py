"""The page's template, filled in with every value escaped."""

from pathlib import Path
from typing import Any

import jinja2


def render(**values: Any) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return environment.from_string(template).render(values)
