"""What concerns the whole table, however it is divided."""

import math
from collections.abc import Iterator, Sequence

from patrees.core.errors import level
from patrees.core.sample import Sample
from patrees.diagnostics.design import FEW_LABELS, about_overlap
from patrees.diagnostics.features import about_features
from patrees.diagnostics.randomness import about_randomness, about_repeats
from patrees.diagnostics.survey import about_survey
from patrees.diagnostics.values import about_codes, about_groups, about_wild_values
from patrees.estimands.estimand import Estimand
from patrees.inputs.notes import Notes
from patrees.inputs.questions import QUESTIONS
from patrees.inputs.request import Request
from patrees.intervals.scale import scale_of


def about_table(
    request: Request, estimand: Estimand, table: Sample, parts: Sequence[Sample], notes: Notes
) -> Iterator[str]:
    """Yield each warning about the table. `parts` are the samples that the question takes."""
    question, is_shifted = estimand.within_group, request.options["shift"] is not None
    scale = scale_of(table)
    yield from _about_request(request, notes, len(table.y))
    if table.design.sampling is not None:
        yield from about_survey(table, is_shifted)
    if not is_shifted:
        yield from about_randomness(_drawn_apart(request, table, parts))
    elif estimand.is_split:
        yield from (message for _, message in about_overlap(table))
    if features := table.unlabelled.cells.features:
        yield from about_features(table, features, is_shifted)
    if request.options["shrink"]:
        yield (
            "With shrink, the intervals keep their level only on average over the groups. That of "
            "a group on which the model errs unusually misses more often."
        )
    if not QUESTIONS[request.question].has_categories:
        is_census = table.design.finite and not table.unlabelled.size
        if question.uses_magnitudes and scale.is_unknown and len(table.y) and not is_census:
            yield (
                f"The labels show no spread: all {len(table.y):,} are {table.y[0]:.10g}, so they "
                "do not say how far other rows may differ. With `bounds`, the least and the most "
                "that the outcome can be, 'auto' would give an interval."
            )
        # Within two bounds that the user gave, every value is a possible one.
        if any(map(math.isinf, request.options["bounds"])):
            yield from about_codes(question.labelled_values(table))
    if question.uses_magnitudes:
        yield from about_wild_values(request, table, scale)
    if not notes.has_identifiers:
        yield from about_repeats(table)
    if table.groups is not None and estimand.has_groups:
        for groups in table.groups.factors or [table.groups]:
            yield from about_groups(groups)


def _about_request(request: Request, notes: Notes, labels: int) -> Iterator[str]:
    """Warn of arguments and columns that may not be the ones that were meant."""
    yield from notes.remarks
    if (alpha := request.options["alpha"]) > 0.5:
        yield (
            f"alpha={alpha:g} asks for a {level(alpha)} interval. "
            f"For {level(1 - alpha)}, use alpha={1 - alpha:.10g}."
        )
    if formula := request.options["formula"]:
        why = "it has one category, or repeats another term"
        yield from (f"The term {term!r} has no coefficient: {why}." for term in formula.empty_terms)
    # A prediction may well be right on a few labels.
    if labels >= FEW_LABELS:
        for truth, prediction in notes.echoes:
            yield (
                f"All {labels:,} labels of {truth!r} equal their predictions in {prediction!r}, "
                "exactly or but for rounding. If reviewers corrected the model's column in place, "
                "or labels were copied from it, the model's errors are hidden, and the answer "
                "keeps its bias. Give the model's original predictions, and labels that were made "
                "separately."
            )
    if notes.has_probabilities and "label_probability" not in request.columns:
        yield (
            "The table has a column 'label_probability' that was not passed as label_probability. "
            "If rows were picked for labelling with those chances, this answer is biased. Pass it."
        )


def _drawn_apart(request: Request, table: Sample, parts: Sequence[Sample]) -> Sequence[Sample]:
    """Return the samples whose labels should look random.

    Groups that are compared may be labelled at different rates. Those of `by` are checked as one
    table, since a check of each would raise many false alarms.
    """
    if "by" not in request.columns:
        return parts
    assert table.groups is not None
    return table.split(table.groups.factors[1]) if table.groups.factors else [table]
