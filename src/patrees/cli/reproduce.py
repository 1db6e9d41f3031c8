"""Hand over to Snakemake, with the workflow that this package ships."""

import re
import runpy
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from patrees.study.config.layout import is_managed, workflow_root
from patrees.study.runtime import console

# The options that take any number of values, by each of their spellings.
_OPEN_ENDED_OPTIONS = {
    "--config": "--config",
    "-C": "--config",
    "--configfile": "--configfile",
    "--configfiles": "--configfile",
}
# An option whose values are looked at here, and a value in the same word.
_JOINED_VALUE = re.compile(
    r"((?:--config|--configfiles?|--profile|--workflow-profile)(?==)|-C)=?(.+)", re.DOTALL
)


def reproduce(arguments: list[str]) -> int:
    """Run the workflow as `python -m snakemake` would, and return the exit status.

    Snakemake runs in this process, so that any signal to the command reaches it.
    """
    passed_on = [argument for argument in arguments if argument != "--verbose"]
    sys.argv = ["snakemake", *snakemake_arguments(passed_on)]
    with nullcontext() if "--verbose" in arguments else console.quiet():
        try:
            runpy.run_module("snakemake", run_name="__main__")
        except SystemExit as stop:
            if isinstance(stop.code, str):
                console.warn(stop.code)
                return 1
            return stop.code or 0
    return 0


def snakemake_arguments(arguments: list[str]) -> list[str]:
    """Return the user's arguments in a form that Snakemake reads as they were meant."""
    targets: list[str] = []
    others: list[str] = []
    option = ""
    for argument in _split_joined_values(arguments):
        # Snakemake would read a target after --configfile as one more file.
        follows_a_value = option in _OPEN_ENDED_OPTIONS and others[-1] != option
        if follows_a_value and _is_target(argument):
            targets.append(argument)
        else:
            others.append(argument)
        if argument.startswith("-"):
            option = argument
    others = _with_repeats_merged(others)
    return [*targets, *_defaults(arguments), *map(_with_shipped_profile, others)]


def _defaults(arguments: list[str]) -> list[str]:
    """Return the options that a checkout needs no flag for, unless the user has given them."""
    root = workflow_root()
    # Each option comes first, followed by the others that make it needless.
    defaults = {
        ("--cores", "-c", "--jobs", "-j", "--profile", "--executor"): "all",
        ("--workflow-profile",): root / "profiles" / "default",
        ("--snakefile", "-s"): root / "Snakefile",
    }
    return [
        f"{options[0]}={value}"
        for options, value in defaults.items()
        if not any(argument.startswith(options) for argument in arguments)
    ]


def _with_shipped_profile(argument: str) -> str:
    """Let a shipped profile be named as in a checkout, from a folder that has no such path."""
    path = Path(argument)
    shipped = workflow_root() / path
    is_profile = path.parts[:1] == ("profiles",) and len(path.parts) > 1
    return str(shipped) if is_profile and shipped.exists() and not path.exists() else argument


def _split_joined_values(arguments: list[str]) -> Iterator[str]:
    """Yield the arguments, with the likes of `--profile=x` and `-Ca=1` as two words each."""
    for argument in arguments:
        joined = _JOINED_VALUE.fullmatch(argument)
        yield from joined.groups() if joined else [argument]


def _with_repeats_merged(arguments: list[str]) -> list[str]:
    """Give the first --config and --configfile all their values: Snakemake keeps only the last."""
    # A group is an option and its values. The first holds what comes before any option.
    group: list[str] = []
    groups = [group]
    open_ended_groups: dict[str, list[str]] = {}
    for argument in arguments:
        option = _OPEN_ENDED_OPTIONS.get(argument)
        if option in open_ended_groups:
            group = open_ended_groups[option]
        elif argument.startswith("-"):
            group = [argument]
            groups.append(group)
            if option:
                open_ended_groups[option] = group
        else:
            group.append(argument)
    _warn_of_dropped_settings(open_ended_groups.get("--config", [])[1:])
    return [argument for group in groups for argument in group]


def _warn_of_dropped_settings(settings: list[str]) -> None:
    values: dict[str, str] = {}
    for setting in settings:
        key, _, value = setting.partition("=")
        is_merged = value.lstrip().startswith("{")  # as Snakemake does with a dictionary
        if values.get(key, value) != value and not is_merged:
            console.warn(f"--config sets {key!r} twice: {values[key]!r} is dropped for {value!r}.")
        values[key] = value


def _is_target(argument: str) -> bool:
    """Return whether this word is a rule's name or an output, and so no config file or setting."""
    is_name = bool(re.fullmatch(r"\w[\w-]*", argument)) and not Path(argument).is_file()
    is_output = is_managed(argument) and not argument.endswith((".yaml", ".json"))
    return is_name or is_output
