"""Whatever has happened to the kept machine code, a kernel gives the answer of its source."""

import importlib.util
import resource
import shutil
import sys
from contextlib import contextmanager

import numba
import numpy as np
import pytest

SOURCE = """
from patrees.methods.compiled import kernel

FACTOR = {factor}

@kernel
def scaled(value):
    return FACTOR * value

@kernel
def first_scaled(values):
    return scaled(values[0])
"""
INTEGERS, FLOATS = np.array([5]), np.array([0.5])


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch, cache):
    """Import the kernels anew, as another process would."""

    def import_with(factor):
        path = tmp_path / "loops.py"
        path.write_text(SOURCE.format(factor=factor))
        module = importlib.util.module_from_spec(
            importlib.util.spec_from_file_location("loops", path)
        )
        monkeypatch.setitem(sys.modules, "loops", module)
        exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.first_scaled

    return import_with


@contextmanager
def little_room():
    """Room for numba's index, but not for machine code."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_machine_code_is_kept_for_each_type(fresh_kernel):
    for hits in (0, 2):
        kernel = fresh_kernel(2)
        assert (kernel(INTEGERS), kernel(FLOATS)) == (10, 1.0)
        assert kernel.stats.cache_hits.total() == hits


@pytest.mark.parametrize("bytes_left", [0, 100])
def test_an_empty_or_cut_file_is_replaced(fresh_kernel, cache, bytes_left):
    fresh_kernel(2)(INTEGERS)
    files = list(cache.rglob("*.nb?"))
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:bytes_left])
    for hits in (0, 1):
        kernel = fresh_kernel(2)
        assert (kernel(INTEGERS), kernel.stats.cache_hits.total()) == (10, hits)


def test_a_failed_write_after_an_edit_never_leads_to_the_old_code(fresh_kernel):
    assert fresh_kernel(2)(INTEGERS) == 10
    edited = fresh_kernel(3)
    with little_room():
        answer = edited(INTEGERS)
    assert answer == 15
    later = fresh_kernel(3)
    assert (later(INTEGERS), later.stats.cache_hits.total()) == (15, 0)


def test_the_folder_may_be_lost_before_or_after_the_import(fresh_kernel, cache, monkeypatch):
    kernel = fresh_kernel(2)
    shutil.rmtree(cache)
    # Files stand where numba would make its folders, which stops root too.
    cache.touch()
    assert kernel(INTEGERS) == 10
    cache.with_name("__pycache__").touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(cache))
    kernel = fresh_kernel(2)
    assert (kernel(INTEGERS), kernel.stats.cache_path) == (10, None)
