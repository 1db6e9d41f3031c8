"""The commands `choose` and `plan`."""

import argparse
import sys
from pathlib import Path

from patrees.cli.clock import ticking
from patrees.cli.copying import SUFFIXES, TableCopy
from patrees.cli.outputs import check_output, keeping_previous, show, to_json
from patrees.core.errors import InputError, printable
from patrees.inputs.files import read_for
from patrees.inputs.request import Request
from patrees.labelling.choose.rows import ADDED_COLUMNS, make_choice
from patrees.labelling.plan.forecast import make_plan, require_plannable
from patrees.labelling.plan.result import Plan
from patrees.results.export import to_csv
from patrees.results.publish import PLOT_SUFFIXES
from patrees.tables.names import REMARKS
from patrees.tables.source import FILE_OPTIONS, TableFile

ABOUT_CHOOSE = """\
Draw the rows that are most worth a label. The output is the whole table, with the columns chosen
and label_probability. Label the chosen rows, and give the estimate --label-probability."""

ABOUT_PLAN = """\
From a pilot, say how many labels a mean's interval needs for a half-width, with predictions and
without. TABLE has a prediction in every row, and the pilot's labels in a random sample of them."""

_PLAN_FIELDS = (
    *("labels", "labels_only", "half_width", "unit", "pilot", "available", "narrowest"),
    *("method", "alpha", "alternative", "population", "warnings"),
)


def add_choose_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--prediction", metavar="COL", required=True, help="the model's predictions")
    add("--labels", metavar="N", required=True, type=int, help="how many more rows, or clusters")
    add("--output", metavar="FILE", required=True, help="a new .csv, .tsv or .parquet file")
    add("--outcome", metavar="COL", help="the labels of a uniform pilot, if there was one")
    add("--cluster", metavar="A[,B]", help="draw whole clusters of the rows that share a value")
    add("--strata", metavar="A[,B]", help="draw in each of these separately")
    add("--seed", metavar="S", type=int, default=0, help="the seed of the draw")


def choose(arguments: argparse.Namespace) -> None:
    keys, output = vars(arguments), Path(arguments.output)
    request = Request.from_keys(keys)
    check_output("output", output, SUFFIXES, arguments)
    if arguments.labels_from and arguments.outcome is None:
        raise InputError("--labels-from needs --outcome, the column that holds the pilot's labels.")
    with ticking("reading"):
        table = read_for(request, arguments.table, keys)
        roles = request.column_roles()
        apart = arguments.outcome if arguments.labels_from else None
        names = [*roles["numbers"], *roles["mixed"], *roles["groups"], arguments.id]
        wanted = [name for name in names if name not in (None, apart)]
        options = {key: keys[key] for key in FILE_OPTIONS}
        file = TableFile(Path(arguments.table), wanted, request.labelled_columns(), **options)
        copy = TableCopy(file, roles["numbers"])
        copy.require_free(ADDED_COLUMNS)
    for remark in table.attrs.get(REMARKS, ()):
        show(f"Warning: {printable(remark)}\n", sys.stderr)
    drawn = make_choice(request, table, arguments.labels)
    with keeping_previous(output), ticking("writing"):
        copy.write(output, drawn)
    clusters = f", in {arguments.labels:,} clusters" if arguments.cluster else ""
    design = "".join(f" and --{key}" for key in ("cluster", "strata") if keys[key])
    _show(
        f"Chose {drawn['chosen'].sum():,} of {len(drawn):,} rows{clusters}, and wrote "
        f"{printable(str(output))}.\nLabel every row where chosen is True. Then estimate with "
        f"--label-probability label_probability{design}.\n"
    )


def plan(arguments: argparse.Namespace) -> None:
    request = Request.from_keys(vars(arguments))
    require_plannable(request, arguments.half_width)
    if arguments.plot:
        check_output("plot", Path(arguments.plot), PLOT_SUFFIXES, arguments)
    with ticking("reading"):
        table = read_for(request, arguments.table, vars(arguments))
    with ticking("estimating"):
        result = make_plan(request, table, arguments.half_width)
    if arguments.format == "json":
        text = to_json([_record_of(result)])
    else:
        text = to_csv(result.to_frame()) if arguments.format == "csv" else result._summary() + "\n"
    show(text, sys.stdout, arguments.format)
    for message in result.warnings:
        print(f"Warning: {printable(message)}", file=sys.stderr)
    if arguments.plot:
        from patrees.cli.plan_plot import plan_plot

        plan_plot(result, [Path(arguments.plot)])


def _record_of(result: Plan) -> dict[str, object]:
    fields = {name: getattr(result, name) for name in _PLAN_FIELDS}
    looks = {} if result.looks is None else {"looks": result.looks}
    return fields | {"curve": result.to_frame().to_dict("records")} | looks


def _show(text: str) -> None:
    show(text, sys.stdout)
