"""Labels that all equal their predictions."""

from collections.abc import Iterator

from patrees.core.sample import Sample
from patrees.diagnostics.sampling import FEW_LABELS
from patrees.inputs.notes import Notes


def about_echoes(table: Sample, notes: Notes) -> Iterator[str]:
    """Warn of each prediction that is never wrong, unless the labels are so few that it may be.

    The labels alone are in doubt too, since it may be they that were copied.
    """
    if len(table.y) < FEW_LABELS:
        return
    for truth, prediction in notes.echoes:
        yield (
            f"All {len(table.y):,} labels of {truth!r} equal their predictions in {prediction!r}, "
            "exactly or but for rounding. If reviewers corrected the model's column in place, or "
            "labels were copied from it, the model's errors are hidden, and the answer keeps its "
            "bias. Give the model's original predictions, and labels that were made separately."
        )
