"""Status 1 means that a check has failed, so no error may give it."""

import errno
import os
import subprocess
import sys

import pytest

from support.tables import scores

GATE = ["--outcome", "y", "--prediction", "f", "--check", "lower>1000"]


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (KeyError("a fault"), "KeyError: 'a fault'"),
        (MemoryError(), "not enough memory"),
        (OSError(errno.ENOSPC, "No space left"), "No space left"),
    ],
)
def test_an_unexpected_error_is_told_from_a_failed_check(run, monkeypatch, error, message):
    def fail(arguments):
        raise error

    run(scores(), "mean", *GATE, "--method", "ppi", status=1)
    monkeypatch.setattr("patrees.cli.estimate.estimate", fail)
    assert message in run(scores(), "mean", *GATE, status=3).err


def test_so_is_a_library_that_cannot_be_loaded(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('a broken install')")
    done = subprocess.run(
        [sys.executable, "-m", "patrees", "mean", "t.csv", *GATE],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 3
    assert "a broken install" in done.stderr
