"""Compilation of the inner loops. Import it late: numba is slow to load."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.core import caching, serialize

from patrees.files import content_digest, replacing

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile on first use, single-threaded, and keep the machine code for later processes.

    The kept code is renewed when the function's file changes. So a kernel must take its constants,
    and the kernels that it calls, from its own file.
    """
    compiled = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # numba found no folder that it may write to
        # numba has no documented way to choose a cache. test_compiled.py fails if this one stops
        # taking effect; every process would then compile afresh.
        compiled._cache = _Cache(function)  # type: ignore[attr-defined]
    return cast(F, compiled)


def inlined(function: F) -> F:
    """Compile a part of a kernel that is called too often to pay for a call."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


class _Cache(caching.FunctionCache):
    """numba's cache, except that a file that cannot be read or written costs only time."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        files = _MachineCodeFiles(Path(self.cache_path), function)
        self._cache_file = files  # type: ignore[assignment]

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _MachineCodeFiles:
    """One file for each compilation of a function, named by a hash of all that it depends on.

    numba itself numbers these files, reuses the numbers, and writes its index first. If the file
    then cannot be written, the index leads the next process to the code of an older source.
    """

    def __init__(self, folder: Path, function: Callable[..., object]) -> None:
        self._folder = folder
        self._name = f"{function.__module__}.{function.__qualname__}"
        # This file counts too, since it holds the compiler's options.
        sources = [content_digest(file) for file in (inspect.getfile(function), __file__)]
        self._versions = [*sources, numba.__version__, sys.implementation.cache_tag]

    def load(self, key: object) -> object:
        """Return the kept code, or None to have it compiled."""
        try:
            return pickle.loads(self._path(key).read_bytes())
        except Exception:  # unpickling a damaged file can raise almost anything
            return None

    def save(self, key: object, code: object) -> None:
        with replacing(self._path(key)) as temporary:
            temporary.write_bytes(serialize.dumps(code))

    def _path(self, key: object) -> Path:
        """numba's `key` holds the arguments' types, the processor and a hash of the bytecode."""
        digest = hashlib.sha256(repr([key, self._versions]).encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:32]}.nbc"
