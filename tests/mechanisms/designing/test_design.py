"""Designs on random markets, held to brute force, the LP and the built-in mechanisms."""

import random
from contextlib import suppress

import pytest

from outbid.engine import assert_sound, audit, evaluate
from outbid.market import (
    Bidder,
    CannotRunError,
    Divisible,
    Finite,
    Items,
    Market,
    OutbidError,
    Slots,
    Uniform,
    Units,
)
from outbid.mechanisms import design, mechanism, optimum
from outbid.mechanisms.designing import from_lp
from outbid.mechanisms.designing.built_ins import BuiltIn, sound_built_ins
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.registry import BUILT_IN
from tests.support.designs import (
    OBJECTIVES,
    check_any_types,
    check_nobody_is_overcharged,
    figure,
    seeds,
    small_market,
    threshold_menus,
)
from tests.support.markets import MATROID_KINDS, random_market, with_joint_types


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", seeds(0, 12))
def test_a_small_design_is_sound_and_reaches_the_lp(seed, objective):
    market = small_market(seed)
    best = design(market, objective)
    assert_sound(market, best, effort=0.01)
    reached = figure(market, best, objective)
    assert reached == pytest.approx(
        optimum(market, objective, "dominant").value, rel=1e-7, abs=1e-9
    )
    for name in BUILT_IN:  # The audit says which are sound, so this does not rest on promises.
        with suppress(CannotRunError):
            if figure(market, mechanism(name), objective) > reached * (1 + 1e-7) + 1e-9:
                assert not audit(market, mechanism(name), effort=0.01).ok, name


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(7))
def test_continuous_priors_get_a_sound_design_no_worse_than_the_built_ins(seed):
    rng, objective = random.Random(seed), OBJECTIVES[seed % 3 == 0]
    market = random_market(rng, finite=False, bidders=rng.randint(2, 4))
    check_any_types(market, threshold_menus(market, objective), rng)
    best = design(market, objective)
    assert_sound(market, best, effort=0.02)
    reached = figure(market, best, objective, auctions=100_000)
    names = ["capped-vcg", "min-myerson", "lottery-menu", "fixed-price"]
    for name in names + ["truncated-myerson", "pooled-vcg"] * (not market.private):
        with suppress(CannotRunError):
            assert reached >= figure(market, mechanism(name), objective, auctions=100_000) * 0.998


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("value", [Uniform(1, 9), Finite([2, 9])], ids=["continuous", "finite"])
@pytest.mark.parametrize("supply", [Items([1, 1]), Units(5), Divisible(2), Slots([1, 0.5])])
def test_other_markets_get_something_sound_that_sells(supply, value, objective):
    priors = {"values": [value] * 2} if isinstance(supply, Items) else {"value": value}
    own = Bidder(**priors, budget=Finite([3, 7]), demand=3 if supply == Units(5) else None)
    market = Market([own] * 2, supply)
    best = design(market, objective)
    assert_sound(market, best, effort=0.02)
    assert figure(market, best, objective, auctions=2000) > 3
    check_nobody_is_overcharged(market, best, random.Random(0))


@pytest.mark.slow
def test_joint_types_on_quantities_overcharge_no_report_between_them():
    market = Market([Bidder(types=[(2, 3), (9, 3), (5, 8)], demand=3)] * 2, Units(4))
    check_nobody_is_overcharged(market, design(market), random.Random(0))


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("budgets", ["private", "public"])
def test_budgets_are_kept_even_where_none_in_the_priors_can_bind(budgets, objective):
    market = Market([Bidder(Uniform(0, 9), 10)] * 2, budgets=budgets)
    for played in (design(market, objective), *sound_built_ins(market)):
        check_nobody_is_overcharged(market, getattr(played, "mechanism", played), random.Random(0))


def test_a_built_in_design_does_not_learn_the_priors_of_another_market():
    def pair(values, budget=100):
        return Market([Bidder(values, budget)] * 2)

    def varied(name, **options):
        return Designed.of(BuiltIn(name, options), pair([1, 10]), "revenue").on_any_market()

    # The reserve stays at 10.
    assert figure(pair([2, 4]), varied("min-myerson"), "revenue") == 0
    solved = varied("lp-optimal", ic="dominant")
    rarely_high = Finite([1, 10], [99, 1])
    assert figure(pair(rarely_high), solved, "revenue") == pytest.approx(10 * (1 - 0.99**2))
    refused = [
        (pair([2, 10]), solved, "only for the types"),
        (pair([1, 10], 5), varied("vcg"), "does not promise"),
        (Market([Bidder([1, 10])] * 3), varied("min-myerson"), "2 bidder"),
    ]
    for market, played, cause in refused:
        with pytest.raises(CannotRunError, match=cause):
            evaluate(market, played)


def test_a_design_runs_on_its_own_market_only():
    own = Bidder(Finite([4, 9]), Finite([3, 5]))
    best = design(Market([own] * 2))
    assert evaluate(Market([Bidder(Finite([4, 9]), Finite([3, 5]), name="a")] * 2), best).exact
    others = {
        "2 bidder": Market([own] * 3),
        "supply": Market([own] * 2, Units(2)),
        "private budgets": Market([own] * 2, budgets="public"),
        "value of bidder 1": Market([own, Bidder(Finite([4, 9], [1, 2]), own.budget)]),
        "budget of bidder 0": Market([Bidder(own.value, Uniform(3, 5))] * 2),
        "types": Market([Bidder(types=[(4, 3), (9, 5)])] * 2),
    }
    for cause, market in others.items():
        with pytest.raises(CannotRunError, match=f"another market.*{cause}"):
            evaluate(market, best)
    with pytest.raises(OutbidError, match="unknown objective"):
        design(Market([own]), "profit")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_without_the_lp_a_design_on_a_matroid_lies_between_the_built_ins_and_the_lp(
    seed, monkeypatch
):
    monkeypatch.setattr(from_lp, "QUICK_SIZE", 0)
    rng, objective = random.Random(seed), OBJECTIVES[seed % 3 == 0]
    market = random_market(rng, bidders=4, kinds=[MATROID_KINDS[seed % 4]])
    market = with_joint_types(rng, market) if seed >= 4 else market
    best = design(market, objective)
    assert_sound(market, best, effort=0.01)
    reached = figure(market, best, objective)
    assert reached <= optimum(market, objective, "dominant").value * (1 + 1e-7) + 1e-9
    for game in sound_built_ins(market):
        assert reached >= figure(market, game, objective) * (1 - 1e-9) - 1e-9, game.mechanism.name
