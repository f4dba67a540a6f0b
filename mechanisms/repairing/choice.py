"""A mechanism's choice of winners, as a function of the bids alone."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from outbid.market import Chance, MechanismError, Type
from outbid.market.coins import Enumerated, Sampled, TooManyCoins
from outbid.market.money import exactly
from outbid.market.play.game import Game
from outbid.market.words import first_few

Bids = tuple[float, ...]
ROUNDING = 1e-9  # A chance that falls by less has not fallen.
MOST_COIN_PATHS = 200  # With more, the coins are fixed by a seed for each auction.
_REMEMBERED_BIDS = 500_000
_RIVALS_SHOWN = 12


class NotMonotoneError(MechanismError):
    """A higher bid wins less often, so no payments make the choice truthful."""


class Point(NamedTuple):
    """One bidder's bid, and her chance of winning with it."""

    bid: float
    chance: float


class Setting(NamedTuple):
    """What a choice may depend on besides the bids: public budgets, and a seed for its coins."""

    budgets: Bids | None
    seed: int | None


class WinChances(NamedTuple):
    """Each bidder's chance of winning, and the `ways` that the coins fall, with their `weights`."""

    chances: list[float]
    weights: list[float]
    ways: list[dict[int, float]]

    def winners(self, chance: Chance) -> list[int]:
        way = self.ways[chance.choose(self.weights) if len(self.ways) > 1 else 0]
        return [bidder for bidder in sorted(way) if chance.flip(way[bidder])]


class Choice:
    """Plays the original with each bid as the value, and as the budget if that is private."""

    def __init__(self, game: Game) -> None:
        self.game, self.market = game, game.market
        game.seller.calibrate()
        self._coins = Enumerated(MOST_COIN_PATHS)
        self.plays, self.oversold = 0, False  # So far.
        self.outcome = lru_cache(_REMEMBERED_BIDS // self.market.size)(self._play)

    def _play(self, bids: Bids, setting: Setting) -> WinChances:
        types = [Type((bid,), budget) for bid, budget in zip(bids, setting.budgets or bids)]
        coins = self._coins if setting.seed is None else Sampled(setting.seed)
        found = WinChances([0.0] * len(bids), [], [])
        try:
            for path in self.game.paths(types, coins):
                self.plays += 1
                self.oversold = self.oversold or self.game.oversells(path)
                found.weights.append(path.weight)
                found.ways.append({i: deal.probability for i, deal in path.ledger.items()})
                for bidder, probability in found.ways[-1].items():
                    found.chances[bidder] += path.weight * probability
        except TooManyCoins:
            raise CoinsPastCountingError(
                f"on a few reports only, its coins fall in over {MOST_COIN_PATHS} ways, which a "
                "repair cannot follow; toss the same coins whatever the bids are"
            ) from None
        return found


class CoinsPastCountingError(MechanismError):
    """The original's coins cannot be enumerated."""


class Slice:
    """One bidder's possible bids, against the others' `bids`."""

    def __init__(self, choice: Choice, bids: Bids, bidder: int, setting: Setting) -> None:
        self._choice, self.bidder, self._setting = choice, bidder, setting
        self._before, self._after = bids[:bidder], bids[bidder + 1 :]
        self.lowest = choice.market.reports.low  # That the seller accepts.

    def at(self, bid: float) -> Point:
        outcome = self._choice.outcome((*self._before, bid, *self._after), self._setting)
        return Point(bid, outcome.chances[self.bidder])

    def require_rising(self, low: Point, high: Point) -> None:
        if low.chance > high.chance + ROUNDING:
            raise NotMonotoneError(self._proof(low, high))

    def _proof(self, low: Point, high: Point) -> str:
        rivals = [exactly(bid) for bid in (*self._before, *self._after)]
        against = f"when the others bid {first_few(rivals, _RIVALS_SHOWN)}, " * bool(rivals)
        if budgets := self._setting.budgets:
            against += f"with a budget of {exactly(budgets[self.bidder])}, "
        fall = (
            f"{against}{self._choice.market.label(self.bidder)} {_fate(low)} with the bid "
            f"{exactly(low.bid)} but {_fate(high)} with the higher bid {exactly(high.bid)}"
        )
        if self._setting.seed is None:
            return f"its choice of winners is not monotone, so no payments can repair it: {fall}"
        return (  # It may still be monotone on average.
            f"its coins are too many to list, and on one fall of them it is not monotone: {fall}; "
            "if it is monotone on average, have it return chances in place of winners"
        )


def _fate(point: Point) -> str:
    if point.chance > 1 - ROUNDING:
        return "wins"
    return f"has a chance of {point.chance:.9g}" if point.chance else "loses"
