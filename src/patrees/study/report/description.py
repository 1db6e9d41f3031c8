"""The sentences that `stages/describe.py` has the numbers for."""

import json
from pathlib import Path

from patrees.study.config import layout
from patrees.study.config.settings import Spec

_MOST_INPUTS_NAMED = 30


def about_predictions(study: str) -> list[str]:
    """Return what the predictor saw, and how well the predictions follow the outcome."""
    variants, sentences = _load(study), []
    for inputs, where in _grouped(variants, [[_inputs(each)] for each in variants]).items():
        sentences.append(f"The predictor's inputs{where} are {inputs}.")
    values = [[_correlation(each)] for each in variants]
    if correlations := [f"{value}{where}" for value, where in _grouped(variants, values).items()]:
        sentences.append(
            f"The predictions' correlation with the outcome is {', '.join(correlations)}."
        )
    return sentences


def warnings_of(study: str) -> list[str]:
    """Return each warning once, with the variants that earn it unless all do."""
    variants = _load(study)
    grouped = _grouped(variants, [each["warnings"] for each in variants])
    return [f"{warning}{where}" for warning, where in grouped.items()]


def _load(study: str) -> list[Spec]:
    """A built-in generator has no description."""
    path = Path(layout.DESCRIPTION.format(study=study))
    return list(json.loads(path.read_text(encoding="utf-8"))) if path.exists() else []


def _grouped(variants: list[Spec], texts: list[list[str]]) -> dict[str, str]:
    """Return each distinct text, with the variants that have it in brackets, unless all do."""
    owners: dict[str, list[str]] = {}
    for variant, own in zip(variants, texts, strict=True):
        for text in filter(None, own):
            owners.setdefault(text, []).append(variant["variant"] or "no variant")
    return {
        text: f" ({'; '.join(names)})" if len(names) < len(variants) else ""
        for text, names in owners.items()
    }


def _inputs(variant: Spec) -> str:
    names = variant["inputs"] or []
    more = len(names) - _MOST_INPUTS_NAMED
    named = ", ".join(names[:_MOST_INPUTS_NAMED])
    return f"{named} and {more:,} more" if more > 0 else named


def _correlation(variant: Spec) -> str:
    return "" if variant["correlation"] is None else f"{variant['correlation']:.2f}"
