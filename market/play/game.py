"""Playing a mechanism's definition without a Mesa model, and taking expectations over its coins."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from outbid.market.auction import Auction, Deviation, Sale, respond
from outbid.market.blame import blame, describe
from outbid.market.chance import Chance
from outbid.market.coins import Coins
from outbid.market.deals import Lottery
from outbid.market.errors import MechanismError, OutbidError, UnstableMechanismError, raise_unless
from outbid.market.mechanism import Mechanism
from outbid.market.menus import Offer
from outbid.market.money import Floats
from outbid.market.outcomes import Outcomes, Path, Turn, lottery_terms
from outbid.market.plugins.adapters import as_mechanism
from outbid.market.plugins.objects import as_seller
from outbid.market.plugins.shares import outcomes_of
from outbid.market.profiles import Profiles
from outbid.market.runtime.memory import collector_paused
from outbid.market.seller import Expected, Kernel
from outbid.market.setting import Market, Type


class Game:
    """A mechanism prepared for a market."""

    def __init__(self, market: Market, mechanism: Mechanism) -> None:
        self.market, self.mechanism = market, mechanism
        self.seller = as_seller(mechanism.prepare(market))
        self.kernel = self.seller.batch if self.has_kernel(Kernel.MEANS) else None
        self._twins: dict[int, Game] = {}

    @classmethod
    def of(cls, market: Market, given: Any) -> Game:
        """A game for any mechanism or plug-in. One that is already prepared is kept."""
        if not isinstance(market, Market):
            raise OutbidError(f"the first argument must be a Market, not {market!r}")
        return given if isinstance(given, Game) else cls(market, as_mechanism(given))

    def has_kernel(self, needed: Kernel) -> bool:
        """Whether the seller's kernel may stand in for its definition, to learn that much."""
        if self.market.in_quantities:  # Liquid welfare needs the quantity on each outcome.
            needed = max(needed, Kernel.SURE_QUANTITIES)
        if not self.market.quasilinear:  # A kernel answers menus as the usual bidder would.
            needed = Kernel.EXACT
        return self.seller.kernel >= needed and (self.mechanism.builtin or needed < Kernel.EXACT)

    def with_twin(self, bidder: int) -> Game:
        """The game in which `bidder` also enters under a second name."""
        if bidder not in self._twins:
            self._twins[bidder] = Game(self.market.with_twin(bidder), self.mechanism)
        return self._twins[bidder]

    def paths(
        self, types: Sequence[Type], coins: Coins, deviations: Mapping[int, Deviation] | None = None
    ) -> Iterator[Path]:
        """Play one profile. Bidders without a deviation report truly and best-respond."""
        plans = deviations or {}
        reports = (
            [plans[i].report if i in plans else t for i, t in enumerate(types)] if plans else types
        )

        return self._paths(types, reports, coins, plans)

    def _paths(
        self,
        types: Sequence[Type],
        reports: Sequence[Type],
        coins: Coins,
        plans: Mapping[int, Deviation],
    ) -> Iterator[Path]:
        def choose(bidder: int, menu: Offer, earlier: Sequence[Sale]) -> Lottery | None:
            choices = plans[bidder].choices if bidder in plans else ()
            return respond(menu, types[bidder], self.market.preferences[bidder], earlier, choices)

        def play(chance: Chance) -> tuple[dict[int, Lottery], bool, dict[int, list[Turn]]]:
            auction = Auction(self.market, list(reports), chance, choose)
            self.run(auction)
            turns: dict[int, list[Turn]] = {}
            for bidder, sales in auction.sales.items():
                only = len(sales) == 1
                for k, sale in enumerate(sales):
                    if sale.menu:
                        turn = Turn(sale.menu, only, sale.watched, sales[:k])
                        turns.setdefault(bidder, []).append(turn)
            ledger, twice = auction.ledger()
            auction.sales.clear()  # Sales point back at the auction; spare the cycle collector.
            return ledger, twice, turns

        for weight, fallen, result in coins.paths(play):
            yield Path(weight, fallen, *result)

    def oversells(self, path: Path) -> bool:
        """Whether the supply breaks when every lottery on this path that can win does."""
        return self.oversold(path.ledger, path.served_twice)

    def oversold(self, ledger: Mapping[int, Lottery], served_twice: bool) -> bool:
        items = self.market.items
        allocation = {
            bidder * items + deal.item: deal.quantity
            for bidder, deal in ledger.items()
            if deal.probability and deal.quantity
        }
        return served_twice or not self.market.stock.fits(allocation)

    @collector_paused()
    def play(
        self,
        reports: Profiles,
        coins: Coins,
        types: Profiles | None = None,
        *,
        judge_supply: bool = False,
        by_kernel: bool = False,
        tolerant: bool = False,
    ) -> Outcomes:
        """Play many profiles. Menus are answered by the true `types`, or else by the reports.

        `judge_supply` also finds which auctions oversell. `by_kernel` allows an exact kernel.
        If `tolerant`, it goes on where the mechanism fails, and lists those auctions as `failed`.
        """
        if by_kernel and self.has_kernel(Kernel.EXACT):
            win, pay = self.seller.batch(*reports.block())
            return outcomes_of(self.market, reports, win.T, pay.T, judge_supply)
        if outcomes := self.seller.play_many(reports, coins, judge_supply, tolerant):
            return outcomes
        size, demands = self.market.size, self.market.demands
        terms: list[float] = []
        oversold, with_menus, runs = np.zeros(len(reports), dtype=bool), {}, 0
        failed, auctions = [], self.each_auction(reports, coins, types)
        for auction in range(len(reports)):
            try:
                paths = next(auctions)
            except MechanismError as error:
                raise_unless(tolerant, error)
                failed.append(auction)
                continue
            runs += len(paths)
            for path in paths:
                for i, lottery in path.ledger.items():
                    terms += lottery_terms(auction * size + i, path.weight, lottery, demands[i])
                if judge_supply and self.oversells(path):
                    oversold[auction] = True
                if path.turns:
                    with_menus[auction] = paths
        outcomes = Outcomes.of_lotteries(reports.shape, self.market.items, terms)
        judged = oversold if judge_supply else None
        return replace(outcomes, oversold=judged, runs=runs, paths=with_menus, failed=failed)

    def each_auction(
        self, reports: Profiles, coins: Coins, types: Profiles | None = None
    ) -> Iterator[list[Path]]:
        """The `paths` of each profile. It can go on after one of them has raised."""
        said = reports.types()
        true = said if types is None else types.types()
        return map(list, map(self._paths, true, said, repeat(coins), repeat({})))

    def expect(self, values: Floats, budgets: Floats, coins: Coins) -> Expected:
        """The means of `play` for a block in the kernels' layout, by the kernel if there is one."""
        if self.kernel:
            return self.kernel(values, budgets)
        outcomes = self.play(Profiles.from_block(values, budgets), coins)
        return outcomes.win.reshape(budgets.shape[1], -1).T.copy(), outcomes.pay.T.copy()

    def run(self, auction: Auction) -> None:
        """Call `sell`, and turn any failure into an error that names the place and cause."""
        name = self.mechanism.name
        try:
            self.seller.sell(auction)
        except UnstableMechanismError:
            raise UnstableMechanismError(name) from None
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, MechanismError) else blame(error)
            raise MechanismError(f"{name}: {cause}, {describe(auction.reports)}") from error
