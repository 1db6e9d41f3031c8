"""Measure coverage and width targets, and print each beside its goal:  ./run targets [GROUP…]"""

import argparse
import importlib
import os
import pkgutil
import sys
from pathlib import Path

from benchmarks.targets import groups
from benchmarks.targets.target import Run, Target
from patrees.core.errors import suggest

GROUPS = [module.name for module in pkgutil.iter_modules(groups.__path__)]


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="./run targets", description=__doc__)
    add = parser.add_argument
    add("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)}; by default all")
    add("--only", action="append", metavar="TEXT", help="lines whose name holds it; repeatable")
    add("--list", action="store_true", help="name the lines, and measure nothing")
    add("--trials", type=int, default=2000)
    add("--seed", type=int, default=0)
    add(
        "--mirror",
        type=Path,
        default=Path(os.environ.get("PATREES_MIRROR", "data/manual")),
        help="the folder of the catalogue's files",
    )
    add("--extra", type=Path, help="the folder of the further data sets that docs/data.md lists")
    add("--leaderboard", type=Path, metavar="FILE", help="judge this table, and do not run one")
    return parser


def report(target: Target, width: int) -> bool:
    try:
        measured, is_met = target.measure()
        verdict = "met" if is_met else "MISSED"
    except FileNotFoundError as error:
        measured, is_met, verdict = f"{error.filename} is absent", False, "not measured"
    print(f"{target.name:{width}}  {target.goal:>8}  {verdict:6}  {measured}", flush=True)
    return is_met


def main() -> int:
    command = parser()
    asked = command.parse_args()
    for name in set(asked.groups).difference(GROUPS):
        command.error(f"There is no group {name!r}. {suggest(name, GROUPS)}")
    if asked.trials < 2:
        command.error("--trials must be at least 2.")
    extra = (asked.extra or asked.mirror.parent / "extra").absolute()
    only = tuple(asked.only or ())
    run = Run(asked.trials, asked.seed, asked.mirror, extra, only, asked.leaderboard)
    chosen = [
        target
        for name in dict.fromkeys(asked.groups or GROUPS)
        for target in importlib.import_module(f"{groups.__name__}.{name}").targets(run)
        if run.wants(target.name)
    ]
    if not chosen:
        command.error("No line's name holds that text. --list names them.")
    if asked.list:
        print(*(target.name for target in chosen), sep="\n")
        return 0
    print(f"{run.trials:,} trials a cell. The worst cell of each line, ± one Monte Carlo error.")
    width = max(len(target.name) for target in chosen)
    missed = [target for target in chosen if not report(target, width)]
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
