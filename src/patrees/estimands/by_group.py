"""Any question, asked of each group."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import product

from patrees.core.errors import InputError, printable
from patrees.core.estimate import Entry, Estimate
from patrees.core.sample import Grouping, Sample
from patrees.estimands.estimand import Estimand, Estimator, Located
from patrees.progress import counted


@dataclass(frozen=True, kw_only=True)
class ByGroup(Estimand):
    """The stack of a `question`'s estimates in each of the `groups` of a `column`.

    A result's name is its group, or `(group, name)` if the question has several. Each group has
    `samples_in_group` samples, which is more than one if the question compares groups of its own.
    """

    is_split = True

    question: Estimand
    column: str
    groups: tuple[Hashable, ...]
    samples_in_group: int = 1

    @classmethod
    def of(cls, question: Estimand, by: Grouping, samples_in_group: int = 1) -> "ByGroup":
        groups = tuple(by.levels)
        return cls(
            tuple(product(groups, question.names)) if question.index_names else groups,
            shift=question.shift,
            question=question,
            column=by.name,
            groups=groups,
            samples_in_group=samples_in_group,
        )

    @property
    def name(self) -> str:
        return self.question.name

    @property
    def index_names(self) -> tuple[str, ...]:
        inner = self.question.index_names
        return ("by" if "group" in inner else "group", *inner)

    @property
    def within_group(self) -> Estimand:
        return self.question

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        question, groups = replace(self.question, shift=self.shift), range(len(self.groups))
        if self.chosen is not None:
            group, position = divmod(self.chosen, len(question.names))
            question, groups = replace(question, chosen=position), range(group, group + 1)
        entries: list[Entry] = []
        for group in counted(groups, "groups"):
            try:
                entries += question.estimate(samples[self._stretch(group)], estimator).entries
            except InputError as error:
                entries += Estimate.unanswered(question.wanted, error).entries
        return self.named(entries)

    def locate(self, position: int) -> Located:
        group, position = divmod(position, len(self.question.names))
        return Located(self.question, position, self._stretch(group))

    def rivals(self, position: int) -> Hashable | None:
        """The groups are ranked for each result, unless the question ranks its own results."""
        group, position = divmod(position, len(self.question.names))
        within = self.question.rivals(position)
        return position if within is None else (group, within)

    def title(self, outcome: str, position: int | None = None) -> str:
        if position is None:
            return f"{self.question.title(outcome)} for each {self.column}"
        group, position = divmod(position, len(self.question.names))
        subject = self.question.title(outcome, position)
        return f"{subject} where {self.column} is {printable(self.groups[group])}"

    def _stretch(self, group: int) -> slice:
        return slice(group * self.samples_in_group, (group + 1) * self.samples_in_group)
