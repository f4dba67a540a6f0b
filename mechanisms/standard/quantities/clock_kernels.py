"""The compiled clinching clocks. Arrays are (bidders, auctions).

Both first bisect for a price at which nobody has clinched yet, and forget those who have left by
then. So their cost grows about as fast as the bidders or the units, and not as their product.
"""

import math

import numpy as np

from outbid.market.money import Floats, Indices
from outbid.market.runtime.jit import compiled
from outbid.mechanisms.standard.quantities.share_clock import LARGEST_EXPONENT, NO_MONEY, decayed
from outbid.mechanisms.standard.quantities.unit_clock import A_HAIR_EARLY, CROWDED, SAME_PRICE

_FEW = 24  # Bidders: sorting so few by insertion is quicker than any cleverness.
_LOST_DIGITS = 1e-3  # A running sum that has shrunk to this share is added up afresh.
_decayed = compiled(decayed)


@compiled
def _start_of_units(values: Floats, budgets: Floats, wanted: Floats, supply: float) -> float:
    low, high, total = 0.0, 0.0, 0.0
    for i in range(len(values)):
        high, total = max(high, min(values[i], budgets[i])), total + wanted[i]
    for _ in range(4 + 2 * int(math.log2(len(values) * supply))):
        middle = (low + high) / 2
        if total <= CROWDED * supply or middle < NO_MONEY:
            break
        demand, largest, units_for_one = 0.0, 0.0, 1 / middle
        for i in range(len(values)):
            own = np.floor(min(wanted[i], budgets[i] * units_for_one)) * (values[i] > middle)
            demand, largest = demand + own, max(largest, own)
        if demand - largest >= supply:
            low, total = middle, demand
        else:
            high = middle
    return low * A_HAIR_EARLY


@compiled
def clinch_units(
    values: Floats, budgets: Floats, wanted: Floats, supply: float
) -> tuple[Floats, Floats]:
    got, pay, n = np.zeros(values.shape), np.zeros(values.shape), len(values)
    value, budget, demand, falls = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    active = np.empty(n, np.intp)
    for a in range(values.shape[1]):
        for i in range(n):
            value[i], budget[i] = values[i, a], budgets[i, a]
        price, count = _start_of_units(value, budget, wanted, supply), 0
        excess, largest = -supply, 0.0
        for i in range(n - 1, -1, -1):
            demand[i] = wanted[i]
            if price:
                demand[i] = np.floor(min(wanted[i], budget[i] / price)) * (value[i] > price)
            active[count], falls[i] = i, min(value[i], budget[i] / max(demand[i], 1.0))
            count += demand[i] > 0
            excess, largest = excess + demand[i], max(largest, demand[i])
        place, reached = count, 0.0
        while True:
            if largest > excess:
                largest = max(excess, 0.0)
                for k in range(count):
                    i = active[k]
                    if demand[i] > largest:
                        got[i, a] += demand[i] - largest
                        pay[i, a] += (demand[i] - largest) * price
                        demand[i], money = largest, max(budget[i] - pay[i, a], 0.0)
                        falls[i] = min(value[i], money / largest) if largest else np.inf
            if excess <= 0:
                break
            while place < count and falls[active[place]] > reached:
                place += 1
            if place == count:  # All falls at this price are done, so go on to the next.
                level, kept = np.inf, 0
                for k in range(count):
                    active[kept], level = active[k], min(level, falls[active[k]])
                    kept += demand[active[k]] > 0
                price, reached, count, place = max(price, level), level * SAME_PRICE, kept, 0
                while falls[active[place]] > reached:
                    place += 1
            i = active[place]
            cut = demand[i] if value[i] <= reached else 1.0
            demand[i], excess, money = demand[i] - cut, excess - cut, budget[i] - pay[i, a]
            falls[i] = min(value[i], max(money, 0.0) / demand[i]) if demand[i] else np.inf
        for i in range(n):
            pay[i, a] = min(pay[i, a], budget[i], value[i] * got[i, a])
    return got, pay


@compiled
def _sort(order: Indices, count: int, keys: Floats) -> None:
    """Put the first `count` bidders in order of falling keys, and keep ties as they stand."""
    if count > _FEW:
        order[:count] = order[:count][np.argsort(-keys[order[:count]], kind="mergesort")]
        return
    for k in range(1, count):
        own, place = order[k], k
        while place and keys[order[place - 1]] < keys[own]:
            order[place], place = order[place - 1], place - 1
        order[place] = own


@compiled
def _thin_out(active: Indices, count: int, values: Floats, money: Floats, supply: float) -> int:
    """Drop bidders who leave before anybody clinches, and return how many are left."""
    low, high = 0.0, values.max()
    for _ in range(2 + int(math.log2(count))):
        if count <= _FEW // 4:
            break
        middle, others, richest = (low + high) / 2, 0.0, 0.0
        for k in range(count):
            own = money[active[k]] * (values[active[k]] > middle)
            others, richest = others + min(own, richest), max(own, richest)
        if others <= middle * supply:
            high = middle
            continue
        low, kept = middle, 0
        for k in range(count):
            active[kept] = active[k]
            kept += values[active[k]] > middle
        count = kept
    return count


@compiled
def _share_clock(
    values: Floats, money: Floats, by_value: Indices, by_money: Indices, supply: float, out: Floats
) -> None:
    """`out` gets the shares and the payments. Its last row marks who is waiting (0), who is
    clinching or next to (1), and who has left (2).

    Clinchers all buy alike, so only the running totals of one are kept. Each one's entry holds,
    until the end, what she has less those totals.
    """
    got, paid, state = out[0], out[1], out[2]
    reserves, exact, top, staying = -1.0, 0.0, 0, len(by_value)
    state[by_money[0]] = 1
    price = bought = spent = 0.0
    clinchers, each = 0, money[by_money[0]]
    while True:
        if reserves < exact * _LOST_DIGITS:
            reserves = 0.0
            for i in by_money[top:]:
                reserves += money[i] if state[i] == 0 else 0.0
            exact = reserves
        waiter, leaver = top + 1, by_value[staying - 1]
        while waiter < len(by_money) and state[by_money[waiter]]:
            waiter += 1
        top = waiter - 1
        richest = money[by_money[waiter]] if waiter < len(by_money) else -1.0
        if not clinchers and (reserves < price * supply or reserves < values[leaver] * supply):
            lump = max(price * supply - reserves, 0.0)
            bought, spent, each = lump / price if lump else 0.0, lump, max(each - lump, 0.0)
            clinchers, price = 1, max(price, reserves / supply)
        if clinchers and richest < each:
            rivals, rise = (clinchers - 1) * each + reserves, math.log(values[leaver] / price)
            joins = richest >= 0 and rivals * _decayed(rise, clinchers - 1) > each - richest
            if joins:
                part = (each - richest) / rivals
                rate = clinchers - 1
                rise = min(rise, -math.log1p(-min(part * rate, 1.0)) / rate if rate else part)
            cost = rivals * _decayed(rise, clinchers - 1)
            bought, spent = bought + rivals / price * _decayed(rise, clinchers), spent + cost
            each = richest if joins else max(each - cost, 0.0)
            price = price * math.exp(min(rise, LARGEST_EXPONENT)) if joins else values[leaver]
        if clinchers and richest >= each:
            i = by_money[waiter]
            got[i], paid[i] = (richest - each) / price - bought, richest - each - spent
            state[i], clinchers, reserves = 1, clinchers + 1, reserves - richest
            continue
        price, staying = max(price, values[leaver]), staying - 1
        if clinchers and state[leaver]:
            break
        if state[leaver]:  # She was next to clinch, so the richest of the others now is.
            state[by_money[waiter]], each, reserves = 1, richest, reserves - richest
        else:
            reserves -= money[leaver]
            lump = min(money[leaver], each) if clinchers else 0.0
            bought, spent, each = bought + lump / price, spent + lump, each - lump
        state[leaver] = 2
    for i in by_value[: staying + 1]:  # A clincher has left, so the others spend all they have.
        last = 0.0 if i == leaver else each if state[i] else money[i]
        got[i] += bought * state[i] + last / price
        paid[i] += spent * state[i] + last


@compiled
def clinch_shares(values: Floats, budgets: Floats, supply: float) -> tuple[Floats, Floats]:
    """For unlimited demands."""
    got, pay, n = np.zeros(values.shape), np.zeros(values.shape), len(values)
    value, money, out = np.empty(n), np.empty(n), np.empty((3, n))
    by_value, by_money = np.empty(n, np.intp), np.empty(n, np.intp)
    for a in range(values.shape[1]):
        count = 0
        for i in range(n):
            value[i], money[i] = values[i, a], min(budgets[i, a], values[i, a] * supply)
            by_value[count] = i
            count += money[i] > NO_MONEY
        if count < 2:
            taker = by_value[0] if count else np.argmax(value > 0)
            got[taker, a] = supply if value[taker] > 0 else 0.0
            continue
        count = _thin_out(by_value, count, value, money, supply)
        _sort(by_value, count, value)
        for k in range(count):
            i = by_money[k] = by_value[k]
            out[0, i] = out[1, i] = out[2, i] = 0.0
        _sort(by_money, count, money)
        _share_clock(value, money, by_value[:count], by_money[:count], supply, out)
        for i in by_value[:count]:
            got[i, a] = max(out[0, i], 0.0)
            pay[i, a] = min(max(out[1, i], 0.0), budgets[i, a], value[i] * got[i, a])
    return got, pay
