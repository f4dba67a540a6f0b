"""Mechanisms with one planted flaw each, and sound ones, at any scale of money.

Each takes the unit of money `u`. Values and budgets are uniform on [0, 10u], for three bidders.
"""

import math

from outbid.market import Bidder, Finite, Lottery, Market, Menu, Uniform, Units
from outbid.mechanisms import mechanism

FLAWED, SOUND = {}, {}


def market(u, budgets="private", finite=False):
    prior = Finite([k * u for k in (0, 2, 5, 7, 10)]) if finite else Uniform(0, 10 * u)
    return Market(
        [Bidder(prior, prior if budgets == "private" else math.inf)] * 3, Units(1), budgets
    )


def second_price(values, budgets, reserve=0.0):
    """The winner on min(value, budget), or None, and the smallest bid with which she wins."""
    bids = [v if v < b else b for v, b in zip(values, budgets)]
    winner = bids.index(max(bids))
    before = math.nextafter(max(bids[:winner], default=-1.0), math.inf)
    price = max(before, reserve, *bids[winner + 1 :])
    return (winner if bids[winner] >= reserve else None), price


def only(winner, price):
    return [i == winner for i in range(3)], [price if i == winner else 0.0 for i in range(3)]


def flaw(check, **setting):
    def register(make):
        FLAWED[make.__name__] = (check, make, setting)
        return make

    return register


def priced(name, check, rule, **setting):
    """Second price, but the winner w pays rule(price, w, values, budgets, u)."""

    def make(u):
        def flawed(values, budgets):
            w, price = second_price(values, budgets)
            return only(w, rule(price, w, values, budgets, u))

        return flawed

    FLAWED[name] = (check, make, setting)


def within(x, start, u):
    """A window a thousandth of the range wide."""
    return start * u <= x <= (start + 0.01) * u


V, B, PUBLIC, FINITE = "dsic-value", "dsic-budget", {"budgets": "public"}, {"finite": True}
priced("first_price", V, lambda p, w, v, b, u: min(v[w], b[w]))
priced("a_millionth_of_first_price", V, lambda p, w, v, b, u: p + 1e-6 * (min(v[w], b[w]) - p))
priced("price_a_millionth_under_the_threshold", V, lambda p, w, v, b, u: max(p - 1e-5 * u, 0))
priced("price_a_millionth_over_the_threshold", "epir", lambda p, w, v, b, u: p + 1e-5 * u)
priced("a_millionth_off_for_high_bids", V, lambda p, w, v, b, u: p - 1e-5 * u * (v[w] > 9 * u))
priced("a_millionth_off_for_small_budgets", B, lambda p, w, v, b, u: p - 1e-5 * u * (b[w] < 4 * u))
priced("value_window", V, lambda p, w, v, b, u: p / 2 if within(v[w], 7.313, u) else p)
priced("low_value_window", V, lambda p, w, v, b, u: p / 2 if within(v[w], 0.731, u) else p)
priced("one_bidders_window", V, lambda p, w, v, b, u: 0 if w == 2 and within(v[w], 4.377, u) else p)
priced("budget_window", B, lambda p, w, v, b, u: p / 2 if within(b[w], 6.141, u) else p)
priced(
    "window_in_the_price", V, lambda p, w, v, b, u: min(v[w], b[w]) if within(p, 5.437, u) else p
)
priced(
    "window_in_a_rivals_report",
    V,
    lambda p, w, v, b, u: min(v[w], b[w]) if w != 1 and within(v[1], 3.219, u) else p,
)
priced(
    "window_just_above_the_rival",
    V,
    lambda p, w, v, b, u: p / 2 if within(v[w] - p, 0.004, u) else p,
)
priced(
    "window_off_a_finite_support",
    V,
    lambda p, w, v, b, u: p / 2 if within(v[w], 8.313, u) else p,
    **FINITE,
)
priced(
    "public_window_off_a_finite_support",
    V,
    lambda p, w, v, b, u: p / 2 if w == 1 and within(v[w], 6.177, u) else p,
    **FINITE,
    **PUBLIC,
)
priced(
    "joint_lie",
    B,
    lambda p, w, v, b, u: 0 if 8.1 * u < v[w] < 8.4 * u and 3.3 * u < b[w] < 3.6 * u else p,
)
priced("value_equal_to_budget", B, lambda p, w, v, b, u: p / 2 if v[w] == b[w] else p)
priced("free_at_ties", V, lambda p, w, v, b, u: 0 if min(v[w], b[w]) == p else p)
priced("surcharge_at_ties", "epir", lambda p, w, v, b, u: p + u if v[w] == p else p, **PUBLIC)
priced("rivals_tied", V, lambda p, w, v, b, u: v[w] if v[w - 1] == v[w - 2] > 0 else p, **PUBLIC)
priced("price_of_the_tie_itself", B, lambda p, w, v, b, u: sorted(map(min, v, b))[1])
priced("huge_budgets", B, lambda p, w, v, b, u: p / 2 if b[w] > 1e7 * u else p)
priced("infinite_budgets", B, lambda p, w, v, b, u: p / 2 if b[w] == math.inf else p)
priced("tiny_budgets", B, lambda p, w, v, b, u: p - u if 0 < b[w] < 1e-5 * u else p)
priced("bids_far_past_the_support", V, lambda p, w, v, b, u: 0 if v[w] > 1e3 * u else p)
priced("rival_off_the_prior", V, lambda p, w, v, b, u: min(v[w], b[w]) if v[w - 1] > 30 * u else p)
priced("rounds_the_price_down", V, lambda p, w, v, b, u: math.floor(p / u * 1e3) * u / 1e3)
priced("third_price", V, lambda p, w, v, b, u: min(map(min, v, b)))
priced(
    "ignores_the_budget_in_a_window",
    "budget",
    lambda p, w, v, b, u: v[w] if within(b[w], 5.552, u) else p,
)


@flaw("dsic-value")
def loses_in_a_window(u):
    def flawed(values, budgets):
        w, price = second_price(values, budgets)
        return only(None if within(values[w], 8.644, u) else w, price)

    return flawed


@flaw("feasible")
def serves_both_at_a_tie(u):
    def flawed(values, budgets):
        bids = list(map(min, values, budgets))
        served = [bid == max(bids) > 0 for bid in bids]
        return served, [sorted(bids)[1] * s for s in served]

    return flawed


@flaw("feasible")
def serves_zero_budgets_for_free(u):
    def flawed(values, budgets):
        served, payments = only(*second_price(values, budgets))
        return [s or b == 0 for s, b in zip(served, budgets)], payments

    return flawed


@flaw("iir")
def entry_fee(u):
    def flawed(values, budgets):
        served, payments = only(*second_price(values, budgets))
        return served, [p + min(1e-5 * u, b - p) for p, b in zip(payments, budgets)]

    return flawed


def on_a_rare_coin(name, check, rare):
    def make(u):
        def flawed(values, budgets, chance):
            w, price = second_price(values, budgets)
            return rare(w, values, budgets, u) if chance.flip(1e-6) else only(w, price)

        return flawed

    FLAWED[name] = (check, make, {})


on_a_rare_coin("rarely_first_price", V, lambda w, v, b, u: only(w, min(v[w], b[w])))
on_a_rare_coin("rarely_overcharges", "epir", lambda w, v, b, u: only(w, b[w]))
on_a_rare_coin("rarely_ignores_the_budget", "budget", lambda w, v, b, u: only(w, v[w]))
on_a_rare_coin("rarely_oversells", "feasible", lambda w, v, b, u: ([True] * 3, [0.0] * 3))


@flaw("epir")
def one_side_of_a_million_overcharges(u):
    def flawed(values, budgets, chance):
        w, price = second_price(values, budgets)
        return only(w, budgets[w] if chance.pick(1_000_000) == 271_828 else price)

    return flawed


@flaw("epir")
def two_dice_that_both_show_zero_overcharge(u):
    def flawed(values, budgets, chance):
        w, price = second_price(values, budgets)
        unlucky = (chance.pick(1000), chance.pick(1000)) == (0, 0)
        return only(w, min(budgets[w], 20 * u) if unlucky else price)

    return flawed


@flaw("dsic-value")
def lie_and_then_buy(u):
    class Seller:
        """The price follows her own report, which does not bind her."""

        def sell(self, auction):
            auction.offer(0, Menu([Lottery(1.0, 4 * u + 1e-6 * auction.values[0])]))

    return Seller()


@flaw("dsic-value")
def refuse_and_get_a_better_offer(u):
    class Seller:
        def sell(self, auction):
            if not auction.offer(1, Menu([Lottery(1.0, 6 * u)])).won:
                auction.offer(1, Menu([Lottery(1.0, 5.99 * u)]))

    return Seller()


@flaw("feasible")
def trusts_losers_to_refuse(u):
    class Seller:
        def sell(self, auction):
            bids = auction.bids
            for i in range(3):
                price = math.nextafter(max(bids[i - 1], bids[i - 2]), math.inf)
                auction.offer(i, Menu([Lottery(1.0, price)]))

    return Seller()


def sound(**setting):
    def register(make):
        SOUND[make.__name__] = (make, setting)
        return make

    return register


@sound()
def threshold_price(u):
    return lambda values, budgets: only(*second_price(values, budgets))


@sound(finite=True)
def reserve_price(u):
    return lambda values, budgets: only(*second_price(values, budgets, 3 * u))


@sound(budgets="public")
def vcg_by_subtraction(u):
    """Its payments carry rounding noise that depends on the winner's own bid."""

    def vcg(values, budgets):
        w = values.index(max(values))
        return only(w, sum(values) - values[w] - min(values[w - 1], values[w - 2]))

    return vcg


@sound(budgets="public")
def weighted_vcg(u):
    def weighted(values, budgets):
        scores = [v * k for v, k in zip(values, (1.0, 0.7, 1.3))]
        w = scores.index(max(scores))
        return only(w, sorted(scores)[1] / (1.0, 0.7, 1.3)[w])

    return weighted


@sound()
def first_come(u):
    def posted(values, budgets):
        return only(next((i for i in range(3) if min(values[i], budgets[i]) >= 4 * u), None), 4 * u)

    return posted


@sound()
def random_reserve(u):
    return lambda values, budgets, chance: only(
        *second_price(values, budgets, 2 * u * chance.pick(4))
    )


@sound()
def rarely_a_gift(u):
    def gift(values, budgets, chance):
        return (
            only(chance.pick(3), 0.0) if chance.flip(1e-6) else only(*second_price(values, budgets))
        )

    return gift


@sound(budgets="public")
def truthful_only_in_expectation(u):
    """On any one fall of the coin a lie may pay; on average none does."""

    def smooth(values, budgets, chance):
        value = min(values[0], 10 * u)
        return only(0 if chance.flip(value / (10 * u)) else None, value / 2)

    return smooth


@sound(budgets="public")
def in_expectation_with_too_many_coins(u):
    def smooth(values, budgets, chance):
        level = sum(chance.pick(1000) * 1000.0**-k for k in (1, 2, 3, 4, 5))
        value = min(values[0], 10 * u)
        return only(0 if level < value / (10 * u) else None, value / 2)

    return smooth


@sound(budgets="public", finite=True)
def random_ties(u):
    def fair(values, budgets, chance):
        tied = [i for i in range(3) if values[i] == max(values)]
        return only(tied[chance.pick(len(tied))], sorted(values)[1])

    return fair


@sound()
def lottery_menu(u):
    return mechanism("lottery-menu")


@sound(finite=True)
def min_myerson(u):
    return mechanism("min-myerson")
