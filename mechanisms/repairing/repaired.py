"""`repaired(M)`: M's choice of winners on min(value, budget), at threshold prices.

If a higher bid never wins less often, then charging each winner the smallest bid that wins is
truthful, ex-post IR and within her budget.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from outbid.market import Auction, Chance, Market, Mechanism, MechanismError
from outbid.market.chance import SEEDS
from outbid.market.money import just_below
from outbid.market.play.game import Game
from outbid.market.plugins.adapters import as_mechanism
from outbid.market.seller import Seller
from outbid.mechanisms.common import TRUTHFUL, serve, single_value
from outbid.mechanisms.repairing.choice import Bids, Choice, Point, Setting, Slice
from outbid.mechanisms.repairing.search import ThresholdSearch
from outbid.mechanisms.repairing.survey import Survey

_REMEMBERED_BIDS = 2_000_000  # In the thresholds that are kept, counting each rival's bid.
_MOST_WATCHED = 12  # Bidders, for every loser's bid to be held against her known threshold.


@dataclass(frozen=True, kw_only=True)
class Repaired(Mechanism):
    """Its options and its origin are those of the `original`."""

    original: Mechanism = field(repr=False)

    @property
    def label(self) -> str:
        if self.name != f"repaired({self.original.name})":  # Renamed, to tell two files apart.
            return self.name
        return f"repaired({replace(self.original, options=self.options).label})"

    @property
    def builtin(self) -> bool:
        return self.original.builtin


def repaired(mechanism: Any) -> Mechanism:
    """The winners of `mechanism` on min(value, budget), each paying the least bid that wins.

    If the choice is not monotone, playing it raises an error with the two bids that prove it.
    """
    original = as_mechanism(mechanism)
    if isinstance(original, Repaired):  # It already charges thresholds.
        return original
    name, build = f"repaired({original.name})", partial(_seller, original)
    return Repaired(name, build, original.options, original.origin, original=original)


def _seller(original: Mechanism, market: Market, /, **options: Any) -> RepairedSeller:
    single_value(market)
    return RepairedSeller(Game(market, replace(original, options=options)))


class RepairedSeller(Seller):
    """Plays the choice of the game that it is given, and searches for each winner's threshold."""

    def __init__(self, game: Game) -> None:
        self.user_code, self._choice = game.seller.user_code, Choice(game)
        self._survey, self._market = Survey(self._choice), game.market
        self.seconds_an_auction = self._survey.cost
        fits = "feasible" in game.seller.promises
        self.promises = tuple(check for check in TRUTHFUL if fits or check != "feasible")
        # Where a bidder's chance jumps from 0 to 1: by the bids before hers, after, and setting.
        self._jumps: dict[tuple[Bids, Bids, Setting], float] = {}

    @property
    def has_oversold(self) -> bool:
        """Whether the choice has broken the supply on any bids so far."""
        return self._choice.oversold

    def sell(self, auction: Auction) -> None:
        try:
            self._sell(auction)
        except MechanismError as error:
            if error.__cause__:  # The original failed, on reports that may not be this auction's.
                error.args = (f"{error}. The repair tried those for an auction",)
            raise

    def _sell(self, auction: Auction) -> None:
        bids, chance = tuple(auction.bids), auction.chance
        setting = Setting(
            None if self._market.private else tuple(auction.budgets),
            int(chance.toss(SEEDS, None)) if self._survey.needs_seed else None,
        )
        outcome = self._choice.outcome(bids, setting)
        winners = outcome.winners(chance)
        thresholds = {}
        for i in range(len(bids)) if len(bids) <= _MOST_WATCHED else winners:
            own = Point(bids[i], outcome.chances[i])
            known = self._known_threshold(bids, i, own, setting)
            if i in winners:
                thresholds[i] = (
                    self._search(bids, i, own, setting, chance) if known is None else known
                )
        auction.explain("bids, min(value, budget)", list(bids))
        auction.explain("selected set", set(winners))
        auction.explain("thresholds", thresholds)
        serve(auction, thresholds)

    def _known_threshold(self, bids: Bids, i: int, own: Point, setting: Setting) -> float | None:
        """From an earlier auction with the same rivals. Her chance now must agree with it."""
        known = self._jumps.get((bids[:i], bids[i + 1 :], setting))
        if known is not None and own.chance != (own.bid >= known):
            hers = Slice(self._choice, bids, i, setting)
            if own.bid < known:
                hers.require_rising(own, Point(just_below(known), 0.0))
            else:
                hers.require_rising(Point(known, 1.0), own)
        return known if known is not None and own.bid >= known else None

    def _search(self, bids: Bids, i: int, own: Point, setting: Setting, chance: Chance) -> float:
        hers = Slice(self._choice, bids, i, setting)
        search = ThresholdSearch(hers, own, chance)
        threshold = search.run([*bids, *self._survey.reserves])
        if (search.low.chance, search.high.chance) == (0, 1) and own.bid >= hers.lowest:
            if len(self._jumps) * len(bids) > _REMEMBERED_BIDS:
                self._jumps.clear()
            self._jumps[bids[:i], bids[i + 1 :], setting] = threshold
        return threshold
