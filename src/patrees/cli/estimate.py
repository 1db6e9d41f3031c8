"""The commands that answer one table."""

import argparse
import sys
from pathlib import Path

from patrees.cli.check import Check, failures
from patrees.cli.clock import ticking
from patrees.cli.outputs import check_output, show, to_json
from patrees.core.errors import printable
from patrees.inputs.checked import checked
from patrees.inputs.files import read_for
from patrees.inputs.request import Request
from patrees.results.assemble import answer
from patrees.results.collection import Results
from patrees.results.export import to_csv, to_table
from patrees.results.publish import PLOT_SUFFIXES
from patrees.results.result import Result


def estimate(arguments: argparse.Namespace) -> int:
    """The exit status: 1 if a check fails."""
    keys = vars(arguments)
    request = Request.from_keys(keys)
    has_ranks = bool((keys.get("by") or keys.get("first")) and keys.get("simultaneous"))
    checks = [Check.parse(text, has_ranks=has_ranks) for text in arguments.check]
    if arguments.plot:
        check_output("plot", Path(arguments.plot), PLOT_SUFFIXES, arguments)
    with ticking("reading"):
        estimand, sample, notes = checked(request, read_for(request, arguments.table, keys))
    with ticking("estimating"):
        result = answer(request, estimand, sample, notes)

    show(_formatted(result, arguments.format), sys.stdout, arguments.format)
    failed = failures(checks, result)
    for line in [*(f"Warning: {printable(message)}" for message in result.warnings), *failed]:
        show(f"{line}\n", sys.stderr)
    if arguments.plot:
        result.plot(arguments.plot)
    return 1 if failed else 0


def _formatted(result: Result | Results, form: str) -> str:
    if form == "json":
        return to_json(result._records())
    if form == "csv":
        return to_csv(to_table(result))
    if form in ("markdown", "latex"):
        return result.to_markdown() if form == "markdown" else result.to_latex()
    trees = [
        f"\n{printable(each.title)}: where the predictions err\n{each.tree}\n"
        for each in (result.values() if isinstance(result, Results) else [result])
        if each.tree
    ]
    return "".join([result._summary(), "\n", *trees])
