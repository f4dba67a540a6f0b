"""Real limits: the reports that a seller accepts, rounding, and mechanisms that become slow."""

import math
import re

import numpy as np
import pytest

from outbid.agents import DeviatingBidder
from outbid.engine import AuctionModel, audit, best_response
from outbid.engine.auditing.searches import reach
from outbid.experiments import load_scenario, record, replay
from outbid.market import Bidder, Market, MechanismError, OutbidError, Uniform
from outbid.mechanisms import mechanism
from tests.support.files import SCENARIO
from tests.support.flawed import only, second_price

THREE = Market([Bidder(Uniform(0, 10))] * 3, budgets="public")


def validates(values, budgets):
    if not all(0.01 <= x <= 100 for x in (*values, *budgets)):
        raise ValueError("bids must be from 0.01 to 100")
    bids = list(map(min, values, budgets))
    winner = bids.index(max(bids))
    return [i == winner for i in range(len(bids))], [
        bids[winner] * (i == winner) for i in range(len(bids))
    ]


def test_no_check_sends_a_report_that_the_seller_does_not_accept():
    market = Market([Bidder([2, 5, 9], [3, 8])] * 3, reports=(0.01, 100))
    found = audit(market, validates, checks=["all"], effort=0.02)
    assert found["epir"].verdict == "holds" and found["dsic-value"].verdict == "violated"
    assert not any("failed" in finding.tried for finding in found.checks.values())
    assert best_response(market, validates, 0, (9, 8), auctions=50).report.value >= 0.01


def test_a_flaw_counts_only_among_the_accepted_reports():
    def free_past_fifteen(values, budgets):
        winner, price = second_price(values, budgets)
        return only(winner, 0.0 if values[winner] > 15 else price)

    for high, sound in ((15, True), (16, False)):
        market = Market(THREE.bidders, budgets="public", reports={"high": high})
        assert audit(market, free_past_fifteen, checks=["dsic-value"], effort=0.02).ok == sound


def test_a_failure_outside_the_priors_suggests_reports():
    with pytest.raises(MechanismError, match=r"bids must be from.*reports = \{ low"):
        audit(Market([Bidder([2, 5], 8)] * 3), validates, checks=["epir"], effort=0.01)


@pytest.mark.parametrize(
    ("reports", "cause"),
    [
        ("{ low = 2 }", "the value of bidder 0 can be 1"),
        ("{ high = 8.5 }", "the value of bidder 0 can be 9"),
        ("{ low = 5, high = 2 }", "low .5. is above high"),
        ("{ hihg = 50 }", "did you mean 'high'"),
        ("{ low = -1 }", "low is negative"),
        ("7", "give its ends"),
    ],
)
def test_bad_limits_are_refused_with_the_place_and_the_cause(reports, cause, folder):
    (folder / "bad.toml").write_text(f"reports = {reports}\n{SCENARIO}")
    with pytest.raises(OutbidError, match=f"bad.toml: reports: .*{cause}"):
        load_scenario("bad.toml")


def test_an_agent_is_heard_at_the_nearest_accepted_report_and_records_keep_the_limits(folder):
    market = Market([Bidder([2, 5], 8)] * 2, reports=(1, 20))
    liar = {0: lambda model, number: DeviatingBidder(model, number, 0, math.inf)}
    model = AuctionModel(market, mechanism("vcg"), agents=liar)
    model.step()
    assert model.reports[0] == ((1.0,), 20.0)
    record(market, "vcg").save("played.json")
    assert replay("played.json").market.reports == (1, 20)


def in_32_bits(values, budgets):
    bids = np.array(values, dtype=np.float32)
    won = np.arange(len(bids)) == bids.argmax()
    return won, won * np.sort(bids)[-2]


def test_a_gain_from_float32_says_so_and_the_tolerance_sets_it_aside():
    for witness in audit(THREE, in_32_bits, checks=["dsic-value", "epir"], effort=0.02).witnesses:
        assert "float32" in witness.sentence and "--tolerance" in witness.sentence
    assert witness.check == "epir"
    lenient = audit(THREE, in_32_bits, effort=0.02, tolerance=1e-5)
    assert lenient.ok and "under 1e-05" in lenient["epir"].tried


@pytest.mark.parametrize(("tolerance", "status"), [(0.009, 1), (0.011, 0)])
def test_the_tolerance_is_a_share_of_her_value(tolerance, status, outbid, folder):
    (folder / "dear.py").write_text(
        "def dear(values, budgets):\n    return [1, 0], [1.01 * values[0], 0]\n"
    )
    words = "market.toml", "-m", "dear.py:dear", "--effort", 0.01, "--tolerance", tolerance
    outbid("audit", *words, "--check", "epir", status=status)


@pytest.mark.parametrize("tolerance", [-1, 1, "nan"])
def test_a_senseless_tolerance_is_refused(tolerance, outbid):
    assert "tolerance" in outbid("audit", "demo", "--tolerance", tolerance, status=2).stderr


def clock(values, budgets):
    bids, price = list(map(min, values, budgets)), 0.0
    while sum(bid >= price for bid in bids) > 1:
        price += 0.5
    return [bid >= price for bid in bids], [price * (bid >= price) for bid in bids]


def clock_in_numpy(values, budgets):
    bids = np.minimum(values, budgets)
    prices = np.arange(0, np.sort(bids)[-2] + 1, 0.5)
    price = prices[np.argmax((bids[:, None] >= prices).sum(axis=0) <= 1)]
    return bids >= price, price * (bids >= price)


@pytest.mark.parametrize("seller", [clock, clock_in_numpy])
def test_a_clock_is_searched_as_far_as_it_is_quick_and_the_evidence_says_how_far(seller):
    found = audit(THREE, seller, checks=["dsic-value", "epir"], effort=0.01)
    reached = re.search(r"slow on values above (\S+),", found["dsic-value"].tried)
    assert found.ok and 40 <= float(reached[1]) < 1e7


def test_a_loop_over_the_budget_limits_budgets_and_not_values():
    def spends_down(values, budgets):
        left = budgets[0]
        while left > 1:
            left -= 1
        return [values[0] > 1e6], [0.0]

    found = audit(Market([Bidder([1, 5], [2, 9])]), spends_down, effort=0.02)
    assert found["dsic-value"].verdict == "violated"
    assert "slow on budgets above" in found["epir"].tried


def test_steps_that_shrink_with_a_bid_limit_the_small_reports():
    def ticks(values, budgets):
        price = 0.0
        while values[0] and price < 1:
            price += values[0]
        return [False], [0.0]

    found = audit(Market([Bidder([1, 5])], budgets="public"), ticks, effort=0.02)
    assert "slow on amounts between 0 and" in found["epir"].tried


def test_the_exponential_mechanism_stands_within_its_limits():
    def softmax(values, budgets, chance):
        """Myerson's payment for a chance in proportion to exp(value). It overflows past 709."""
        weights = [math.exp(value) for value in values]
        winner = chance.choose(weights)
        total = sum(weights)
        rest = sum(weight for i, weight in enumerate(weights) if i != winner)
        return only(winner, values[winner] - math.log(total / (1 + rest)) * total / weights[winner])

    market = Market(THREE.bidders, budgets="public", reports={"high": 15})
    assert audit(market, softmax, checks=["dsic-value", "epir"], effort=0.02, tolerance=1e-6).ok


@pytest.mark.parametrize("bidders", [2, 8])
def test_failing_on_large_reports_is_not_taken_for_slowness(bidders):
    def overflows(values, budgets):
        return [False] * bidders, [0 * math.exp(value) for value in values]

    market = Market([Bidder([1, 2])] * bidders, budgets="public")
    with pytest.raises(MechanismError, match=r"OverflowError.*outside the priors"):
        audit(market, overflows, effort=0.01)


def test_one_pause_in_the_usual_timing_does_not_let_slow_reports_pass(monkeypatch):
    pauses = iter([1.0])

    def work(box, profiles, most_lines=None):
        return reach._Work(1, next(pauses, 1e-6 * profiles.values.max()), False)

    monkeypatch.setattr(reach, "measure_work", work)
    found = audit(THREE, clock_in_numpy, checks=["dsic-value"], effort=0.01)
    assert float(re.search(r"slow on values above (\S+),", found["dsic-value"].tried)[1]) < 1e4
