"""Revenue, welfare and liquid welfare: a row for each, and a column for each auction of a block.

Liquid welfare counts what a bidder gets only up to her budget, on each outcome of the coins.
"""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np

from outbid.market import Chance, Type
from outbid.market.coins import Coins, Enumerated, TooManyCoins
from outbid.market.money import Floats
from outbid.market.play.expectation import Block
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles

# For so few values in all profiles, the definition is done before a kernel has loaded.
_FEW_VALUES, _FEW_COIN_PATHS = 5_000, 64


def by_kernel(game: Game, values: Floats, budgets: Floats) -> Floats:
    from outbid.engine.kernels import totals

    return totals(game.market.in_quantities, values, budgets, *game.seller.batch(values, budgets))


def by_definition(game: Game, values: Floats, budgets: Floats, coins: Coins) -> Floats:
    profiles = Profiles.from_block(values, budgets)
    outcomes = game.play(profiles, coins)
    worth = outcomes.worth(profiles)
    liquid = np.minimum(worth, outcomes.for_deals(profiles.budgets))
    return np.array([outcomes.mean(x).T.sum(axis=0) for x in (outcomes.payments, worth, liquid)])


def through_mesa(game: Game, block: Block) -> Floats:
    from outbid.engine.model import passing_model  # Mesa takes a second or two to import.

    coins, series = block.coins(), []
    with passing_model(game) as model:

        def play(types: list[Type], chance: Chance) -> tuple[float, ...]:
            model.run_auction(types, chance)
            return model.revenue, model.welfare, model.liquid_welfare

        for auction, types in enumerate(Profiles.from_block(block.values, block.budgets).types()):
            series += [(auction, w, *found) for w, _, found in coins.paths(partial(play, types))]
    auctions, weights, *figures = np.array(series).T
    return np.array([np.bincount(auctions.astype(int), weights * figure) for figure in figures])


def figures_of(game: Game, engine: str, block: Block) -> Floats:
    """By the quickest way that the `engine` allows."""
    values, budgets = block.values, block.budgets
    if engine == "mesa":
        return through_mesa(game, block)
    if not game.kernel:
        return by_definition(game, values, budgets, block.coins())
    if block.exact and engine == "auto" and game.market.profile_count * len(values) <= _FEW_VALUES:
        with suppress(TooManyCoins):
            return by_definition(game, values, budgets, Enumerated(_FEW_COIN_PATHS))
    return by_kernel(game, values, budgets)
