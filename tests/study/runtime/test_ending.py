"""From the jobs' logs to the closing lines."""

import logging
import sys
from pathlib import Path

import pytest

from patrees.study.config import layout
from patrees.study.runtime import console, ending, outcomes
from patrees.study.runtime.outcomes import Failure


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_failure_comes_back_whole_from_a_log_and_a_cut_line_is_passed_over(caplog):
    failure = Failure('No "a. b"\u2028or 北京', study="it's", lost_file="a. b.csv")
    with caplog.at_level(logging.INFO):
        outcomes.log_failure(failure)
    (line,) = caplog.messages
    log = Path(layout.LOGS, "job.log")
    log.parent.mkdir(parents=True)
    log.write_text(f"other text\n{line}\n{line}\n{line[:-9]}", encoding="utf-8")
    written = log.stat().st_mtime_ns
    assert outcomes.failures_since(written) == [failure]
    assert outcomes.failures_since(written + 1) == []


def test_many_lost_downloads_share_two_lines(capfd):
    failures = [Failure("every source", name, f"{name}.csv") for name in "abc"]
    failures.append(Failure("Too few rows.", "d"))
    missing = {each.study: each for each in failures}
    ending.show_failures(failures, missing, [layout.SUMMARY])
    lost, remedy, *others = capfd.readouterr().err.splitlines()
    assert lost.endswith("download: a.csv, b.csv, c.csv.")
    assert "--config skip=a,b,c." in remedy
    assert others == ["patrees: Missing: d.", "patrees: In the study 'd': Too few rows."]


def test_when_snakemake_calls_no_handler_its_last_words_are_shown(capfd):
    with console.quiet(["all"]):
        console.quiet_run().transcript.move_to(Path(layout.RUN_LOG))
        print("early", *"1234567", "KeyError: 'x'", sep="\n", file=sys.stderr)
    shown = capfd.readouterr().err
    assert "KeyError: 'x'" in shown and layout.RUN_LOG in shown
    assert "early" not in shown
