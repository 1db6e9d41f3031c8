"""The Python that the other tests fork their runs from behaves as an ordinary one does."""

import os
import subprocess
import sys

import psutil
import pytest

from support import warm

REPORT = """
import os, sys
import patrees

print(sys.argv[1:], os.getcwd(), os.environ["WORD"], patrees.__file__)
print("on standard error", file=sys.stderr)
sys.exit(7)
"""


def outcome(python, folder, *arguments, **environment):
    done = subprocess.run(
        [python, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout, done.stderr.splitlines()[-1:]


@pytest.mark.parametrize("has_other_patrees", [False, True])
def test_a_module_sees_and_gives_the_same(tmp_path, has_other_patrees):
    """With the wrong patrees, the tests of released folders would compare a version with itself."""
    (tmp_path / "report.py").write_text(REPORT)
    environment = {"WORD": "é"}
    if has_other_patrees:
        (tmp_path / "other/patrees").mkdir(parents=True)
        (tmp_path / "other/patrees/__init__.py").touch()
        environment["PYTHONPATH"] = str(tmp_path / "other")
    asked = (tmp_path, "-m", "report", "a b", "-P")
    expected = outcome(sys.executable, *asked, **environment)
    assert expected[0] == 7
    assert outcome(warm.python(), *asked, **environment) == expected


def test_an_error_is_reported_and_a_safe_path_leaves_the_folder_out(tmp_path):
    (tmp_path / "broken.py").write_text("1 / 0")
    status, _, (error,) = outcome(warm.python(), tmp_path, "-m", "broken")
    assert (status, error) == (1, "ZeroDivisionError: division by zero")
    status, _, (error,) = outcome(warm.python(), tmp_path, "-P", "-m", "broken")
    assert status == 1 and "No module named broken" in error


def test_a_draw_without_a_seed_differs_between_processes(tmp_path):
    (tmp_path / "draw.py").write_text("import numpy; print(numpy.random.random())")
    first, second = (outcome(warm.python(), tmp_path, "-m", "draw") for _ in range(2))
    assert first != second


def test_a_killed_command_leaves_no_process(tmp_path):
    (tmp_path / "stay.py").write_text(
        "import os, signal; print(os.getpid(), flush=True); signal.pause()"
    )
    command = [warm.python(), "-m", "stay"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as started:
        running = psutil.Process(int(started.stdout.readline()))
        started.kill()
    assert psutil.wait_procs([running], timeout=30) == ([running], [])
