"""Keeping one profile of each permutation, against keeping them all; and reading the mechanism."""

import itertools
import json
import math
import random

import numpy as np
import pytest

from outbid.engine import evaluate
from outbid.market import Bidder, Groups, Items, Market, OutbidError, Type, Units
from outbid.mechanisms import mechanism, optimum
from outbid.mechanisms.optimal import profiles
from outbid.mechanisms.optimal.incentives import Goal
from tests.mechanisms.optimal.test_optimum import GOALS
from tests.support.markets import odds_of_types, random_finite


def with_twins(rng):
    """Four bidders of two kinds, in any order, whose places in the supply may differ."""
    supply = rng.choice([Units(1), Units(2), Groups([[0, 1, 2], [0, 2]], [2, 1]), Items([1, 2])])
    items, pool = getattr(supply, "items", 1), [1, 2, 3, 5, 8]
    kinds = [
        Bidder(
            values=[random_finite(rng, pool, 2)] + [rng.choice(pool)] * (items - 1),
            budget=random_finite(rng, pool, 2),
        )
        for _ in "ab"
    ]
    return Market(rng.choices(kinds, k=4), supply, rng.choice(["public", "private"]))


@pytest.mark.parametrize("goal", GOALS)
def test_the_value_is_that_of_the_lp_with_every_profile(goal):
    rng = random.Random(str(goal))
    for market in (with_twins(rng) for _ in range(6)):
        short, full = (profiles.solve(market, Goal(*goal), [], symmetric=s) for s in (True, False))
        assert short.value == pytest.approx(full.value, abs=1e-7), market


def test_three_bidders_with_twenty_types_have_1540_profiles():
    market = Market([Bidder(range(1, 21))] * 3)
    assert profiles.solve(market, Goal(), []).kept.count == math.comb(22, 3)


@pytest.mark.parametrize("seed", range(4))
def test_the_outcomes_are_truthful_and_average_to_the_allocation_payments_and_value(seed):
    market = with_twins(random.Random(seed))
    best = optimum(market, ic="dominant")
    odds = [
        {Type(own[:-1], own[-1]): p for own, p in odds_of_types(bidder).items()}
        for bidder in market.bidders
    ]
    outcomes = {profile: best.outcome(profile) for profile in itertools.product(*odds)}
    for i, own in ((j, own) for j in range(market.size) for own in odds[j]):
        win = pay = 0.0
        for profile in (profile for profile in outcomes if profile[i] == own):
            weight = math.prod(odds[j][t] for j, t in enumerate(profile) if j != i)
            gets, pays = (part[i] for part in outcomes[profile])
            win, pay = win + weight * np.array(gets), pay + weight * pays
            for lie in (lie for lie in odds[i] if lie.budget == own.budget):
                other = [part[i] for part in outcomes[*profile[:i], lie, *profile[i + 1 :]]]
                gain = np.sum(np.subtract(other[0], gets) * np.array(own.values)) - (
                    other[1] - pays
                )
                assert gain <= 1e-8
        assert best.allocation[i][own] == pytest.approx(win, abs=1e-8)
        assert best.payments[i][own] == pytest.approx(pay, abs=1e-8)
    assert best.frame.probability @ best.frame.payment == pytest.approx(best.value)
    played = evaluate(market, mechanism("lp-optimal", ic="dominant")).revenue.mean
    assert played == pytest.approx(best.value)


def test_an_outcome_needs_profiles_and_types_of_the_market():
    market = Market([Bidder([1, 3])] * 2)
    with pytest.raises(OutbidError, match=r"bidder 1: value 2 .* not among her types"):
        optimum(market, ic="dominant").outcome([1, 2])
    with pytest.raises(OutbidError, match="only averages"):
        optimum(market).outcome([1, 3])
    assert optimum(market).payments[1] == pytest.approx({Type.of(1): 0, Type.of(3): 2.25})


def test_the_command_gives_the_rule(outbid, folder):
    (folder / "m.toml").write_text(
        'budgets = "public"\nsupply = { kind = "units", count = 1 }\n'
        "bidders = [{ count = 2, value = [1, 3] }]"
    )
    assert "3 inf 0.5 0.75 2.25" in " ".join(outbid("optimum", "m.toml", "--rule").stdout.split())
    found = json.loads(outbid("optimum", "m.toml", "--json").stdout)
    assert found["exact"] and found["rules"][0]["bidders"] == [0, 1]
    assert found["rules"][0]["types"][1]["payment"] == pytest.approx(2.25)
