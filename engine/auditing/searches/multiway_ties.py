"""Ties among several scores, or away from her own threshold.

Three bidders may tie, or two winners, or two of her rivals. No jump of hers lies there. So each of
a few rivals first fights a duel with her for the last place, which reveals the report whose score
equals hers. Those reports are then put into one auction.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.lines import AMPLE, POINTS, rising_stops
from outbid.market import Market
from outbid.market.money import Flags, Floats, Indices
from outbid.market.profiles import Profiles

RIVALS = 3  # At most, in one tie.
_LARGEST_MARKET = 200  # Filling the other places asks the supply about every bidder.
# A duel ends at two neighbouring floats, and the tie is the higher one if the rival wins ties.
_TIE_RULES = _LOWER_NUMBER_WINS, _HIGHER_NUMBER_WINS, _SHE_WINS, _RIVAL_WINS = range(4)
# How many rivals are tied with her, under which guess at the rule.
TIES = (
    *((RIVALS, rule) for rule in _TIE_RULES),
    *((count, rule) for count in (1, 2) for rule in (_LOWER_NUMBER_WINS, _HIGHER_NUMBER_WINS)),
)


def can_duel(market: Market) -> bool:
    """With two bidders, the only tie is on her jump."""
    return 2 < market.size <= _LARGEST_MARKET and market.items == 1


@dataclass(frozen=True)
class Duels:
    """For each of some reports of one bidder, her duels with a few rivals."""

    bidder: int
    quiet: Profiles  # She makes the report, and all the others bid nothing.
    rivals: Indices  # By (report, duel).
    blockers: Flags  # By (report, duel, bidder): those who fill all the places but one.

    @classmethod
    def draw(cls, context: SearchContext, bidder: int, count: int) -> Duels:
        market, rng, quiet = context.market, context.rng, context.draw(count)
        quiet.values[...] = 0.0
        quiet.amounts[:, bidder] = context.amounts.types(bidder, count)
        # Every other report is a lie below her type, so that she can also stand above the tie.
        quiet.values[1::2, bidder] *= rng.choice([0.5, 0.75], (count // 2, 1))
        others = np.delete(np.arange(market.size), bidder)
        orders = rng.permuted(np.tile(others, (count, 1)), axis=1)
        rivals = orders[:, :RIVALS]
        blockers = np.zeros((*rivals.shape, market.size), dtype=bool)
        for (report, duel), rival in np.ndenumerate(rivals):
            served = [bidder]
            for other in orders[report, ::-1].tolist():
                if other != rival and market.stock.fit_together((*served, other)):
                    served.append(other)
            blockers[report, duel, served[1:]] = True
        return cls(bidder, quiet, rivals, blockers)

    def lines(self, context: SearchContext) -> Profiles:
        """Auctions by duel and then point, in which the rival's whole report rises."""
        reported, top = context.reported, context.amounts.top_value
        starts = self.quiet.repeat(self.rivals.shape[1], axis=1)
        starts.amounts[self.blockers, :reported] = AMPLE * top
        lines = starts.reshape(-1, context.market.size).repeat(POINTS, axis=1)
        each = np.arange(self.rivals.size)
        rising = rising_stops(context, len(each)) * top
        lines.amounts[each, :, self.rivals.ravel(), :reported] = rising[..., None]
        return lines.reshape(-1, context.market.size)

    def ties(self, low: Floats, high: Floats) -> Profiles:
        """Profiles with several rivals tied, from the two profiles at which each duel ended."""
        reports, duels = self.rivals.shape
        each = np.arange(reports)[:, None]
        at_low, at_high = (
            ends.reshape(reports, duels, *ends.shape[1:])[each, np.arange(duels), self.rivals]
            for ends in (low, high)
        )
        # In half of them the other places stay filled, which puts the tie at the margin.
        start = self.quiet.copy()
        start.amounts[2::4] = low[2 * duels :: 4 * duels]
        start.amounts[3::4] = low[3 * duels :: 4 * duels]
        start.amounts[each, self.rivals] = self.quiet.amounts[each, self.rivals]
        ahead = self.rivals < self.bidder
        wins_ties = ahead, ~ahead, np.zeros_like(ahead), np.ones_like(ahead)
        tied = start.repeat(len(TIES), axis=1)
        for k, (count, rule) in enumerate(TIES):
            equal = np.where(wins_ties[rule][..., None], at_high, at_low)
            tied.amounts[each, k, self.rivals[:, :count]] = equal[:, :count]
        return tied.reshape(-1, tied.shape[-1])
