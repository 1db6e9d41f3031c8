"""Import what a run needs, then run each client's command in a fork, until the input closes."""

import gc
import importlib
import json
import multiprocessing
import os
import pkgutil
import runpy
import socket
import socketserver
import sys
from importlib.machinery import PathFinder
from multiprocessing.connection import wait

import numba
import numpy as np
import snakemake.cli

import patrees
from patrees.study import stages
from patrees.study.runtime.fingerprint import code_version, estimators_digest

# What a run needs beside the stages. Anything else is imported in the fork, as usual.
LATE_IMPORTS = [
    "formulaic",
    "jinja2",
    "jsonschema",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "matplotlib.backends.backend_svg",
    "matplotlib.figure",
    "pandas",
    "pyarrow.csv",
    "pyarrow.dataset",
    "pyarrow.parquet",
    "scipy.optimize",
    "scipy.spatial",
    "scipy.special",
    "patrees.cli.reproduce",
    "patrees.study.config.plan",
    "patrees.study.runtime.watch",
]


def run(streams, arguments, folder, environment):
    """Become the process that Python would have started for these arguments."""
    for number, stream in enumerate(streams, start=1):
        os.dup2(stream, number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.dont_write_bytecode = bool(environment.get("PYTHONDONTWRITEBYTECODE"))
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    if PathFinder.find_spec("patrees").origin != patrees.__file__:  # a released commit's
        for name in [name for name in sys.modules if name.partition(".")[0] == "patrees"]:
            del sys.modules[name]
    # Otherwise a draw without a seed would be the same in every fork.
    np.random.seed()  # noqa: NPY002

    if arguments[0] == "-P":
        arguments = arguments[1:]
    else:
        sys.path.insert(0, folder)
    flag, module, *sys.argv[1:] = arguments
    assert flag == "-m", "A warm Python runs only modules."
    runpy.run_module(module, run_name="__main__", alter_sys=True)


class Command(socketserver.StreamRequestHandler):
    def handle(self):
        _, streams, _, _ = socket.recv_fds(self.request, 1, 2)
        command = json.loads(self.rfile.readline())
        process = multiprocessing.get_context("fork").Process(
            target=run, args=[streams], kwargs=command
        )
        process.start()
        # The client says no more, so its connection wakes this only if it was killed.
        if self.request in wait([process.sentinel, self.request]):
            process.kill()
            process.join()
        else:
            process.join()
            self.wfile.write(b"%d\n" % process.exitcode)


class Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    block_on_close = False


def warm_up():
    for module in LATE_IMPORTS:
        importlib.import_module(module)
    numba.njit(lambda: 0)()  # numba imports most of itself at its first call
    snakemake.cli.get_argument_parser()  # and Snakemake looks for its plug-ins here
    # Every run reads our source for its jobs' versions, which are kept for the process's life.
    estimators_digest()
    for stage in pkgutil.iter_modules(stages.__path__):
        importlib.import_module(f"{stages.__name__}.{stage.name}")
        code_version(stage.name, {})


def serve(address, program):
    # A run's jobs are started with this, and so they are warm too.
    sys.executable = program
    gc.disable()
    warm_up()
    gc.freeze()
    gc.enable()

    with Server(address, Command) as server:
        print("ready", flush=True)
        while sys.stdin not in wait([server, sys.stdin]):
            server.handle_request()
            server.collect_children()


if __name__ == "__main__":
    serve(*sys.argv[1:])
