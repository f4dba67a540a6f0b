"""The Mesa model. One step is one auction."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import mesa
import numpy as np

from outbid.agents.bidder import BidderAgent, DeviatingBidder
from outbid.market.auction import Auction, Deviation, Sale
from outbid.market.chance import Chance, Scripted, Seeded
from outbid.market.errors import OutbidError
from outbid.market.events import Drawn, Event, Reported
from outbid.market.menus import Family, Lottery, Offer
from outbid.market.money import whole
from outbid.market.play.coins import Enumerated, Shared, TooManyCoins
from outbid.market.play.draws import Draws
from outbid.market.play.game import Game
from outbid.market.play.profiles import Profiles
from outbid.market.setting import Market, Type

AgentFactory = Callable[["AuctionModel", int], BidderAgent]


class AuctionModel(mesa.Model):
    """A market, a mechanism and an agent for each bidder.

    `agents` maps bidder numbers to agent classes, or to any `factory(model, number)`; the others
    are truthful. After a step, `events`, `reports`, `revenue`, `welfare` and `feasible` describe
    that auction. Set `datacollector` to a Mesa DataCollector to have it collect after every step.
    """

    def __init__(
        self,
        market: Market,
        mechanism: Any,
        *,
        seed: int = 0,
        agents: Mapping[int, AgentFactory] | None = None,
    ) -> None:
        self.auction_seed = whole(seed, "seed")
        super().__init__(rng=self.auction_seed)
        self._mesa_step, self.step = self.step, self._sure_step  # type: ignore[method-assign]
        self._game = Game.of(market, mechanism)
        self.market, self.mechanism = market, self._game.mechanism
        for number in agents or ():
            if whole(number, "a bidder's number") >= market.size:
                raise OutbidError(f"agents names bidder {number}, but there are {market.size}")
        self.bidders = [(agents or {}).get(i, BidderAgent)(self, i) for i in range(market.size)]
        self.datacollector: Any = None
        self.auctions = 0
        self.events: list[Event] = []
        self.reports: Sequence[Type] = ()
        self.revenue = self.welfare = 0.0
        self._auction: Auction | None = None
        self._known: dict[int, dict[Type, float]] = {}  # Answers of `what_if` for this auction.
        # Our own streams, since Mesa's change between its releases.
        self._draws, self._block = Draws(market, self.auction_seed), 0
        self._drawn = Profiles(np.empty((0, 0, 0)))
        self._waiting: list[list[Type]] = []
        self._chance = Seeded(f"coins {self.auction_seed}")

    def step(self) -> None:
        """Draw types, run one auction, and let the agents learn from it."""
        self.run_auction(self._next_types(), self._chance)
        self.auctions += 1
        for agent in self.bidders:
            agent.learn()
        if self.datacollector is not None:
            self.datacollector.collect(self)

    def _sure_step(self) -> None:
        """Once a step has raised, Mesa 3.5 skips all later ones in silence. Run them anyway."""
        before = self.steps
        self._mesa_step()
        if self.steps == before:
            self.steps += 1
            type(self).step(self)

    def play(self, types: Iterable[Any], coins: Iterable[int] | None = None) -> list[Event]:
        """Run one auction on given (value, budget) pairs, outside the count of steps.

        `coins` lists the side on which each coin falls; by default they are random.
        """
        self.run_auction(
            self.market.checked_types(types), self._chance if coins is None else Scripted(coins)
        )
        return self.events

    @property
    def feasible(self) -> bool:
        """Whether the last auction kept to the supply."""
        sales = self._auction.sales.values() if self._auction else ()
        items = self.market.items
        pairs = [s.bidder * items + s.item for own in sales for s in own if s.item is not None]
        return len({pair // items for pair in pairs}) == len(pairs) and self._game.feasible(
            tuple(pairs)
        )

    def what_if(self, bidder: int, reports: Iterable[Type]) -> list[float]:
        """A bidder's expected utility in the last auction, had she made each of these reports."""
        types = [agent.type for agent in self.bidders]
        others = {i: Deviation(said) for i, said in enumerate(self.reports) if said != types[i]}
        own, known = types[bidder], self._known.setdefault(bidder, {})
        reports = [self._heard(report, own) for report in reports]
        for report in reports:
            if report in known:
                continue
            deviations = {**others, bidder: Deviation(report)}
            try:
                paths = list(self._game.paths(types, Enumerated(256), deviations))
            except TooManyCoins:
                paths = list(self._game.paths(types, Shared(self.auctions, 16), deviations))
            deals = [(path.weight, path.ledger[bidder]) for path in paths if bidder in path.ledger]
            ruined = any(deal.largest_payment > own.budget for _, deal in deals)
            utility = sum(weight * deal.utility(own.values) for weight, deal in deals)
            known[report] = -math.inf if ruined else float(utility)
        return [known[report] for report in reports]

    def _next_types(self) -> list[Type]:
        if not self._waiting:
            if not len(self._drawn):
                self._drawn = Profiles.from_block(*next(self._draws.blocks(self._block)))
                self._block += 1
            # A few at a time, so that they are gone before the garbage collector looks.
            self._waiting, self._drawn = self._drawn[:16].types()[::-1], self._drawn[16:]
        return self._waiting.pop()

    def _heard(self, report: Any, own: Type) -> Type:
        if not isinstance(report, tuple) or len(report) != 2:
            raise OutbidError(f"a report is a Type or a (value, budget) pair, not {report!r}")
        heard = Type.of(report[0], report[1] if self.market.private else own.budget)
        if len(heard.values) != len(own.values):
            raise OutbidError(f"a report needs {len(own.values)} value(s), not {report!r}")
        return self.market.heard(heard)

    def _choose(self, bidder: int, menu: Offer, earlier: Sequence[Sale]) -> Lottery | None:
        pick = self.bidders[bidder].choose(menu, earlier)
        if pick is None:
            allowed = not menu.binding
        elif isinstance(menu, Family):
            allowed = menu.low <= pick.price <= menu.high and pick == menu.at(pick.price)
        else:
            allowed = pick in menu.options
        if not allowed:
            raise OutbidError(f"{self.market.label(bidder)} chose {pick}, which was not on offer")
        return pick

    def run_auction(self, types: Sequence[Type], chance: Chance) -> None:
        for agent, own in zip(self.bidders, types):
            agent.type = own
        reports = [agent.report() for agent in self.bidders]
        self.reports = [r if r is own else self._heard(r, own) for r, own in zip(reports, types)]
        self._known = {}
        self.events = [Drawn(types), Reported(self.reports)]
        self._auction = Auction(self.market, self.reports[:], chance, self._choose, self.events)
        self._game.run(self._auction)
        settled = self._auction.settle()
        self.events.append(settled)
        welfare = 0.0
        for agent, item, payment in zip(self.bidders, *settled):
            agent.item, agent.payment = item, payment
            if item is not None:
                welfare += agent.type.values[item]
        self.revenue, self.welfare = sum(settled.payments), welfare


@contextmanager
def passing_model(
    game: Game,
    deviations: Mapping[int, Deviation] | None = None,
    *,
    seed: int = 0,
    agents: Mapping[int, AgentFactory] | None = None,
) -> Iterator[AuctionModel]:
    """A model that is freed afterwards; Mesa 3.3 would otherwise hold it for ever."""

    def deviating(plan: Deviation) -> AgentFactory:
        return lambda model, number: DeviatingBidder(model, number, *plan.report, plan.choices)

    cast = {**(agents or {}), **{i: deviating(plan) for i, plan in (deviations or {}).items()}}
    model = AuctionModel(game.market, game, seed=seed, agents=cast)
    try:
        yield model
    finally:
        getattr(mesa.Agent, "_ids", {}).pop(model, None)
