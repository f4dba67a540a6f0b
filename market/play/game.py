"""Playing a mechanism's definition without a Mesa model, and taking expectations over its coins."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from outbid.market.auction import Auction, Deviation, Sale, respond
from outbid.market.blame import blame, describe
from outbid.market.chance import Chance
from outbid.market.coins import Coins
from outbid.market.errors import MechanismError, OutbidError, UnstableMechanismError
from outbid.market.mechanism import Mechanism
from outbid.market.menus import Lottery, Offer
from outbid.market.money import Floats
from outbid.market.outcomes import Path, Table, Turn
from outbid.market.play.adapters import as_mechanism
from outbid.market.play.functions import Answers, FunctionSeller
from outbid.market.play.objects import as_seller
from outbid.market.play.quantities import table_of_quantities
from outbid.market.play.shares import prices_on_winning
from outbid.market.profiles import Profiles
from outbid.market.runtime.memory import collector_paused
from outbid.market.seller import Kernel
from outbid.market.setting import Market, Type


class Game:
    """A mechanism prepared for a market."""

    def __init__(self, market: Market, mechanism: Mechanism) -> None:
        self.market, self.mechanism = market, mechanism
        self.seller = as_seller(mechanism.prepare(market))
        # Liquid welfare needs each outcome's quantities, and not only their mean.
        needed = Kernel.SURE_QUANTITIES if market.in_quantities else Kernel.MEANS
        self.kernel = self.seller.batch if self.seller.kernel >= needed else None
        self._twins: dict[int, Game] = {}

    @classmethod
    def of(cls, market: Market, given: Any) -> Game:
        """A game for any mechanism or plug-in. One that is already prepared is kept."""
        if not isinstance(market, Market):
            raise OutbidError(f"the first argument must be a Market, not {market!r}")
        return given if isinstance(given, Game) else cls(market, as_mechanism(given))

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

        def choose(bidder: int, menu: Offer, earlier: Sequence[Sale]) -> Lottery | None:
            choices = plans[bidder].choices if bidder in plans else ()
            return respond(menu, types[bidder], self.market.demands[bidder], earlier, choices)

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
    def tabulate(self, profiles: Profiles, coins: Coins) -> Table:
        """Play many profiles, with everybody truthful."""
        if answers := self._answers(profiles, coins):
            return self._table_of_answers(profiles, answers)
        return self._tabulate_one_by_one(profiles, coins)

    def _tabulate_one_by_one(self, profiles: Profiles, coins: Coins) -> Table:
        deals: list[float] = []
        demands = self.market.demands
        oversold, kept, runs = np.zeros(len(profiles), dtype=bool), {}, 0
        for row, types in enumerate(profiles.types()):
            paths = list(self.paths(types, coins))
            runs += len(paths)
            for path in paths:
                for bidder, lottery in path.ledger.items():
                    deals += row, bidder, path.weight, min(lottery.quantity, demands[bidder])
                    deals += lottery[:4]
                if self.oversells(path):
                    oversold[row] = True
                if path.turns:
                    kept[row] = paths
        flat, with_liquid = np.array(deals, dtype=float), self.market.in_quantities
        return Table.of_deals(flat, profiles, oversold, runs, kept, with_liquid)

    @collector_paused()
    def defined(self, values: Floats, budgets: Floats, coins: Coins) -> tuple[Floats, Floats]:
        """What a kernel should return for this block, from the definition."""
        profiles = Profiles.from_block(values, budgets)
        if answers := self._answers(profiles, coins):  # Spares the question of feasibility.
            win, pay = answers.expected(self.market.demands)
            return win.T.copy(), pay.T.copy()
        table = self._tabulate_one_by_one(profiles, coins)
        return table.win.reshape(len(table.win), -1).T.copy(), table.pay.T.copy()

    def expect(self, values: Floats, budgets: Floats, coins: Coins) -> tuple[Floats, Floats]:
        """Chances of winning and expected payments for a block, by the kernel if there is one."""
        return self.kernel(values, budgets) if self.kernel else self.defined(values, budgets, coins)

    def _answers(self, profiles: Profiles, coins: Coins) -> Answers | None:
        """A plain function's answers in bulk. None for another seller, or if anything is amiss."""
        if not isinstance(self.seller, FunctionSeller):
            return None
        try:
            return self.seller.answer(profiles, coins)
        except UnstableMechanismError:
            raise UnstableMechanismError(self.mechanism.name) from None
        except (Exception, SystemExit):
            return None

    def sure_table(self, profiles: Profiles, wins: np.ndarray, pays: Floats) -> Table:
        """The table for single-value outcomes in which each bidder wins or loses for sure."""
        wins = wins.astype(float, copy=False)
        excess = pays - wins * profiles.values[..., 0]
        oversold = self.market.stock.oversold(wins > 0)
        least = np.minimum(pays, 0.0)
        return Table(wins[..., None], pays, pays, least, excess, oversold, len(profiles))

    def _table_of_shares(self, profiles: Profiles, shares: Floats, pays: Floats) -> Table:
        """The table for the lotteries that shares stand for. It needs only their marginals."""
        values = profiles.values[..., 0]
        prices = prices_on_winning(shares, pays, np.minimum(values, profiles.budgets))
        on_losing = np.where((shares > 0) & (shares < 1), 0.0, -np.inf)
        most = np.maximum(prices, on_losing)
        excess = np.maximum(prices - (shares > 0) * values, on_losing)
        oversold = self.market.stock.oversold(shares)
        least = np.minimum(prices, 0.0)
        return Table(shares[..., None], pays, most, least, excess, oversold, len(profiles))

    def _table_of_answers(self, profiles: Profiles, answers: Answers) -> Table:
        shares, pays, weights, starts = answers
        tabulate: Callable[[Profiles, Floats, Floats], Table]
        tabulate = self.sure_table if shares.dtype == bool else self._table_of_shares
        if self.market.in_quantities:
            tabulate = partial(table_of_quantities, self.market)
        if not starts:
            return tabulate(profiles, shares, pays)
        owners = np.repeat(np.arange(len(profiles)), np.diff([*starts, len(weights)]))
        return tabulate(profiles[owners], shares, pays).over_coins(np.array(weights), starts)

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
