"""Playing a mechanism's definition without a Mesa model, and taking expectations over its coins."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from outbid.market.auction import Auction, Deviation, Sale, respond
from outbid.market.blame import blame, describe
from outbid.market.chance import Chance
from outbid.market.errors import MechanismError, OutbidError, UnstableMechanismError
from outbid.market.mechanism import Mechanism, Seller
from outbid.market.menus import Lottery, Offer
from outbid.market.money import Floats
from outbid.market.play.adapters import as_mechanism
from outbid.market.play.coins import Coins
from outbid.market.play.functions import FunctionSeller
from outbid.market.play.profiles import Profiles
from outbid.market.play.table import Path, Table, Turn
from outbid.market.runtime.memory import collector_paused
from outbid.market.setting import Market, Type


class Game:
    """A mechanism prepared for a market."""

    def __init__(self, market: Market, mechanism: Mechanism) -> None:
        self.market, self.mechanism = market, mechanism
        self.seller = mechanism.prepare(market)
        self.kernel = kernel_of(self.seller)
        self._feasible: dict[tuple[int, ...], bool] = {}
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
            return respond(menu, types[bidder], earlier, choices)

        def play(chance: Chance) -> tuple[dict[int, Lottery], bool, dict[int, list[Turn]]]:
            auction = Auction(self.market, list(reports), chance, choose)
            run_seller(self.mechanism.name, self.seller, auction)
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

    def feasible(self, pairs: tuple[int, ...]) -> bool:
        known = self._feasible.get(pairs)
        if known is None:
            if len(self._feasible) * len(pairs) > 1_000_000:
                self._feasible.clear()
            known = self._feasible[pairs] = self.market.supply.feasible(pairs)
        return known

    def oversells(self, path: Path) -> bool:
        """Whether the supply breaks when every lottery on this path that can win does."""
        items = self.market.items
        pairs = tuple([i * items + deal[2] for i, deal in path.ledger.items() if deal[0] > 0])
        return path.served_twice or not self.feasible(pairs)

    @collector_paused()
    def tabulate(self, profiles: Profiles, coins: Coins) -> Table:
        """Play many profiles, with everybody truthful."""
        if isinstance(self.seller, FunctionSeller):
            table = self._call_directly(self.seller, profiles, coins)
            if table is not None:
                return table
        deals: list[float] = []
        oversold, kept, runs = np.zeros(len(profiles), dtype=bool), {}, 0
        for row, types in enumerate(profiles.types()):
            paths = list(self.paths(types, coins))
            runs += len(paths)
            for path in paths:
                for bidder, lottery in path.ledger.items():
                    deals += row, bidder, path.weight
                    deals += lottery
                if self.oversells(path):
                    oversold[row] = True
                if path.turns:
                    kept[row] = paths
        return Table.of_deals(np.array(deals, dtype=float), profiles, oversold, runs, kept)

    def defined(self, values: Floats, budgets: Floats, coins: Coins) -> tuple[Floats, Floats]:
        """What a kernel should return for this block, from the definition."""
        table = self.tabulate(Profiles.from_block(values, budgets), coins)
        return table.win.reshape(len(table.win), -1).T.copy(), table.pay.T.copy()

    def expect(self, values: Floats, budgets: Floats, coins: Coins) -> tuple[Floats, Floats]:
        """Chances of winning and expected payments for a block, by the kernel if there is one."""
        return self.kernel(values, budgets) if self.kernel else self.defined(values, budgets, coins)

    def _call_directly(
        self, seller: FunctionSeller, profiles: Profiles, coins: Coins
    ) -> Table | None:
        """A plain function in a tight loop, checked in bulk. None if anything is amiss."""
        function, n = seller.function, self.market.size
        served: list[Any] = []
        paid: list[Any] = []
        weights: list[float] = []
        starts: list[int] = []

        def call(values: list[float], budgets: list[float], chance: Chance) -> Any:
            return function(values[:], budgets[:], chance)

        def answers() -> Iterator[Any]:
            for values, budgets in reports:
                starts.append(len(weights))
                for weight, _, answer in coins.paths(partial(call, values, budgets)):
                    weights.append(weight)
                    yield answer

        # Lists made one at a time die young, which keeps the garbage collector out of the loop.
        columns = [
            map(list, zip(*part.T.tolist())) for part in (profiles.values[..., 0], profiles.budgets)
        ]
        reports, plain = zip(*columns), (list, tuple, np.ndarray)
        try:
            for answer in answers() if seller.randomised else map(function, *columns):
                first, second = answer
                if not (len(first) == n == len(second) and type(answer) in plain[:2]):
                    return None
                if type(first) not in plain or type(second) not in plain:
                    return None
                served.extend(first)
                paid.extend(second)
            wins, pays = np.array(served).reshape(-1, n), np.array(paid).reshape(-1, n)
        except UnstableMechanismError:
            raise UnstableMechanismError(self.mechanism.name) from None
        except (Exception, SystemExit):
            return None
        if (
            wins.dtype.kind not in "biuf"
            or pays.dtype.kind not in "biuf"
            or wins.size != len(served)
        ):
            return None
        if not (
            ((wins == 0) | (wins == 1)).all() and np.isfinite(pays).all() and pays.size == len(paid)
        ):
            return None
        if not seller.randomised:
            return self.sure_table(profiles, wins.astype(float), pays.astype(float))
        owners = np.repeat(np.arange(len(profiles)), np.diff([*starts, len(weights)]))
        each = self.sure_table(profiles[owners], wins.astype(float), pays.astype(float))
        return each.over_coins(np.array(weights), starts)

    def sure_table(self, profiles: Profiles, wins: Floats, pays: Floats) -> Table:
        """The table for single-value outcomes that involve no coin."""
        if self.market.size <= 52:
            codes = wins @ 2.0 ** np.arange(self.market.size)
            _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        else:
            _, first, which = np.unique(wins, axis=0, return_index=True, return_inverse=True)
        fits = np.array([self.feasible(tuple(wins[k].nonzero()[0].tolist())) for k in first])
        excess = pays - wins * profiles.values[..., 0]
        return Table(
            wins[..., None],
            pays,
            pays,
            np.minimum(pays, 0.0),
            excess,
            ~fits[which.ravel()],
            len(profiles),
        )


def run_seller(name: str, seller: Seller, auction: Auction) -> None:
    """Call `sell`, and turn whatever goes wrong into an error that names the place and cause."""
    try:
        answer = seller.sell(auction)  # type: ignore[func-returns-value]
        if answer is not None and not isinstance(answer, bool) and not auction.sales:
            raise MechanismError("sell() returned a result; call auction.assign or auction.offer")
    except UnstableMechanismError:
        raise UnstableMechanismError(name) from None
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, MechanismError) else blame(error)
        raise MechanismError(f"{name}: {cause}, {describe(auction.reports)}") from error


def kernel_of(seller: Seller) -> Callable[..., Any] | None:
    """The seller's batch kernel, unless it was inherited past a new definition of `sell`."""
    for kind in type(seller).__mro__:
        if "batch" in vars(kind):
            return seller.batch  # type: ignore[attr-defined]
        if "sell" in vars(kind):
            break
    return None
