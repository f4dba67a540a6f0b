"""The drawings of a market, against closed forms and the mechanisms' own ironing."""

import math
import random
import re

import numpy as np
import pytest
from scipy import stats

from outbid import market as m
from outbid.experiments import run
from outbid.experiments.views.market_charts import ironed_spans, prior_chart, revenue_curve


def test_a_uniform_priors_curve_is_a_parabola_with_nothing_to_iron():
    sales, revenues = revenue_curve(m.Uniform(0, 8))
    assert revenues == pytest.approx(8 * sales * (1 - sales)) and len(sales) > 100
    assert ironed_spans(sales, revenues) == []


def test_the_dips_that_are_drawn_are_where_virtual_values_are_flat():
    rng, dips = random.Random(0), 0
    for _ in range(40):
        prior = m.Finite(rng.sample(range(1, 40), 6), [rng.randint(1, 9) for _ in range(6)])
        prices = prior.support[::-1].tolist()
        for a, b in ironed_spans(*revenue_curve(prior)):
            scores = [prior.virtual_values.score(price) for price in prices[a:b]]
            assert len(scores) > 1 and np.ptp(scores) < 1e-9
            dips += 1
    assert dips > 20


def test_a_chart_says_what_it_leaves_out():
    assert "0.25 there is no limit" in prior_chart(m.Finite([2, math.inf], [3, 1]), "x")["caption"]
    caption = prior_chart(m.Exponential(1), "x")["caption"]  # Its axis ends at 5.
    assert f"{math.exp(-5):.2g} it is past the chart" in caption


PRIORS = [
    stats.lognorm(2.5),
    m.Mixture([m.Uniform(0, 1), 3, m.Uniform(5, 6)]),
    m.Finite(np.random.default_rng(0).pareto(1.5, 5000)),
    m.Finite([0, 1e-9]),
    m.Uniform(1e60, 2e60),
    0,
]
SUPPLIES = [
    m.Divisible(2),
    m.Slots([1, 0.6, 0]),
    m.Groups([[0, 1]], [1]),
    m.Knapsack([1, 2], 2),
    m.Sets([[0], [1]]),
    m.Conflicts([[0, 1]]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("prior", "supply"), list(zip(PRIORS, SUPPLIES)))
def test_any_market_is_drawn_inside_its_frames(folder, prior, supply):
    def sell(values, budgets):
        return [0, 0], [0, 0]

    market = m.Market([m.Bidder(prior, m.Mixture([prior, math.inf])), m.Bidder(prior, 1)], supply)
    run(market, [sell], checks=[], figures=False).save_html("page.html")
    page = (folder / "page.html").read_text("utf-8")
    assert market.summary() in page and "of kind" not in market.summary()
    drawn = " ".join(re.findall(r' (?:points|x|y|cx|cy|height)="([^"]*)"', page))
    assert all(0 <= float(x) <= 320 for x in drawn.replace(",", " ").split())
