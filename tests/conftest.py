import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from support.runs import Folder
from support.server import Server

# The tests run in two processes already.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# The libraries and the collected tests are a large heap, which is slow to search for garbage.
gc.set_threshold(100_000)

# A shell starts a background job with SIGINT ignored, and every child would inherit that.
# With a handler here, children start with the default one.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("PATREES_EXAMPLES", 30)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def folder(tmp_path):
    """A working directory for real runs of the pipeline."""
    return Folder(tmp_path / "with a space")


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server() as running:
        yield running
