"""Whatever passes the audit stays within the optimum and every bound, on every supply."""

import math
import random

import pytest

from outbid.engine import audit, evaluate
from outbid.experiments.running import bounds
from outbid.market import Bidder, Lottery, Market, Menu, Units
from outbid.mechanisms import design, optimum
from outbid.mechanisms.designing.built_ins import sound_built_ins
from tests.support.markets import SUPPLY_KINDS, random_types
from tests.support.scaling import QUANTITIES, tied_market

CHECKS = ["dsic-value", "dsic-budget", "epir", "budget", "feasible"]
every_supply = pytest.mark.parametrize("kind", [*SUPPLY_KINDS, *QUANTITIES, "items", "pairs"])


def markets(kind, count):
    rng = random.Random(kind)
    while count:
        market = tied_market(rng, kind, rng.randint(1, 3))
        if count % 2:
            people = [
                Bidder(types=random_types(rng, market.items), demand=own.demand)
                for own in market.bidders
            ]
            market = Market(people, market.supply, market.budgets)
        if 1 < market.profile_count <= 30:
            count -= 1
            yield rng, market


@pytest.fixture
def every_bound(monkeypatch):
    """By objective, all the bounds of which `run` would show the least."""
    monkeypatch.setattr(bounds, "is_quick", lambda _: False)
    monkeypatch.setattr(bounds, "_least", lambda found, _: found)
    return lambda market: bounds.bounds_for(market, 0)


class MenusInTurn:
    """Each bidder in turn chooses among those of her random lotteries that still fit."""

    def __init__(self, rng, market):
        self.stock, self.items = market.stock, market.items
        self.menus = [self.lotteries(rng, market, i) for i in range(market.size)]

    @staticmethod
    def lotteries(rng, market, bidder):
        own, most, found = market.bidders[bidder], market.most_for(bidder), []
        for budget in own.budget.atoms.tolist() * 2:
            item = rng.randrange(market.items)
            price = rng.choice(own.values[item].atoms.tolist())
            quantity = min(most, budget / price) if price else most
            quantity = max(quantity // 1, 1) if market.stock.whole else quantity
            bill = min(price * quantity, budget)
            found.append(Lottery(rng.choice([1, 1, 0.5]), bill, item, quantity=quantity))
        return found

    def sell(self, auction):
        sold = {}
        for i, menu in enumerate(self.menus):
            pairs = [{i * self.items + deal.item: deal.quantity} for deal in menu]
            fitting = [deal for deal, pair in zip(menu, pairs) if self.stock.fits(sold | pair)]
            if fitting and (sale := auction.offer(i, Menu(fitting))).item is not None:
                sold[i * self.items + sale.item] = sale.quantity


def shares_at_a_price(rng, market):
    """A function that returns fractions: each who meets a price gets an equal part of her fill."""
    price = rng.choice([1, 2, 3])

    def rule(values, budgets, demands):
        got = [
            (value >= price) * market.supply.feasible([i]) * market.most_for(i) / market.size
            for i, value in enumerate(values)
        ]
        if market.stock.whole:
            got = [x * (price * math.ceil(x) <= budget) for x, budget in zip(got, budgets)]
        else:
            got = [min(x, budget / price) for x, budget in zip(got, budgets)]
        return got, [min(x * price, budget) for x, budget in zip(got, budgets)]

    return rule


@every_supply
@pytest.mark.filterwarnings("ignore:rule returns fractions")
def test_no_sound_mechanism_beats_the_optimum(kind):
    """The best of them is a design, which reaches it."""
    for rng, market in markets(kind, 10 if kind == "slots" else 3):
        own = [MenusInTurn(rng, market), design(market), design(market, "welfare")]
        own += [shares_at_a_price(rng, market)] * (market.items == 1)
        for each in own:
            found = audit(market, each, checks=CHECKS, effort=0.001)
            assert found.ok, f"{found}\n{market}"
        figures = [evaluate(market, each) for each in own + sound_built_ins(market)]
        for objective in ("revenue", "welfare"):
            best = optimum(market, objective, "dominant")
            most = max(getattr(each, objective).mean for each in figures)
            assert best.exact and most == pytest.approx(best.value, abs=1e-7), market
            assert best.value <= optimum(market, objective).value + 1e-7, market


@every_supply
def test_no_bound_is_below_the_optimum(kind, every_bound):
    for _, market in markets(kind, 12):
        for objective, found in every_bound(market).items():
            best = optimum(market, objective).value
            for name, bound in found.items():
                assert not bound.stderr and bound.mean >= best - 1e-7, (name, market)


def test_a_seller_who_pays_bidders_is_outside_the_class_and_is_told_so():
    def second_price_with_a_rebate(values, budgets):
        winner = values.index(max(values))
        return winner, [min(values) * (i == winner) - 10 for i in range(2)]

    market = Market([Bidder([2, 10], 1)] * 2, Units(1), "public")
    best = optimum(market, "welfare")
    assert audit(market, second_price_with_a_rebate, checks=CHECKS, effort=0.001).ok
    assert evaluate(market, second_price_with_a_rebate).welfare.mean > best.value
    assert "No bidder may be paid" in str(best)
