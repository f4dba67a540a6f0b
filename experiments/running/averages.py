"""What each type of bidder gets and pays under a mechanism, on average over her rivals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from outbid.experiments.results.design import Averages
from outbid.market import Finite, Prior
from outbid.market.money import Floats
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.play.expectation import Block, exact_or_sampled, sampled_blocks
from outbid.market.play.game import Game

_VALUE_RANGES, _BUDGET_RANGES = 8, 5  # Few enough for a table of 80 columns.
_WITH_A_KERNEL, _WITHOUT_ONE = 1_500_000, 60_000  # Bidders' values to play, in about a second.
_SECONDS = 1.0  # On a hard supply.


def averages(game: Game, groups: Sequence[tuple[int, ...]], seed: int) -> tuple[Averages, ...]:
    """For each group of bidders with the same priors. With several items, by her highest value."""
    market = game.market
    count = (_WITH_A_KERNEL if game.kernel else _WITHOUT_ONE) // (market.size * market.items)
    count = max(1, min(count, auctions_within(_SECONDS, auction_cost(game, kernel=True))))
    work = partial(_averages, game, groups)
    return exact_or_sampled(market, count, work, lambda: work(sampled_blocks(market, count, seed)))


def _averages(
    game: Game, groups: Sequence[tuple[int, ...]], blocks: Iterator[Block]
) -> tuple[Averages, ...]:
    market = game.market
    kinds = [market.bidders[group[0]] for group in groups]
    starts = [
        (_starts(k.values, _VALUE_RANGES), _starts([k.budget], _BUDGET_RANGES)) for k in kinds
    ]
    sums = [np.zeros((3, len(values), len(budgets))) for values, budgets in starts]
    for values, budgets, weights, coins, exact in blocks:  # noqa: B007
        win, pay = game.expect(values, budgets, coins())
        odds = 1.0 if weights is None else weights
        by_item = market.size, market.items, -1
        amounts, got = (values.reshape(by_item).max(axis=1), budgets), win.reshape(by_item).sum(1)
        for group, edges, totals in zip(map(list, groups), starts, sums):
            row, column = (
                np.searchsorted(e[1:], x[group], "right") for e, x in zip(edges, amounts)
            )
            cells = (row * totals.shape[2] + column).ravel()
            for total, figure in zip(totals, (np.ones(row.shape), got[group], pay[group])):
                total += np.bincount(cells, (figure * odds).ravel(), total.size).reshape(
                    total.shape
                )
    with np.errstate(invalid="ignore"):
        return tuple(
            Averages(group, *edges, win / weight, pay / weight, exact)
            for group, edges, (weight, win, pay) in zip(groups, starts, sums)
        )


def _starts(priors: Sequence[Prior], most: int) -> Floats:
    """Each amount if there are few, and otherwise the starts of ranges of about equal weight."""
    atoms = np.unique(np.concatenate([prior.atoms for prior in priors]))
    atoms = atoms[atoms >= max(prior.low for prior in priors)]  # The rest are never the highest.
    if all(isinstance(prior, Finite) for prior in priors) and len(atoms) <= most:
        return atoms
    levels = np.arange(most) / most
    return np.unique(np.max([prior.quantile(levels) for prior in priors], axis=0))
