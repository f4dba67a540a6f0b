"""A remark must not excuse more of a flaw than it explains."""

import pytest

from outbid.engine import audit
from outbid.market import Bidder, Market, Slots, Uniform

TIED_BUDGETS = Market([Bidder(10, [4, 8])] * 3)
ROUND = Market([Bidder([1, 3])] * 2, budgets="public")


def said(market, mechanism, check, **options):
    return audit(market, mechanism, checks=[check], effort=0.05, **options)[check].witness.sentence


def second_price(values, budgets):
    bids = list(map(min, values, budgets))
    return bids.index(max(bids)), sorted(bids)[-2]


def slots(values, budgets):
    bids = [min(v, b / 10) for v, b in zip(values, budgets)]
    a, b, c = sorted(range(len(bids)), key=lambda i: -bids[i])[:3]
    return {a: 10, b: 6}, {a: 4 * bids[b] + 6 * bids[c], b: 6 * bids[c]}


def test_a_lie_that_pays_most_at_a_tie_but_also_without_one():
    # With value 6 and budget 15, against bids of 1.6 and 0.9, she overstates her budget.
    values, rivals = [6, 1.6, 0.9], [40, 40]
    (clicks, bill), (more, dearer) = (slots(values, [budget, *rivals]) for budget in (15, 40))
    assert dearer[0] < 15 and 6 * more[0] - dearer[0] > 6 * clicks[0] - bill[0]
    market = Market([Bidder([1, 3, 6], [15, 40])] * 3, Slots([10, 6]))
    assert "tie" not in said(market, slots, "dsic-budget")


@pytest.mark.parametrize("seed", range(3))
def test_second_price_needs_a_tie_for_a_lie_but_none_for_a_pair(seed):
    assert "exact tie" in said(TIED_BUDGETS, second_price, "dsic-budget", seed=seed)
    assert "tie" not in said(TIED_BUDGETS, second_price, "coalition", seed=seed)


@pytest.mark.parametrize("elsewhere", [False, True])
@pytest.mark.parametrize("check", ["dsic-value", "epir", "feasible"])
def test_a_second_flaw_far_from_the_tie_is_enough(check, elsewhere):
    def flawed(values, budgets):
        winner, price = second_price(values, budgets)
        served, paid = [i == winner for i in range(2)], [price * (i == winner) for i in range(2)]
        if values[0] == values[1] == 3 or (elsewhere and 1.5 < values[1] < 2.5):
            if check == "feasible":
                return [True, True], paid
            paid[0] += 5 if check == "epir" else values[0] / 10
        return served, paid

    assert ("exact tie" in said(ROUND, flawed, check)) != elsewhere


def test_a_report_that_the_mechanism_fails_on_shows_no_tie():
    def first_price(values, budgets):
        return values.index(max(values)), {1: 1.0, 3: 3.0}[max(values)]

    assert "tie" not in said(ROUND, first_price, "dsic-value")


@pytest.mark.parametrize("rebate", [0.0, 0.5])
def test_rounding_is_blamed_only_if_the_tolerance_would_set_the_flaw_aside(rebate):
    def rounds_up(values, budgets):
        winner, price = second_price(values, budgets)
        return winner, price + 1e-7 * values[winner] - rebate * (values[winner] > 3.5)

    assert audit(ROUND, rounds_up, checks=["dsic-value"], tolerance=1e-5).ok == (not rebate)
    assert ("float32" in said(ROUND, rounds_up, "dsic-value")) == (not rebate)


def test_two_ways_to_escape_a_bill_are_not_equally_good():
    def ruinous(values, budgets):
        """The truth ruins her. Another value gets her nothing, and another budget a gift."""
        gift = values[0] != 9 and budgets[0] != 4
        return [gift], [5.0 * (values[0] == 9)]

    market = Market([Bidder(9, 4)])
    found = said(market, ruinous, "dsic-budget")
    assert "escapes a bill" in found and "for free" in found and "no part" not in found


def test_the_search_for_a_remark_stays_within_the_reports_that_the_seller_accepts():
    def strict(values, budgets):
        seen.extend([*values, *budgets])
        return second_price(values, budgets)

    seen, market = [], Market([Bidder(Uniform(5, 10), [4, 8])] * 2, reports=(4, 10))
    assert "exact tie" in said(market, strict, "dsic-budget")
    assert min(seen) >= 4 and max(seen) <= 10


def test_one_special_amount_is_not_called_a_tie():
    def free_at_three(bids):
        return bids.index(max(bids)), 0 if max(bids) == 3 else min(bids)

    market = Market([Bidder([3, 4]), Bidder(1)], budgets="public")
    assert "It takes an exact amount" in said(market, free_at_three, "dsic-value")
