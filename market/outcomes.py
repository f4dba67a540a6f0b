"""Playing a mechanism's definition without a Mesa model, and taking expectations over its coins."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from outbid.market.auction import Auction, Deviation, Sale, respond
from outbid.market.chance import Chance, Coins
from outbid.market.errors import OutbidError, UnstableMechanismError
from outbid.market.mechanism import FunctionSeller, Mechanism, as_mechanism, kernel_of, run_seller
from outbid.market.memory import collector_paused
from outbid.market.menus import Lottery, Offer
from outbid.market.money import Floats
from outbid.market.profiles import as_rows, as_types
from outbid.market.setting import Market, Type


class Turn(NamedTuple):
    """A menu put to a bidder."""

    menu: Offer
    only_deal: bool
    watched: bool  # Whether the seller looked at what she did with it.
    earlier: Sequence[Sale] = ()


class Path(NamedTuple):
    """One way that the seller's coins fell, and each bidder's lottery then."""

    weight: float
    coins: tuple[int, ...]
    ledger: dict[int, Lottery]
    served_twice: bool
    turns: dict[int, list[Turn]]


@dataclass
class Table:
    """Expectations over the coins for rows of truthful profiles, by (row, bidder)."""

    win: Floats  # With a last axis for the item.
    pay: Floats
    most: Floats  # The largest payment on any outcome.
    excess: Floats  # The most by which a payment exceeds the value received, on any outcome.
    oversold: NDArray[np.bool_]  # By row.
    runs: int  # How often the mechanism was run.
    paths: dict[int, list[Path]] = field(default_factory=dict)  # For rows that had a menu.

    @staticmethod
    def joined(tables: Sequence[Table]) -> Table:
        starts = accumulate((len(table.pay) for table in tables), initial=0)
        paths = {start + k: p for start, t in zip(starts, tables) for k, p in t.paths.items()}
        parts = zip(*((t.win, t.pay, t.most, t.excess, t.oversold) for t in tables))
        win, pay, most, excess, oversold = map(np.concatenate, parts)
        return Table(win, pay, most, excess, oversold, sum(t.runs for t in tables), paths)


class Game:
    """A mechanism prepared for a market."""

    def __init__(self, market: Market, mechanism: Mechanism) -> None:
        self.market, self.mechanism = market, mechanism
        self.seller = mechanism.prepare(market)
        self.kernel = kernel_of(self.seller)
        self._feasible: dict[tuple[int, ...], bool] = {}

    @classmethod
    def of(cls, market: Market, given: Any) -> Game:
        """A game for any mechanism or plug-in. One that is already prepared is kept."""
        if not isinstance(market, Market):
            raise OutbidError(f"the first argument must be a Market, not {market!r}")
        return given if isinstance(given, Game) else cls(market, as_mechanism(given))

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
            for bidder, sales in auction._sales.items():
                only = len(sales) == 1
                for k, sale in enumerate(sales):
                    if sale._menu:
                        turn = Turn(sale._menu, only, sale._watched, sales[:k])
                        turns.setdefault(bidder, []).append(turn)
            ledger, twice = auction._ledger()
            auction._sales.clear()  # Sales point back at the auction; spare the cycle collector.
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
    def tabulate(self, rows: Floats, coins: Coins) -> Table:
        """Play rows of (bidder, values and then the budget)."""
        if isinstance(self.seller, FunctionSeller):
            table = self._call_directly(self.seller, rows, coins)
            if table is not None:
                return table
        deals: list[float] = []
        oversold, kept, runs = np.zeros(len(rows), dtype=bool), {}, 0
        for row, types in enumerate(as_types(rows)):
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
        return Table(*_sum_deals(np.array(deals, dtype=float), rows), oversold, runs, kept)

    def defined(self, values: Floats, budgets: Floats, coins: Coins) -> tuple[Floats, Floats]:
        """What a kernel should return for this block, from the definition."""
        table = self.tabulate(as_rows(values, budgets), coins)
        return table.win.reshape(len(table.win), -1).T.copy(), table.pay.T.copy()

    def expect(self, values: Floats, budgets: Floats, coins: Coins) -> tuple[Floats, Floats]:
        """Chances of winning and expected payments for a block, by the kernel if there is one."""
        return self.kernel(values, budgets) if self.kernel else self.defined(values, budgets, coins)

    def _call_directly(self, seller: FunctionSeller, rows: Floats, coins: Coins) -> Table | None:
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
        columns = [map(list, zip(*rows[:, :, c].T.tolist())) for c in (0, 1)]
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
            return self.sure_table(rows, wins.astype(float), pays.astype(float))
        owners = np.repeat(np.arange(len(rows)), np.diff([*starts, len(weights)]))
        each = self.sure_table(rows[owners], wins.astype(float), pays.astype(float))
        weight = np.array(weights)[:, None]
        return Table(
            np.add.reduceat(each.win * weight[..., None], starts),
            np.add.reduceat(each.pay * weight, starts),
            np.maximum.reduceat(each.most, starts),
            np.maximum.reduceat(each.excess, starts),
            np.logical_or.reduceat(each.oversold, starts),
            len(weights),
        )

    def sure_table(self, rows: Floats, wins: Floats, pays: Floats) -> Table:
        """The table for single-value outcomes that involve no coin."""
        if self.market.size <= 52:
            codes = wins @ 2.0 ** np.arange(self.market.size)
            _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        else:
            _, first, which = np.unique(wins, axis=0, return_index=True, return_inverse=True)
        fits = np.array([self.feasible(tuple(wins[k].nonzero()[0].tolist())) for k in first])
        excess = pays - wins * rows[:, :, 0]
        return Table(wins[..., None], pays, pays, excess, ~fits[which.ravel()], len(rows))


def _sum_deals(deals: Floats, rows: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    row, bidder, weight, probability, price, item, fee = deals.reshape(-1, 7).T
    cell = row.astype(int), bidder.astype(int)
    win = np.zeros((*rows.shape[:2], rows.shape[2] - 1))
    pay, most, excess = np.zeros((3, *rows.shape[:2]))
    np.add.at(win, (*cell, item.astype(int)), weight * probability)
    np.add.at(pay, cell, weight * (probability * price + fee))
    on_winning = np.where(probability > 0, price + fee, -np.inf)
    on_losing = np.where(probability < 1, fee, -np.inf)
    np.maximum.at(most, cell, np.maximum(on_winning, on_losing))
    np.maximum.at(excess, cell, np.maximum(on_winning - rows[*cell, item.astype(int)], on_losing))
    return win, pay, most, excess
