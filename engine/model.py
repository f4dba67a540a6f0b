"""The Mesa model. One step is one auction."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import mesa
import numpy as np

from outbid.agents.bidder import BidderAgent, DeviatingBidder
from outbid.engine.mesa_habits import UNSET, SteppedModel, seed_from
from outbid.engine.what_ifs import Panel, Round, Strategies
from outbid.market.auction import Auction, Deviation, Sale
from outbid.market.chance import Chance, Scripted, Seeded
from outbid.market.deals import Lottery
from outbid.market.errors import OutbidError
from outbid.market.events import Delivered, Drawn, Event, Reported
from outbid.market.menus import Family, Offer
from outbid.market.money import whole
from outbid.market.play.draws import Draws
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.setting import Market, Type

AgentFactory = Callable[["AuctionModel", int], BidderAgent]


class AuctionModel(SteppedModel):
    """A market, a mechanism and an agent for each bidder.

    `agents` maps bidder numbers to agent classes, or to any `factory(model, number)`; the others
    are truthful. After a step, `events`, `reports`, `revenue`, `welfare`, `liquid_welfare` and
    `feasible` describe that auction. `datacollector` collects revenue and welfare after every step;
    set it to another Mesa DataCollector, or to None. Without `seed` or `rng` the seed is 0, and
    None draws a new one.
    """

    def __init__(
        self,
        market: Market,
        mechanism: Any,
        *,
        seed: Any = UNSET,
        rng: Any = UNSET,
        agents: Mapping[int, AgentFactory] | None = None,
    ) -> None:
        self.auction_seed = seed_from(seed, rng)
        super().__init__(self.auction_seed, ("revenue", "welfare"))
        self._game = Game.of(market, mechanism)
        self.market, self.mechanism = market, self._game.mechanism
        for number in agents or ():
            if whole(number, "a bidder's number") >= market.size:
                raise OutbidError(f"agents names bidder {number}, but there are {market.size}")
        self._panels: dict[Strategies, Panel] = {}
        self._gone: dict[int, BidderAgent] = {}  # The bidders who have been removed.
        self.bidders = [(agents or {}).get(i, BidderAgent)(self, i) for i in range(market.size)]
        self.auctions = 0
        self.events: list[Event] = []
        self.reports: Sequence[Type] = ()
        self.revenue = self.welfare = self.liquid_welfare = 0.0
        self._auction: Auction | None = None
        self._round: Round | None = None
        # Our own streams, since Mesa's change between its releases.
        self._draws, self._block = Draws(market, self.auction_seed), 0
        self._drawn = Profiles(np.empty((0, 0, 0)))
        self._waiting: list[list[Type]] = []
        self._chance = Seeded(f"coins {self.auction_seed}")

    def step(self) -> None:
        """Draw types, step the agents, run one auction, and let the bidders learn from it."""
        types = self._next_types()
        if self._active:
            for agent, own in zip(self.bidders, types):
                agent.type = own
            self._step_agents()
        self.run_auction(types, self._chance)
        self.auctions += 1
        for agent in self._present() if self._gone else self.bidders:
            agent.learn()
        self._collect(self.revenue, self.welfare)

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        self._gone = {number: gone for number, gone in self._gone.items() if gone is not agent}

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        if isinstance(agent, BidderAgent) and agent.number < self.market.size:
            self._gone[agent.number] = agent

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
        return self._auction is None or not self._game.oversold(*self._auction.ledger())

    def what_if(self, bidder: int, reports: Iterable[Type]) -> list[float]:
        """A bidder's expected utility in the last auction, had she made each of these reports."""
        own = self.bidders[bidder].type
        return self.last_round.utilities(bidder, [self._heard(report, own) for report in reports])

    @property
    def last_round(self) -> Round:
        """The last auction, for what-ifs."""
        if self._round is None:
            if not self.reports:
                raise OutbidError("no auction has been run yet; call step() or play() first")
            types = [agent.type for agent in self.bidders]
            self._round = Round(self._game, types, self.reports, self.auctions)
        return self._round

    def panel(self, bidder: int, strategies: Strategies) -> Panel:
        """Enrol a bidder among those who try these strategies, whose what-ifs are found at once."""
        if strategies not in self._panels:
            self._panels[strategies] = Panel(self._game, strategies)
        self._panels[strategies].enrol(bidder)
        return self._panels[strategies]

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
        if bidder in self._gone:
            return None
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

    def _empty_places(self) -> set[int]:
        """The numbers of removed bidders whom nobody has replaced."""
        self._gone = {i: agent for i, agent in self._gone.items() if self.bidders[i] is agent}
        return set(self._gone)

    def _present(self) -> Iterator[BidderAgent]:
        return (agent for agent in self.bidders if agent.number not in self._gone)

    def run_auction(self, types: Sequence[Type], chance: Chance) -> None:
        gone = self._empty_places() if self._gone else ()
        if gone:  # The seller has prepared for every place, so an empty one makes the least report.
            least = self.market.heard(Type((0.0,) * self.market.items, 0.0))
            types = [least if number in gone else own for number, own in enumerate(types)]
        for agent, own in zip(self.bidders, types):
            agent.type = own
        reports = list(types)
        for number, agent in enumerate(self.bidders):
            if number not in gone and (said := agent.report()) is not types[number]:
                reports[number] = self._heard(said, types[number])
        self.reports = reports
        self._round = None
        self.events = [Drawn(types), Reported(self.reports)]
        self._auction = Auction(self.market, self.reports[:], chance, self._choose, self.events)
        self._game.run(self._auction)
        for number in gone:  # What the seller assigned to her stays unsold.
            self._auction.sales.pop(number, None)
        settled = self._auction.settle()
        quantities = self._auction.quantities()
        if self.market.in_quantities or not {*quantities} <= {0.0, 1.0}:
            self.events.append(Delivered(quantities))
        self.events.append(settled)
        welfare, liquid, demands = 0.0, 0.0, self.market.demands
        for agent, got, item, payment in zip(self.bidders, quantities, *settled):
            agent.item, agent.quantity, agent.payment = item, got, payment
            if item is not None:
                (values, budget), wanted = agent.type, demands[agent.number]
                worth = values[item] * (got if got < wanted else wanted)
                welfare += worth
                liquid += worth if worth < budget else budget
        self.revenue, self.welfare, self.liquid_welfare = sum(settled.payments), welfare, liquid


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
    model.datacollector = None
    try:
        yield model
    finally:
        getattr(mesa.Agent, "_ids", {}).pop(model, None)
