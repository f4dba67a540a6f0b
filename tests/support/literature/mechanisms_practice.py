"""Flawed mechanisms from ad markets and auction houses."""

import math

from .pricing import capped, outcome, ranked, smallest_bid, to_beat

QUALITY = [0.62, 0.9, 0.47, 0.75]


def ad_rank(values, budgets):
    """Quality-weighted pricing (Varian 2007), from memory, for two equal slots.

    A winner pays the first loser's ad rank over her own quality. Flaw: a bidder whose budget ties
    that rank, and who loses the tie, wins at an affordable price by overstating her budget.
    """
    bids, floor = capped(values, budgets), 0.25
    ranks = [bid * quality for bid, quality in zip(bids, QUALITY)]
    order = ranked(ranks, [i for i, bid in enumerate(bids) if bid >= floor])
    bar = ranks[order[2]] if len(order) > 2 else 0.0
    return outcome(len(bids), {i: min(bids[i], max(floor, bar / QUALITY[i])) for i in order[:2]})


RATES = [1.0, 1.08, 1.27]


def currency_conversion(values, budgets):
    """A multi-currency exchange, from memory: bids compete in dollars and are billed at home.

    The price steps up one float against a rival who wins ties. Flaw: dividing does not undo
    multiplying, so that price may still be a losing bid. A bidder with exactly that budget gains
    by overstating it.
    """
    bids = capped(values, budgets)
    dollars = [bid * rate for bid, rate in zip(bids, RATES)]
    first, second, *_ = ranked(dollars, range(len(bids)))
    price = dollars[second] / RATES[first]
    if second < first:
        price = math.nextafter(price, math.inf)
    return outcome(len(bids), {first: min(price, bids[first])})


RELEVANCE = [0.8 + 0.01 * (7 * i % 20) for i in range(20)]


def retrieve_then_rank(values, budgets):
    """Two-stage ad selection (Wang et al. 2022, on two-stage auctions), from memory.

    The six highest bids are retrieved, then ranked and priced by bid × relevance. Flaw: the price
    forgets the bid needed to be retrieved, so a relevant ad just outside gains by overbidding.
    """
    bids = capped(values, budgets)
    shortlist = sorted(ranked(bids, range(len(bids)))[:6])
    scores = [bid * relevance for bid, relevance in zip(bids, RELEVANCE)]
    first, second, *_ = ranked(scores, shortlist)
    return outcome(len(bids), {first: min(bids[first], scores[second] / RELEVANCE[first])})


NETWORKS = [range(start, start + 5) for start in range(0, 40, 5)]
BOOSTS = [0.07 * (11 * i % 13) for i in range(40)]


def boosted_networks(values, budgets):
    """Boosted auctions (Golrezaei et al. 2021; Deng et al. 2021) behind ad networks, from memory.

    Eight networks each forward their best boosted bid, and three win. The exchange's threshold is
    exact. Flaw: a network's own threshold just subtracts the boost, so a bidder who loses a tie
    inside her network at her budget gains by overstating it.
    """
    bids, floor = capped(values, budgets), 0.5
    scores = [bid + boost if bid >= floor else 0.0 for bid, boost in zip(bids, BOOSTS)]
    runner_up = dict(ranked(scores, members)[:2] for members in NETWORKS)
    order = ranked(scores, [i for i in runner_up if scores[i] > 0])
    prices = {}
    for i in order[:3]:
        boost = BOOSTS[i]
        target = to_beat(scores, i, order[3]) if len(order) > 3 else 0.0
        outside = smallest_bid(boost.__add__, target, floor, bids[i], target - boost)
        prices[i] = min(bids[i], max(outside, scores[runner_up[i]] - boost))
    return outcome(len(bids), prices)


INCREMENTS = [(1.0, 0.05), (5.0, 0.25), (25.0, 0.5), (100.0, 1.0), (250.0, 2.5)]


def proxy_bidding(values, budgets):
    """eBay's proxy bidding (Hickman 2010), from memory: the second bid plus an increment.

    Flaw: the price stops at the winner's own bid, so she saves by bidding inside the increment.
    """
    bids, opening = capped(values, budgets), 0.99
    order = ranked(bids, [i for i, bid in enumerate(bids) if bid >= opening])
    if len(order) < 2:
        return outcome(len(bids), dict.fromkeys(order, opening))
    second = bids[order[1]]
    increment = next((step for limit, step in INCREMENTS if second < limit), 5.0)
    return outcome(len(bids), {order[0]: min(bids[order[0]], second + increment)})


def billed_in_cents(values, budgets):
    """Vickrey's (1961) uniform price for three units, from memory, invoiced in whole cents.

    Flaw: rounding the price up can take it past the last winner's value or budget.
    """
    bids = capped(values, budgets)
    order = ranked(bids, range(len(bids)))
    price = bids[order[3]]
    if price < 1e13:
        price = math.ceil(price * 100) / 100
    return outcome(len(bids), dict.fromkeys(order[:3], price))


def budget_throttling(values, budgets, chance):
    """Probabilistic throttling (Karande, Mehta and Srikant 2013), from memory.

    A bidder enters with probability budget / forecast spend, and the winner pays her threshold.
    Flaw: she enters more often by overstating her budget, and stays safe by lowering her value.
    """
    bids, floor, forecast = capped(values, budgets), 1.0, 8.0
    entered = [budget >= forecast or chance.flip(budget / forecast) for budget in budgets]
    order = ranked(bids, [i for i, bid in enumerate(bids) if entered[i] and bid >= floor])
    if len(order) < 2:
        return outcome(len(bids), dict.fromkeys(order, floor))
    return outcome(len(bids), {order[0]: to_beat(bids, order[0], order[1])})


def buyers_premium(values, budgets):
    """An auction house's premium on the hammer price (Ashenfelter 1989), from memory; two lots.

    The proxy shades the value by the premium of 3%. Flaw: it does not shade the budget, so the
    invoice can pass it.
    """
    markup, reserve = 1.03, 10.0
    bids = [min(value / markup, budget) for value, budget in zip(values, budgets)]
    order = ranked(bids, [i for i, bid in enumerate(bids) if bid >= reserve])
    hammer = {i: to_beat(bids, i, order[2]) if len(order) > 2 else reserve for i in order[:2]}
    return outcome(len(bids), {i: price * markup for i, price in hammer.items()})
