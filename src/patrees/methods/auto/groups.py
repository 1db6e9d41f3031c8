"""Thin groups share one model of the outcome, and each adds its own mean error.

A group's estimate is the model's mean over its rows, plus the mean of its labels' held-out errors.
All that depends on the labels alone is computed for every group together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from patrees.core.arrays import Array
from patrees.core.fit import Fit
from patrees.core.influence import Influence, UnlabelledInfluence
from patrees.core.sample import Place, Sample
from patrees.estimands.equation import Equation
from patrees.intervals.few_labels import Borrowed, FewLabels, l_skewness, size_biased_mean
from patrees.intervals.scale import Scale, scale_of
from patrees.intervals.student import Posterior
from patrees.methods.auto.fay_herriot import GroupErrors, posterior_errors
from patrees.methods.auto.fits import room_of
from patrees.methods.auto.outcome_model import OutcomeModel

# A thin group's variance is averaged with the pooled one, which counts as this many labels.
_BORROWED_DF = 4.0


class _Labels(NamedTuple):
    """The table's labels, in order of their group.

    Attributes
    ----------
    group, weight, errors, cluster_ids
        For each label: its group, its weight in that group's mean, its held-out error and any
        cluster.
    stretches, counts, mean_errors
        For each group: where its labels stand, how many they are, and their mean error.
    """

    group: Array
    weight: Array
    errors: Array
    cluster_ids: Array | None
    stretches: list[slice]
    counts: Array
    mean_errors: Array


class _Pool(NamedTuple):
    """The errors about their group's mean, over all groups.

    `design_effect` is the factor by which clusters raise the variance of their sum.
    """

    variance: float
    l_skewness: float
    df: float
    design_effect: float


class _Variances(NamedTuple):
    """Each label's `influence` on its group's mean error, and each group's `borrowed` variance.

    That is what the pooled variance adds to the influence values' own. It is kept apart from them,
    since so few values cannot say how it lies across clusters and strata.
    """

    influence: Array
    borrowed: list[float]


class _ModelMean(NamedTuple):
    """The model's mean over a group's rows, and the unlabelled rows' influence on it."""

    value: float
    unlabelled: UnlabelledInfluence | None


@dataclass(eq=False)
class SharedModel:
    """One model for all the groups of a table. `learn` fits it, when a group first needs it."""

    table: Sample
    learn: Callable[[], OutcomeModel]

    def thin_group(self, equation: Equation) -> Fit:
        """Fit one group's mean, with a few degrees of freedom borrowed from the pooled variance."""
        sample, labels, variances = equation.sample, self._labels, self._variances
        design, scale, group = sample.design, self._scale, _place(sample).group
        stretch, mean_error = labels.stretches[group], float(labels.mean_errors[group])
        weight, of_errors = labels.weight[stretch], variances.influence[stretch]
        model_mean = self._model_mean(sample, float(equation.labels_only) - mean_error)
        value = model_mean.value + mean_error

        of_outcome = weight * (sample.y - value)
        expected = (1 - design.unlabelled_fraction) * (of_outcome - of_errors)
        influence = Influence(of_errors + expected, model_mean.unlabelled, expected, True)
        expected_scores = sample.y - value - (labels.errors[stretch] - mean_error)
        room = room_of(equation, cast(Array, value), scale, weight, expected_scores)
        borrowed_df = _BORROWED_DF if design.cluster_ids is None else 0.0
        borrowed = Borrowed(variances.borrowed[group], borrowed_df, self._pool.l_skewness)
        rule = FewLabels(weight, room, scale, of_outcome, borrowed=borrowed)
        return Fit(value, influence, rule, borrowed.variance + self._doubt(sample) ** 2)

    def shrunk_group(self, sample: Sample) -> Fit:
        """Fit one group's mean, with its mean error pulled towards those of the other groups."""
        design, n, group = sample.design, len(sample.y), _place(sample).group
        held_out = sample.y - self._labels.errors[self._labels.stretches[group]]
        model_mean = self._model_mean(sample, design.centred(held_out)[0] if n else 0.0)
        # The labelled rows' fitted values are a sample too, unless the table is the population.
        weight = (1 - design.unlabelled_fraction) * design.weight / max(n, 1)
        labelled = weight * (held_out - model_mean.value)
        model_variance = float(self._posterior.variance[group]) + self._doubt(sample) ** 2
        return Fit(
            model_mean.value + float(self._posterior.mean[group]),
            Influence(labelled, model_mean.unlabelled, expected=labelled),
            Posterior(model_variance, self._pool.df),
            details=self._model.details,
        )

    @cached_property
    def _model(self) -> OutcomeModel:
        return self.learn()

    @cached_property
    def _labels(self) -> _Labels:
        table, design = self.table, self.table.design
        assert table.groups is not None
        groups = table.groups.take(table.labelled_places)
        (order, stretches), count = groups.sorted_rows(), len(groups.levels)
        group, errors = groups.codes[order], self._model.errors[order]
        weight = np.broadcast_to(design.weight, len(group))[order]
        weight = weight / np.bincount(group, weight, count)[group]
        return _Labels(
            group,
            weight,
            errors,
            None if design.cluster_ids is None else design.cluster_ids[order],
            stretches,
            counts=np.bincount(group, minlength=count),
            mean_errors=np.bincount(group, weight * errors, count),
        )

    @cached_property
    def _deviations(self) -> Array:
        """Each label's error less its group's mean error, as it counts in a variance."""
        labels = self._labels
        return (labels.errors - labels.mean_errors[labels.group]) * self._model.error_scale

    @cached_property
    def _cluster_in_group(self) -> Array:
        """Each label's number among the distinct pairs of a cluster and a group."""
        labels = self._labels
        assert labels.cluster_ids is not None
        pairs = labels.cluster_ids * len(labels.counts) + labels.group
        return np.unique(pairs, return_inverse=True)[1]

    @cached_property
    def _pool(self) -> _Pool:
        labels, deviations = self._labels, self._deviations
        df = len(deviations) - int(np.count_nonzero(labels.counts))
        if df < 1:  # no group has two labels
            deviations, df = labels.errors - labels.errors.mean(), len(deviations) - 1
        design_effect = 1.0
        if labels.cluster_ids is not None and deviations.any():
            influence = labels.weight * deviations
            by_cluster = np.bincount(self._cluster_in_group, influence)
            design_effect = max(float(by_cluster @ by_cluster / (influence @ influence)), 1.0)
        variance = float(deviations @ deviations) / df
        return _Pool(variance, l_skewness(np.sort(deviations)), float(df), design_effect)

    @cached_property
    def _scale(self) -> Scale:
        """The outcome's scale, with a thin group's gross mistake as large as the table's errors.

        That is `√(Σe⁴/Σe²)`, over all the held-out errors `e` and one gross mistake of the table.
        """
        scale = scale_of(self.table)
        errors = np.append(self._labels.errors, scale.gross_mistake) / (scale.high - scale.low)
        grossness = min(math.sqrt(size_biased_mean(errors**2)), 1.0)
        return scale._replace(grossness=grossness, agreement=0.0)

    @cached_property
    def _variances(self) -> _Variances:
        """Each group's `[n·Σφ² + 4·pooled·Σweight²]/(n − 1 + 4)`, where `φ` are its own influence
        values. With clusters, `units/(units − 1)` takes the place of Bessel's `n/(n − 1)`."""
        labels, count = self._labels, len(self._labels.counts)
        influence = labels.weight * self._deviations
        squares = np.bincount(labels.group, influence**2, count)
        unit_variance = np.bincount(labels.group, labels.weight**2, count)
        units = labels.counts
        if labels.cluster_ids is not None:
            first_labels = np.unique(self._cluster_in_group, return_index=True)[1]
            units = np.bincount(labels.group[first_labels], minlength=count)
        # A group with fewer than two labels, or units, will be refused.
        n, bessel = np.maximum(labels.counts, 1), units / np.maximum(units - 1, 1)
        borrowed = _BORROWED_DF * self._pool.variance * unit_variance
        wanted = (n * squares + borrowed) / (n - 1 + _BORROWED_DF) * bessel * (n - 1) / n
        carried = np.minimum(wanted, squares * bessel)
        influence *= np.sqrt(carried / np.where(squares > 0, squares, 1.0))[labels.group]
        return _Variances(influence, (wanted - carried).tolist())

    @cached_property
    def _posterior(self) -> GroupErrors:
        table, labels, pool = self.table, self._labels, self._pool
        assert table.groups is not None
        # Labels that all agree with the model leave room for one mistake in the whole table.
        one_mistake = scale_of(table).gross_mistake ** 2 / len(table.y)
        variance = max(pool.variance, one_mistake, 1e-300)
        count = len(labels.counts)
        noise = variance * pool.design_effect * np.bincount(labels.group, labels.weight**2, count)
        if table.design.finite:
            sizes = np.bincount(table.groups.codes, minlength=count)
            noise *= 1 - labels.counts / np.maximum(sizes, 1)
        observed = GroupErrors(labels.mean_errors, np.where(labels.counts > 0, noise, np.inf))
        return posterior_errors(observed, variance)

    @cached_property
    def _fitted(self) -> Array:
        """The model's value on every row, in order of their group."""
        return self._model.fitted.take(self.table.rows_by_group.order)

    @cached_property
    def _doubts(self) -> Array | None:
        """By how much the model may be off on each row, if it is followed beyond the labels."""
        if not self._model.doubt:
            return None
        doubts = np.zeros(len(self._model.fitted))
        for cells, doubt in self._model.doubt:
            doubts[cells] += doubt
        return doubts

    def _doubt(self, sample: Sample) -> float:
        """Return by how much the group's estimate may be off, where no label resembles its rows."""
        rows = sample.unlabelled
        if self._doubts is None or not rows.size:
            return 0.0
        mean_doubt = rows.moments(self._doubts[_place(sample).rows], 0.0)[0]
        return sample.design.unlabelled_fraction * mean_doubt

    def _model_mean(self, sample: Sample, labelled_mean: float) -> _ModelMean:
        """Return the model's mean over a group's rows, given that over its labelled ones."""
        rows, design, group = sample.unlabelled, sample.design, _place(sample).group
        if not rows.size:
            return _ModelMean(labelled_mean, None)
        fitted = self._fitted[self.table.rows_by_group.stretches[group]]
        if design.sampling:
            design.fill_labelled_cells(
                fitted, sample.y - self._labels.errors[self._labels.stretches[group]]
            )
        mean, squares = rows.moments(fitted, labelled_mean)
        factor = design.unlabelled_fraction / rows.size
        unlabelled = UnlabelledInfluence(
            factor**2 * squares, _Deviations(fitted, mean, factor), rows.count
        )
        value = labelled_mean + design.unlabelled_fraction * (mean - labelled_mean)
        return _ModelMean(value, unlabelled)


@dataclass(eq=False, slots=True)
class _Deviations:
    """Gives `factor·(values − mean)` at some cells. A closure would be five objects a group."""

    values: Array
    mean: float
    factor: float

    def __call__(self, cells: slice | Array) -> Array:
        return self.factor * (self.values[cells] - self.mean)


def _place(sample: Sample) -> Place:
    assert sample.place is not None
    return sample.place
