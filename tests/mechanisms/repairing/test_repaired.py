"""Repairs, held to auctions and payments that are known in closed form."""

import itertools
import math
import random
import re

import pytest

from outbid.engine import assert_sound, audit, evaluate
from outbid.market import Bidder, CannotRunError, Items, Market, MechanismError, Type, Uniform
from outbid.market.coins import Enumerated, Sampled
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.mechanisms import mechanism, repaired
from tests.support.markets import random_market

SMOOTH = Market([Bidder(Uniform(0, 10), Uniform(0, 10))] * 2)
SMALL = Market([Bidder([2, 6], [3, 9])] * 3)


def alone(winner, bids):
    return [i == winner for i in range(len(bids))], [0.0] * len(bids)


def played(game, *bids, coins=None):
    profiles = Profiles.of([Type.of(bid) for bid in bids])
    return game.play(profiles, coins or Enumerated(500))


@pytest.mark.parametrize("seed", range(12))
def test_a_repaired_first_price_auction_is_the_second_price_one_to_the_last_bit(seed):
    rng = random.Random(seed)
    market, reserve = random_market(rng), rng.choice([0, 2.25])
    ours = Game(market, repaired(mechanism("first-price", reserve=reserve)))
    theirs = Game(market, mechanism("capped-vcg", reserve=reserve))
    pool = [0, 1, 2, 2.25, 3, 0.1, 7.7, 30]
    for _ in range(15):
        types = [Type.of(rng.choice(pool), rng.choice([*pool, math.inf])) for _ in market.bidders]
        one, other = (game.play(Profiles.of(types), Enumerated(9)) for game in (ours, theirs))
        assert (one.win == other.win).all() and (one.pay == other.pay).all()


def test_a_threshold_that_is_no_rivals_bid_is_found_exactly():
    def favours_the_first(bids):
        return alone(0 if 3 * bids[0] >= bids[1] else 1, bids)

    game = Game(SMOOTH, repaired(favours_the_first))
    price = played(game, 5, 7).pay[0, 0]
    assert 3 * price >= 7 > 3 * math.nextafter(price, 0)
    assert played(game, 1, 7).pay[0, 1] == math.nextafter(3, 4)


def test_a_random_choice_gets_myersons_payment_on_average():
    def in_steps(bids, chance):
        return alone(0 if chance.flip(0.25 * (bids[0] >= 2) + 0.5 * (bids[0] >= 6)) else -1, bids)

    table = played(Game(SMOOTH, repaired(in_steps)), 8, 1)
    assert table.win[0, 0, 0] == pytest.approx(0.75) and table.most[0, 0] == 6
    assert table.pay[0, 0] == pytest.approx(0.25 * 2 + 0.5 * 6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::outbid.market.OutbidWarning")
def test_shares_in_proportion_get_myersons_payment_on_average():
    def proportional(bids):
        return [bid / (sum(bids) or 1) for bid in bids], [0.0] * len(bids)

    table = played(Game(SMOOTH, repaired(proportional)), 6, 2, coins=Sampled(0, 400))
    assert table.pay[0, 0] == pytest.approx(2 * math.log(4) - 1.5, abs=0.25)  # ∫ z dx(z).


def random_ties(bids, chance):
    best = [i for i, bid in enumerate(bids) if bid == max(bids)]
    return alone(best[chance.pick(len(best))], bids)


def global_coins(bids):
    return alone(max(range(len(bids)), key=lambda i: bids[i] * random.uniform(1, 2)), bids)


def highest_value(values, budgets):
    return alone(values.index(max(values)), values)


@pytest.mark.slow
@pytest.mark.parametrize("original", [random_ties, highest_value])
@pytest.mark.parametrize("budgets", ["private", "public"])
def test_a_monotone_choice_becomes_sound(original, budgets):
    market = Market(SMALL.bidders, budgets=budgets)
    assert not audit(market, original, effort=0.01).ok
    assert_sound(market, repaired(original), effort=0.005)


@pytest.mark.filterwarnings("ignore::outbid.market.OutbidWarning")
@pytest.mark.slow
def test_coins_too_many_to_list_are_fixed_for_each_auction():
    """Against the bid 3, she wins from the bid 3 u / u', for u and u' uniform from 1 to 2."""
    table = played(Game(SMOOTH, repaired(global_coins)), 8, 3, coins=Sampled(0, 100))
    assert table.win[0, 0, 0] == pytest.approx(1) and table.most[0, 0] <= 6
    assert table.pay[0, 0] == pytest.approx(3 * 1.5 * math.log(2), abs=0.35)


def test_a_fall_on_fixed_coins_is_not_called_a_proof():
    def raffle(bids):  # Monotone on average, but a higher bid moves her tickets elsewhere.
        order, ticket = sorted(range(len(bids)), key=bids.__getitem__), random.random() * sum(bids)
        ends = itertools.accumulate(bids[i] for i in order)
        return alone(next((i for i, end in zip(order, ends) if ticket < end), -1), bids)

    with pytest.raises(MechanismError, match="chances in place of winners") as error:
        evaluate(Market(SMOOTH.bidders[:1] * 3), repaired(raffle), auctions=100)
    assert "no payments" not in str(error.value)


def test_the_two_bids_in_the_proof_can_be_played():
    def drops_outliers(bids):
        kept = [bid if bid <= 2 * min(bids) else -1 for bid in bids]
        return alone(kept.index(max(kept)), bids)

    with pytest.raises(MechanismError, match="not monotone") as error:
        evaluate(SMOOTH, repaired(drops_outliers))
    words = (
        r"others bid (\S+), bidder (\d) wins with the bid (\S+) but loses with the higher bid (\S+)"
    )
    rival, bidder, low, high = map(float, re.search(words, str(error.value)).groups())
    order = 1 if bidder == 0 else -1
    wins = [drops_outliers([bid, rival][::order])[0][int(bidder)] for bid in (low, high)]
    assert low < high and wins == [True, False]


def test_a_gap_that_the_first_look_misses_is_proved_when_it_is_met():
    def with_a_gap(bids):
        return alone(0 if bids[0] >= 4 and bids[0] != 6.54321 else -1, bids)

    game = Game(SMOOTH, repaired(with_a_gap))
    assert played(game, 5, 1).pay[0, 0] == 4
    with pytest.raises(MechanismError, match=r"wins with the bid 4 but loses .* 6\.54321"):
        played(game, 6.54321, 1)


def test_no_bid_under_the_sellers_limit_is_tried():
    def needs_a_bid(bids):
        assert min(bids) >= 1
        return alone(0, bids)

    market = Market([Bidder([2, 6], 5)] * 2, reports=(1, 10))
    assert evaluate(market, repaired(needs_a_bid)).revenue.mean == 1


def test_its_label_and_its_limits():
    once = repaired(mechanism("first-price", reserve=2))
    assert once.label == "repaired(first-price(reserve=2))" and repaired(once) is once
    with pytest.raises(CannotRunError, match="single-value"):
        evaluate(Market([Bidder(values=[1, 2])], Items([1, 1])), repaired(mechanism("vcg")))


def test_a_failure_on_bids_that_the_repair_tried_is_told_from_the_auctions_own():
    def fragile(bids):
        return alone(bids.index(max(bids)) + 0 // (bids != [1.2345, 1.2345]), bids)

    with pytest.raises(MechanismError, match=r"1.2345\]\. The repair tried those .* \[7.0, 1.2345"):
        played(Game(SMOOTH, repaired(fragile)), 7, 1.2345)
