"""A Python that has done its imports already, for the tests that run the pipeline.

A run on a tiny table spends most of its time importing pandas and Snakemake, once in each job.
Here a server imports them once, and forks a process for each command and each of its jobs.

A test that sends signals, needs a terminal or depends on how Python starts uses `sys.executable`.
With PATREES_COLD_STARTS=1, every test does.
"""

import atexit
import os
import shlex
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent


@cache
def python(hash_seed=1):
    """Return a program that does what `python [-P] -m MODULE ...` does, and starts sooner.

    Its forks all order a set alike, as separate Pythons do not. So a test that a run repeats
    itself gives the second run another `hash_seed`.
    """
    # On macOS the system's libraries are not safe to use in a fork.
    if sys.platform != "linux" or os.environ.get("PATREES_COLD_STARTS"):
        return sys.executable

    until_exit = ExitStack()
    atexit.register(until_exit.close)
    folder = Path(until_exit.enter_context(tempfile.TemporaryDirectory()))
    program, address = folder / "python", folder / "socket"
    client = shlex.join([sys.executable, "-IS", str(HERE / "client.py"), str(address)])
    program.write_text(f'#!/bin/sh\nexec {client} "$@"\n')
    program.chmod(0o755)

    server = subprocess.Popen(
        [sys.executable, "-P", HERE / "server.py", address, program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=folder,
        env=os.environ | {"PYTHONHASHSEED": str(hash_seed)},
    )
    until_exit.enter_context(server)
    assert server.stdout.readline() == b"ready\n", "The server of warm Pythons did not start."
    return str(program)
