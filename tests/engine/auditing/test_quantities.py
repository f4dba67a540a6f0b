"""The audit where bidders get quantities: the known results, plug-ins and menus."""

import math
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from outbid.agents import DeviatingBidder
from outbid.engine import AuctionModel, audit, evaluate
from outbid.market import (
    Bidder,
    Divisible,
    Lottery,
    Market,
    MechanismError,
    Menu,
    OutbidWarning,
    Slots,
    Uniform,
    Units,
    vectorised,
)
from outbid.mechanisms import mechanism
from outbid.mechanisms.standard.quantities.clinching import Clinching
from tests.mechanisms.standard.quantities.test_clinching import exact_unit_clock, small_step_clock
from tests.mechanisms.standard.quantities.test_sealed_bids import three_bidders

pytestmark = pytest.mark.filterwarnings("ignore:.*returns fractions")


def violated(market, seller, effort=0.02, **options):
    seller = mechanism(seller) if isinstance(seller, str) else seller
    found = audit(market, seller, effort=effort, **options)
    return {check: f.witness for check, f in found.checks.items() if f.witness}


def lie(witness):
    (bidder,) = witness.bidders
    return witness.types[bidder], witness.deviations[bidder].report


def test_overstating_a_budget_beats_divisible_clinching():
    found = violated(three_bidders(Divisible()), "clinching")
    assert set(found) == {"dsic-budget"}
    own, said = lie(found["dsic-budget"])
    assert said.budget > own.budget


class VerifiedBudgets(Clinching):
    """Nobody can claim more money than she has, so only understating is left."""

    def sell(self, auction):
        auction.budgets = list(map(min, auction.budgets, (6, 5, 4)))
        super().sell(auction)


def test_understating_a_budget_beats_clinching_with_whole_units():
    market = Market([Bidder(3, budget, demand=4) for budget in (6, 5, 4)], Units(4))
    assert violated(market, "clinching")["dsic-budget"].gain >= 0.5
    found = violated(market, VerifiedBudgets)
    assert set(found) == {"dsic-budget"}
    own, said = lie(found["dsic-budget"])
    assert said.budget < own.budget
    shy = {2: lambda model, number: DeviatingBidder(model, number, budget=3)}
    model = AuctionModel(market, mechanism("clinching"), agents=shy)
    model.step()
    assert model.bidders[2].utility == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("name", "market"),
    [
        ("uniform-price", Market(three_bidders(Divisible()).bidders, Divisible(), "public")),
        ("gsp", Market([Bidder(10), Bidder(4), Bidder(2)], Slots([1, 0.9]), "public")),
    ],
)
def test_shading_pays(name, market):
    found = violated(market, name)
    assert set(found) == {"dsic-value"}
    own, said = lie(found["dsic-value"])
    assert said.value < own.value


@pytest.mark.slow
def test_a_random_bill_stops_budget_lies_and_breaks_ex_post_ir():
    assert set(violated(three_bidders(Divisible()), "randomised-clinching")) == {"epir"}


def false_name(market, seller="clinching", effort=0.05):
    return violated(market, seller, effort, checks=["false-name"]).get("false-name")


def gain_on_a_clock(clock, market, witness):
    """What the witness's two names gain her on a clock that shares no code with the audit."""
    (bidder,), demands = witness.bidders, list(market.demands)
    own, reports = witness.types[bidder], [*witness.types, None]
    for name, plan in witness.deviations.items():
        reports[name] = plan.report

    def utility(said, wants, names):
        got, paid = clock([t.value for t in said], [t.budget for t in said], wants)
        useful = min(demands[bidder], sum(got[i] for i in names))
        return own.value * useful - sum(paid[i] for i in names)

    split = utility(reports, [*demands, demands[bidder]], witness.deviations)
    return split - utility(witness.types, demands, [bidder])


def test_a_pair_beats_divisible_clinching_but_no_second_name_is_found_to():
    market = Market([Bidder(10, 4), Bidder(10, 4)], Divisible(), "public")
    assert set(violated(market, "clinching", checks=["false-name", "coalition"])) == {"coalition"}


@pytest.mark.parametrize("budgets", ["private", "public"])
def test_a_second_name_beats_clinching_with_whole_units_as_understating_does(budgets):
    market = Market([Bidder(3, budget, demand=4) for budget in (6, 5, 4)], Units(4), budgets)
    clock, witness = partial(exact_unit_clock, supply=4), false_name(market, effort=0.2)
    assert witness.gain == pytest.approx(gain_on_a_clock(clock, market, witness))
    assert witness.gain == pytest.approx(1 / 6)
    # Under her own name alone, she cannot understate a public budget.
    assert ("needs no second name" in witness.sentence) == market.private
    got, paid = clock([3] * 4, [6, 5, 3, 1], [4] * 4)
    assert 3 * sum(got[2:]) - sum(paid[2:]) == pytest.approx(1 / 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("supply", "clock"),
    [
        (Units(4), partial(exact_unit_clock, supply=4)),
        (Divisible(4), partial(small_step_clock, supply=4, whole=False)),
    ],
)
def test_a_second_name_beats_clinching_by_doubling_a_limited_demand(supply, clock):
    market = Market([Bidder(8, 4, demand=4), Bidder(9, 6, demand=2)], supply)
    witness = false_name(market, effort=0.2)
    assert witness.bidders == (1,) and "needs no second name" not in witness.sentence
    assert witness.gain == pytest.approx(gain_on_a_clock(clock, market, witness), rel=0.01)


def test_a_second_name_beats_a_fixed_price_only_by_moving_the_default_price():
    market = Market([Bidder([2, 5], [4, 8], demand=3)] * 2, Units(3))
    assert not false_name(market, mechanism("fixed-price", price=2))
    assert false_name(market, "fixed-price")


@pytest.mark.slow
@pytest.mark.parametrize(("value", "amount"), [(1e-6, 1e9), (1e6, 1e-6), (30, 1e12)])
def test_verdicts_do_not_depend_on_the_unit_of_the_good(value, amount):
    bidder = Bidder(Uniform(0, value), Uniform(0, value * amount / 2))
    market = Market([bidder] * 3, Divisible(amount), "public")
    assert not violated(market, "clinching", effort=0.1)
    assert set(violated(market, "uniform-price")) == {"dsic-value"}


def posted(values, budgets, demands):
    left, got = 3, []
    for value, budget, demand in zip(values, budgets, demands):
        got.append(min(left, demand, int(min(budget, 99) // 2)) if value >= 2 else 0)
        left -= got[-1]
    return got, [2 * units for units in got]


TWO_EACH = Market([Bidder([1, 3], [2, 6], demand=2)] * 3, Units(3))


def test_a_function_may_return_quantities_and_ask_for_the_demands():
    assert not violated(TWO_EACH, posted)
    by_hand = evaluate(TWO_EACH, mechanism("fixed-price", price=2))
    for engine in "auto", "mesa":
        found = evaluate(TWO_EACH, posted, engine=engine)
        assert found.revenue.mean == pytest.approx(by_hand.revenue.mean)
        assert found.liquid_welfare.mean == pytest.approx(by_hand.liquid_welfare.mean)


@pytest.mark.parametrize("record", [dict, SimpleNamespace])
def test_the_parts_of_an_answer_may_be_named_quantities_and_payments(record):
    def named(values, budgets):
        return record(payments=[3, 0, 1], quantities=[2, 0, 1])

    found = evaluate(TWO_EACH, named)
    assert (found.revenue.mean, found.welfare.mean) == pytest.approx((4, 3 * 2))


@pytest.mark.parametrize(
    ("market", "got", "words"),
    [
        (TWO_EACH, [3, 0, 0], "gives bidder 0 3 units, where her demand is only 2"),
        (TWO_EACH, [2, 2, 0], "hands out 4 units to 2 bidders, where there are only 3"),
        (TWO_EACH, [1.5, 1.5, 0.5], "hands out 4 units"),
        (three_bidders(Divisible()), [0.5, 0.25, 0.2501], "1.0001 units"),
        (three_bidders(Slots([1, 0.6])), [1.0, 1.0, 0.0], "the 2 best slots have only 1.6"),
    ],
)
def test_too_much_breaks_feasible(market, got, words):
    plain = lambda values, budgets: (got, [0, 0, 0])  # noqa: E731
    batch = vectorised(lambda values, budgets: (0 * values + got, 0 * values))
    for seller in plain, batch:
        found = violated(market, seller)
        assert set(found) == {"feasible"} and words in found["feasible"].sentence


def test_a_fraction_of_whole_units_is_a_lottery_at_one_price_for_a_unit():
    market = Market([Bidder(4, 5, demand=2)] * 2, Units(3))

    def halves(values, budgets):
        return [1.5, 1.5], [4.5, 4.5]

    with pytest.warns(OutbidWarning, match="just below or above"):
        found = violated(market, halves, checks=["epir", "budget", "feasible"])
    assert set(found) == {"budget"} and found["budget"].gain == pytest.approx(1)
    for engine in "auto", "mesa":
        assert evaluate(market, halves, engine=engine).liquid_welfare.mean == pytest.approx(9)


@pytest.mark.parametrize(
    "answer",
    [
        lambda v: (int(np.argmax(v)), 1.0),
        lambda v: ([True, True, False], [1, 1, 0]),
        lambda v: (np.argsort(v)[::-1].tolist(), [2, 1, 0]),
        lambda v: ([1, -1, 0], [0, 0, 0]),
        lambda v: ([1, 0.5, 0], 2.0),
        lambda v: ([1, math.nan, 0], [0, 0, 0]),
    ],
)
def test_an_answer_that_is_not_plainly_quantities_is_refused(answer):
    with pytest.raises(MechanismError, match="quantit"):
        evaluate(three_bidders(Slots([1, 0.5])), lambda values, budgets: answer(values))


class Bundles:
    def __init__(self, *options, rounds=1):
        self.menu, self.rounds = Menu(options), rounds

    def sell(self, auction):
        for _ in range(self.rounds):
            auction.offer(0, self.menu)


@pytest.mark.slow
def test_she_takes_the_best_bundle_that_she_can_use_and_afford():
    seller = Bundles(Lottery(1, 3), Lottery(1, 5, quantity=2), Lottery(1, 6, quantity=3))
    for budget, demand, revenue, welfare in (9, 3, 6, 12), (5, 3, 5, 8), (9, 2, 5, 8), (4, 3, 3, 4):
        market = Market([Bidder(4, budget, demand=demand)], Units(3))
        for engine in "auto", "mesa":
            found = evaluate(market, seller, engine=engine)
            assert (found.revenue.mean, found.welfare.mean) == (revenue, welfare)
        # A bundle past her demand is on offer, and she could take it.
        assert set(violated(market, seller)) == ({"feasible"} if demand < 3 else set())


@pytest.mark.slow
def test_deals_add_up_until_her_demand_is_met():
    market = Market([Bidder(4, 7, demand=3)], Units(3))
    found = evaluate(market, Bundles(Lottery(1, 3), rounds=3), engine="mesa")
    assert (found.revenue.mean, found.welfare.mean) == (6, 8)
    assert not violated(market, Bundles(Lottery(1, 3), rounds=3))
