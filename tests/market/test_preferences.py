"""Preferences against brute force and closed forms, and the one rule for a bill past a budget."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pytest

from outbid.agents import ShadingBidder
from outbid.engine import AuctionModel, audit, best_response, equilibrium, evaluate, population
from outbid.experiments import record, run
from outbid.market import (
    Bidder,
    CannotRunError,
    Family,
    Lottery,
    Market,
    OutbidError,
    Preferences,
    Type,
    Uniform,
)
from outbid.market.menus import best_choice
from outbid.mechanisms import design, optimum


@dataclass(frozen=True)
class Borrows(Preferences):
    interest: float

    def cost(self, payment, budget):
        return payment + self.interest * np.maximum(payment - budget, 0)

    def spending_limit(self, budget):
        return math.inf


def toll(values, budgets, coins):
    """The higher bid wins, and pays nothing or twice the other bid."""
    winner = int(values[1] > values[0])
    return winner, 2 * values[1 - winner] * coins.flip(0.5)


class Toll:
    def sell(self, auction):
        winner, price = toll(auction.values, auction.budgets, auction.chance)
        auction.assign(winner, Lottery(1, price))


@pytest.mark.parametrize("seller", [toll, Toll])
@pytest.mark.parametrize("interest", [0.0, 0.5, 3.0])
def test_a_cost_that_is_not_linear_is_averaged_over_each_fall_of_the_coins(seller, interest):
    values, budgets = [2, 3, 5], [3, 5]
    market = Market([Bidder(values, budgets, preferences=Borrows(interest))] * 2, budgets="public")

    def utility(bidder, value, budget, said, rival):
        wins = said > rival or (said == rival and bidder == 0)
        return wins * (value - rival - interest * max(2 * rival - budget, 0) / 2)

    def best_gain(value, budget, rival):
        return max(utility(0, value, budget, x, rival) for x in values) - utility(
            0, value, budget, value, rival
        )

    gains = [best_gain(*case) for case in product(values, budgets, values)]
    found = audit(market, seller, checks=["dsic-value", "budget"], effort=0.01)
    assert found["budget"].verdict == "holds"
    assert found["dsic-value"].verdict == ("violated" if interest else "holds")
    assert found["dsic-value"].details["bidders"][0]["expected_gain"] == pytest.approx(
        np.mean(gains)
    )
    model = AuctionModel(market, seller)
    model.play([(5, 3), (3, 5)])
    assert model.what_if(0, [(5, 3)]) == pytest.approx([utility(0, 5, 3, 5, 3)])


def test_the_solver_weighs_a_cost_that_depends_on_her_budget():
    """Under second price, she bids the amount whose cost is her value."""
    market = Market([Bidder(Uniform(0, 1), [0.2, 0.6], preferences=Borrows(1.0))] * 2)
    values = (np.arange(500) + 0.5) / 500
    bids = np.concatenate([np.minimum(values, (values + budget) / 2) for budget in (0.2, 0.6)])
    found = equilibrium(market, "vcg")
    assert found.revenue.mean == pytest.approx(np.minimum.outer(bids, bids).mean(), rel=0.01)
    model = AuctionModel(market, "vcg", agents=found.agents)
    model.play([(0.9, 0.2), (0.9, 0.6)])
    assert [said.value for said in model.reports] == pytest.approx([0.55, 0.75], abs=0.04)


class Needy(Preferences):
    def cost(self, payment, budget):
        return payment * (1 + 2 / (1 + budget))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preferences", "budget", "bid"),
    [
        (Needy(), Uniform(1, 100), lambda v, b: v / (1 + 2 / (1 + b))),
        (Borrows(3.0), Uniform(0, 5), lambda v, b: np.minimum(v, (v + 3 * b) / 4)),
    ],
)
def test_the_solver_is_within_its_error_on_a_continuum_of_budgets(preferences, budget, bid):
    levels = (np.arange(1000) + 0.5) / 1000
    bids = np.sort(bid(levels[:, None], budget.quantile(levels)), axis=None)
    lower_of_two = np.diff(bids, prepend=0) @ np.linspace(1, 0, len(bids)) ** 2
    market = Market([Bidder(Uniform(0, 1), budget, preferences=preferences)] * 2)
    revenue = equilibrium(market, "vcg").revenue
    assert abs(revenue.mean - lower_of_two) < 3 * revenue.stderr < 0.003


def test_a_continuous_menu_is_read_at_her_own_cost_and_not_by_its_kernel():
    class Line(Family):
        low, high = 0.0, 10.0

        def probability(self, price):
            return price / 10

    # She maximises p (8 − 2p) / 10.
    assert best_choice(Line(), Borrows(1.0), [8.0], 0.0).price == pytest.approx(2, abs=1e-6)
    market = Market([Bidder([4, 9], [0.25, 0.5], preferences=Borrows(0.2))] * 2)
    fast, slow = (evaluate(market, "lottery-menu", engine=e) for e in ("auto", "mesa"))
    assert fast.revenue.mean == pytest.approx(slow.revenue.mean)
    usual = Market([Bidder([4, 9], [0.25, 0.5])] * 2)
    assert fast.revenue.mean > 1.05 * evaluate(usual, "lottery-menu").revenue.mean


@pytest.mark.parametrize(
    ("factor", "ruinous"), [(1, False), (1 + 3e-16, False), (1 + 5e-10, False), (1 + 2e-9, True)]
)
@pytest.mark.parametrize("budget", [1e-7, 0.1, 3e8])
def test_everybody_agrees_on_a_bill_past_the_budget(budget, factor, ruinous):
    def rule(values, budgets):
        return [True, False], [min(values[0], budgets[0]) * factor, 0.0]

    market = Market([Bidder(100 * budget, budget), Bidder(budget, budget)], budgets="public")
    found = audit(market, rule, checks=["budget", "iir"], effort=0.01)
    model = AuctionModel(market, rule, agents={0: lambda m, i: ShadingBidder(m, i, 0.5)})
    model.step()
    own = model.bidders[0].type
    assert {
        found["budget"].verdict == "violated",
        found["iir"].verdict == "violated",
        model.bidders[0].utility == -math.inf,
        model.what_if(0, [own])[0] == -math.inf,
        best_response(market, rule, 0, own, auctions=5).truthful_utility == -math.inf,
        population(market, rule, shares=[0], rounds=4).mixes[0].overdrawn > 0,
    } == {ruinous}


def test_one_float_ruins_a_bidder_who_overstated_her_budget():
    model = AuctionModel(Market([Bidder(9, 4)] * 2), "second-price")
    model.step()
    assert model.what_if(1, [Type.of(9, 4), Type.of(9, 8)]) == [0, -math.inf]


def test_what_assumes_the_usual_bidder_is_not_shown_for_another(tmp_path):
    market = Market([Bidder([1, 2], 1.5, preferences=Borrows(1.0))] * 2, budgets="public")
    for work in (optimum, design, partial(evaluate, mechanism="lp-optimal")):
        with pytest.raises(CannotRunError, match="preferences of her own"):
            work(market)
    report = run(market, "truncated-myerson", effort=0.01, equilibrium=False)
    assert not report.yardsticks and not report["truncated-myerson"].guarantee.applies
    with pytest.raises(OutbidError, match="cannot be saved"):
        record(market, "vcg").save(tmp_path / "record.json")


def test_bidders_are_alike_only_if_their_preferences_are():
    class Rate(Preferences):
        def __init__(self, rate):
            self.rate = rate

    kinds = [Rate(1.0), Rate(2.0), Rate(1.0), Borrows(1.0)]
    bidders = [Bidder(1, name=str(k), preferences=each) for k, each in enumerate(kinds)]
    assert Market(bidders).like_bidders() == [(0, 2), (1,), (3,)]


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"cost": lambda _, payment, budget: max(payment, 0)}, "must take arrays"),
        ({"cost": lambda _, payment, budget: payment + 1}, "must be 0 for a payment of 0"),
        ({"cost": lambda _, payment, budget: -payment}, "must rise with the payment"),
        ({"cost": lambda _, payment, budget: payment / budget}, "must be finite.* budget of 0"),
        ({"spending_limit": lambda _, budget: budget - 1}, "is -1 at a budget of 0"),
        ({"spending_limit": lambda _, budget: 1 / (1 + budget)}, "must not be negative or fall"),
        ({"utility": lambda *_: 0}, "overrides utility"),
    ],
)
def test_preferences_that_would_be_misread_are_refused(members, cause):
    with pytest.raises(OutbidError, match=cause):
        Bidder(1, [0, 3], preferences=type("Odd", (Preferences,), members)())


class InASlot(Preferences):
    __slots__ = ("rate",)

    def __init__(self, rate):
        self.rate = rate

    def cost(self, payment, budget):
        return payment * self.rate


@dataclass
class UnderOurNames(Preferences):
    demand: float
    tolerance: str = "low"

    def cost(self, payment, budget):
        return payment * self.demand


class FromATable(Preferences):
    def __init__(self, rate):
        self.table = np.array([0, 1000 * rate])

    def cost(self, payment, budget):
        return np.interp(payment, [0, 1000], self.table)


class InPlace(InASlot):
    def cost(self, payment, budget):
        payment *= self.rate
        budget *= 0
        return payment


@pytest.mark.parametrize("taxed", [InASlot, UnderOurNames, FromATable, InPlace])
def test_it_does_not_matter_how_preferences_are_written(taxed, tmp_path):
    market = Market([Bidder([4, 5], 20, preferences=taxed(rate)) for rate in (1.0, 2.0)])
    assert market.like_bidders() == [(0,), (1,)]
    loss = audit(market, "vcg", checks=["epir"], effort=0.01)["epir"].witness
    rival, own = (each.value for each in loss.types)
    assert loss.bidders == (1,) and loss.gain == pytest.approx(2 * rival - own)
    model = AuctionModel(market, "vcg")
    model.play([(4, 20), (5, 20)])
    assert model.bidders[1].utility == model.what_if(1, [(6, 20)])[0] == pytest.approx(5 - 2 * 4)
    lie = record(market, "vcg", types=[(4, 20), (5, 20)], reports={1: (0, 20)})
    assert "The lie gains her 3" in " ".join(lie.conclusion)
    lie.save_html(tmp_path / "lie.html")


def test_a_change_to_preferences_counts_in_a_market_that_is_in_use():
    first, second = InASlot(1.0), InASlot(1.0)
    market = Market([Bidder([4, 5], 20, preferences=each) for each in (first, second)])
    assert audit(market, "vcg", checks=["epir"], effort=0.01)["epir"].verdict == "holds"
    second.rate = 2.0
    assert audit(market, "vcg", checks=["epir"], effort=0.01)["epir"].witness.bidders == (1,)


@pytest.mark.parametrize(
    ("cost", "bill"), [(lambda p: p**1.2, -1.0), (lambda p: -20 * np.log(1 - p / 20), 25.0)]
)
def test_a_cost_that_is_not_a_number_is_an_error_and_never_a_pass(cost, bill):
    def charges(values, budgets):
        return [True, False], [bill, 0.0]

    odd = type("Odd", (Preferences,), {"cost": lambda _, payment, budget: cost(payment)})
    market = Market([Bidder([3, 6], preferences=odd())] * 2)
    with pytest.raises(OutbidError, match=rf"Odd.cost\({bill:g}, inf\) is not a number"):
        audit(market, charges, effort=0.01)


def test_a_cost_need_not_be_defined_at_a_budget_that_she_cannot_have():
    class Stretched(Preferences):
        def cost(self, payment, budget):
            return payment * (1 + payment / budget)

    market = Market([Bidder([3, 6], [4, 8], preferences=Stretched())] * 2)
    assert audit(market, "fixed-price(price=1)", effort=0.02).ok


def test_an_agent_can_change_her_own_preferences():
    model = AuctionModel(Market([Bidder(9, preferences=InASlot(1.0)), Bidder(4)]), "vcg")
    model.bidders[0].preferences.rate = 3.0
    model.step()
    assert model.bidders[0].utility == model.what_if(0, [(9, 9)])[0] == 9 - 3 * 4
