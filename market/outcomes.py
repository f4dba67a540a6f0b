"""What came of playing a mechanism, on each fall of the coins. Means and extremes are derived."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from outbid.market.auction import Sale
from outbid.market.deals import Lottery, Summary
from outbid.market.menus import Offer
from outbid.market.money import Flags, Floats, Indices
from outbid.market.preferences import Preferences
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


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Many auctions: each deal that a bidder can end with, and its weight.

    A deal is a row of `allocation`, with the quantity of each item within her demand, and an entry
    of `payments` and of `weights`. `cells` says whose it is, as auction · bidders + bidder. With
    the weight that is left, she gets and pays nothing. Where no coin was tossed, `cells` is None:
    there is a deal for each (auction, bidder), and the arrays have those two axes first.
    """

    shape: tuple[int, ...]  # Auctions and bidders.
    allocation: Floats
    payments: Floats
    weights: Floats | float = 1.0
    cells: Indices | None = None
    oversold: Flags | None = None  # By auction, if the supply was judged.
    runs: int = 0  # How often the mechanism was run.
    paths: dict[int, list[Path]] = field(default_factory=dict)  # For auctions that had a menu.
    failed: Sequence[int] = ()  # The auctions that sold nothing because the mechanism failed.

    @classmethod
    def of_lotteries(cls, shape: tuple[int, ...], items: int, terms: Sequence[float]) -> Outcomes:
        """From a flat list, with `lottery_terms` for each lottery."""
        cells, weights, quantity, probability, price, item, fee = np.reshape(terms, (-1, 7)).T
        won, lost = np.flatnonzero(probability > 0), np.flatnonzero((probability < 1) & (fee != 0))
        allocation = np.zeros((len(won) + len(lost), items))
        allocation[np.arange(len(won)), item[won].astype(int)] = quantity[won]
        return cls(
            shape,
            allocation,
            np.append((price + fee)[won], fee[lost]),
            np.append((weights * probability)[won], (weights * (1 - probability))[lost]),
            np.append(cells[won], cells[lost]).astype(np.intp),
        )

    @classmethod
    def joined(cls, parts: Sequence[Outcomes]) -> Outcomes:
        """The auctions of all the parts, whose supply has been judged."""
        *starts, auctions = accumulate((part.shape[0] for part in parts), initial=0)
        weights, cells, bidders = 1.0, None, parts[0].shape[1]
        if any(part.cells is not None for part in parts):
            parts = [part.listed() for part in parts]
            weights = _joined(part.weights for part in parts)
            cells = _joined(part.cells + start * bidders for start, part in zip(starts, parts))  # type: ignore[operator]
        return cls(
            (auctions, bidders),
            _joined(part.allocation for part in parts),
            _joined(part.payments for part in parts),
            weights,
            cells,
            _joined(part.oversold for part in parts),
            sum(part.runs for part in parts),
            {start + k: p for start, part in zip(starts, parts) for k, p in part.paths.items()},
        )

    def listed(self) -> Outcomes:
        """The same outcomes with `cells`."""
        if self.cells is not None:
            return self
        allocation = self.allocation.reshape(self.payments.size, -1)
        payments = self.payments.ravel()
        cells = np.flatnonzero(allocation.any(axis=1) | (payments != 0))
        deals = allocation[cells], payments[cells], np.ones(len(cells)), cells
        return Outcomes(self.shape, *deals, self.oversold, self.runs, self.paths)

    def moved(self, places: Indices, auctions: int, weights: Floats | None = None) -> Outcomes:
        """Among so many auctions, with each of these at its place. Nothing is sold in the others.

        Those that share a place are falls of its coins, with `weights`.
        """
        own, bidders = self.listed(), self.shape[1]
        assert own.cells is not None
        auction, bidder = np.divmod(own.cells, bidders)
        oversold = None if own.oversold is None else np.bincount(places, own.oversold, auctions) > 0
        return replace(
            own,
            shape=(auctions, bidders),
            weights=own.weights if weights is None else own.weights * weights[auction],
            cells=places[auction] * bidders + bidder,
            oversold=oversold,
            paths={int(places[k]): found for k, found in own.paths.items()},
        )

    def for_deals(self, array: np.ndarray) -> np.ndarray:
        """From an array by (auction, bidder), the entry for each deal."""
        return array if self.cells is None else array.reshape(-1, *array.shape[2:])[self.cells]

    def worth(self, profiles: Profiles) -> Floats:
        """What each deal is worth to her, at the values in these profiles."""
        worth = self.allocation * self.for_deals(profiles.values)
        return worth[..., 0] if worth.shape[-1] == 1 else worth.sum(axis=-1)

    def mean(self, figure: Floats) -> Floats:
        """By (auction, bidder), the expectation of a figure that each deal has."""
        if self.cells is None:
            return figure
        totals = np.bincount(self.cells, figure * self.weights, math.prod(self.shape))
        return totals.astype(float, copy=False).reshape(self.shape)

    def largest(self, figure: Floats) -> Floats:
        """By (auction, bidder), its largest value on any fall of the coins, if that is above 0."""
        if self.cells is None:
            return figure
        found = np.zeros(math.prod(self.shape))
        np.maximum.at(found, self.cells, figure)
        return found.reshape(self.shape)

    @cached_property
    def win(self) -> Floats:
        """The expected allocation, by (auction, bidder, item)."""
        if self.cells is None:
            return self.allocation
        return np.stack([self.mean(quantities) for quantities in self.allocation.T], axis=-1)

    @cached_property
    def pay(self) -> Floats:
        return self.mean(self.payments)

    @cached_property
    def most(self) -> Floats:
        return self.largest(self.payments)

    def summary(
        self, bidder: int, preferences: Preferences, auctions: Indices | None = None
    ) -> Summary:
        """All that her utility depends on, in each of these auctions, or by default in all."""
        parts = [part[:, bidder] for part in (self.win, self.pay, self.most)]
        if self.cells is not None and not preferences.quasilinear:
            parts.append(self._bills(bidder))
        return Summary(*(parts if auctions is None else [x.take(auctions, axis=0) for x in parts]))

    def _bills(self, bidder: int) -> Floats:
        """By auction, each distinct payment of hers with its chance, padded with zeros."""
        assert self.cells is not None
        auction, owner = np.divmod(self.cells, self.shape[1])
        hers = owner == bidder
        # As complex numbers, the pairs sort by auction and then by payment.
        pairs, which = np.unique(auction[hers] + 1j * self.payments[hers], return_inverse=True)
        rows = pairs.real.astype(np.intp)
        places = np.arange(len(rows)) - np.searchsorted(rows, rows)
        bills = np.zeros((self.shape[0], places.max(initial=0) + 1, 2))
        bills[rows, places, 0] = pairs.imag
        bills[rows, places, 1] = np.bincount(which, np.asarray(self.weights)[hers])
        return bills


def lottery_terms(cell: int, weight: float, lottery: Lottery, demand: float) -> tuple[float, ...]:
    return cell, weight, min(lottery.quantity, demand), *lottery[:4]


def _joined(arrays: Iterable[Any]) -> Any:
    return np.concatenate(list(arrays))
