"""Every trial that was ever finished, kept by all that determines it. Nothing here deletes one.

A folder holds the trials of one series of draws: a study's table or generator, its question, its
seed, a protocol and an `n`, under one version of our code. Each job adds files of its own, so jobs
need no lock.
"""

import uuid
from pathlib import Path

import pandas as pd

from patrees.files import content_digest, replacing
from patrees.study.config import layout
from patrees.study.config.settings import Spec, digest, name_in
from patrees.study.runtime.fingerprint import numbers_version, user_version, user_versions

# These say which trials a job wants, and nothing about the outcome of any.
_NOT_IN_THE_KEY = ("start", "stop", "grid", "plugins")


class TrialStore:
    """The stored trials of one variant. `table` is its file, unless a generator draws its rows."""

    def __init__(self, spec: Spec, table: Path | None) -> None:
        settings = {key: value for key, value in spec.items() if key not in _NOT_IN_THE_KEY}
        self._key = [settings, numbers_version(), content_digest(table) if table else None]
        self._folder = Path(layout.STORE.format(study=spec["study"]))
        self._plugins = {name: user_version(code) for name, code in spec.get("plugins", {}).items()}

    def read(self, block: Spec, n: int, wanted: range) -> list[pd.DataFrame]:
        """Return the files that may have some of the wanted trials, without outdated plug-ins'."""
        found = []
        for file in sorted(self._series(block, n).glob("*.parquet")):
            start, stop, _ = file.stem.split("-")
            if int(start) < wanted.stop and wanted.start < int(stop):
                trials = pd.read_parquet(file)
                is_current = trials.pop("plugin_version") == self._versions(trials)
                found.append(trials[is_current])
        return found

    def add(self, block: Spec, n: int, trials: pd.DataFrame) -> None:
        name = f"{trials['trial'].min()}-{trials['trial'].max() + 1}-{uuid.uuid4().hex}.parquet"
        with replacing(self._series(block, n) / name) as temporary:
            trials.assign(plugin_version=self._versions(trials)).to_parquet(temporary, index=False)

    def _series(self, block: Spec, n: int) -> Path:
        key = digest([self._key, block.get("generator"), user_versions(block)])
        return self._folder / f"{block['protocol']}-{n}-{key}"

    def _versions(self, trials: pd.DataFrame) -> pd.Series:
        method_labels = trials["method"]
        return method_labels.map(
            {each: self._plugins.get(name_in(each), "") for each in method_labels.unique()}
        )
