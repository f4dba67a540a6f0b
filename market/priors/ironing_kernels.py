"""Compiled twins of `ironing.py`. Arrays are (bidders, auctions)."""

import numpy as np

from outbid.market.decimals import as_decimal, to_40_bits
from outbid.market.money import Floats
from outbid.market.runtime.jit import compiled

PRICE, TAIL, END, SLOPE, START, FINISH, PARENT, RUN = range(8)
_as_decimal, _to_40_bits = compiled(as_decimal), compiled(to_40_bits)


@compiled
def affine_scores(
    low: float,
    high: float,
    slope: float,
    shift: float,
    values: Floats,
    budgets: Floats,
    out: Floats,
) -> None:
    for i in range(values.shape[0]):
        for a in range(values.shape[1]):
            value, budget = values[i, a], budgets[i, a]
            inside = min(value, high)
            score = -np.inf if value < low else slope * inside - shift
            out[i, a] = budget if budget <= inside else score


@compiled
def affine_charge(
    low: float, slope: float, shift: float, thresholds: Floats, budgets: Floats, out: Floats
) -> None:
    inverse = 1 / slope
    for i in range(thresholds.shape[0]):
        for a in range(thresholds.shape[1]):
            price = min(max((thresholds[i, a] + shift) * inverse, low), budgets[i, a])
            out[i, a] = price if thresholds[i, a] >= 0 else 0.0


@compiled
def _chord(table: Floats, vertex: int, price: float, tail: float) -> float:
    own = table[PRICE, vertex]
    if tail == 0:
        return own
    slope = own - (price - own) * tail / (table[TAIL, vertex] - tail)
    return 0.0 if abs(slope) <= 1e-12 * own else min(_as_decimal(_to_40_bits(slope)), own)


@compiled
def _top(table: Floats, budget: float) -> tuple[int, float]:
    last = table.shape[1] - 1
    if budget > table[PRICE, last - 1]:
        return last, np.inf
    vertex = max(int(np.searchsorted(table[PRICE], budget)) - 1, 0)
    if table[FINISH, vertex + 1] > table[START, vertex + 1]:
        return vertex + 1, np.inf
    price, tail, end = table[PRICE, vertex], table[TAIL, vertex + 1], table[END, vertex]
    if price < budget < end:
        tail += (table[TAIL, vertex] - tail) * (end - budget) / (end - price)
    while table[TAIL, vertex] <= tail or _chord(table, vertex, budget, tail) < table[SLOPE, vertex]:
        if vertex == 0:
            return 0, -np.inf
        vertex = int(table[PARENT, vertex])
    return vertex, max(_chord(table, vertex, budget, tail), table[FINISH, vertex])


@compiled
def _score(table: Floats, value: float, k: int, vertex: int, beyond: float) -> float:
    """The score of a value under the budget that lies between vertices k - 1 and k."""
    if k == 0:
        return -np.inf
    if k > vertex:
        return beyond
    while k <= table[RUN, vertex]:
        vertex = int(table[RUN, vertex])
        if k > table[PARENT, vertex]:
            return table[START, vertex]
        vertex = int(table[PARENT, vertex])
    start, finish = table[START, k], table[FINISH, k]
    if finish == start:
        return start
    share = (value - table[PRICE, k - 1]) / (table[END, k - 1] - table[PRICE, k - 1])
    return min(start + (finish - start) * share, finish)


@compiled
def ironed_scores(table: Floats, high: float, values: Floats, budgets: Floats, out: Floats) -> None:
    known, vertex, beyond = -1.0, 0, 0.0
    for i in range(values.shape[0]):
        for a in range(values.shape[1]):
            value, budget = values[i, a], budgets[i, a]
            if budget <= value and budget <= high:
                out[i, a] = budget
                continue
            if budget != known:
                known = budget
                vertex, beyond = _top(table, budget)
            k = int(np.searchsorted(table[PRICE], value, side="right"))
            out[i, a] = _score(table, value, k, vertex, beyond)


@compiled
def ironed_charge(
    table: Floats, high: float, thresholds: Floats, budgets: Floats, out: Floats
) -> None:
    for i in range(thresholds.shape[0]):
        for a in range(thresholds.shape[1]):
            score, budget = thresholds[i, a], budgets[i, a]
            if score < 0:
                out[i, a] = 0.0
                continue
            cap = budget if budget <= high else np.inf
            vertex, beyond = _top(table, budget)
            k, above = 0, table.shape[1] - 1
            while k < above:
                middle = (k + above) // 2
                price = table[PRICE, middle]
                if price >= cap or _score(table, price, middle + 1, vertex, beyond) >= score:
                    above = middle
                else:
                    k = middle + 1
            price = min(table[PRICE, k], cap)
            if k > 0 and _score(table, price, k, vertex, beyond) >= score:
                share = (score - table[START, k]) / (table[FINISH, k] - table[START, k])
                price = table[PRICE, k - 1] + share * (table[END, k - 1] - table[PRICE, k - 1])
            out[i, a] = price
