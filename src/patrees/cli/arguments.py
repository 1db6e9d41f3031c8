"""The command line's grammar and help."""

import argparse
import csv
import re
import sys
from typing import Any, NoReturn

import patrees
from patrees.cli.labelling import ABOUT_CHOOSE, ABOUT_PLAN, add_choose_arguments
from patrees.core.errors import InputError, printable
from patrees.inputs.files import header_of
from patrees.inputs.options import OPTIONS
from patrees.inputs.questions import PARTICULAR_KEYS, QUESTIONS, keys_of
from patrees.inputs.roles import COMBINABLE, ROLES
from patrees.tables.names import fold

_ABOUT = """\
Confidence intervals from a few trusted labels and a model's predictions for many more rows.

TABLE has a prediction in every row. A row whose outcome is blank is unlabelled. The labelled rows
must be a random sample, unless flags say otherwise, and the model must not be trained on them."""

_EXAMPLES = {
    "mean": [
        "mean reviews.csv --outcome human --prediction model",
        "mean reviews.xlsx --outcome human --prediction model --by topic --plot topics.png",
        "mean tone.csv --outcome human --prediction judge --positive polite --missing SKIPPED",
        "mean checked.csv --unlabelled rest.parquet --outcome human --prediction model",
        "mean all.csv --labels-from checked.xlsx --id item --outcome human --prediction model",
        "mean scores.csv --outcome human --predictions judge1,judge2 --by system --simultaneous",
        'mean answers.csv --outcome correct --prediction judge --check "lower>0.8" --looks 12',
        "mean old.csv --unlabelled new.csv --outcome correct --prediction judge --shift label",
    ],
    "difference": [
        "difference scores.csv --outcome human --prediction judge --group system",
        "difference scores.csv --outcome human --prediction judge --group system --cluster item",
    ],
    "shares": [
        "shares posts.csv --outcome topic --prediction model_topic",
        "shares posts.csv --outcome topic --prediction model_topic --by forum,year",
    ],
    "quantile": ["quantile pay.csv --outcome income --prediction guess --q 0.5,0.9"],
    "odds-ratio": ["odds-ratio scans.csv --outcome ill --prediction risk --group smoker"],
    "regression": [
        'regression pay.csv --formula "income ~ age + C(region)" --prediction guess',
        'regression pay.csv --formula "income ~ age" --prediction guess --by region',
        'regression posts.csv --formula "removed ~ tone" --family logistic --predicted tone=guess',
    ],
    "statistic": [
        'statistic map.csv --expression "corr(cover, height)" --predicted cover=cover_model',
        'statistic map.csv --expression "total(cover * people) / total(people)" --predicted cover',
    ],
    "metrics": [
        "metrics posts.csv --outcome spam --classified flagged --score risk --prediction judge",
        "metrics sample.csv --outcome true --classified map --strata map --stratum-size hectares",
    ],
    "ratings": ["ratings votes.csv --outcome won --prediction judge --first a --second b"],
    "plan": ["plan reviews.csv --outcome human --prediction model --half-width 0.02"],
    "choose": ["choose reviews.csv --prediction model --labels 300 --output to_label.csv"],
    "reproduce": ["reproduce demo", "reproduce --configfile mine.yaml"],
}

_REPRODUCE = """\
Run the pipeline, writing data/ and results/ under the working directory.

targets:
  (none)    the figures, the audit of the paper's claims, and results/report.html
  figures   only the figures and results/summary.csv
  demo      the studies that need no download, and a report
  leaderboard
            every method on every real data set, ranked at equal coverage
  fig4      one figure, from fig1 to fig9
  wine      one study, by its name, and a report
  verify    compare results/summary.csv with the reference

--verbose shows Snakemake's own output, which otherwise goes to results/logs/snakemake.log.
Other arguments go to Snakemake: --config trials=100 skip=census, --cores 2, --dry-run."""


# The options that `choose` takes too, and how argparse keeps their values.
_TABLE_OPTIONS: dict[str, Any] = {"positive": None, "missing": "append"}


class _LastWins(argparse.Action):
    """A flag with one value, which warns if it is given twice.

    argparse's default action drops the earlier value without a word.
    """

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        given = vars(namespace).setdefault("given", {})
        if given.get(self.dest, value) != value:
            dropped = f"{given[self.dest]!r} is dropped for {value!r}"
            print(f"Warning: {flag} is given twice: {printable(dropped)}.", file=sys.stderr)
        given[self.dest] = value
        setattr(namespace, self.dest, value)


class _VariableAndColumn(argparse.Action):
    """A flag that may be repeated, and collects each VARIABLE=COL in a dictionary."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        variable, _, name = (part.strip() for part in str(value).partition("="))
        column = name or None
        columns = getattr(namespace, self.dest) or {}
        contradicts = columns.get(variable, column) != column
        # Only a statistic takes a variable that has no prediction.
        is_whole = variable and (column or namespace.estimand == "statistic")
        if not is_whole or contradicts:
            parser.error(f"{flag} takes each variable once, as VARIABLE=COL, unlike {value!r}")
        setattr(namespace, self.dest, columns | {variable: column})


class _CommandParser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, and raises an `InputError` where argparse exits."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            **options, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
        )
        self.register("action", None, _LastWins)
        # Before Python 3.14, argparse takes -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def parse(arguments: list[str]) -> argparse.Namespace:
    """Return the command and its flags, under the names that `Request.from_keys` reads."""
    parsed = _parser().parse_args(arguments or ["--help"])
    _split_column_lists(vars(parsed))
    return parsed


def _parser() -> argparse.ArgumentParser:
    """Return the parser, with a command for each question and the three other commands."""
    first_examples = [examples[0] for examples in _EXAMPLES.values()]
    parser = _CommandParser(prog="patrees", description=_ABOUT, epilog=_epilog(first_examples))
    parser.add_argument("--version", action="version", version=f"patrees {patrees.__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, title="commands", metavar="COMMAND"
    )

    def command(name: str, summary: str, description: str = _ABOUT) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=description, epilog=_epilog(_EXAMPLES.get(name, []))
        )

    for name, question in QUESTIONS.items():
        estimate = command(name.replace("_", "-"), question.summary)
        estimate.set_defaults(estimand=name)
        _add_request_flags(estimate, name)
        _add_input_and_output_flags(estimate, "markdown", "latex")
        estimate.add_argument(
            "--check",
            metavar="CONDITION",
            action="append",
            default=[],
            help='such as "lower>0.8": exit with 1 unless every row passes; may be repeated',
        )

    plan = command("plan", "how many labels a half-width needs, from a pilot", ABOUT_PLAN)
    plan.add_argument(
        "--half-width", metavar="H", required=True, type=float, help="in the outcome's units"
    )
    _add_request_flags(plan, "mean", hidden=("by", "null", "shift", "shrink", "simultaneous"))
    _add_input_and_output_flags(plan)

    choose = command("choose", "which rows to label", ABOUT_CHOOSE)
    add_choose_arguments(choose)
    _add_table_flags(choose)

    reproduce = command("reproduce", "run the paper's studies, or your own", _REPRODUCE)
    reproduce.add_argument("target", nargs="?", metavar="TARGET")
    return parser


def _split_column_lists(keys: dict[str, Any]) -> None:
    """Make `--by a,b` a list of two columns, unless the table has a column of that very name."""
    lists = {role: _names(keys[role]) for role in COMBINABLE if "," in (keys.get(role) or "")}
    if not lists:
        return
    wanted = [keys[role.name] for role in ROLES if isinstance(keys.get(role.name), str)]
    wanted += [name for names in lists.values() for name in names]
    header = set(map(fold, header_of(keys["table"], wanted, keys)))
    for role, names in lists.items():
        # If no part is a column either, the reader's message is about the text as it was typed.
        if fold(keys[role]) not in header and not header.isdisjoint(map(fold, names)):
            keys[role] = names


def _add_request_flags(
    parser: argparse.ArgumentParser, question: str, hidden: tuple[str, ...] = ()
) -> None:
    """Add a flag for each role and option that `question` takes. Help leaves out the `hidden`."""
    required = set(QUESTIONS[question].needs)
    not_taken = PARTICULAR_KEYS - keys_of(question) | set(QUESTIONS[question].refuses)
    if required & {"formula", "expression"}:  # it names the outcome itself
        not_taken.add("outcome")
    else:
        required.add("outcome")

    def add(name: str, help: str, **settings: Any) -> None:
        if name not in not_taken:
            flag = f"--{name.replace('_', '-')}"
            help = argparse.SUPPRESS if name in hidden else help.replace("%", "%%")
            parser.add_argument(flag, required=name in required, help=help, **settings)

    for role in ROLES:
        if role.name == "predicted":
            add(role.name, role.help, metavar="VARIABLE=COL", action=_VariableAndColumn)
        elif role.many:
            read_names = _at_least_one_name if role.name == "predictions" else _names
            add(role.name, role.help, metavar="A,B", action="extend", type=read_names)
        else:
            add(role.name, role.help, metavar="A[,B]" if role.name in COMBINABLE else "COL")
    for option in OPTIONS:
        if option.default is False:
            add(option.name, option.help, action="store_true")
        elif option.name not in _TABLE_OPTIONS:
            add(
                option.name,
                option.help,
                metavar=option.metavar,
                default=argparse.SUPPRESS,
                type=option.from_text,
            )


def _names(text: str) -> list[str]:
    """Split a list of names at its commas. As in a CSV file, quotes protect a name with one."""
    rows = csv.reader([" ".join(text.splitlines())], skipinitialspace=True)
    return [name.strip() for names in rows for name in names if name.strip()]


def _at_least_one_name(text: str) -> list[str]:
    """Split a list of names, and refuse an empty one.

    An unset shell variable must not turn into an answer from the labels alone.
    """
    if not (names := _names(text)):
        raise argparse.ArgumentTypeError("it names no column")
    return names


def _add_input_and_output_flags(parser: argparse.ArgumentParser, *formats: str) -> None:
    """Add the table's flags, and those for a second table and for the form of the answer."""
    _add_table_flags(parser)
    add = parser.add_argument
    add(
        "--unlabelled",
        metavar="TABLE",
        help="further rows, which need no outcome column; with --shift, the rows to ask about",
    )
    add(
        "--format",
        choices=("text", "json", "csv", *formats),
        default="text",
        help="of standard output",
    )
    add("--plot", metavar="FILE", help="also draw the result, as .png, .pdf or .svg")


def _add_table_flags(parser: argparse.ArgumentParser) -> None:
    """Add the table itself, and the flags that say how to read it."""
    add = parser.add_argument
    add("table", metavar="TABLE", help="CSV, Excel, Parquet, JSON Lines, Stata, SPSS, R, …")
    for option in OPTIONS:
        if option.name in _TABLE_OPTIONS:
            action = _TABLE_OPTIONS[option.name]
            add(f"--{option.name}", metavar=option.metavar, help=option.help, action=action)
    add("--id", metavar="COL", help="names the rows, so that none is counted twice")
    add("--labels-from", metavar="TABLE", help="labels in a file of their own, joined by --id")
    add(
        "--sheet", metavar="NAME", help="the sheet, R data frame or JSON list, if there are several"
    )
    add("--separator", metavar="MARK", help="such as ';' or tab, in place of the reader's guess")
    add("--encoding", metavar="NAME", help="of a text or statistics file, such as gbk or cp1251")
    add(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="'.' or ',', where a file leaves it ambiguous",
    )


def _epilog(examples: list[str]) -> str:
    """Return the examples that end a help page, each as a whole command."""
    return "\n  patrees ".join(["examples:", *examples]) if examples else ""
