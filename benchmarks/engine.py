"""The engine against NumPy, bare Mesa and itself."""

import random
import statistics
from collections.abc import Iterator
from functools import partial

import mesa
import numpy as np

from benchmarks.timing import Row, agree, compare, race
from outbid.engine import AuctionModel, Estimate, evaluate
from outbid.market import Bidder, Forest, Items, Market, Matching, Uniform, Units
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism

BIDDER = Bidder(Uniform(0, 1), Uniform(0, 1))
THREE = ("lottery-menu", "truncated-myerson", "pooled-vcg")


def against_numpy() -> Iterator[Row]:
    market, auctions = Market([BIDDER] * 10, Units(3)), 2048 * 2000

    def draw() -> None:
        """NumPy at its best: twenty numbers an auction, into one buffer that stays in cache."""
        generator, buffer = np.random.default_rng(0), np.empty((20, 2048))
        for _ in range(auctions // 2048):
            generator.random(out=buffer)

    for name in THREE:
        run = partial(evaluate, market, mechanism(name))
        (ours, found), (theirs, _) = race(partial(run, auctions=auctions), draw, rounds=5)
        same = agree(found.revenue, run(auctions=10_000, engine="mesa", seed=1).revenue)
        yield compare(
            f"{name}, 10 bidders",
            "NumPy's draws",
            ours / auctions,
            theirs / auctions,
            2,
            False,
            same,
        )


def against_mesa_path() -> Iterator[Row]:
    rng = random.Random(0)
    supplies = {
        "50-edge forest": Forest([rng.sample(range(20), 2) for _ in range(50)]),
        "50-bidder matching": Matching([rng.sample(range(20), 3) for _ in range(50)]),
    }
    cases = [
        (name, label, Market([BIDDER] * 50, s)) for label, s in supplies.items() for name in THREE
    ]
    shopper = Bidder(values=[Uniform(0, 1)] * 5, budget=0.8)
    cases.append(
        ("posted-prices", "10 bidders, 5 items", Market([shopper] * 10, Items([1] * 5), "public"))
    )
    for name, label, market in cases:
        run = partial(evaluate, market, Game(market, mechanism(name)))
        many, few = 204_800, 2_048
        (ours, fast), (theirs, slow) = race(
            partial(run, auctions=many), partial(run, auctions=few, engine="mesa")
        )
        same = agree(fast.revenue, slow.revenue) and agree(fast.welfare, slow.welfare)
        yield compare(
            f"{name}, {label}", "our Mesa path", ours / many, theirs / few, 50, True, same
        )


class _BareBidder(mesa.Agent):
    def step(self) -> None:
        self.bid = min(self.random.random(), self.random.random())


class _BareAuction(mesa.Model):
    def __init__(self) -> None:
        super().__init__(rng=0)
        _BareBidder.create_agents(self, 10)

    def step(self) -> None:
        self.agents.do("step")
        self.revenue = sorted(agent.bid for agent in self.agents)[-2]


def against_bare_mesa() -> Iterator[Row]:
    steps = 20_000

    def run(model: mesa.Model) -> list[float]:
        return [model.step() or model.revenue for _ in range(steps)]

    def estimate(revenues: list[float]) -> Estimate:
        return Estimate(statistics.fmean(revenues), statistics.stdev(revenues) / steps**0.5)

    models = AuctionModel(Market([BIDDER] * 10), mechanism("capped-vcg")), _BareAuction()
    (ours, mine), (theirs, bare) = race(*(partial(run, model) for model in models), rounds=5)
    same = agree(estimate(mine), estimate(bare))
    yield compare(
        "Mesa path, capped-vcg", "bare Mesa", ours / steps, theirs / steps, 2.5, False, same
    )


def growth() -> Iterator[Row]:
    auctions = 2_000
    for label, units in (("3 units", lambda n: 3), ("n/10 units", lambda n: n // 10)):
        markets = [Market([BIDDER] * n, Units(units(n))) for n in (10_000, 1_000)]
        runs = [partial(evaluate, m, mechanism("lottery-menu"), auctions=auctions) for m in markets]
        (large, found), (small, _) = race(*runs)
        same = agree(found.revenue, runs[0](auctions=30, engine="mesa", seed=1).revenue)
        yield compare(
            f"10,000 bidders, {label}",
            "1,000 bidders",
            large / auctions,
            small / auctions,
            15,
            False,
            same,
        )
