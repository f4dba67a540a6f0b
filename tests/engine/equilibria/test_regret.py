"""The regret check, on strategies that no solver made."""

import numpy as np
import pytest

from outbid.engine.equilibria.regret import RUIN, Check, Effort
from outbid.market.strategy import Capped
from outbid.mechanisms import mechanism
from tests.support.equilibria import CHE_GALE, U, alike, player_of

FIRST_PRICE = mechanism("first-price", ties="random")
LIMIT = 0.001  # About what a search allows on these markets.


class Bids:
    """A pure strategy, from a function of value and budget."""

    def __init__(self, bid):
        self.bid = bid

    def reports(self, types, pick, spread):
        return np.column_stack([self.bid(*types.T)] * 2)


def regret_of(market, seller, strategy):
    player, groups = player_of(market, seller), [list(range(market.size))]
    player.rng = np.random.default_rng(1)
    return Check(player, groups, [strategy], Effort.usual(player)).regret()


def test_half_the_value_within_the_budget_is_rejected():
    found = regret_of(CHE_GALE, FIRST_PRICE, Bids(lambda v, b: np.minimum(v / 2, b)))
    # A rival's bid is under x with chance 1 - (1 - 2x)(1 - x).
    values, budgets, bids = np.ix_(*[(np.arange(200) + 0.5) / 200] * 2, np.linspace(0, 0.5, 201))

    def utility(x):
        return (values - x) * (1 - (1 - 2 * x) * (1 - x))

    best = np.where(bids <= budgets, utility(bids), 0).max(axis=2, keepdims=True)
    true = np.maximum(best - utility(np.minimum(values / 2, budgets)), 0).mean()
    assert found.mean == pytest.approx(true, rel=0.15) and found.confirmed > LIMIT


def test_the_textbook_equilibrium_passes_and_the_truth_does_not():
    assert regret_of(alike(2), FIRST_PRICE, Bids(lambda v, b: v / 2)).mean < LIMIT / 4
    truth = regret_of(alike(2), FIRST_PRICE, None)
    assert (truth.mean, truth.worst) == pytest.approx((1 / 12, 1 / 4), rel=0.02)


def test_a_step_past_a_pool_is_tried():
    """If both bid 0.3, then a hair more wins the other half of the time."""
    found = regret_of(alike(2, 1.0), FIRST_PRICE, Bids(lambda v, b: 0.3 * v))
    assert found.mean == pytest.approx(0.35)


def test_a_strategy_that_passes_a_budget_is_ruinous():
    assert regret_of(CHE_GALE, mechanism("vcg"), None) == RUIN


def test_a_gain_that_a_rivals_slip_would_make_ruinous_is_counted_apart():
    """At a common budget of 1/4, bidding more would win every tie, at the same price."""
    found = regret_of(alike(2, U, 0.25), mechanism("vcg", ties="random"), Capped(1.0))
    assert found.mean < 1e-9
    assert found.reckless == pytest.approx(0.75 * 0.375 * 0.375, rel=0.03)


def test_a_bidder_whom_slips_could_ruin_anyway_gives_up_no_gain():
    def fines_absurd_bids(values, budgets):
        winner = values.index(max(values))
        fine = 5.0 * (max(values) > 3)
        return [i == winner for i in range(2)], [values[i] * (i == winner) + fine for i in range(2)]

    assert regret_of(alike(2, U, 1.0), fines_absurd_bids, None).mean > 0.08
