"""Each rule of `auto` is switched off in turn, and must then lose coverage or width."""

from collections.abc import Iterator

from benchmarks.targets.groups.ablation import interval, model
from benchmarks.targets.target import Run, Target


def targets(run: Run) -> Iterator[Target]:
    for part in (model, interval):
        yield from (ablation.target(run) for ablation in part.ABLATIONS)
