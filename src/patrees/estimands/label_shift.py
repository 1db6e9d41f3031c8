"""The classes' shares among the unlabelled rows, from labels that have other shares.

Given the true class, the predictions behave alike in both. So take a linear function `h` of a row's
predictions, whose mean is 1 among the labels of one class and 0 among those of each other. Its mean
over the unlabelled rows estimates that class's share. With two classes that is Rogan and Gladen's
correction, `(mean(f) − μ₀)/(μ₁ − μ₀)`. With more, it inverts the confusion matrix.

If the true shares are `π`, the error is that of `mean_unlabelled(h) − Σ πₖ·mean_class k(h)`. The
method gives each of these means its interval, and Fieller's rule combines them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.component import Component, Fitted
from patrees.core.design import Design
from patrees.core.errors import Caution, InputError
from patrees.core.estimate import Combination, Estimate, rough_se
from patrees.core.rows import Rows, Unlabelled
from patrees.core.sample import Possible, Sample
from patrees.design.survey_design import SurveyDesign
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
    """The labels of one class, with their `signals` and their `design`."""

    signals: Array
    design: Design

    @property
    def units(self) -> int:
        return self.design.labelled_units(self.signals.shape[1])

    @property
    def mean(self) -> Array:
        return np.asarray((self.signals * self.design.weight).mean(axis=1))


class _Source(NamedTuple):
    """Labels that tell how the predictions behave in the class `code`.

    They have this `share` in its mean, whose error has this `slope` on theirs.
    """

    code: int
    labels: _ClassLabels
    share: float
    slope: float
    is_pooled: bool = False


def _signals(rows: Rows) -> Array:
    """Return a row for each score, or else for each class the share of predictions that name it.

    Several predictions, and predicted categories, are the rows' only features.
    """
    if rows.features is None or not rows.features.columns[0].levels:
        return rows.numbers
    indicators = rows.features.dense().reshape(len(rows.features.columns), -1, len(rows))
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
    design = _design_of(sample, places) if len(places) > 1 else None
    if design is None or design.labelled_units(len(places)) < 2:
        raise InputError("There are fewer than 2 unlabelled rows, or clusters, to ask about.")
    sources = _sources(sample, classes)
    h, is_identified = _indicator_functions(sources, len(classes))
    cells = sample.unlabelled.cells
    values = np.hstack([h(_signals(cells.take(places[block]))) for block in blocks(len(places))])
    raw = (values * design.weight).mean(axis=1)
    shares = raw.clip(0) / raw.clip(0).sum()

    borrows = sample.place is not None and any(source.is_pooled for source in sources)
    entries = []
    for code in wanted:
        on_labels = [h(source.labels.signals)[code] for source in sources]
        every_value = np.concatenate([values[code], *on_labels])
        bounds = float(every_value.min()), float(every_value.max())
        if not is_identified[code]:
            # Values without spread or bounds give an unbounded interval.
            unknown = _mean(estimator, np.full(len(places), 0.5), design, (-np.inf, np.inf))
            entries.append(Combination(size * shares[code], {unknown: size}, limits=(0.0, size)))
            continue
        unlabelled = _mean(estimator, values[code], design, bounds)
        # A tested share leaves the rest to the other classes, in their estimated proportions.
        others = np.where(np.arange(len(shares)) == code, 0.0, shares + _ROUNDING)
        change = np.where(others, others / others.sum(), -1.0)
        slopes: dict[Component, float] = {unlabelled: size}
        drift: dict[Component, float] = {}
        for source, own in zip(sources, on_labels, strict=True):
            mean = _mean(estimator, own, source.labels.design, bounds)
            slopes[mean] = -size * shares[source.code] * source.slope
            drift[mean] = change[source.code] * source.slope
        entry = Combination(size * shares[code], slopes, limits=(0.0, size), drift=drift)
        is_refuted = size * max(-raw[code], raw[code] - 1) > _IMPLAUSIBLE_ERRORS * rough_se(entry)
        unlabelled.cautions = (_REFUTED,) * bool(is_refuted) + (_BORROWS,) * borrows
        entries.append(entry)
    return Estimate([classes[code] for code in wanted], entries)


def _sources(sample: Sample, classes: Sequence[object]) -> list[_Source]:
    """Return the labels of each class. A group's own `m` get the share `ω = min((m − 1)/19, 1)`.

    The rest goes to all the table's. Those include the group's, so that their error has the slope
    `√(1 − ω²)`, and not `1 − ω`.
    """
    table = sample if sample.place is None else sample.place.table
    sources = []
    pooled = table.cached("classes", lambda: _by_class(table, len(classes)))
    own = pooled if sample is table else _by_class(sample, len(classes))
    for code, name in enumerate(classes):
        if code not in pooled:
            raise InputError(
                f"shift='label' needs labels of each class, in at least 2 rows or clusters, to "
                f"see how it is predicted. The class {name!r} has too few. Label more of it. If it "
                "is no true class, as a judge's 'unsure' is not, predict a class in its place."
            )
        share = 0.0
        if sample is not table and code in own:
            share = min((own[code].units - 1) / (_UNITS_FOR_OWN_ERRORS - 1), 1.0)
            sources.append(_Source(code, own[code], share, share))
        if share < 1:
            sources.append(_Source(code, pooled[code], 1 - share, (1 - share**2) ** 0.5, True))
    return sources


def _by_class(sample: Sample, classes: int) -> dict[int, _ClassLabels]:
    """Return the labels of each class that has at least two units."""
    found = {}
    for code in range(classes):
        if len(labels := np.flatnonzero(sample.y == code)) > 1:
            design = _design_of(sample, sample.labelled_places[labels])
            found[code] = _ClassLabels(_signals(sample.labelled.take(labels)), design)
    return {code: labels for code, labels in found.items() if labels.units > 1}


def _design_of(sample: Sample, places: Array) -> Design:
    """Return the design of some rows, for a value that all of them have."""
    if isinstance(sample.design, SurveyDesign):
        return sample.design.of_group(places, np.ones(len(places), bool))
    return Design(0.0)


def _indicator_functions(
    sources: Sequence[_Source], classes: int
) -> tuple[Callable[[Array], Array], Array]:
    """Return `h` for all the classes, and whether the signals can tell each from the others.

    Of the functions with the right means, it is the one that varies least over the labels.
    """
    means = np.zeros((classes, len(sources[0].labels.signals)))
    for source in sources:
        means[source.code] += source.share * source.labels.mean
    labelled, centre = np.hstack([source.labels.signals for source in sources]), means.mean(axis=0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(labelled - labelled[:, :1])))
    varies = variances > _ROUNDING * variances[-1]
    whitening = axes[:, varies] / np.sqrt(variances[varies])
    left, lengths, right = np.linalg.svd((means - centre) @ whitening, full_matrices=False)
    differs = lengths > _ROUNDING
    slopes = (whitening @ right[differs].T / lengths[differs] @ left[:, differs].T).T
    at_means = slopes @ (means - centre).T + 1 / classes
    is_identified = np.isclose(at_means, np.eye(classes), atol=_ROUNDING**0.5).all(axis=1)
    return lambda x: slopes @ (x - centre[:, np.newaxis]) + 1 / classes, np.asarray(is_identified)


def _mean(
    estimator: Estimator, values: Array, design: Design, bounds: tuple[float, float]
) -> Fitted:
    """Return the method's mean of a value that all of some rows have."""
    rows = Rows(np.zeros(len(values)))
    sample = Sample(values, rows, _NO_ROWS, design, possible=Possible(bounds), outcome=values)
    (mean,) = estimator.mean(sample).entries
    assert isinstance(mean, Fitted)
    return mean
