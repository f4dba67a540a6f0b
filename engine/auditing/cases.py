"""A case is one fully specified auction under suspicion, and this module plays it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

from outbid.market import Deviation, Lottery, Type
from outbid.market.auction import Choice
from outbid.market.coins import Coins
from outbid.market.deals import Deal
from outbid.market.outcomes import Path
from outbid.market.play.game import Game

_NOTHING = Lottery(0.0)
Plan = tuple[Choice, ...]  # A bidder's answers to her offers, in order.
Result = tuple[Deal, ...]  # A deal for each watched bidder, with no more than she can use.


@dataclass(frozen=True)
class Case:
    """Everybody's true type, the `bidders` in question, and how they deviate, if they do."""

    bidders: tuple[int, ...]
    types: tuple[Type, ...]
    deviations: Mapping[int, Deviation] = field(default_factory=dict)

    @property
    def bidder(self) -> int:
        """The first bidder in question, and usually the only one."""
        return self.bidders[0]

    @property
    def own(self) -> Type:
        """Her true type."""
        return self.types[self.bidders[0]]

    @property
    def types_and_lies(self) -> list[Type]:
        return [*self.types, *(plan.report for plan in self.deviations.values())]

    @property
    def owners(self) -> list[int]:
        """The bidder behind each of `types_and_lies`."""
        size = len(self.types)
        return [*range(size), *(name if name < size else self.bidder for name in self.deviations)]

    def with_reports(self, types_and_lies: tuple[Type, ...]) -> Case:
        """The same bidders and choices, with other types and lies."""
        types, lies = types_and_lies[: len(self.types)], types_and_lies[len(self.types) :]
        plans = zip(self.deviations.items(), lies)
        deviations = {name: Deviation(said, plan.choices) for (name, plan), said in plans}
        return replace(self, types=types, deviations=deviations)

    @cached_property
    def largest(self) -> float:
        """The largest value, true or reported."""
        return max(max(each.values) for each in self.types_and_lies)


class Run(NamedTuple):
    """A game with everybody's part in it, and the bidders to watch."""

    game: Game
    types: tuple[Type, ...]
    deviations: Mapping[int, Deviation]
    watched: tuple[int, ...]
    one_person: bool = False  # Whether the watched names share one demand.

    def paths(self, coins: Coins) -> Iterator[Path]:
        return self.game.paths(self.types, coins, self.deviations)

    def is_ruined(self, bidder: int, payment: float) -> bool:
        own = self.types[bidder]
        said = self.deviations[bidder].report if bidder in self.deviations else own
        return self.game.market.preferences[bidder].is_ruined(*own, payment, said.budget)

    def result(self, deals: Sequence[Deal]) -> Result:
        """The watched bidders' deals, each cut to what her demand has room for."""
        market = self.game.market
        room = [market.demands[bidder] for bidder in self.watched]
        if self.one_person:  # She uses the better deal, and of the other what she still wants.
            worth, own = market.preferences[self.watched[0]].worth, self.types[self.watched[0]]
            first, second = (worth(own.values, deal.item, deal.quantity) for deal in deals)
            better = int(second > first)
            room[1 - better] = (
                max(room[0] - deals[better].quantity, 0.0) if market.stock.adds_up else 0.0
            )
        return tuple(
            Deal(item, paid, min(got, most)) for (item, paid, got), most in zip(deals, room)
        )


class Fall(NamedTuple):
    """How likely a result is, and one way for the coins to give it."""

    weight: float
    coins: tuple[int, ...]


Falls = dict[Result, Fall]
Both = Sequence[Falls]  # Of the truthful run, and then of the deviating one.


def endings(path: Path, watched: Sequence[int]) -> Iterator[tuple[list[Deal], Fall]]:
    """Every way that the watched bidders' open lotteries can end. The others' are won."""
    pending = [bidder for bidder, deal in path.ledger.items() if 0 < deal.probability < 1]
    own = [bidder for bidder in pending if bidder in watched]
    for sides in product((1, 0), repeat=len(own)):
        landed, weight = dict(zip(own, sides)), path.weight
        receipts: list[Deal] = []
        for bidder in watched:
            deal = path.ledger.get(bidder, _NOTHING)
            won = landed.get(bidder, deal.probability == 1)
            weight *= deal.probability if won else 1 - deal.probability
            got, paid = (deal.quantity, deal.fee + deal.price) if won else (0.0, deal.fee)
            receipts.append(Deal(deal.item if got else None, paid, got))
        yield receipts, Fall(weight, (*path.coins, *(landed.get(i, 1) for i in pending)))


def falls(run: Run, coins: Coins) -> Falls:
    """The distinct results of a run."""
    found: Falls = {}
    for path in run.paths(coins):
        for receipts, outcome in endings(path, run.watched):
            result = run.result(receipts)
            earlier = found.get(result)
            found[result] = (
                earlier._replace(weight=earlier.weight + outcome.weight) if earlier else outcome
            )
    return found
