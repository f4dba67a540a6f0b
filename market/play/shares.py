"""Shares of winning on a supply that cannot be divided.

A share x with payment p means that she wins with probability x and then pays p / x. With x = 0, p
is a fee. Shares are feasible if some lottery over feasible sets has them as its chances of winning.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from outbid.market.chance import Chance
from outbid.market.money import Flags, Floats, Indices
from outbid.market.play.covers import Cover
from outbid.market.setting import Market
from outbid.market.supply import Groups, ItemSupply, Supply, Units

# By how much rounding may make shares overrun the supply, in float64 and in float32.
_OVERRUN, _OVERRUN_IN_FLOAT32 = 1e-9, 1e-6
# A smaller share has too few digits left to divide by, and counts as none.
_LEAST_SHARE, _HIGHEST_PRICE = 1e-300, 1e300
_DIVISION_ERROR = 5e-16  # Of a price that was multiplied by a share and then divided by it.
_DECIMALS = 9
_MOST_FOR_A_LIST = 16  # Bidders, for an answer to be kept for every set of them.
_MOST_FOR_RANKS = 12  # Bidders, for a matroid's limit on every set of them to be worked out.
_MOST_REMEMBERED = 1_000_000  # Bidders in the sets whose answer is kept.
_MOST_LAYOUTS = 64

Spans = list[list[tuple[Fraction, Fraction]]]  # For each bidder, the parts of [0, 1) that she wins.


def without_dust(shares: Floats) -> Floats:
    return np.where(shares < _LEAST_SHARE, 0.0, shares)


def prices_on_winning(shares: Floats, payments: Floats, bids: Floats) -> Floats:
    """p / x, or p where x is 0.

    Budgets are compared exactly, so the division's rounding is undone where that can be seen: a
    price a hair from her own bid or from a round number is that bid or number.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        divisors = np.where(shares > 0, shares, 1.0)
        prices = np.clip(payments / divisors, -_HIGHEST_PRICE, _HIGHEST_PRICE)
        hair = _DIVISION_ERROR * np.abs(prices) * (np.frexp(divisors)[0] != 0.5)
        rounded = prices.round(_DECIMALS)
        tidy = np.where(np.abs(rounded - prices) <= hair, rounded, prices)
        return np.where(np.abs(bids - prices) <= hair, bids, tidy)


class Capacity:
    """What a market's supply can serve: sets of winners or shares, one or many at a time."""

    def __init__(self, market: Market) -> None:
        self._supply, self._size = market.supply, market.size
        self._units = market.supply.count if type(market.supply) is Units else None
        self._ones = np.ones(market.size)
        self._known: dict[tuple[int, ...], bool] = {}
        self._layouts: dict[bytes, tuple[Spans, list[Fraction], list[float]]] = {}

    def feasible(self, pairs: tuple[int, ...]) -> bool:
        known = self._known.get(pairs)
        if known is None:
            if len(self._known) * len(pairs) > _MOST_REMEMBERED:
                self._known.clear()
            known = self._known[pairs] = self._supply.feasible(pairs)
        return known

    def oversold_sets(self, wins: Floats | Flags) -> Flags:
        """For each row of zeros and ones, whether the supply cannot serve it."""
        if self._units is not None:
            return wins @ self._ones > self._units
        if self._size <= _MOST_FOR_A_LIST:
            return self._oversold_codes((wins @ 2.0 ** np.arange(self._size)).astype(np.intp))
        packed = np.ascontiguousarray(np.packbits(wins > 0, axis=1))
        rows = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, which = np.unique(rows, return_index=True, return_inverse=True)
        fits = [self.feasible(tuple(wins[k].nonzero()[0].tolist())) for k in first]
        return ~np.array(fits, dtype=bool)[which]

    def _oversold_codes(self, codes: Indices) -> Flags:
        """The same for sets given by their bits."""
        listed = self._listed
        for code in set(codes[listed[codes] < 0].tolist()):
            listed[code] = not self.feasible(self._members(code))
        return listed[codes] > 0

    @cached_property
    def _listed(self) -> np.ndarray:
        """By the bits of a set: 1 if it oversells, 0 if not, and -1 until that is asked."""
        return np.full(2**self._size, -1, dtype=np.int8)

    def _members(self, code: int) -> tuple[int, ...]:
        return tuple(i for i in range(self._size) if code >> i & 1)

    def oversold_shares(self, shares: Floats) -> Flags:
        """For each row of shares, whether no lottery over feasible sets has them."""
        narrow = (shares.astype(np.float32) == shares).all(axis=1)
        room = 1 + np.where(narrow, _OVERRUN_IN_FLOAT32, _OVERRUN)
        if self._units is not None:
            return shares @ self._ones > self._units * room
        oversold = shares[:, self._unservable].sum(axis=1) > 0
        unclear = ~oversold & (shares @ self._ones > room) & self.oversold_sets(shares > 0)
        if not unclear.any():
            return oversold
        if self._limits is not None:
            oversold[unclear] = (shares[unclear] @ self._limits.T).max(axis=1) > room[unclear]
            return oversold
        if self._size <= _MOST_FOR_A_LIST:
            unclear[unclear] = self._greedy_lengths(shares[unclear]) > room[unclear]
        if unclear.any():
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
        return [i for i in range(self._size) if not self.feasible((i,))]

    @cached_property
    def _limits(self) -> Floats | None:
        """For a matroid, rows such that shares are feasible if no row weighs them above 1."""
        supply, size = self._supply, self._size
        if isinstance(supply, Groups) and supply.is_nested:
            ranks = [(list(group), rank) for group, rank in zip(supply.groups, supply.limits)]
        elif size <= _MOST_FOR_RANKS and getattr(supply, "is_matroid", False):
            ranks = self._flats()
        else:
            return None
        limits = np.zeros((len(ranks), size))
        for row, (members, rank) in zip(limits, ranks):
            row[members] = 1 / max(rank, 1)
        return limits

    def _flats(self) -> list[tuple[list[int], int]]:
        """The sets that cannot be served whole, and that no bidder joins without adding rank."""
        everybody, ranks = range(self._size), [0]
        for code in range(1, 2**self._size):
            members = self._members(code)
            whole = self.feasible(members)
            ranks.append(len(members) if whole else max(ranks[code ^ 1 << i] for i in members))
        return [
            (list(self._members(code)), rank)
            for code, rank in enumerate(ranks)
            if rank < code.bit_count()
            and all(code >> i & 1 or ranks[code | 1 << i] > rank for i in everybody)
        ]

    @cached_property
    def _cover(self) -> Cover:
        return self._new_cover()

    def _new_cover(self) -> Cover:
        return Cover(self._heaviest, self._size)

    def _heaviest(self, weights: Sequence[float]) -> list[int]:
        if isinstance(self._supply, ItemSupply):  # With one item, a pair is a bidder.
            return sorted(self._supply.heaviest(np.array(weights)[:, None]))
        assert isinstance(self._supply, Supply)
        return self._supply.heaviest(weights)

    def draw(self, shares: Floats, chance: Chance) -> list[int]:
        """The winners of a lottery with these chances. It oversells only if it must."""
        key = shares.tobytes()
        if key not in self._layouts:
            if len(self._layouts) >= _MOST_LAYOUTS:
                self._layouts.clear()
            spans = self._spans(shares)
            ends = (end for own in spans for span in own for end in span)
            cuts = sorted({Fraction(0), Fraction(1), *ends})
            self._layouts[key] = spans, cuts, [float(b - a) for a, b in pairwise(cuts)]
        spans, cuts, odds = self._layouts[key]
        point = cuts[chance.choose(odds)]
        return [i for i, own in enumerate(spans) if any(a <= point < b for a, b in own)]

    def _spans(self, shares: Floats) -> Spans:
        """In exact fractions, since a tiny share may carry a huge price."""
        exact = [Fraction(share) for share in shares.tolist()]
        support = tuple(shares.nonzero()[0].tolist())
        if self.feasible(support) or self.oversold_shares(shares[None])[0]:
            return end_to_end(exact)
        units = self._units or 1
        if self._units is not None or sum(exact) <= 1:
            overrun = max(Fraction(1), Fraction(sum(exact), units))
            return end_to_end([share / overrun for share in exact])
        # A new program, so that the lottery does not depend on what was solved before.
        return _scheduled(exact, self._new_cover().schedule(shares))


def end_to_end(shares: Sequence[Fraction]) -> Spans:
    """Shares wound round [0, 1) one after another, so that as few as possible win together."""
    spans, start, one = [], Fraction(0), Fraction(1)
    for share in shares:
        end = start + share
        spans.append([(start, end)] if end <= 1 else [(start, one), (Fraction(0), end - 1)])
        start = end % 1
    return spans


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
