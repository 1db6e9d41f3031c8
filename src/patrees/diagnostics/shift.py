"""What concerns labels that are no random sample: rows they do not reach, or a weak prediction."""

import math
from collections.abc import Iterator

from patrees.core.errors import listing
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.design.known_columns import Crossed, title_of
from patrees.design.overlap import Unreached
from patrees.design.survey_design import SurveyDesign
from patrees.methods.method import Method

# A message names no more gaps than this, and no more cells of a pair of columns.
_GAPS_TOLD = 3


def about_overlap(sample: Sample) -> Iterator[tuple[str, str]]:
    """Yield the kind and the message of a caution if the labels do not reach some rows."""
    table, group = (sample, None) if sample.place is None else sample.place[:2]
    if not (sample.design.unreached and isinstance(table.design, SurveyDesign)):
        return
    own = [each for each in table.design.survey.gaps if each.group == group]
    gaps = own or [each for each in table.design.survey.gaps if each.group is None]
    gaps = sorted(gaps, key=lambda each: -each.gap.share)[:_GAPS_TOLD]
    whose = "the" if own else "the table's"
    yield (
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
        return f"{count} {', or '.join(cells)}{', and so on' * (len(gap.levels) > _GAPS_TOLD)}"
    if gap.ends is None:
        where = listing(column.categories[at] for at in gap.levels) if column.levels else "blank"
    else:
        sides = zip(("above", "below"), gap.ends, strict=True)
        where = " and ".join(f"{side} {end:.6g}" for side, end in sides if math.isfinite(end))
    return f"{count} {title_of(column)} is {where or 'not blank'}"


def about_estimated_weights(sample: Sample, method: Method) -> Iterator[tuple[str, str]]:
    """Yield a caution if the weights' own error matters, and the method has no model to see it.

    The weights pass the unlabelled rows' sampling error on to the estimate. The variance that is
    computed for known weights leaves room for that only while those rows are the more numerous.
    """
    if not method.uses_features and sample.unlabelled.size < len(sample.y):
        yield (
            "fewer unlabelled rows than labels, so the interval may be too narrow",
            "There are fewer unlabelled rows than labels, so the estimated weights are less "
            "certain than this interval takes them to be. 'auto' allows for that.",
        )


def about_inversion(pivot: Pivot, alpha: float) -> Iterator[tuple[str, str]]:
    """Yield a caution if, under label shift, the interval is the whole range."""
    if pivot.interval(alpha) == pivot.limits:
        yield (
            "predictions too weak to invert, so the interval is the whole range",
            "The predictions are too weak to invert: the labels do not show that they tell the "
            "classes apart, so the interval is the whole range. Use a better model, or label more "
            "rows of each class.",
        )
