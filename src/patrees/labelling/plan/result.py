"""How many labels a half-width needs."""

from dataclasses import dataclass, field

import pandas as pd

from patrees.core.errors import level, printable
from patrees.results.text import with_warnings


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan:
    """The labels that a wanted `half_width` needs, as a pilot suggests.

    Attributes
    ----------
    title : str
        What is to be estimated, in words.
    labels : int or None
        How many in all, the pilot's included. None if the table has too few rows for that width.
    labels_only : int
        How many without predictions, which may be more than the table has.
    half_width : float
        The half-width that was asked for.
    unit : str
        What the counts count: `"labels"` or `"clusters"`.
    pilot, available : int
        How many are labelled now, and how many the table has.
    narrowest : float
        The half-width with all of them labelled.
    method, alpha, alternative, population, looks
        What was asked for. With `looks`, the counts are those at the last look.
    warnings : tuple of str
        What needs care, such as a small pilot.

    Examples
    --------
    Labels with a variance of 1.25 need about `1.96² · 1.25 / 0.1²` of them for ±0.1.

    >>> import patrees
    >>> y = [1, 2, 3, 4] * 50 + [None] * 4000
    >>> needed = patrees.plan(y, [1, 3, 2, 4] * 1050, half_width=0.1, method="ppi++")
    >>> needed.pilot, needed.available, round(needed.labels_only, -1)
    (200, 4200, 480)
    >>> needed.labels < needed.labels_only
    True
    """

    title: str
    labels: int | None
    labels_only: int
    half_width: float
    unit: str
    pilot: int
    available: int
    narrowest: float
    method: str
    alpha: float
    alternative: str
    population: str
    warnings: tuple[str, ...] = ()
    looks: int | str | None = None
    _curve: tuple[tuple[int, float, float], ...] = field(default=())

    def to_frame(self) -> pd.DataFrame:
        """Return the half-width at each count of labels, with predictions and without."""
        names = ["labels", "half_width", "labels_only_half_width"]
        return pd.DataFrame(list(self._curve), columns=names)

    def __repr__(self) -> str:
        return with_warnings(self._summary(), self.warnings)

    def _goal(self) -> str:
        side = "" if self.alternative == "two-sided" else "one-sided "
        looks = "" if self.looks is None else f", over {self.looks} looks"
        return f"a half-width of {self.half_width:,g} at {side}{level(self.alpha)}{looks}"

    def _summary(self) -> str:
        if self.labels is None:
            needed = f"out of reach: all {self.available:,} {self.unit} give {self.narrowest:,.4g}"
        else:
            more = self.labels - self.pilot
            rest = f"{more:,} more" if more > 0 else "the pilot is enough"
            needed = f"{self.labels:,} {self.unit} in all ({rest})"
        beyond = " (more than the table has)" if self.labels_only > self.available else ""
        rows = "rows" if self.unit == "labels" else self.unit
        whose = ", for these rows" if self.population == "finite" else ""
        return (
            f"{printable(self.title)}, by {self.method}{whose}: {self._goal()}\n"
            f"  with predictions  {needed}\n"
            f"  labels only       {self.labels_only:,} {self.unit}{beyond}\n"
            f"From a pilot of {self.pilot:,} of {self.available:,} {rows}, "
            "if the others are drawn as it was."
        )
