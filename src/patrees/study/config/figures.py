"""Which figures a study has, and what each of them shows."""

from typing import NamedTuple

from patrees.study.config.settings import Spec, Study, name_in

_AUDIT_PREFIX, _PLUGINS_SUFFIX = "audit_", "_plugins"


class StudyFigure(NamedTuple):
    """A figure of a study's `part`, main or audit. `show` has its methods, or is None for all."""

    study: Study
    part: str
    show: list[str] | None

    def settings(self) -> Spec:
        first = self.study.variants[0]
        keys = ("title", "unit", "plot", "alpha", "axis", "sweep", "measures")
        return {key: first.get(key) for key in keys} | {
            "study": self.study.name,
            "part": self.part,
            "show": self.show,
            "protocol": first["protocols"][0],
            "outcome": self.study.get("outcome") or "the outcome",
        }


def figures_of(study: Study, shipped: Spec) -> dict[str, StudyFigure]:
    """Return a study's figures by name. `shipped` is the catalogue's study of that name, if any.

    A plug-in never enters one of the paper's figures, but gets a figure of its own beside it. The
    paper's is drawn only if all of its methods are still run, and no ratio refers to a plug-in.
    """
    name, show = study.get("figure"), study.get("show")
    tried = [label for variant in study.variants for label in variant["methods"]]
    refers_to_plugin = any(name_in(v.get("against", "")) in study.plugins for v in study.variants)
    shows_plugin = refers_to_plugin or any(name_in(each) in study.plugins for each in show or tried)
    figures = {}
    if shows_plugin and shipped.get("paper") == "figure" and name == shipped["figure"]:
        if set(shipped["methods"]) <= set(tried) and not refers_to_plugin:
            figures[name] = StudyFigure(study, "main", shipped["methods"])
        name += _PLUGINS_SUFFIX
    figures[name] = StudyFigure(study, "main", show)
    if study.get("audit"):
        figures[_AUDIT_PREFIX + study.name] = StudyFigure(study, "audit", None)
    return figures
