"""Markets in which some bidders are strategic."""

import pytest

from outbid.engine import population
from outbid.market import Bidder, Market, Uniform
from outbid.mechanisms import mechanism


def test_shading_lowers_first_price_revenue_in_proportion():
    market = Market([Bidder(Uniform(0, 1))] * 2, budgets="public")
    truthful, shaded = population(
        market, mechanism("first-price"), strategy="shade", shares=[0, 1], rounds=200
    ).mixes
    assert shaded.revenue.mean == pytest.approx(0.7 * truthful.revenue.mean)
    assert shaded.gain == pytest.approx(0.3 * truthful.revenue.mean / 2)
