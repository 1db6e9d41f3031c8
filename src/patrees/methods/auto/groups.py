"""Thin groups share one model of the outcome, and each adds its own mean error."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, skewness
from patrees.core.fit import Fit, Influence
from patrees.core.sample import Sample
from patrees.core.scale import Scale
from patrees.estimands.basis import Basis
from patrees.estimands.equation import Equation
from patrees.methods.auto.floor import least_squared_errors
from patrees.methods.auto.model import OutcomeModel, fit_outcome

_BORROWED_DF = 4.0
_SPREADS = np.linspace(0, 1, 81)[1:] ** 1.5


class _Pool(NamedTuple):
    """The errors about their group's mean: variance, skewness, degrees of freedom, and by how
    much clusters raise the variance of a sum."""

    variance: float
    skew: float
    df: float
    inflation: float


@dataclass(eq=False)
class SharedModel:
    table: Sample
    seed: int

    def fit(self, equation: Equation, scale: Scale) -> Fit:
        """The group's variance borrows a few degrees of freedom from the pooled one."""
        sample, pool = equation.sample, self._pool
        design, n, errors = sample.design, len(sample.y), self._errors(sample)
        error, left = design.centred(errors)
        modelled, others = self._modelled(sample, errors, equation.labels_only - error)
        value, leverage = modelled + error, np.zeros(n) + design.weight / n
        own = leverage * left
        squares, reach = float(own.dot(own)), float(leverage.dot(leverage))
        wanted = (n * squares + _BORROWED_DF * pool.variance * reach) / (n - 1 + _BORROWED_DF)
        units = n if design.cluster_ids is None else int(design.cluster_ids.max()) + 1
        wanted *= units / (units - 1) * (n - 1) / n
        kept = min(wanted, squares * 2 * units / (units - 1))
        own *= math.sqrt(kept / squares) if squares else 0.0
        floor = least_squared_errors(equation, value, scale, errors) * reach / n
        plain = leverage * (sample.y - value)
        expected = (1 - design.unlabelled_fraction) * (plain - own)
        return Fit(
            value,
            own + expected,
            others,
            expected=expected,
            further=max(max(wanted, floor) - kept, 0.0) + self._doubt(sample) ** 2,
            least=floor,
            leverage=leverage,
            borrowed_df=_BORROWED_DF * (design.cluster_ids is None),
            plain=plain,
            skew=pool.skew,
            is_proportion=scale.is_proportion,
        )

    def shrunk(self, equation: Equation) -> Fit:
        """Fay and Herriot's model pulls the groups' mean errors together."""
        sample, errors = equation.sample, self._errors(equation.sample)
        design, n = sample.design, len(sample.y)
        own = design.centred(sample.y - errors)[0] if n else 0.0
        value, others = self._modelled(sample, errors, own)
        fit = Fit(value, np.zeros(n), others)
        # The labelled rows' fitted values are a sample too, unless the table is the population.
        share = (1 - design.unlabelled_fraction) * design.weight / max(n, 1)
        fit.labelled = fit.expected = share * (sample.y - errors - fit.value)
        assert sample.place is not None
        error, variance = (each[sample.place.group] for each in self._posterior)
        fit.value += float(error)
        fit.settled, fit.df = float(variance) + self._doubt(sample) ** 2, self._pool.df
        return fit

    @cached_property
    def _model(self) -> OutcomeModel:
        return fit_outcome(self.table, Basis(self.table), self.seed)

    @cached_property
    def _by_group(self) -> tuple[Array, Array, Array, Array]:
        """Each label's group and leverage in it, and each group's labels and mean error."""
        assert self.table.groups is not None
        group, count = (
            self.table.groups.codes[self.table.labelled_places],
            len(self.table.groups.levels),
        )
        weight = np.broadcast_to(self.table.design.weight, len(group))
        leverage = weight / np.bincount(group, weight, count)[group]
        means = np.bincount(group, leverage * self._model.errors, count)
        return group, leverage, np.bincount(group, minlength=count), means

    @cached_property
    def _pool(self) -> _Pool:
        group, leverage, labels, means = self._by_group
        errors, together = self._model.errors, self.table.design.cluster_ids
        left, df = errors - means[group], len(group) - int(np.count_nonzero(labels))
        if df < 1:
            left, df = errors - errors.mean(), len(errors) - 1
        inflation = 1.0
        if together is not None and left.any():
            cell = np.unique(together * len(labels) + group, return_inverse=True)[1]
            parts = leverage * left
            inflation = max(float(np.square(np.bincount(cell, parts)).sum() / (parts @ parts)), 1.0)
        return _Pool(float(left @ left) / df, skewness(left), float(df), inflation)

    @cached_property
    def _posterior(self) -> tuple[Array, Array]:
        """Each group's mean error and its variance, under a flat prior on the groups' spread."""
        assert self.table.groups is not None
        (group, leverage, labels, means), pool = self._by_group, self._pool
        # Labels that all agree with the model leave room for a mistake in the whole table.
        least = float(np.ptp(self.table.y)) ** 2 / len(group)
        variance = max(pool.variance, min(least, float(self.table.y.var()) / 2), 1e-300)
        noise = variance * pool.inflation * np.bincount(group, leverage**2, len(labels))
        if self.table.design.finite:
            noise *= 1 - labels / np.maximum(np.bincount(self.table.groups.codes), 1)
        noise = np.where(labels > 0, noise, np.inf)
        widest = 4 * math.sqrt(max(variance, float(means[labels > 0].var())))
        between = (widest * _SPREADS[:, np.newaxis]) ** 2
        precision = 1 / (between + noise)
        total = precision.sum(axis=1, keepdims=True)
        centre = (precision * means).sum(axis=1, keepdims=True) / total
        fit = np.log(precision[:, labels > 0]).sum(axis=1) - np.log(total[:, 0])
        fit -= (precision * (means - centre) ** 2).sum(axis=1)
        chance = np.exp((fit - fit.max()) / 2) * np.gradient(_SPREADS)
        chance /= chance.sum()
        trust = between * precision
        errors = centre + trust * (means - centre)
        mean = chance @ errors
        spread = between * (1 - trust) + (1 - trust) ** 2 / total + (errors - mean) ** 2
        return mean, chance @ spread

    @cached_property
    def _doubts(self) -> Array | None:
        if not self._model.doubt:
            return None
        doubts = np.zeros(len(self._model.fitted))
        for cells, doubt in self._model.doubt:
            doubts[cells] += doubt
        return doubts

    def _doubt(self, sample: Sample) -> float:
        assert sample.place is not None
        rows = sample.unlabelled_rows
        if self._doubts is None or not rows.size:
            return 0.0
        return (
            sample.design.unlabelled_fraction
            * rows.moments(self._doubts[sample.place.rows], 0.0)[0]
        )

    @cached_property
    def _divided(self) -> tuple[list[Array], list[Array]]:
        """Each group's errors, and its rows' fitted values."""
        groups, model = self.table.groups, self._model
        assert groups is not None
        of_labels = groups._replace(codes=groups.codes[self.table.labelled_places])
        order, stretches = self.table.rows_by_group
        fitted = model.fitted.take(order)
        return [model.errors[own] for own in of_labels.members()], [fitted[s] for s in stretches]

    def _errors(self, sample: Sample) -> Array:
        assert sample.place is not None
        return self._divided[0][sample.place.group]

    def _modelled(self, sample: Sample, errors: Array, own: float) -> tuple[float, Influence]:
        """The model's mean over a group's rows, given that over its labelled ones."""
        assert sample.place is not None
        rows, fitted = sample.unlabelled_rows, self._divided[1][sample.place.group]
        if not rows.size:
            return own, Influence()
        if sample.design.sampling:
            sample.design.align(fitted, sample.y - errors)
        (mean, squares), unseen = rows.moments(fitted, own), sample.design.unlabelled_fraction
        factor = unseen / rows.size
        others = Influence(factor**2 * squares, lambda at: factor * (fitted[at] - mean), rows.count)
        return own + unseen * (mean - own), others
