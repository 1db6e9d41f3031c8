"""A case's time and peak memory, in a process of its own:

python benchmarks/timing.py MODULE.CASE REPEATS [ARGUMENT...]

The repeats follow a first call that is not timed. With no repeats the first call is timed, once a
small one has loaded and compiled the library.
"""

import importlib
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import cases

# Quick work is repeated for at least this long.
_LEAST_SECONDS = 0.5
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")


class Cost(NamedTuple):
    seconds: float
    mib: float

    def per(self, count: int) -> "Cost":
        return self._replace(seconds=self.seconds / count)

    def __str__(self) -> str:
        time = f"{self.seconds:.3g} s" if self.seconds >= 0.1 else f"{1000 * self.seconds:.3g} ms"
        return f"{time}, {self.mib:,.0f} MiB"


def measured(
    case: str, arguments: tuple[object, ...], repeats: int, threads: int, more: Mapping[str, str]
) -> Cost:
    """`more` is added to the environment."""
    command = [sys.executable, __file__, case, *map(str, [repeats, *arguments])]
    environment = {**os.environ, **dict.fromkeys(_THREAD_LIMITS, str(threads)), **more}
    environment["PYTHONWARNINGS"] = "ignore"
    return Cost(*json.loads(subprocess.check_output(command, env=environment)))


def peak_mib(who: int = resource.RUSAGE_SELF) -> float:
    status = Path("/proc/self/status")
    # On Linux a new process inherits its parent's peak in getrusage, but not here.
    if who == resource.RUSAGE_SELF and status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(case: str, repeats: str, *arguments: str) -> None:
    module, name = case.split(".")
    work = getattr(importlib.import_module(module), name)(*arguments)
    warm_up = work if int(repeats) else cases.auto("1000")
    warm_up()
    seconds: list[float] = []
    while len(seconds) < int(repeats) or sum(seconds) < _LEAST_SECONDS:
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    peak = peak_mib(resource.RUSAGE_CHILDREN if name == "command" else resource.RUSAGE_SELF)
    print(json.dumps([statistics.median(seconds), peak]))


if __name__ == "__main__":
    main(*sys.argv[1:])
