"""Mechanisms from the literature, flawed by a natural slip or by use outside their model."""

from .pricing import capped, outcome, ranked, to_beat

SIZES, CAPACITY = [2, 3, 3, 4, 5, 6], 10


def greedy_with_clarke_payments(values, budgets):
    """Clarke payments on a greedy knapsack (Nisan and Ronen 2007), from memory.

    Flaw: greedy is not optimal, so the payments are not thresholds, and can pass the bid.
    """
    bids = capped(values, budgets)
    order = ranked([bid / size for bid, size in zip(bids, SIZES)], range(len(bids)))

    def pack(without):
        room, packed = CAPACITY, []
        for i in order:
            if i != without and SIZES[i] <= room:
                room -= SIZES[i]
                packed.append(i)
        return packed

    winners, prices = pack(None), {}
    for i in winners:
        harm = sum(bids[j] for j in pack(i)) - sum(bids[j] for j in winners if j != i)
        prices[i] = max(0.0, harm)
    return outcome(len(bids), prices)


def cavallo_rebates(values, budgets):
    """Bailey (1997) and Cavallo (2006), from memory: each gets 1/n of the others' second bid.

    Flaw: the budget caps the gross price, but the bill is net of the rebate. A bidder who can
    afford only the net price gains by overstating her budget.
    """
    bids = capped(values, budgets)
    size = len(bids)
    first, second, third, *_ = ranked(bids, range(size))
    served, payments = outcome(size, {first: to_beat(bids, first, second)})
    for i in range(size):
        payments[i] -= bids[third if i in (first, second) else second] / size
    return served, payments


def leave_one_out_price(values, budgets):
    """The deterministic optimal price (Goldberg et al. 2006; Segal 2003), from memory.

    Each bidder is offered the price that would earn most from the others, with three units to
    sell. Truthful. Flaw: more than three may accept.
    """
    bids = capped(values, budgets)
    order = ranked(bids, range(len(bids)))
    prices = {}
    for i, bid in enumerate(bids):
        top = [bids[j] for j in order[:4] if j != i][:3]
        _, price = max((count * offer, offer) for count, offer in enumerate(top, 1))
        price = max(price, 1.0)
        if bid >= price:
            prices[i] = price
    return outcome(len(bids), prices)


def local_spectrum_markets(values, budgets):
    """Local-maximum spectrum allocation (after Zhou et al. 2008), from memory, on a ring road.

    A station wins if it meets the reserve and the bids within two places, and pays the largest
    of those. Truthful. Flaw: neighbours with exactly equal bids both win.
    """
    bids = capped(values, budgets)
    size, prices = len(bids), {}
    for i, bid in enumerate(bids):
        price = max(1.0, bids[i - 2], bids[i - 1], bids[(i + 1) % size], bids[(i + 2) % size])
        if bid >= price:
            prices[i] = price
    return outcome(size, prices)


def three_round_cost_sharing(values, budgets):
    """Equal cost sharing (Moulin 1994), from memory, with three rounds in which to withdraw.

    Flaw: if somebody leaves in the last round, the rest split the cost without being asked again.
    """
    bids, cost = capped(values, budgets), 24.0
    members = list(range(len(bids)))
    for _ in range(3):
        members = [i for i in members if bids[i] >= cost / len(members)]
    return outcome(len(bids), {i: cost / len(members) for i in members})


def clock_with_tie_lottery(values, budgets, chance):
    """A Japanese clock with discrete steps (Rothkopf and Harstad 1994), from memory.

    The last bidder in pays the price at which her last rival left. If the last ones leave together
    they draw lots at the price before. Flaw: leaving a step early, for the lottery, can be better.
    """
    step, ceiling = 0.25, 1000.0
    last = [min(bid, ceiling) // step * step for bid in capped(values, budgets)]
    second, top = sorted(last)[-2:]
    leaders = [i for i, price in enumerate(last) if price == top]
    if len(leaders) == 1:
        return outcome(len(last), {leaders[0]: second + step})
    return outcome(len(last), {leaders[chance.pick(len(leaders))]: top})
