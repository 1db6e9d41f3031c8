"""The files of a user's that a config names, and where an archive keeps them."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from patrees.study.config.settings import Spec
from patrees.study.runtime import user_code
from patrees.study.runtime.imports import follow_imports, imported_names

_FOLDER = Path("code")


class UserFiles:
    """Points a config's references into the archive's folder `code`, and lists what belongs there.

    `files` has each file by its name in the archive. Every source folder gets a folder of its own,
    so the modules beside a file are still found, and no path of the author's machine is kept.
    """

    def __init__(self) -> None:
        self.files: dict[str, Path] = {}
        self.imported: set[str] = set()
        self._homes: dict[Path, Path] = {}

    def relocate(self, config: Spec) -> None:
        """Rewrite, in place, every reference of the config that names a file."""
        for holder, key in _references(config):
            holder[key] = self._moved_reference(holder[key])
        if (style := config.get("style")) and Path(style).is_file():
            config["style"] = self._kept(Path(style).resolve(), Path(style).resolve().parent)

    def _moved_reference(self, reference: str) -> str:
        if reference.isidentifier():
            return reference
        file = user_code.source_file(reference)
        if file is None:
            self.imported.add(reference.partition(":")[0])
            return reference
        modules = follow_imports(imported_names(file.read_bytes()), lambda top: [file.parent])
        self.imported.update(name for name, source in modules.items() if source is None)
        for source in filter(None, modules.values()):
            self._kept(source, file.parent)
        return f"{self._kept(file, file.parent)}:{reference.rpartition(':')[2]}"

    def _kept(self, file: Path, folder: Path) -> str:
        home = _FOLDER.with_name(f"{_FOLDER}{len(self._homes) + 1}") if self._homes else _FOLDER
        name = (self._homes.setdefault(folder, home) / os.path.relpath(file, folder)).as_posix()
        self.files[name] = file
        return name


def _references(config: Spec) -> Iterator[tuple[Spec, Any]]:
    """Yield each dictionary and key that names a plug-in, a loader, a predictor or a generator."""
    plugins = config.get("plugins", {})
    for name, plugin in plugins.items():
        if plugin is not None:
            yield (plugins, name) if isinstance(plugin, str) else (plugin, "function")
    for study in config["studies"].values():
        for keys in [study, *(study.get("variants") or [])]:
            for part, key in (("data", "loader"), ("predictor", "model"), ("generator", "name")):
                if isinstance(keys.get(part), dict) and keys[part].get(key):
                    yield keys[part], key
            if study.get("generator") and keys.get("name"):  # a variant's short form
                yield keys, "name"
