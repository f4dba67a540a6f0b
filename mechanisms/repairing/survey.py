"""A first look at a choice of winners: its coins, whether it is monotone, and its reserves."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from outbid.market import MechanismError
from outbid.market.chance import Seeded
from outbid.market.money import just_above, just_below
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.sampling.draws import Draws
from outbid.mechanisms.repairing.choice import (
    Bids,
    Choice,
    CoinsPastCountingError,
    Point,
    Setting,
    Slice,
)
from outbid.mechanisms.repairing.search import ThresholdSearch

# So many slices of some forty bids take a twentieth of a second for a plain function.
_SLICES, _FEWEST_SLICES, _BIDDERS_IN_SLICES, _SECONDS_A_BID = 48, 4, 2_000, 0.03
_OWN_BIDS, _RIVALS_BIDS = 16, 5
_BEYOND = (0.25, 0.5, 2.0, 10.0)  # Multiples of the lowest and highest bids, for a liar's reach.
_MOST_RESERVES = 6
_SECONDS_A_PLAY, _SECONDS_A_BIDDER = 30e-6, 3e-6  # Nominal, for one play of a plain function.


class Survey:
    """Raises NotMonotoneError if it finds two bids that prove it.

    Its `cost` is that of one repaired auction, in nominal seconds.
    """

    def __init__(self, choice: Choice) -> None:
        self._choice, self._market = choice, choice.market
        affordable = auctions_within(_SECONDS_A_BID, auction_cost(choice.game, kernel=False))
        count = max(
            _FEWEST_SLICES, min(_SLICES, _BIDDERS_IN_SLICES // choice.market.size, affordable)
        )
        values, budgets = next(Draws(choice.market, 0).blocks())
        self._drawn = np.minimum(values, budgets)
        self._budgets = budgets[:, :count].T.tolist()
        self.needs_seed = False
        try:
            self._require_monotone()
        except CoinsPastCountingError:
            self.needs_seed = True
            self._require_monotone()
        self.reserves = sorted(set(self._reserves()))
        a_play = _SECONDS_A_PLAY + _SECONDS_A_BIDDER * choice.market.size
        self.cost = self._plays_an_auction() * (a_play + auction_cost(choice.game, kernel=False))

    def _setting(self, k: int) -> Setting:
        budgets = None if self._market.private else tuple(self._budgets[k])
        return Setting(budgets, k if self.needs_seed else None)

    def _require_monotone(self) -> None:
        rng = random.Random(0)
        for k in range(len(self._budgets)):
            bids, setting = tuple(self._drawn[:, k].tolist()), self._setting(k)
            self._choice.outcome(bids, setting)  # A failure on plain reports is an error.
            if k == 1:  # Ties are where coins are tossed.
                bids = (min(bids),) * len(bids)
            bidder = k % len(bids) if len(bids) <= len(self._budgets) else rng.randrange(len(bids))
            rivals = rng.sample(bids, min(len(bids), _RIVALS_BIDS))
            plain = {*rivals, max(bids), *self._usual_bids(bidder, rng)}
            near = {step(bid) for bid in rivals for step in (just_below, just_above)}
            own = Slice(self._choice, bids, bidder, setting)
            for tried in (plain, plain | near):  # Plain bids make the clearer proof.
                for low, high in pairwise(self._points(own, tried, setting)):
                    own.require_rising(low, high)

    def _usual_bids(self, bidder: int, rng: random.Random) -> list[float]:
        """From her priors, between them and beyond, in few digits."""
        own, top = self._drawn[bidder], float(self._drawn.max())
        spread = [top * (k + rng.random()) / _OWN_BIDS for k in range(_OWN_BIDS)]
        spread += [times * (top if times > 1 else float(own.min())) for times in _BEYOND]
        drawn = np.quantile(own, np.linspace(0, 1, _OWN_BIDS // 2), method="nearest").tolist()
        return [*drawn, *(float(f"{bid:.3g}") for bid in spread)]

    def _points(self, own: Slice, bids: set[float], setting: Setting) -> Iterator[Point]:
        """At those of the bids that she could make, and on which the original does not fail."""
        low, high = self._market.reports
        high = min(high, setting.budgets[own.bidder]) if setting.budgets else high
        for bid in sorted(bid for bid in bids if low <= bid <= high):
            try:
                yield own.at(bid)
            except CoinsPastCountingError:
                raise
            except MechanismError:
                continue

    def _reserves(self) -> Iterator[float]:
        """Some bidders' thresholds against the weakest rivals. They spare most later searches."""
        weakest: Bids = tuple(self._drawn.min(axis=1).tolist())
        for bidder in range(min(len(weakest), _MOST_RESERVES)):
            own = Slice(self._choice, weakest, bidder, self._setting(0))
            with suppress(MechanismError):
                keen = own.at(float(self._drawn[bidder].max()))
                if keen.chance:
                    found = ThresholdSearch(own, keen, Seeded(0)).run(weakest)
                    yield from {found} - {*weakest, *map(just_above, weakest)}

    def _plays_an_auction(self) -> float:
        """Of the original, judged by one winner's search in each of a few auctions."""
        plays = 0
        for k in range(_FEWEST_SLICES):
            bids, setting = tuple(self._drawn[:, k].tolist()), self._setting(k)
            outcome, chance = self._choice.outcome(bids, setting), Seeded(k)
            winners, before = outcome.winners(chance), self._choice.plays
            for i in winners[:1]:
                own = Point(bids[i], outcome.chances[i])
                search = ThresholdSearch(Slice(self._choice, bids, i, setting), own, chance)
                search.run([*bids, *self.reserves])
            plays += len(outcome.ways) + len(winners) * (self._choice.plays - before)
        return plays / _FEWEST_SLICES
