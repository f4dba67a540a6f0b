"""The order of the searches, and each one's share of the effort."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from outbid.engine.auditing.black_box import GiveUp
from outbid.engine.auditing.checks.kinds import AverageCheck, Check, PairCheck, SplitCheck
from outbid.engine.auditing.searches import one_bidder
from outbid.engine.auditing.searches.averages import find_exact_average, search_outside
from outbid.engine.auditing.searches.effort import Effort, warm_up
from outbid.engine.auditing.searches.enumeration import Enumeration, enumerate_profiles
from outbid.engine.auditing.searches.hunt import Hunt
from outbid.engine.auditing.searches.lies import find_lies
from outbid.engine.auditing.searches.pairs import enumerate_pairs, search_pairs
from outbid.engine.auditing.searches.sampled_averages import search_sampled
from outbid.engine.auditing.searches.scan import scan
from outbid.engine.auditing.searches.slices import Slices
from outbid.engine.auditing.searches.splits import search_splits
from outbid.engine.sampling import Progress
from outbid.market.errors import CannotRunError, MechanismError, UnstableMechanismError

# The main search gets the effort's auctions. The others get these parts of as many again.
_PART_FOR_A_LOSS, _PART_FOR_A_LIE, _PART_FOR_PAIRS, _PART_FOR_SPLITS = 10, 2, 4, 6
_FEWEST_FOR_A_LOSS = 3_000
# Splits are played one at a time, in Python: at most so many at effort 1, and a few at any effort.
_MOST_FOR_SPLITS, _FEW_SPLITS = 30_000, 50
_AFTER_ENUMERATING, _AFTER_SEARCHING = 1 / 3, 0.95  # Shares of the progress bar.


@dataclass
class Coverage:
    """What was tried for one check."""

    profiles: int = 0  # How many were enumerated; 0 unless that was all of them.
    found_by_enumeration: bool = False
    auctions: int = 0
    where: str = ""  # Where those auctions were searched, in words.
    why_not: str | None = None  # Why the check turned out not to apply.


@dataclass
class Schedule:
    """Enumerates what can be enumerated and searches the rest, keeping note of the coverage."""

    hunt: Hunt
    level: float
    progress: Progress
    coverage: dict[Check, Coverage] = field(init=False)

    def run(self) -> dict[Check, Coverage]:
        hunt = self.hunt
        self.coverage = {check: Coverage() for check in hunt.suspects.checks}
        cost = warm_up(hunt)
        everything = enumerate_profiles(
            hunt.box, cost, lambda done: self.progress(done * _AFTER_ENUMERATING)
        )
        with suppress(GiveUp):
            if everything:
                self._examine_all(everything)
            effort = Effort.of(hunt, self.level, cost, everything is not None)
            self._search_bidders(effort)
            self._search_averages(effort, everything)
            self._search_pairs(effort)
            self._search_splits(effort)
        return self.coverage

    def _examine_all(self, everything: Enumeration) -> None:
        hunt, suspects = self.hunt, self.hunt.suspects
        scan(hunt, everything.played)
        for bidder in range(hunt.market.size):
            index = everything.index(bidder)
            slices = Slices(hunt, bidder, everything.played, index, complete=True)
            find_lies(hunt, slices, everything.odds[index])
            for average in suspects.open(AverageCheck):
                find_exact_average(hunt, average, slices, everything.odds[index].sum(axis=1))
        covered: list[Check] = [*suspects.open(*one_bidder.KINDS), *suspects.open(AverageCheck)]
        covered += [c for c in suspects.open(PairCheck) if enumerate_pairs(hunt, c, everything)]
        for check, coverage in self.coverage.items():
            coverage.profiles = len(everything.odds) if check in covered else 0
            coverage.found_by_enumeration = check in suspects.found
        suspects.close_found()

    @contextmanager
    def _counting(self, checks: Sequence[Check], where: str) -> Iterator[None]:
        before = self.hunt.box.auctions
        try:
            yield
        finally:
            for check in checks:
                self.coverage[check].auctions = self.hunt.box.auctions - before
                self.coverage[check].where = where

    def _search_bidders(self, effort: Effort) -> None:
        checks = [check for check in self.coverage if isinstance(check, one_bidder.KINDS)]
        if not checks:
            return
        start = _AFTER_ENUMERATING if effort.enumerated else 0.0
        with self._counting(checks, "at ties, jumps, the ends of the priors and beyond"):
            reached = one_bidder.search_bidders(
                self.hunt,
                effort,
                lambda done: self.progress(start + done * (_AFTER_SEARCHING - start)),
            )
        for check in checks if reached < self.hunt.market.size else ():
            self.coverage[check].where += f", for {reached} bidder(s)"

    def _search_averages(self, effort: Effort, everything: Enumeration | None) -> None:
        checks = [check for check in self.coverage if isinstance(check, AverageCheck)]
        for check in sorted(checks, key=lambda check: check.deviates):
            what, auctions = "types and reports", effort.auctions // _PART_FOR_A_LIE
            if not check.deviates:
                fewest = min(effort.auctions, _FEWEST_FOR_A_LOSS)
                what, auctions = "types", max(effort.auctions // _PART_FOR_A_LOSS, fewest)
            with self._counting([check], f"over {what} across the priors"):
                if not everything:
                    search_sampled(self.hunt, check, auctions)
                elif check.deviates and check not in self.hunt.suspects.averages:
                    search_outside(self.hunt, check, everything, auctions)

    def _search_pairs(self, effort: Effort) -> None:
        for check in self.coverage:
            if isinstance(check, PairCheck):
                with self._counting([check], "over pairs' joint reports"):
                    search_pairs(self.hunt, check, effort.auctions // _PART_FOR_PAIRS)

    def _search_splits(self, effort: Effort) -> None:
        most = int(_MOST_FOR_SPLITS * effort.level) + _FEW_SPLITS
        for check in [check for check in self.coverage if isinstance(check, SplitCheck)]:
            try:
                with self._counting([check], "over splits of the budget"):
                    search_splits(self.hunt, check, min(effort.auctions // _PART_FOR_SPLITS, most))
            except UnstableMechanismError:
                raise
            except (CannotRunError, MechanismError) as error:
                self.coverage[check].why_not = f"The mechanism cannot take one more name ({error})."
