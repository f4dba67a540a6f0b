"""The paper's worked examples."""

import math

from outbid.experiments.claims import instances
from outbid.experiments.claims.bench import Bench, divide
from outbid.experiments.results.paper import Claim
from outbid.market import Bidder, Finite, Items, Market
from outbid.mechanisms import optimum


def example_1(bench: Bench) -> Claim:
    market = instances.example_1(10)
    earned = bench.revenue(market, "optimal-lottery")
    also = (
        math.isclose(optimum(market).value, earned)
        and bench.revenue(market, "fixed-price") <= 1 + 1e-9
    )
    statement = "n = 10: two lotteries earn the optimum 2n/(n+1), and any price 1"
    return bench.claim(statement, "=", 20 / 11, earned, worst=market, also=also)


def example_2(bench: Bench) -> Claim:
    n, market = 16, instances.example_2(16)
    also = bench.welfare(market, "truncated-myerson") <= 2
    statement = "n = 16: lotteries give welfare (1−1/e)n/e, and truncation at most 2"
    bound = (1 - 1 / math.e) * n / math.e
    return bench.claim(
        statement, "≥", bound, bench.welfare(market, "sequential-lottery"), worst=market, also=also
    )


def intro_ir_gap(bench: Bench) -> Claim:
    n, market = 8, Market([Bidder(8, 1)] * 8, budgets="public")
    earned = bench.revenue(market, "raffle")
    also = math.isclose(optimum(market, ir="interim").value, earned)
    statement = "n = 8: a raffle earns n times the ex-post IR optimum"
    return bench.claim(statement, "=", n, earned / optimum(market).value, worst=market, also=also)


def intro_preferences(bench: Bench) -> Claim:
    def market(prior: Finite) -> Market:
        return Market([Bidder(values=[prior, prior], budget=0)] * 2, Items([1, 1]), "public")

    priors = [Finite([0, 1], [999, 1])]
    for _ in range(40):
        support = bench.rng.sample(range(20), 3)
        priors.append(Finite(support, [bench.rng.choice([1, 5, 50]) for _ in support]))
    first_best = [bench.welfare(market(prior), "vcg") for prior in priors]
    shares = [
        divide(bench.welfare(market(p), "preference-swap"), best) or 0.0
        for p, best in zip(priors, first_best)
    ]
    blind = 2 * priors[0].mean / first_best[0]
    statement = "with no money, swapping on preferences keeps this share of welfare"
    worst = market(priors[shares.index(min(shares))])
    return bench.claim(
        statement, "≥", 3 / 4, min(shares), instances=len(priors), worst=worst, also=blind < 0.501
    )


def appendix_a(bench: Bench) -> Claim:
    """Prices on min(v, B) earn 1 at every n, and the menu E[B]/4, which grows as log n."""
    markets = [instances.appendix_a(n) for n in (10, 100, 1000)]
    gaps = [bench.revenue(m, "quadratic-menu") / bench.revenue(m, "min-myerson") for m in markets]
    bounds = [m.bidders[0].budget.mean / 4 for m in markets]
    statement = "n = 1000: the menu beats any price by E[B]/4, about (ln n)/4"
    also = all(gap >= bound for gap, bound in zip(gaps, bounds)) and gaps == sorted(gaps)
    return bench.claim(
        statement, "≥", bounds[-1], gaps[-1], instances=3, worst=markets[-1], also=also
    )
