"""What a report is worth to each type, where the seller answers it with a menu."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from outbid.engine.equilibria.playing import Player, seated
from outbid.engine.equilibria.pools import Pool
from outbid.market import Family, Lottery, Preferences
from outbid.market.coins import Coins
from outbid.market.menus import Offer
from outbid.market.money import Floats
from outbid.market.outcomes import Outcomes, lottery_terms
from outbid.market.profiles import Profiles

_PRICES = 33  # A continuous menu is read at this many prices, and at her budget.


def best_utilities(menu: Offer, types: Floats, preferences: Preferences) -> Floats:
    """Each type's utility from her best choice."""
    values, budgets = types[:, :-1].T, types[:, -1]
    if isinstance(menu, Family):
        prices = np.linspace(menu.low, menu.high, _PRICES)
        chances = [menu.probability(price) for price in prices.tolist()]
        bills = np.minimum(
            prices[:, None], np.maximum(preferences.spending_limit(budgets), menu.low)
        )
        lotteries = Lottery(np.interp(bills, prices, chances), bills, menu.item)
        utilities = preferences.surplus(values, budgets, lotteries)
    else:
        utilities = [preferences.surplus(values, budgets, option) for option in menu.options]
        utilities = np.reshape(utilities, (-1, len(types)))
        bills = np.array([option.largest_payment for option in menu.options])[:, None]
    utilities = np.where(preferences.affords(bills, budgets), utilities, -np.inf)
    return np.asarray(utilities.max(axis=0, initial=-np.inf if menu.binding else 0.0))


def utilities_with_menus(
    player: Player, seat: int, own: tuple[Floats, Floats], rivals: Pool, types: Floats
) -> tuple[Floats, Floats]:
    """Utilities by (type, report), and each report's largest bill that she cannot choose away.

    `own` has her reports, and for each a type. Where a menu is her only deal, every type answers it
    for herself. Where she has several deals, they all act as the type that goes with the report.
    """
    count, odds, preferences = len(own[0]), rivals.weights, player.market.preferences[seat]
    reports, answering = seated(seat, own[0], rivals.reports), seated(seat, own[1], rivals.types)
    player.auctions += len(reports)

    def work(coins: Coins) -> tuple[Floats, Floats]:
        terms: list[float] = []
        menus: dict[object, Offer] = {}
        offered: dict[object, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        auctions = player.game.each_auction(Profiles(reports), coins, Profiles(answering))
        for row, path in ((row, path) for row, paths in enumerate(auctions) for path in paths):
            report, weight = row % count, path.weight * odds.item(row // count)
            turns = path.turns.get(seat)
            if turns and turns[0].only_deal:
                menu = turns[0].menu
                key: object = (type(menu), menu.options, menu.binding)
                menus[key] = menu
                offered[key][report] += weight
            elif deal := path.ledger.get(seat):
                terms += lottery_terms(report, weight, deal, preferences.demand)
        bound = Outcomes.of_lotteries((count, 1), player.market.items, terms).summary(
            0, preferences
        )
        utilities = preferences.expected_surplus(types[:, None], bound)
        for key, weights in offered.items():
            best = best_utilities(menus[key], types, preferences)[:, None]
            worth = np.where(best > -np.inf, best, 0.0) * list(weights.values())
            utilities[:, list(weights)] += np.where(best > -np.inf, worth, -np.inf)
        return utilities, bound.most

    return player.with_coins(work, len(reports), count)
