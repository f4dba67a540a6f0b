"""The audit against brute force and known results."""

import itertools
import math
import random
from bisect import bisect_right
from functools import partial

import pytest

from outbid.agents import DeviatingBidder
from outbid.engine import AuctionModel, assert_sound, audit, best_response
from outbid.market import (
    Bidder,
    Items,
    Lottery,
    Market,
    MechanismError,
    Menu,
    Type,
    Uniform,
    Units,
    UnstableMechanismError,
)
from outbid.mechanisms import mechanism
from tests.support.flawed import FLAWED, market

TWO_UNIFORM = Market([Bidder(Uniform(0, 1))] * 2, budgets="public")
VALUES, BUDGETS = [1, 3, 6], [2, 5]
TYPES = list(itertools.product(VALUES, BUDGETS))


def down(grid, x):
    return grid[max(bisect_right(grid, x) - 1, 0)]


@pytest.mark.parametrize("seed", range(25))
def test_verdicts_and_gains_match_brute_force_on_damaged_tables(seed):
    rng, table = random.Random(seed), {}
    for profile in itertools.product(TYPES, repeat=2):
        first, second = (min(own) >= 2 for own in profile)
        table[profile] = [first, second and not first], [2.0 * first, 2.0 * (second and not first)]
    for served, payments in rng.sample(list(table.values()), seed % 4):
        bidder = rng.randrange(2)
        served[bidder], payments[bidder] = rng.random() < 0.6, rng.choice([0, 1, 2.5, 4])

    def utility(i, own, said, other):
        served, payments = table[(said, other) if i == 0 else (other, said)]
        return served[i] * own[0] - payments[i] if payments[i] <= own[1] else -math.inf

    def gain(after, before):
        return after - before if after > before else 0

    def mean(i, own, said):
        return sum(utility(i, own, said, other) for other in TYPES) / len(TYPES)

    cases = list(itertools.product(range(2), TYPES, TYPES, TYPES))
    lies = [
        (said[1] != own[1], gain(utility(i, own, said, o), utility(i, own, own, o)))
        for i, own, said, o in cases
    ]
    rows = [(p[i], s[i], pay[i]) for p, (s, pay) in table.items() for i in range(2)]
    expected = {
        "dsic-value": max(g for changed, g in lies if not changed),
        "dsic-budget": max(g for changed, g in lies if changed),
        "epir": max(pay - won * own[0] for own, won, pay in rows),
        "budget": max(pay - own[1] for own, _, pay in rows),
        "iir": max(-mean(i, own, own) for i, own, _, _ in cases),
        "bic": max(gain(mean(i, own, said), mean(i, own, own)) for i, own, said, _ in cases),
    }
    # A budget off the grid changes the report and nothing else, so any gain also counts there.
    if expected["dsic-budget"] == 0 < expected["dsic-value"]:
        expected["dsic-budget"] = expected["dsic-value"]

    def lookup(values, budgets):
        return table[tuple((down(VALUES, v), down(BUDGETS, b)) for v, b in zip(values, budgets))]

    found = audit(
        Market([Bidder(VALUES, BUDGETS)] * 2), lookup, checks=[*expected, "feasible"], effort=0.05
    )
    for check, size in expected.items():
        assert found[check].verdict == ("violated" if size > 1e-9 else "holds"), check
        assert size <= 1e-9 or found[check].gain == pytest.approx(size), check
    assert (found["feasible"].verdict == "violated") == any(
        all(served) for served, _ in table.values()
    )


def test_each_bidders_largest_and_expected_gain():
    found = audit(Market([Bidder([1, 3])] * 2, budgets="public"), mechanism("first-price"))[
        "dsic-value"
    ]
    # Bidder 0 wins ties, so with value 3 against 1 she bids 1. No support point helps bidder 1.
    assert [(b["largest_gain"], b["expected_gain"]) for b in found.details["bidders"]] == [
        (2, 0.5),
        (0, 0),
    ]


@pytest.mark.parametrize("name", ["first_price", "value_window", "free_at_ties", "huge_budgets"])
def test_a_witness_is_round_and_a_mesa_agent_gains_what_it_says(name):
    check, make, _ = FLAWED[name]
    witness = audit(market(1.0), make(1.0), checks=[check])[check].witness
    ((bidder, plan),) = witness.deviations.items()
    amounts = [x for own in (*witness.types, plan.report) for x in (own.value, own.budget)]
    assert all(float(f"{x:.3g}") in (x, math.nextafter(x, 0)) for x in amounts), witness
    utilities = []
    for agents in (
        {},
        {bidder: partial(DeviatingBidder, value=plan.report.value, budget=plan.report.budget)},
    ):
        model = AuctionModel(market(1.0), make(1.0), agents=agents)
        model.play(witness.types)
        utilities.append(model.bidders[bidder].utility)
    assert utilities[1] - utilities[0] == pytest.approx(witness.gain)


def test_halved_vcg_breaks_ex_post_ir_and_keeps_interim_ir():
    for value, kept in ((8, "holds"), (Uniform(0, 8), "not-found")):
        found = audit(
            Market([Bidder(value, 2)] * 3, budgets="public"), mechanism("halved-vcg"), effort=0.1
        )
        assert (found["epir"].verdict, found["iir"].verdict) == ("violated", kept)


def test_second_price_is_open_to_a_pair_but_only_with_side_payments():
    for sample in (TWO_UNIFORM, Market([Bidder([1, 2, 3])] * 3, budgets="public")):
        found = audit(
            sample, mechanism("vcg"), checks=["coalition", "false-name", "bic"], effort=0.2
        )
        assert found["coalition"].verdict == "violated"
        assert found["coalition"].details["without_side_payments"] is None
        assert [w.check for w in found.witnesses] == ["coalition"]


def test_in_all_pay_both_of_a_pair_gain_and_a_giveaway_is_safe_from_pairs():
    sample = Market([Bidder([1, 2, 3])] * 2, budgets="public")
    assert (
        audit(sample, mechanism("all-pay"), checks=["coalition"])["coalition"]
        .details["without_side_payments"]
        .gain
        > 0
    )
    assert (
        audit(sample, mechanism("free-allocation"), checks=["coalition"], effort=0.1)[
            "coalition"
        ].verdict
        == "holds"
    )


def test_a_second_name_doubles_ones_tickets_in_a_free_draw():
    def draw(values, budgets, chance):
        winner = chance.pick(len(values))
        return [i == winner for i in range(len(values))], [0.0] * len(values)

    found = audit(Market([Bidder(6, 4)] * 2), draw, checks=["false-name"], effort=0.05)
    assert found["false-name"].gain == pytest.approx(6 * (2 / 3 - 1 / 2))


def test_the_papers_mechanisms_under_pairs_and_false_names():
    poor = Market([Bidder([30, 40], [2, 6])] * 2, Units(2))
    check = partial(audit, checks=["coalition", "false-name"], effort=0.1)
    assert check(poor, mechanism("lottery-menu"))["false-name"].verdict == "violated"
    for name in (
        "lottery-menu",
        "budget-lottery",
        "min-myerson",
        "truncated-myerson",
        "pooled-vcg",
    ):
        assert check(Market(poor.bidders), mechanism(name))["coalition"].verdict == "violated"
    assert (
        check(Market(poor.bidders[:1]), mechanism("optimal-lottery"))["false-name"].verdict
        == "not-applicable"
    )


@pytest.mark.parametrize("value", [0.3, 0.8])
def test_in_first_price_the_best_response_to_half_is_half(value):
    found = best_response(
        TWO_UNIFORM, mechanism("first-price"), 0, value, others=lambda own: Type.of(own.value / 2)
    )
    assert found.report.value == pytest.approx(value / 2, abs=0.01)
    assert (found.utility, found.truthful_utility) == (pytest.approx(value**2 / 2, abs=1e-3), 0)


@pytest.mark.parametrize("everybody_pays", [False, True])
@pytest.mark.slow
def test_an_equilibrium_played_for_the_bidders_is_bayesian_truthful_but_not_dominant(
    everybody_pays,
):
    def proxy(values, budgets):
        values = [min(value, 1.0) for value in values]
        served = [values[0] >= values[1], values[1] > values[0]]
        return served, [
            v * v / 2 if everybody_pays else won * v / 2 for v, won in zip(values, served)
        ]

    found = audit(TWO_UNIFORM, proxy, checks=["bic", "iir", "dsic-value"], effort=0.3)
    assert [f.verdict for f in found.checks.values()] == ["not-found", "not-found", "violated"]


def test_sampled_bic_gives_an_interval_around_the_true_gain():
    found = audit(TWO_UNIFORM, mechanism("first-price"), checks=["bic"])["bic"]
    value, bid = (found.details["best_response"][key]["values"][0] for key in ("type", "report"))
    low, high = found.details["interval"]
    assert found.verdict == "violated" and 0.15 < low < bid * (value - bid) < high


def test_unit_demand_lies_about_a_vector_and_about_the_choice():
    shop = Market([Bidder(values=[[1, 5], [2, 4]])] * 2, Items([1, 1]), "public")

    class FavouriteIsDearer:
        def sell(self, auction):
            values = auction.reports[0].values
            auction.offer(
                0, Menu([Lottery(1, 0.5 + 0.5 * (values[j] > values[1 - j]), j) for j in (0, 1)])
            )

    class ForgetsItemOne:
        def sell(self, auction):
            auction.offer(0, Menu([Lottery(1, 0, 0), Lottery(0.1, 0.9, 1)]))
            auction.assign(1, Lottery(item=1))

    assert audit(shop, FavouriteIsDearer(), checks=["dsic-value"])[
        "dsic-value"
    ].gain == pytest.approx(0.5)
    assert audit(shop, ForgetsItemOne(), checks=["feasible"])["feasible"].witness.deviations[
        0
    ].choices == (1,)


def test_a_bidder_cannot_be_credited_with_seeing_the_sellers_coin():
    class Gamble:
        """Refusing 4 brings 2 or 7, which is worse on average."""

        def sell(self, auction):
            later = 2.0 if auction.chance.flip(0.5) else 7.0
            if not auction.offer(0, Menu([Lottery(1, 4)])).won:
                auction.offer(0, Menu([Lottery(1, later)]))

    assert (
        audit(Market([Bidder(10)], budgets="public"), Gamble(), effort=0.02)["dsic-value"].verdict
        == "holds"
    )


@pytest.mark.slow
def test_a_loop_of_coins_and_a_shuffle_are_handled():
    def patient(values, budgets, chance):
        winner = 0
        while not chance.flip(0.5):
            winner = 1 - winner
        return [winner == 0, winner == 1], [0.0, 0.0]

    def shuffled_first_price(values, budgets, chance):
        order = sorted(range(12), key=lambda i: (-values[i], chance.pick(1000)))
        return [i == order[0] for i in range(12)], [values[i] * (i == order[0]) for i in range(12)]

    assert audit(Market([Bidder([1, 2])] * 2), patient, effort=0.02).ok
    found = audit(
        Market([Bidder([1, 9])] * 12, budgets="public"),
        shuffled_first_price,
        checks=["dsic-value", "epir"],
        effort=0.2,
    )
    assert found["dsic-value"].witness.margin > 0
    assert found["epir"].verdict == "not-found" and "sampled" in found["epir"].tried


@pytest.mark.parametrize("often", [0.5, 0.002])
def test_hidden_randomness_is_reported_as_that(often):
    hidden = random.Random(0)

    def moody(values, budgets):
        return [values[0] >= 0.5, False], [
            0.5 * (values[0] >= 0.5 and hidden.random() > often),
            0.0,
        ]

    with pytest.raises(UnstableMechanismError, match="moody answered differently"):
        audit(TWO_UNIFORM, moody)


def test_failing_outside_the_priors_is_an_error_unless_a_violation_is_found():
    def brittle(price):
        return lambda values, budgets: ([False], [{1: 0.0, 2: price}[values[0]]])

    with pytest.raises(MechanismError, match=r"KeyError.*outside the priors"):
        audit(Market([Bidder([1, 2])]), brittle(0.0))
    found = audit(Market([Bidder([1, 2])]), brittle(1.0))
    assert (found["epir"].verdict, found["feasible"].verdict) == ("violated", "not-found")


def test_choking_on_an_infinite_budget_that_no_prior_allows_is_no_fault():
    assert audit(Market([Bidder(3, 2)]), lambda v, b: ([False], [0 * b[0]]), effort=0.1).ok


def test_a_promise_never_decides_a_verdict():
    def boastful(values, budgets):
        return [True], [values[0]]

    boastful.promises = ["dsic-value"]
    found = audit(Market([Bidder([1, 2])]), boastful, effort=0.05)["dsic-value"]
    assert found.promised and found.verdict == "violated"


def test_effort_is_a_seeded_count():
    run = partial(audit, TWO_UNIFORM, mechanism("vcg"), checks=["epir"])
    assert run(effort=0.1) == run(effort=0.1)
    assert run(effort=0.4)["epir"].auctions == pytest.approx(
        4 * run(effort=0.1)["epir"].auctions, rel=0.05
    )


def test_the_assertion_fails_with_the_witness():
    assert_sound(TWO_UNIFORM, mechanism("vcg"), effort=0.1)
    with pytest.raises(AssertionError, match=r"dsic-value: .* by understating her value"):
        assert_sound(TWO_UNIFORM, mechanism("first-price"), effort=0.1)
