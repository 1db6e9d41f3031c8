"""A design that leaves an answer too little to go on, or a shift that the labels cannot bridge."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from patrees.core.arrays import Numbers, of_group, quotient, smaller
from patrees.core.errors import Caution, listing
from patrees.core.fit import LiveComponent
from patrees.core.pivot import Pivot
from patrees.core.sample import Sample
from patrees.design.known_columns import Crossed, title_of
from patrees.design.overlap import Gap
from patrees.design.survey_design import SurveyDesign
from patrees.intervals.few_labels import Room
from patrees.intervals.scale import scale_of
from patrees.methods.method import Method

# These are judgements. With fewer labels or clusters, an interval may not keep its level.
FEW_LABELS = 30
_FEW_CLUSTERS = 10
# A message names no more gaps than this, and no more cells of a pair of columns.
_GAPS_TOLD = 3


def about_design(sample: Sample, group: int) -> Iterator[Caution]:
    """Warn if a group's answer rests on few clusters, or on a few heavily weighted labels."""
    design = sample.design
    if not isinstance(design, SurveyDesign) or of_group(design.is_census, group):
        return
    counts = sample.cached("effective counts", lambda: _effective_counts(design))
    n, effective_labels, clusters, effective_clusters = counts[group]
    if design.is_clustered and (clusters < _FEW_CLUSTERS or effective_clusters < _FEW_CLUSTERS / 2):
        unequal = f", so unequal that they count as about {effective_clusters:.0f}"
        yield Caution(
            "few labelled clusters, so the interval may miss more often than it says",
            f"There are only {clusters:,.0f} labelled clusters"
            f"{unequal if clusters >= _FEW_CLUSTERS else ''}. With fewer than {_FEW_CLUSTERS}, the "
            "interval may miss more often than it says. Label rows of more clusters.",
        )
    if effective_labels < min(FEW_LABELS, n / 2):
        yield Caution(
            "a few weights that dominate, so the interval may miss more often than it says",
            f"A few weights dominate, so the {n:,.0f} labels count as about "
            f"{max(effective_labels, 1):.0f}, and the interval may miss more often than it says. A "
            "label's weight is the row's own, divided by its chance of a label. Label more of the "
            "rows where that is large.",
        )


def _effective_counts(design: SurveyDesign) -> list[tuple[float, ...]]:
    """Return each group's labels, their effective number, and the same two for its clusters."""
    labels = smaller(design.per_group.kish_count(design.weight), _expected_size(design))
    clusters = design.per_unit.kish_count(design.by_unit(design.weight))
    return list(design.per_group.each(design.labels, labels, design.labelled_units, clusters))


def _expected_size(design: SurveyDesign) -> Numbers:
    """Return the effective sample size that the design leads one to expect, `1 / Σ s²/max(π, s)`.

    Here `s` is a row's share of the table's weight, and `π` its chance of a label. The sum is over
    every row, since the labels cannot show the heavy rows that they missed. From `FEW_LABELS` up,
    the result may be only a quick lower bound.
    """
    weight, chance, per_row = design.sampling.weight, design.chance, design.per_row
    if weight is None and chance is None:
        return np.inf
    rows = per_row.size(design.count)
    if chance is None:
        chance = per_row.repeat(quotient(design.labels, rows))
    bound = (rows if weight is None else per_row.kish_count(weight)) * np.min(chance, initial=1)
    if np.all(bound >= FEW_LABELS):
        return bound
    weight = np.ones(len(design.count)) if weight is None else weight
    share = weight / per_row.repeat(per_row.sum(weight))
    # A row that is all but never labelled can cost no more than its share.
    return quotient(1.0, per_row.dot(share, share / np.maximum(chance, share)))


def about_unseen_unit(means: Iterable[LiveComponent]) -> Iterator[Caution]:
    """Yield a caution if one gross unit would outweigh all the labels.

    That is so if its influence `g·A`, as `intervals/few_labels.py` defines it, exceeds a mean's
    standard error. For independent rows, the counts of events and of mistakes say more.
    """
    for mean in means:
        sample, design, group = mean.sample, mean.sample.design, mean.group
        if design.sampling is None or mean.fit.rule.allows_for_rare_events:
            continue
        room = sample.cached("room", partial(_room, sample))
        if scale_of(sample).grossness * max(of_group(side, group) for side in room) > mean.pivot.se:
            has_clusters = of_group(design.labelled_units < design.labels, group)
            unit = "cluster" if has_clusters else "heavily weighted row"
            yield Caution(
                f"an interval that one unusual {unit} could overturn",
                f"One more labelled {unit}, with an extreme outcome, would move the estimate by "
                "more than its standard error. If such are rare, the labels may hold none, and "
                "this interval may be far too narrow. 'auto' allows for that.",
            )
            return


def _room(sample: Sample) -> Room:
    design, scale = sample.design, scale_of(sample)
    centre = design.per_group.repeat(design.centred(sample.y)[0])
    weight = design.weight / design.per_group.repeat(design.labels)
    return Room.of(design, weight, scale.low - centre, scale.high - centre)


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
    gaps = sorted(gaps, key=lambda each: -each.share)[:_GAPS_TOLD]
    whose = "the" if own else "the table's"
    yield Caution(
        "rows that the labels do not reach",
        f"The labels do not reach some of {whose} unlabelled rows: "
        f"{'; '.join(map(_described, gaps))}. No weight can stand for them, so the interval is "
        "widened by a guess, and may still miss. Label some of them, or leave them out.",
    )


def _described(gap: Gap) -> str:
    column = gap.column
    count = f"{gap.rows:,} ({gap.share:.0%}) where"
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
