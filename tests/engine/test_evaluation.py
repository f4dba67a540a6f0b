"""Revenue and welfare, exact and sampled."""

from functools import partial

import numpy as np
import pytest

from outbid.engine import evaluate
from outbid.market import Bidder, Lottery, Market, MechanismError, Uniform
from outbid.mechanisms import mechanism
from outbid.mechanisms.standard.baselines import CappedVcg

SMOOTH = Market([Bidder(Uniform(0, 10), Uniform(0, 10))] * 3)


def test_standard_errors_match_the_spread_over_seeds():
    found = [
        evaluate(SMOOTH, mechanism("vcg"), auctions=5_000, seed=seed).revenue for seed in range(200)
    ]
    scores = np.array([(f.mean - 5) / f.stderr for f in found])
    assert abs(scores.mean()) < 0.25 and 0.85 < scores.std() < 1.15


def coin_auction(values, budgets, chance):
    return [chance.flip(0.5)] + [False] * (len(values) - 1), [min(values)] + [0.0] * (
        len(values) - 1
    )


@pytest.mark.parametrize(
    ("seller", "auctions"), [(mechanism("lottery-menu"), 1_200_000), (coin_auction, 7_000)]
)
def test_one_seed_gives_one_result_on_any_number_of_workers(seller, auctions):
    run = partial(evaluate, SMOOTH, seller, auctions=auctions)
    assert run(workers=1) == run(workers=2) != run(seed=1)


@pytest.mark.parametrize("seller", [mechanism("first-price"), coin_auction])
def test_a_hundred_thousand_profiles_are_exact(seller):
    found = evaluate(Market([Bidder(range(1, 11))] * 5), seller)
    lowest = sum((k / 10) ** 5 for k in range(1, 11))
    assert found.exact and found.revenue.mean == pytest.approx(
        lowest if seller is coin_auction else 11 - lowest
    )


def test_a_kernel_is_not_inherited_past_a_new_definition_and_a_wrong_one_is_caught():
    class Free(CappedVcg):
        def sell(self, auction):
            auction.assign(0, Lottery())

    class Wrong(Free):
        batch = CappedVcg.batch

    assert evaluate(SMOOTH, Free, auctions=100).revenue.mean == 0
    with pytest.raises(MechanismError, match="different results"):
        evaluate(SMOOTH, Wrong)
