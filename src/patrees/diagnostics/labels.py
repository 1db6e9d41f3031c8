"""Labels that may not be measurements, or that say nothing of the outcome's range."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import listing
from patrees.core.sample import Sample
from patrees.intervals.scale import Scale
from patrees.methods.outliers import bulk_of

# As surveys and instruments write "no value", with either sign: 9, 88, 998, 9999, 999.9.
_CODES = [
    *(float(digit * length) for digit in "6789" for length in range(1, 11)),
    *(float("9" * length + end) for length in range(1, 10) for end in (*"5678", ".9", ".99")),
]
# 6, 7 and 8 are more often real counts or scores, so a positive code is at least this.
_MIN_POSITIVE_CODE = 9


def about_labels(table: Sample, scale: Scale, columns: Mapping[str, Array]) -> Iterator[str]:
    """Warn of labels that are all equal, and of labels that look like codes for missing.

    `columns` are the labelled rows' values of each column that only they have.
    """
    y = table.y
    is_census = table.design.finite and not table.unlabelled.size
    if scale.is_unknown and len(y) and not is_census:
        yield (
            f"The labels show no spread: all {len(y):,} are {y[0]:.10g}, so they do not say how "
            "far other rows may differ. With `bounds`, the least and the most that the outcome "
            "can be, 'auto' would give an interval."
        )
    # Within bounds that the user gave, every value is a possible one.
    if all(map(math.isfinite, table.possible.bounds)):
        return
    for name, labels in columns.items():
        if len(codes := _codes_among(labels)):
            values = listing(f"{value:.10g}" for value in np.unique(codes))
            yield (
                f"In {name!r}, {len(codes):,} of the {len(y):,} labels look like codes for "
                f"missing: {values}. They count as real outcomes. If they are codes, leave them "
                "blank."
            )


def _codes_among(y: Array) -> Array:
    """Return the labels that look like codes for a missing value.

    A suspect is one of `_CODES`, or any negative label if all the other negative ones are whole
    numbers. It is reported if it is wild and lies outside the range of the unsuspected labels.
    Those alone set the scale, so that many codes cannot hide each other.
    """
    is_suspect = np.isin(np.abs(y), _CODES)
    is_negative = (y < 0) & ~is_suspect
    if (y[is_negative] % 1 == 0).all():
        is_suspect |= is_negative
    suspects, ordinary = y[is_suspect], y[~is_suspect]
    if not 0 < len(suspects) <= len(ordinary):
        return y[:0]
    count = np.ones(len(suspects))
    bulk = bulk_of(ordinary, suspects, count)
    if not bulk.width:  # the ordinary labels are all equal, so give them a width of 1
        bulk = bulk_of(np.array([ordinary.min(), ordinary.max() + 1]), suspects, count)
    is_outside = (suspects < ordinary.min()) | (suspects > ordinary.max())
    could_be_code = (suspects < 0) | (suspects >= _MIN_POSITIVE_CODE)
    return suspects[bulk.is_wild(suspects) & is_outside & could_be_code]
