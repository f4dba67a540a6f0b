"""Seeded random markets for property tests, full of ties, zeros and infinities."""

import itertools
import math

from scipy import stats

from outbid.market import (
    Bidder,
    Conflicts,
    Divisible,
    Exponential,
    Finite,
    Forest,
    Groups,
    Items,
    Knapsack,
    Market,
    Matching,
    Mixture,
    Pairs,
    Sets,
    Slots,
    Uniform,
    Units,
)
from outbid.market.profiles import Profiles

MATROID_KINDS = ["units", "nested", "forest", "matching"]
SUPPLY_KINDS = [*MATROID_KINDS, "groups", "conflicts", "knapsack", "sets"]
CONTINUOUS = [
    Uniform(0, 10),
    Uniform(4, 6),
    Exponential(3),
    stats.lognorm(0.8, scale=3),
    Mixture([Uniform(0, 2), Uniform(6, 9), 4], [6, 1, 1]),
]


def some(rng, n):
    return rng.sample(range(n), rng.randint(0, n))


def random_supply(rng, kind, n):
    match kind:
        case "units":
            return Units(rng.randint(0 if rng.random() < 0.1 else 1, n))
        case "nested":
            order, cut = rng.sample(range(n), n), rng.randint(0, n)
            groups = [order[: cut // 2], order[:cut], order[cut:-1]]
            return Groups(groups, [rng.randint(0, 2), rng.randint(1, 3), 1])
        case "groups":
            return Groups([some(rng, n) for _ in range(3)], [rng.randint(1, 2) for _ in range(3)])
        case "forest":
            return Forest([rng.choices(range(2 + n // 2), k=2) for _ in range(n)])
        case "matching":
            slots = range(2 + n // 2)
            return Matching([rng.sample(slots, rng.choice([0, 1, 1, 2, 2])) for _ in range(n)])
        case "conflicts":
            return Conflicts([(i, j) for i in range(n) for j in range(i) if rng.random() < 0.5])
        case "knapsack":
            return Knapsack([rng.choice([0, 0.1, 0.2, 0.3, 0.5]) for _ in range(n)], 0.5)
        case "sets":
            return Sets([some(rng, n) for _ in range(3)])


def random_finite(rng, pool, most):
    support = rng.sample(pool, rng.randint(1, most))
    return Finite(support, [rng.choice([1, 1, 2, 9]) for _ in support])


def random_types(rng, items=1, most=5):
    """(values, budget, weight) triples, in which values and budgets often repeat."""
    values = rng.sample([0, 1, 2, 3, 4, 8, 12, 30], 4)
    budgets = rng.sample([0, 1, 2, 2.5, 4, 8, 20, math.inf], 3)
    return [
        (rng.choices(values, k=items), rng.choice(budgets), rng.choice([1, 1, 2, 9]))
        for _ in range(rng.randint(2, most))
    ]


def with_joint_types(rng, market):
    """The same supply and kind of budgets, with new bidders of whom most have joint types."""
    people = [
        own if i and rng.random() < 0.2 else Bidder(types=random_types(rng, market.items))
        for i, own in enumerate(market.bidders)
    ]
    alike = rng.random() < 0.3
    return Market(people[:1] * market.size if alike else people, market.supply, market.budgets)


def odds_of_types(bidder):
    """The probability of each (*values, budget)."""
    if bidder.types:
        return dict(zip(map(tuple, bidder.types.rows.tolist()), bidder.types.probabilities))
    points = [list(zip(p.support, p.probabilities)) for p in bidder.priors]
    return {tuple(x for x, _ in t): math.prod(w for _, w in t) for t in itertools.product(*points)}


def spelled_jointly(market):
    """The same market, with each bidder's independent priors multiplied out."""
    people = [
        Bidder(
            types=[(own[:-1], own[-1], odds) for own, odds in odds_of_types(bidder).items()],
            demand=bidder.demand,
        )
        for bidder in market.bidders
    ]
    return Market(people, market.supply, market.budgets)


def random_market(rng, *, bidders=None, kinds=SUPPLY_KINDS, items=0, budgets=None, finite=True):
    n = bidders or rng.randint(1, 2 if items > 1 else 3)
    budgets = budgets or rng.choice(["public", "private"])

    def prior(pool, most):
        smooth = not finite and rng.random() < 0.6
        return rng.choice(CONTINUOUS) if smooth else random_finite(rng, pool, most)

    def bidder():
        values = [prior([0, 1, 2, 3, 4, 8, 12, 30], 2 if items else 3) for _ in range(items or 1)]
        most = 2 if budgets == "private" or rng.random() < 0.2 else 1
        return Bidder(values=values, budget=prior([0, 1, 2, 2.5, 4, 8, 20, math.inf], most))

    people = [bidder()] * n if rng.random() < 0.3 else [bidder() for _ in range(n)]
    if not items:
        return Market(people, random_supply(rng, rng.choice(kinds), n), budgets)
    if rng.random() < 0.6:
        return Market(people, Items([rng.choice([0, 1, 1, 1, 2]) for _ in range(items)]), budgets)
    matroid = random_supply(rng, rng.choice(MATROID_KINDS), n * items)
    return Market(people, Pairs(items, matroid), budgets)


def random_quantity_market(rng, kinds=("units", "divisible", "slots"), finite=True, joint=False):
    """Up to three bidders who get quantities."""
    kind, base = rng.choice(kinds), random_market(rng, kinds=["units"], finite=finite)
    base = with_joint_types(rng, base) if joint else base
    supply, demands = {
        "units": (Units(rng.randint(2, 5)), [2, 3, math.inf]),
        "divisible": (Divisible(rng.choice([0.5, 1, 3])), rng.choice([[None], [None, 0.25, 0.7]])),
        "slots": (Slots(rng.sample([2, 1, 0.5, 0.5, 0.2], rng.randint(1, 3))), [None]),
    }[kind]
    people = [
        Bidder(types=own.types, demand=rng.choice(demands))
        if own.types
        else Bidder(own.value, own.budget, demand=rng.choice(demands))
        for own in base.bidders
    ]
    return Market(people, supply, base.budgets)


def by_definition(game, values, budgets, coins):
    """What the game's kernel should return for this block."""
    outcomes = game.play(Profiles.from_block(values, budgets), coins)
    return outcomes.win.reshape(budgets.shape[1], -1).T, outcomes.pay.T
