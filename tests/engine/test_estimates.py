"""Standard errors cover the truth when high amounts are rare, and no sample looks exact."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

from outbid.engine import AuctionModel, Estimate, evaluate, population
from outbid.engine.estimates import in_one_notation
from outbid.market import Bidder, Exponential, Finite, Market, Mixture, Uniform, Units
from outbid.market.errors import OutbidWarning
from outbid.market.play.moments import Moments
from outbid.market.sampling.draws import Draws
from outbid.market.sampling.importance_sampling import WeightedDraws
from outbid.mechanisms import mechanism

RARE = Finite([1, 2, 3, 1e9], [1, 1, 1, 3e-7])
VCG = mechanism("vcg")


def assert_covers(market, name, revenue, welfare):
    found = [evaluate(market, mechanism(name), auctions=2_000, seed=seed) for seed in range(60)]
    for objective, truth in (("revenue", revenue), ("welfare", welfare)):
        figures = [getattr(each, objective) for each in found]
        scores = np.array([(figure.mean - truth) / figure.stderr for figure in figures])
        assert (abs(scores) < 2).mean() >= 0.85 and abs(scores.mean()) < 0.5
        assert scores.std() > 0.6  # Nor are the errors needlessly wide.


@pytest.mark.parametrize(
    ("market", "name"),
    [
        (Market([Bidder(RARE)] * 5), "myerson"),
        (Market([Bidder(Finite([1, 2, 1e9], [1, 1, 2e-4]))] * 3), "vcg"),
        (Market([Bidder(Finite([1, 2, 1e6], [9, 9, 2]))] * 6, Units(5)), "vcg"),
        (Market([Bidder([1e9, 2e9], Finite([1, 2, 1e8], [1, 1, 1e-6]))] * 3), "first-price"),
        (Market([Bidder(Finite([0, 1000, 1000.01], [1e-5, 1, 1]))] * 2), "vcg"),
    ],
    ids=["one high value", "two at once", "six at once", "a rare budget", "a rare low value"],
)
def test_errors_cover_the_enumerated_truth(market, name):
    truth = evaluate(market, mechanism(name))
    assert truth.exact
    assert_covers(market, name, truth.revenue.mean, truth.welfare.mean)


@pytest.mark.parametrize("shape", [1.05, 2.0])
def test_errors_cover_a_pareto_tail_and_warn_of_its_variance(shape):
    lower = 2 * shape / (2 * shape - 1)
    with pytest.warns(OutbidWarning, match="bidder 0 has infinite variance"):
        market = Market([Bidder(stats.pareto(shape))] * 2)
        assert_covers(market, "vcg", lower, 2 * shape / (shape - 1) - lower)


def test_errors_cover_a_wide_lognormal_prior_with_no_warning():
    total = 2 * math.exp(4.5)
    higher = total * stats.norm.cdf(3 / 2**0.5)
    with warnings.catch_warnings(action="error", category=OutbidWarning):
        assert_covers(Market([Bidder(stats.lognorm(3))] * 2), "vcg", total - higher, higher)


def test_a_rare_part_of_a_mixture_is_found():
    prior = Mixture([Uniform(0, 1), Uniform(1e8, 2e8), 1e9], [1, 1e-7, 1e-8])
    welfare = evaluate(Market([Bidder(prior)]), VCG).welfare
    assert abs(welfare.mean - 25.5) < 4 * welfare.stderr < 1


def test_a_value_seen_once_in_ten_million_is_worth_1200():
    revenue = evaluate(Market([Bidder(RARE)] * 12), mechanism("myerson")).revenue
    assert abs(revenue.mean - 1199.9992) < 4 * revenue.stderr < 60


def test_a_mean_past_the_largest_amount_is_reported():
    # The share of the mean past x is x ** (1 - shape) / shape.
    with pytest.warns(OutbidWarning, match=r"79\.4% of a mean value lies past 1e\+100"):
        evaluate(Market([Bidder(stats.pareto(1.001))]), VCG, auctions=500)


def test_small_and_unweighted_samples_warn():
    with pytest.warns(OutbidWarning, match="fewer than 200 auctions"):
        evaluate(Market([Bidder(RARE)]), VCG, auctions=50)
    with pytest.warns(OutbidWarning, match="these rounds may have missed"):
        population(Market([Bidder(RARE)] * 2), VCG, shares=[0], rounds=4)


def test_every_engine_sees_the_same_weighted_types():
    market = Market([Bidder(RARE), Bidder(Uniform(0, 5), 2)])
    fast, slow = (evaluate(market, VCG, auctions=2_500, engine=e) for e in ("batch", "mesa"))
    assert fast.welfare.mean == pytest.approx(slow.welfare.mean, rel=1e-12)
    assert fast.welfare.stderr == pytest.approx(slow.welfare.stderr, rel=1e-9)


@pytest.mark.slow
def test_workers_do_not_change_a_weighted_result():
    market = Market([Bidder(RARE)] * 2)
    one, two = (evaluate(market, VCG, auctions=1_200_000, workers=k) for k in (1, 2))
    assert one == two


def test_ordinary_priors_and_the_models_steps_keep_plain_draws():
    budgets = Uniform(0, 1e4), Finite([1, math.inf]), stats.lognorm(0.5, scale=1e3)
    values = Exponential(2), stats.lognorm(1), range(100)
    market = Market([Bidder(*priors) for priors in zip(values, budgets)])
    *drawn, weights = next(WeightedDraws(market, 3).blocks())
    assert weights is None and np.array_equal(drawn, next(Draws(market, 3).blocks()))
    model = AuctionModel(Market([Bidder(RARE)]), VCG)
    for _ in range(100):
        model.step()
        assert model.welfare <= 3


def test_weighted_moments_merge_as_if_taken_at_once():
    rng = np.random.default_rng(0)
    series, weights = rng.exponential(size=(2, 90)), rng.random(90)
    a, b, c = (
        Moments.of(series[:, part], weights[part]) for part in np.split(np.arange(90), [7, 40])
    )
    merged, mean = a.merged(b).merged(c), np.average(series, axis=1, weights=weights)
    spread = np.linalg.norm((series - mean[:, None]) * weights, axis=1) / weights.sum()
    assert merged.mean == pytest.approx(mean)
    assert merged.stderr == pytest.approx(spread * math.sqrt(90 / 89))


def test_a_sample_that_never_varied_still_covers_the_truth():
    market = Market([Bidder(Exponential(1))])
    revenue = evaluate(market, mechanism("fixed-price", price=15), auctions=1_000).revenue
    assert revenue.mean == 0 and 15 * math.exp(-15) < revenue.stderr < 0.01


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(2.5), "2.5"),
        (Estimate(2.51234, 0.012), "2.512 ± 0.012"),
        (Estimate(0.0, 5e-5), "0 ± 5e-05"),
        (Estimate(1000000.000564, 2e-6), "1000000.0005640 ± 0.0000020"),
        (Estimate(1.5192e9, 1e7), "1.519e+09 ± 1e+07"),
        (Estimate(3.0, math.inf), "3 ± inf"),
    ],
)
def test_only_an_exact_figure_is_shown_without_an_error(estimate, text):
    assert str(estimate) == text


def test_figures_side_by_side_share_a_notation():
    assert in_one_notation([Estimate(0, 7e-4), Estimate(0, 0.0046), Estimate(2.5)]) == [
        "0.00000 ± 0.00070",
        "0.0000 ± 0.0046",
        "2.5",
    ]
    assert in_one_notation([Estimate(0, 7e-9), Estimate(1.5, 0.02)]) == ["0 ± 7e-09", "1.5 ± 2e-02"]
