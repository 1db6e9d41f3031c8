"""What every source of trials provides, be it a table or a generator."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand


class Trial(NamedTuple):
    """One draw: the question, the samples that it takes, and its true answer.

    `failure` says why no method can answer it, if none can.
    """

    estimand: Estimand
    samples: Sequence[Sample]
    truth: float
    failure: str = ""


class TrialSource:
    """`labelling` is the study's key of that name, and `counts_clusters` says what `n` counts.

    `size` is the count of those, and `quantity` says which result is studied, if there are several.
    """

    labelling = "random"
    counts_clusters = False
    size: float = math.inf
    quantity = ""

    def trial(self, protocol: str, n: int, rng: np.random.Generator) -> Trial:
        raise NotImplementedError

    def at_random(self) -> Self:
        """Return the same source, with random labels in place of chosen ones."""
        source = copy.copy(self)
        source.labelling = "random"
        return source
