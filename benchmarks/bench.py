"""Time patrees beside its peers, warm, as the median of repeats, with peak memory:  ./run bench"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from lines import Line, lines
from setting import NotMeasured, Setting

from patrees.progress import counted
from patrees.results.text import table

_FAILED = "FAILED"


def row(line: Line, setting: Setting) -> list[str]:
    try:
        *shown, is_met = line.measure(setting)
    except NotMeasured as reason:
        return [line.name, "", "", str(reason), line.target, "not measured"]
    except subprocess.CalledProcessError as error:
        return [line.name, "", "", f"exit status {error.returncode}", line.target, _FAILED]
    return [line.name, *shown, line.target, "met" if is_met else "MISSED"]


def main() -> None:
    mirror = Path(os.environ.get("PATREES_MIRROR", "data/manual"))
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", action="append", metavar="TEXT", help="the lines whose name holds it; repeatable")
    add("--whole-runs", action="store_true", help="time those too, which takes some 40 minutes")
    add("--repeats", type=int, default=3)
    add("--threads", type=int, default=2, help="of BLAS, for both packages")
    add("--mirror", type=Path, default=mirror, help="the folder of galaxies.npz")
    add("--extra", type=Path, default=mirror.parent / "extra", help="that of the California table")
    arguments = parser.parse_args()
    every, texts = list(lines()), [text.casefold() for text in arguments.only or [""]]
    for text in texts:
        if not any(text in line.name.casefold() for line in every):
            names = "\n  ".join(line.name for line in every)
            parser.error(f"no line's name holds {text!r}. They are:\n  {names}")
    chosen = [line for line in every if any(text in line.name.casefold() for text in texts)]

    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        setting = Setting(arguments, Path(scratch))
        rows = [row(line, setting) for line in counted(chosen, "lines")]
    print(table([["work", "beside", "patrees", "ratio", "target", ""], *rows]))
    sys.exit(any(each[-1] == _FAILED for each in rows))


if __name__ == "__main__":
    main()
