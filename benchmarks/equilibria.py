"""How long an equilibrium takes, by itself and beside OpenSpiel's CFR+."""

import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.timing import Row, compare, race
from outbid.engine import equilibrium
from outbid.market import Bidder, Market, Slots, Uniform, Units
from outbid.mechanisms import mechanism

NASH_CONV = 0.001
U = Uniform(0, 1)
FIRST, ALL_PAY = (mechanism(name, ties="random") for name in ("first-price", "all-pay"))
_public = partial(Market, budgets="public")


def pay_your_bid(values: list[float], budgets: list[float]) -> tuple[list[bool], list[float]]:
    bids = list(map(min, values, budgets))
    served = [i == bids.index(max(bids)) for i in range(len(bids))]
    return served, [bid * wins for bid, wins in zip(bids, served)]


def _timed(market: Market, seller: Any, revenue: float) -> tuple[float, bool]:
    ((seconds, found),) = race(partial(equilibrium, market, seller), rounds=2)
    return seconds, found.converged and math.isclose(found.revenue.mean, revenue, rel_tol=0.005)


def known_markets() -> Iterator[Row]:
    plain, by_seat = Bidder(U), mechanism("first-price")
    cases = [
        (_public([plain] * 2), by_seat, 1 / 3),
        (_public([plain] * 10), mechanism("all-pay"), 9 / 11),
        (_public([Bidder(U, 0.25)] * 2), FIRST, 19 / 81),
        (_public([Bidder(U, 0.25)] * 2), ALL_PAY, 7 / 24),
        (Market([Bidder(U, U)] * 2), FIRST, 0.26188),
        (Market([Bidder(1, U)] * 2), FIRST, 7 / 12),
        (_public([plain, Bidder(Uniform(0, 2))]), by_seat, 0.459005),
        (_public([Bidder(stats.beta(2, 1)), *[plain] * 3]), by_seat, 0.650937),
        (_public([plain] * 4, Units(2)), by_seat, 0.8),
        (Market([Bidder(U, U)] * 2), mechanism("capped-vcg"), 0.2),
        (_public([plain] * 3, Slots([1, 0.5])), mechanism("gsp"), 0.5),
    ]
    seconds, right = zip(*(_timed(*case) for case in cases))
    work = f"equilibrium, slowest of {len(cases)} markets"
    yield Row(work, "", max(seconds), 3, False, all(right), "", " s")
    seconds, right = _timed(_public([plain] * 3), pay_your_bid, 0.5)
    yield Row("equilibrium, a plain function", "", seconds, 20, False, right, "", " s")


def against_cfr() -> Iterator[Row]:
    """Both are judged by OpenSpiel's NashConv, and neither is charged for that."""
    import pyspiel

    game = pyspiel.load_game("first_sealed_auction", {"players": 2, "max_value": 10})
    solver, theirs, rounds = pyspiel.CFRPlusSolver(game), 0.0, 0
    while not rounds or pyspiel.nash_conv(game, solver.average_policy()) > NASH_CONV:
        batch, start = 1 + rounds // 50, time.perf_counter()
        for _ in range(batch):
            solver.evaluate_and_update_policy()
        theirs, rounds = theirs + time.perf_counter() - start, rounds + batch

    market = _public([Bidder(range(1, 11))] * 2)
    ((ours, found),) = race(partial(equilibrium, market, FIRST, bids=range(10)), rounds=5)
    types = np.column_stack([np.arange(1.0, 11), np.full(10, math.inf)])
    policy = {}
    for value, chances in enumerate(found.strategies[0].strategy.chances(types), 1):
        legal = chances[:value] / chances[:value].sum()  # There, a bid is under the value.
        policy |= {f"p{seat} val {value}": list(enumerate(legal.tolist())) for seat in (0, 1)}
    same = pyspiel.nash_conv(game, pyspiel.TabularPolicy(policy)) <= NASH_CONV
    yield compare("equilibrium, ten values", "OpenSpiel's CFR+", ours, theirs, 10, True, same)
