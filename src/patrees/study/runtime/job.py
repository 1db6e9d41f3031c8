"""Every job:  python -m patrees.study.runtime.job STAGE --input FILE... --output FILE...
--settings FILE --log FILE

It calls `run` in study/stages/STAGE.py, with the settings that `settings_file` has written.
"""

import errno
import gc
import importlib
import logging
import sys
import time
from pathlib import Path
from types import ModuleType

from patrees.core.errors import InputError
from patrees.study.runtime import outcomes, supervision
from patrees.study.runtime.settings_files import read_settings

logger = logging.getLogger("patrees")


def main(arguments: list[str]) -> int:
    """Run one stage, and return the exit status."""
    stage, given = arguments[0], _by_flag(arguments[1:])
    (settings,), (log,) = given["--settings"], given["--log"]
    inputs, outputs = list(map(Path, given["--input"])), list(map(Path, given["--output"]))
    spec = read_settings(settings)
    started = time.perf_counter()
    try:
        with supervision.job_lock():
            _open_log(log)
            logger.info("settings: %s", settings)
            _imported(stage).run(spec, inputs, outputs)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        _report(error, spec.get("study"), log)
        return 1
    logger.info("done in %.2f s", time.perf_counter() - started)
    return 0


def _open_log(log: str) -> None:
    # A log that cannot be written must not hide why.
    logging.raiseExceptions = False
    logging.basicConfig(filename=log, filemode="w", format="%(message)s", encoding="utf-8")
    logger.setLevel(logging.INFO)
    logging.captureWarnings(True)


def _report(error: Exception, study: str | None, log: str) -> None:
    """Give the cause on standard error, and in the log if that could be opened."""
    failure = outcomes.Failure(
        cause=" ".join(_cause(error, log).splitlines()),
        study=study,
        lost_file=error.file if isinstance(error, outcomes.DownloadError) else None,
    )
    print(f"patrees: {failure}", file=sys.stderr)
    if logging.root.handlers:
        outcomes.log_failure(failure)
        if not isinstance(error, InputError):
            logger.error("The error arose here:", exc_info=error)


def _imported(stage: str) -> ModuleType:
    """Libraries live as long as the job, so searching them for garbage only slows it."""
    gc.disable()
    try:
        return importlib.import_module(f"patrees.study.stages.{stage}")
    finally:
        gc.freeze()
        gc.enable()


def _by_flag(arguments: list[str]) -> dict[str, list[str]]:
    """Give each flag its values. argparse would take a file named `-x.csv` for a flag."""
    given: dict[str, list[str]] = {
        flag: [] for flag in ("--input", "--output", "--settings", "--log")
    }
    values: list[str] = []
    for argument in arguments:
        if argument in given:
            values = given[argument]
        else:
            values.append(argument)
    return given


def _cause(error: Exception, log: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "The disk is full. Free some space and repeat the command: finished work is kept."
    return f"{type(error).__name__}: {error} (see {log})"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
