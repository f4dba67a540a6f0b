"""What a report is worth to each type, where the seller answers it with a menu."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from outbid.engine.equilibria.playing import Player, seated
from outbid.engine.equilibria.pools import Rivals
from outbid.market.coins import Coins
from outbid.market.menus import Family, Offer
from outbid.market.money import Floats

_PRICES = 33  # A continuous menu is read at this many prices, and at her budget.


def best_utilities(menu: Offer, types: Floats, demand: float) -> Floats:
    """Each type's utility from her best choice."""
    values, budgets = types[:, :-1], types[:, -1:]
    if isinstance(menu, Family):
        prices = np.linspace(menu.low, menu.high, _PRICES)
        chances = [menu.probability(price) for price in prices.tolist()]
        paid = np.minimum(prices, np.maximum(budgets, menu.low))
        utilities = np.interp(paid, prices, chances) * (
            values[:, [menu.item]] * min(demand, 1) - paid
        )
        bills = paid
    else:
        gets = [option.probability * min(option.quantity, demand) for option in menu.options]
        utilities = values[:, [option.item for option in menu.options]] * gets
        utilities -= [option.expected_payment for option in menu.options]
        bills = np.array([option.largest_payment for option in menu.options])
    walking_away = -np.inf if menu.binding else 0.0
    return np.asarray(
        np.where(bills <= budgets, utilities, -np.inf).max(axis=1, initial=walking_away)
    )


def utilities_with_menus(
    player: Player,
    seat: int,
    own: tuple[Floats, Floats],
    rivals: Rivals,
    types: Floats,
) -> tuple[Floats, Floats]:
    """Utilities by (type, report), and each report's largest bill that she cannot choose away.

    `own` has her reports, and for each a type. Where a menu is her only deal, every type answers it
    for herself. Where she has several deals, they all act as the type that goes with the report.
    """
    count, demand, odds = len(own[0]), player.market.demands[seat], rivals.weights.tolist()
    reports, answering = seated(seat, own[0], rivals.reports), seated(seat, own[1], rivals.types)

    player.auctions += len(reports)

    def work(coins: Coins) -> tuple[Floats, Floats]:
        win, (pay, bill) = np.zeros((count, player.market.items)), np.zeros((2, count))
        menus: dict[object, Offer] = {}
        offered: dict[object, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for row, path in player.paths(reports, answering, coins):
            report, weight = row % count, path.weight * odds[row // count]
            turns = path.turns.get(seat)
            if turns and turns[0].only_deal:
                menu = turns[0].menu
                key: object = (type(menu), menu.options, menu.binding)
                menus[key] = menu
                offered[key][report] += weight
            elif deal := path.ledger.get(seat):
                win[report, deal.item] += weight * deal.probability * min(deal.quantity, demand)
                pay[report] += weight * deal.expected_payment
                bill[report] = max(bill[report], deal.largest_payment)
        utilities = types[:, :-1] @ win.T - pay
        for key, weights in offered.items():
            best = best_utilities(menus[key], types, demand)[:, None]
            worth = np.where(best > -np.inf, best, 0.0) * list(weights.values())
            utilities[:, list(weights)] += np.where(best > -np.inf, worth, -np.inf)
        return utilities, bill

    return player.with_coins(work, len(reports), count)
