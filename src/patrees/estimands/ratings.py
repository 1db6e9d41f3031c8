"""Bradley and Terry's ratings: the log odds that one contestant beats another is their gap."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import Caution, InputError, listing, printable
from patrees.core.estimate import Combination, Entry, Estimate
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.equation import NoSolution
from patrees.estimands.estimand import Estimand, Estimator
from patrees.estimands.score import Logistic

# The textbooks' rule of thumb: a normal curve describes a count from about five on.
_FEW_GAMES = 5
_MOST_NAMED = 10
# Leaving out a larger share of the contestants would move their average too far. It is a judgement.
_MOST_LEFT_OUT = 0.1


@dataclass(frozen=True, kw_only=True)
class Ratings(Estimand):
    """The logistic regression of the first contestant's result on `+1` for it and `−1` for the
    second.

    The rows' two `auxiliary` columns are those contestants' positions among `names`. The ratings
    add up to 0, or else that at the position `baseline` is 0.
    """

    name = "ratings"
    index_names = ("contestant",)

    baseline: int | None = None

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        (sample,) = samples
        sample.design.require_labels()
        playing = np.union1d(*(_pairs(r) for r in (sample.labelled, sample.unlabelled.cells)))
        if self.baseline is not None and self.baseline not in playing:
            raise InputError(f"The baseline {self.names[self.baseline]!r} plays in no row.")
        games = self._regression(sample, playing)
        try:
            entries = self._rated(games, playing, estimator)
        except InputError as error:
            # In a large field, a rare contestant should not cost all the others their ratings.
            league = _leagues(_wins(games), "strong")
            is_kept = league == np.bincount(league).argmax()
            lacks_baseline = self.baseline is not None and self.baseline not in playing[is_kept]
            if not 0 < np.mean(~is_kept) <= _MOST_LEFT_OUT or lacks_baseline:
                raise
            left_out, reason = _named(games.term_names, ~is_kept), InputError(*error.args)
            games = self._regression(sample, playing[is_kept])
            caution = Caution(
                "contestants that cannot be rated, and are left out",
                f"The games of {left_out} are left out, and any average is that of the others.",
            )
            entries = self._rated(games, playing[is_kept], estimator, caution)
            entries |= dict.fromkeys(playing[~is_kept].tolist(), reason)
        return self.named(
            [entries.get(at) or InputError("It plays in no row.") for at in self.wanted]
        )

    def _rated(
        self, games: Sample, playing: Array, estimator: Estimator, *cautions: Caution
    ) -> dict[int | None, Entry]:
        """Return the wanted ratings of those that are `playing`, by their position."""
        wins, names = _wins(games), games.term_names
        _require_connected(wins, names)
        constraint = np.ones(len(playing)) if self.baseline is None else playing == self.baseline
        score = Logistic(tuple(constraint.tolist()))
        term_of = {int(contestant): term for term, contestant in enumerate(playing)}
        rated = [at for at in self.wanted if at in term_of and at != self.baseline]
        try:
            solved = estimator.solve(games, score, [term_of[at] for at in rated])
        except NoSolution as error:
            reasons = [message for _, message in _about_unbeaten(wins, names)]
            raise InputError(*reasons or error.args) from None
        solved.warn(*cautions, *_about_unbeaten(wins, names), *_about_few(wins, names))
        entries: dict[int | None, Entry] = {self.baseline: Combination(0.0, {})}
        return entries | dict(zip(rated, solved.entries, strict=True))

    def rivals(self, position: int) -> Hashable | None:
        return "all"

    def title(self, outcome: str, position: int | None = None) -> str:
        subject = "Ratings" if position is None else f"Rating of {printable(self.names[position])}"
        zero = "the average" if self.baseline is None else printable(self.names[self.baseline])
        return f"{subject} by {outcome}, in log odds against {zero}"

    def _regression(self, sample: Sample, playing: Array) -> Sample:
        """Return the sample with a covariate for each of the contestants that are `playing`.

        The games of any other have only zeros, and so count for nothing. The cells' covariates are
        a sparse matrix, since a game has two contestants among many.
        """

        from scipy.sparse import csc_array

        def covariates_of(rows: Rows) -> Any:
            pairs = _pairs(rows)
            row = np.flatnonzero(np.isin(pairs, playing).all(axis=0))
            places = playing.searchsorted(pairs[:, row]).ravel(), np.tile(row, 2)
            return csc_array((np.repeat([1.0, -1.0], len(row)), places), (len(playing), len(rows)))

        labelled, cells = sample.labelled, sample.unlabelled.cells
        cells = replace(cells, covariates=covariates_of(cells))
        return replace(
            sample,
            labelled=replace(labelled, covariates=covariates_of(labelled).toarray()),
            unlabelled=replace(sample.unlabelled, cells=cells),
            term_names=tuple(printable(self.names[at]) for at in playing),
        )


def _pairs(rows: Rows) -> Array:
    return np.array(rows.auxiliary_values)


def _wins(games: Sample) -> Array:
    """Return how often each contestant beat each other in the labelled rows. A tie is a half."""
    assert games.labelled.covariates is not None
    x, wins = games.labelled.covariates, np.zeros((len(games.term_names),) * 2)
    is_game = x.any(axis=0)
    first, second, y = x.argmax(axis=0)[is_game], x.argmin(axis=0)[is_game], games.y[is_game]
    np.add.at(wins, (first, second), y)
    np.add.at(wins, (second, first), 1 - y)
    return wins


def _leagues(wins: Array, connection: str) -> Array:
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(wins, connection=connection)[1])


def _named(names: Sequence[str], are_meant: Array) -> str:
    return listing(np.array(names, object)[are_meant], _MOST_NAMED)


def _require_connected(wins: Array, names: Sequence[str]) -> None:
    if len(names) < 2:
        raise InputError(f"Ratings need two contestants, but only {listing(names)} plays.")
    league = _leagues(wins, "weak")
    if league.any():
        apart = _named(names, league != np.bincount(league).argmax())
        raise InputError(
            f"No labelled game connects {apart} with the other contestants, so they cannot be "
            "rated. Label such games, or leave them out."
        )


def _about_unbeaten(wins: Array, names: Sequence[str]) -> list[Caution]:
    """Name those who never lose to the others, or never beat them. Their ratings run away."""
    league = _leagues(wins, "strong")
    if not league.any():
        return []
    across, clauses = wins * (league[:, np.newaxis] != league), []
    for verb, axis in (("loses to", 0), ("beats", 1)):
        is_extreme = np.bincount(league, across.sum(axis=axis)) == 0
        # No contestant is at both ends, so at least one end holds no more than half of them.
        if np.bincount(league)[is_extreme].sum() <= len(names) / 2:
            clauses.append(f"{_named(names, is_extreme[league])} never {verb} the others")
    message = (
        f"In the labelled games, {' and '.join(clauses)}, so the labels alone give no finite "
        "rating. Label more of their games, or leave them out."
    )
    return [Caution("a contestant that never loses, or never wins", message)]


def _about_few(wins: Array, names: Sequence[str]) -> list[Caution]:
    has_few = (wins + wins.T).sum(axis=1) < _FEW_GAMES
    message = (
        f"There are fewer than {_FEW_GAMES} labelled games of {_named(names, has_few)}, too few "
        "for a reliable rating. Label more of them."
    )
    return [Caution("a contestant with few labelled games", message)] if has_few.any() else []
