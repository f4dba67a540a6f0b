"""What each bidder can expect from one auction, on average over the coins."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from outbid.engine.auditing import phrases
from outbid.engine.auditing.cases import Run
from outbid.market.coins import Shared, enumerated_or
from outbid.market.money import exactly, rounded, show
from outbid.market.play.cost import auction_cost, auctions_within

# A page plays some forty auctions like this one, so each has to be over in a fraction of a second.
_MOST_PATHS, _MOST_BIDDER_PATHS, _SECONDS = 256, 20_000, 0.3
_FEWEST_RUNS, _MOST_RUNS = 16, 64
_DIGITS = 4
_UNSEEN_RUNS = 3  # A sample can miss an outcome that is due in as many of its runs as this.
_STANDARD_ERRORS = 4  # With fewer, one of a map's forty cells would often pass for a gain by luck.


@dataclass
class ExpectedDeal:
    """One bidder's expected quantity of each item, payment and utility.

    Her utility is minus infinity if any outcome charges more than her budget.
    """

    gets: dict[int, float] = field(default_factory=dict)
    pays: float = 0.0
    utility: float = 0.0
    largest_bill: float = 0.0
    most: float = 0.0  # The largest quantity that she gets.
    by_path: dict[int, float] = field(default_factory=dict)  # Her utility, budget aside.


@dataclass(frozen=True)
class ExpectedOutcomes:
    """Every bidder's deal. `runs` is the size of the sample of coins, and 0 if it is exact."""

    run: Run
    by_bidder: dict[int, ExpectedDeal]
    runs: int

    def __getitem__(self, bidder: int) -> ExpectedDeal:
        return self.by_bidder.get(bidder) or ExpectedDeal()

    @property
    def revenue(self) -> float:
        return math.fsum(each.pays for each in self.by_bidder.values())

    def compared(self, other: ExpectedOutcomes, bidder: int) -> int:
        """1 if she is better off here, -1 if she is worse off, and 0 if neither is shown."""
        here, there = self[bidder], other[bidder]
        if -math.inf in (here.utility, there.utility):
            return (here.utility > there.utility) - (here.utility < there.utility)
        gain = here.utility - there.utility
        market = self.run.game.market
        value = max(self.run.types[bidder].values) or market.scale
        stake = value * market.most_for(bidder)
        noise = float(market.preferences[bidder].tolerance.slack(value))
        if runs := max(self.runs, other.runs):
            # Both samples use the same coins, so the runs pair off.
            gaps = self._sample(bidder, runs) - other._sample(bidder, runs)
            noise += _STANDARD_ERRORS * float(gaps.std(ddof=1)) / math.sqrt(runs)
            noise += _UNSEEN_RUNS * stake / runs
        return (gain > noise) - (gain < -noise)

    def fate(self, bidder: int) -> str:
        """What she gets and pays, in words that follow "she"."""
        own, market = self[bidder], self.run.game.market
        wins = [
            f"item {item}" * (market.items > 1) + phrases.with_probability(chance, _DIGITS)
            for item, chance in sorted(own.gets.items())
        ]
        got = " ".join(f"wins {' or '.join(wins)}".split()) if wins else "gets nothing"
        if wins and market.in_quantities:
            got = f"gets {phrases.goods(market, own.gets[0], _DIGITS)}"
            got += " on average" * (not math.isclose(own.gets[0], own.most))
        if not own.pays and not own.largest_bill:
            return got + " for free" * bool(wins)
        sure = math.isclose(own.pays, own.largest_bill)
        return f"{got} and {phrases.pays(own.pays, _DIGITS)}" + " on average" * (not sure)

    def against(self, truthful: ExpectedOutcomes, bidder: int) -> str:
        """How her utility here compares with the truth's, as a sentence."""
        here, there, order = self[bidder], truthful[bidder], self.compared(truthful, bidder)
        if here.utility == -math.inf:
            bill = show(here.largest_bill)
            if bill == show(self.run.types[bidder].budget):
                bill = exactly(here.largest_bill)
            risk = f"She risks a bill of {bill}, which is past her budget"
            return risk + (
                ", so the lie does not pay." if order else ", as she does with the truth."
            )
        if there.utility == -math.inf:
            return "The lie pays: she escapes a bill past her budget."
        new, old, gap = (
            rounded(x, _DIGITS)
            for x in (here.utility, there.utility, abs(here.utility - there.utility))
        )
        if order:
            effect = "gains" if order > 0 else "costs"
            return f"The lie {effect} her {gap}: her utility is {new}, and {old} with the truth."
        if self.runs or truthful.runs:
            return f"Her utility is about {new}, which a sample cannot tell from the truth's {old}."
        return f"The lie makes no difference to her: her utility stays {old}."

    def _sample(self, bidder: int, runs: int) -> np.ndarray:
        own = self[bidder]
        return np.array(
            [own.by_path.get(k, 0.0) if self.runs else own.utility for k in range(runs)]
        )


def expected_outcomes(run: Run) -> ExpectedOutcomes:
    """Exact where the coins fall in few ways, and otherwise from one fixed sample of them."""
    game = run.game
    affordable = min(
        _MOST_BIDDER_PATHS // game.market.size, auctions_within(_SECONDS, auction_cost(game, False))
    )
    most, runs = (min(max(affordable, _FEWEST_RUNS), each) for each in (_MOST_PATHS, _MOST_RUNS))
    coins, paths = enumerated_or(lambda c: (c, list(run.paths(c))), most, lambda: Shared(0, runs))
    runs *= isinstance(coins, Shared)
    found: dict[int, ExpectedDeal] = defaultdict(ExpectedDeal)
    for k, path in enumerate(paths):
        # After the sample come runs with rare coins forced. They count only for the largest bill.
        weight = 0.0 if 0 < runs <= k else path.weight
        for bidder, deal in path.ledger.items():
            own, preferences = found[bidder], game.market.preferences[bidder]
            useful = min(deal.quantity, preferences.demand)
            if got := weight * deal.probability * useful:
                own.most = max(own.most, useful)
                own.gets[deal.item] = own.gets.get(deal.item, 0.0) + got
            own.by_path[k] = preferences.surplus(*run.types[bidder], deal)
            own.pays += weight * deal.expected_payment
            own.utility += weight * own.by_path[k]
            own.largest_bill = max(own.largest_bill, deal.largest_payment)
    for bidder, own in found.items():
        if run.is_ruined(bidder, own.largest_bill):
            own.utility = -math.inf
    return ExpectedOutcomes(run, dict(found), runs)
