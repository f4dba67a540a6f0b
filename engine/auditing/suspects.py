"""The strongest cases found so far. Each is measured by playing it before it is kept."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.cases import Case, Plan
from outbid.engine.auditing.checks.kinds import Check, GainCheck
from outbid.market import Deviation
from outbid.market.coins import Coins, Shared, TooManyCoins
from outbid.market.money import Floats
from outbid.market.profiles import Profiles

Kind = TypeVar("Kind", bound=Check)
_UNCONFIRMED = "A suspect turned up that did not stand when played again."
# Where coins are sampled, a gain is measured on this many runs: more than a search can afford.
_RANKING_RUNS = 200
_STANDARD_ERRORS = 2.5


class Suspect(NamedTuple):
    """A case that showed a violation. One whose types the priors can produce is more telling."""

    natural: bool
    size: float
    case: Case

    @property
    def rank(self) -> tuple[bool, float]:
        return self.natural, self.size


class Average(NamedTuple):
    """A gain averaged over the others' types, with the cases from which it was taken."""

    gain: float
    margin: float
    shown: bool  # Whether the gain passes its margin and the tolerance.
    cases: list[Case]  # The first is the most telling.


@dataclass
class Notes:
    """What searches have found. Gains are by check and bidder, and doubts by a check's name."""

    best: dict[tuple[Check, tuple[int, ...]], Suspect] = field(default_factory=dict)
    averages: dict[Check, Average] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)  # Why a check cannot be said to hold.
    largest: dict[tuple[Check, int], float] = field(default_factory=dict)
    # The weighted sums of 1, of the gains and of their squares.
    gain_sums: dict[tuple[Check, int], Floats] = field(default_factory=dict)


class Suspects:
    """Where searches leave what they find, and learn which checks are still open."""

    def __init__(
        self, box: BlackBox, checks: Iterable[Check], closed: Collection[Check] = ()
    ) -> None:
        self.box, self.checks, self.closed = box, list(checks), set(closed)
        self.notes = Notes()

    def open(self, *kinds: type[Kind]) -> list[Kind]:
        """The checks of these kinds that are still being searched."""
        return [
            check for check in self.checks if isinstance(check, kinds) and check not in self.closed
        ]

    def close_found(self) -> None:
        """Stop searching for what has been found beyond doubt. A gain on sampled coins is not."""
        self.closed |= {c for c in self.found if self.box.exact or not isinstance(c, GainCheck)}

    @property
    def found(self) -> set[Check]:
        return {check for check, _ in self.notes.best}

    def cases(self, check: Check) -> list[Case]:
        """The best case for each bidder or pair, strongest first."""
        found = [suspect for (each, _), suspect in self.notes.best.items() if each == check]
        return [suspect.case for suspect in sorted(found, key=lambda s: s.rank, reverse=True)]

    def size(self, check: Check, case: Case) -> float:
        """The measured size of a case; 0 if the mechanism fails on it or may not be asked."""
        if not self.box.log.limits.allow(case.types_and_lies):
            return 0.0
        with self.box.noting_failure(
            case.types, (plan.report for plan in case.deviations.values())
        ):
            try:
                return check.measure(self.box, case, self._coins_for(check))
            except TooManyCoins:
                self.box.share_coins()
                return check.measure(self.box, case, self._coins_for(check))
        return 0.0

    def _coins_for(self, check: Check) -> Coins:
        """Only a gain is an average. For the rest, one bad outcome of the coins is enough."""
        coins = self.box.coins
        if isinstance(coins, Shared) and isinstance(check, GainCheck):
            return Shared(f"ranking {self.box.seed}", _RANKING_RUNS, coins)
        return coins

    def propose(self, check: Check, case: Case, plans: Sequence[Plan] = ()) -> float:
        """Measure a case, also with each of `plans` as the choices, and keep the best."""
        size = self.size(check, case)
        for choices in product([(), *plans], repeat=len(case.deviations)) if plans else ():
            planned = zip(case.deviations.items(), choices)
            other = replace(case, deviations={i: Deviation(d.report, c) for (i, d), c in planned})
            if (other_size := self.size(check, other)) > size:
                size, case = other_size, other
        if size:
            natural = bool(self.box.support.natural(Profiles.of(case.types))[0])
            largest = {(check, bidder): size for bidder in case.bidders[:1]}
            best = {(check, case.bidders): Suspect(natural, size, case)}
            self.merge(Notes(best, largest=largest))
        return size

    def propose_average(self, check: Check, found: Average | None) -> None:
        """Keep it if it beats the one before by more than rounding."""
        old = self.notes.averages.get(check)
        if found and (not old or (found.shown, found.gain) > (old.shown, old.gain * (1 + 1e-9))):
            self.notes.averages[check] = found

    def doubt(self, check: Check, why: str = _UNCONFIRMED) -> None:
        """Note why the check cannot be said to hold."""
        self.notes.doubts.setdefault(check.name, why)

    def add_expected(self, check: Check, bidder: int, gains: Floats, weights: Floats) -> None:
        """Count these gains, of her best lie in each auction, towards their average."""
        gains, parts = gains[weights > 0], gains[weights > 0] * weights[weights > 0]
        sums = np.array([weights.sum(), parts.sum(), (parts * gains).sum()])
        self.merge(Notes(gain_sums={(check, bidder): sums}))

    def expected(self, check: Check, bidder: int, sampled: bool = False) -> float | None:
        """Her average gain. If it was `sampled`, less a margin for the luck of the sample."""
        weight, total, squares = self.notes.gain_sums.get((check, bidder), (0.0, 0.0, 0.0))
        if sampled and total < np.inf:
            # Squares about zero, not the mean, so that a few equal gains do not look certain.
            total = max(total - _STANDARD_ERRORS * np.sqrt(squares), 0.0)
        return float(total / weight) if weight else None

    def merge(self, notes: Notes) -> None:
        """Take in what was found, here or by a search apart from the others."""
        own = self.notes
        for whose, suspect in notes.best.items():
            if whose not in own.best or suspect.rank > own.best[whose].rank:
                own.best[whose] = suspect
        for check, average in notes.averages.items():
            self.propose_average(check, average)
        for key, size in notes.largest.items():
            own.largest[key] = max(own.largest.get(key, 0.0), size)
        for key, sums in notes.gain_sums.items():
            own.gain_sums[key] = own.gain_sums.get(key, 0.0) + sums
        own.doubts = notes.doubts | own.doubts
