"""A new kind of preference takes one class. Agents, the audit and the solver all respect it."""

import pytest

from outbid.engine import AuctionModel, audit, equilibrium
from outbid.market import Bidder, Lottery, Market, Menu, Preferences, Uniform


class Taxed(Preferences):
    """She pays a tax of a quarter on every payment, out of the same budget."""

    def cost(self, payment, budget):
        return 1.25 * payment

    def spending_limit(self, budget):
        return budget / 1.25


def net_of_tax(values, budgets):
    """Second price on what is left for the seller of min(value, budget)."""
    bids = [min(value, budget) / 1.25 for value, budget in zip(values, budgets)]
    winner = bids.index(max(bids))
    return winner, sorted(bids)[-2]


def test_agents_count_the_tax_in_their_utility_and_their_choices():
    market = Market([Bidder(10, 20, preferences=Taxed()), Bidder(4, 20)])
    model = AuctionModel(market, "vcg")
    model.step()
    assert model.bidders[0].utility == 10 - 1.25 * 4

    class Posted:
        def sell(self, auction):
            auction.offer(0, Menu([Lottery(1, 8.5), Lottery(0.5, 6)]))

    model = AuctionModel(market, Posted)
    assert model.play([(10, 20), (4, 20)], [1])[-1].payments == [6, 0]
    assert model.play([(20, 10), (4, 20)], [1])[-1].payments == [6, 0]  # 8.5 would cost 10.625.


def test_the_audit_faults_second_price_and_passes_an_auction_that_allows_for_the_tax():
    market = Market([Bidder([9, 10], 20, preferences=Taxed())] * 2, budgets="public")
    found = audit(market, "vcg", effort=0.02)
    assert found["epir"].gain == found["dsic-value"].gain == pytest.approx(1.25 * 10 - 10)
    assert audit(market, net_of_tax, effort=0.02)["dsic-value"].verdict == "holds"


def test_in_equilibrium_the_seller_bears_the_whole_tax():
    market = Market([Bidder(Uniform(0, 1), preferences=Taxed())] * 2, budgets="public")
    assert equilibrium(market, "first-price").revenue.mean == pytest.approx(1 / 3 / 1.25, rel=0.01)
