"""Expectations over the bidders' types: exact where the profiles are few, and otherwise sampled."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, reduce
from typing import NamedTuple, TypeVar

import numpy as np

from outbid.market.coins import Coins, Enumerated, Sampled, TooManyCoins
from outbid.market.money import Floats
from outbid.market.play.moments import Moments
from outbid.market.sampling.draws import block_size, every_profile
from outbid.market.sampling.importance_sampling import WeightedDraws
from outbid.market.setting import Market

T = TypeVar("T")
_MOST_COIN_PATHS = 64
_FIGURES_AT_ONCE = 49_152  # Fewer would make summing them cost a good part of a kernel's time.


class Block(NamedTuple):
    """Profiles in the kernels' layout. Each call of `coins` gives coins that fall the same way."""

    values: Floats
    budgets: Floats
    weights: Floats | None  # None if they are equal.
    coins: Callable[[], Coins]
    exact: bool  # Whether the weights are the probabilities of these profiles among all.


Figures = Callable[
    [Block], Floats
]  # It gives a row for each figure, and a column for each auction.


def expectation(
    market: Market, figures: Figures, auctions: int, seed: int = 0, most_profiles: int | None = None
) -> Moments:
    """Over all profiles if they are at most `most_profiles`, or else over so many `auctions`."""
    average = partial(moments, figures)
    return exact_or_sampled(
        market,
        auctions if most_profiles is None else most_profiles,
        average,
        lambda: average(sampled_blocks(market, auctions, seed)),
    )


def exact_or_sampled(
    market: Market,
    most_profiles: float,
    exact: Callable[[Iterator[Block]], T],
    sampled: Callable[[], T],
    coin_paths: int = _MOST_COIN_PATHS,
    width: int | None = None,
) -> T:
    """`exact` on all profiles and coins, `width` at a time, or `sampled` if they are too many."""
    if market.profile_count <= most_profiles:
        every, coins = every_profile(market, width or block_size(market)), Enumerated(coin_paths)
        with suppress(TooManyCoins):
            return exact(Block(*block, lambda: coins, True) for block in every)
    return sampled()


def sampled_blocks(
    market: Market,
    auctions: int,
    seed: int,
    first: int = 0,
    piece: int = sys.maxsize,
    compiled: bool = False,
) -> Iterator[Block]:
    """The seed's auctions from its block `first` on, at most a `piece` of a block at a time."""
    draws = WeightedDraws(market, seed)
    stream = enumerate(draws.blocks(first, compiled=compiled), first)
    for left, (number, (values, budgets, weights)) in zip(range(auctions, 0, -draws.width), stream):
        count = min(left, draws.width)
        for start in range(0, count, piece):
            cut = slice(start, min(start + piece, count))
            yield Block(
                np.ascontiguousarray(values[:, cut]),
                np.ascontiguousarray(budgets[:, cut]),
                None if weights is None else weights[cut],
                partial(Sampled, f"coins {seed} {number}" + f" {start}" * bool(start)),
                False,
            )


def moments(
    figures: Figures, blocks: Iterator[Block], played: Callable[[int], None] | None = None
) -> Moments:
    """Of the figures over these blocks. `played` is told how many auctions are done."""
    parts: list[Moments] = []
    waiting: list[tuple[Floats, Floats | None]] = []
    done = 0

    def sum_up() -> None:
        series, weights = zip(*waiting)
        weight = None if weights[0] is None else np.concatenate(weights)
        parts.append(Moments.of(np.concatenate(series, axis=1), weight))
        waiting.clear()

    sums = []
    for block in blocks:
        series = figures(block)
        if block.exact:
            sums.append(np.multiply(series, np.asarray(block.weights)).sum(axis=1))
        else:
            waiting.append((series, block.weights))
            if len(waiting) * series.size >= _FIGURES_AT_ONCE:
                sum_up()
        done += series.shape[1]
        if played:
            played(done)
    if waiting:
        sum_up()
    if sums:
        return Moments.exact(np.array([math.fsum(column) for column in zip(*sums)]))
    return reduce(Moments.merged, parts)
