"""The Bayesian optimum for identical bidders and k units, without profiles.

It depends only on the interim rules. By Border's theorem, chances x(t) can be met if and only if,
for every set S of types, n · Σ f(t) x(t) ≤ E[min(k, number of bidders with a type in S)]. The most
violated S is always a top segment by x, so the constraints are added by sorting and cutting.
"""

import numpy as np

from outbid.market.setting import Market
from outbid.market.supply import Units
from outbid.mechanisms.lp.incentives import Goal, Types, lie_count
from outbid.mechanisms.lp.program import Program
from outbid.mechanisms.lp.rules import InterimRule


def applies(market: Market, goal: Goal) -> bool:
    alike = len({(bidder.priors, bidder.types) for bidder in market.bidders}) == 1
    return (
        goal.ic == "bayesian"
        and isinstance(market.supply, Units)
        and not market.stock
        and market.size > 1
        and alike
    )


def size(market: Market) -> float:
    """On the scale of `profiles.size`. Cuts are dense, and more budgets take more rounds."""
    bidder = market.bidders[0]
    density = 1 if len(bidder.budget.atoms) > 1 else 0.05
    return lie_count(market, 0) + density * float(bidder.type_count) ** 2


def solve(market: Market, goal: Goal) -> tuple[float, InterimRule]:
    from scipy.special import bdtr, bdtrc

    assert isinstance(market.supply, Units)
    n, k, own = market.size, min(market.supply.count, market.size), Types(market, 0, goal)
    everyone, nothing = list(range(n)), np.zeros(len(own.odds))
    if k == 0:
        return 0.0, own.rule(everyone, nothing[:, None], nothing)
    count, program = len(own.odds), Program()
    boost = count * n / k
    gain = boost * own.odds * own.values[:, 0] * (goal.objective == "welfare")
    win = program.variables(count, upper=1.0, gain=gain)
    pay = own.constrain(program, win.reshape(1, -1, 1), np.ones(1), boost * own.odds[None])
    chances, seen = own.caps[:, 0] + 1e-9 * own.values[:, 0], set()  # A first guess at the order.
    value, paid = None, nothing
    while True:
        order = np.argsort(-chances, kind="stable")
        mass = np.minimum(np.cumsum(own.odds[order]), 1.0)
        room = mass * bdtr(k - 1, n - 1, mass) + k / n * bdtrc(k, n, mass)
        excess = np.cumsum((own.odds * chances)[order]) / room - 1
        added = 0
        for end in range(count) if value is None else _peaks(excess):
            members = order[: end + 1]
            if (key := np.sort(members).tobytes()) not in seen:
                seen.add(key)
                program.add(program.rows(1, upper=1.0), win[members], own.odds[members] / room[end])
                added += 1
        if value is not None and not added:
            return value / boost * n * market.scale, own.rule(everyone, chances[:, None], paid)
        value, solution = program.maximise()
        chances, paid = solution[win], solution[pay[0]]


def _peaks(excess: np.ndarray) -> list[int]:
    """The violated segments that are more so than their neighbours."""
    padded = np.concatenate([[-np.inf], excess, [-np.inf]])
    return np.flatnonzero(
        (excess > 1e-9) & (excess >= padded[:-2]) & (excess >= padded[2:])
    ).tolist()
