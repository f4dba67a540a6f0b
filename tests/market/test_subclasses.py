"""Users' subclasses and copies of the market's classes are played as they are written."""

from dataclasses import replace

from outbid.engine import audit, evaluate
from outbid.market import Bidder, Lottery, Market, Menu, Units


def test_the_audit_asks_a_supply_that_adds_a_limit_to_its_units():
    class NotBoth(Units):
        def feasible(self, served):
            return super().feasible(served) and not {0, 1} <= set(served)

    def serves_both(values, budgets):
        return [True, True, False], [0, 0, 0]

    market = Market([Bidder([3, 6])] * 3, NotBoth(2))
    found = audit(market, serves_both, checks=["feasible"], effort=0.01)
    assert found["feasible"].verdict == "violated"


def test_a_menu_may_say_how_it_is_answered():
    class Cautious(Menu):
        choice = "an attribute of its own"

        def best_response(self, values, budget):
            return super().best_response(values, budget / 2)

    class Seller:
        def sell(self, auction):
            auction.offer(0, Cautious([Lottery(0.5, 1), Lottery(1, 3)]))

    assert evaluate(Market([Bidder(9, 4)]), Seller).revenue.mean == 0.5


def test_a_bidder_can_be_copied_with_another_budget():
    assert replace(Bidder([3, 6], 4, name="carrier"), budget=5) == Bidder([3, 6], 5, name="carrier")
