"""Random markets for designs, and a brute-force check of soundness off the priors."""

import math
import random

import numpy as np

from outbid.engine import evaluate
from outbid.market import (
    Bidder,
    Finite,
    Market,
    Type,
    Units,
)
from outbid.market.coins import Enumerated
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.ladders import fit_threshold_menus
from tests.support.markets import random_market, with_joint_types
from tests.support.marks import case

OBJECTIVES = ("revenue", "welfare")
TIGHT = """budgets = "private"
supply = { kind = "units", count = 1 }
bidders = [{ count = 2, value = { support = [10, 40] }, budget = { support = [5, 15, "inf"] } }]
"""


def seeds(quick, count):
    return [case(seed, slow=seed >= quick) for seed in range(count)]


def small_market(seed):
    """Half are full of ties and zeros. In the rest, budgets bind and fall between the values."""
    rng = random.Random(seed)
    if seed % 2 == 0:
        market = random_market(rng)
        return with_joint_types(rng, market) if seed % 6 == 0 else market

    def bidder():
        return Bidder(Finite(rng.sample(range(5, 90), 3)), Finite(rng.sample(range(1, 45), 2)))

    people = [bidder()] * 3 if seed % 4 == 1 else [bidder(), bidder()]
    return Market(people, Units(rng.randint(1, 2)), rng.choice(["private", "private", "public"]))


def figure(market, played, objective, **options):
    return getattr(evaluate(market, played, **options), objective).mean


def threshold_menus(market, objective="revenue"):
    return Designed.of(fit_threshold_menus(market, objective), market, objective)


def check_any_types(market, played, rng, truthful=True, also=()):
    """Against rivals from anywhere, every type of a wide grid is held to every report on it.

    The grid `also` has these amounts.
    """
    game = Game(market, played)
    known = {x for b in market.bidders for p in b.priors for x in p.quantile([0, 0.4, 0.7, 0.999])}
    known = sorted(float(x) for x in known - {math.inf})
    near = [y for x in known for y in (x, math.nextafter(x, 0), x * 1.001, x * 0.8)]
    pool = [0.0, 3 * known[-1] + 1, *near, *(rng.uniform(0, known[-1]) for _ in range(8))]
    for _ in range(6):
        amounts, i = [*rng.sample(pool, 8 - len(also)), *also], rng.randrange(market.size)
        budgets = [*amounts, math.inf] if market.private else [rng.choice([*amounts, math.inf])]
        own = [Type((v,), b) for v in amounts for b in budgets]
        rivals = [
            Type((float(b.value.quantile(rng.random())),), float(b.budget.quantile(rng.random())))
            if rng.random() < 0.6
            else Type((rng.choice(pool),), rng.choice([*pool, math.inf]))
            for b in market.bidders
        ]
        profiles = Profiles.of(*([*rivals[:i], said, *rivals[i + 1 :]] for said in own))
        table = game.play(profiles, Enumerated(1000), judge_supply=True)
        assert not table.oversold.any()
        assert (table.most <= profiles.budgets).all() and (
            table.payments - table.worth(profiles) <= 0
        ).all()
        win, pay = game.kernel(*profiles.block())
        assert np.allclose(win.T, table.win[..., 0]) and np.allclose(pay.T, table.pay)
        value, budget = profiles.amounts[:, i].T[:, :, None]
        utility = value * table.win[:, i, 0] - table.pay[:, i]
        gain = np.where(table.most[:, i] <= budget, utility, -np.inf) - utility.diagonal()[:, None]
        assert not truthful or (gain <= 1e-9 * value + 1e-300).all()


def check_nobody_is_overcharged(market, played, rng):
    """On reports from anywhere, no bill is past the reported value or budget."""

    def report():
        *values, budget = (rng.choice([0.0, *range(10), rng.uniform(0, 12)]) for _ in amounts)
        return Type(tuple(map(float, values)), float(budget))

    amounts = range(market.items + 1)
    profiles = Profiles.of(*([report() for _ in market.bidders] for _ in range(150)))
    table = Game(market, played).play(profiles, Enumerated(1000), judge_supply=True)
    assert not table.oversold.any()
    assert (table.most <= profiles.budgets).all() and (
        table.payments - table.worth(profiles) <= 1e-12
    ).all()
