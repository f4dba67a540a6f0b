"""The stock where each bidder gets one thing or nothing.

Shares of winning fit it if some lottery over feasible sets has them as its chances.
"""

from __future__ import annotations

import threading
from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from outbid.market.chance import Chance
from outbid.market.money import Flags, Floats, Indices
from outbid.market.supply.lottery_decomposition import ShortestSchedule
from outbid.market.supply.stock import (
    Allocation,
    SpanLottery,
    Spans,
    Stock,
    Supply,
    end_to_end,
    room_for_rounding,
)

_MOST_FOR_A_LIST = 16  # Bidders, for an answer to be kept for every set of them.
_MOST_FOR_RANKS = 12  # Bidders, for a matroid's limit on every set of them to be worked out.
_MOST_REMEMBERED = 1_000_000  # Bidders in the sets whose answer is kept.
_MOST_LOTTERIES = 64


class FeasibleSets(Supply):
    """A supply that says which sets of (bidder, item) pairs can be served."""

    @property
    @abstractmethod
    def is_matroid(self) -> bool: ...

    @abstractmethod
    def heaviest_pairs(self, weights: Sequence[float]) -> list[int]: ...

    def total(self, weights: Sequence[float]) -> Fraction:
        """The exact sum of these weights, as `heaviest_pairs` takes it."""
        return sum(map(Fraction, weights), Fraction(0))

    def stock(self, demands: Sequence[float]) -> Stock:
        return Indivisible(self, len(demands))


class Indivisible(Stock):
    """A supply's feasible sets, for this many bidders. It remembers the answers that were dear."""

    whole, adds_up, in_quantities = True, False, False

    def __init__(self, supply: FeasibleSets, bidders: int) -> None:
        self._supply, self._size, self.demands = supply, bidders, (1.0,) * bidders
        self._units, self._ones = supply.identical_units, np.ones(bidders)
        self._feasible = lru_cache(_MOST_REMEMBERED // bidders)(supply.feasible)
        self._lottery = lru_cache(_MOST_LOTTERIES)(self.lottery)
        self._solving = threading.Lock()  # Threads may share a market, but not a solver.

    def __reduce__(self) -> tuple[type, tuple[FeasibleSets, int]]:
        return type(self), (self._supply, self._size)

    def fits(self, allocation: Allocation) -> bool:
        return {*allocation.values()} <= {1} and self.fit_together(tuple(allocation))

    def best(self, weights: Sequence[float]) -> Allocation:
        return dict.fromkeys(self._supply.heaviest_pairs(weights), 1.0)

    def oversold(self, quantities: Floats | Flags) -> Flags:
        if quantities.dtype == bool:
            return self._oversold_sets(quantities)
        return self._oversold_shares(quantities.astype(float, copy=False))

    def fit_together(self, pairs: tuple[int, ...]) -> bool:
        return self._feasible(pairs)

    def _oversold_sets(self, wins: Floats | Flags) -> Flags:
        """For each row of zeros and ones, whether the supply cannot serve it."""
        if self._units is not None:
            return wins @ self._ones > self._units
        if self._size <= _MOST_FOR_A_LIST:
            return self._oversold_codes((wins @ 2.0 ** np.arange(self._size)).astype(np.intp))
        packed = np.ascontiguousarray(np.packbits(wins > 0, axis=1))
        rows = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, which = np.unique(rows, return_index=True, return_inverse=True)
        fits = [self.fit_together(tuple(wins[k].nonzero()[0].tolist())) for k in first]
        return ~np.array(fits, dtype=bool)[which]

    def _oversold_codes(self, codes: Indices) -> Flags:
        """The same for sets given by their bits."""
        listed = self._listed
        for code in set(codes[listed[codes] < 0].tolist()):
            listed[code] = not self.fit_together(self._members(code))
        return listed[codes] > 0

    @cached_property
    def _listed(self) -> np.ndarray:
        """By the bits of a set: 1 if it oversells, 0 if not, and -1 until that is asked."""
        return np.full(2**self._size, -1, dtype=np.int8)

    def _members(self, code: int) -> tuple[int, ...]:
        return tuple(i for i in range(self._size) if code >> i & 1)

    def _oversold_shares(self, shares: Floats) -> Flags:
        """For each row of shares, whether no lottery over feasible sets has them."""
        room = room_for_rounding(shares)
        if self._units is not None:
            return shares @ self._ones > self._units * room
        oversold = shares[:, self._unservable].sum(axis=1) > 0
        unclear = ~oversold & (shares @ self._ones > room) & self._oversold_sets(shares > 0)
        if not unclear.any():
            return oversold
        if self._limits is not None:
            oversold[unclear] = (shares[unclear] @ self._limits.T).max(axis=1) > room[unclear]
            return oversold
        if self._size <= _MOST_FOR_A_LIST:
            unclear[unclear] = self._greedy_lengths(shares[unclear]) > room[unclear]
        if unclear.any():
            with self._solving:
                oversold[unclear] = self._cover.longer_than(shares[unclear], room[unclear])
        return oversold

    def _greedy_lengths(self, shares: Floats) -> Floats:
        """How long it takes to serve the shares, those who are owed most first.

        That is seldom much longer than the shortest schedule, and spares most linear programs.
        """
        owed, lengths, rows = shares.copy(), np.zeros(len(shares)), np.arange(len(shares))
        while owed.any():  # Each round pays somebody off.
            codes = np.zeros(len(owed), dtype=np.intp)
            for bidders in np.argsort(-owed, axis=1).T:
                larger = codes | (owed[rows, bidders] > 0) << bidders
                codes = np.where(self._oversold_codes(larger), codes, larger)
            served = codes[:, None] >> np.arange(self._size) & 1 > 0
            step = np.where(served, owed, np.inf).min(axis=1)
            step[codes == 0] = 0.0
            owed -= served * step[:, None]
            lengths += step
        return lengths

    @cached_property
    def _unservable(self) -> list[int]:
        return [i for i in range(self._size) if not self.fit_together((i,))]

    @cached_property
    def _limits(self) -> Floats | None:
        """For a matroid, rows such that shares are feasible if no row weighs them above 1."""
        size, ranks = self._size, self._supply.rank_limits(self._size)
        if ranks is None:
            if size > _MOST_FOR_RANKS or not self._supply.is_matroid:
                return None
            ranks = self._flats()
        limits = np.zeros((len(ranks), size))
        for row, (members, rank) in zip(limits, ranks):
            row[members] = 1 / max(rank, 1)
        return limits

    def _flats(self) -> list[tuple[list[int], int]]:
        """The sets that cannot be served whole, and that no bidder joins without adding rank."""
        everybody, ranks = range(self._size), [0]
        for code in range(1, 2**self._size):
            members = self._members(code)
            whole = self.fit_together(members)
            ranks.append(len(members) if whole else max(ranks[code ^ 1 << i] for i in members))
        return [
            (list(self._members(code)), rank)
            for code, rank in enumerate(ranks)
            if rank < code.bit_count()
            and all(code >> i & 1 or ranks[code | 1 << i] > rank for i in everybody)
        ]

    @cached_property
    def _cover(self) -> ShortestSchedule:
        return ShortestSchedule(self._supply.heaviest_pairs, self._size)

    def draw(self, quantities: Floats, chance: Chance) -> Floats:
        return np.array(self._lottery(tuple(quantities.tolist())).winners(chance), dtype=float)

    def lottery(self, shares: tuple[float, ...]) -> SpanLottery:
        """Over feasible sets, with these chances of winning. It oversells if it must."""
        return SpanLottery(self._spans(np.array(shares)))

    def _spans(self, shares: Floats) -> Spans:
        """In exact fractions, since a tiny share may carry a huge price."""
        exact = [Fraction(share) for share in shares.tolist()]
        support = tuple(shares.nonzero()[0].tolist())
        if self.fit_together(support) or self._oversold_shares(shares[None])[0]:
            return end_to_end(exact)
        units = self._units or 1
        if self._units is not None or sum(exact) <= 1:
            overrun = max(Fraction(1), Fraction(sum(exact), units))
            return end_to_end([share / overrun for share in exact])
        # A new program, so that the lottery does not depend on what was solved before.
        return _scheduled(
            exact, ShortestSchedule(self._supply.heaviest_pairs, self._size).schedule(shares)
        )


def _scheduled(shares: Sequence[Fraction], schedule: list[tuple[tuple[int, ...], float]]) -> Spans:
    """Each bidder takes just her share out of the sets that hold her."""
    spans: Spans = [[] for _ in shares]
    owed, start = list(shares), Fraction(0)
    for served, length in schedule:
        for bidder in served:
            if taken := min(owed[bidder], Fraction(length)):
                spans[bidder].append((start, start + taken))
                owed[bidder] -= taken
        start += Fraction(length)
    for bidder, rest in enumerate(owed):  # What the solver rounded away, she wins alone.
        if rest:
            spans[bidder].append((start, start + rest))
            start += rest
    total = max(start, Fraction(1))
    return [[(a / total, b / total) for a, b in own] for own in spans]
