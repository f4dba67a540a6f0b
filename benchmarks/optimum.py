"""The optimum's shortcuts, against the LP that keeps every profile."""

import random
from collections.abc import Iterator
from functools import partial

from benchmarks.timing import Row, compare, duration, race
from outbid.market import Bidder, Market, Uniform, Units
from outbid.mechanisms import optimum
from outbid.mechanisms.optimal import profiles
from outbid.mechanisms.optimal.incentives import Goal


def _against_every_profile(work: str, market: Market, ic: str, target: float) -> Row:
    """The plain LP takes about a minute, so it has one turn."""
    ((ours, best),) = race(partial(optimum, market, ic=ic))
    plain = partial(profiles.solve, market, Goal(ic=ic), [], symmetric=False)
    ((theirs, found),) = race(plain, rounds=1)
    same = best.exact and abs(best.value / found.value - 1) < 1e-6
    return compare(work, "every profile", ours, theirs, target, True, same)


def _hundred_unlike() -> Row:
    """No other method reaches this far, so its answer counts as right if it is shown feasible."""
    rng = random.Random(0)
    people = [Bidder(rng.sample(range(5, 100), 5), rng.sample(range(5, 80), 3)) for _ in range(100)]
    ((seconds, best),) = race(partial(optimum, Market(people, Units(10))), rounds=2)
    work = "Bayesian optimum, 100 unlike bidders, 15 types"
    return Row(work, "", seconds, 15, False, best.exact, duration(seconds), " s")


def shortcuts() -> Iterator[Row]:
    three = [Bidder(Uniform(k, 10 + 3 * k).coarsened(13), [2, 4 + k, 9, 12]) for k in range(3)]
    work = "Bayesian optimum, 3 unlike bidders, 52 types"
    yield _against_every_profile(work, Market(three), "bayesian", 20)
    yield _hundred_unlike()
    alike = Market([Bidder([20, 40, 60, 80, 100], [5, 15, 25, 35])] * 3)
    yield _against_every_profile("dominant optimum, 3 alike, 20 types", alike, "dominant", 10)
