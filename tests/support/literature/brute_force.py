"""Verdicts by brute force, with no code from outbid.

Coins are enumerated exactly. A violation is therefore proved by an example, while a check that
passes has only passed on the grids of the case, and rests on the argument in the docstrings.
"""

import inspect
import itertools
import math
import random
from types import SimpleNamespace

HUGE = 1e4
TOLERANCE = 1e-9


class Coins:
    """Follows a path of branches, then takes first branches and notes the others."""

    def __init__(self, path, pending):
        self.path, self.pending, self.used, self.probability = path, pending, 0, 1.0

    def choose(self, weights):
        if self.used == len(self.path):
            first, *others = (k for k, weight in enumerate(weights) if weight > 0)
            self.pending.extend([*self.path, k] for k in others)
            self.path.append(first)
        branch = self.path[self.used]
        self.used += 1
        self.probability *= weights[branch] / sum(weights)
        return branch

    def flip(self, p):
        return self.choose((1 - p, p)) == 1

    def pick(self, count):
        return self.choose((1,) * count)


class Offers:
    """What `sell` gets. All choose as their reports would, but for one who follows a script."""

    def __init__(self, profile, coins, bidder, script):
        self.profile, self.chance, self.bidder, self.script = profile, coins, bidder, list(script)
        self.served, self.payments = [0] * len(profile), [0.0] * len(profile)

    def offer(self, bidder, menu):
        if bidder == self.bidder and self.script:
            choice = dict(enumerate(menu.options)).get(self.script.pop(0))
        else:
            choice = favourite(menu.options, *self.profile[bidder])
        won = choice is not None and self.chance.flip(choice.probability)
        if choice is not None:
            self.served[bidder] += won
            self.payments[bidder] += choice.fee + (choice.price if won else 0.0)
        return SimpleNamespace(won=won)


def favourite(options, value, budget):
    def merit(option):
        bill = option.probability * option.price + option.fee
        return option.probability * (value - option.price) - option.fee, bill, option.probability

    acceptable = [o for o in options if o.price + o.fee <= budget and merit(o)[0] >= 0]
    return max(acceptable, key=merit, default=None)


def runner(case):
    """The mechanism as a function of (profile, coins, bidder, script)."""
    if inspect.isclass(case.mechanism):
        seller = case.mechanism(case.market)

        def sell(*arguments):
            auction = Offers(*arguments)
            seller.sell(auction)
            return auction.served, auction.payments

        return sell
    tosses = len(inspect.signature(case.mechanism).parameters) == 3

    def call(profile, coins, *_):
        values, budgets = map(list, zip(*profile))
        return case.mechanism(values, budgets, coins) if tosses else case.mechanism(values, budgets)

    return call


def nudged(amount, steps):
    for _ in range(abs(steps)):
        amount = math.nextafter(amount, math.inf if steps > 0 else 0.0)
    return amount


def rival_profiles(case, rng):
    """Yields (bidder, everybody's reports): the chosen profiles, and then seeded draws.

    In a draw, a rival is absent, or bids a grid point, or bids within two floats of a tie with one
    amount that the bidder may truly bid.
    """
    size, private = case.market.size, case.market.private
    finite = [amount for amount in (*case.values, *case.budgets) if amount < math.inf]
    grid = [*finite, *case.points, HUGE]

    def report(bid):
        if not private:
            return bid, rng.choice(case.budgets)
        return rng.choice([(bid, math.inf), (bid, bid), (2 * bid + 1, bid)])

    for bidder, bids in case.profiles:
        yield bidder, [(bids.get(j, 0.0), max(case.budgets)) for j in range(size)]
    for draw in range(case.draws):
        bidder, anchor = draw % size, rng.choice(finite)
        present, tied = rng.choice([2 / size, 0.5, 1.0, 1.0]), rng.choice([0.0, 0.4, 0.9])
        profile = []
        for rival in range(size):
            if rng.random() >= present:
                bid = 0.0
            elif rng.random() < tied:
                steps = rng.choice([-2, -1, 0, 0, 0, 1, 2])
                bid = nudged(max(0.0, case.tie(bidder, rival, anchor)), steps)
            else:
                bid = rng.choice(grid)
            profile.append(report(bid))
        yield bidder, profile


def utility(lottery, value, limit):
    if any(paid > limit for _, paid, _ in lottery):
        return -math.inf
    return sum(p * (value * won - paid) for won, paid, p in lottery)


def faults(case, run, bidder, profile):
    """The checks that one bidder can break against one profile of rivals."""
    found, seen = set(), {}

    def play(report, script=()):
        if (report, script) not in seen:
            profile[bidder] = report
            ends, pending = {}, [[]]
            while pending:
                coins = Coins(pending.pop(), pending)
                served, payments = run(profile, coins, bidder, script)
                winners = [i for i, units in enumerate(served) if units]
                if max(served) > 1 or not case.fits(winners):
                    found.add("feasible")
                end = bool(served[bidder]), payments[bidder]
                ends[end] = ends.get(end, 0.0) + coins.probability
            seen[report, script] = tuple((*end, p) for end, p in ends.items())
        return seen[report, script]

    # Her lies: the grids, and the floats around each price that a high report is charged.
    amounts = {0.0, HUGE, *case.values, *case.budgets, *case.points} - {math.inf}
    for _, paid, _ in play((HUGE, math.inf if case.market.private else max(case.budgets))):
        if paid > 0:
            amounts.update(nudged(paid, steps) for steps in (-1, 0, 1))
    reports = set(itertools.product(amounts, case.budgets))
    if case.market.private:
        reports.update((amount, math.inf) for amount in amounts)
        reports.update((HUGE, amount) for amount in amounts)
    reachable = {}
    for report in reports:
        reachable.setdefault(report[1], set()).add(play(report))
    for budget, lotteries in reachable.items():
        lotteries.update(play((HUGE, budget), script) for script in case.scripts)

    for budget in case.budgets:
        lies = {"dsic-value": reachable[budget]}
        if case.market.private:
            lies["dsic-budget"] = set().union(*(v for b, v in reachable.items() if b != budget))
        for value in case.values:
            truth, slack = play((value, budget)), TOLERANCE * value
            if any(paid > value * won + slack for won, paid, _ in truth):
                found.add("epir")
            if any(paid > budget + TOLERANCE * min(value, budget) for _, paid, _ in truth):
                found.add("budget")
            honest = utility(truth, value, budget + slack)
            for check, lotteries in lies.items():
                if any(utility(lottery, value, budget) > honest + slack for lottery in lotteries):
                    found.add(check)
    return found


def violated(case, seed=0) -> set[str]:
    """Which of dsic-value, dsic-budget, epir, budget and feasible the case's grids break."""
    run, found = runner(case), set()
    for bidder, profile in rival_profiles(case, random.Random(seed)):
        found |= faults(case, run, bidder, profile)
    return found
