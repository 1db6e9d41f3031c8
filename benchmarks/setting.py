"""One run of the benchmark: its options, its files and its peers, each prepared on first use."""

import argparse
import copy
import os
import shutil
import subprocess
import sys
import time
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml
from timing import Cost, measured

from patrees.study.config.settings import PREDICTED_COLUMN
from patrees.study.data.predictors import with_predictions

GLIDE = "glide-py==0.11.0"
RELEASE = "d5afde9"
_CENSUS_ROWS = 380_091
_ROOT = Path(__file__).resolve().parents[1]


class NotMeasured(Exception):
    """The message says what is lacking."""


class Setting:
    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self._arguments, self._scratch = arguments, scratch
        self._costs: dict[tuple[object, ...], Cost] = {}

    def cost(
        self, case: str, *arguments: object, threads: int | None = None, is_slow: bool = False
    ) -> Cost:
        """Measured once, however many lines show it. Slow work gets a third of the repeats."""
        if (key := (case, *arguments)) not in self._costs:
            repeats = max(self._arguments.repeats // (3 if is_slow else 1), 1)
            more = self._glide if case == "questions.their_designed" else {}
            threads = threads or self._arguments.threads
            self._costs[key] = measured(case, arguments, repeats, threads, more)
        return self._costs[key]

    def released_cost(self, case: str, *arguments: object, is_slow: bool = False) -> Cost:
        """The same case, on the release's source. Slow work takes it a minute, and is done once."""
        repeats = 0 if is_slow else self._arguments.repeats
        return measured(case, arguments, repeats, self._arguments.threads, self._release)

    def again(self) -> "Setting":
        """The same files, with nothing measured yet."""
        other = copy.copy(self)
        other._costs = {}
        return other

    def command(self, *arguments: object, is_slow: bool = False) -> Cost:
        return self.cost("cases.command", *arguments, is_slow=is_slow)

    def trials(self, count: int) -> Cost:
        """A small study, through the pipeline. Its memory is that of its largest process."""
        study = {"generator": {"name": "two_cells"}, "n": [100, 200], "methods": ["ppi++", "part"]}
        config = {"run": ["bench"], "studies": {"bench": study}, "trials": count}
        path = self._scratch / f"{count}.yaml"
        path.write_text(yaml.safe_dump(config | {"chunk_size": 2000}))
        options = ["--forceall", "--directory", self._scratch, "--configfile", path]
        return self.command(
            "-m", "patrees", "reproduce", "results/summary.csv", *options, is_slow=True
        )

    def whole_run(self, target: str) -> float:
        """The seconds of `./run TARGET`, once, in an empty folder."""
        if not self._arguments.whole_runs:
            raise NotMeasured("add --whole-runs")
        folder, command = _ROOT, [sys.executable, _ROOT / "run", *target.split()]
        if target != "test":
            folder = self._scratch / f"run {target}".replace(" ", "_")
            folder.mkdir()
            command += ["--config", "skip=census"] * (target != "demo")
        mirror = self._arguments.mirror.resolve()
        environment = os.environ | ({"PATREES_MIRROR": str(mirror)} if mirror.is_dir() else {})
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, stdout=sys.stderr, check=True)
        return time.perf_counter() - start

    @cached_property
    def census(self) -> Path:
        path = self._arguments.extra / "california_adults_2019.csv.gz"
        if not path.exists():
            raise NotMeasured("its file is absent")
        people = with_predictions(
            pd.read_csv(path).astype(float), {"outcome": "income", "model": "xgboost"}
        )
        people = people.sample(_CENSUS_ROWS, replace=True, random_state=0)
        people = people.rename(columns={"income": "Y", PREDICTED_COLUMN: "Yhat"})
        people.to_parquet(self._scratch / "census.parquet", index=False)
        return self._scratch / "census.parquet"

    @cached_property
    def galaxies(self) -> Path:
        places = (self._arguments.mirror, Path("data/downloads/galaxies"))
        for path in filter(Path.exists, (place / "galaxies.npz" for place in places)):
            table = pd.DataFrame(dict(np.load(path))).astype(float)
            table.to_parquet(self._scratch / "galaxies.parquet")
            return self._scratch / "galaxies.parquet"
        raise NotMeasured("its file is absent")

    @cached_property
    def wide(self) -> Path:
        rng, path, rows = np.random.default_rng(0), self._scratch / "wide.parquet", 10**6
        f = rng.standard_normal(rows)
        y = np.where(np.arange(rows) < 100, f + rng.standard_normal(rows), np.nan)
        others = dict.fromkeys((f"x{j}" for j in range(48)), rng.integers(16, size=rows) * 1.0)
        block = pa.table(others | {"y": y, "f": f})
        with pq.ParquetWriter(path, block.schema) as writer:
            for _ in range(10):
                writer.write_table(block)
        return path

    @cached_property
    def _glide(self) -> dict[str, str]:
        """It asks for a newer Python and SciPy than the lock has, so it cannot be locked. It runs
        on the lock's all the same, from a scratch folder."""
        folder = self._scratch / "glide"
        pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--only-binary=:all:"]
        pip += ["--ignore-requires-python", "--retries=1", "--target", str(folder), GLIDE]
        if subprocess.run(pip, capture_output=True).returncode:
            raise NotMeasured(f"pip could not fetch {GLIDE}")
        return _importing_from(folder)

    @cached_property
    def _release(self) -> dict[str, str]:
        """It runs on the lock's packages. They lack its ftfy, which it loads only to read files."""
        archive, folder = self._scratch / "release.zip", self._scratch / "release"
        git = ["git", "archive", "--format=zip", "-o", str(archive), RELEASE, "src"]
        if (
            not shutil.which("git")
            or subprocess.run(git, cwd=_ROOT, capture_output=True).returncode
        ):
            raise NotMeasured(f"this checkout's history lacks {RELEASE}")
        shutil.unpack_archive(archive, folder)
        return _importing_from(folder / "src")


def _importing_from(folder: Path) -> dict[str, str]:
    """The environment in which that folder's packages come before the installed ones."""
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return {"PYTHONPATH": os.pathsep.join(paths)}
