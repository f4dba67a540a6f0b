"""Cases built to draw a false `holds` or a false accusation."""

import math

import pytest

from outbid.engine import audit
from outbid.experiments import record, replay
from outbid.market import Bidder, Lottery, Market, Menu, Mixture, Uniform, Units
from outbid.mechanisms import mechanism
from tests.support.flawed import second_price


def finding(market, seller, check, **options):
    return audit(market, seller, checks=[check], **options)[check]


def test_a_bidder_who_pleads_poverty_and_buys_anyway_breaks_the_supply():
    class Trusting:
        def sell(self, auction):
            for i in range(2):
                auction.offer(i, Menu([Lottery(1.0, 4.0)]))
                if auction.budgets[i] >= 4:
                    break

    witness = finding(Market([Bidder([3, 8], [2, 6])] * 2), Trusting(), "feasible").witness
    assert witness.deviations[0].report.budget < 4 <= witness.types[0].budget


class Haggle:
    def sell(self, auction):
        if auction.chance.flip(0.5):
            auction.offer(0, Menu([Lottery(1.0, 1.0)]))
        elif not auction.offer(0, Menu([Lottery(1.0, 6.0)])).won:
            auction.offer(0, Menu([Lottery(1.0, 4.0)]))


@pytest.mark.parametrize("check", ["dsic-value", "bic"])
def test_a_plan_may_depend_on_the_menu_that_she_sees(check, tmp_path):
    market = Market([Bidder([3, 8, 10])], budgets="public")
    found = finding(market, Haggle(), check, effort=0.05)
    assert found.gain == pytest.approx(1)  # Take 1; refuse 6 and take 4.
    record(market, Haggle(), witness=found.witness).save(tmp_path / "w.json")
    assert replay(tmp_path / "w.json", Haggle()).differences == ()


@pytest.mark.slow
def test_a_rare_full_charge_deters_even_among_many_coins():
    def deterrent(values, budgets, chance):
        bills = [6.0 if chance.flip(1e-6) else 1.0 for _ in budgets]
        return [b >= 6 for b in budgets], [bill * (b >= 6) for bill, b in zip(bills, budgets)]

    market = Market([Bidder([8, 10], [2, 6])] * 24, Units(24))
    assert finding(market, deterrent, "dsic-budget", effort=0.3).verdict == "not-found"


@pytest.mark.slow
def test_a_rare_rebate_or_prize_is_not_overlooked():
    def rebate(values, budgets):
        return [False, False], [0.01 - 1e4 * (values[1] > 9.9999), 0.0]

    def prize(values, budgets, chance):
        return [False], [1.0 - 1e5 * (500 < chance.pick(100_000) < 503)]

    assert finding(Market([Bidder(Uniform(0, 10))] * 2), rebate, "iir").verdict == "not-found"
    assert finding(Market([Bidder([1, 5])]), prize, "iir").verdict == "not-found"


@pytest.mark.slow
def test_a_side_of_a_large_die_is_found_however_it_is_tested():
    def flawed(values, budgets, chance):
        return [True], [50.0 * (chance.pick(100_000) + 1 in {777})]

    assert finding(Market([Bidder(Uniform(0, 10))]), flawed, "epir").verdict == "violated"


@pytest.mark.parametrize("seed", range(4))
def test_one_bidders_window_is_not_missed_among_eight(seed):
    def flawed(values, budgets):
        winner, price = second_price(values, budgets)
        price /= 2 if winner == 7 and 6.377 <= values[7] <= 6.387 else 1
        return [i == winner for i in range(8)], [price * (i == winner) for i in range(8)]

    market = Market([Bidder([2, 5, 10])] * 8, budgets="public")
    assert finding(market, flawed, "dsic-value", seed=seed).verdict == "violated"


def test_a_small_bidder_is_not_lost_beside_a_large_one():
    def charges(values, budgets):
        return [True, True], [0.0, values[1]]

    for small, verdict in ((1e-3, "violated"), (1e-9, "not-found")):
        market = Market([Bidder([1e9, 2e9]), Bidder([small, 2 * small])], Units(2), "public")
        assert finding(market, charges, "dsic-value", effort=0.1).verdict == verdict
    market = Market([Bidder(1, 1), Bidder(1e9, 0.5)], Units(2))
    assert finding(market, lambda v, b: ([True] * 2, [0, 0.6]), "budget").verdict == "violated"


@pytest.mark.slow
def test_a_long_random_clock_is_sampled_and_not_enumerated_for_ever():
    def clock(values, budgets, chance):
        price = 0.0
        while not chance.flip(0.01):
            price += 0.05
        return [values[0] >= price], [price * (values[0] >= price)]

    found = audit(Market([Bidder(Uniform(0, 10))], budgets="public"), clock, effort=0.05)
    assert found.ok and "sampled" in found["epir"].tried


def test_a_mixtures_rare_atom_is_probed():
    def free_at_the_atom(values, budgets):
        return [values[0] == math.pi], [0.0]

    market = Market([Bidder(Mixture([Uniform(0, 10), math.pi], [1, 1e-5]))], budgets="public")
    assert finding(market, free_at_the_atom, "dsic-value").verdict == "violated"


@pytest.mark.parametrize("ic", ["bayesian", "dominant"])
def test_the_lps_deterrent_vanishes_beside_a_huge_budget(ic):
    seller, market = (
        mechanism("lp-optimal", ic=ic, ir="interim"),
        Market([Bidder([1, 2], [1, 1e6])] * 2),
    )
    assert audit(market, seller, checks=seller.prepare(market).promises, effort=0.01).ok
