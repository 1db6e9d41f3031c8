"""./run, in a scratch checkout with quick stand-ins for venv and pip."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# The real module takes seconds to install pip.
VENV = """
import os, shutil, sys
from pathlib import Path

venv = Path(sys.argv[1])
site = venv / "lib" / "python{}.{}".format(*sys.version_info) / "site-packages"
site.mkdir(parents=True)
(venv / "bin").mkdir()
(venv / "bin" / "python").symlink_to(sys.executable)
(venv / "pyvenv.cfg").write_text(f"home = {os.path.dirname(sys.executable)}")
shutil.copy(Path(__file__).with_name("fake_pip.py"), site / "pip.py")
"""

PIP = """
import json, os, sys, time
from pathlib import Path

control = Path(os.environ["CONTROL"])
kind = "project" if "--editable" in sys.argv else "afresh"
kind = "lock" if "--requirement" in sys.argv else kind
(control / f"{kind}.json").write_text(json.dumps(sys.argv))
with (control / "installs").open("a") as log:
    print(kind, file=log)
while (control / "hold").exists():
    time.sleep(0.01)
if (control / "offline").exists():
    print("WARNING: Retrying (Retry(total=0)) after connection broken by 'NewConnectionError'")
    sys.exit("ERROR: No matching distribution found for example==1")
if (control / f"no wheel for {kind}").exists():
    sys.exit("ERROR: No matching distribution found for example==1")
"""

# Stands in for whatever ./run starts. With --wait, it lives until its input is closed.
REPORT = """
import json, os, sys

report = {"command": sys.orig_argv[1:], "cwd": os.getcwd(), "prefix": sys.prefix}
print(json.dumps({**report, "path": os.get_exec_path()[0]}), flush=True)
if "--wait" in sys.argv:
    sys.stdin.read()
sys.exit(7 if "--fail" in sys.argv else 0)
"""


class Checkout:
    def __init__(self, folder):
        self.control = folder / "control"
        self.root = folder / "with a space"
        self.processes = []
        files = {
            self.control / "venv.py": VENV,
            self.control / "fake_pip.py": PIP,
            self.control / "patrees.py": REPORT,
            self.control / "pytest.py": REPORT,
            self.control / "installs": "",
            self.root / "benchmarks" / "bench.py": REPORT,
            self.root / "benchmarks" / "targets.py": REPORT,
            self.root / "src" / "example.py": "",
            self.root / "requirements.lock": "example==1\n",
        }
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        shutil.copy(ROOT / "run", self.root)
        shutil.copy(ROOT / "pyproject.toml", self.root)

    def start(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, self.root / "run", *arguments],
            cwd=self.root.parent,
            env=os.environ | dict.fromkeys(["PATH", "PYTHONPATH", "CONTROL"], str(self.control)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.processes.append(process)
        return process

    def run(self, *arguments, status=0):
        return finish(self.start(*arguments), status)

    def start_held_install(self):
        """Start a run and return once it is inside pip, where it stays until `release`."""
        (self.control / "hold").touch()
        process = self.start("install")
        deadline = time.monotonic() + 30
        while not self.installs():
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return process

    def release(self):
        (self.control / "hold").unlink(missing_ok=True)

    def installs(self):
        return (self.control / "installs").read_text().split()

    def pip_arguments(self, kind):
        return set(json.loads((self.control / f"{kind}.json").read_text()))

    def at_python_start(self, code):
        (self.control / "sitecustomize.py").write_text(f"import os, sys\n{code}\n")

    def pretend_pythons(self, own, *on_path):
        """Set the minor versions that this interpreter, and others on PATH, answer with."""
        for minor in on_path:
            (self.control / f"python3.{minor}").symlink_to(Path(sys.executable).resolve())
        self.at_python_start(
            "folder, name = os.path.split(sys.executable)\n"
            f"minor = int(name[-2:]) if folder == os.environ['CONTROL'] else {own}\n"
            "if sys.argv[0] == '-c': sys.version_info = (3, minor)"
        )


def finish(process, status=0):
    out, err = process.communicate(timeout=30)
    assert process.returncode == status, err
    assert "Traceback" not in err
    return out, err


@pytest.fixture
def checkout(tmp_path):
    checkout = Checkout(tmp_path.resolve())
    yield checkout
    checkout.release()
    for process in checkout.processes:
        with process:
            process.kill()


def test_second_run_has_nothing_to_do(checkout):
    out, err = checkout.run("install")
    assert out == ""
    assert "building .venv" in err
    assert checkout.run("install") == ("", "")
    assert checkout.installs() == ["lock", "project"]


def test_the_source_is_compiled_where_jobs_may_not_keep_bytecode(checkout, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    checkout.run("install")
    assert list(checkout.root.glob("src/__pycache__/example.*.pyc"))


def test_commands_run_in_the_venv(checkout):
    root, caller = checkout.root, checkout.root.parent
    for arguments, command, cwd in [
        ([], ["-P", "-m", "patrees", "reproduce"], caller),
        (["demo", "a b"], ["-P", "-m", "patrees", "reproduce", "demo", "a b"], caller),
        (["test", "-x"], ["-m", "pytest", "-n", "2", "--dist", "worksteal", "-x"], root),
        (["bench", "-x"], ["benchmarks/bench.py", "-x"], root),
        (["targets"], ["-m", "benchmarks.targets"], root),
    ]:
        out, _ = checkout.run(*arguments)
        assert json.loads(out) == {
            "command": command,
            "cwd": str(cwd),
            "prefix": str(root / ".venv"),
            "path": str(root / ".venv" / "bin"),
        }
    checkout.run("--fail", status=7)


def test_changed_lock_rebuilds_from_nothing(checkout):
    checkout.run("install")
    leftover = checkout.root / ".venv" / "leftover"
    leftover.touch()
    (checkout.root / "requirements.lock").write_text("example==2\n")
    checkout.run("install")
    assert checkout.installs() == ["lock", "project"] * 2
    assert not leftover.exists()


def test_changed_pyproject_reinstalls_only_the_project(checkout):
    checkout.run("install")
    (checkout.root / "pyproject.toml").write_text("# changed\n")
    checkout.run("install")
    assert checkout.installs() == ["lock", "project", "project"]


def test_moved_checkout_is_rebuilt(checkout):
    checkout.run("install")
    checkout.root = checkout.root.rename(checkout.root.with_name("moved"))
    checkout.run("install")
    assert checkout.installs() == ["lock", "project"] * 2


def test_venv_whose_python_is_gone_is_rebuilt(checkout):
    checkout.run("install")
    python = checkout.root / ".venv" / "bin" / "python"
    python.unlink()
    python.symlink_to(checkout.control / "gone")
    checkout.run()
    assert checkout.installs() == ["lock", "project"] * 2


def test_interrupted_install_is_finished(checkout):
    first = checkout.start_held_install()
    os.killpg(first.pid, signal.SIGKILL)
    finish(first, -signal.SIGKILL)
    checkout.release()
    checkout.run()
    assert checkout.installs() == ["lock", "lock", "project"]


def test_ctrl_c_is_explained_and_the_install_finished(checkout):
    first = checkout.start_held_install()
    os.killpg(first.pid, signal.SIGINT)
    assert "interrupted" in finish(first, 130)[1]
    checkout.release()
    checkout.run()
    assert checkout.installs() == ["lock", "lock", "project"]


def test_ctrl_c_reaches_children_of_a_suite_in_the_background():
    test = f"{__file__}::test_ctrl_c_is_explained_and_the_install_finished"
    ignoring = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    quick = ["--disable-plugin-autoload", "--assert=plain"]
    suite = subprocess.run(
        [*ignoring, sys.executable, "-m", "pytest", *quick, test], capture_output=True
    )
    assert suite.returncode == 0, suite.stdout.decode()


def test_two_runs_at_once_install_once(checkout):
    first = checkout.start_held_install()
    second = checkout.start()
    assert "waiting" in second.stderr.readline()
    checkout.release()
    finish(first)
    finish(second)
    assert checkout.installs() == ["lock", "project"]


def test_next_run_waits_for_an_orphaned_pip(checkout):
    first = checkout.start_held_install()
    first.kill()
    first.wait()
    second = checkout.start()
    assert "waiting" in second.stderr.readline()
    checkout.release()
    finish(second)


def test_venv_in_use_is_shared_but_not_rebuilt(checkout):
    first = checkout.start("--wait")
    first.stdout.readline()
    checkout.run()
    (checkout.root / "requirements.lock").write_text("example==2\n")
    assert "another run is using it" in checkout.run(status=1)[1]
    assert checkout.installs() == ["lock", "project"]
    finish(first)
    checkout.run()


def test_no_index_is_explained_and_retried(checkout):
    (checkout.control / "offline").touch()
    _, err = checkout.run(status=1)
    assert "No matching distribution" in err
    assert "PIP_INDEX_URL" in err
    assert checkout.installs() == ["lock"]
    (checkout.control / "offline").unlink()
    checkout.run()


def test_old_python_is_explained(checkout):
    checkout.at_python_start("sys.version_info = (3, 9, 0)")
    assert "Python 3.11 or later is needed, and this is 3.9" in checkout.run(status=1)[1]
    assert not (checkout.root / ".venv").exists()


def test_newer_python_on_path_is_found(checkout):
    checkout.pretend_pythons(9, 12)
    checkout.run()


def test_python_with_wheels_is_preferred(checkout):
    checkout.pretend_pythons(14, 10, 13, 15)
    _, err = checkout.run()
    assert "lacks wheels for Python 3.14; using /" in err
    builds = {word for word in checkout.pip_arguments("lock") if "-binary" in word}
    assert builds == {"--only-binary=:all:", "--no-binary=connection-pool"}


def test_python_without_wheels_compiles_one_small_package(checkout):
    checkout.pretend_pythons(15, 14)
    assert "Python 3.14 has no wheel of immutables" in checkout.run()[1]
    assert {"--only-binary=:all:", "--no-binary=immutables"} <= checkout.pip_arguments("lock")


def test_lock_without_wheels_is_resolved_afresh_once(checkout):
    checkout.pretend_pythons(14)
    (checkout.control / "no wheel for lock").touch()
    _, err = checkout.run()
    assert "no wheel of example==1 fits this machine; resolving afresh" in err
    assert len(err.splitlines()) <= 5
    assert checkout.run("install") == ("", "")
    assert checkout.installs() == ["lock", "afresh", "project"]

    arguments = checkout.pip_arguments("afresh")
    assert "--only-binary=:all:" in arguments
    assert "--no-deps" not in arguments
    names = {word.partition(">")[0] for word in arguments}
    assert {"numba", "pytest", "snakemake-executor-plugin-slurm", "hatchling", "editables"} <= names
    assert ("xgboost-cpu" in names) == ("xgboost" not in names) == (sys.platform == "linux")


def test_machine_without_any_wheel_is_explained_and_retried(checkout):
    for kind in ("lock", "afresh"):
        (checkout.control / f"no wheel for {kind}").touch()
    assert "no build for this Python" in checkout.run(status=1)[1]
    (checkout.control / "no wheel for lock").unlink()
    checkout.run()
    assert checkout.installs() == ["lock", "afresh", "lock", "project"]


def test_conda_environment_has_the_locked_xgboost():
    version = re.search(r"^xgboost-cpu==(\S+)", (ROOT / "requirements.lock").read_text(), re.M)[1]
    assert f"- xgboost=={version};" in (ROOT / "environment.yml").read_text()


def test_missing_ensurepip_is_explained(checkout):
    checkout.at_python_start("sys.modules['ensurepip'] = None")
    assert "apt install python3." in checkout.run(status=1)[1]
