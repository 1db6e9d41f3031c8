"""Settings as a YAML file that is named after its content.

A rule has the name as a parameter, so its job reruns when the settings change. A command line could
not hold the settings of many studies, and JSON would lose their dates and their numbered keys.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from patrees.files import write_text
from patrees.study.config import layout
from patrees.study.config.settings import Spec, digest


def settings_file(settings: Mapping[str, Any], folder: str | Path = "") -> str:
    """Write the settings under a run's folder, unless they are there, and return the path."""
    plain = _plain(settings)
    path = Path(folder, layout.JOB_SETTINGS, f"{digest(repr(plain))}.yaml")
    if not path.exists():
        write_text(path, yaml.safe_dump(plain, sort_keys=False))
    return str(path)


def read_settings(path: str) -> Spec:
    return dict(yaml.safe_load(Path(path).read_text(encoding="utf-8")))


def _plain(value: Any) -> Any:
    """Snakemake reads a JSON config as ordered dictionaries, which YAML does not write."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value
