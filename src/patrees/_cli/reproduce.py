"""Hand over to Snakemake, with the workflow that this package ships."""

import os
import sys
from pathlib import Path
from typing import NoReturn

_TARGETS = ("all", "figures", "demo", "verify")
_OPEN_ENDED_OPTIONS = ("--config", "-C", "--configfile", "--configfiles")


def workflow_root() -> Path:
    """A wheel holds the workflow inside the package; a checkout holds it at its top."""
    package = Path(__file__).parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def snakemake_arguments(arguments: list[str]) -> list[str]:
    targets: list[str] = []
    others: list[str] = []
    option = ""
    for argument in arguments:
        # Snakemake would read a target after --configfile as one more file.
        is_swallowed = (
            argument in _TARGETS and option in _OPEN_ENDED_OPTIONS and others[-1] != option
        )
        (targets if is_swallowed else others).append(argument)
        option = argument if argument.startswith("-") else option
    root = workflow_root()
    defaults = {
        ("--snakefile", "-s"): str(root / "Snakefile"),
        ("--workflow-profile",): str(root / "profiles" / "default"),
        ("--cores", "-c", "--jobs", "-j", "--profile", "--executor"): "all",
    }
    for names, value in defaults.items():
        if not any(argument.startswith(names) for argument in arguments):
            others = [f"{names[0]}={value}", *others]
    # The shipped profiles can be named as in a checkout, from any folder.
    shipped = {f"profiles/{path.name}": str(path) for path in (root / "profiles").iterdir()}
    return targets + [shipped[a] if a in shipped and not Path(a).exists() else a for a in others]


def reproduce(arguments: list[str]) -> NoReturn:
    os.execv(
        sys.executable, [sys.executable, "-P", "-m", "snakemake", *snakemake_arguments(arguments)]
    )
