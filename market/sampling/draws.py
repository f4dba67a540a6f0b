"""The types that a market's priors give: drawn from a seed, or all of them.

Both come as blocks in the kernels' layout: one column for each auction, a row of `values` for each
(bidder, item) pair and a row of `budgets` for each bidder.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import count, product
from typing import cast

import numpy as np

from outbid.market.grouping import runs
from outbid.market.money import Floats, Indices
from outbid.market.priors.base import Finite, Prior
from outbid.market.sampling import stream
from outbid.market.setting import Bidder, Market

_UNUSED = Finite([0.0])  # For a row that `Layout.spread` fills.


class Layout:
    """The independent prior of each row of a block, and how joint types fit in.

    A bidder with joint types draws only the number of her type, in the row of her first value.
    `spread` then puts that type in her rows.
    """

    def __init__(self, market: Market) -> None:
        self._items, self._pairs = market.items, market.size * market.items
        self._joint = [
            (who, types) for who, types in runs(b.types for b in market.bidders) if types
        ]
        values: list[Prior] = []
        for bidder in market.bidders:
            unused = [_UNUSED] * (market.items - 1)
            values += [bidder.types.numbers, *unused] if bidder.types else bidder.values
        self.priors = values + [_UNUSED if b.types else b.budget for b in market.bidders]

    def spread(self, block: Floats) -> tuple[Floats, Floats]:
        """The block's values and budgets, with each type's number replaced in place."""
        values, budgets = block[: self._pairs], block[self._pairs :]
        for who, types in self._joint:
            numbers = values[:: self._items][who].astype(np.intp)
            for item in range(self._items):
                values[item :: self._items][who] = types.rows[:, item][numbers]
            budgets[who] = types.rows[:, -1][numbers]
        return values, budgets


def block_size(market: Market) -> int:
    """Few enough auctions to stay in the processor's cache. Seeded results rest on this."""
    return max(16, min(2048, 2 ** int(np.log2(max(1, 40_960 // (market.size * market.items))))))


class Draws:
    """The seeded stream of profiles. Block k is the same whoever draws it, and in any order."""

    def __init__(self, market: Market, seed: int) -> None:
        self.width = block_size(market)
        self.layout, self._origin = Layout(market), stream.origin(seed)
        self._runs, self._rows = runs(self.layout.priors), len(self.layout.priors)

    def blocks(self, first: int = 0, *, compiled: bool = False) -> Iterator[tuple[Floats, Floats]]:
        """Values and budgets from block `first` on. Each block overwrites the one before."""
        return map(self.layout.spread, self.unspread(first, compiled=compiled))

    def unspread(self, first: int = 0, *, compiled: bool = False) -> Iterator[Floats]:
        """The same blocks, whole, and with joint types still as their numbers."""
        draw = _draw
        if compiled:
            from outbid.market.sampling.stream_kernels import draw
        block = np.empty((self._rows, self.width))
        for rows, prior in self._runs:
            block[rows] = prior.low
        random = [(rows, prior) for rows, prior in self._runs if prior.low < prior.high]
        for start in count(self._origin + first * block.size, block.size):
            for rows, prior in random:
                draw(prior, block[rows], start + rows.start * self.width)
            yield block


def _draw(prior: Prior, out: Floats, position: int) -> None:
    stream.fill(out, position)
    prior.draw_in_place(out)


def every_profile(market: Market, width: int) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Values, budgets and probabilities of all profiles of a finite market."""
    layout, total = Layout(market), int(market.profile_count)
    priors = cast(list[Finite], layout.priors)
    for start in range(0, total, width):
        rest = np.arange(start, min(start + width, total))
        block, probability = np.empty((len(priors), len(rest))), np.ones(len(rest))
        for row, prior in enumerate(priors):
            rest, point = np.divmod(rest, len(prior.support))
            block[row] = prior.support[point]
            probability *= prior.probabilities[point]
        yield *layout.spread(block), probability


def every_type(bidder: Bidder) -> tuple[Floats, Floats]:
    """A finite bidder's types, as rows of values and then the budget, and their probabilities."""
    if bidder.types:
        return bidder.types.rows, bidder.types.probabilities
    priors = cast(tuple[Finite, ...], bidder.priors)
    types = np.array(list(product(*(prior.support.tolist() for prior in priors))))
    odds = np.array(list(product(*(prior.probabilities.tolist() for prior in priors))))
    return types, odds.prod(axis=1)


def every_pick(counts: Sequence[int]) -> Indices:
    """By (place, way), all ways to pick one of so many in each place. The first changes slowest."""
    # np.indices would take an axis for each place, and NumPy allows only 64.
    ways, sizes = math.prod(counts), np.array(counts, dtype=np.intp)[:, None]
    return np.arange(ways) // (ways // np.cumprod(sizes, axis=0)) % sizes
