"""Kinds of flaw that plain draws do not meet, each with a witness worked out by hand."""

import math
import os
import random
from functools import partial

import pytest

from outbid.engine import audit
from outbid.market import Bidder, Finite, Market, MechanismError, Uniform, Units


def ranked(scores):
    return sorted(range(len(scores)), key=lambda i: -scores[i])


def sale(bidders, prices):
    return [i in prices for i in range(bidders)], [prices.get(i, 0.0) for i in range(bidders)]


def by_score(score, least_bid):
    """The best score wins, and pays the bid that would tie with the next best."""

    def auction(values, budgets):
        scores = [score(i, min(v, b)) for i, (v, b) in enumerate(zip(values, budgets))]
        first, second = ranked(scores)[:2]
        return sale(len(scores), {first: max(0.0, least_bid(first, scores[second]))})

    return auction


SHIFT, WEIGHT = [0.37, 0.0, -1.21, 0.83], [1.7, 1.0, 0.43, 2.9]
SCORES = {
    "boosts": by_score(lambda i, bid: bid + SHIFT[i], lambda i, score: score - SHIFT[i]),
    "weights": by_score(lambda i, bid: bid * WEIGHT[i], lambda i, score: score / WEIGHT[i]),
    "virtual values": by_score(
        lambda i, bid: 2 * bid - 9 * WEIGHT[i], lambda i, score: (score + 9 * WEIGHT[i]) / 2
    ),
}


@pytest.mark.parametrize("bidders", [2, 4])
@pytest.mark.parametrize("name", SCORES)
def test_the_loser_of_a_tie_between_scores_gains_by_overstating_her_budget(name, bidders):
    found = audit(
        Market([Bidder(9, 3)] * bidders), SCORES[name], checks=["dsic-budget"], effort=0.03
    )
    witness = found["dsic-budget"].witness
    assert witness.gain == pytest.approx(9 - 3)  # She wins at exactly her budget.
    assert "exact tie" in witness.sentence


def test_a_score_auction_that_charges_the_smallest_winning_bid_holds():
    def exact(values, budgets):
        bids = list(map(min, values, budgets))

        def wins(bid, i):
            said = [*bids[:i], bid, *bids[i + 1 :]]
            return ranked([b + shift for b, shift in zip(said, SHIFT)])[0] == i

        winner = next(i for i, bid in enumerate(bids) if wins(bid, i))
        low, high = 0.0, 0.0 if wins(0.0, winner) else bids[winner]
        while low < (middle := (low + high) / 2) < high:
            low, high = (low, middle) if wins(middle, winner) else (middle, high)
        return sale(2, {winner: high})

    found = audit(Market([Bidder(9, 3)] * 2), exact, checks=["dsic-budget"], effort=0.02)
    assert found["dsic-budget"].verdict == "holds"


def shortlisted(group_of, units=5):
    """Each group passes on its best `units` bids, one too few to set the price."""

    def auction(values, budgets):
        seen, short = {}, []
        for i in ranked(values):
            seen[group_of(i)] = seen.get(group_of(i), 0) + 1
            if seen[group_of(i)] <= units:
                short.append(i)
        return sale(len(values), dict.fromkeys(short[:units], values[short[units]]))

    return auction


@pytest.mark.parametrize(
    ("bidders", "group_of"),
    [
        (32, lambda i: i % 4),
        (60, lambda i: i % 7),
        (48, lambda i: i // 8),
        (50, lambda i: i * 7 // 50),
    ],
    ids=["four shards", "seven shards", "regions of eight", "seven regions"],
)
def test_strong_bidders_in_one_group_are_tried(bidders, group_of):
    market = Market([Bidder(Uniform(0, 10))] * bidders, Units(5), "public")
    found = audit(market, shortlisted(group_of), checks=["dsic-value"], effort=0.2)
    witness = found["dsic-value"].witness
    strongest = ranked([own.value for own in witness.types])[:5]
    assert len({group_of(i) for i in [*strongest, *witness.bidders]}) == 1


def test_strong_neighbours_are_tried():
    def run_of_five(values, budgets):
        """Five units at the sixth price, but free for five winners who sit in a row."""
        order = ranked(values)
        winners, price = order[:5], values[order[5]]
        return sale(40, dict.fromkeys(winners, 0.0 if max(winners) - min(winners) == 4 else price))

    market = Market([Bidder(Uniform(0, 10))] * 40, Units(5), "public")
    assert not audit(market, run_of_five, checks=["dsic-value"], effort=0.2).ok


def soft_floor(bids, chance):
    """Between 1 and 1.5 the winner pays her bid. Ties are broken by a shuffle of everybody."""
    left = list(range(len(bids)))
    order = [left.pop(chance.pick(len(left))) for _ in bids]
    first, second = sorted(order, key=lambda i: -bids[i])[:2]
    price = bids[first] if bids[first] < 1.5 else max(1.5, bids[second])
    return sale(len(bids), {first: price} if bids[first] >= 1 else {})


@pytest.mark.parametrize(
    ("bidders", "effort"), [(4, 0.02), pytest.param(6, 1, marks=pytest.mark.slow)]
)
def test_choking_on_infinity_and_many_coins_do_not_cut_the_search_short(bidders, effort):
    def in_cents(values, budgets, chance):
        return soft_floor([min(v, int(b * 100) / 100) for v, b in zip(values, budgets)], chance)

    found = audit(Market([Bidder(9, 6)] * bidders), in_cents, seed=272, effort=effort)
    assert [witness.check for witness in found.witnesses] == ["dsic-value", "dsic-budget"]


def test_a_search_that_ends_early_never_holds():
    def brittle(values, budgets):
        return [True, False], [{1.0: 2.0, 3.0: 2.0}[values[0]], 0.0]

    found = audit(Market([Bidder([1, 3])] * 2, budgets="public"), brittle)
    assert (found["epir"].verdict, found["feasible"].verdict) == ("violated", "not-found")
    assert "ended early" in found["feasible"].tried


def test_holds_says_what_is_complete_and_what_is_only_searched():
    found = audit(
        Market([Bidder([1, 2, 3])] * 2, budgets="public"), lambda v, b: sale(2, {}), effort=0.01
    )
    tried = found["dsic-value"].tried
    assert "Complete for reports in the priors: all 9 profiles" in tried
    assert f"only searched: {found['dsic-value'].auctions:,} auctions" in tried


@pytest.mark.slow
@pytest.mark.parametrize("value", [Uniform(0, 10), [2, 5, 9]], ids=["searched", "enumerated"])
def test_two_workers_give_the_same_verdicts_and_witnesses(value):
    def flawed(values, budgets, chance):
        served, payments = SCORES["weights"](values, budgets)
        return served, [
            p * (1.5 if p < math.inf and chance.flip(0.1) else 1) if p else 0.0 for p in payments
        ]

    market = Market([Bidder(value, [3, 8])] * 3)
    one, two = (audit(market, flawed, checks=["all"], effort=0.03, workers=n) for n in (1, 2))
    assert one == two and len(one.witnesses) >= 4


@pytest.mark.slow
def test_a_plug_in_that_kills_a_worker_is_an_error_and_spares_the_caller():
    def fatal(values, budgets):
        if 4.2 < values[0] < 4.21:
            os._exit(0)
        return sale(2, {})

    with pytest.raises(MechanismError, match=r"values \[4\.20"):
        audit(Market([Bidder([1, 9])] * 2, budgets="public"), fatal, workers=2)


def boosted_units(units, discount):
    """The best scores win at the bids that tie with the next, times a `discount` for all scores."""

    def auction(values, budgets):
        scores = [value + shift for value, shift in zip(values, [0.0, 0.37, 1.21])]
        order = ranked(scores)
        share = discount(*(scores[i] for i in order))
        least_bids = {i: max(0.0, scores[order[units]] - scores[i] + values[i]) for i in order}
        return sale(3, {i: share * least_bids[i] for i in order[:units]})

    return auction


@pytest.mark.parametrize(
    ("units", "tied"),
    [
        (1, lambda a, b, c: a == b == c),
        (2, lambda a, b, c: a == b),
        (1, lambda a, b, c: b == c > 1.3),
    ],
    ids=["three bidders", "two winners", "two losers"],
)
def test_score_ties_away_from_her_own_jump_are_tried(units, tied):
    market = Market([Bidder([1, 2, 3, 5])] * 3, Units(units), "public")
    check = partial(audit, market, checks=["dsic-value"], effort=0.2)
    assert check(boosted_units(units, lambda *_: 1.0)).ok
    (witness,) = check(
        boosted_units(units, lambda *scores: 0.5 if tied(*scores) else 1.0)
    ).witnesses
    assert "exact tie" in witness.sentence


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_type_is_put_at_a_tie_too(seed):
    def surcharge(values, budgets):
        served, payments = SCORES["boosts"](values, budgets)
        return served, [
            2 * p if abs(p - 7) < 1e-12 and v == 7 else p for p, v in zip(payments, values)
        ]

    market = Market([Bidder(Finite([1, 2, 7, 9], [1e3, 1e3, 1, 1e3]))] * 3, budgets="public")
    assert not audit(market, surcharge, checks=["epir"], effort=0.1, seed=seed).ok


def test_an_overcharge_on_one_draw_in_a_thousand_from_the_global_generator_is_found():
    def unlucky(values, budgets):
        return [True], [1.0 + 100 * (random.random() < 1e-3)]

    market = Market([Bidder([1, 2])], budgets="public")
    assert audit(market, unlucky, checks=["epir"], effort=0.1)["epir"].gain == 100


@pytest.mark.slow
def test_a_sampled_gain_does_not_look_exact():
    def noisy_first_price(values, budgets):
        return [True], [values[0] * random.random()]

    found = audit(
        Market([Bidder([4])], budgets="public"),
        noisy_first_price,
        checks=["dsic-value"],
        effort=0.01,
    )
    assert " ± " in str(found.witnesses[0]) and "estimates" in str(found.witnesses[0])
