"""Revenue, welfare and liquid welfare: a row for each, and a column for each auction of a block.

Liquid welfare counts what a bidder gets only up to her budget, on each outcome of the coins.
"""

from __future__ import annotations

import numpy as np

from outbid.market.coins import Coins
from outbid.market.money import Floats
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.setting import Market

FIGURES = ("revenue", "welfare", "liquid_welfare")


def totals(market: Market, values: Floats, budgets: Floats, win: Floats, pay: Floats) -> Floats:
    """From what a kernel returns: sure quantities, or else the chances of winning one."""
    worth = win * values
    if market.in_quantities:
        liquid = np.minimum(worth, budgets)
    else:
        liquid = win * np.minimum(values, budgets.repeat(market.items, axis=0))
    return np.array([pay.sum(axis=0), worth.sum(axis=0), liquid.sum(axis=0)])


def by_definition(game: Game, coins: Coins, values: Floats, budgets: Floats) -> Floats:
    if not game.market.in_quantities:
        return totals(game.market, values, budgets, *game.defined(values, budgets, coins))
    table = game.tabulate(Profiles.from_block(values, budgets), coins)
    assert table.liquid is not None
    return np.array([table.pay, table.win[..., 0] * values.T, table.liquid]).sum(axis=2)
