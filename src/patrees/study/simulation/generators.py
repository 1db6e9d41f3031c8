"""The built-in generators: the paper's simulated populations, and three more."""

import dataclasses
import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import InputError, require_choice, suggest
from patrees.core.rows import Column, Features, Indicator, Rows
from patrees.paper.populations import (
    BentLine,
    FixedSize,
    Outcomes,
    Population,
    Quadrature,
    Rng,
    Sine,
    Step,
    TwoCells,
)
from patrees.study.config.settings import Spec
from patrees.study.simulation.source import Trial, TrialSource


@dataclass(frozen=True)
class Judge(FixedSize):
    """A model grader: `y ~ Beta(4,2)` and `f = y + bias[topic] + Normal(0, 0.1²)`."""

    bias: ClassVar[Array] = np.array([0, 0, -0.45, 0.25, 0, -0.3, 0.2, 0])
    topics: ClassVar[tuple[str, ...]] = tuple(map(str, range(len(bias))))
    names = tuple(Indicator.of("topic", topic) for topic in topics)
    true_value = 2 / 3

    def rows(self, count: int, rng: Rng) -> tuple[Outcomes, Rows]:
        topic, y = rng.integers(len(self.bias), size=count), rng.beta(4, 2, count)
        prediction = y + self.bias[topic] + rng.normal(0, 0.1, count)
        return lambda: y, Rows(prediction, Features((Column(topic, "topic", self.topics),)))


@dataclass(frozen=True)
class RareEvent(FixedSize):
    """`y ~ Bernoulli(.02)` and `f = .4y + U(0, .6)`."""

    true_value = 0.02

    def rows(self, count: int, rng: Rng) -> tuple[Outcomes, Rows]:
        y = (rng.random(count) < self.true_value).astype(np.float64)
        return lambda: y, Rows(0.4 * y + rng.uniform(0, 0.6, count))


@dataclass(frozen=True)
class PureNoise(FixedSize):
    """An outcome, a prediction and 20 features, all independent and standard normal."""

    names = tuple(f"x{j}" for j in range(20))
    true_value = 0.0

    def rows(self, count: int, rng: Rng) -> tuple[Outcomes, Rows]:
        values = rng.standard_normal((2 + len(self.names), count))
        return lambda: values[0], Rows(values[1], Features.of(values[2:]))


GENERATORS: dict[str, type[Population]] = {
    "step": Step,
    "sine": Sine,
    "two_cells": TwoCells,
    "bent_line": BentLine,
    "judge": Judge,
    "rare_event": RareEvent,
    "pure_noise": PureNoise,
    "quadrature": Quadrature,
}


def make_generator(settings: Spec) -> Population:
    parameters = dict(settings)
    name = parameters.pop("name")
    require_choice("The generator", name, GENERATORS)
    known = [field.name for field in dataclasses.fields(GENERATORS[name])]
    known = [key for key in known if key != "unlabelled_rows" or GENERATORS[name].has_free_size]
    for key, value in parameters.items():
        if key in known and (not isinstance(value, int | float) or not 0 <= value < math.inf):
            raise InputError(f"The generator's {key!r} must be a number from 0 up, not {value!r}.")
    if unknown := parameters.keys() - known:
        key = min(unknown)
        hint = suggest(key, known) if known else "It takes none."
        raise InputError(f"The generator {name!r} has no parameter {key!r}. {hint}")
    return GENERATORS[name](**parameters)


class BuiltInGenerator(TrialSource):
    """Trials on a simulated population. A study's `unlabelled_rows` replaces its own."""

    def __init__(self, settings: Spec, unlabelled_rows: int | None) -> None:
        self._population = make_generator(settings)
        if unlabelled_rows:
            self._population = dataclasses.replace(
                self._population, unlabelled_rows=unlabelled_rows
            )
        if (estimand := self._population.estimand).index_names:
            self.quantity = estimand.title("y", estimand.chosen)

    def trial(self, protocol: str, n: int, rng: Rng) -> Trial:
        population = self._population
        return Trial(population.estimand, population.draw(protocol, n, rng), population.truth)
