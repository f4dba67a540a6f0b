"""Vectorised functions."""

from functools import partial

import cloudpickle
import numpy as np
import pytest

from outbid.engine import AuctionModel, audit, evaluate
from outbid.market import Bidder, Market, MechanismError, Uniform, vectorised
from outbid.market.play.game import Game

SMOOTH = Market([Bidder(Uniform(0, 10))] * 4, budgets="public")
FINITE = Market([Bidder([1, 2])] * 3, budgets="public")


@vectorised
def kth_price(values, budgets, k=2):
    served = np.arange(values.shape[1]) == values.argmax(axis=1)[:, None]
    return served, served * np.sort(values, axis=1)[:, [-k]]


class Tensor:
    """Gives up its numbers only once it is detached, as one with gradients does."""

    def __init__(self, numbers):
        self.detach = lambda: numbers


class Network:
    @vectorised
    def __call__(self, bids):
        best = bids == bids.max(axis=1, keepdims=True)
        shares = best / best.sum(axis=1, keepdims=True)
        return Tensor(shares), Tensor(shares * np.sort(bids, axis=1)[:, [-2]])


def test_second_price_is_sound_and_third_price_is_not():
    assert audit(SMOOTH, kth_price, effort=0.05).ok
    assert audit(SMOOTH, partial(kth_price, k=3), effort=0.05)["dsic-value"].witness


@pytest.mark.filterwarnings("ignore::outbid.market.OutbidWarning")
@pytest.mark.parametrize("engine", ["batch", "mesa"])
@pytest.mark.parametrize(
    "function", [kth_price, Network(), cloudpickle.loads(cloudpickle.dumps(kth_price))]
)
def test_it_earns_the_second_price(function, engine):
    assert Game.of(FINITE, function).seller.batched
    assert evaluate(FINITE, function, engine=engine).revenue.mean == pytest.approx(1.5)


def test_many_auctions_take_one_call_and_mesa_passes_one():
    sizes = []
    counting = vectorised(lambda bids: sizes.append(len(bids)) or kth_price(bids, None))
    found = evaluate(SMOOTH, counting, auctions=20_000).revenue
    assert abs(found.mean - 6) < 4 * found.stderr and len(sizes) < 50
    AuctionModel(SMOOTH, counting).step()
    assert sizes[-1] == 1


def test_last_bits_that_depend_on_the_size_of_the_batch_are_not_unstable():
    @vectorised
    def noisy(bids):
        served, payments = kth_price(bids, None)
        return served, payments / 2 * (1 + 1e-7 * (len(bids) % 7))

    assert audit(SMOOTH, noisy, checks=["epir"], effort=0.05).ok


def test_a_draw_is_seeded_for_each_auction():
    @vectorised
    def random_price(bids):
        return kth_price(bids, None)[0], kth_price(bids, None)[0] * np.random.rand(len(bids), 1)

    found = evaluate(FINITE, random_price, auctions=500).revenue
    assert abs(found.mean - 0.5) < 4 * found.stderr


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda bids: (bids == bids.max(), 0 * bids), "depends on the other auctions"),
        (lambda bids: (bids.argmax(axis=1), bids.max(axis=1)), "shaped like its input"),
        (lambda bids: (bids > 20, bids * np.nan), "not NaN, on values"),
        (lambda bids: (bids > 20, bids - bids.max(axis=1)), "on a batch of .* ValueError"),
    ],
)
def test_what_is_refused(function, message):
    with pytest.raises(MechanismError, match=message):
        evaluate(SMOOTH, vectorised(function))
