"""Joint types: their spellings in Python, and the draws and figures that they give."""

import itertools
import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from outbid.engine import AuctionModel, evaluate
from outbid.market import Bidder, Finite, Items, Market, OutbidError, OutbidWarning, Uniform
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import Draws
from outbid.market.sampling.importance_sampling import WeightedDraws
from outbid.mechanisms import mechanism

TYPES = [(2, 9, 3), (8, 1, 1), (8, 5, 2), (6, math.inf, 2)]


@pytest.mark.parametrize(
    "spelling",
    [
        [(v, b) for v, b, w in TYPES for _ in range(w)],
        [*TYPES[::-1], (100, 100, 0)],
        np.array(TYPES),
        [{"value": v, "budget": b, "weight": w} for v, b, w in TYPES],
        {(v, b): w for v, b, w in TYPES},
        pd.DataFrame(TYPES, columns=["Value", "budget", "weight"]).iloc[:, ::-1].assign(lot="a"),
        pd.DataFrame([(v, b) for v, b, w in TYPES for _ in range(w)], columns=["bid", "credit"]),
        pd.DataFrame([(v, b) for v, b, w in TYPES for _ in range(w)]).value_counts(),
    ],
)
def test_every_spelling_gives_the_same_bidder(spelling):
    bidder = Bidder(types=spelling)
    assert bidder == Bidder(types=TYPES) and bidder.type_count == 4
    assert bidder.value == Finite([2, 6, 8], [3, 2, 3])
    assert bidder.bid_prior() == Finite([1, 2, 5, 6], [1, 3, 2, 2])


def test_a_data_frames_gaps_are_counted():
    frame = pd.DataFrame({"value": [1, 2, None], "budget": [3, 4, 5]}, dtype="Int64")
    with pytest.warns(OutbidWarning, match="1 of the 3 rows"):
        assert Bidder(types=frame) == Bidder(types=[(1, 3), (2, 4)])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"types": TYPES, "budget": 3}, "give it alone"),
        ({"types": []}, "empty"),
        ({"types": [2, 1]}, "entry 0: a type has"),
        ({"types": [(2, 1), (2, -1)]}, "entry 1: budget is negative"),
        ({"types": [(math.inf, 1)]}, "must be finite"),
        ({"types": [(2, 1, 0)]}, "weights sum to zero"),
        ({"types": [{"value": 2, "budjet": 1}]}, "budjet"),
        ({"types": [((1, 2), 1), (1, 1)]}, "entry 1: it has 1 value"),
        ({"types": {"value": 2, "budget": 1}}, "give a list"),
        ({"types": pd.DataFrame({"budget": [1], "bid": [2]})}, "needs columns named"),
        ({"types": pd.DataFrame({"value": ["x"], "budget": [2]})}, "must be a number"),
    ],
)
def test_bad_types_are_refused(given, words):
    with pytest.raises(OutbidError, match=words):
        Bidder(**given)


@pytest.mark.parametrize("items", [1, 2])
def test_draws_are_whole_types_at_their_weights_compiled_or_not(items):
    joint = Bidder(types=[([v + j for j in range(items)], b, w) for v, b, w in TYPES])
    plain, known = Bidder(values=[Uniform(0, 1)] * items), Bidder(types=[([3] * items, 4)])
    market = Market([joint, plain, joint, joint, known], Items([1] * items))
    slow, quick = (
        Profiles.joined(
            Profiles.from_block(*block)
            for block in itertools.islice(Draws(market, 3).blocks(compiled=compiled), 8)
        )
        for compiled in (False, True)
    )
    assert np.array_equal(slow.amounts, quick.amounts)
    assert (slow[:, 4].budgets == 4).all() and (slow[:, 1].values < 1).all()
    for bidder in (0, 2, 3):
        seen = Counter(map(tuple, slow[:, bidder].amounts.tolist()))
        expected = {(*(v + j for j in range(items)), b): w / 8 for v, b, w in TYPES}
        assert {t: n / len(slow) for t, n in seen.items()} == pytest.approx(expected, abs=0.015)
    assert abs(np.corrcoef(slow.values[:, 2, 0], slow.values[:, 3, 0])[0, 1]) < 0.03


def test_exact_and_sampled_figures_are_those_of_brute_force():
    market, seller = Market([Bidder(types=TYPES)] * 3), mechanism("first-price")
    revenue = sum(
        math.prod(w / 8 for *_, w in profile) * max(min(v, b) for v, b, _ in profile)
        for profile in itertools.product(TYPES, repeat=3)
    )
    assert evaluate(market, seller).revenue.mean == pytest.approx(revenue)
    quick, mesa = (evaluate(market, seller, auctions=2000, engine=e) for e in ("auto", "mesa"))
    assert quick.revenue.mean == pytest.approx(mesa.revenue.mean)
    assert abs(quick.revenue.mean - revenue) < 4 * quick.revenue.stderr


def test_the_mesa_model_deals_whole_types():
    model, seen = AuctionModel(Market([Bidder(types=TYPES)] * 2), mechanism("capped-vcg")), set()
    for _ in range(50):
        model.step()
        seen |= {(agent.value, agent.budget) for agent in model.bidders}
    assert seen == {(v, b) for v, b, _ in TYPES}


@pytest.mark.parametrize(
    "types",
    [
        [(1, 1, 5e5), (2, 3, 5e5), (1e7, 1e7, 1)],
        [(1, 1e7, 5e5), (2, 1e7, 1e5), (1e7, 1, 6e5), (1e7, 1e7, 1)],  # Rare only together.
    ],
)
def test_error_bars_cover_a_rare_type(types):
    market, seller = Market([Bidder(types=types)] * 2), mechanism("first-price")
    truth = evaluate(market, seller).revenue.mean
    found = [evaluate(market, seller, auctions=2000, seed=seed).revenue for seed in range(40)]
    assert sum(abs(each.mean - truth) < 2 * each.stderr for each in found) >= 34
    assert max(each.stderr for each in found) < truth / 10
    values, budgets, _ = next(WeightedDraws(market, 0).blocks())
    assert set(zip(values.ravel(), budgets.ravel())) == {(v, b) for v, b, _ in types}
