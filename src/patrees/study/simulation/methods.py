"""The methods that a study can name: the public ones, one that exists only to be audited, and
the config's plug-ins."""

from collections.abc import Mapping

from patrees.methods.method import Method
from patrees.methods.registry import METHODS, parse_method
from patrees.study.paper.printed_variance import PrintedPART
from patrees.study.runtime import user_code

STUDY_METHODS: dict[str, type[Method]] = {**METHODS, PrintedPART.name: PrintedPART}


def study_method(label: str, plugins: Mapping[str, str] | None = None) -> Method:
    """`plugins` gives the reference to each plug-in's function."""
    functions = {name: user_code.load(reference) for name, reference in (plugins or {}).items()}
    return parse_method(label, STUDY_METHODS, functions)
