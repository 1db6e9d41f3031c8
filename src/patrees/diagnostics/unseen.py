"""An interval that one more labelled row, or cluster, could overturn."""

from collections.abc import Iterable, Iterator

import numpy as np

from patrees.core.component import Fitted
from patrees.intervals.few_labels import Room
from patrees.intervals.scale import scale_of


def about_unseen_unit(means: Iterable[Fitted]) -> Iterator[tuple[str, str]]:
    """Yield the kind and the message of a caution if a gross unit would outweigh all the labels.

    That is so if its influence `g·A`, as `intervals/few_labels.py` defines it, exceeds a mean's
    standard error. For independent rows, the counts of events and of mistakes say more.
    """
    for mean in means:
        sample, design = mean.sample, mean.design
        if design.sampling is None or mean.fit.rule.allows_for_rare_events:
            continue
        scale, centre = scale_of(sample), design.centred(sample.y)[0]
        weight = np.broadcast_to(design.weight, len(sample.y)) / len(sample.y)
        room = Room.of(design, weight, np.array(scale.low - centre), np.array(scale.high - centre))
        if scale.grossness * max(room) > mean.pivot.se:
            unit = "heavily weighted row" if design.cluster_ids is None else "cluster"
            yield (
                f"an interval that one unusual {unit} could overturn",
                f"One more labelled {unit}, with an extreme outcome, would move the estimate by "
                "more than its standard error. If such are rare, the labels may hold none, and "
                "this interval may be far too narrow. 'auto' allows for that.",
            )
            return
