"""What concerns labels that are no random sample: rows they do not reach, or a weak prediction."""

import math
from collections.abc import Iterable, Iterator

from patrees.core.arrays import of_group
from patrees.core.errors import Caution, listing
from patrees.core.fit import LiveComponent
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.design.known_columns import Crossed, title_of
from patrees.design.overlap import Unreached
from patrees.design.survey_design import SurveyDesign
from patrees.diagnostics.design import about_design
from patrees.methods.method import Method

# A message names no more gaps than this, and no more cells of a pair of columns.
_GAPS_TOLD = 3


def about_reweighting(sample: Sample, group: int, method: Method) -> Iterator[Caution]:
    """Yield what concerns the estimated weights of a group's labels, under covariate shift.

    The weights pass the unlabelled rows' sampling error on to the estimate. The variance that is
    computed for known weights leaves room for that only while those rows are the more numerous, or
    if the method has a model to see it.
    """
    if sample.design.sampling is None or sample.design.sampling.odds is None:
        return
    yield from about_overlap(sample, None if sample.place is None else group)
    if not method.uses_features and of_group(sample.unlabelled.size < sample.design.labels, group):
        yield Caution(
            "fewer unlabelled rows than labels, so the interval may be too narrow",
            "There are fewer unlabelled rows than labels, so the estimated weights are less "
            "certain than this interval takes them to be. 'auto' allows for that.",
        )


def about_overlap(sample: Sample, group: int | None = None) -> Iterator[Caution]:
    """Yield a caution if the labels of a table, or of one `group`, do not reach some rows."""
    table = sample if sample.place is None else sample.place.table
    if not (
        of_group(sample.design.unreached, group or 0) and isinstance(table.design, SurveyDesign)
    ):
        return
    own = [each for each in table.design.survey.gaps if each.group == group]
    gaps = own or [each for each in table.design.survey.gaps if each.group is None]
    gaps = sorted(gaps, key=lambda each: -each.gap.share)[:_GAPS_TOLD]
    whose = "the" if own else "the table's"
    yield Caution(
        "rows that the labels do not reach",
        f"The labels do not reach some of {whose} unlabelled rows: "
        f"{'; '.join(map(_described, gaps))}. No weight can stand for them, so the interval is "
        "widened by a guess, and may still miss. Label some of them, or leave them out.",
    )


def _described(unreached: Unreached) -> str:
    gap, column = unreached.gap, unreached.gap.column
    count = f"{unreached.rows:,} ({gap.share:.0%}) where"
    if isinstance(column, Crossed):
        cells = [column.categories[at] for at in gap.levels[:_GAPS_TOLD]]
        more = ", and so on" if len(gap.levels) > _GAPS_TOLD else ""
        return f"{count} {', or '.join(cells)}{more}"
    if gap.ends is None:
        where = listing(column.categories[at] for at in gap.levels) if column.levels else "blank"
    else:
        sides = zip(("above", "below"), gap.ends, strict=True)
        where = " and ".join(f"{side} {end:.6g}" for side, end in sides if math.isfinite(end))
    return f"{count} {title_of(column)} is {where or 'not blank'}"


def about_label_shift(
    pivot: Pivot, means: Iterable[LiveComponent], alpha: float
) -> Iterator[Caution]:
    """Yield what concerns a share, and the means within each class and among the other rows."""
    if pivot.interval(min(alpha, 1.0)) == pivot.limits:
        yield Caution(
            "predictions too weak to invert, so the interval is the whole range",
            "The predictions are too weak to invert: the labels do not show that they tell the "
            "classes apart, so the interval is the whole range. Use a better model, or label more "
            "rows of each class.",
        )
    for mean in means:
        yield from mean.cautions
        yield from about_design(mean.sample, mean.group)
