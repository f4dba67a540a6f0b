"""The types that a market's priors give: drawn from a seed, or all of them.

Both come as blocks in the kernels' layout: one column for each auction, a row of `values` for each
(bidder, item) pair and a row of `budgets` for each bidder.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count, groupby, product
from typing import TypeVar, cast

import numpy as np

from outbid.market.money import Floats
from outbid.market.play import stream
from outbid.market.priors.base import Finite, Prior
from outbid.market.setting import Bidder, Market

K = TypeVar("K")


def runs(keys: Iterable[K]) -> list[tuple[slice, K]]:
    """Stretches of equal neighbours, so that many identical bidders cost one NumPy call."""
    found, start = [], 0
    for key, group in groupby(keys):
        stop = start + sum(1 for _ in group)
        found.append((slice(start, stop), key))
        start = stop
    return found


def _row_priors(market: Market) -> list[Prior]:
    return [p for b in market.bidders for p in b.values] + [b.budget for b in market.bidders]


def block_size(market: Market) -> int:
    """Few enough auctions to stay in the processor's cache. Seeded results rest on this."""
    return max(16, min(2048, 2 ** int(np.log2(max(1, 40_960 // (market.size * market.items))))))


class Draws:
    """The seeded stream of profiles. Block k is the same whoever draws it, and in any order."""

    def __init__(self, market: Market, seed: int) -> None:
        self.width = block_size(market)
        self._pairs, self._origin = market.size * market.items, stream.origin(seed)
        priors = _row_priors(market)
        self._runs, self._rows = runs(priors), len(priors)

    def blocks(self, first: int = 0, *, compiled: bool = False) -> Iterator[tuple[Floats, Floats]]:
        """Values and budgets from block `first` on. Each block overwrites the one before."""
        draw = _draw
        if compiled:
            from outbid.market.play.stream_kernels import draw
        block = np.empty((self._rows, self.width))
        for rows, prior in self._runs:
            block[rows] = prior.low
        random = [(rows, prior) for rows, prior in self._runs if prior.low < prior.high]
        for start in count(self._origin + first * block.size, block.size):
            for rows, prior in random:
                draw(prior, block[rows], start + rows.start * self.width)
            yield block[: self._pairs], block[self._pairs :]


def _draw(prior: Prior, out: Floats, position: int) -> None:
    stream.fill(out, position)
    prior.draw_in_place(out)


def every_profile(market: Market, width: int) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Values, budgets and probabilities of all profiles of a finite market."""
    priors = cast(list[Finite], _row_priors(market))
    total, pairs = int(market.profile_count), market.size * market.items
    for start in range(0, total, width):
        rest = np.arange(start, min(start + width, total))
        block, probability = np.empty((len(priors), len(rest))), np.ones(len(rest))
        for row, prior in enumerate(priors):
            rest, point = np.divmod(rest, len(prior.support))
            block[row] = prior.support[point]
            probability *= prior.probabilities[point]
        yield block[:pairs], block[pairs:], probability


def every_type(bidder: Bidder) -> tuple[Floats, Floats]:
    """A finite bidder's types, as rows of values and then the budget, and their probabilities."""
    priors = cast(tuple[Finite, ...], bidder.priors)
    types = np.array(list(product(*(prior.support.tolist() for prior in priors))))
    odds = np.array(list(product(*(prior.probabilities.tolist() for prior in priors))))
    return types, odds.prod(axis=1)
