"""Hand over to Snakemake, with the workflow that this package ships.

A file's content depends on the config alone. So a word such as `wine`, which says what the summary
and the report cover, becomes the config's `targets`, and Snakemake is asked for `all`.
"""

import json
import os
import re
import runpy
import sys
from argparse import Namespace
from contextlib import nullcontext, suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from snakemake.cli import get_argument_parser

from patrees.core.errors import InputError
from patrees.study.config.catalogue import merged
from patrees.study.config.layout import is_managed, workflow_root
from patrees.study.runtime import console
from patrees.study.runtime.settings_files import settings_file

_SETTINGS, _CONFIG_FILES = ("--config", "-C"), ("--configfile", "--configfiles")
# The rules that make no choice of studies, and so go to Snakemake as they are.
_PLAIN_RULES = ("combine", "report", "verify")
# An option whose values are looked at here, and a value in the same word.
_JOINED_VALUE = re.compile(
    r"((?:--config|--configfiles?|--profile|--workflow-profile)(?==)|-C)=?(.+)", re.DOTALL
)
# A no-break space where YAML expects a space, which it would take for part of a name or a value.
_FALSE_SPACE = re.compile(r"(^[ -]*([\w-]+:)?|[,\[{]) *\u00a0")
_parser = cache(get_argument_parser)


class _CommandLine(NamedTuple):
    """The user's arguments, sorted by what they are."""

    targets: list[str]
    config_files: list[str]
    settings: list[str]
    others: list[str]


def reproduce(arguments: list[str]) -> int:
    """Run the workflow as `python -m snakemake` would, and return the exit status.

    Snakemake runs in this process, so that any signal to the command reaches it.
    """
    passed_on = snakemake_arguments([each for each in arguments if each != "--verbose"])
    asked = list(takewhile(lambda word: not word.startswith("-"), passed_on)) or ["all"]
    sys.argv = ["snakemake", *passed_on]
    with nullcontext() if "--verbose" in arguments else console.quiet(asked):
        try:
            runpy.run_module("snakemake", run_name="__main__")
        except SystemExit as stop:
            if isinstance(stop.code, str):
                console.warn(stop.code)
                return 1
            return stop.code or 0
    return 0


def snakemake_arguments(arguments: list[str]) -> list[str]:
    """Return the user's arguments in a form that Snakemake reads as they were meant.

    The settings and the words for studies go into a last config file, in the run's folder.
    """
    command = _read_command(arguments)
    folder = Path(_parsed(command.others).directory or "").absolute()
    _ensure_cache(folder)
    targets, config = _plain_targets(command.targets), _parse_settings(command.settings)
    if words := [target for target in command.targets if target not in targets]:
        targets, config["targets"] = ["all", *targets], words
    files = list(map(_checked_yaml, command.config_files))
    if config:
        files.append(settings_file(config, folder))
    options = [*_defaults(command.others), *map(_with_shipped_profile, command.others)]
    return [*targets, *options, "--configfile", *files] if files else [*targets, *options]


def _read_command(arguments: list[str]) -> _CommandLine:
    """Find the targets wherever they stand, and the values of every --config and --configfile.

    Snakemake would keep only the last of each, and read a target after them as one more value.
    """
    # A group is an option and the words after it. The first has what comes before any option.
    groups = [["--"]]
    for argument in arguments:
        joined = _JOINED_VALUE.fullmatch(argument)
        if argument.startswith("-"):
            groups.append(list(joined.groups()) if joined else [argument])
        else:
            groups[-1].append(argument)
    command = _CommandLine([], [], [], [])
    for option, *words in groups:
        if option == "--":
            command.targets.extend(words)
        elif option in _SETTINGS + _CONFIG_FILES:
            values = command.settings if option in _SETTINGS else command.config_files
            for place, word in enumerate(words):
                (command.targets if place and _is_target(word) else values).append(word)
        else:
            targets = _parsed([option, *words]).targets if words else []
            command.targets.extend(targets)
            command.others.extend([option, *words[: len(words) - len(targets)]])
    return command


def _plain_targets(targets: list[str]) -> list[str]:
    """Return the targets that Snakemake gets as they are: files, and rules such as `verify`."""
    return [each for each in targets if each in _PLAIN_RULES or not re.fullmatch(r"[\w-]+", each)]


def _parse_settings(settings: list[str]) -> dict[str, Any]:
    """Read each `key=value`. Snakemake would read `null` as a word, and `2024_1` as a number."""
    config: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--config takes key=value, and not {setting!r}.")
        value: Any = text
        with suppress(yaml.YAMLError):
            value = _typed(yaml.load(text, yaml.BaseLoader))
        if config.get(key, value) != value and not isinstance(value, dict):
            console.warn(f"--config sets {key!r} twice: {config[key]!r} is dropped for {value!r}.")
        config = merged(config, {key: value})
    return config


def _typed(value: Any) -> Any:
    """Read the texts that are JSON's own way to write a number, true, false or null."""
    if isinstance(value, dict):
        return {_typed(key): _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_typed, value))
    with suppress(ValueError, TypeError):
        if json.dumps(json.loads(value)) == value:
            return json.loads(value)
    return value


def _checked_yaml(file: str) -> str:
    """Return a config file's path, or name the line that Snakemake could not read."""
    try:
        text = Path(file).read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read the config file {file!r} as UTF-8 text: {error}") from None
    for number, line in enumerate(text.split("\n"), 1):
        if _FALSE_SPACE.search(line):
            raise InputError(
                f"Line {number} of {file!r} has a no-break space. Type an ordinary space there."
            )
    try:
        if not file.endswith(".json"):
            yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        where = f"Line {error.problem_mark.line + 1}" if error.problem_mark else "A line"
        raise InputError(
            f"{where} of {file!r} is not YAML: {error.problem}. Indent with spaces, and not with "
            "tabs, and put a text with ': ' or '#' in quotes."
        ) from None
    return file


def _ensure_cache(folder: Path) -> None:
    """Snakemake needs a cache. If the home folder cannot hold one, the run's own folder does."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "snakemake")
    with suppress(OSError):
        usual.mkdir(parents=True, exist_ok=True)
    if not (usual.is_dir() and os.access(usual, os.W_OK)):
        os.environ["XDG_CACHE_HOME"] = str(folder / ".snakemake" / "cache")


def _parsed(arguments: list[str]) -> Namespace:
    """Only Snakemake knows how many values each of its options takes."""
    parsed: Namespace = _parser().parse_known_args(arguments)[0]
    return parsed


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


def _is_target(argument: str) -> bool:
    """Return whether this word is a rule's name or an output, and so no config file or setting."""
    is_name = bool(re.fullmatch(r"\w[\w-]*", argument)) and not Path(argument).is_file()
    is_output = is_managed(argument) and not argument.endswith((".yaml", ".json"))
    return is_name or is_output
