"""What came of playing a mechanism: one fall of the coins, or many auctions in a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from outbid.market.auction import Sale
from outbid.market.menus import Lottery, Offer
from outbid.market.money import Flags, Floats, Indices
from outbid.market.profiles import Profiles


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
    """What truthful bidders get and pay, over all the coins, by (auction, bidder)."""

    win: Floats  # The expected quantity within her demand, with a last axis for the item.
    pay: Floats  # The expected payment.
    most: Floats  # The largest payment on any outcome.
    least: Floats  # The smallest, or zero if that is less.
    excess: Floats  # The most by which a payment exceeds the value received, on any outcome.
    oversold: Flags  # By auction.
    runs: int  # How often the mechanism was run.
    paths: dict[int, list[Path]] = field(default_factory=dict)  # For auctions that had a menu.
    liquid: Floats | None = None  # Where bidders get quantities: expected min(worth, budget).

    @property
    def arrays(self) -> tuple[Floats, Floats, Floats, Floats, Floats, Flags]:
        return self.win, self.pay, self.most, self.least, self.excess, self.oversold

    @staticmethod
    def joined(tables: Sequence[Table]) -> Table:
        starts = accumulate((len(table.pay) for table in tables), initial=0)
        paths = {start + k: p for start, t in zip(starts, tables) for k, p in t.paths.items()}
        win, pay, most, least, excess, oversold = map(
            np.concatenate, zip(*(table.arrays for table in tables))
        )
        return Table(win, pay, most, least, excess, oversold, sum(t.runs for t in tables), paths)

    @staticmethod
    def of_deals(
        deals: Floats,
        profiles: Profiles,
        oversold: Flags,
        runs: int,
        paths: dict[int, list[Path]],
        with_liquid: bool = False,
    ) -> Table:
        """From a flat list of (auction, bidder, path's weight, useful quantity, four terms)."""
        auction, bidder, weight, quantity, probability, price, item, fee = deals.reshape(-1, 8).T
        cell, items = (auction.astype(int), bidder.astype(int)), item.astype(int)
        win = np.zeros(profiles.values.shape)
        pay, most, least, excess = np.zeros((4, *profiles.shape))
        np.add.at(win, (*cell, items), weight * probability * quantity)
        np.add.at(pay, cell, weight * (probability * price + fee))
        # NaN marks an ending that cannot happen, which fmax and fmin pass over.
        on_winning = np.where(probability > 0, price + fee, np.nan)
        on_losing = np.where(probability < 1, fee, np.nan)
        np.maximum.at(most, cell, np.fmax(on_winning, on_losing))
        np.minimum.at(least, cell, np.fmin(on_winning, on_losing))
        worth = profiles.values[*cell, items] * quantity
        np.maximum.at(excess, cell, np.fmax(on_winning - worth, on_losing))
        table = Table(win, pay, most, least, excess, oversold, runs, paths)
        if with_liquid:
            table.liquid = np.zeros(profiles.shape)
            liquid = np.minimum(worth, profiles.budgets[cell])
            np.add.at(table.liquid, cell, weight * probability * liquid)
        return table

    def over_coins(self, weights: Floats, starts: Sequence[int]) -> Table:
        """Merge rows that are falls of one auction's coins. `starts` has each auction's first."""
        merged = Table(
            np.add.reduceat(self.win * weights[:, None, None], starts),
            np.add.reduceat(self.pay * weights[:, None], starts),
            np.maximum.reduceat(self.most, starts),
            np.minimum.reduceat(self.least, starts),
            np.maximum.reduceat(self.excess, starts),
            np.logical_or.reduceat(self.oversold, starts),
            len(weights),
        )
        if self.liquid is not None:
            merged.liquid = np.add.reduceat(self.liquid * weights[:, None], starts)
        return merged

    def spread_over(self, places: Indices, auctions: int) -> Table:
        """A longer table with these rows at `places`, and nothing sold anywhere else."""

        def spread(array: np.ndarray) -> np.ndarray:
            longer = np.zeros((auctions, *array.shape[1:]), array.dtype)
            longer[places] = array
            return longer

        win, pay, most, least, excess, oversold = map(spread, self.arrays)
        paths = {int(places[row]): found for row, found in self.paths.items()}
        return Table(win, pay, most, least, excess, oversold, self.runs, paths)
