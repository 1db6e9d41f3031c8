"""What concerns the whole table, however it is divided."""

from collections.abc import Iterator, Sequence

from patrees.core.errors import level
from patrees.core.sample import Sample
from patrees.diagnostics.echoes import about_echoes
from patrees.diagnostics.groups import WEAKER_PROMISE, about_groups
from patrees.diagnostics.labels import about_labels
from patrees.diagnostics.randomness import about_categories, about_probabilities, about_randomness
from patrees.diagnostics.repeats import about_repeats
from patrees.diagnostics.runs import about_runs
from patrees.diagnostics.shift import about_overlap
from patrees.diagnostics.strata import about_stand_ins, about_strata
from patrees.diagnostics.wild import about_wild_values
from patrees.estimands.estimand import Estimand
from patrees.inputs.notes import Notes
from patrees.inputs.questions import QUESTIONS
from patrees.inputs.request import Request
from patrees.inputs.values import FOR_TEXT
from patrees.intervals.scale import scale_of

# Categories with so many characters on average, and fewer rows each, are taken for free text.
_LENGTH_OF_TEXT, _ROWS_PER_TEXT = 20, 3


def about_table(
    request: Request, estimand: Estimand, table: Sample, parts: Sequence[Sample], notes: Notes
) -> Iterator[str]:
    """Yield each warning about the table. `parts` are the samples that the question takes."""
    uses_magnitudes = estimand.within_group.uses_magnitudes
    if (alpha := request.options["alpha"]) > 0.5:
        yield (
            f"alpha={alpha:g} asks for a {level(alpha)} interval. "
            f"For {level(1 - alpha)}, use alpha={1 - alpha:.10g}."
        )
    for term in request.formula.empty_terms if request.formula else ():
        yield f"The term {term!r} has no coefficient: it has one category, or repeats another term."
    scale = scale_of(table)
    yield from about_echoes(table, notes)
    yield from about_probabilities(table, notes)
    if request.options["shift"] is None:
        yield from about_stand_ins(table)
        yield from about_strata(table)
        yield from about_randomness(_drawn_apart(request, table, parts))
        yield from about_runs(table)
        yield from about_categories(table)
    elif estimand.is_split:
        yield from (message for _, message in about_overlap(table))
    yield from _about_free_text(table)
    if request.options["shrink"]:
        yield WEAKER_PROMISE
    if not QUESTIONS[request.question].has_categories:
        seen = scale._replace(is_unknown=scale.is_unknown and uses_magnitudes)
        yield from about_labels(table, seen, estimand.within_group.labelled_values(table))
    if uses_magnitudes:
        yield from about_wild_values(request, table, scale)
    if not notes.has_identifiers:
        yield from about_repeats(table)
    if table.groups is not None and estimand.has_groups:
        for groups in table.groups.factors or [table.groups]:
            yield from about_groups(groups)


def _about_free_text(table: Sample) -> Iterator[str]:
    """Warn of a feature whose categories are so many and so long that they seem to be text."""
    cells = table.unlabelled.cells
    for column in cells.features.columns if cells.features else ():
        are_many = _ROWS_PER_TEXT * column.levels > len(cells)
        if are_many and sum(map(len, column.categories)) > _LENGTH_OF_TEXT * column.levels:
            yield (
                f"The feature {column.name!r} looks like free text, but each of its "
                f"{column.levels:,} values counts as a category of its own. {FOR_TEXT}"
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
