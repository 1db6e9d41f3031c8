"""The Prediction-Augmented Residual Tree. `methods/regions.py` has its estimate and variance."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from patrees.core.arrays import Array
from patrees.core.errors import InputError, require_choice, require_integer
from patrees.core.fit import Fit
from patrees.core.limits import MAX_DEPTH
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.methods.method import FROM_MEANS, INTERVALS, Method, Settings
from patrees.methods.regions import Regions, fit_regions


@dataclass(frozen=True)
class PART(Method):
    """A tree that corrects the predictions leaf by leaf: `mean(u) + Σ p·r̄`.

    Here `p` is a leaf's share of the unlabelled rows and `r̄` its labels' mean residual. Each
    split minimises `Σ p²σ̂²/n` over the two children.

    At a fixed `depth`, both intervals choose the splits and estimate the variance on the same
    labels, so they run narrow as it grows. For an interval to publish, use `method="auto"`.

    Parameters
    ----------
    depth
        The most splits on a path from the root, from 0 (which gives PPI's mean) to 20. With
        `"cv"`, five folds choose it, up to 5, and their held-out errors give the variance.
    min_leaf
        The fewest labelled rows in a leaf, at least 2.
    interval
        `"paper"` is `SE² = Σ p²σ̂²/n`. `"full"` adds the unlabelled rows' sampling error.

    Examples
    --------
    >>> import patrees
    >>> y, f = [1, 2, 13, 14] + [None] * 10, [1, 2, 3, 4] + [1, 2, 3, 4, 1] * 2
    >>> patrees.mean(y * 10, f * 10, method=patrees.PART(depth=1)).tree
    rule             share  labels  mean residual
    prediction <= 2  60.0%      20              0
    prediction > 2   40.0%      20             10
    """

    name = "part"
    estimands = (*FROM_MEANS, "regression")
    always_labelled = ("depth", "interval")

    depth: int | Literal["cv"] = 1
    min_leaf: int = 10
    interval: str = "full"

    def __post_init__(self) -> None:
        if not isinstance(self.depth, str):
            require_integer("depth", self.depth, 0, MAX_DEPTH)
        elif self.depth != "cv":
            raise InputError(f"depth must be a whole number or 'cv', not {self.depth!r}.")
        require_integer("min_leaf", self.min_leaf, 2)
        require_choice("interval", self.interval, INTERVALS)

    def labelled_options(self) -> dict[str, object]:
        """Return the label's options. `depth=cv` is not in the paper, so it names no interval."""
        options = super().labelled_options()
        if (self.depth, self.interval) == ("cv", "full"):
            del options["interval"]
        return options

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        find = partial(self._regions, equation.sample, seed=settings.seed)
        return fit_regions(equation, find, self.interval)

    def _regions(self, sample: Sample, residual: Array, term: int, seed: int = 0) -> Regions:
        """Return the leaves of the tree that is grown on one term's residuals."""
        from patrees.methods.part.tree import GrowingTree
        from patrees.methods.part.validation import validated_depth

        plant = partial(GrowingTree, sample, residual, self.min_leaf)
        tree = sample.cached(("tree", self.min_leaf, term), plant)
        if self.depth != "cv":
            return tree.regions(self.depth)
        depth, errors = validated_depth(sample, residual, self.min_leaf, seed)
        return tree.regions(depth)._replace(held_out=errors)
