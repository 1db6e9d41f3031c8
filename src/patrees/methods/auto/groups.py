"""Thin groups share one model of the outcome, and each adds its own mean error.

A group's estimate is the model's mean over its rows, plus the mean of its labels' held-out errors.
The sample holds all the groups, and each number here is an array with an entry for each.
"""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array, Numbers, quotient
from patrees.core.design import Influence, UnlabelledInfluence
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.intervals.few_labels import Borrowed, FewLabels, l_skewness
from patrees.intervals.scale import Scale, scale_of
from patrees.intervals.student import Student
from patrees.methods.auto.fits import OutcomeModel, reach_of, room_of

# A thin group's variance is averaged with the pooled one, which counts as this many labels.
_BORROWED_DF = 4.0
# The values of τ over which the posterior is added up, as shares of the widest. They lie closer
# together near zero, where it changes fastest.
_SPREADS = np.linspace(0, 1, 81)[1:] ** 1.5
# The widest τ, in standard deviations of the labels' errors or of the groups' means.
_WIDEST_SPREAD = 4


class _Errors(NamedTuple):
    """The labels' held-out errors.

    Attributes
    ----------
    mean
        Each group's mean error.
    weight, deviations
        Each label's weight in that mean, and its error's deviation from it.
    variance, l_skewness, df
        Those of the deviations, pooled over all the groups.
    """

    mean: Array
    weight: Array
    deviations: Array
    variance: float
    l_skewness: float
    df: float

    @classmethod
    def of(cls, sample: Sample, model: OutcomeModel) -> "_Errors":
        design = sample.design
        mean, deviations = design.centred(model.errors)
        pooled = deviations * model.error_scale
        df = len(pooled) - int(np.count_nonzero(design.labels))
        if df < 1:  # no group has two labels
            pooled, df = model.errors - model.errors.mean(), len(pooled) - 1
        weight = design.weight / design.per_group.repeat(design.labels)
        return cls(
            mean, weight, deviations, float(pooled @ pooled) / df, l_skewness(pooled), float(df)
        )


def thin_groups(equation: Equation, model: OutcomeModel) -> Fit:
    """Fit each group's mean, with a few degrees of freedom borrowed from the pooled variance.

    The variance of its mean error is `[n·Σφ² + 4·pooled·Σweight²]/(n − 1 + 4)`, where `φ` are its
    own influence values. With clusters, `units/(units − 1)` takes the place of Bessel's
    `n/(n − 1)`. What the pooled variance adds is kept apart from the influence values, since so few
    cannot say how it lies across clusters and strata.
    """
    sample, design = equation.sample, equation.sample.design
    per_group, n, units = design.per_group, design.labels, design.labelled_units
    errors = _Errors.of(sample, model)
    of_errors, bessel = errors.weight * errors.deviations * model.error_scale, units / (units - 1)
    squares = per_group.dot(of_errors, of_errors)
    pooled = _BORROWED_DF * errors.variance * per_group.dot(errors.weight, errors.weight)
    wanted = (n * squares + pooled) / (n - 1 + _BORROWED_DF) * bessel * (n - 1) / n
    carried = np.minimum(wanted, squares * bessel)
    of_errors *= per_group.repeat(np.sqrt(quotient(carried, squares)))
    borrowed = Borrowed(wanted - carried, np.where(units == n, _BORROWED_DF, 0), errors.l_skewness)

    model_mean, unlabelled = _model_mean(sample, model)
    value, scale = model_mean + errors.mean, _scale(sample, model.errors)
    scores = equation.scores(sample.y, value)
    of_outcome = errors.weight * scores
    expected = per_group.repeat(1 - design.unlabelled_fraction) * (of_outcome - of_errors)
    reach = reach_of(equation, value, scale) - (scores - errors.deviations)
    room = room_of(sample, errors.weight, reach)
    return Fit(
        value,
        Influence(of_errors + expected, unlabelled, expected, is_held_out=True),
        FewLabels(errors.weight, room, scale, of_outcome, borrowed=borrowed),
        borrowed.variance + _doubt(sample, model) ** 2,
    )


def shrunk_groups(sample: Sample, model: OutcomeModel) -> Fit:
    """Fit each group's mean, with its mean error pulled towards those of the other groups."""
    design, errors = sample.design, _Errors.of(sample, model)
    per_group, (model_mean, unlabelled) = design.per_group, _model_mean(sample, model)
    # The labelled rows' fitted values are a sample too, unless the table is the population.
    weight = per_group.repeat(1 - design.unlabelled_fraction) * errors.weight
    labelled = weight * (sample.y - model.errors - per_group.repeat(model_mean))

    # Labels that all agree with the model leave room for one mistake in the whole table.
    variance = max(errors.variance, scale_of(sample).gross_mistake ** 2 / len(sample.y), 1e-300)
    noise = variance * per_group.dot(errors.weight, errors.weight)
    # Clusters raise the variance of a sum of errors by their design effect.
    influence = errors.weight * errors.deviations
    noise *= max(quotient(np.square(design.by_unit(influence)).sum(), influence @ influence), 1.0)
    if design.finite:
        noise *= quotient(sample.unlabelled.size, design.labels + sample.unlabelled.size)
    noise = np.where(design.labels > 0, noise, np.inf)
    mean_error, model_variance = _fay_herriot(errors.mean, noise, variance)
    model_variance += _doubt(sample, model) ** 2
    return Fit(
        model_mean + mean_error,
        Influence(labelled, unlabelled, expected=labelled),
        Student(errors.df, model_variance=model_variance, allows_for_rare_events=True),
        details=model.details,
    )


def _scale(sample: Sample, errors: Array) -> Scale:
    """Return the outcome's scale, with a thin group's gross mistake as large as the table's errors.

    That is `√(Σe⁴/Σe²)`, over all the held-out errors `e` and one gross mistake of the table.
    """
    scale = scale_of(sample)
    errors = np.append(errors, scale.gross_mistake) / (scale.high - scale.low)
    return scale._replace(
        grossness=min(math.sqrt(ONE_GROUP.size_biased_mean(errors**2)), 1.0), agreement=0.0
    )


def _model_mean(sample: Sample, model: OutcomeModel) -> tuple[Numbers, UnlabelledInfluence]:
    """Return the model's mean over each group's rows, and the unlabelled rows' influence on it."""
    rows, design, held_out = sample.unlabelled, sample.design, sample.y - model.errors
    labelled_mean, fraction = design.centred(held_out)[0], design.unlabelled_fraction
    design.fill_labelled_cells(model.fitted, held_out)
    moments = rows.moments(model.fitted, labelled_mean)
    deviations = UnlabelledInfluence.of_deviations(model.fitted, moments, rows)
    mean = labelled_mean + fraction * (moments[0] - labelled_mean)
    return mean, deviations.scaled(quotient(fraction, rows.size))


def _doubt(sample: Sample, model: OutcomeModel) -> Numbers:
    """Return by how much each group's estimate may be off, where no label resembles its rows."""
    if not model.doubt:
        return 0.0
    doubts = model.with_doubts(np.zeros(len(model.fitted)))
    return sample.design.unlabelled_fraction * sample.unlabelled.moments(doubts, 0.0)[0]


def _fay_herriot(means: Array, noise: Array, label_variance: float) -> tuple[Array, Array]:
    """Return the posterior mean and variance of each group's true mean error.

    In Fay and Herriot's model that is normal, with a mean `μ` and a spread `τ` that all groups
    share, and the labels' `means` measure it with a known variance, the `noise`. Both `μ` and `τ`
    have flat priors.

    Given `τ`, the mean is `μ̂ + B·(mean − μ̂)`, with `B = τ²/(τ² + noise)` and `μ̂` the
    precision-weighted mean of the groups. A group without labels has infinite noise.
    """
    has_labels = np.isfinite(noise)
    widest = _WIDEST_SPREAD * math.sqrt(max(label_variance, float(means[has_labels].var())))
    # Each row of these matrices is one value of τ, and each column one group.
    between = (widest * _SPREADS[:, np.newaxis]) ** 2
    precision = 1 / (between + noise)
    total_precision = precision.sum(axis=1, keepdims=True)
    centre = (precision * means).sum(axis=1, keepdims=True) / total_precision

    twice_log_likelihood = np.log(precision[:, has_labels]).sum(axis=1)
    twice_log_likelihood -= np.log(total_precision[:, 0])
    twice_log_likelihood -= (precision * (means - centre) ** 2).sum(axis=1)
    chance = np.exp((twice_log_likelihood - twice_log_likelihood.max()) / 2) * np.gradient(_SPREADS)
    chance /= chance.sum()

    trust = between * precision
    shrunk = centre + trust * (means - centre)
    mean = chance @ shrunk
    variance = between * (1 - trust) + (1 - trust) ** 2 / total_precision + (shrunk - mean) ** 2
    return mean, chance @ variance
