"""Compiled `gsp` and `uniform-price`. Arrays are (bidders, auctions)."""

import numpy as np

from outbid.market.money import Floats, Indices
from outbid.market.runtime.jit import compiled
from outbid.market.tolerance import SAME_AMOUNT


@compiled
def next_prices(
    values: Floats, budgets: Floats, rates: Floats, reserve: float
) -> tuple[Floats, Floats]:
    """Keeps the best bids in order, with one more than there are slots."""
    clicks, pay = np.zeros(values.shape), np.zeros(values.shape)
    slots = len(rates)
    bids, who = np.empty(slots + 2), np.empty(slots + 2, np.intp)
    for a in range(values.shape[1]):
        count = 0
        for i in range(len(values)):
            bid, place = min(values[i, a], budgets[i, a] / rates[0]), count
            if bid * SAME_AMOUNT < reserve:
                continue
            while place and bids[place - 1] * SAME_AMOUNT < bid:
                bids[place], who[place] = bids[place - 1], who[place - 1]
                place -= 1
            bids[place], who[place] = bid, i
            count = min(count + 1, slots + 1)
        bids[count] = reserve
        for slot in range(min(count, slots)):
            i = who[slot]
            clicks[i, a], pay[i, a] = rates[slot], min(rates[slot] * bids[slot + 1], budgets[i, a])
    return clicks, pay


@compiled
def _is_ahead(bids: Floats, one: int, other: int) -> bool:
    tied = (bids[one] * SAME_AMOUNT >= bids[other]) & (one < other)
    return bool((bids[one] > bids[other] * SAME_AMOUNT) | tied)


@compiled
def _sink(heap: Indices, bids: Floats, place: int) -> None:
    """Restore a heap of bidders, with the highest bid on top and then the lowest number."""
    own = heap[place]
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        if child + 1 < len(heap):
            left, right = heap[child], heap[child + 1]
            child += int(_is_ahead(bids, right, left))
        best = heap[child]
        if _is_ahead(bids, own, best):
            break
        heap[place], place = best, child
    heap[place] = own


@compiled
def uniform_units(
    values: Floats, budgets: Floats, demands: Floats, supply: int, reserve: float
) -> tuple[Floats, Floats]:
    got, pay, n = np.zeros(values.shape), np.empty(values.shape), len(values)
    bids, heap = np.empty(n), np.empty(n, np.intp)
    for a in range(values.shape[1]):
        for i in range(n):
            bids[i], heap[i] = min(values[i, a], budgets[i, a]), i
        for place in range(n // 2 - 1, -1, -1):
            _sink(heap, bids, place)
        for _ in range(supply):
            i = heap[0]
            if bids[i] * SAME_AMOUNT < reserve:  # A bidder who wants no more bids -1.
                break
            got[i, a] += 1
            wants_more = got[i, a] < demands[i]
            bids[i] = min(values[i, a], budgets[i, a] / (got[i, a] + 1)) if wants_more else -1.0
            _sink(heap, bids, 0)
        price = max(bids[heap[0]], reserve)
        for i in range(n):
            pay[i, a] = min(got[i, a] * price, budgets[i, a])
    return got, pay


@compiled
def uniform_shares(
    values: Floats, budgets: Floats, demands: Floats, supply: float, reserve: float, fits: float
) -> tuple[Floats, Floats]:
    """Closes in on the price from both sides, by testing a corner that lies between them."""
    got, pay, n = np.zeros(values.shape), np.zeros(values.shape), len(values)
    tops, money, binds, corners = np.empty(n), np.empty(n), np.empty(n), np.empty(2 * n + 1)
    for a in range(values.shape[1]):
        count = 0
        for i in range(n):
            money[i] = budgets[i, a]
            tops[i] = values[i, a] if money[i] > 0 else 0.0
            binds[i] = money[i] / demands[i] if money[i] < np.inf else np.inf
            corners[count] = values[i, a]
            count += 1
            if 0 < binds[i] < tops[i]:
                corners[count] = binds[i]
                count += 1
        corner, high, lowest = 0.0, np.inf, 0.0
        while True:
            spent = capped = 0.0
            for i in range(n):
                spent += money[i] if (binds[i] <= corner) & (corner < tops[i]) else 0.0
                capped += demands[i] if corner < min(tops[i], binds[i]) else 0.0
            room = supply * fits - capped
            enough = room >= 0 and spent <= corner * room
            if enough:
                high = corner
            else:
                lowest = spent / (supply - capped) if capped < supply else np.inf
            kept = 0
            for k in range(count):
                corners[kept] = corners[k]
                kept += corners[k] < corner if enough else corners[k] > corner
            if not kept:
                break
            corner, count = corners[kept // 2], kept
        price, left = max(min(lowest, high), reserve), supply
        for keen in (True, False):
            for i in range(n):
                rest = values[i, a] == price or (price == 0 and money[i] == 0)
                if left > 0 and (tops[i] > price if keen else rest):
                    affordable = supply if price * supply <= money[i] else money[i] / price
                    got[i, a] = min(left, demands[i], affordable)
                    pay[i, a] = min(got[i, a] * price, money[i])
                    left -= got[i, a]
    return got, pay
