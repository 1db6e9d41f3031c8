"""The classes' shares among the unlabelled rows, from labels that have other shares.

Given the true class, the predictions behave alike in both. So take a linear function `h` of a row's
predictions, whose mean is 1 among the labels of one class and 0 among those of each other. Its mean
over the unlabelled rows estimates that class's share. With two classes that is Rogan and Gladen's
correction, `(mean(f) − μ₀)/(μ₁ − μ₀)`. With more, it inverts the confusion matrix.

If the true shares are `π`, the error is that of `mean_unlabelled(h) − Σ πₖ·mean_class k(h)`. The
method gives each of these means its interval, and Fieller's rule combines them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array, PerGroup, blocks
from patrees.core.design import Design
from patrees.core.errors import Caution, InputError
from patrees.core.estimate import Combination, Estimate, rough_se
from patrees.core.fit import Component, LiveComponent
from patrees.core.pivot import NO_LIMITS
from patrees.core.rows import Rows, Unlabelled
from patrees.core.sample import Possible, Sample
from patrees.estimands.estimand import Estimator

# A group with so many labelled units of a class relies on those alone. It is a judgement.
_UNITS_FOR_OWN_ERRORS = 20
# Less than this is rounding, in a share or in a standardised prediction.
_ROUNDING = 1e-9
# An estimate this many standard errors outside [0, 1] is not put down to chance.
_IMPLAUSIBLE_ERRORS = 2.6
_NO_ROWS = Unlabelled.of(Rows(np.zeros(0)))

_BORROWS = Caution(
    "few labels of some class, so the predictions are taken to err as in the other groups",
    f"It has fewer than {_UNITS_FOR_OWN_ERRORS} labels of some class, so the predictions are taken "
    "to err here as they do in the other groups.",
)
_REFUTED = Caution(
    "predictions that no mix of the labelled classes would give",
    "No mix of the labelled classes would give these rows' predictions, so the predictions do not "
    "behave as they did on the labelled rows, and the interval is not to be trusted. Label a "
    "random sample of the new rows.",
)


class _ClassLabels(NamedTuple):
    """Labels that tell how the predictions behave in some of the `classes`.

    Their `design` has a group for each. They have a `share` in a class's mean, whose error has a
    `slope` on theirs.
    """

    classes: Array
    signals: Array
    design: Design
    share: Array
    slope: Array

    @property
    def is_used(self) -> Array:
        """Whether each label's class has any share."""
        return np.asarray(self.design.per_group.repeat(self.share) > 0)

    @property
    def means(self) -> Array:
        """A row for each of the classes, with the mean of each signal."""
        return np.array([self.design.centred(signal)[0] for signal in self.signals]).T


def _signals(rows: Rows) -> Array:
    """Return a row for each score, or else for each class the share of predictions that name it.

    Several predictions, and predicted categories, are the rows' only features.
    """
    if rows.features is None or not (columns := rows.features.columns)[0].levels:
        return rows.numbers
    indicators = rows.features.dense().reshape(len(columns), columns[0].levels, len(rows))
    return np.asarray(indicators.mean(axis=0))


def shifted_shares(
    sample: Sample,
    estimator: Estimator,
    classes: Sequence[object],
    wanted: Sequence[int],
    size: float,
) -> Estimate:
    """Return the share of each `wanted` one of the `classes`, times `size`."""
    if not estimator.uses_predictions:
        raise InputError("Under label shift, the labels alone say nothing about the other rows.")
    assert sample.outcome is not None
    places = np.flatnonzero(np.isnan(sample.outcome))
    design = _design_of(sample, places)
    if design.labelled_units < 2:
        raise InputError("There are fewer than 2 unlabelled rows, or clusters, to ask about.")
    sources, borrows = _sources(sample, classes)
    slopes, offsets, is_identified = _indicator_functions(sources, len(classes))
    cells, values = sample.unlabelled.cells, np.empty((len(classes), len(places)))
    for block in blocks(len(places), len(classes)):
        values[:, block] = slopes @ _signals(cells.take(places[block])) + offsets
    raw = values @ np.broadcast_to(design.weight, len(places)) / len(places)
    shares = raw.clip(0) / raw.clip(0).sum()
    on_labels = [slopes @ source.signals + offsets for source in sources]

    entries = []
    for code in wanted:
        value, limits = size * float(shares[code]), (0.0, size)
        if not is_identified[code]:
            # Values without spread or bounds give an unbounded interval.
            (unknown,) = _means(estimator, np.full(len(places), 0.5), design, NO_LIMITS)
            entries.append(Combination(value, {unknown: size}, limits=limits))
            continue
        pairs = list(zip(sources, on_labels, strict=True))
        every_value = np.concatenate([values[code], *(own[code, s.is_used] for s, own in pairs)])
        bounds = float(every_value.min()), float(every_value.max())
        (unlabelled,) = _means(estimator, values[code], design, bounds)
        # A tested share leaves the rest to the other classes, in their estimated proportions.
        others = np.where(np.arange(len(shares)) == code, 0.0, shares + _ROUNDING)
        change = np.where(others, others / others.sum(), -1.0)
        drift: dict[Component, float] = {}
        entry = Combination(value, {unlabelled: size}, limits=limits, drift=drift)
        for source, own in pairs:
            means = _means(estimator, own[code], source.design, bounds)
            for mean, of_class, slope in zip(means, source.classes, source.slope, strict=True):
                if slope:
                    entry.slopes[mean] = -size * shares[of_class] * slope
                    drift[mean] = change[of_class] * slope
        if size * max(-raw[code], raw[code] - 1) > _IMPLAUSIBLE_ERRORS * rough_se(entry):
            unlabelled.cautions += (_REFUTED,)
        if borrows:
            unlabelled.cautions += (_BORROWS,)
        entries.append(entry)
    return Estimate([classes[code] for code in wanted], entries)


def _sources(sample: Sample, classes: Sequence[object]) -> tuple[list[_ClassLabels], bool]:
    """Return the labels of the classes, and whether a group has to borrow some from its table.

    A group's own `m` labels of a class get the share `ω = min((m − 1)/19, 1)`. The rest goes to all
    the table's. Those include the group's, so that their error has the slope `√(1 − ω²)`, and not
    `1 − ω`.
    """
    table = sample if sample.place is None else sample.place.table
    pooled = table.cached("classes", lambda: _by_class(table, len(classes)))
    for code in np.setdiff1d(np.arange(len(classes)), pooled.classes):
        raise InputError(
            f"shift='label' needs labels of each class, in at least 2 rows or clusters, to see how "
            f"it is predicted. The class {classes[code]!r} has too few. Label more of it. If it "
            "is no true class, as a judge's 'unsure' is not, predict a class in its place."
        )
    if sample is table:
        return [pooled], False
    own, share = _by_class(sample, len(classes)), np.zeros(len(classes))
    share[own.classes] = np.minimum(
        (own.design.labelled_units - 1) / (_UNITS_FOR_OWN_ERRORS - 1), 1
    )
    sources = [own._replace(share=share[own.classes], slope=share[own.classes])]
    if borrows := bool((share < 1).any()):
        sources.append(pooled._replace(share=1 - share, slope=np.sqrt(1 - share**2)))
    return [source for source in sources if len(source.classes)], borrows


def _by_class(sample: Sample, count: int) -> _ClassLabels:
    """Return the labels of each of `count` classes that has at least two units."""
    codes, places = sample.y.astype(int), sample.labelled_places
    design = _design_of(sample, places, PerGroup(codes, count))
    classes = np.flatnonzero(design.labelled_units > 1)
    kept = np.flatnonzero(np.isin(codes, classes))
    design = _design_of(
        sample, places[kept], PerGroup(classes.searchsorted(codes[kept]), len(classes))
    )
    return _ClassLabels(
        classes, _signals(sample.labelled)[:, kept], design, *np.ones((2, len(classes)))
    )


def _design_of(sample: Sample, places: Array, per_group: PerGroup = ONE_GROUP) -> Design:
    """Return the design of some rows, for a value that all of them have."""
    return sample.design.of_rows(places, np.ones(len(places), bool), per_group)


def _indicator_functions(
    sources: Sequence[_ClassLabels], classes: int
) -> tuple[Array, Array, Array]:
    """Return each class's `h` as its slopes and its offset, and whether the class is identified.

    Of the functions with the right means, it is the one that varies least over the labels.
    """
    means = np.zeros((classes, len(sources[0].signals)))
    for source in sources:
        means[source.classes] += source.share[:, np.newaxis] * source.means
    labelled = np.hstack([source.signals[:, source.is_used] for source in sources])
    centre = means.mean(axis=0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(labelled - labelled[:, :1])))
    varies = variances > _ROUNDING * variances[-1]
    whitening = axes[:, varies] / np.sqrt(variances[varies])
    left, lengths, right = np.linalg.svd((means - centre) @ whitening, full_matrices=False)
    differs = lengths > _ROUNDING
    slopes = (whitening @ right[differs].T / lengths[differs] @ left[:, differs].T).T
    at_means = slopes @ (means - centre).T + 1 / classes
    is_identified = np.isclose(at_means, np.eye(classes), atol=_ROUNDING**0.5).all(axis=1)
    return slopes, (1 / classes - slopes @ centre)[:, np.newaxis], np.asarray(is_identified)


def _means(
    estimator: Estimator, values: Array, design: Design, bounds: tuple[float, float]
) -> list[LiveComponent]:
    """Return the method's mean, in each of the design's groups, of a value that all rows have."""
    rows = Rows(np.broadcast_to(0.0, len(values)))
    means = estimator.mean(Sample(values, rows, _NO_ROWS, design, possible=Possible(bounds)))
    return [mean for mean in means.entries if isinstance(mean, LiveComponent)]
