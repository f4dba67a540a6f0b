"""A third argument used as a generator, and the global generators."""

import random
import threading
from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

from outbid.engine import AuctionModel, audit, evaluate
from outbid.market import Bidder, Lottery, Market, Menu, OutbidWarning
from outbid.market.chance import Seeded
from outbid.market.coins import Enumerated, TooManyCoins
from outbid.market.events import Offered, Tossed
from outbid.market.plugins.rng_adapter import RngAdapter

FINITE = Market([Bidder([1, 2])] * 3, budgets="public")


def law(draw, family=""):
    found, dice = Counter(), RngAdapter(family=family)
    for weight, _, drawn in Enumerated(1000).paths(lambda chance: draw(dice.using(chance))):
        found[tuple(np.ravel(drawn).tolist())] += weight
    return dict(found)


def evenly(results):
    results = [tuple(np.ravel(result).tolist()) for result in results]
    return dict.fromkeys(results, 1 / len(results))


def shuffled(rng, things):
    rng.shuffle(things)
    return things


@pytest.mark.parametrize(
    ("draw", "right"),
    [
        (lambda rng: rng.choice(3), evenly(range(3))),
        (lambda rng: rng.choice(np.array([4, 7]), p=[0.2, 0.8]), {(4,): 0.2, (7,): 0.8}),
        (lambda rng: rng.choice([4, 5, 6], 2, replace=False), evenly(permutations([4, 5, 6], 2))),
        (
            lambda rng: rng.choice(3, 2, False, [0.5, 0.5, 0]),
            {(0, 1): 0.5, (1, 0): 0.5},
        ),
        (lambda rng: rng.choices("ab", [1, 3]), {("a",): 0.25, ("b",): 0.75}),
        (lambda rng: rng.sample(range(4), 2), evenly(permutations(range(4), 2))),
        (lambda rng: rng.integers(2, 4, size=2), evenly(product([2, 3], repeat=2))),
        (lambda rng: rng.integers(1, 2, endpoint=True), evenly([1, 2])),
        (lambda rng: rng.randrange(1, 8, 3), evenly([1, 4, 7])),
        (lambda rng: rng.randint(2), evenly([0, 1])),
        (lambda rng: rng.permutation(3), evenly(permutations(range(3)))),
        (lambda rng: shuffled(rng, [0, 1, 2]), evenly(permutations(range(3)))),
        (lambda rng: shuffled(rng, np.arange(3)), evenly(permutations(range(3)))),
        (lambda rng: rng.binomial(3, 0.2), {(k,): stats.binom.pmf(k, 3, 0.2) for k in range(4)}),
        (lambda rng: rng.multinomial(1, [0.3, 0.7]), {(1, 0): 0.3, (0, 1): 0.7}),
        (lambda rng: np.random.default_rng(rng).integers(2), evenly([0, 1])),
    ],
)
def test_discrete_draws_are_enumerated_with_their_law(draw, right):
    assert law(draw) == pytest.approx(right)


def test_randint_follows_the_annotation_or_says_how_it_was_read():
    assert law(lambda rng: rng.randint(0, 2), "np.random.RandomState") == evenly([0, 1])
    with pytest.warns(OutbidWarning, match="can give b"):
        assert law(lambda rng: rng.randint(0, 2)) == pytest.approx(evenly([0, 1, 2]))


@pytest.mark.parametrize(
    ("draw", "right"),
    [
        (lambda rng: rng.random(), stats.uniform()),
        (lambda rng: rng.uniform(2, 5, size=2)[1], stats.uniform(2, 3)),
        (lambda rng: rng.normal(1, 2), stats.norm(1, 2)),
        (lambda rng: rng.expovariate(2), stats.expon(scale=0.5)),
        (lambda rng: rng.rand(), stats.uniform()),
        (lambda rng: stats.gumbel_r.rvs(random_state=rng), stats.gumbel_r()),
    ],
)
def test_continuous_draws_are_sampled_with_their_law(draw, right):
    with pytest.raises(TooManyCoins):
        law(draw)
    dice = RngAdapter().using(Seeded(0))
    assert stats.kstest([draw(dice) for _ in range(300)], right.cdf).pvalue > 0.001


def breaking_ties(choose):
    def sell(values, budgets):
        best = [i for i, value in enumerate(values) if value == max(values)]
        return best[0] if len(best) == 1 else choose(best), sorted(values)[-2]

    return sell


def test_ties_broken_by_the_argument_can_hold():
    def sell(values, budgets, rng):
        return breaking_ties(rng.choice)(values, budgets)

    assert audit(FINITE, sell, effort=0.02)["dsic-value"].verdict == "holds"
    assert evaluate(FINITE, sell).revenue.mean == pytest.approx(1.5)


class RandomOrder:
    """Uses its own coins before the global generator and after it."""

    def sell(self, auction):
        price = 1 + auction.chance.flip(0.25)
        order = list(range(3))
        random.shuffle(order)
        for bidder in order:
            if auction.offer(bidder, Menu([Lottery(0.5, price)])).won:
                break


def seeded_by_argument(values, budgets, seed=None):
    return breaking_ties(np.random.default_rng(seed).choice)(values, budgets)


def both_sources(values, budgets, chance):
    return breaking_ties(random.choice)(values, budgets) if chance.flip(0.5) else None


GLOBAL = [
    (breaking_ties(random.choice), 1.5),
    (breaking_ties(np.random.choice), 1.5),
    (seeded_by_argument, 1.5),
    (both_sources, 0.75),
    (RandomOrder, 0.75 * (1 - 0.5**3) + 0.25 * 2 * (1 - 0.75**3)),
]


def states():
    return random.getstate(), repr(np.random.get_state()[1].tolist()), np.random.get_state()[2:]


@pytest.mark.parametrize(("mechanism", "revenue"), GLOBAL)
def test_global_generators_are_sampled_and_put_back(mechanism, revenue):
    random.gauss(), np.random.normal()
    before = states()
    found = evaluate(FINITE, mechanism, auctions=1500)
    assert abs(found.revenue.mean - revenue) < 4 * found.revenue.stderr
    assert states() == before
    random.seed(5), np.random.seed(5)
    assert evaluate(FINITE, mechanism, auctions=1500) == found


@pytest.mark.parametrize("mechanism", [mechanism for mechanism, _ in GLOBAL])
def test_a_new_model_replays_the_coins(mechanism):
    model, winners = AuctionModel(FINITE, mechanism), set()
    for _ in range(25):
        events = model.play([2, 2, 2])
        coins = [event.side for event in events if isinstance(event, Tossed)]
        assert AuctionModel(FINITE, mechanism, seed=9).play([2, 2, 2], coins) == events
        offered = [event.bidder for event in events if isinstance(event, Offered)]
        assert len(set(offered)) == len(offered)
        winners |= {i for i, agent in enumerate(model.bidders) if agent.item == 0}
    assert winners == {0, 1, 2}


def test_a_draw_on_one_rare_profile_keeps_a_check_from_holding():
    def sell(values, budgets):
        rare = values == [3, 5, 7]
        return (0, 0.0) if not rare or random.random() < 2 else None

    market = Market([Bidder(list(range(1, 9)))] * 3, budgets="public")
    found = audit(market, sell, checks=["epir"], effort=0.002)
    assert found["epir"].verdict == "not-found" and "sampled" in found["epir"].tried


@pytest.mark.slow
def test_the_audit_shares_the_global_generators_between_truth_and_lie():
    assert audit(FINITE, breaking_ties(np.random.choice), effort=0.02).ok

    def first_price(values, budgets):
        return breaking_ties(random.choice)(values, budgets)[0], max(values)

    assert audit(FINITE, first_price, checks=["dsic-value"], effort=0.02)["dsic-value"].witness


class Bystander:
    """Has another thread draw from `random` in the middle of every seventh call."""

    def __init__(self, busy):
        self.busy, self.calls = busy, 0

    def __call__(self):
        self.calls += 1
        if self.busy and self.calls % 7 == 0:
            thread = threading.Thread(target=random.random)
            thread.start()
            thread.join()


def _sellers(bystander):
    class ByLot:
        def sell(self, auction):
            winner = auction.chance.pick(2)
            bystander()
            auction.assign(winner, Lottery(1.0, min(auction.bids)))

    def highest(bids):
        bystander()
        return bids.index(max(bids)), min(bids)

    return ByLot, highest


@pytest.mark.parametrize("auctions", [None, 200])
@pytest.mark.parametrize("kind", [0, 1], ids=["class", "function"])
def test_a_draw_by_another_thread_changes_no_figure(kind, auctions):
    quiet, busy = (
        evaluate(FINITE, _sellers(Bystander(busy))[kind], auctions=auctions) for busy in (0, 1)
    )
    assert busy == quiet and quiet.exact == (auctions is None)
