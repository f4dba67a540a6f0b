"""A mechanism that fails on some reports loses those auctions, and nothing else."""

import math
import random

import numpy as np
import pytest

from outbid.engine import audit
from outbid.engine.auditing.black_box import BlackBox
from outbid.market import (
    Bidder,
    Lottery,
    Market,
    MechanismError,
    Uniform,
    UnstableMechanismError,
    vectorised,
)
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles

MARKET = Market([Bidder(Uniform(0, 10))] * 3, budgets="public")
VALUES = np.random.default_rng(0).uniform(2, 10, (200, 3))
FAILING = [0, 7, 8, 120, 199]
VALUES[FAILING, 0] = 1.0
PROFILES = Profiles(np.stack([VALUES, np.full_like(VALUES, np.inf)], axis=-1))


def raises(bids):
    if bids[0] == 1:
        raise ValueError("rare")
    return bids.index(max(bids)), sorted(bids)[-2]


def stops(bids):
    next(iter([0] * (bids[0] != 1)))
    return raises(bids)


def names_nobody(bids):
    return (9, 0.0) if bids[0] == 1 else raises(bids)


def charges_nan(bids):
    served = [bid == max(bids) for bid in bids]
    return served, [math.nan if bids[0] == 1 else wins * sorted(bids)[-2] for wins in served]


def raises_on_tails(bids, chance):
    return (0, 5.0) if chance.flip(0.5) and bids[0] == 1 else raises(bids)


def draws_globally(bids):
    if bids[1] > 9.9:
        random.random()
    return raises(bids)


@vectorised
def in_batches(bids):
    if (bids[:, 0] == 1).any():
        raise ValueError("rare")
    served = bids == bids.max(axis=1, keepdims=True)
    return served, served * np.sort(bids, axis=1)[:, [-2]]


class Sells:
    def sell(self, auction):
        winner, price = raises(auction.bids)
        auction.assign(winner, Lottery(1.0, price))


@pytest.mark.parametrize(
    "seller",
    [raises, stops, names_nobody, charges_nan, raises_on_tails, draws_globally, in_batches, Sells],
)
def test_the_other_auctions_keep_their_outcomes(seller):
    box = BlackBox(Game.of(MARKET, seller), seed=0)
    played = box.attempt(PROFILES)
    assert np.flatnonzero(played.failed).tolist() == FAILING
    served = (VALUES.max(axis=1, keepdims=True) == VALUES) & ~played.failed[:, None]
    np.testing.assert_allclose(played.outcomes.win[..., 0], served, atol=1e-4)
    np.testing.assert_allclose(played.outcomes.pay, served * np.sort(VALUES)[:, [-2]], atol=1e-4)
    assert (box.log.auctions, box.log.failures) == (195, 5)
    assert "on values [1.0, " in str(box.log.failure)


def test_a_crash_on_rare_reports_costs_no_more_calls():
    calls = {True: 0, False: 0}

    def second_price(crashes):
        def rule(bids):
            calls[crashes] += 1
            if crashes and not any(bids):
                raise ValueError("rare")
            return bids.index(max(bids)), sorted(bids)[-2]

        return rule

    assert audit(MARKET, second_price(False), effort=0.02).ok
    with pytest.raises(MechanismError, match="rare"):
        audit(MARKET, second_price(True), effort=0.02)
    assert calls[True] < 1.1 * calls[False]


def test_a_failure_that_does_not_come_again_is_instability():
    seen = []

    def only_once(bids):
        if bids[0] == 1 and not seen:
            seen.append(bids)
            raise ValueError("rare")
        return 0, 0.0

    with pytest.raises(UnstableMechanismError):
        BlackBox(Game.of(MARKET, only_once), seed=0).attempt(PROFILES)
