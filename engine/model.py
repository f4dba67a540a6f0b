"""The Mesa model. One step is one auction."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import mesa

from outbid.agents.bidder import BidderAgent, DeviatingBidder
from outbid.engine.mesa_compat import UNSET, SteppedModel, seed_from
from outbid.engine.what_ifs import Panel, Round, Strategies
from outbid.market import (
    Auction,
    Chance,
    Deviation,
    Family,
    Lottery,
    Market,
    OutbidError,
    Sale,
    Type,
)
from outbid.market.chance import Scripted, Seeded
from outbid.market.deals import NO_DEAL, Deal
from outbid.market.errors import at
from outbid.market.events import Delivered, Drawn, Event, Reported, Settled
from outbid.market.menus import Offer
from outbid.market.money import whole
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.sampling.sources import DrawnTypes, GivenTypes
from outbid.market.setting import ANY_REPORT

AgentFactory = Callable[["AuctionModel", int], BidderAgent]


class AuctionModel(SteppedModel):
    """A `market`, a `mechanism` and an agent for each bidder. One step is one auction.

    The mechanism may be given by its name or as a plug-in. `agents` maps bidders' numbers to agent
    classes, or to any `factory(model, number)`; the others are truthful. `seed` or `rng` takes a
    number or a NumPy generator; it is 0 by default, and None draws a new one. `types` replaces the
    draws from the priors with a row of (value, budget) pairs for each auction, and `running` turns
    false after the last.

    After a step, `events`, `reports`, `revenue`, `welfare`, `liquid_welfare` and `feasible`
    describe that auction. `datacollector` collects revenue and welfare after every step; set it to
    another Mesa DataCollector, or to None.

    >>> from outbid.market import Bidder
    >>> model = AuctionModel(Market([Bidder([3, 5])] * 2), "vcg", types=[[(5, 9), (3, 9)]])
    >>> model.step()
    >>> model.revenue, model.bidders[0].utility
    (3.0, 2.0)
    """

    def __init__(
        self,
        market: Market,
        mechanism: Any,
        *,
        seed: Any = UNSET,
        rng: Any = UNSET,
        agents: Mapping[int, AgentFactory] | None = None,
        types: Iterable[Iterable[Any]] | None = None,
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
        self._types: Sequence[Type] = ()
        self._events: list[Event] = []  # The seller's and the coins'.
        self._listed: list[Event] | None = []  # All events, once they have been asked for.
        self._deals: Mapping[int, Deal] = {}
        self._settled = False  # It stays so if the seller fails.
        self.reports: Sequence[Type] = ()
        self.revenue = self.welfare = self.liquid_welfare = 0.0
        self._auction: Auction | None = None
        self._round: Round | None = None
        # Our own streams, since Mesa's change between its releases.
        self._source = (
            DrawnTypes(market, self.auction_seed) if types is None else GivenTypes(market, types)
        )
        self._chance = Seeded(f"coins {self.auction_seed}")

    def step(self) -> None:
        """Deal out types, step the agents, run one auction, and let the bidders learn from it."""
        types = self._source.next()
        if self._active:
            for agent, own in zip(self.bidders, types):
                agent.type = own
            self._step_agents()
            types = list(map(self._type_of, self.bidders, types))
        self.run_auction(types, self._chance)
        self.auctions += 1
        for agent in self._present() if self._gone else self.bidders:
            agent.learn()
        self._collect(self.revenue, self.welfare)
        if not self._source.has_more():
            self.running = False

    def _type_of(self, agent: BidderAgent, dealt: Type) -> Type:
        """The type that she plays: the one that she was dealt, unless she has set another."""
        if agent.type is dealt:
            return dealt
        with at(self.market.label(agent.number)):
            return self._checked(agent.type, "her type")

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        self._gone = {number: gone for number, gone in self._gone.items() if gone is not agent}

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        if isinstance(agent, BidderAgent) and agent.number < self.market.size:
            self._gone[agent.number] = agent

    def play(self, types: Iterable[Any], coins: Iterable[int] | None = None) -> list[Event]:
        """Run one auction on `types`, which are (value, budget) pairs, outside the count of steps.

        `coins` lists the side on which each coin falls; by default they are random.
        """
        self.run_auction(
            self.market.checked_types(types), self._chance if coins is None else Scripted(coins)
        )
        return self.events

    @property
    def events(self) -> list[Event]:
        """All that happened in the last auction, in order."""
        if self._listed is None:
            events = [Drawn(self._types), Reported(self.reports), *self._events]
            if not self._settled:
                return events
            deals = (self._deals.get(number, NO_DEAL) for number in range(self.market.size))
            items, payments, quantities = map(list, zip(*deals))
            if self.market.in_quantities or not {*quantities} <= {0, 1}:
                events.append(Delivered(quantities))
            self._listed = [*events, Settled(items, payments)]
        return self._listed

    @events.setter
    def events(self, events: list[Event]) -> None:
        self._listed = events

    @property
    def feasible(self) -> bool:
        """Whether the last auction kept to the supply."""
        return self._auction is None or not self._game.oversold(*self._auction.ledger())

    def what_if(self, bidder: int, reports: Iterable[Type]) -> list[float]:
        """That `bidder`'s expected utility in the last auction, under each of these `reports`."""
        if whole(bidder, "the bidder") >= self.market.size:
            raise OutbidError(f"there is no bidder {bidder}; there are {self.market.size}")
        played, own = self.last_round, self.bidders[bidder].type
        tried = [self._heard(report, own) for report in reports]
        return played.utilities(bidder, Profiles.of(tried)[0]).tolist() if tried else []

    @property
    def last_round(self) -> Round:
        """The last auction, for what-ifs."""
        if self._round is None:
            if not self.reports:
                raise OutbidError("no auction has been run yet; call step() or play() first")
            self._round = Round(self._game, self._types, self.reports, self.auctions)
        return self._round

    def panel(self, bidder: int, strategies: Strategies) -> Panel:
        """Enrol a bidder among those who try these strategies, whose what-ifs are found at once."""
        if strategies not in self._panels:
            self._panels[strategies] = Panel(self._game, strategies)
        self._panels[strategies].enrol(bidder)
        return self._panels[strategies]

    def _checked(self, given: Any, what: str) -> Type:
        if not isinstance(given, tuple) or len(given) != 2:
            raise OutbidError(f"{what} is a Type or a (value, budget) pair, not {given!r}")
        checked = Type.of(*given)
        if len(checked.values) != self.market.items:
            raise OutbidError(f"{what} needs {self.market.items} value(s), not {given!r}")
        return checked

    def _heard(self, report: Any, own: Type) -> Type:
        if not self.market.private and isinstance(report, tuple) and len(report) == 2:
            report = report[0], own.budget
        return self.market.heard(self._checked(report, "a report"))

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
        reports = list(
            types if self.market.reports == ANY_REPORT else map(self.market.heard, types)
        )
        for agent in self._present() if gone else self.bidders:
            if (said := agent.report()) is not types[agent.number]:
                reports[agent.number] = self._heard(said, types[agent.number])
        self._types, self.reports, self._events = types, reports, []
        self._round, self._settled, self._listed = None, False, None
        self._auction = Auction(self.market, reports[:], chance, self._choose, self._events)
        self._game.run(self._auction)
        for number in gone:  # What the seller assigned to her stays unsold.
            self._auction.sales.pop(number, None)
        self._hand_over(self._auction.settle())

    def _hand_over(self, deals: Mapping[int, Deal]) -> None:
        """Give each agent her deal, and add up what they pay and what it is worth to them."""
        for number in self._deals:
            agent = self.bidders[number]
            agent.item, agent.payment, agent.quantity = NO_DEAL
        self._deals, revenue, welfare, liquid = deals, 0.0, 0.0, 0.0
        for number, deal in deals.items():
            agent = self.bidders[number]
            agent.item, agent.payment, agent.quantity = deal
            values, budget = agent.type
            worth = self.market.preferences[number].worth(values, deal.item, deal.quantity)
            revenue, welfare = revenue + deal.payment, welfare + worth
            liquid += worth if worth < budget else budget
        self.revenue, self.welfare, self.liquid_welfare = revenue, welfare, liquid
        self._settled = True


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
