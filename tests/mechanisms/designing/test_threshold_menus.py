"""Threshold menus, held to brute force, the LP and closed forms."""

import random
from contextlib import suppress

import pytest

from outbid.engine import evaluate
from outbid.market import (
    Bidder,
    CannotRunError,
    Finite,
    Market,
    Uniform,
    Units,
)
from outbid.mechanisms import mechanism, optimum
from tests.support.designs import (
    OBJECTIVES,
    check_any_types,
    figure,
    seeds,
    small_market,
    threshold_menus,
)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", seeds(3, 24))
def test_threshold_menus_lie_between_their_simpler_kin_and_the_lp(seed, objective):
    market = small_market(seed)
    menus = threshold_menus(market, objective)
    check_any_types(market, menus, random.Random(seed))
    reached = figure(market, menus, objective)
    assert reached <= optimum(market, objective, "dominant").value * (1 + 1e-7) + 1e-9
    for name in ("capped-vcg", "min-myerson", "lottery-menu", "budget-lottery", "free-allocation"):
        with suppress(CannotRunError):
            assert reached >= figure(market, mechanism(name), objective) * (1 - 1e-9) - 1e-9, name


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("budgets", ["private", "public"])
def test_for_one_buyer_threshold_menus_are_optimal(seed, budgets):
    rng = random.Random(seed)
    buyer = Bidder(Finite(rng.sample(range(5, 90), 4)), Finite(rng.sample(range(1, 45), 3)))
    market = Market([buyer], budgets=budgets)
    assert figure(market, threshold_menus(market), "revenue") == pytest.approx(
        optimum(market).value
    )


def test_without_budgets_threshold_menus_are_myersons_auction():
    market = Market([Bidder(Uniform(0, 1))] * 2)
    found = evaluate(market, threshold_menus(market), auctions=400_000).revenue
    assert found.mean == pytest.approx(5 / 12, abs=4 * found.stderr)


def test_seven_bidders_with_binding_budgets_earn_a_third_more_than_min_myerson():
    market = Market([Bidder(Finite([30, 100, 300]), Finite([2, 6, 18, 54]))] * 7, Units(4))
    assert figure(market, threshold_menus(market), "revenue", auctions=100_000) > 85
