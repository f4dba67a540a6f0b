"""Small markets full of ties, and the same markets in other units of money and of the good."""

import math
from decimal import Decimal

from outbid.market import Bidder, Divisible, Finite, Items, Market, Pairs, Slots, Units
from tests.support.markets import MATROID_KINDS, random_supply

VALUES, BUDGETS = [0, 1, 2, 3, 4, 6, 7, 11], [1, 2, 3, 6, 7, 9, 12, 14, 21, 33, math.inf]
QUANTITIES = ("several units", "divisible", "slots")


def tied_market(rng, kind, size):
    """In whole numbers, so that few steps are rounded. `kind` is that of the supply."""
    items, demands, budgets = 1 + (kind in ("items", "pairs")), [None], BUDGETS
    match kind:
        case "several units":
            supply, demands = Units(rng.randint(2, 7)), [2, 3, math.inf]
        case "divisible":
            supply, demands = Divisible(rng.choice([1, 3, 7])), rng.choice([[None], [None, 1, 2]])
        case "slots":
            supply = Slots(rng.choices([1, 2, 3, 6, 7], k=rng.randint(1, 3)))
        case "items":
            supply = Items([1, rng.randint(1, 2)])
        case "pairs":
            supply = Pairs(2, random_supply(rng, rng.choice(MATROID_KINDS), 2 * size))
        case _:
            supply = random_supply(rng, kind, size)

    def prior(pool, most):
        support = rng.sample(pool, rng.randint(1, most))
        return Finite(support, rng.choices([1, 1, 2, 3], k=len(support)))

    def bidder():
        values = [prior(VALUES, 4 - items) for _ in range(items)]
        return Bidder(values=values, budget=prior(budgets, 2), demand=rng.choice(demands))

    people = rng.choices([bidder() for _ in range(size)], k=size)
    return Market(people, supply, rng.choice(["public", "private"]))


def times(amount, factor, over=1):
    """As somebody would type the product."""
    return float(Decimal(str(amount)) * Decimal(str(factor)) / Decimal(str(over)))


def rescaled(market, money, good=1):
    """With all money times `money`, and a divisible good or click rates times `good`."""
    supply = market.supply
    if isinstance(supply, Slots):
        supply = Slots([times(rate, good) for rate in supply.rates])
    elif isinstance(supply, Divisible):
        supply = Divisible(times(supply.amount, good))

    def prior(old, over):
        return Finite([times(x, money, over) for x in old.support], old.weights)

    people = [
        Bidder(
            values=[prior(value, good) for value in own.values],
            budget=prior(own.budget, 1),
            demand=own.demand and times(own.demand, good),
        )
        for own in market.bidders
    ]
    return Market(people, supply, market.budgets)
