"""Samples, audits and choices from the priors are sized by what an auction costs."""

import random

import numpy as np
import pytest

from outbid.engine import audit, evaluate, sampling
from outbid.experiments import run
from outbid.market import Bidder, Market, Uniform, Units
from outbid.market.errors import OutbidWarning
from outbid.market.play import cost
from outbid.market.play.cost import auction_cost
from outbid.market.play.game import Game
from outbid.market.supply.solvers.work import SECOND, metered
from outbid.mechanisms import mechanism
from tests.support.hard_supplies import HARD_KINDS, hard_supply

BIDDER = Bidder(Uniform(0, 100), Uniform(5, 40))


def market(kind, n, bidder=BIDDER):
    return Market([bidder] * n, hard_supply(random.Random(0), kind, n))


def test_ten_auctions_play_ten_columns_of_a_kernel():
    widths = []

    class Free:
        def sell(self, auction):
            pass

        def batch(self, values, budgets):
            widths.append(values.shape[1])
            return np.zeros(values.shape), np.zeros(values.shape)

    sampling.sample([Game.of(Market([BIDDER] * 60), Free)], 10, 0, "auto", 1, lambda _: None)
    assert widths == [10]


@pytest.mark.filterwarnings("ignore:standard errors from fewer")
def test_pieces_report_progress_and_change_no_figure(monkeypatch):
    hard, seen = market("knapsack", 64), []
    whole = evaluate(hard, mechanism("capped-vcg"), auctions=12)
    monkeypatch.setattr(cost, "_SECONDS_A_PIECE", 0.0)
    for engine in ("auto", "mesa"):
        cut = evaluate(
            hard, mechanism("capped-vcg"), auctions=12, engine=engine, progress=seen.append
        )
        assert cut.revenue.mean == pytest.approx(whole.revenue.mean, rel=1e-12)
    assert seen == [k / 12 for k in range(1, 12)] * 2


def test_the_cost_follows_what_a_mechanism_asks_and_not_what_came_before():
    hard = market("groups", 64)
    costs = [
        auction_cost(Game(hard, mechanism(name)), True) for name in ("vcg", "first-price", "vcg")
    ]
    assert costs[0] == costs[2] > 5 * costs[1] > 0
    assert auction_cost(Game(hard, mechanism("free-allocation")), True) == 0
    assert auction_cost(Game(Market([BIDDER] * 64, Units(9)), mechanism("vcg")), True) == 0


def test_a_plug_in_that_asks_for_heaviest_sets_has_their_cost():
    hard = market("knapsack", 64)

    def free(values, budgets):
        served = hard.supply.heaviest(values)
        return [i in served for i in range(64)], [0.0] * 64

    assert auction_cost(Game.of(hard, free), True) > 0


def test_a_small_default_sample_is_warned_of():
    with pytest.warns(OutbidWarning, match="under 100 auctions"):
        count = sampling.default_auctions(Game(market("knapsack", 500), mechanism("vcg")), "auto")
    assert 10 <= count < 100


def test_finite_priors_are_sampled_where_enumerating_would_stall(monkeypatch):
    monkeypatch.setattr(sampling, "_USUAL_SECONDS", 0.5)
    supply = hard_supply(random.Random(0), "knapsack", 64)
    hard = Market([Bidder([1, 9])] * 17 + [Bidder(k) for k in range(47)], supply)
    assert not evaluate(hard, mechanism("first-price")).exact


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:auctions are slow", "ignore:standard errors from fewer")
@pytest.mark.parametrize("kind", HARD_KINDS)
def test_a_run_on_sixty_bidders_takes_under_half_a_minute_of_work(kind):
    hard = market(kind, 60)
    with metered() as meter:
        report = run(hard, ["capped-vcg", "welfare-best"], checks=())
    assert meter.work < 30 * SECOND
    assert (
        0 < report["capped-vcg"].evaluation.revenue.mean < report.yardsticks["revenue"].value.mean
    )


@pytest.mark.slow
def test_an_audit_plays_fewer_auctions_on_a_hard_supply():
    with metered() as meter:
        found = audit(market("knapsack", 60), mechanism("min-myerson"), effort=0.05)
    assert found.ok and meter.work < 10 * SECOND
