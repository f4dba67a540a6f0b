"""Where small regret is not enough: strong against weak, types who seldom win, and rare values."""

import numpy as np
import pytest
from scipy import integrate, stats

from outbid.engine import AuctionModel, equilibrium
from outbid.engine.equilibria import search
from outbid.experiments import equilibria, load_equilibria
from outbid.market import Bidder, Finite, Market, Sets, Uniform, vectorised
from outbid.market.sampling.rare_events import runner_up_excess
from outbid.mechanisms import mechanism
from tests.support.equilibria import U, alike, average_price, unlike
from tests.support.marks import case
from tests.support.shooting import all_pay_revenue, first_price_revenue

FIRST, ALL_PAY = mechanism("first-price"), mechanism("all-pay")
TOUCHING = unlike(Bidder(U), Bidder(Uniform(1, 2)))


def between(low, high):
    return stats.uniform(low, high - low)


def assert_right(found, revenue, share=0.005):
    assert found.converged, found.note
    assert found.revenue.mean == pytest.approx(revenue, rel=share)
    assert abs(found.revenue.mean - revenue) <= 3 * found.revenue.stderr <= 0.04 * revenue


# Closed forms of Vickrey (1961), Maskin and Riley (2000), and Kaplan and Zamir (2012).
STRONG_AND_WEAK = {
    "a known rival": ([between(0, 1), 1], 0.675457),
    "touching": ([between(0, 1), between(1, 2)], 0.781896),
    "incumbent and entrant": ([between(50, 100), between(80, 120)], 79.7544),
    "far apart": ([between(0, 1), between(2, 3)], 1.0),
}


@pytest.mark.parametrize("name", [case(name, slow=name != "touching") for name in STRONG_AND_WEAK])
@pytest.mark.parametrize("quick", [case(False, slow=True), True])
def test_first_price_between_a_strong_and_a_weak_bidder(name, quick):
    priors, revenue = STRONG_AND_WEAK[name]
    assert_right(equilibrium(unlike(*map(Bidder, priors)), FIRST, quick=quick), revenue)


@pytest.mark.parametrize("name", ["a known rival", "touching", "incumbent and entrant"])
def test_the_reference_meets_the_closed_forms(name):
    priors, revenue = STRONG_AND_WEAK[name]
    assert first_price_revenue(priors) == pytest.approx(revenue, rel=3e-5)


# Priors, how many bidders have each, and the reserve.
FIRST_PRICE = {
    "half overlapping": ([between(0, 1), between(0.5, 1.5)], (1, 1), 0),
    "a gap": ([between(1.5, 2.5), between(0, 1)], (1, 1), 0),
    "stretched": ([between(0, 1), between(0, 4)], (1, 1), 0),
    "one inside the other": ([between(0, 10), between(4, 6)], (1, 1), 0),
    "a known, middling rival": ([between(0, 1), 0.6], (1, 1), 0),
    "a known, high rival": ([between(0, 1), 1.6], (1, 1), 0),
    "leaning apart": ([stats.beta(2, 5), stats.beta(5, 2)], (1, 1), 0),
    "seldom low": ([between(0, 1), stats.beta(8, 1)], (1, 1), 0),
    "bells": ([stats.truncnorm(-3, 3, mean, 10) for mean in (50, 80)], (1, 1), 0),
    "a reserve": ([between(0, 1), between(0.5, 2)], (1, 1), 0.3),
    "three against one": ([between(0, 1), between(0.7, 1)], (3, 1), 0),
    "two against two": ([between(0, 1), between(0.5, 1)], (2, 2), 0),
    "five against a known one": ([between(0, 1), 1], (5, 1), 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FIRST_PRICE)
def test_first_price_meets_its_differential_equations(name):
    priors, counts, reserve = FIRST_PRICE[name]
    market = unlike(*(b for p, count in zip(priors, counts) for b in [Bidder(p)] * count))
    found = equilibrium(market, mechanism("first-price", reserve=reserve))
    assert_right(found, first_price_revenue(priors, counts, reserve))


@pytest.mark.slow
@pytest.mark.parametrize("priors", [priors for priors, _ in STRONG_AND_WEAK.values()] + [[1, 3]])
def test_all_pay_meets_its_differential_equations(priors):
    assert_right(equilibrium(unlike(*map(Bidder, priors)), ALL_PAY), all_pay_revenue(priors))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["touching", "far apart"])
def test_tables_get_strong_against_weak_too(name, monkeypatch):
    monkeypatch.setattr(search, "fitted_rule", lambda *_: None)
    priors, revenue = STRONG_AND_WEAK[name]
    assert_right(equilibrium(unlike(*map(Bidder, priors)), FIRST), revenue, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("credit", "strong"), [(2, 4), (2, 6), (1.25, 3)])
def test_a_bidding_credit_makes_the_strong_bidder_beat_the_weak_ones_best_score(credit, strong):
    @vectorised
    def auction(values, budgets):
        won = (values * [credit, 1]).argmax(axis=1)[:, None] == np.arange(2)
        return won, won * values

    market = unlike(Bidder(U), Bidder(Uniform(strong, strong + 1)))
    assert_right(equilibrium(market, auction), credit, 0.01)


def test_a_revenue_that_did_not_settle_is_not_reported(monkeypatch):
    monkeypatch.setattr(search, "_LEAST_DRIFT", 0.1)
    found = equilibrium(alike(2), FIRST, quick=True)
    assert found.regret <= found.regret_limit and not found.converged
    assert found.revenue is None and "did not settle" in found.note


# Two local bidders against a global one (Ausubel and Baranov, 2020): what the first pays when they
# win, and what each bids.
CORE_RULES = {
    "nearest bid": (lambda a, b, g: np.clip((g + a - b) / 2, 0, g), lambda v: np.log(2 / (2 - v))),
    "nearest vcg": (
        lambda a, b, g: (g + np.maximum(g - b, 0) - np.maximum(g - a, 0)) / 2,
        lambda v: np.maximum(v - 3 + 8**0.5, 0),
    ),
    "proxy": (
        lambda a, b, g: np.where(2 * np.minimum(a, b) >= g, g / 2, np.where(a < b, a, g - b)),
        lambda v: np.maximum(1 + np.log(v), 0),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CORE_RULES)
def test_core_selecting_auctions(name):
    first_pays, bid = CORE_RULES[name]

    @vectorised
    def auction(values, budgets):
        a, b, g = values.T
        won = np.stack([a + b >= g, a + b >= g, a + b < g], axis=1)
        return won, won * np.stack([first_pays(a, b, g), g - first_pays(a, b, g), a + b], axis=1)

    market = Market([Bidder(U)] * 2 + [Bidder(Uniform(0, 2))], Sets([[0, 1], [2]]), "public")
    bids = bid((np.arange(1000) + 0.5) / 1000)
    totals = bids[:, None] + bids  # The seller gets the lesser of this and the global value.
    assert_right(equilibrium(market, auction), (totals - totals**2 / 4).mean(), 0.01)


CURVES = {
    "five": (alike(5), FIRST, lambda v: 0.8 * v),
    "twenty": (alike(20), FIRST, lambda v: 0.95 * v),
    "fifty": (alike(50), FIRST, lambda v: 0.98 * v),
    "far from zero": (alike(20, Uniform(1, 2)), FIRST, lambda v: 0.05 + 0.95 * v),
    "average price": (alike(20), average_price, lambda v: v * 19 / 19.5),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CURVES)
def test_the_bid_curve_is_right_where_a_type_seldom_wins(name):
    market, seller, bid = CURVES[name]
    found = equilibrium(market, seller)
    (curve,) = found.strategies[0].curves(market)
    assert curve.bids == pytest.approx(bid(np.array(curve.values)), abs=0.02)
    assert_right(found, market.bidders[0].values[0].low + (market.size - 1) / (market.size + 1))


@pytest.mark.slow
def test_saved_strategies_earn_what_is_reported_when_mesa_agents_play_them(tmp_path):
    equilibria(TOUCHING, [FIRST]).save(tmp_path / "saved.json")
    (found,) = load_equilibria(tmp_path / "saved.json").results
    model, revenues = AuctionModel(TOUCHING, FIRST, agents=found.agents, seed=1), []
    model.datacollector = None
    for _ in range(8000):
        model.step()
        revenues.append(model.revenue)
    noise = np.hypot(stats.sem(revenues), found.revenue.stderr)
    assert abs(np.mean(revenues) - found.revenue.mean) < 3 * noise < 0.005


def ranked_mean(prior, count, rank):
    """The mean of the rank-th highest of so many values."""
    low = prior.support()[0]

    def area(log):
        return stats.binom.sf(rank - 1, count, prior.sf(low + np.exp(log))) * np.exp(log)

    return low + integrate.quad(area, -30, 60, limit=500)[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the value of bidder 0 has infinite variance")
@pytest.mark.parametrize("prior", [stats.lognorm(2), stats.lognorm(3), stats.pareto(1.5)])
@pytest.mark.parametrize(("seller", "count"), [(FIRST, 2), (ALL_PAY, 3)])
def test_heavy_tails_give_the_revenue_of_second_price_and_the_full_welfare(prior, seller, count):
    found = equilibrium(alike(count, prior), seller)
    assert_right(found, ranked_mean(prior, count, 2))
    assert abs(found.welfare.mean - ranked_mean(prior, count, 1)) < 3 * found.welfare.stderr


@pytest.mark.parametrize(("high", "odds"), [(1e9, 9999), case(1e6, 999, slow=True)])
def test_revenue_that_rests_on_values_too_rare_to_solve_for_is_not_reported(high, odds):
    found = equilibrium(alike(2, Finite([1, high], [odds, 1]), budgets="private"), FIRST)
    assert not found.converged and found.revenue is None and "rare, very high" in found.note


@pytest.mark.slow
def test_welfare_counts_a_value_that_a_plain_sample_would_miss():
    found = equilibrium(alike(2, Finite([1, 1e7], [1 - 1e-6, 1e-6])), FIRST)
    assert_right(found, 1 + 1e-5)
    assert found.welfare.mean == pytest.approx(21, rel=0.03)


def test_the_runner_up_excess_meets_closed_forms():
    atoms = alike(3, Finite([1, 1e9], [9999, 1]))
    assert runner_up_excess(atoms, 4) == pytest.approx((1e9 - 4) * stats.binom.sf(1, 3, 1e-4))
    assert runner_up_excess(alike(2, stats.pareto(1.5)), 10) == pytest.approx(1 / 200, rel=0.1)
    assert runner_up_excess(alike(2, stats.pareto(1.5), budget=5), 10) == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_error_covers_the_truth_on_random_unlike_priors(seed):
    rng = np.random.default_rng(seed)
    shapes, lows, widths = rng.uniform(1, 4, (2, 2)), rng.uniform(0, 1, 2), rng.uniform(0.3, 2, 2)
    priors = [stats.beta(*shape, low, width) for shape, low, width in zip(shapes, lows, widths)]
    found = equilibrium(unlike(*map(Bidder, priors)), FIRST, seed=seed, quick=seed % 2)
    assert_right(found, first_price_revenue(priors), 0.01)
