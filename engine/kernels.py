"""The compiled twin of `figures.totals`."""

import numpy as np

from outbid.market.money import Floats
from outbid.market.runtime.jit import compiled


@compiled
def compiled_totals(
    quantities: bool, values: Floats, budgets: Floats, win: Floats, pay: Floats
) -> Floats:
    out, items = np.zeros((3, values.shape[1])), len(values) // len(budgets)
    revenue, welfare, liquid = out[0], out[1], out[2]
    for row in pay:
        for a in range(len(row)):
            revenue[a] += row[a]
    for pair in range(len(values)):
        value, budget, got = values[pair], budgets[pair // items], win[pair]
        for a in range(len(value)):
            worth = got[a] * value[a]
            welfare[a] += worth
            liquid[a] += min(worth, budget[a]) if quantities else got[a] * min(value[a], budget[a])
    return out
