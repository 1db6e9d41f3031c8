"""The methods that a study can name: the public ones, one that exists only to be audited, and
the config's plug-ins."""

from collections.abc import Mapping

from patrees.methods.method import Method
from patrees.methods.registry import METHODS, parse_method
from patrees.paper.printed_variance import PrintedPART
from patrees.study.config.settings import name_in
from patrees.study.runtime import user_code

STUDY_METHODS: dict[str, type[Method]] = {**METHODS, PrintedPART.name: PrintedPART}


def study_method(label: str, plugins: Mapping[str, str] | None = None) -> Method:
    """Return the method that a label names. `plugins` has each plug-in's reference."""
    if plugins and isinstance(plugins.get(label), user_code.InMemory):
        return parse_method(user_code.load(plugins[label]))
    if plugins is None or name_in(label) in STUDY_METHODS:
        return parse_method(label, STUDY_METHODS)
    functions = {name: user_code.load(reference) for name, reference in plugins.items()}
    return parse_method(label, STUDY_METHODS, functions)
