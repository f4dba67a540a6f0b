"""Sound mechanisms.

In each, on every fall of the coins, a bidder faces a price that her report cannot move, and wins
exactly when min(value, budget) reaches it. That proves all the checks but `feasible`.
"""

import math
from bisect import bisect_right

from .pricing import capped, outcome, ranked, smallest_bid, to_beat

SQUASHED = [rate**0.5 for rate in (0.02, 0.09, 0.05, 0.11, 0.07)]


def squashed_ranking(values, budgets):
    """Lahaie and Pennock (2007), from memory: two slots, ranked by bid × click rate ** 0.5.

    Sound: the price is the smallest float that keeps the slot.
    """
    bids, floor = capped(values, budgets), 0.5
    scores = [bid * weight for bid, weight in zip(bids, SQUASHED)]
    order = ranked(scores, [i for i, bid in enumerate(bids) if bid >= floor])
    prices = {}
    for i in order[:2]:
        weight = SQUASHED[i]
        target = to_beat(scores, i, order[2]) if len(order) > 2 else 0.0
        prices[i] = smallest_bid(weight.__mul__, target, floor, bids[i], target / weight)
    return outcome(len(bids), prices)


# Virtual values are slope × bid - shift, for U(0, 10), Exp(mean 4) and U(1, 15).
VIRTUAL = [(2.0, 10.0), (1.0, 4.0), (2.0, 15.0)]


def asymmetric_myerson(values, budgets):
    """Myerson (1981), from memory, for unlike bidders, with bids capped at public budgets.

    Sound. The price ignores who wins a tie, which is harmless because no bid can pass the budget.
    """
    bids = capped(values, budgets)
    scores = [slope * bid - shift for bid, (slope, shift) in zip(bids, VIRTUAL)]
    first, second, _ = ranked(scores, range(3))
    if scores[first] < 0:
        return outcome(3, {})
    slope, shift = VIRTUAL[first]
    return outcome(3, {first: min(bids[first], (max(scores[second], 0.0) + shift) / slope)})


def random_sampling_price(values, budgets, chance):
    """RSOP of Goldberg, Hartline and Wright (2001), from memory, for a digital good.

    Each random half is offered the other half's best price. Sound.
    """
    bids = capped(values, budgets)
    sides = [chance.flip(0.5) for _ in bids]
    offers = {}
    for side in (False, True):
        sample = sorted((bid for bid, s in zip(bids, sides) if s != side), reverse=True)
        _, best = max(((k * bid, bid) for k, bid in enumerate(sample, 1)), default=(0.0, 0.0))
        offers[side] = max(best, 1.0)
    prices = {i: offers[side] for i, side in enumerate(sides) if bids[i] >= offers[side]}
    return outcome(len(bids), prices)


RUNWAYS = [4.0, 4.0, 7.0, 10.0, 10.0, 19.0]


def airport_cost_sharing(values, budgets):
    """Moulin and Shenker (2001) on Littlechild and Owen's airport game, from memory.

    Those who cannot meet their Shapley share leave, until all can. Sound: shares only rise.
    """
    bids = capped(values, budgets)
    users = list(range(len(bids)))
    while True:
        shares, share, built = {}, 0.0, 0.0
        for place, i in enumerate(users):
            share += (RUNWAYS[i] - built) / (len(users) - place)
            shares[i], built = share, RUNWAYS[i]
        # Whole cents, with a guard against noise, so that equal shares are equal floats.
        shares = {i: math.ceil(share * 100 - 1e-6) / 100 for i, share in shares.items()}
        staying = [i for i in users if bids[i] >= shares[i]]
        if staying == users:
            return outcome(len(bids), shares)
        users = staying


CLOCK_SIZES, CLOCK_CAPACITY = [1, 2, 2, 3, 4], 6
CLOCK_RATES = [0.5 * 1.3**step for step in range(14)]


def deferred_acceptance_clock(values, budgets):
    """Milgrom and Segal (2020), from memory: personal clocks rise in turn until the rest fit.

    Sound: a winner pays the last price that she accepted. If the clock runs out, nobody wins.
    """
    bids = capped(values, budgets)
    prices = dict.fromkeys(range(len(bids)), 0.0)
    load = sum(CLOCK_SIZES)
    for rate in CLOCK_RATES:
        for i in list(prices):
            prices[i] = rate * CLOCK_SIZES[i]
            if bids[i] < prices[i]:
                del prices[i]
                load -= CLOCK_SIZES[i]
                if load <= CLOCK_CAPACITY:
                    return outcome(len(bids), prices)
    return outcome(len(bids), {})


# Twelve stations on a map of three rows and four columns.
INTERFERING = [(i, i + 1) for i in range(12) if i % 4 < 3] + [(i, i + 4) for i in range(8)]
NEIGHBOURS = [{a + b - i for a, b in INTERFERING if i in (a, b)} for i in range(12)]
GREEDY_WEIGHTS = [len(near) ** -0.5 for near in NEIGHBOURS]


def greedy_critical_prices(values, budgets):
    """Lehmann, O'Callaghan and Shoham (2002), from memory: greedy by bid / sqrt(conflicts).

    Sound: a winner pays what it takes to pass the first neighbour who would win without her.
    """
    bids, floor = capped(values, budgets), 1.0
    scores = [bid * weight for bid, weight in zip(bids, GREEDY_WEIGHTS)]
    order = ranked(scores, [i for i, bid in enumerate(bids) if bid >= floor])

    def greedy(without):
        blocked = {without}
        for i in order:
            if i not in blocked:
                blocked |= NEIGHBOURS[i]
                yield i

    prices = {}
    for i in greedy(None):
        rival = next((j for j in greedy(i) if j in NEIGHBOURS[i]), None)
        target = 0.0 if rival is None else to_beat(scores, i, rival)
        weight = GREEDY_WEIGHTS[i]
        prices[i] = smallest_bid(weight.__mul__, target, floor, bids[i], target / weight)
    return outcome(len(bids), prices)


LINKS = [("a", "b"), ("b", "c"), ("a", "c"), ("c", "d"), ("b", "d"), ("a", "b"), ("a", "d")]


def spanning_tree_vickrey(values, budgets):
    """Bikhchandani, de Vries, Schummer and Vohra (2011), from memory, in sealed-bid form.

    Kruskal's rule with a reserve. Sound: each link pays enough to beat its best replacement.
    """
    bids, reserve = capped(values, budgets), 1.0
    prices, paths = {}, {node: {node: frozenset()} for node in "abcd"}
    for i in ranked(bids, [i for i, bid in enumerate(bids) if bid >= reserve]):
        start, end = LINKS[i]
        if end in paths[start]:
            for link in paths[start][end]:
                prices[link] = max(prices[link], to_beat(bids, link, i))
            continue
        prices[i] = reserve
        left, right = list(paths[start].items()), list(paths[end].items())
        for a, there in left:
            for b, onward in right:
                paths[a][b] = paths[b][a] = there | onward | {i}
    return outcome(len(bids), prices)


EXCHANGES = [range(start, start + 6) for start in range(0, 36, 6)]
EXCHANGE_FLOORS = [0.5, 1.0, 0.75, 2.0, 0.5, 1.25]
EXCHANGE_FEES = [0.2, 0.1, 0.15, 0.2, 0.12, 0.05]


def header_bidding(values, budgets):
    """Early header bidding (Despotakis, Ravi and Sayedi 2021), from memory.

    Six exchanges each forward their clearing price, less a fee, and the best takes the impression.
    The highest bidder often loses, but it is sound: she cannot move what her exchange forwards.
    """
    bids = capped(values, budgets)
    best, prices = 0.0, {}
    for members, floor, fee in zip(EXCHANGES, EXCHANGE_FLOORS, EXCHANGE_FEES):
        first, second, *_ = ranked(bids, members)
        price = max(floor, to_beat(bids, first, second))
        if bids[first] >= floor and price * (1 - fee) > best:
            best, prices = price * (1 - fee), {first: price}
    return outcome(len(bids), prices)


CATEGORIES = [[0, 5, 9, 14], [1, 2, 11], [3, 7, 8, 12, 15], [4, 13], [6, 10]]
LADDER = [cents / 100 for cents in range(100, 2001, 5)]


def ad_pod_in_ticks(values, budgets):
    """Video ad pods with competitive separation, from memory: three spots, one per category.

    Bids round down to a ladder of five-cent ticks. Sound: the price is the lowest rung that wins.
    """
    rungs = [bisect_right(LADDER, bid) - 1 for bid in capped(values, budgets)]
    runner_up = dict(ranked(rungs, members)[:2] for members in CATEGORIES)
    order = ranked(rungs, sorted(i for i in runner_up if rungs[i] >= 0))
    prices = {}
    for i in order[:3]:
        needed = max(rungs[j] + (j < i) for j in [runner_up[i], *order[3:4]])
        prices[i] = LADDER[max(needed, 0)]
    return outcome(len(rungs), prices)
