"""Compiled best responses to the built-in menus. Arrays are (bidders, auctions)."""

import numpy as np

from outbid.market.menus import INDIFFERENCE
from outbid.market.money import Floats, Indices
from outbid.market.runtime.jit import compiled
from outbid.market.seller import Expected


@compiled
def linear_menus(
    values: Floats, bids: Floats, thresholds: Floats, monopoly_prices: Floats
) -> tuple[Floats, Floats]:
    """Theorem 16's menus. The answer overwrites `bids` and `thresholds`."""
    for i in range(len(values)):
        top, offset, rise = monopoly_prices[i] / 3, monopoly_prices[i] / 12, 2 / monopoly_prices[i]
        value, bid, threshold = values[i], bids[i], thresholds[i]
        for a in range(len(value)):
            low = threshold[a]
            price = max(min(value[a] * 0.5 - offset, min(top, bid[a])), low)
            chance = 1.0 if price >= top else 1 / 3 + price * rise
            bid[a] = chance if low >= 0 else 0.0
            threshold[a] = chance * price if low >= 0 else 0.0
    return bids, thresholds


@compiled
def quadratic_menus(
    values: Floats, bids: Floats, thresholds: Floats, largest: Floats
) -> tuple[Floats, Floats]:
    """Appendix C's menus. The answer overwrites `bids` and `thresholds`."""
    for i in range(len(values)):
        top = largest[i] / 8
        value, bid, threshold = values[i], bids[i], thresholds[i]
        for a in range(len(value)):
            low = threshold[a]
            peak = value[a] * (value[a] / (largest[i] + 2 * value[a])) if top > 0 else 0.0
            price = max(min(peak, min(top, bid[a])), low)
            share = price / largest[i]
            chance = 1.0 if price >= top else 0.5 + share + np.sqrt(share * share + share)
            bid[a] = chance if low >= 0 else 0.0
            threshold[a] = chance * price if low >= 0 else 0.0
    return bids, thresholds


@compiled
def shop_in_turn(values: Floats, prices: Floats, order: Indices, copies: Indices) -> Expected:
    """Unit-demand bidders come in `order` and each buys her best item that is left."""
    items = len(copies)
    win, pay, left = np.zeros(values.shape), np.zeros(order.shape), copies.copy()
    for a in range(values.shape[1]):
        left[:] = copies
        for i in order[:, a]:
            first, best, largest, choice = i * items, -1.0, 0.0, -1
            for j in range(items):
                largest = max(largest, values[first + j, a])
                if left[j] > 0 and values[first + j, a] >= prices[first + j, a]:
                    best = max(best, values[first + j, a] - prices[first + j, a])
            if best < 0:
                continue
            enough = max(best - INDIFFERENCE * largest, 0.0)
            for pair in range(first, first + items):
                acceptable = left[pair - first] > 0 and values[pair, a] - prices[pair, a] >= enough
                if acceptable and (choice < 0 or prices[pair, a] > prices[choice, a]):
                    choice = pair
            win[choice, a], pay[i, a] = 1.0, prices[choice, a]
            left[choice - first] -= 1
    return win, pay


@compiled
def pool(values: Floats, budgets: Floats, means: Floats, out: Floats) -> None:
    """Replace values that reach the budget. `means` has one column, or one for each auction."""
    for i in range(len(values)):
        value, budget, mean, weight = values[i], budgets[i], means[i], out[i]
        if len(mean) == 1:
            for a in range(len(value)):
                weight[a] = mean[0] if value[a] >= budget[a] else value[a]
        else:
            for a in range(len(value)):
                weight[a] = mean[a] if value[a] >= budget[a] else value[a]


@compiled
def capped_prices(costs: Floats, budgets: Floats, wins: Floats) -> tuple[Floats, Floats]:
    """Winners pay min(cost, budget). The answer overwrites `wins` and `costs`."""
    for i in range(len(costs)):
        cost, budget, win = costs[i], budgets[i], wins[i]
        for a in range(len(cost)):
            win[a] = 1.0 if cost[a] >= 0 else 0.0
            cost[a] = max(min(cost[a], budget[a]), 0.0)
    return wins, costs
