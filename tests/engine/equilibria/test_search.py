"""Equilibria against closed forms, against the general path, and as played by Mesa agents."""

import math

import numpy as np
import pytest
from scipy import stats

from outbid.engine import AuctionModel, equilibrium, population
from outbid.engine.equilibria import search, structure
from outbid.experiments import load_scenario
from outbid.market import (
    Bidder,
    Divisible,
    Finite,
    Forest,
    Market,
    OutbidError,
    Slots,
    TooLargeError,
    Uniform,
    Units,
)
from outbid.mechanisms import mechanism
from tests.support.equilibria import (
    CHE_GALE,
    U,
    alike,
    average_price,
    pay_your_bid,
    third_price,
    unlike,
)
from tests.support.marks import case

FIRST, ALL_PAY = (mechanism(name, ties="random") for name in ("first-price", "all-pay"))
QUARTER = alike(2, U, 0.25)


def proportional_shares(bids):
    return [bid / (sum(bids) or 1.0) for bid in bids], bids


def with_entry_fee(price):
    """A bid above 0 costs 0.09, so that of two uniform values only those above 0.3 enter."""

    def auction(bids):
        served = [bid > 0 and i == bids.index(max(bids)) for i, bid in enumerate(bids)]
        return served, [0.09 * (bid > 0) + price(bids) * won for bid, won in zip(bids, served)]

    return auction


# A market, a mechanism, the revenue, and the bid of the first bidder for each value if it is known.
KNOWN = {
    "textbook": (alike(2), FIRST, 1 / 3, lambda v: v / 2),
    "ten all pay": (alike(10), ALL_PAY, 9 / 11, lambda v: 0.9 * v**10),
    "fifty": (alike(50), FIRST, 49 / 51, None),
    "common budget": (QUARTER, FIRST, 19 / 81, lambda v: np.where(v < 1 / 3, v / 2, 0.25)),
    "common budget, all pay": (
        QUARTER,
        ALL_PAY,
        7 / 24,
        lambda v: np.where(v < 0.5, v**2 / 2, 0.25),
    ),
    "second price with a budget": (
        QUARTER,
        mechanism("vcg"),
        37 / 192,
        lambda v: np.minimum(v, 0.25),
    ),
    "private budgets": (CHE_GALE, FIRST, 0.26188, None),
    "known value": (alike(2, 1.0, U, budgets="private"), FIRST, 7 / 12, None),
    "reserve": (alike(2), mechanism("first-price", reserve=0.5), 5 / 12, None),
    "unlike": (
        unlike(Bidder(U), Bidder(Uniform(0, 2))),
        mechanism("first-price"),
        0.459005,
        lambda v: v / (1 + np.sqrt(1 - 0.75 * v**2)),
    ),
    "two against three": (
        unlike(Bidder(stats.beta(2, 1)), *[Bidder(U)] * 3),
        mechanism("first-price"),
        0.650937,
        None,
    ),
    "two units": (alike(4, supply=Units(2)), FIRST, 0.8, None),
    "slots": (alike(3, supply=Slots([1, 0.5])), mechanism("gsp"), 0.5, None),
    "two values": (alike(2, [1, 2]), FIRST, 1.25, None),
    "a rare high value": (alike(2, Finite([1, 1000], [0.999, 0.001])), FIRST, 1.000999, None),
    "nothing hidden, all pay": (alike(2, 1.0), ALL_PAY, 1.0, None),
    "far from zero": (alike(2, Uniform(100, 101)), FIRST, 301 / 3, None),
    "tiny money": (alike(5, Uniform(0, 1e-6)), ALL_PAY, 4e-6 / 6, None),
    "no top value": (alike(3, stats.expon()), FIRST, 5 / 6, None),
    "entry fee, first price": (alike(2), with_entry_fee(max), 1 / 3 + 0.054, None),
    "entry fee, second price": (alike(2), with_entry_fee(min), 1 / 3 + 0.054, None),
    # The richer bids her budget up to 1, which is all that the other can have.
    "budgets far under the values": (
        Market([Bidder(Uniform(500, 1000), Uniform(0, top)) for top in (1, 3)], budgets="private"),
        mechanism("first-price"),
        8 / 9,
        None,
    ),
    "a function": (alike(3), pay_your_bid, 0.5, lambda v: 2 * v / 3),
    "average price": (alike(2), average_price, 1 / 3, lambda v: 2 * v / 3),
    "bids above the values": (alike(3), third_price, 0.5, None),
    "shares": (alike(3, 1.0, supply=Divisible()), proportional_shares, 2 / 3, lambda v: 2 * v / 9),
}


@pytest.mark.parametrize("name", [case(name, slow=name != "textbook") for name in KNOWN])
def test_revenue_and_bids_match_the_closed_form(name):
    market, seller, revenue, bid = KNOWN[name]
    found = equilibrium(market, seller)
    assert found.converged and found.regret <= found.regret_limit
    assert found.revenue.mean == pytest.approx(revenue, rel=0.005)
    assert abs(found.revenue.mean - revenue) <= 4 * found.revenue.stderr + 1e-4 * revenue
    if bid:
        (curve,) = found.strategies[0].curves(market)
        errors = np.abs(curve.bids - bid(np.array(curve.values)))
        assert np.quantile(errors, 0.95) < 0.01  # One type may sit on a jump.


@pytest.mark.slow
def test_a_bidder_who_never_wins_does_not_bid_past_her_value():
    market = unlike(Bidder(Uniform(500, 1000)), Bidder(U))
    found = equilibrium(market, mechanism("first-price"))
    assert found.revenue.mean == pytest.approx(1, abs=0.03)  # The most that the weak one can pay.
    (curve,) = found.strategies[1].curves(market)
    assert (np.array(curve.highest) <= np.array(curve.values) + 0.1).all()


@pytest.mark.slow
def test_a_truth_that_overpays_is_refused_though_the_gain_is_small_beside_the_value(monkeypatch):
    market = unlike(Bidder(1000, 1), Bidder(1000, 3))  # The truth pays 4, where about 1 would do.
    assert equilibrium(market, ALL_PAY).revenue.mean == pytest.approx(1, abs=0.1)
    monkeypatch.setattr(search.Search, "_plans", lambda self: [])
    found = equilibrium(market, ALL_PAY)
    assert found.regret <= found.regret_limit and not found.converged
    assert "gains 75% of a typical payment" in found.note


@pytest.mark.slow
def test_a_truth_that_is_only_close_says_so_and_has_an_error_to_match(monkeypatch):
    monkeypatch.setattr(search, "fitted_rule", lambda *_: None)  # Too many to solve for, then.
    found = equilibrium(alike(13, Uniform(1000, 1001)), FIRST)
    assert found.truthful and "only close to an equilibrium" in found.note
    assert abs(found.revenue.mean - (1000 + 12 / 14)) <= 4 * found.revenue.stderr


@pytest.mark.slow
def test_bidders_who_cannot_stay_away_from_a_loss_are_noted():
    market = Market([Bidder(Uniform(1, 2))] * 2, budgets="public", reports=(1, math.inf))
    found = equilibrium(market, ALL_PAY)
    # Revenue equivalence, with the lowest type paying 1 for nothing.
    assert found.revenue.mean == pytest.approx(4 / 3 + 2, rel=0.005)
    assert "pay more than they receive" in found.note


@pytest.mark.slow
def test_third_price_bids_twice_the_value():
    found = equilibrium(alike(3), third_price)
    (curve,) = found.strategies[0].curves(found.market)
    assert np.interp([0.4, 0.6, 0.8], curve.values, curve.bids) == pytest.approx(
        [0.8, 1.2, 1.6], abs=0.05
    )


@pytest.mark.parametrize("name", ["capped-vcg", case("lottery-menu", slow=True)])
def test_the_truth_is_preferred_where_it_is_an_equilibrium(name):
    market = load_scenario("demo").market
    found = equilibrium(market, mechanism(name))
    assert found.truthful and found.revenue.stderr == 0 and found.regret < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("without", ["ranks", "symmetry", "kernel"])
def test_each_shortcut_gives_what_the_general_path_does(without, monkeypatch):
    quick, seller = equilibrium(CHE_GALE, mechanism("first-price")), mechanism("first-price")
    if without == "ranks":
        monkeypatch.setattr(search, "fitted_rule", lambda *_: None)
    elif without == "symmetry":
        monkeypatch.setattr(structure, "symmetric_groups", lambda _: [[0], [1]])
    else:
        seller = pay_your_bid
    general = equilibrium(CHE_GALE, seller)
    assert general.method == ("tables" if without == "ranks" else "ranks")
    assert len(general.strategies) == 1 + (without == "symmetry")
    assert general.revenue.mean == pytest.approx(quick.revenue.mean, rel=0.005)
    assert general.welfare.mean == pytest.approx(quick.welfare.mean, rel=0.005)


FOREST = Forest([(0, 1), (1, 2), (2, 0), (2, 3), (3, 0)])
JOINT = Bidder(types=[(4, 1, 1), (4, 3, 2), (9, 3, 1), (9, 8, 3)])
PLAYED = {
    "private budgets": (CHE_GALE, ALL_PAY),
    "understated budgets": (load_scenario("demo").market, mechanism("truncated-myerson")),
    "joint types": (Market([JOINT] * 2), FIRST),
    "a forest": (Market([Bidder(Uniform(0, 9), Finite([2, 6]))] * 5, FOREST), FIRST),
    "slots": (load_scenario("ad-slots").market, mechanism("gsp")),
    "shares": (load_scenario("share-sale").market, mechanism("uniform-price")),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLAYED)
def test_mesa_agents_who_play_it_bring_the_same_revenue(name):
    market, seller = PLAYED[name]
    found = equilibrium(market, seller)
    model, revenues = AuctionModel(market, seller, agents=found.agents, seed=3), []
    model.datacollector = None
    for _ in range(4000):
        model.step()
        revenues.append(model.revenue)
        assert all(agent.utility > -math.inf for agent in model.bidders)
    assert not found.truthful
    assert np.mean(revenues) == pytest.approx(found.revenue.mean, abs=4 * stats.sem(revenues))


@pytest.mark.slow
def test_with_whole_bids_no_type_gains_by_brute_force():
    market, bids = alike(2, range(1, 7)), np.arange(6.0)
    found = equilibrium(market, FIRST, bids=bids)
    types = np.column_stack([np.arange(1.0, 7), np.full(6, math.inf)])
    chances = found.strategies[0].strategy.chances(types)
    use = chances.mean(axis=0)
    utilities = (types[:, :1] - bids) * (np.cumsum(use) - use / 2)
    regret = (utilities.max(axis=1) - (chances * utilities).sum(axis=1)).mean()
    assert regret == pytest.approx(found.regret, abs=1e-6) and regret < 1e-3


@pytest.mark.slow
def test_with_whole_bids_two_bidders_do_not_bid_their_whole_values():
    found = equilibrium(alike(2, range(1, 11)), FIRST, bids=range(10))
    (curve,) = found.strategies[0].curves(found.market)
    assert (np.array(curve.bids) < np.array(curve.values) - 0.5).all()


@pytest.mark.slow
def test_a_game_with_no_equilibrium_gives_no_figure():
    def highest_number_wins(values, budgets):
        return values.index(max(values)), 0.0

    found = equilibrium(alike(2, 1.0), highest_number_wins)
    assert not found.converged and found.regret > found.regret_limit
    assert (found.revenue, found.welfare, found.strategies) == (None, None, ())
    assert "did not converge" in str(found) and found.to_dict()["revenue"] is None
    with pytest.raises(OutbidError, match="no equilibrium was found"):
        found.agents  # noqa: B018


def test_a_market_that_is_too_large_is_refused_with_what_would_fit():
    with pytest.raises(TooLargeError, match="up to 200 would fit"):
        equilibrium(alike(201), FIRST)
    with pytest.raises(TooLargeError, match="up to 20 would fit"):
        equilibrium(unlike(*[Bidder(Uniform(0, top)) for top in range(1, 22)]), FIRST)


@pytest.mark.slow
def test_more_rivals_of_a_known_type_than_an_array_has_axes():
    found = equilibrium(unlike(Bidder([1, 2]), *[Bidder(1.5)] * 70), mechanism("vcg"))
    assert found.truthful and found.revenue.mean == pytest.approx(1.5)


@pytest.mark.slow
def test_one_seed_gives_one_result():
    first, again = (equilibrium(CHE_GALE, FIRST, seed=5).to_dict() for _ in range(2))
    assert first == again


@pytest.mark.slow
def test_a_population_that_plays_it_earns_its_revenue():
    none, everybody = population(
        alike(2), FIRST, strategy="equilibrium", shares=[0, 1], rounds=1500
    ).mixes
    assert (none.revenue.mean, everybody.revenue.mean) == pytest.approx((2 / 3, 1 / 3), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "seller"),
    [(alike(3), pay_your_bid), (alike(10, U, U, Units(3), "private"), mechanism("all-pay"))],
)
def test_a_quick_search_copes_with_a_small_plug_in_and_with_noise_in_its_check(market, seller):
    assert equilibrium(market, seller, quick=True).converged
