"""A case is one fully specified auction under suspicion, and this module plays it.

Utility is minus infinity if any outcome charges more than the true budget. For a liar that
comparison is exact. A truthful bidder is given some grace, so that a rounding error in a payment
never makes every lie look infinitely good.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

from outbid.market.auction import Choice, Deviation
from outbid.market.coins import Coins
from outbid.market.menus import Lottery
from outbid.market.outcomes import Path
from outbid.market.play.game import Game
from outbid.market.setting import Type

_NOTHING = Lottery(0.0)
Plan = tuple[Choice, ...]  # A bidder's answers to her offers, in order.
Receipt = tuple[int | None, float, float]  # An item (None for nothing), payment and quantity.


class Deal(NamedTuple):
    """What a bidder got and paid. The `useful` quantity is what her demand has room for."""

    item: int | None
    payment: float
    quantity: float
    useful: float

    def worth(self, own: Type) -> float:
        return 0.0 if self.item is None else own.values[self.item] * self.useful


Result = tuple[Deal, ...]  # A deal for each watched bidder.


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

    def result(self, receipts: Sequence[Receipt]) -> Result:
        """The watched bidders' deals."""
        market = self.game.market
        deals = [
            Deal(item, paid, got, min(got, market.demands[bidder]))
            for bidder, (item, paid, got) in zip(self.watched, receipts)
        ]
        if self.one_person:  # She uses the better deal, and of the other what she still wants.
            own, wanted = self.types[self.watched[0]], market.demands[self.watched[0]]
            for k in sorted(range(len(deals)), key=lambda k: -deals[k].worth(own)):
                deals[k] = deals[k]._replace(useful=min(deals[k].useful, wanted))
                wanted = wanted - deals[k].useful if market.stock.adds_up else 0.0
        return tuple(deals)


class Outcome(NamedTuple):
    """How likely a result is, and one way for the coins to give it."""

    weight: float
    coins: tuple[int, ...]


Outcomes = dict[Result, Outcome]


def endings(path: Path, watched: Sequence[int]) -> Iterator[tuple[list[Receipt], Outcome]]:
    """Every way that the watched bidders' open lotteries can end. The others' are won."""
    pending = [bidder for bidder, deal in path.ledger.items() if 0 < deal.probability < 1]
    own = [bidder for bidder in pending if bidder in watched]
    for sides in product((1, 0), repeat=len(own)):
        landed, weight = dict(zip(own, sides)), path.weight
        receipts: list[Receipt] = []
        for bidder in watched:
            deal = path.ledger.get(bidder, _NOTHING)
            won = landed.get(bidder, deal.probability == 1)
            weight *= deal.probability if won else 1 - deal.probability
            got, paid = (deal.quantity, deal.fee + deal.price) if won else (0.0, deal.fee)
            receipts.append((deal.item if got else None, paid, got))
        yield receipts, Outcome(weight, (*path.coins, *(landed.get(i, 1) for i in pending)))


def outcomes(run: Run, coins: Coins) -> Outcomes:
    """The distinct results of a run."""
    found: Outcomes = {}
    for path in run.paths(coins):
        for receipts, outcome in endings(path, run.watched):
            result = run.result(receipts)
            earlier = found.get(result)
            found[result] = (
                earlier._replace(weight=earlier.weight + outcome.weight) if earlier else outcome
            )
    return found


def payoff(result: Result, own: Type, grace: float = 0.0) -> float:
    """One person's utility from what all her names got and paid."""
    paid = sum(deal.payment for deal in result)
    value = sum(deal.worth(own) for deal in result)
    return value - paid if paid <= own.budget + grace else -math.inf
