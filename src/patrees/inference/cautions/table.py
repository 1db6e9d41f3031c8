"""What concerns the whole table, however it is divided."""

from collections.abc import Iterator, Sequence

from patrees.core.sample import Sample
from patrees.core.scale import scale_of
from patrees.estimands.estimand import Estimand
from patrees.inference.cautions.echoes import about_echoes
from patrees.inference.cautions.groups import WEAKER_PROMISE, about_groups
from patrees.inference.cautions.labels import about_labels
from patrees.inference.cautions.randomness import about_categories, about_predictions
from patrees.inference.cautions.repeats import about_repeats
from patrees.inference.cautions.runs import about_runs
from patrees.inference.cautions.sampling import about_probabilities
from patrees.inference.cautions.strata import about_stand_ins, about_strata
from patrees.inference.cautions.wild import about_wild_values
from patrees.inputs.request import Request
from patrees.results.text import level


def about_table(
    request: Request, estimand: Estimand, table: Sample, parts: Sequence[Sample]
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
    yield from about_echoes(table)
    yield from about_probabilities(table)
    yield from about_stand_ins(table)
    yield from about_strata(table)
    yield from about_predictions(_drawn_apart(request, table, parts))
    yield from about_runs(table)
    yield from about_categories(table)
    if request.options["shrink"]:
        yield WEAKER_PROMISE
    if request.question != "shares":
        yield from about_labels(
            table, scale._replace(is_unknown=scale.is_unknown and uses_magnitudes)
        )
    if uses_magnitudes:
        yield from about_wild_values(request, table, scale)
    if not table.has_identifiers:
        yield from about_repeats(table)
    if table.groups is not None and estimand.has_groups:
        for groups in table.groups.factors or [table.groups]:
            yield from about_groups(groups)


def _drawn_apart(request: Request, table: Sample, parts: Sequence[Sample]) -> Sequence[Sample]:
    """Return the samples whose labels should look random.

    Groups that are compared may be labelled at different rates. Those of `by` are checked as one
    table, since a check of each would raise many false alarms.
    """
    if "by" not in request.columns:
        return parts
    assert table.groups is not None
    return table.split(table.groups.factors[1]) if table.groups.factors else [table]
