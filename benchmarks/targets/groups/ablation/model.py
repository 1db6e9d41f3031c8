"""The rules of `auto`'s model of the outcome."""

import math

from numpy.random import Generator

import patrees
from benchmarks.targets.groups.ablation.rule import Ablation
from benchmarks.targets.tables import first_labelled


def failure_code(rng: Generator) -> patrees.Result:
    f = rng.normal(size=1100)
    y = first_labelled(rng.normal(f, 0.5), 100)
    f[rng.random(len(f)) < 0.005] = -99
    return patrees.mean(y, f)


ABLATIONS = [
    Ablation("wild values", {"patrees.core.outliers._WILD_RATIO": math.inf}, failure_code),
]
