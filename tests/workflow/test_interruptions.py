"""A real run, stopped in several ways, resumes to the summary of an undisturbed one."""

import contextlib
import errno
import os
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest

from patrees.files import PARTIAL_SUFFIX, replacing
from patrees.study.stages import combine
from support.runs import make_plan, run_in_process
from support.tables import scores

STUDY = {"data": "t.csv", "outcome": "y", "prediction": "f", "n": [50], "methods": ["ppi++"]}
COMMAND = ["--cores", "1", "results/summary.csv"]
CHUNKS = "trials/*/*/*.parquet"


def set_up(folder):
    scores(300, 300).to_csv(folder.path / "t.csv", index=False)
    folder.configure({"mine": STUDY}, trials=90, chunk_size=30)
    return folder


@pytest.fixture
def undisturbed(tmp_path):
    scores(300, 300).to_csv(tmp_path / "t.csv", index=False)
    with contextlib.chdir(tmp_path):
        run_in_process(make_plan({"mine": STUDY}, run=["mine"], trials=90), "mine")
        combine.run(
            {"missing": {}}, [Path("results/summaries/mine.main.csv")], list(map(Path, "abc"))
        )
        return Path("a").read_text(encoding="utf-8")


def running_job(process, folder, stage, chunks):
    """Wait for a job of this stage, at a time when so many chunks are done."""
    while process.poll() is None:
        for child in psutil.Process(process.pid).children(recursive=True):
            try:
                command = child.cmdline()
            except psutil.Error:
                continue
            is_wanted = "patrees.study.runtime.job" in command and stage in command
            done = folder.stamps(CHUNKS)
            is_ending = stage == "trials" and any(f"results/{name}" in command for name in done)
            if is_wanted and len(done) >= chunks and not is_ending:
                return child
        time.sleep(0.01)
    pytest.fail(process.stdout.read())


STOPS = {
    "Ctrl-C": lambda snakemake, job: os.killpg(snakemake.pid, signal.SIGINT),
    "a killed job": lambda snakemake, job: job.kill(),
    "a killed Snakemake": lambda snakemake, job: snakemake.kill(),
    "all killed": lambda snakemake, job: os.killpg(snakemake.pid, signal.SIGKILL),
}


def test_the_same_command_goes_on_after_each_stop_and_finishes_the_run(folder, undisturbed):
    set_up(folder)
    finished, stopped = {}, []
    for stop, stage, chunks in [
        ("all killed", "prepare", 0),
        ("Ctrl-C", "trials", 1),
        ("a killed job", "trials", 1),
        ("a killed Snakemake", "trials", 2),
        ("all killed", "summarise", 3),
    ]:
        stopped.append(process := folder.start(*COMMAND))
        victim = running_job(process, folder, stage, chunks)
        assert finished.items() <= folder.stamps(CHUNKS).items(), f"before {stop} in {stage}"
        finished = folder.stamps(CHUNKS)
        STOPS[stop](process, victim)
        assert process.wait(timeout=100) != 0, f"{stop} in {stage}"
    leftover = folder.path / "results" / f".left{PARTIAL_SUFFIX}"
    leftover.touch()

    folder.run(*COMMAND)
    for process in stopped:
        process.communicate()
    assert folder.read("summary.csv") == undisturbed
    assert finished.items() <= folder.stamps(CHUNKS).items()
    assert not leftover.exists()


def test_a_run_resumes_after_a_full_disk_and_turns_a_second_run_away(folder, undisturbed, tmp_path):
    """In the jobs, the second chunk meets a full disk half-way through."""
    (tmp_path / "sitecustomize.py").write_text(
        "import errno, os, sys\n"
        "def full(descriptor): raise OSError(errno.ENOSPC, 'No space left on device')\n"
        "if any(word.endswith('30-60.parquet') for word in sys.orig_argv): os.fsync = full\n"
    )
    set_up(folder).environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *sys.path])
    assert "The disk is full" in folder.run(*COMMAND, status=1)
    finished = folder.stamps("trials/*/*/*")
    assert sorted(name.rpartition("/")[2] for name in finished) == ["0-30.parquet", "60-90.parquet"]
    del folder.environment["PYTHONPATH"]

    resumed = folder.start(*COMMAND)
    held = running_job(resumed, folder, "trials", 2)
    held.suspend()
    try:
        assert "Another run is at work" in folder.run(*COMMAND, "--config", "seed=9", status=1)
    finally:
        held.resume()
    output, _ = resumed.communicate(timeout=100)
    assert resumed.returncode == 0, output
    assert folder.read("summary.csv") == undisturbed
    assert finished.items() < folder.stamps(CHUNKS).items()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "full")
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]
